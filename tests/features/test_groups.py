from collections import Counter

import numpy as np
import pytest

from nolt.core.errors import NoltError
from nolt.features.base import best_row
from nolt.features.groups import RowGroups
from nolt.state import ObservedGraph


def test_groups_hold_exactly_the_open_nodes_of_each_row():
    rng, state = np.random.default_rng(0), ObservedGraph(range(600))
    groups, filed = RowGroups(state, 2), {}
    for spread in [2, 30, 3, 40, 1, 12] * 3:
        nodes = rng.choice(600, 400, replace=False).astype(np.int32)
        rows = rng.integers(spread, size=(400, 2)).astype(np.float32)
        for node, row in zip(nodes.tolist(), rows.tolist(), strict=True):
            state.set_open(node, bool(rng.random() < 0.9))
            filed[node] = tuple(row) if state.is_open(node) else None
        groups.place(nodes, rows)

        drawn, live = {}, np.flatnonzero(groups.sizes)
        for slot in live:
            scores, size = (np.arange(len(groups)) == slot).astype(float), groups.sizes[slot]
            for i in range(size):
                drawn[groups.pick(scores, (i + 0.5) / size)[0]] = tuple(groups.rows[slot].tolist())
        assert drawn == {node: row for node, row in filed.items() if row is not None}
        assert len(live) == len(set(drawn.values()))


def test_a_tie_is_drawn_evenly_over_nodes_and_not_over_rows():
    scores, sizes = np.array([1.0, 3.0, 9.0, 3.0, np.nan]), np.array([5, 1, 0, 3, 0], np.int32)
    drawn = Counter(best_row(scores, sizes, (i + 0.5) / 40) for i in range(40))
    assert drawn == {(1, 0): 10, (3, 0): 10, (3, 1): 10, (3, 2): 10}


def test_infinite_scores_rank_and_nan_is_an_error():
    sizes = np.ones(2, np.int32)
    assert best_row(np.array([-np.inf, -np.inf]), sizes, 0.9) == (1, 0)
    assert best_row(np.array([np.inf, 1.0]), sizes, 0.9) == (0, 0)
    with pytest.raises(NoltError, match="diverged"):
        best_row(np.array([1.0, np.nan]), sizes, 0.5)
