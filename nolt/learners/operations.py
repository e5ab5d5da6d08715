"""One learner for several trials: the same module, with a leading dimension on what each trial learns.

``row_dots``, ``of_rows`` and ``as_column`` let the same code serve one trial and several.
"""

import copy
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
import torch

from nolt.core.errors import NoltError
from nolt.core.tensors import to_device

#: What ``update`` is given: one trial's reward, or a ``[trials]`` array.
Rewards = float | np.ndarray

Module = TypeVar("Module", bound=torch.nn.Module)
_KINDS = (torch.Tensor, torch.nn.Module, int, float, type(None))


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


def is_stackable(learner: torch.nn.Module) -> bool:
    """Whether its own class sets ``per_trial``. A subclass or a hook may expect one trial at a time."""
    replaced = {"forward", "update", "weights"} & vars(learner).keys()
    hooked = learner._forward_hooks or learner._forward_pre_hooks
    return "per_trial" in vars(type(learner)) and not (replaced or hooked)


def stack(modules: Sequence[Module]) -> Module:
    """A copy of the first module that holds the ``per_trial`` values of all, and shares all else with it.

    Tensors are stacked, and modules are stacked in turn. A number, such as a count of probes,
    must be the same in all trials, and stays one number.
    """
    whole = copy.copy(modules[0])
    whole._buffers, whole._modules = dict(whole._buffers), dict(whole._modules)
    for name in _per_trial(whole):
        values = [getattr(module, name) for module in modules]
        if isinstance(values[0], torch.Tensor):
            setattr(whole, name, torch.stack(values))
        elif isinstance(values[0], torch.nn.Module):
            setattr(whole, name, stack(values))
    return whole


def unstack(whole: Module, modules: Sequence[Module]) -> None:
    """Give each of the ``modules`` what it has learned as a part of ``whole``."""
    for name in _per_trial(modules[0]):
        value = getattr(whole, name)
        if isinstance(value, torch.nn.Module):
            unstack(value, [getattr(module, name) for module in modules])
        else:
            for trial, module in enumerate(modules):
                setattr(module, name, value[trial].clone() if isinstance(value, torch.Tensor) else value)


def _per_trial(module: Any) -> tuple[str, ...]:
    names, kind = getattr(module, "per_trial", None), type(module).__name__
    if not isinstance(names, tuple | list):
        raise NoltError(f"{kind}.per_trial must be a tuple of names, such as ('weights',), not {names!r}.")
    for name in names:
        value = getattr(module, name, NotImplemented)
        if isinstance(value, torch.nn.Parameter) or not isinstance(value, _KINDS):
            raise NoltError(
                f"{kind}.per_trial names {name!r}, which is no buffer, module or number. "
                "Make it one, or leave out per_trial to run one trial at a time."
            )
    return tuple(names)
