"""The agents of trials that step together, as one."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from nolt.agent.agent import Agent
from nolt.agent.checks import host_scores
from nolt.core.protocols import Change, Choice, Observes, Proposes
from nolt.features.degree import DegreeFeatures
from nolt.features.paper import PaperFeatures
from nolt.features.shortlist import Shortlist
from nolt.features.stacked import each_change, stack_features
from nolt.features.transfer import to_device
from nolt.learners.prior import Prior
from nolt.learners.stacking import is_stackable, stack, unstack
from nolt.state.stacked import StackedGraphs


def can_stack(agent: Agent, on_cpu: bool) -> bool:
    """On the CPU, features that offer a row for every node gain nothing: their time is all arithmetic."""
    learner, features = agent.learner, agent.features
    inner = features.features if isinstance(features, Shortlist) else features
    built_in = type(inner).__module__.startswith("nolt.") and not getattr(inner, "gives_graphs", False)
    if (
        not (built_in and is_stackable(learner))
        or isinstance(learner, Proposes)
        or agent.selector.state.lists
    ):
        return False
    prior = getattr(learner, "prior", None)
    exact = not (on_cpu and isinstance(prior, Prior)) or prior.rounds_rows_alike()
    return exact and (not on_cpu or isinstance(features, DegreeFeatures | PaperFeatures | Shortlist))


class StackedAgent:
    """Makes each trial's choice from one forward pass. Its choices and rewards are ``[trials]`` arrays.

    Each trial draws from its own generators, in the order that it would alone.
    """

    def __init__(self, agents: Sequence[Agent], states: StackedGraphs) -> None:
        self.features = stack_features([agent.features for agent in agents], states)
        self._learners = [agent.learner for agent in agents]
        self.learner = stack(self._learners)
        self._selectors = [agent.selector for agent in agents]
        self._observers = [learner for learner in self._learners if isinstance(learner, Observes)]
        self._learns, self._explores = (
            getattr(self.learner, "learns", True),
            bool(agents[0].exploration.epsilon),
        )
        self._numbers, self._none_drawn = np.arange(len(agents)), np.full(len(agents), -1)
        self._no_predictions = np.full(len(agents), math.nan)

    def choose(self, awaited: Collection[Choice]) -> Choice:
        drawn = self._none_drawn
        if self._explores:
            nodes = [selector.exploration.choose(selector.horizon) for selector in self._selectors]
            drawn = np.array([-1 if node is None else node for node in nodes])
        pairs = zip(self._selectors, drawn.tolist(), strict=True)
        chances = np.array([selector.rng.random() if node < 0 else 0.0 for selector, node in pairs])
        rows, bounds = self.features.candidates(drawn)
        if self.learner.per_trial:
            trials = to_device(self._numbers.repeat(bounds[1:] - bounds[:-1]), rows.device)
            scores = host_scores(self.learner, rows, trials)  # the step's wait for the device
        else:
            scores = host_scores(self.learner, rows)
        picked: Any = self.features.pick(scores, bounds, drawn, chances)
        explored: Any = drawn >= 0
        if not self._learns:
            return Choice(picked[0], None, self._no_predictions, explored)  # type: ignore[arg-type]
        return Choice(
            picked[0], rows.index_select(0, to_device(picked[1], rows.device)), scores[picked[1]], explored
        )

    def follow(self, change: Change, reward: Any) -> None:
        self.features.update(change)
        if not self._learns:
            self._observe(change, reward, self._no_predictions)

    def learn(self, choice: Choice, change: Change, reward: Any, cost: int) -> None:
        self.learner.update(choice.row, reward)
        self._observe(change, reward, choice.prediction)

    def unstack(self) -> None:
        """Hand what has been learned back to each trial's own learner."""
        unstack(self.learner, self._learners)

    def _observe(self, change: Change, rewards: Any, predictions: Any) -> None:
        if self._observers:
            told = zip(
                self._observers, each_change(change), rewards.tolist(), predictions.tolist(), strict=True
            )
            for observer, own, reward, prediction in told:
                observer.observe(own, reward, prediction)
