"""What a crawl's next probes will yield.

The first guess is that the recent rate goes on. A regression corrects it for the trend and for how often
probes now meet known nodes. ``scripts.calibration.forecast`` fitted that regression to simulated crawls.
"""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nolt.advice.progress import Progress
from nolt.advice.regression import Predictors, load_model, predict

MODEL = Path(__file__).with_name("forecast.json")
LEAST_PROBES = 20
REACH = 4  # The fit looked ahead up to this many times the probes made.


class Forecast(NamedTuple):
    """The median yield of the next ``probes`` probes, and its 90% interval."""

    probes: int
    expected: int
    low: int
    high: int

    @classmethod
    def rounded(cls, probes: int, found: np.ndarray) -> "Forecast":
        """``found`` holds the median and both ends. Rounding never narrows the interval."""
        median, low, high = found.tolist()
        return cls(probes, round(median), math.floor(low), math.ceil(high))


def forecast(progress: Progress, probes: int, rewards: np.ndarray | None = None) -> Forecast:
    """The forecast of new nodes, or of another count whose history is ``rewards``, ``[t]``."""
    if not progress.unprobed:
        return Forecast(probes, 0, 0, 0)
    model = load_model(MODEL)["new_nodes" if rewards is None else "other"]
    return Forecast.rounded(probes, np.expm1(predict(model, predictors(progress, probes, rewards))).clip(0))


def predictors(progress: Progress, probes: int, rewards: np.ndarray | None = None) -> Predictors:
    """The model's inputs for ``log(1 + yield)`` of the next ``probes`` probes."""
    series, made = progress.new_nodes if rewards is None else rewards, len(progress.probes)
    window = max(made // 3, min(made, 10))
    recent = series[-window:]
    rate, node_rate = _rate(recent), _rate(progress.new_nodes[-window:])
    horizon = math.log1p(probes / made)

    # How the rate has moved: against the whole crawl's, and within the last tenth of it.
    trend = math.log(rate / _rate(series))
    latest_trend = math.log(_rate(series[-max(made // 10, 5) :]) / rate)
    # The part of the rate that came from a few hubs, which the next probes need not meet again.
    hub_luck = math.log(rate / _rate(np.minimum(recent, np.sort(recent)[-2 - window // 50])))
    # The share of recent edges that led to nodes already known.
    overlap = 1 - min(1.0, node_rate / _rate(progress.new_edges[-window:]))
    # How far the yield must fall as the unseen nodes, and then the nodes to probe, are used up.
    unseen = progress.unseen + 1
    demand = node_rate * probes / unseen
    depletion = math.log(-math.expm1(-demand) / demand)
    early_end = math.log(min(1.0, (progress.unprobed + unseen) / probes))
    # Chance alone blurs both the probes to come and the rate measured so far.
    noise = (recent.var() + rate) / rate**2
    future_noise, past_noise = math.log1p(noise / probes), math.log1p(noise / window)

    shift = [1.0, horizon, trend, trend * horizon, latest_trend, hub_luck, overlap * horizon]
    shift += [depletion, early_end, future_noise, past_noise]
    spread = [1.0, horizon**2, future_noise, past_noise, trend**2 * horizon, latest_trend**2]
    spread += [depletion**2, -early_end, horizon / made**0.5]
    return Predictors(math.log1p(rate * probes), shift, spread)


def _rate(values: np.ndarray) -> float:
    """The mean, with half a count added so that its logarithm exists."""
    return (float(values.sum()) + 0.5) / len(values)
