"""The five features of LaRock et al."""

from collections.abc import Iterable, Sequence

import numpy as np
import torch

from nolt.core.arrays import grown
from nolt.core.stack import Stack
from nolt.features import paper_kernels as kernels
from nolt.features.groups import RowGroups, StackedGroups
from nolt.features.transfer import Mirror, to_device
from nolt.features.triangles import StackedTriangles, Triangles
from nolt.state import Change, ObservedGraph
from nolt.state.stacked import StackedGraphs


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
        self.names: tuple[str, ...] = ("degree", "clustering", "component_size", "probed_neighbors", last)
        self.state, self.device, self.labelled = state, device, labelled
        self._triangles, self._groups, self._mirror = Triangles(state), RowGroups(state, 5), Mirror(5, device)
        self._own = np.zeros((len(state.nodes) + 1, kernels.WIDTH), np.int32)
        self._ranges = np.zeros((3, 2), np.int64)
        kernels.start(state.nodes, state.pool, state.size, self._own, self._ranges)
        self._place(np.arange(state.size, dtype=np.int32))

    def candidates(self) -> torch.Tensor:
        raw = self._groups.rows[: len(self._groups)]
        if self.device.type == "cpu":
            return torch.from_numpy(self._scaled(raw))
        low, factor = to_device(kernels.scaling(self._ranges, self.labelled), self.device)
        return ((self._mirror.sync(kernels.sized(raw, self._own, self._ranges)) - low) * factor).clamp_(max=1)

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        return self._groups.pick(scores, chance)

    def row(self, node: int) -> torch.Tensor:
        return to_device(self._scaled(self._raw(np.array([node], np.int32)))[0], self.device)

    def rows(self, nodes: np.ndarray) -> torch.Tensor:
        """``[len(nodes), 5]``."""
        return to_device(self._scaled(self._raw(nodes.astype(np.int32))), self.device)

    def update(self, change: Change) -> None:
        state = self.state
        self._triangles.update(change)
        if state.size >= len(self._own):
            self._fit_state()
        self._place(kernels.follow(state.nodes, state.pool, change.node, state.step, self._own, self._ranges))

    def refresh(self, node: int) -> None:
        self._place(np.array([node], np.int32))

    def _fit_state(self) -> None:
        self._own = grown(self._own, len(self.state.nodes) + 1)

    def _arrays(self) -> tuple[np.ndarray, ...]:
        return self.state.nodes, self.state.pool, self._triangles.counts, self._own, self._ranges

    def _place(self, nodes: np.ndarray) -> None:
        self._groups.place(nodes, self._raw(nodes))

    def _raw(self, nodes: np.ndarray) -> np.ndarray:
        return kernels.raw(self.state.nodes, self._triangles.counts, self._own, nodes, self.labelled)

    def _scaled(self, raw: np.ndarray) -> np.ndarray:
        return kernels.scaled(raw, self._own, self._ranges, self.labelled)


class StackedPaper:
    """See :class:`nolt.features.stacked.StackedFeatures`."""

    def __init__(self, each: Sequence[PaperFeatures], states: StackedGraphs) -> None:
        self.states, self.device, self.labelled = states, each[0].device, each[0].labelled
        self._stack = Stack(each, PaperFeatures._arrays)
        self._triangles = StackedTriangles([features._triangles for features in each])
        self._groups = StackedGroups([features._groups for features in each])
        self.pick = self._groups.pick
        self._refresh(range(len(each)))

    def candidates(self, drawn: np.ndarray) -> tuple[torch.Tensor, np.ndarray]:
        rows, bounds = self._groups.rows(drawn)
        kernels.scale_in_all(self._stack.tables, rows, bounds, self.labelled)
        return to_device(rows, self.device), bounds

    def update(self, change: Change) -> None:
        self._refresh(self.states.moved)
        self._triangles.update(change, self.states.step)
        self._groups.place(
            *kernels.follow_in_all(self._stack.tables, change.node, self.states.step, self.labelled)
        )

    def _refresh(self, trials: Iterable[int]) -> None:
        for trial in trials:
            self._triangles.refresh(trial)
            self._groups.refresh(trial)
            self._stack.owners[trial]._fit_state()
            self._stack.refresh(trial)
