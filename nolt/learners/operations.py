"""Operations that serve a learner alike whether it holds one trial or several."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from nolt.features.transfer import to_device

#: What ``update`` is given: one trial's reward, or a ``[trials]`` array.
Rewards = float | np.ndarray


def row_dots(rows: torch.Tensor, weights: torch.Tensor, trials: torch.Tensor | None = None) -> torch.Tensor:
    """The product of each row with the weights of its trial.

    One trial has ``[n, d]`` rows and ``[d]`` weights. Several have ``[trials, d]`` weights, and either
    ``[trials, n, d]`` rows, or ``[n, d]`` rows whose ``trials`` are given.

    >>> row_dots(torch.ones(2, 1, 3), torch.tensor([[1.0, 1, 1], [2, 0, 0]]))
    tensor([[3.],
            [2.]])
    """
    if weights.dim() == 1:
        return torch.mv(rows, weights)
    if trials is None:
        return torch.bmm(weights.unsqueeze(1), rows.mT).squeeze(1)
    return torch.linalg.vecdot(rows, of_rows(weights, trials))


def of_rows(values: torch.Tensor, trials: torch.Tensor | None) -> torch.Tensor:
    """For each row, the value of its trial. Without ``trials`` there is one trial, and ``values`` is its."""
    return values if trials is None else values.index_select(0, trials)


def as_column(reward: Rewards, like: torch.Tensor) -> torch.Tensor | float:
    """One trial's reward as it is, or ``[trials, 1]`` rewards on the device of ``like``."""
    if not isinstance(reward, np.ndarray):
        return reward
    return to_device(reward.astype(np.float32)[:, None], like.device)


def for_each_trial(
    function: Callable[..., torch.Tensor], weights: torch.Tensor, other: torch.Tensor
) -> torch.Tensor:
    """``function`` of one trial's values, for work that is rare."""
    if weights.dim() == 1:
        return function(weights, other)
    return torch.stack([function(a, b) for a, b in zip(weights, other, strict=True)])


def views(rows: torch.Tensor, *others: torch.Tensor) -> list[Any]:
    """The tensors, on the CPU as NumPy views: their small operations are several times as quick."""
    tensors = [rows, *others]
    return [tensor.numpy() for tensor in tensors] if rows.is_cpu and not rows.requires_grad else tensors
