"""The 95% intervals behind the verdicts. With 20 trials or more, Student's need no widening."""

import math

import numpy as np
from numpy.typing import ArrayLike

from nolt.analysis.intervals import UNLIMITED, Interval, Limits, mean_interval, paired, t_quantile


def student_interval(values: ArrayLike, limits: Limits = UNLIMITED) -> Interval:
    return mean_interval(values, limits, reach=lambda n: t_quantile(n - 1))


def relative_gain(ours: ArrayLike, theirs: ArrayLike) -> Interval:
    """``mean(ours) / mean(theirs) - 1``, with the delta method's interval for a ratio of paired means."""
    a, b = paired(ours, theirs)
    if not len(b) or not b.mean():
        return Interval(math.nan, math.nan, math.nan, len(b))
    ratio = a.mean() / b.mean()
    is_count = min(a.min(), b.min()) >= 0  # A count cannot fall short by more than 100%.
    return student_interval(
        ratio - 1 + (a - ratio * b) / b.mean(), (-1.0, math.inf) if is_count else UNLIMITED
    )


def spread_ratio(ours: ArrayLike, theirs: ArrayLike) -> Interval:
    """The ratio of two paired standard deviations, with Pitman and Morgan's interval."""
    a, b = paired(ours, theirs)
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
