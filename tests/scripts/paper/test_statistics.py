import math

import numpy as np
import pytest
from scipy import stats

from scripts.paper import statistics


@pytest.mark.parametrize(
    ("measure", "truth"), [(statistics.relative_gain, 0.5), (statistics.spread_ratio, 2.0)]
)
def test_intervals_cover_the_truth_95_times_in_100(measure, truth):
    shared, own, other = np.random.default_rng(1).normal(size=(3, 1500, 8))
    found = map(measure, 150 + 2 * (3 * shared + 2 * own), 100 + 3 * shared + 2 * other)
    assert np.mean([i.low < truth < i.high for i in found]) == pytest.approx(0.95, abs=0.015)


def test_regression_matches_scipy_and_skips_unknown_inputs():
    x, y = np.random.default_rng(2).normal(size=(2, 12))
    (slope,) = statistics.regression(np.append(x, np.nan)[:, None], np.append(y, 5))
    line = stats.linregress(x, y)
    assert (slope.mean, slope.high - slope.mean) == pytest.approx(
        (line.slope, line.stderr * stats.t.ppf(0.975, 10))
    )
    assert math.isnan(statistics.regression(np.ones((12, 1)), y)[0].mean)
