"""The gain to expect on a whole network, from the part that a crawl has seen.

The trial's gain carries over only in part: unprobed nodes look like dead ends, and most of the network is
missing. A regression, fitted by ``scripts.calibration.gain``, says how far.
"""

import math
from pathlib import Path

import numpy as np

from nolt.advice.progress import Progress
from nolt.advice.regression import Predictors, load_model, predict
from nolt.advice.trial import Trial
from nolt.analysis.intervals import Interval

MODEL = Path(__file__).with_name("gain.json")
LEARNER, RULES = "scout", ("high_degree", "random", "breadth_first")  # the strategies that the fit compared
LONGEST = 3200  # the most probes in any crawl of the fit
_LOG_GAINS = (-0.6, 1.5)  # the range of log(1 + gain) in the fit's trials


def expected_gain(trial: Trial, progress: Progress, clustering: float, probes: int) -> Interval:
    """The gain of ``LEARNER`` over the best of ``RULES`` after ``probes`` in all, with a 90% interval."""
    middle, low, high = np.expm1(predict(load_model(MODEL), predictors(trial, progress, clustering, probes)))
    return Interval(float(middle), float(low), float(high), len(trial.totals[LEARNER]))


def predictors(trial: Trial, progress: Progress, clustering: float, probes: int) -> Predictors:
    """The inputs for ``log(1 + gain)``."""
    lead = float(np.clip(log_gain(trial.totals), *_LOG_GAINS))
    # Every strategy finds the same in the end, so gains fade as the probes near the network's size.
    room = math.exp(-probes / (len(progress.found) + progress.unseen))
    shift = [room, room * lead, room * math.sqrt(clustering)]
    return Predictors(0.0, shift, [1.0, room * max(lead, 0.0), room * 100 / probes])


def log_gain(totals: dict[str, np.ndarray]) -> float:
    """``totals`` has each strategy's ``[trials]`` new nodes."""
    return math.log(totals[LEARNER].mean() / max(totals[rule].mean() for rule in RULES))
