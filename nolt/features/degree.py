"""Observed degree alone: all that the degree heuristics look at."""

import numpy as np
import torch

from nolt.core.kernels import lean_kernel
from nolt.features.groups import GroupedFeatures
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c


class DegreeFeatures(GroupedFeatures):
    """One unscaled column. Candidates are bucketed by it, so a choice costs one score per distinct degree."""

    names: tuple[str, ...] = ("degree",)

    def __init__(self, state: ObservedGraph, device: torch.device) -> None:
        super().__init__(state, device)
        nodes = np.arange(state.size, dtype=np.int32)
        self._groups.place(nodes, self.host_rows(nodes))

    def host_rows(self, nodes: np.ndarray) -> np.ndarray:
        return self.state.nodes[nodes, c.DEGREE, None].astype(np.float32)

    def update(self, change: Change) -> None:
        state, added = self.state, change.new_edges
        touched, rows = np.empty(added + 1, np.int32), np.empty((added + 1, 1), np.float32)
        _list_touched(state.nodes, state.pool, change.node, touched, rows)
        self._groups.place(touched, rows)

    def refresh(self, node: int) -> None:
        self.update(Change(node, 0, 0, 0))


@lean_kernel
def _list_touched(
    nodes: np.ndarray, pool: np.ndarray, node: int, touched: np.ndarray, rows: np.ndarray
) -> None:
    """Write ``node`` and its newest neighbours into ``touched``, and their degrees into ``rows``."""
    added = len(touched) - 1
    first = nodes[node, c.START] + nodes[node, c.DEGREE] - added
    for i in range(added + 1):
        touched[i] = pool[first + i] if i < added else node
        rows[i, 0] = nodes[touched[i], c.DEGREE]
