"""Host rows, kept on the trial's device."""

import numpy as np
import torch

from nolt.core.arrays import grown


def to_device(array: np.ndarray, device: torch.device) -> torch.Tensor:
    """``array`` on ``device``, without waiting for it; on the CPU, a view.

    Only CUDA is known to have read pageable memory by the time that a non-blocking copy returns.
    """
    tensor = torch.from_numpy(array)
    return tensor if device.type == "cpu" else tensor.to(device, non_blocking=device.type == "cuda")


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
