"""Host rows, kept on the trial's device."""

from typing import Any

import numpy as np
import torch

from nolt.core.arrays import grown


def to_device(array: np.ndarray, device: torch.device) -> torch.Tensor:
    """``array`` on ``device``, without waiting for it; on the CPU, a view.

    Only CUDA is known to have read pageable memory by the time that a non-blocking copy returns.
    """
    tensor = torch.from_numpy(array)
    return tensor if device.type == "cpu" else tensor.to(device, non_blocking=device.type == "cuda")


def operands(device: torch.device, *arrays: np.ndarray | torch.Tensor) -> list[Any]:
    """On the CPU all as NumPy views, whose small operations are several times as quick; else as tensors."""
    if device.type == "cpu":
        return [each if isinstance(each, np.ndarray) else each.numpy() for each in arrays]
    return [to_device(each, device) if isinstance(each, np.ndarray) else each for each in arrays]


class Mirror:
    """A device copy of a host table, to which only the rows that changed are sent."""

    def __init__(self, width: int, device: torch.device) -> None:
        self.device, self._on_host = device, device.type == "cpu"
        self._sent = np.zeros((0, width), np.float32)
        self._table = torch.zeros((0, width), device=device)

    def sync(self, rows: np.ndarray) -> torch.Tensor:
        """``rows``, ``float32[n, width]``, on the device."""
        if self._on_host:
            return torch.from_numpy(rows)
        if len(rows) > len(self._sent):
            self._sent = grown(self._sent, len(rows))
            more = self._table.new_zeros((len(self._sent) - len(self._table), rows.shape[1]))
            self._table = torch.cat([self._table, more])
        changed = np.flatnonzero((rows != self._sent[: len(rows)]).any(axis=1))
        self._sent[changed] = rows[changed]
        self._table.index_copy_(0, to_device(changed, self.device), to_device(rows[changed], self.device))
        return self._table[: len(rows)]
