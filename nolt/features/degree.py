"""Observed degree alone: all that the degree heuristics look at."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from nolt.core.kernels import kernel, lean_kernel
from nolt.core.stack import Stack, Tables, arrays_of
from nolt.features.groups import RowGroups, StackedGroups
from nolt.features.transfer import Mirror, to_device
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c
from nolt.state.stacked import StackedGraphs


class DegreeFeatures:
    """One unscaled column. Candidates are bucketed by it, so a choice costs one score per distinct degree."""

    names: tuple[str, ...] = ("degree",)

    def __init__(self, state: ObservedGraph, device: torch.device) -> None:
        self.state, self.device = state, device
        self._groups, self._mirror = RowGroups(state, 1), Mirror(1, device)
        degrees = state.nodes[: state.size, c.DEGREE, None].astype(np.float32, order="C")
        self._groups.place(np.arange(state.size, dtype=np.int32), degrees)

    def candidates(self) -> torch.Tensor:
        return self._mirror.sync(self._groups.rows[: len(self._groups)])

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        return self._groups.pick(scores, chance)

    def row(self, node: int) -> torch.Tensor:
        return to_device(np.array([self.state.nodes.item(node, c.DEGREE)], np.float32), self.device)

    def rows(self, nodes: np.ndarray) -> torch.Tensor:
        return to_device(self.state.nodes[nodes, c.DEGREE, None].astype(np.float32), self.device)

    def update(self, change: Change) -> None:
        state, added = self.state, change.new_edges
        touched, rows = np.empty(added + 1, np.int32), np.empty((added + 1, 1), np.float32)
        _list_touched(state.nodes, state.pool, change.node, added, touched, rows, 0)
        self._groups.place(touched, rows)

    def refresh(self, node: int) -> None:
        self.update(Change(node, 0, 0, 0))


class StackedDegree:
    """See :class:`nolt.features.stacked.StackedFeatures`."""

    def __init__(self, each: Sequence[DegreeFeatures], states: StackedGraphs) -> None:
        self.states, self.device = states, each[0].device
        self._stack = Stack(states.states, lambda state: (state.nodes, state.pool))
        self._groups = StackedGroups([features._groups for features in each])
        self.pick = self._groups.pick

    def candidates(self, drawn: np.ndarray) -> tuple[torch.Tensor, np.ndarray]:
        rows, bounds = self._groups.rows(drawn)
        return to_device(rows, self.device), bounds

    def update(self, change: Change) -> None:
        for trial in self.states.moved:
            self._stack.refresh(trial)
            self._groups.refresh(trial)
        self._groups.place(*_touched_in_all(self._stack.tables, change.node, change.new_edges))


@kernel
def _touched_in_all(tables: Tables, probed: Any, added: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    bounds = np.empty(len(probed) + 1, np.int64)
    bounds[0] = 0
    for trial in range(len(probed)):
        bounds[trial + 1] = bounds[trial] + added[trial] + 1
    touched, rows = np.empty(bounds[-1], np.int32), np.empty((bounds[-1], 1), np.float32)
    for trial in range(len(probed)):
        nodes, pool = arrays_of(tables, trial)
        _list_touched(nodes, pool, probed[trial], added[trial], touched, rows, bounds[trial])
    return touched, rows, bounds


@lean_kernel
def _list_touched(
    nodes: np.ndarray, pool: np.ndarray, node: int, added: int, touched: np.ndarray, rows: np.ndarray, at: int
) -> None:
    first = nodes[node, c.START] + nodes[node, c.DEGREE] - added
    for i in range(added + 1):
        touched[at + i] = pool[first + i] if i < added else node
        rows[at + i, 0] = nodes[touched[at + i], c.DEGREE]
