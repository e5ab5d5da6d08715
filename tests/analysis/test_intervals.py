import math

import numpy as np
import pytest
from scipy import stats

from nolt.analysis import intervals


def test_a_paired_difference_is_the_paired_t_test_with_a_margin_for_skew():
    a, b = np.random.default_rng(0).normal(size=(2, 9))
    found, plain = intervals.paired_difference(a, [*b, 99.0]), stats.ttest_rel(a, b).confidence_interval()
    assert (found.n, found.mean) == (9, pytest.approx(np.mean(plain)))
    assert found.high - found.low == pytest.approx((plain.high - plain.low) * (1 + 1.5 / 9))


def test_pairing_removes_what_the_sample_explains():
    base = np.array([300.0, 350, 400, 450])
    assert intervals.paired_gain(1.1 * base, base)[:3] == pytest.approx((0.1, 0.1, 0.1))


def test_a_gain_agrees_with_the_paired_difference_whichever_learner_is_the_divisor():
    rng, signs = np.random.default_rng(1), set()
    for _ in range(2000):
        a, b = rng.lognormal(rng.normal(size=(2, 1)), rng.uniform(0, 2, (2, 1)), (2, rng.integers(2, 9)))
        if rng.random() < 0.2:
            a, b = a - 1, b - 1
        sign, ahead, behind = (
            intervals.paired_difference(a, b).sign,
            *map(intervals.paired_gain, (a, b), (b, a)),
        )
        assert (ahead.sign, behind.sign) == (sign, -sign) and ahead.low <= ahead.mean <= ahead.high
        if min(*a, *b) > 0 and math.isfinite(ahead.high + behind.high):
            assert (1 + ahead.low) * (1 + behind.high) == pytest.approx(1)
        signs.add(sign)
    assert signs == {-1, 0, 1}


@pytest.mark.parametrize("trials", [3, 5, 20])
@pytest.mark.parametrize("noise", [0.05, 0.5])
def test_a_gains_interval_holds_the_truth_also_for_a_noisy_divisor(trials, noise):
    shared, own, other = np.random.default_rng(2).lognormal(0, noise, size=(3, 1500, trials))
    found = map(intervals.paired_gain, 50 * shared * own, shared * other)
    assert 0.93 <= np.mean([gain.low <= 49 <= gain.high for gain in found]) < 0.995


def test_the_chance_of_beating_is_mann_and_whitneys_and_never_certain():
    ours, theirs = np.random.default_rng(0).poisson(5, (2, 7, 20)).astype(float)
    wins = [stats.mannwhitneyu(a, b).statistic / 400 for a, b in zip(ours, theirs, strict=True)]
    assert intervals.chance_of_beating(ours, theirs).mean == pytest.approx(np.mean(wins))
    assert intervals.chance_of_beating(ours[:1, :3] + 99, theirs[:1, :3]).low < 0.5


def test_too_few_trials_give_no_interval():
    one = intervals.paired_gain([3], [2])
    assert (f"{one:+.0%}", one.sign) == ("+50%", 0)
    assert f"{intervals.paired_gain([1, 2], [0, 0]):.0%}" == "n/a"
    assert f"{intervals.mean_interval([1, 3]):.1f}" == "2.0 [-20.2, 24.2]"
