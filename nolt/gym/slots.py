"""The fixed number of candidates that an observation offers."""

import heapq
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from nolt.core.errors import NoltError
from nolt.features.base import rows_of
from nolt.state import ObservedGraph
from nolt.state import columns as c

Observation = dict[str, np.ndarray]
BOUND = 1e6  # Rows are cut off here, since a space needs bounds that do not depend on the graph.


class Slots:
    """Half the slots go to the candidates of highest observed degree, and half to random others.

    Filling them costs what the last probe touched, however many candidates there are.

    Attributes:
        offered: ``[k, 2]``, the node and the side in each filled slot.
    """

    def __init__(self, state: ObservedGraph, features: Any, count: int, rng: np.random.Generator) -> None:
        if getattr(features, "gives_graphs", False):
            raise NoltError("An observation holds rows, not subgraphs. Use features='paper' or 'context'.")
        self.state, self.features, self.count, self.rng = state, features, count, rng
        self._sides = 1 if state.lists is None else len(state.lists.sides)
        self._per_node = self._sides if getattr(features, "ranks_lists", False) else 1
        self.offered = np.zeros((0, 2), np.int64)
        # Nodes by falling degree, with ties in a random order. An entry is dropped once it is out of date.
        self._heap: list[tuple[int, float, int]] = []
        self.touch(np.arange(state.size))

    @property
    def mask(self) -> np.ndarray:
        return np.arange(self.count) < len(self.offered)

    def follow(self, node: int, new_edges: int) -> None:
        """Take note of an answer for ``node``."""
        around = self.state.neighbors(node)
        self.touch(np.append(around[len(around) - new_edges :], node))

    def touch(self, nodes: np.ndarray) -> None:
        keys = (-self.state.nodes[nodes, c.DEGREE]).tolist(), self.rng.random(len(nodes)).tolist()
        for entry in zip(*keys, nodes.tolist(), strict=True):
            heapq.heappush(self._heap, entry)

    def observe(self, budget_left: float) -> Observation:
        """Fill the slots anew, in a random order. ``budget_left`` is a share of the budget."""
        state, half = self.state, self.count // 2
        hubs = self._hubs(half)
        drawn = self.rng.choice(state.num_open, min(state.num_open, self.count + half), replace=False)
        others = [node for node in state.frontier[drawn].tolist() if node not in hubs]
        best = list(self._lists(hubs))
        offered = [*best[:half], *islice(self._lists(others), self.count), *best[half:]][: self.count]
        self.offered = self.rng.permutation(np.array(offered, np.int64).reshape(-1, 2))
        rows = np.zeros((self.count, len(self.features.names)), np.float32)
        if offered:
            nodes, sides = self.offered.T
            numbers = nodes * self._per_node + sides if self._per_node > 1 else nodes
            rows[: len(offered)] = rows_of(self.features, numbers).numpy(force=True)
        return {
            "rows": rows.clip(-BOUND, BOUND),
            "action_mask": self.mask.astype(np.int8),
            "budget_left": np.array([max(budget_left, 0)], np.float32),
        }

    def _hubs(self, count: int) -> dict[int, Any]:
        heap, table = self._heap, self.state.nodes
        hubs: dict[int, Any] = {}
        while heap and len(hubs) < count:
            entry = heapq.heappop(heap)
            if table.item(entry[2], c.PLACE) >= 0 and table.item(entry[2], c.DEGREE) == -entry[0]:
                hubs[entry[2]] = entry
        for entry in hubs.values():
            heapq.heappush(heap, entry)
        return hubs

    def _lists(self, nodes: Any) -> Iterator[tuple[int, int]]:
        if self._sides == 1:
            return ((node, 0) for node in nodes)
        return (
            (node, side) for node in nodes for side in range(self._sides) if self.state.is_open(node, side)
        )
