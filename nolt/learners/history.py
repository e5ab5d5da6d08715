"""Past rows and rewards, kept on the learner's device."""

from typing import Any

import torch

from nolt.learners.operations import Rewards, as_column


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
        if self.count == self.table.shape[-2]:
            self._grow()
        row = self.table.select(-2, self.count)
        row[..., :-1], row[..., -1:] = features.detach(), as_column(reward, row)
        self.count += 1

    def _grow(self) -> None:
        self.table = torch.cat([self.table, torch.zeros_like(self.table)], -2)


class History(Backlog):
    """A ``Backlog`` that is part of the ``state_dict``."""

    def extend(self, samples: torch.Tensor) -> None:
        count = samples.shape[-2]
        while self.count + count > self.table.shape[-2]:
            self._grow()
        self.table.narrow(-2, self.count, count).copy_(samples)
        self.count += count

    def get_extra_state(self) -> torch.Tensor:
        return self.rows.clone()

    def set_extra_state(self, state: Any) -> None:
        self.table = torch.cat([state.to(self.table), self.table.new_zeros((64, self.table.shape[1]))])
        self.count = len(state)


def widest_float(device: torch.device | None) -> torch.dtype:
    """``float64``, except on Apple GPUs, which lack it."""
    return torch.float32 if device is not None and device.type == "mps" else torch.float64
