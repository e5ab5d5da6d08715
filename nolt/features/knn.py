"""The four features of Madhawa and Murata's KNN-UCB."""

import numpy as np
import torch

from nolt.core.errors import check_flag
from nolt.core.kernels import kernel
from nolt.features.groups import GroupedFeatures
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c


class KnnFeatures(GroupedFeatures):
    """Degree, the mean and the median degree of the neighbours, and the share of them that is probed.

    Args:
        scaled: divide the first three by the greatest observed degree, so that all lie in [0, 1].
    """

    names: tuple[str, ...] = ("degree", "mean_neighbor_degree", "median_neighbor_degree", "probed_neighbors")

    def __init__(self, state: ObservedGraph, device: torch.device, scaled: bool = True) -> None:
        super().__init__(state, device)
        self.scaled = check_flag("features.scaled", scaled)
        self._greatest = 1
        self._place(np.arange(state.size, dtype=np.int32))

    def host_candidates(self) -> np.ndarray:
        return _scaled(self._groups.rows[: len(self._groups)], self._factor)

    def host_rows(self, nodes: np.ndarray) -> np.ndarray:
        raw, _ = _raw(self.state.nodes, self.state.pool, nodes)
        return _scaled(raw, self._factor)

    def update(self, change: Change) -> None:
        self._place(_touched(self.state.nodes, self.state.pool, change.node, change.new_edges))

    def refresh(self, node: int) -> None:
        self._place(np.array([node], np.int32))

    @property
    def _factor(self) -> float:
        return 1 / self._greatest if self.scaled else 1.0

    def _place(self, nodes: np.ndarray) -> None:
        rows, greatest = _raw(self.state.nodes, self.state.pool, nodes)
        self._greatest = max(self._greatest, greatest)
        self._groups.place(nodes, rows)


@kernel
def _touched(nodes: np.ndarray, pool: np.ndarray, u: int, added: int) -> np.ndarray:
    """``u``, the candidates next to it, and those next to a node whose degree it raised."""
    around = pool[nodes[u, c.START] : nodes[u, c.START] + nodes[u, c.DEGREE]]
    touched = [np.int32(u)]
    for i, v in enumerate(around):
        raised = i >= len(around) - added
        if raised or nodes[v, c.PLACE] >= 0:
            touched.append(v)
        if raised:
            for w in pool[nodes[v, c.START] : nodes[v, c.START] + nodes[v, c.DEGREE] - 1]:
                if nodes[w, c.PLACE] >= 0:
                    touched.append(w)
    return np.unique(np.array(touched))


@kernel
def _raw(nodes: np.ndarray, pool: np.ndarray, which: np.ndarray) -> tuple[np.ndarray, int]:
    """Unscaled rows, and the greatest degree among them."""
    rows, greatest = np.zeros((len(which), 4), np.float32), 0
    for v in which:
        greatest = max(greatest, nodes[v, c.DEGREE])
    room = np.empty(greatest, np.int64)
    for i, v in enumerate(which):
        degree = nodes[v, c.DEGREE]
        if degree:
            theirs = room[:degree]
            for j in range(degree):
                theirs[j] = nodes[pool[nodes[v, c.START] + j], c.DEGREE]
            rows[i, 0], rows[i, 1] = degree, theirs.sum() / degree
            rows[i, 2] = np.median(theirs) if degree > 2 else rows[i, 1]
            rows[i, 3] = nodes[v, c.PROBED_NEIGHBORS] / degree
    return rows, greatest


@kernel
def _scaled(raw: np.ndarray, factor: float) -> np.ndarray:
    rows, by = np.empty_like(raw), np.float32(factor)
    source, target = raw.ravel(), rows.ravel()
    for i in range(len(source)):
        target[i] = source[i] * (by if i & 3 != 3 else np.float32(1))
    return rows
