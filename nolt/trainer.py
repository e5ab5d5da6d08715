"""The one loop that drives every learner, in simulations and in live crawls."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch

from nolt.agent.checks import checked_candidate, checked_reward, host_scores
from nolt.agent.exploration import EpsilonGreedy
from nolt.core.answers import Answer, Oracle, StopProbing
from nolt.features.base import Features
from nolt.rewards import Reward
from nolt.state import ObservedGraph

BUDGET_SPENT, EXHAUSTED = "budget_spent", "nothing_left_to_probe"


class Choice(NamedTuple):
    """A node to probe. Without a row, its answer teaches nothing, and nothing was predicted."""

    node: int
    row: torch.Tensor | None = None
    prediction: float = math.nan
    explored: bool = False


class Step(NamedTuple):
    node: int
    reward: float
    prediction: float
    explored: bool


class Trainer:
    """The paper's Algorithm 1. ``run`` owns the loop; ``ask`` and ``tell`` let the caller own it.

    With ``per_cost`` the learner is taught reward per request.
    """

    def __init__(
        self,
        state: ObservedGraph,
        features: Features,
        learner: Any,
        exploration: EpsilonGreedy,
        reward: Reward,
        rng: np.random.Generator,
        budget: float,
        per_cost: bool = False,
    ) -> None:
        self.state, self.features, self.learner, self.exploration = state, features, learner, exploration
        self.reward, self.rng, self.budget, self.per_cost = reward, rng, budget, per_cost
        self.steps: list[Step] = []
        self._learns = getattr(learner, "learns", True)
        self._proposes, self._observes = hasattr(learner, "propose"), hasattr(learner, "observe")

    def run(self, oracle: Oracle, after_step: Callable[["Trainer"], None] | None = None) -> str:
        """Probe until something ends the trial, and say what did."""
        try:
            while self.state.step < self.budget:
                choice = self.ask()
                if choice is None:
                    return EXHAUSTED
                self.tell(choice, oracle.probe(self.state.id(choice.node)))
                if after_step is not None:
                    after_step(self)
        except StopProbing as stop:
            return str(stop)
        return BUDGET_SPENT

    def ask(self) -> Choice | None:
        """The next node to probe, or ``None`` when there is no candidate."""
        if not self.state.num_open:
            return None
        node = self.exploration.choose(self.budget)
        if node is not None:
            return self.consider(node, explored=True)
        if self._proposes:
            return self.consider(checked_candidate(self.learner.propose(), self.state))
        rows = self.features.candidates()
        scores = host_scores(self.learner, rows)  # the probe's one wait for the device
        node, place = self.features.pick(scores, self.rng.random())
        if not self._learns:
            return Choice(node)
        return Choice(node, rows[place].clone(), scores.item(place))

    def tell(self, choice: Choice, answer: Answer) -> Step:
        """Take in the answer, and learn from it."""
        change = self.state.absorb(choice.node, answer)
        reward = 0.0 if answer.failed else checked_reward(self.reward(self.state, change))
        step = Step(choice.node, reward, choice.prediction, choice.explored)
        self.steps.append(step)
        if answer.failed:
            self.features.refresh(choice.node)
            return step
        taught = reward / max(answer.cost, 1) if self.per_cost else reward
        if choice.row is not None:
            self.learner.update(choice.row, taught)
        self.features.update(change)
        if self._observes and (choice.row is not None or not self._learns):  # a procedure follows them all
            self.learner.observe(change, taught, choice.prediction)
        return step

    def consider(self, node: int, explored: bool = False) -> Choice:
        """The choice of a given node, with what the learner expects of it."""
        if not self._learns:
            return Choice(node, explored=explored)
        row = self.features.row(node)
        return Choice(node, row, host_scores(self.learner, row.unsqueeze(0)).item(), explored)

    def hold(self, node: int, held: bool = True) -> None:
        """Keep ``node`` from being chosen while its answer is awaited; ``held=False`` gives it back."""
        self.state.set_open(node, not held)
        self.features.refresh(node)
