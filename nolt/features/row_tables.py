"""Tables of feature rows that stay on the device, to which only the changed rows are sent."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import torch

from nolt.core.arrays import grown
from nolt.core.tensors import to_device
from nolt.features.base import best_row
from nolt.state import ObservedGraph
from nolt.state import columns as c


class RowTable:
    """``[trials, nodes, width]``. Rows from the host wait for ``send``, which uploads those of all trials."""

    def __init__(self, trials: int, width: int, device: torch.device) -> None:
        self.device = device
        self._table = torch.zeros((trials, 0, width), device=device)
        #: The nodes and their values, by first column and then by trial.
        self._waiting: dict[int, dict[int, tuple[np.ndarray, np.ndarray]]] = defaultdict(dict)

    def view(self, nodes: int) -> torch.Tensor:
        """The rows of each trial's first ``nodes``, without those that wait."""
        trials, room, width = self._table.shape
        if nodes > room:
            larger = self._table.new_zeros((trials, nodes + nodes // 2, width))
            larger[:, :room] = self._table
            self._table = larger
        return self._table.narrow(1, 0, nodes)

    def queue(self, trial: int, nodes: np.ndarray, rows: np.ndarray, first: int) -> None:
        if trial in self._waiting[first]:  # One write must not name a node twice.
            self.send()
        self._waiting[first][trial] = nodes, rows

    def send(self) -> None:
        for first, writes in self._waiting.items():
            nodes, rows = zip(*writes.values(), strict=True)
            places = np.stack([np.repeat(list(writes), list(map(len, nodes))), np.concatenate(nodes)])
            values = to_device(np.concatenate(rows, dtype=np.float32), self.device)
            columns = self.view(places[1].max() + 1).narrow(2, first, values.shape[1])
            columns.index_put_(to_device(places, self.device).unbind(), values)
        self._waiting.clear()


class NodeRows:
    """One trial's part of a :class:`RowTable`. Row ``i`` is node ``i``'s, and is 0 until it is written."""

    def __init__(self, state: ObservedGraph, width: int, device: torch.device) -> None:
        self.state, self.width, self.device = state, width, device
        self.table, self.trial = RowTable(1, width, device), 0

    @property
    def view(self) -> torch.Tensor:
        """``[state.size, width]``, to write to on the device."""
        return self.table.view(self.state.size).select(0, self.trial)

    def current(self) -> torch.Tensor:
        """``view``, with everything that has been written."""
        self.table.send()
        return self.view

    def write(self, nodes: np.ndarray, rows: np.ndarray | torch.Tensor, first: int = 0) -> None:
        """Set these nodes' columns from ``first`` on."""
        columns = slice(first, first + rows.shape[1])
        if isinstance(rows, torch.Tensor):
            self.view[:, columns].index_put_((to_device(nodes.astype(np.int64), self.device),), rows)
        elif self.device.type == "cpu":
            self.view.numpy()[nodes, columns] = rows
        elif len(nodes):
            self.table.queue(self.trial, nodes, rows, first)


def share_table(trials: Sequence[NodeRows]) -> RowTable:
    """Move the rows of these trials into one table."""
    table = RowTable(len(trials), trials[0].width, trials[0].device)
    for place, trial in enumerate(trials):
        rows = trial.current()
        trial.table, trial.trial = table, place
        trial.view.copy_(rows)
    return table


class EveryNode:
    """Replaces :class:`nolt.features.groups.RowGroups` where hardly two nodes are alike.

    Row ``i`` is node ``i``, and can be picked while that node is open.
    """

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


class DeviceMirror:
    """A device copy of a host table, to which only the rows that changed are sent."""

    def __init__(self, width: int, device: torch.device) -> None:
        self.device, self._on_host = device, device.type == "cpu"
        self._sent = np.zeros((0, width), np.float32)
        self._table = torch.zeros((0, width), device=device)

    def sync(self, rows: np.ndarray) -> torch.Tensor:
        """``rows``, ``float32[n, width]``, on the device."""
        if self._on_host:
            return torch.from_numpy(rows)
        changed = self.changed(rows)
        if missing := len(self._sent) - len(self._table):
            self._table = torch.cat([self._table, self._table.new_zeros((missing, rows.shape[1]))])
        self._table.index_copy_(0, to_device(changed, self.device), to_device(rows[changed], self.device))
        return self._table[: len(rows)]

    def changed(self, rows: np.ndarray) -> np.ndarray:
        """The places of the rows that differ from those of the last call."""
        self._sent = grown(self._sent, len(rows))
        changed = np.unique(np.flatnonzero(rows != self._sent[: len(rows)]) // rows.shape[1])
        self._sent[changed] = rows[changed]
        return changed
