"""How many targets a topic crawl's next probes will find.

The estimate has the form of the forecast of new nodes, with a fit of its own to simulated topic crawls. It
says nothing of recall: targets that the crawl has not come near leave no trace in what it has seen.
"""

import math
from pathlib import Path

import numpy as np

from nolt.advice import forecast
from nolt.advice.forecast import Forecast
from nolt.advice.progress import Progress
from nolt.advice.regression import Predictors, load_model, predict

MODEL = Path(__file__).with_name("targets.json")
#: A node's label is learned when a list names it (a rule), or only when it is probed (screening).
LISTED, SCREENED = "listed", "screened"


def forecast_targets(
    progress: Progress, probes: int, rewards: np.ndarray, targets: np.ndarray, kind: str
) -> Forecast:
    """``rewards``, ``[t]``, counts each step's new targets, and ``targets``, ``bool[n]``, marks them all."""
    if not progress.unprobed:
        return Forecast(probes, 0, 0, 0)
    found = np.expm1(predict(load_model(MODEL)[kind], predictors(progress, probes, rewards, targets)))
    return Forecast.rounded(probes, found.clip(0, probes if kind == SCREENED else None))


def predictors(progress: Progress, probes: int, rewards: np.ndarray, targets: np.ndarray) -> Predictors:
    """Those of the general forecast, and how fast the recent rate would use up the targets within reach."""
    guess, shift, spread = forecast.predictors(progress, probes, rewards)
    demand = math.expm1(guess) / (progress.unseen_among(targets) + 1)
    depletion = math.log(-math.expm1(-demand) / demand)
    share_of_known = math.log1p(math.expm1(guess) / (np.count_nonzero(targets) + 1))
    # Where more can come from: targets not yet probed, and candidates that two or more targets link to.
    waiting = np.ones(len(targets), bool)
    waiting[progress.probes] = False
    target_links = np.bincount(progress.edges[targets[progress.edges[:, ::-1]]], minlength=len(targets))
    leads = [math.log1p(np.count_nonzero(waiting & near)) - guess for near in (targets, target_links > 1)]
    return Predictors(guess, [*shift, depletion, share_of_known, *leads], [*spread, -depletion])
