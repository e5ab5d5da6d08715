"""The five features of LaRock et al."""

import numpy as np
import torch

from nolt.core.arrays import grown
from nolt.features import paper_kernels as kernels
from nolt.features.groups import RowGroups
from nolt.features.transfer import Mirror, to_device
from nolt.features.triangles import Triangles
from nolt.state import Change, ObservedGraph

#: The fifth depends on the reward.
PAPER_NAMES = ("degree", "clustering", "component_size", "probed_neighbors")


class PaperFeatures:
    """Degree, clustering, component size, share of probed neighbours, and lost reward.

    Degree, component size and lost reward are min-max scaled over the observed nodes; when all nodes
    agree, component size is 1 and the other two are 0. With ``labelled`` (a binary reward, which does
    not depend on the order of probes) the share of neighbours known to be targets replaces lost reward.

    Candidates are grouped by their raw counts and scaled as they are scored, so a new maximum
    rewrites nothing.
    """

    def __init__(self, state: ObservedGraph, device: torch.device, labelled: bool = False) -> None:
        last = "target_neighbors" if labelled else "lost_reward"
        self.names: tuple[str, ...] = (*PAPER_NAMES, last)
        self.state, self.device, self.labelled = state, device, labelled
        self._triangles, self._groups, self._mirror = Triangles(state), RowGroups(state, 5), Mirror(5, device)
        self._own = np.zeros((len(state.nodes) + 1, kernels.WIDTH), np.int32)
        self._ranges = np.zeros((3, 2), np.int64)
        kernels.start(state.nodes, state.pool, state.size, self._own, self._ranges)
        self._place(np.arange(state.size, dtype=np.int32))

    def candidates(self) -> torch.Tensor:
        return self._mirror.sync(self.host_candidates())

    def host_candidates(self) -> np.ndarray:
        return self._scaled(self._groups.rows[: len(self._groups)])

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        return self._groups.pick(scores, chance)

    def row(self, node: int) -> torch.Tensor:
        return to_device(self.host_rows(np.array([node], np.int32))[0], self.device)

    def rows(self, nodes: np.ndarray) -> torch.Tensor:
        return to_device(self.host_rows(nodes.astype(np.int32)), self.device)

    def host_rows(self, nodes: np.ndarray) -> np.ndarray:
        return self._scaled(self._raw(nodes))

    def update(self, change: Change) -> None:
        state = self.state
        self._triangles.update(change)
        if state.size >= len(self._own):
            self._own = grown(self._own, len(state.nodes) + 1)
        tables = state.nodes, state.pool, self._triangles.counts, self._own, self._ranges
        self._groups.place(*kernels.follow(*tables, change.node, state.step, self.labelled))

    def refresh(self, node: int) -> None:
        self._place(np.array([node], np.int32))

    def _place(self, nodes: np.ndarray) -> None:
        self._groups.place(nodes, self._raw(nodes))

    def _raw(self, nodes: np.ndarray) -> np.ndarray:
        rows = np.empty((len(nodes), 5), np.float32)
        kernels.write_raw(self.state.nodes, self._triangles.counts, self._own, nodes, self.labelled, rows)
        return rows

    def _scaled(self, raw: np.ndarray) -> np.ndarray:
        rows = np.empty(raw.shape, np.float32)
        kernels.write_scaled(raw, self._own, self._ranges, self.labelled, rows)
        return rows
