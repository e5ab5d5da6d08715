from types import SimpleNamespace

import numpy as np
import pytest

from scripts.paper.search import Search, epsilon_slopes
from scripts.paper.study import Job, Study
from tests.analysis.made_up import level, write_run


def search(totals):
    return Search({Job("htr", epsilon=i / 100): SimpleNamespace(totals=row) for i, row in enumerate(totals)})


def test_each_trial_is_scored_under_the_winner_of_the_others():
    found = search(np.array([[9.0, 1, 1], [2, 3, 3]]))
    assert (found.picked.tolist(), found.held_out.tolist(), found.best_epsilon) == ([9, 1, 1], [2, 1, 1], 0)
    assert not len(search(np.array([[1.0], [2.0]])).held_out)


def test_among_equal_settings_the_picked_one_flatters_and_the_held_out_one_does_not():
    found = [search(noise) for noise in np.random.default_rng(0).normal(size=(400, 20, 3))]
    assert np.mean([s.picked for s in found]) > 0.9
    assert np.mean([s.held_out for s in found]) == pytest.approx(0, abs=0.12)


def test_the_regression_recovers_a_planted_slope(tmp_path):
    rng, runs, facts = np.random.default_rng(0), [], {}
    for mu, best in enumerate([0.1, 0.3, 0.1, 0.3, 0.3, 0.1]):
        facts[mu] = {
            "global_clustering": best / 2,
            "modularity": rng.random(),
            "degree_exponent": rng.random(),
        }
        for epsilon in (0.1, 0.3):
            settings = {"graph.mu": mu, "exploration.epsilon": epsilon}
            rewards = level([10 + (epsilon == best)])
            runs.append(
                write_run(tmp_path / f"{mu}-{epsilon}", rewards, "htr", "lfr", "search", settings=settings)
            )
    slopes = epsilon_slopes(Study(runs, lambda run: facts[run.setting("graph.mu")]))
    assert [slope.mean for slope in slopes.values()] == pytest.approx([2, 0, 0], abs=1e-9)
