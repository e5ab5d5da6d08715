"""Past rows and rewards, kept on the learner's device."""

from typing import Any

import numpy as np
import torch

from nolt.core.arrays import scramble
from nolt.core.kernels import kernel


class History(torch.nn.Module):
    """A growing ``[n, dim + 1]`` table whose last column is the reward. It is part of the ``state_dict``."""

    table: torch.Tensor

    def __init__(self, dim: int, dtype: torch.dtype = torch.float32) -> None:
        super().__init__()
        self.register_buffer("table", torch.zeros((64, dim + 1), dtype=dtype), persistent=False)
        self.count = 0

    @property
    def rows(self) -> torch.Tensor:
        return self.table[: self.count]

    def append(self, features: torch.Tensor, reward: float) -> None:
        table = self.table
        if self.count == table.shape[0]:
            table = self.table = torch.cat([table, torch.zeros_like(table)])
        if table.is_cpu:
            row = table.numpy()[self.count]
            row[:-1], row[-1] = features.numpy(force=True), reward
        else:
            table[self.count].fill_(reward)[:-1] = features
        self.__dict__["count"] += 1  # Module.__setattr__ costs as much as the rest of this method

    def split(self, k: int, size: int, chance: float) -> torch.Tensor:
        """``[k, size, dim + 1]``: disjoint random groups, seeded by ``chance`` in [0, 1).

        The rows are shuffled where they lie, so the history loses its order and the groups are a view of it.
        """
        table, count = self.table, k * size
        if table.is_cpu:
            rows = table.numpy()
            _shuffle(rows, self.count, count, chance)
            return torch.from_numpy(rows[:count].reshape(k, size, -1))
        order = np.arange(self.count)
        _shuffle(order.reshape(-1, 1), self.count, count, chance)
        table[: self.count] = table.index_select(
            0, torch.from_numpy(order).to(table.device, non_blocking=table.is_cuda)
        )
        return table[:count].view(k, size, -1)

    def get_extra_state(self) -> torch.Tensor:
        return self.rows.clone()

    def set_extra_state(self, state: Any) -> None:
        self.table = torch.cat([state.to(self.table), self.table.new_zeros((64, self.table.shape[1]))])
        self.count = len(state)


@kernel
def _shuffle(rows: np.ndarray, total: int, count: int, chance: float) -> None:
    """Fisher-Yates: put a uniform draw of ``count`` of the first ``total`` rows in front, in random order."""
    seed = int(chance * 2.0**53)
    for i in range(count):
        j = i + ((scramble(seed + i) >> 31) * (total - i) >> 32)
        a, b = np.uint64(i), np.uint64(j)  # unsigned, so that no check for negative indices is compiled
        for column in range(rows.shape[1]):
            rows[a, column], rows[b, column] = rows[b, column], rows[a, column]


def widest_float(device: torch.device | None) -> torch.dtype:
    """``float64``, except on Apple GPUs, which lack it."""
    return torch.float32 if device is not None and device.type == "mps" else torch.float64
