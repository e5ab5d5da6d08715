import numpy as np
import pytest
from scipy import stats

import nolt
from nolt.benchmark import statistics, suite

RNG = np.random.default_rng(0)


def test_every_task_counts_in_the_score():
    own, reference = RNG.uniform(1, 2, (2, 8, 20))
    score = statistics.mean_score(own, reference).mean
    assert score == pytest.approx(np.mean(own.mean(1) / reference.mean(1)))
    lost = own[:2].mean(1) / reference[:2].mean(1)
    own[:2] = 0
    assert statistics.mean_score(own, reference).mean == pytest.approx(score - lost.sum() / 8)


def test_the_chance_of_beating_is_mann_and_whitneys():
    ours, theirs = RNG.poisson(5, (2, 7, 20)).astype(float)
    wins = [stats.mannwhitneyu(a, b).statistic / 400 for a, b in zip(ours, theirs, strict=True)]
    assert statistics.chance_of_beating(ours, theirs).mean == pytest.approx(np.mean(wins))


def test_only_the_interval_over_graphs_widens_when_tasks_differ():
    steady, reference = np.repeat(np.arange(1.0, 7)[:, None], 20, axis=1), np.ones((6, 20))
    assert statistics.mean_score(steady, reference)[:3] == (3.5, 3.5, 3.5)
    assert statistics.mean_score_over_graphs(steady, reference).low < 2


@pytest.mark.parametrize("trials", [3, 5, 20])
def test_the_interval_holds_the_score_of_all_shipped_trials_from_a_draw_of_them(trials):
    rng, compared, held = np.random.default_rng(1), nolt.compare(suite("nodes")), []
    for name in ("scout", "htr", "linear", "random"):
        own, reference = compared.table(name), compared.table(compared.reference)
        truth = statistics.mean_score(own, reference).mean
        for drawn in rng.integers(20, size=(300, len(own), trials)):
            score = statistics.mean_score(*(np.take_along_axis(each, drawn, 1) for each in (own, reference)))
            held.append(score.low <= truth <= score.high)
    assert 0.93 <= np.mean(held) < 0.98
