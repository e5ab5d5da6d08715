"""Observed degree alone: all that the degree heuristics look at."""

import numpy as np
import torch

from nolt.core.kernels import lean_kernel
from nolt.features.groups import RowGroups
from nolt.features.transfer import Mirror, to_device
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c


class DegreeFeatures:
    """One unscaled column. Candidates are bucketed by it, so a choice costs one score per distinct degree."""

    names: tuple[str, ...] = ("degree",)

    def __init__(self, state: ObservedGraph, device: torch.device) -> None:
        self.state, self.device = state, device
        self._groups, self._mirror = RowGroups(state, len(self.names)), Mirror(len(self.names), device)
        nodes = np.arange(state.size, dtype=np.int32)
        self._groups.place(nodes, self.host_rows(nodes))

    def candidates(self) -> torch.Tensor:
        return self._mirror.sync(self.host_candidates())

    def host_candidates(self) -> np.ndarray:
        return self._groups.rows[: len(self._groups)]

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        return self._groups.pick(scores, chance)

    def row(self, node: int) -> torch.Tensor:
        return self.rows(np.array([node]))[0]

    def rows(self, nodes: np.ndarray) -> torch.Tensor:
        return to_device(self.host_rows(nodes), self.device)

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
