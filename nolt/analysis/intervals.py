"""95% intervals over trials. Trial ``i`` of every learner starts from the same sample, so they pair."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

#: The least and the most that a quantity can be.
Limits = tuple[float, float]
UNLIMITED: Limits = (-math.inf, math.inf)
COUNT: Limits = (0.0, math.inf)
# Rewards are skewed, so from three trials Student's interval holds the truth only 90 times in 100. It is
# widened by this share over the number of trials, which was chosen on the benchmark's tuning tasks.
_FOR_SKEW = 1.5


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
        return f"{self.mean:{spec}}" + (f" [{bounds}]" if (bounds := self.bounds(spec)) else "")

    def bounds(self, spec: str, between: str = ", ") -> str:
        """The two ends as text; empty if there are none."""
        low, high = f"{self.low:{spec}}", f"{self.high:{spec}}"
        if math.isinf(self.low):
            return "any" if math.isinf(self.high) else f"{high} or less"
        if math.isinf(self.high):
            return f"{low} or more"
        return "" if math.isnan(self.low) else f"{low}{between}{high}"

    @classmethod
    def in_row(cls, row: Mapping[str, Any], name: str) -> "Interval":
        """The reverse of :meth:`columns`."""
        return cls(row[name], row[f"{name}_low"], row[f"{name}_high"], row["trials"])


def t_quantile(freedom: int) -> float:
    """Student's multiplier for a two-sided 95% interval; NaN without a degree of freedom."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975)) if freedom > 0 else math.nan


def standard_errors(n: int) -> float:
    """How many standard errors a 95% interval from ``n`` trials reaches to each side."""
    return t_quantile(n - 1) * (1 + _FOR_SKEW / max(n, 1))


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


def rounding_variance(*values: np.ndarray) -> float:
    """What rounding hides of the spread of whole numbers. Three equal counts do not show that all are."""
    return 0.0 if any((each % 1).any() for each in values) else 1 / 12


def mean_interval(
    values: ArrayLike,
    limits: Limits = UNLIMITED,
    further_variance: float = 0.0,
    reach: Callable[[int], float] = standard_errors,
) -> Interval:
    """The interval for the mean of ``[n]`` values, ``reach(n)`` standard errors to each side."""
    array = np.asarray(values, np.float64)
    if len(array) < 2:
        return Interval(float(array[0]) if len(array) else math.nan, math.nan, math.nan, len(array))
    mean, variance = float(array.mean()), array.var(ddof=1) + further_variance
    half = reach(len(array)) * math.sqrt(variance / len(array))
    low, high = within(limits, mean, half)
    return Interval(mean, float(low), float(high), len(array))


def paired_difference(ours: ArrayLike, theirs: ArrayLike) -> Interval:
    """``ours - theirs``, trial by trial, over the leading trials that both have."""
    a, b = paired(ours, theirs)
    return mean_interval(a - b, further_variance=2 * rounding_variance(a, b))


def paired_gain(ours: ArrayLike, theirs: ArrayLike) -> Interval:
    """The paired difference as a share of ``mean(theirs)``, with Fieller's interval.

    That holds each gain ``g`` for which the interval of ``ours - (1 + g) * theirs`` holds 0. So it has the
    sign of the paired difference, whichever learner is the divisor. It has no upper end if the divisor is so
    noisy that it may be 0.

    >>> f"{paired_gain([900, 1000, 1100], [5, 10, 90]):+,.0%}"
    '+2,757% [+517% or more]'
    """
    a, b = paired(ours, theirs)
    if not (n := len(b)) or not b.mean():
        return Interval(math.nan, math.nan, math.nan, n)
    difference, divisor = a - b, b * np.sign(b.mean())
    gain = float(difference.mean() / divisor.mean())
    if n < 2:
        return Interval(gain, math.nan, math.nan, n)
    # With g = gain + x, the interval is where  curve * x**2 + 2 * slope * x - noise <= 0.
    weights = np.array([[1, -a.mean() / b.mean()], [0, np.sign(b.mean())]])
    covariance = weights @ (np.cov(a, b) + rounding_variance(a, b) * np.eye(2)) @ weights.T
    covariance *= standard_errors(n) ** 2 / n
    noise, slope, curve = covariance[0, 0], covariance[0, 1], divisor.mean() ** 2 - covariance[1, 1]
    low, high = -math.inf, math.inf
    if (discriminant := slope**2 + curve * noise) >= 0:
        roots = (slope + math.sqrt(discriminant), slope - math.sqrt(discriminant))
        low = max((gain + noise / root for root in roots if root < 0), default=low)
        high = min((gain + noise / root for root in roots if root > 0), default=high)
    if not noise:
        low = high = gain
    if not paired_difference(a, b).sign:  # Fieller's set can have a second part, which then holds 0.
        low, high = min(low, 0.0), max(high, 0.0)
    is_count = min(a.min(), b.min()) >= 0  # A count cannot fall short by more than 100%.
    return Interval(gain, float(max(low, -1.0) if is_count else low), float(high), n)


def mean_over_groups(values: np.ndarray, groups: Sequence[str]) -> Interval:
    """The mean of ``[n]`` values, with the interval of a jackknife that leaves out one group at a time."""
    names, group = np.unique(groups, return_inverse=True)
    if len(names) < 2:
        return mean_interval([values.mean()])
    without = np.array([values[group != left_out].mean() for left_out in range(len(names))])
    return _jackknife(float(values.mean()), without)


def chance_of_beating(ours: np.ndarray, theirs: np.ndarray) -> Interval:
    """The chance that a trial of ours earns more than one of theirs on a random task. A tie counts half.

    Both are ``[tasks, trials]``. The interval is the jackknife's. If all trials agree, it is Wilson's,
    since a few that went one way do not show that all others would.
    """
    wins = ((1 + np.sign(ours[:, :, None] - theirs[:, None, :])) / 2).mean(axis=0)
    chance, n = float(wins.mean()), len(wins)
    if n < 2:
        return mean_interval([chance])
    without = (wins.sum() - wins.sum(axis=0) - wins.sum(axis=1) + wins.diagonal()) / (n - 1) ** 2
    _, low, high, _ = _jackknife(chance, without)
    if math.isclose(low, high, abs_tol=1e-9):
        pull = 1.96**2 / ours.size
        half = math.sqrt(pull * chance * (1 - chance) + pull**2 / 4)
        low, high = ((chance + pull / 2 + side) / (1 + pull) for side in (-half, half))
    return Interval(chance, max(low, 0.0), min(high, 1.0), n)


def _jackknife(estimate: float, without_each: np.ndarray) -> Interval:
    return mean_interval(estimate + (len(without_each) - 1) * (without_each.mean() - without_each))


def band(curves: np.ndarray, limits: Limits = UNLIMITED) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """``[trials, steps]`` to ``[steps]`` mean, low and high. One trial gives a band of no width."""
    mean, n = curves.mean(axis=0), len(curves)
    half = standard_errors(n) * curves.std(axis=0, ddof=1) / math.sqrt(n) if n > 1 else 0.0
    return mean, *within(limits, mean, half)


def paired(ours: ArrayLike, theirs: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The leading trials that both have."""
    a, b = np.asarray(ours, np.float64), np.asarray(theirs, np.float64)
    return a[: len(b)], b[: len(a)]
