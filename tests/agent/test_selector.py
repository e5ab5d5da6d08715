import math

import numpy as np
import pytest
from scipy.stats import chisquare

from nolt.agent.selector import EpsilonGreedy
from nolt.core.answers import Answer
from nolt.core.errors import NoltError
from nolt.state import ObservedGraph


def explorer(epsilon, **options):
    """Nodes 0 to 4 are the first sample, of which 0 is probed; 5 to 9 came later."""
    state = ObservedGraph(range(5))
    exploration = EpsilonGreedy(state, np.random.default_rng(0), 2, epsilon, **options)
    state.absorb(0, Answer(range(5, 10)))
    return state, exploration


@pytest.mark.parametrize(("decay", "rate"), [(False, 0.3), (True, 0.3 * math.exp(-0.5))])
def test_share_of_random_probes(decay, rate):
    _, exploration = explorer(0.3, decay=decay)
    assert exploration.rate() == pytest.approx(rate)
    assert np.mean([exploration.choose() is not None for _ in range(8000)]) == pytest.approx(rate, abs=0.02)


@pytest.mark.parametrize(("sample_first", "last"), [(True, 4), (False, 9)])
def test_draws_are_uniform_over_the_right_nodes(sample_first, last):
    _, exploration = explorer(1.0, decay=False, sample_first=sample_first)
    counts = np.bincount([exploration.choose() for _ in range(3000)])
    assert counts[0] == 0 and len(counts) == last + 1
    assert chisquare(counts[1:]).pvalue > 0.001


def test_later_nodes_are_drawn_once_the_sample_is_used_up():
    state, exploration = explorer(1.0, decay=False)
    drawn = []
    for _ in range(9):
        drawn.append(exploration.choose())
        state.absorb(drawn[-1], Answer())
    assert (sorted(drawn[:4]), sorted(drawn[4:])) == ([1, 2, 3, 4], [5, 6, 7, 8, 9])


@pytest.mark.parametrize("epsilon", [-0.1, 1.1, math.nan, "much"])
def test_bad_epsilon(epsilon):
    with pytest.raises(NoltError, match="epsilon must"):
        explorer(epsilon)


@pytest.mark.parametrize("key", ["decay", "sample_first"])
def test_text_is_not_taken_for_true(key):
    with pytest.raises(NoltError, match=f"{key} must be true or false"):
        explorer(0.3, **{key: "no"})
