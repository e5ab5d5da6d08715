"""Past rows and rewards, kept on the learner's device."""

from typing import Any

import torch

from nolt.core.tensors import numpy_views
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
        buffers: Any = self._buffers  # Module's attribute access costs as much as the rest of this method.
        if self.count == buffers["table"].shape[-2]:
            self._grow()
        features, table = numpy_views(features.detach(), buffers["table"])
        row = table[..., self.count, :]
        row[..., :-1], row[..., -1:] = features, as_column(reward, buffers["table"])
        vars(self)["count"] += 1

    def _grow(self) -> None:
        self.table = torch.cat([self.table, torch.zeros_like(self.table)], -2)


class History(Backlog):
    """A ``Backlog`` that is part of the ``state_dict``."""

    _taken: torch.Tensor | None = None  # A new block at each step would cost more than filling it.

    def extend(self, samples: torch.Tensor) -> None:
        count = samples.shape[-2]
        while self.count + count > self.table.shape[-2]:
            self._grow()
        self.table.narrow(-2, self.count, count).copy_(samples)
        self.count += count

    def take(self, places: torch.Tensor) -> torch.Tensor:
        """A copy of these rows of each trial, valid until the next call."""
        table = self.table
        if self._taken is None or self._taken.shape != table.shape:
            self._taken = torch.zeros_like(table)
        shape = torch.Size((*table.shape[:-2], len(places), table.shape[-1]))
        return torch.index_select(table, -2, places, out=self._taken.view(-1)[: shape.numel()].view(shape))

    def get_extra_state(self) -> torch.Tensor:
        return self.rows.clone()

    def set_extra_state(self, state: Any) -> None:
        self.table = torch.cat([state.to(self.table), self.table.new_zeros((64, self.table.shape[1]))])
        self.count = len(state)
