"""A row for every node, for features under which hardly two nodes are alike."""

import numpy as np

from nolt.core.arrays import grown
from nolt.features.base import best_row
from nolt.state import ObservedGraph
from nolt.state import columns as c


class EveryNode:
    """Stands in for :class:`nolt.features.groups.RowGroups`: row ``i`` is node ``i``, if that is open."""

    def __init__(self, state: ObservedGraph, width: int) -> None:
        self.state = state
        self.rows, self.sizes = np.zeros((0, width), np.float32), np.zeros(0, np.int32)

    def __len__(self) -> int:
        return self.state.size

    def place(self, nodes: np.ndarray, rows: np.ndarray | None = None) -> None:
        if self.state.size > len(self.sizes):
            self.rows, self.sizes = grown(self.rows, len(self)), grown(self.sizes, len(self))
        self.sizes[nodes] = self.state.nodes[:, c.PLACE][nodes] >= 0
        if rows is not None:
            self.rows[nodes] = rows

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        node, _ = best_row(scores, self.sizes, chance)
        return node, node
