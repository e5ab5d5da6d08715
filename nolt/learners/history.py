"""Past rows and rewards, kept on the learner's device."""

from typing import Any

import numpy as np
import torch

from nolt.core.arrays import scramble
from nolt.core.kernels import kernel, unrolled
from nolt.core.prefetch import prefetch
from nolt.features.transfer import to_device
from nolt.learners.operations import Rewards, as_column

_WIDE = 16  # columns, from which one kernel serves every width


class Backlog(torch.nn.Module):
    """A growing ``[n, dim + 1]`` table whose last column is the reward.

    The tables of several trials, once stacked, are one ``[trials, n, dim + 1]`` table.
    """

    per_trial = ("table", "count")
    table: torch.Tensor

    def __init__(self, dim: int, dtype: torch.dtype = torch.float32) -> None:
        super().__init__()
        self.register_buffer("table", torch.zeros((64, dim + 1), dtype=dtype), persistent=False)
        self.count = 0

    @property
    def rows(self) -> torch.Tensor:
        return self.table.narrow(-2, 0, self.count)

    def append(self, features: torch.Tensor, reward: Rewards) -> None:
        table: Any = self._buffers["table"]
        if self.count == table.shape[-2]:
            table = self._grow()
        if table.is_cpu:
            row = table.numpy()[..., self.count, :]
            row[..., :-1], row[..., -1] = features.numpy(force=True), reward
        else:
            table.select(-2, self.count).zero_().add_(as_column(reward, table))[..., :-1] = features
        self.__dict__["count"] += 1  # Module.__setattr__ costs as much as the rest of this method

    def _grow(self) -> torch.Tensor:
        self.table = torch.cat([self.table, torch.zeros_like(self.table)], -2)
        return self.table


class History(Backlog):
    """A ``Backlog`` that is part of the ``state_dict``."""

    def extend(self, samples: torch.Tensor) -> None:
        count = samples.shape[-2]
        while self.count + count > self.table.shape[-2]:
            self._grow()
        self.table.narrow(-2, self.count, count).copy_(samples)
        self.count += count

    def split(self, k: int, size: int, chance: float | np.ndarray) -> torch.Tensor:
        """``[k, size, dim + 1]``: disjoint random groups, seeded by each trial's ``chance`` in [0, 1).

        The rows are shuffled where they lie, so the history loses its order and the groups are a view of it.
        """
        table: Any = self._buffers["table"]
        count, chances = k * size, np.array(chance, ndmin=1)
        *trials, _, width = table.shape
        if table.is_cpu:
            rows = table.numpy()
            pairs = rows.view(np.complex128) if rows.strides[-2] % 16 == 0 else rows  # half as many moves
            columns = unrolled(min(pairs.shape[-1], _WIDE))
            _shuffle(pairs if trials else pairs[None], self.count, count, chances, columns)
            return torch.from_numpy(rows[..., :count, :].reshape(*trials, k, size, width))
        order = np.tile(np.arange(self.count), (*trials, 1))[..., None]
        _shuffle(order.reshape(-1, self.count, 1), self.count, count, chances, unrolled(1))
        self.rows.copy_(table.gather(-2, to_device(order, table.device).expand_as(self.rows)))
        return table.narrow(-2, 0, count).unflatten(-2, (k, size))

    def get_extra_state(self) -> torch.Tensor:
        return self.rows.clone()

    def set_extra_state(self, state: Any) -> None:
        self.table = torch.cat([state.to(self.table), self.table.new_zeros((64, self.table.shape[1]))])
        self.count = len(state)


@kernel
def _shuffle(
    tables: np.ndarray, total: int, count: int, chances: np.ndarray, columns: tuple[int, ...]
) -> None:
    """Fisher-Yates: put a uniform draw of ``count`` of the first ``total`` rows in front, in random order."""
    others = np.empty(count, np.uint64)  # unsigned, so that no check for negative indices is compiled
    for trial in range(len(tables)):
        rows, seed = tables[trial], int(chances[trial] * 2.0**53)
        following = tables[(trial + 1) % len(tables)]
        for i in range(count):
            others[i] = i + ((scramble(seed + i) >> 31) * (total - i) >> 32)
        for i in range(count):
            prefetch(following, np.uint64(i))
            a, b = np.uint64(i), others[i]
            for column in range(len(columns) if len(columns) < _WIDE else tables.shape[2]):
                rows[a, column], rows[b, column] = rows[b, column], rows[a, column]


def widest_float(device: torch.device | None) -> torch.dtype:
    """``float64``, except on Apple GPUs, which lack it."""
    return torch.float32 if device is not None and device.type == "mps" else torch.float64
