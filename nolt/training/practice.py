"""Training by practice: each episode is a trial, played by the learner that the last one left."""

import copy
import inspect
import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from nolt.agent.checkpoint import unloadable
from nolt.core.errors import NoltError, warn_once
from nolt.core.parts import is_built_in
from nolt.crawl.snapshot import UnusableSnapshot, freeze, thaw
from nolt.simulation.trial import Trial
from nolt.training.folder import Training
from nolt.training.plan import Plan
from nolt.training.state_checks import check_complete, check_state

log = logging.getLogger("nolt")


def practise(plan: Plan, training: Training) -> Iterator[tuple[dict[str, float], dict[str, Any]]]:
    """Yields each episode's row of the history, and the learner's ``state_dict`` after it."""
    is_carried, learner = _can_be_carried(plan.first_learner), None
    if is_carried and training.latest is not None and training.episodes < plan.length:
        learner = _resumed(training, plan.strategy.name)
    for episode in range(training.episodes + 1, plan.length + 1):
        start = plan.strategy.checkpoint if training.latest is None else training.latest
        simulation = plan.episode(episode - 1, start)
        strategy = replace(simulation.strategy, optimisers=training.optimisers, carried=learner)
        with simulation.isolated(0):
            trial = Trial(replace(simulation, strategy=strategy), 0)
            trial.run()
        result = trial.result()
        if result.error:
            raise NoltError(result.error)
        assert result.state_dict is not None
        check_state(plan, result.state_dict, episode)
        training.latest, training.optimisers = copy.deepcopy((result.state_dict, result.optimisers or {}))
        for key in unloadable(training.optimisers):
            del training.optimisers[key]
        agent = trial.trainer.agent
        if is_carried:
            learner, training.whole = agent.learner, _sealed(agent.learner)
        agent.learner.to(agent.state.device)
        if not is_built_in(agent.learner):
            check_complete(plan, agent, training.latest)
        row = {"episode": episode, "reward": result.cumulative_reward}
        row |= {f"metrics/{name}": float(np.nanmean(values)) for name, values in result.metrics.items()}
        yield row, training.latest


def _can_be_carried(learner: torch.nn.Module) -> bool:
    """One that is given the observed graph may hold tables of its nodes, so each episode builds it anew."""
    takes_state = "state" in inspect.signature(type(learner)).parameters
    if takes_state and not is_built_in(learner):
        warn_once(
            f"{type(learner).__name__} takes the observed graph, so each episode builds it anew, and keeps "
            "only its state_dict and optimisers. Return anything else that must last from get_extra_state()."
        )
    return not takes_state


def _sealed(learner: torch.nn.Module) -> list[torch.Tensor] | None:
    """As tensors, which ``training.pt`` can hold; ``None`` for a learner that pickle cannot store."""
    try:
        return [
            torch.from_numpy(np.frombuffer(part, np.uint8).copy()) for part in freeze(learner, "training")
        ]
    except UnusableSnapshot:
        return None


def _resumed(training: Training, name: str) -> torch.nn.Module | None:
    try:
        return thaw([part.numpy().tobytes() for part in training.whole or ()], "training")
    except (UnusableSnapshot, AttributeError, ImportError):
        log.warning(
            "%s resumes with its state_dict and optimisers alone. The rest of it is kept only for the same "
            "user and release, and only if pickle can store it.",
            name,
        )
        return None
