"""The agent: features describe the candidates, the learner scores them, and the selector picks one."""

import math
from collections.abc import Collection
from typing import Any

import torch

from nolt.agent.checks import host_scores
from nolt.agent.exploration import EpsilonGreedy
from nolt.agent.requests import scores_are_predictions
from nolt.agent.selector import Selector
from nolt.core.protocols import Change, Choice, Observes, Proposes
from nolt.features.base import Features
from nolt.learners import Learner


class Agent:
    """The learner's optional methods are looked up once, here.

    This is the agent of the built-in learners, which keep the rules; see also ``GuardedAgent``.
    With ``per_cost`` the learner is taught reward per request, and if ``frozen`` it is taught nothing.
    """

    def __init__(
        self,
        features: Features,
        learner: Learner,
        selector: Selector,
        per_cost: bool = False,
        frozen: bool = False,
    ) -> None:
        self.features, self.learner, self.selector, self.per_cost = features, learner, selector, per_cost
        self.frozen = frozen
        self._learns: bool = getattr(learner, "learns", True)
        self._proposer = learner if isinstance(learner, Proposes) else None
        self._observer = learner if isinstance(learner, Observes) else None
        self._changed = selector.state.changed
        self.metrics: dict[str, float] = {}

    @property
    def exploration(self) -> EpsilonGreedy:
        return self.selector.exploration

    @property
    def predicts(self) -> bool:
        """Whether a choice's ``prediction`` is a predicted reward."""
        return self._learns and scores_are_predictions(self.learner)

    def choose(self, awaited: Collection[Choice]) -> Choice:
        selector = self.selector
        if selector.exploration.epsilon and (drawn := selector.explore()) is not None:
            return self.consider(*drawn, explored=True)
        if self._proposer is not None:
            return self.consider(*selector.accept(self._proposer.propose()))
        rows = self.features.candidates()
        scores = host_scores(self.learner, rows)  # the probe's one wait for the device
        node, side, place = selector.pick(self.features, scores, awaited)
        if not self._learns:
            return Choice(node, None, math.nan, False, side)
        if not isinstance(rows, torch.Tensor):
            return Choice(
                node, self.features.row(selector.number(node, side)), scores.item(place), False, side
            )
        return Choice(node, _own_copy(rows, place), scores.item(place), False, side)

    def consider(self, node: int, side: int = 0, explored: bool = False) -> Choice:
        """The choice of a given candidate, with what the learner expects of it."""
        if not self._learns:
            return Choice(node, None, math.nan, explored, side)
        row = self.features.row(self.selector.number(node, side))
        return Choice(node, row, self.score(row, node), explored, side)

    def score(self, row: Any, node: int) -> float:
        """The learner's score for one candidate's row."""
        return host_scores(self.learner, row.unsqueeze(0) if isinstance(row, torch.Tensor) else row).item()

    def refresh(self, node: int) -> None:
        """Follow a node into or out of the candidates."""
        self.features.refresh(node)

    def follow(self, change: Change, reward: float) -> None:
        """Keep up with the observed graph. A fixed rule follows every answer, chosen or not."""
        self.features.update(change)
        if self._observer is not None and not self._learns:
            self._observer.observe(change, reward, math.nan)
        while self._changed:
            self.features.refresh(self._changed.pop())

    def learn(self, choice: Choice, change: Change, reward: float, cost: int, done: bool = False) -> None:
        if self.frozen:
            return
        taught = reward / max(cost, 1) if self.per_cost else reward
        self.learner.update(choice.row, taught)
        if self._observer is not None:
            self._observer.observe(change, taught, choice.prediction)

    def conclude(self) -> None:
        """The trial has ended."""


def _own_copy(rows: torch.Tensor, place: int) -> torch.Tensor:
    """NumPy copies a short row in half of torch's time."""
    if rows.dtype is torch.float32 and rows.is_cpu and not rows.requires_grad and rows.dim() > 1:
        return torch.from_numpy(rows.numpy()[place].copy())
    return rows[place].clone()
