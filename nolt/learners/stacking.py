"""One learner for several trials: the same module, with a leading dimension on what each trial learns."""

import copy
from collections.abc import Sequence
from typing import Any, TypeVar

import torch

from nolt.core.errors import NoltError

Module = TypeVar("Module", bound=torch.nn.Module)
_KINDS = (torch.Tensor, torch.nn.Module, int, float, type(None))


def is_stackable(learner: torch.nn.Module) -> bool:
    """Whether its own class names ``per_trial``. A subclass or a hook may expect one trial at a time."""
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
