"""The agents of trials that step together, as one."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import torch

from nolt.agent.agent import Agent
from nolt.agent.checks import host_scores
from nolt.agent.guarded import GuardedAgent
from nolt.agent.habits import Draws, evaluating
from nolt.core.errors import NoltError
from nolt.core.protocols import Change, Choice, Observes, Proposes
from nolt.core.streams import Streams
from nolt.features.stacked import each_change, stacked_form
from nolt.features.transfer import to_device
from nolt.learners.stacking import is_stackable, stack, unstack
from nolt.state.stacked import StackedGraphs

_ALONE = "This learner must run one trial at a time."


def can_stack(agent: Agent, on_cpu: bool) -> bool:
    """Whether agents like this one can be stacked and, on the CPU, then give the same bits as alone."""
    learner = agent.learner
    if not is_stackable(learner) or isinstance(learner, Proposes) or agent.selector.state.lists is not None:
        return False
    if isinstance(agent, GuardedAgent) and (any(agent.named.values()) or hasattr(learner, "predict_reward")):
        return False
    return stacked_form(agent.features, on_cpu) is not None


class StackedAgent:
    """Makes each trial's choice from one forward pass. Its choices and rewards are ``[trials]`` arrays.

    Each trial draws from its own generators, in the order that it would alone.
    """

    def __init__(self, agents: Sequence[Agent], states: StackedGraphs) -> None:
        form: Any = stacked_form(agents[0].features, on_cpu=False)
        self.features = form([agent.features for agent in agents], states)
        self._learners = [agent.learner for agent in agents]
        self.learner = stack(self._learners)
        self._explorations = [agent.exploration for agent in agents]
        self._horizon, self._frozen = agents[0].selector.horizon, agents[0].frozen
        self._exploring = Streams([exploration.rng for exploration in self._explorations])
        self._tie_breaks = Streams([agent.selector.rng for agent in agents])
        self._observers = [learner.observe for learner in self._learners if isinstance(learner, Observes)]
        self._learns = getattr(self.learner, "learns", True)
        self._numbers, self._none_drawn = np.arange(len(agents)), np.full(len(agents), -1)
        self._no_predictions = np.full(len(agents), math.nan)
        self._none_explored = np.zeros(len(agents), bool)
        self.metrics: dict[str, float] = {}
        self._states = [agent.selector.state for agent in agents]
        self._draws = (
            Draws(self.learner, self._states[0].device) if isinstance(agents[0], GuardedAgent) else None
        )

    def choose(self, awaited: Collection[Choice]) -> Choice:
        explored, drawn = self._explore()
        chances = self._tie_breaks.random(explored)
        rows, bounds = self.features.candidates(drawn)
        if self.learner.per_trial:
            trials = to_device(self._numbers.repeat(bounds[1:] - bounds[:-1]), rows.device)
            scores = self._scores(rows, trials)  # the step's wait for the device
        else:
            scores = self._scores(rows)
        picked: Any = self.features.pick(scores, bounds, drawn, chances)
        if not self._learns:
            return Choice(picked[0], None, self._no_predictions, explored)  # type: ignore[arg-type]
        chosen = rows.index_select(0, to_device(picked[1], rows.device))
        return Choice(picked[0], chosen, scores[picked[1]], explored)

    def follow(self, change: Change, reward: Any) -> None:
        self.features.update(change)
        if not self._learns:
            self._observe(change, reward, self._no_predictions)

    def learn(self, choice: Choice, change: Change, reward: Any, cost: int, done: bool = False) -> None:
        if self._frozen:
            return
        reported: Any = self.learner.update(choice.row, reward)  # type: ignore[func-returns-value]
        if self._draws is not None and isinstance(reported, Mapping):
            raise NoltError(_ALONE)
        self._observe(change, reward, choice.prediction)

    def conclude(self) -> None:
        pass

    def unstack(self) -> None:
        """Hand what has been learned back to each trial's own learner."""
        unstack(self.learner, self._learners)

    def _scores(self, rows: torch.Tensor, *trials: torch.Tensor) -> np.ndarray:
        """A user's learner is guarded here too. Where that is not enough, its trials run alone."""
        if self._draws is None:
            return host_scores(self.learner, rows, *trials)
        with evaluating(self.learner):
            scores, drew = self._draws.during(lambda: host_scores(self.learner, rows.clone(), *trials))
        if drew or np.isinf(scores).any() or any(state.has_tensors for state in self._states):
            raise NoltError(_ALONE)
        return scores

    def _explore(self) -> tuple[Any, np.ndarray]:
        """Whether each trial probes at random, and then its node, else -1. All have the same rate."""
        if not self._explorations[0].epsilon:
            return self._none_explored, self._none_drawn
        explored = self._exploring.random() < self._explorations[0].rate(self._horizon)
        drawn = self._none_drawn.copy()
        for trial in explored.nonzero()[0].tolist():
            drawn[trial] = self._explorations[trial].draw()
        return explored, drawn

    def _observe(self, change: Change, rewards: Any, predictions: Any) -> None:
        if self._observers:
            told = zip(
                self._observers, each_change(change), rewards.tolist(), predictions.tolist(), strict=True
            )
            for observe, own, reward, prediction in told:
                observe(own, reward, prediction)
