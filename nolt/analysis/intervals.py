"""95% intervals over trials. Trial ``i`` of every learner starts from the same sample, so they pair."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

#: The least and the most that a quantity can be.
Limits = tuple[float, float]
UNLIMITED: Limits = (-math.inf, math.inf)
COUNT: Limits = (0.0, math.inf)


class Interval(NamedTuple):
    """An estimate from ``n`` values. With fewer than two, ``low`` and ``high`` are NaN."""

    mean: float
    low: float
    high: float
    n: int

    @property
    def sign(self) -> int:
        """1 if the whole interval is above zero, -1 if it is below, else 0."""
        return int(self.low > 0) - int(self.high < 0)

    def columns(self, name: str) -> dict[str, float]:
        """For a table's row: ``name``, ``name_low`` and ``name_high``."""
        return {name: self.mean, f"{name}_low": self.low, f"{name}_high": self.high}

    def __format__(self, spec: str) -> str:
        """
        >>> f"{Interval(0.02, -0.01, 0.05, 10):+.1%}"
        '+2.0% [-1.0%, +5.0%]'
        """
        if math.isnan(self.mean):
            return "n/a"
        bounds = "" if math.isnan(self.low) else f" [{self.low:{spec}}, {self.high:{spec}}]"
        return f"{self.mean:{spec}}{bounds}"


def t_quantile(freedom: int) -> float:
    """Student's multiplier for a two-sided 95% interval; NaN without a degree of freedom."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975)) if freedom > 0 else math.nan


def reward_limits(reward: str, nodes: int | None = None, edges: int | None = None) -> Limits:
    """What a total of this reward can be on a graph of that size. A user's own reward can be anything."""
    most = {"new_nodes": nodes, "new_edges": edges, "target": nodes}
    return (0.0, most[reward] or math.inf) if reward in most else UNLIMITED


def within(limits: Limits, mean: ArrayLike, half_width: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The ends of ``mean ± half_width``, cut off at ``limits``.

    From a few trials, Student's interval can reach what cannot happen, such as a negative number of nodes.
    Cutting that part off does not change how often the interval holds the truth.
    """
    least = limits[0]
    most = np.where(np.greater(mean, limits[1]), np.inf, limits[1])  # False edges can pass the graph's size.
    return np.maximum(np.subtract(mean, half_width), least), np.minimum(np.add(mean, half_width), most)


def mean_interval(values: ArrayLike, limits: Limits = UNLIMITED) -> Interval:
    """Student's interval for the mean of ``[n]`` values."""
    array = np.asarray(values, np.float64)
    if len(array) < 2:
        return Interval(float(array[0]) if len(array) else math.nan, math.nan, math.nan, len(array))
    mean, half = float(array.mean()), t_quantile(len(array) - 1) * array.std(ddof=1) / math.sqrt(len(array))
    low, high = within(limits, mean, half)
    return Interval(mean, float(low), float(high), len(array))


def paired_difference(ours: ArrayLike, theirs: ArrayLike) -> Interval:
    """``ours - theirs``, trial by trial, over the leading trials that both have."""
    a, b = _pairs(ours, theirs)
    return mean_interval(a - b)


def paired_gain(ours: ArrayLike, theirs: ArrayLike) -> Interval:
    """``mean(ours) / mean(theirs) - 1``, with the delta method's interval for a ratio of paired means."""
    a, b = _pairs(ours, theirs)
    if not len(b) or not b.mean():
        return Interval(math.nan, math.nan, math.nan, len(b))
    ratio = a.mean() / b.mean()
    counts = min(a.min(), b.min()) >= 0  # A count cannot fall short by more than 100%.
    return mean_interval(ratio - 1 + (a - ratio * b) / b.mean(), (-1.0, math.inf) if counts else UNLIMITED)


def spread_ratio(ours: ArrayLike, theirs: ArrayLike) -> Interval:
    """The ratio of two paired standard deviations, with Pitman and Morgan's interval."""
    a, b = _pairs(ours, theirs)
    n = len(a)
    if n < 2 or not b.std():
        return Interval(math.nan, math.nan, math.nan, n)
    ratio = float(a.std() / b.std())
    if n < 3 or not ratio:
        return Interval(ratio, math.nan, math.nan, n)
    k = 1 + 2 * max(1 - np.corrcoef(a, b)[0, 1] ** 2, 0) * t_quantile(n - 2) ** 2 / (n - 2)
    factor = math.sqrt(k + math.sqrt(k * k - 1))
    return Interval(ratio, ratio / factor, ratio * factor, n)


def regression(inputs: ArrayLike, target: ArrayLike) -> list[Interval]:
    """Least-squares slopes of ``[n]`` targets on ``[n, d]`` inputs and an intercept; NaN if undetermined."""
    x, y = np.asarray(inputs, np.float64), np.asarray(target, np.float64)
    known = np.isfinite(x).all(axis=1) & np.isfinite(y)
    x, y = np.column_stack([x[known], np.ones(known.sum())]), y[known]
    n, width = x.shape
    if n <= width or np.linalg.matrix_rank(x) < width:
        return [Interval(math.nan, math.nan, math.nan, n)] * (width - 1)
    solve = np.linalg.pinv(x)
    slopes = solve @ y
    variance = ((y - x @ slopes) ** 2).sum() / (n - width)
    halves = t_quantile(n - width) * np.sqrt(variance * (solve**2).sum(axis=1))
    return [Interval(b, b - h, b + h, n) for b, h in zip(slopes.tolist(), halves.tolist(), strict=True)][:-1]


def band(curves: np.ndarray, limits: Limits = UNLIMITED) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """``[trials, steps]`` to ``[steps]`` mean, low and high. One trial gives a band of no width."""
    mean, n = curves.mean(axis=0), len(curves)
    half = t_quantile(n - 1) * curves.std(axis=0, ddof=1) / math.sqrt(n) if n > 1 else 0.0
    return mean, *within(limits, mean, half)


def _pairs(ours: ArrayLike, theirs: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    a, b = np.asarray(ours, np.float64), np.asarray(theirs, np.float64)
    return a[: len(b)], b[: len(a)]
