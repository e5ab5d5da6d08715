"""The checks that a learner's state passes before it becomes a checkpoint."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import torch

from nolt.agent.agent import Agent
from nolt.agent.checkpoint import unloadable
from nolt.agent.guard import seeded_scores
from nolt.agent.learner_checks import unsaved_attributes
from nolt.core.errors import NoltError
from nolt.features.shortlist import AllCandidates
from nolt.training.plan import Plan

_COMPARED = 64  # candidates


def check_complete(plan: Plan, agent: Agent, state: Mapping[str, Any]) -> None:
    """Refuse ``state`` unless a new learner that is given it scores as the agent's own does."""
    if agent.knows_nodes or hasattr(agent.learner, "propose"):
        return  # Its scores rest on one observed graph.
    loaded = plan.episode(0, state).new_agent()
    features = AllCandidates(loaded.features, loaded.state, loaded.selector.per_node)
    rows = features.rows(features.relist()[:_COMPARED])
    trained, reloaded = (seeded_scores(learner, rows, 0) for learner in (agent.learner, loaded.learner))
    if not np.allclose(trained, reloaded, rtol=1e-3, atol=1e-5, equal_nan=True):
        raise NoltError(
            f"A checkpoint would not hold all that {plan.strategy.name} has learned: a new one scores "
            f"otherwise after loading its state_dict.{unsaved_attributes(agent.learner, loaded.learner)}"
        )


def check_state(plan: Plan, state: Mapping[str, Any], episode: int) -> None:
    """Refuse a state that could not be used again. What the folder holds stays."""
    if keys := unloadable(state):
        raise NoltError(
            f"The state_dict of {plan.strategy.name} could not be loaded again, because of {keys[0]}. Keep "
            "only tensors, numbers, text, lists and dictionaries in it; a NumPy array must become a tensor."
        )
    first = dict(_numbers(plan.first_learner.state_dict()))
    for key, values in _numbers(state):
        # A learner may start with an infinite bound or a NaN placeholder, and keep some.
        if not values.isfinite().all() and (key not in first or first[key].isfinite().all()):
            raise NoltError(
                f"{plan.strategy.name} diverged in episode {episode}: {key} holds NaN or infinity. Lower its "
                "step size, and train again in another folder or with overwrite=true."
            )


def _numbers(value: Any, key: str = "") -> Iterator[tuple[str, torch.Tensor]]:
    if isinstance(value, torch.nn.UninitializedParameter | torch.nn.UninitializedBuffer):
        return
    if isinstance(value, torch.Tensor | float):
        yield key, torch.as_tensor(value).detach().to_dense().cpu()
    elif isinstance(value, Mapping | list | tuple):
        for name, inner in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _numbers(inner, f"{key}.{name}" if key else str(name))
