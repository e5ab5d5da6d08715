import numpy as np
import pytest
from scipy import stats

from nolt.benchmark import statistics

RNG = np.random.default_rng(0)


def test_the_estimates_are_those_that_agarwal_et_al_define():
    ours, theirs = RNG.poisson(5, (2, 7, 20)).astype(float)
    assert statistics.interquartile_mean(ours).mean == pytest.approx(stats.trim_mean(ours, 0.25, axis=None))
    wins = [stats.mannwhitneyu(a, b).statistic / 400 for a, b in zip(ours, theirs, strict=True)]
    assert statistics.chance_of_beating(ours, theirs).mean == pytest.approx(np.mean(wins))


def test_the_bootstrap_draws_trials_within_tasks_and_keeps_them_paired():
    steady = np.repeat(np.arange(1.0, 7)[:, None], 20, axis=1)
    assert statistics.interquartile_mean(steady)[:3] == (3.5, 3.5, 3.5)
    noisy = RNG.lognormal(size=(6, 20))
    assert statistics.gain(1.1 * noisy, noisy)[:3] == pytest.approx((0.1, 0.1, 0.1))


def test_the_intervals_hold_the_truth_about_as_often_as_they_say():
    rng, means, held = np.random.default_rng(1), np.linspace(-1, 1, 6)[:, None], []
    for _ in range(100):
        ours, theirs = rng.normal(means, 1, (2, 6, 20))
        middle, chance = statistics.interquartile_mean(ours), statistics.chance_of_beating(ours, theirs)
        held.append([middle.low < 0 < middle.high, chance.low < 0.5 < chance.high])
    assert all(0.87 <= share < 1 for share in np.mean(held, axis=0))
