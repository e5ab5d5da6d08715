"""The optimisers and schedules that a learner holds, which its ``state_dict`` leaves out."""

import copy
from collections.abc import Mapping
from typing import Any

import torch
from torch.utils._pytree import tree_map_only

from nolt.agent.learner_checks import members
from nolt.core.errors import warn_once

_KINDS = (torch.optim.Optimizer, torch.optim.lr_scheduler.LRScheduler)


def optimiser_states(learner: torch.nn.Module) -> dict[str, Any]:
    """By the attribute that holds each, on the CPU."""
    states = {key: value.state_dict() for key, value in members(learner) if isinstance(value, _KINDS)}
    return tree_map_only(torch.Tensor, lambda tensor: tensor.detach().cpu(), states)


def load_optimisers(learner: torch.nn.Module, states: Mapping[str, Any]) -> None:
    held = {key: value for key, value in members(learner) if isinstance(value, _KINDS)}
    for key, state in states.items():
        try:
            if _shapes_differ(held[key], state):
                raise ValueError
            held[key].load_state_dict(copy.deepcopy(state))
        except (KeyError, ValueError):
            warn_once(
                f"{type(learner).__name__}.{key} starts afresh in each episode, since the constructor does "
                "not build it with the parameters that it had at the end of the last one."
            )


def _shapes_differ(optimiser: Any, state: Mapping[str, Any]) -> bool:
    """torch would notice only at the next step."""
    parameters = [each for group in getattr(optimiser, "param_groups", ()) for each in group["params"]]
    moments = (
        (place, state.get("state", {}).get(place, {}).get("exp_avg")) for place in range(len(parameters))
    )
    return any(moment is not None and moment.shape != parameters[place].shape for place, moment in moments)
