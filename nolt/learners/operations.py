"""Operations that serve a learner of one trial and a stacked one alike, and round alike on the CPU."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from nolt.core.kernels import kernel
from nolt.features.transfer import to_device

#: What ``update`` is given: one trial's reward, or a ``[trials]`` array.
Rewards = float | np.ndarray
_ONE_TRIAL = np.zeros(1, np.int64)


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
    """``function`` of one trial's values, for work that is rare. Fresh copies are all aligned alike."""
    if weights.dim() == 1:
        return function(weights.clone(), other.clone())
    return torch.stack([function(a.clone(), b.clone()) for a, b in zip(weights, other, strict=True)])


def views(rows: torch.Tensor, *others: torch.Tensor) -> list[Any]:
    """The tensors, on the CPU as NumPy views: their small operations are several times as quick."""
    tensors = [rows, *others]
    return [tensor.numpy() for tensor in tensors] if on_host(rows, others[0]) else tensors


def on_host(rows: torch.Tensor, weights: torch.Tensor) -> bool:
    """Whether a kernel can stand in for torch."""
    plain = rows.is_cpu and rows.dtype is weights.dtype is torch.float32
    return plain and not (rows.requires_grad or weights.requires_grad)


def row_dots(rows: torch.Tensor, weights: torch.Tensor, trials: torch.Tensor | None = None) -> torch.Tensor:
    """``[n]``: the product of each of ``[n, d]`` rows with the weights of its trial.

    How a BLAS rounds a row depends on the rows around it, so on the CPU a kernel adds in a fixed order.
    """
    if not on_host(rows, weights):
        return torch.mv(rows, weights) if trials is None else (rows * of_rows(weights, trials)).sum(1)
    table, matrix = np.ascontiguousarray(rows.numpy()), weights.numpy()
    if table.shape[1:] != matrix.shape[-1:]:
        raise RuntimeError(f"size mismatch: rows of shape {table.shape} and weights of shape {matrix.shape}")
    matrix, owners = (matrix[None], _ONE_TRIAL) if trials is None else (matrix, trials.numpy())
    _dots(table, matrix, owners, dots := np.empty(len(table), table.dtype))
    return torch.from_numpy(dots)


@kernel(fastmath={"reassoc", "contract"}, _nrt=False)
def _dots(rows: np.ndarray, weights: np.ndarray, trials: np.ndarray, dots: np.ndarray) -> None:
    """The last of ``trials`` also stands for all rows after it."""
    for i in range(len(rows)):
        trial, total = np.uint64(trials[min(i, len(trials) - 1)]), rows.dtype.type(0)
        for j in range(rows.shape[1]):
            total += rows[i, j] * weights[trial, j]
        dots[i] = total
