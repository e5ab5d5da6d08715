"""A table with a row for every observed node, on the trial's device."""

import numpy as np
import torch

from nolt.features.transfer import to_device
from nolt.state import ObservedGraph


class NodeRows:
    """Row ``i`` is node ``i``'s. It is 0 until it is written."""

    def __init__(self, state: ObservedGraph, width: int, device: torch.device) -> None:
        self.state, self.device = state, device
        self._table = torch.zeros((0, width), device=device)

    @property
    def all(self) -> torch.Tensor:
        """``[state.size, width]``, a view."""
        size = self.state.size
        if size > self._table.shape[0]:
            larger = self._table.new_zeros((size + size // 2, self._table.shape[1]))
            larger[: self._table.shape[0]] = self._table
            self._table = larger
        return self._table.narrow(0, 0, size)

    def read(self, nodes: np.ndarray) -> torch.Tensor:
        return self.all.index_select(0, to_device(nodes, self.device))

    def write(self, nodes: np.ndarray, rows: torch.Tensor, first: int = 0) -> None:
        """Set these nodes' columns from ``first`` on."""
        index = to_device(nodes.astype(np.int64, copy=False), self.device)
        self.all.narrow(1, first, rows.shape[1]).index_put_((index,), rows)
