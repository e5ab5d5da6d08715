"""The agent: features describe the candidates, the learner scores them, and the selector picks one."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import torch

from nolt.agent.checks import host_scores
from nolt.agent.exploration import EpsilonGreedy
from nolt.agent.guard import Guard, is_pure, scores_of_copy
from nolt.agent.requests import OFFERS, checked_metrics, named_by, scores_are_predictions
from nolt.agent.selector import Selector
from nolt.core.errors import warn_once
from nolt.core.protocols import Change, Choice, Observes, Proposes
from nolt.features.base import Features
from nolt.features.each_candidate import EachCandidate
from nolt.features.transfer import to_device
from nolt.learners import Learner


class Agent:
    """Serves every learner, and hands each of its methods the arguments that it names.

    Features save time by letting one row stand for all nodes that are alike. That is fair only while equal
    rows get equal scores. So once the guard finds otherwise, the learner gets a row for each candidate.

    Args:
        per_cost: teach the learner reward per request.
        frozen: teach it nothing.

    Attributes:
        guard: ``None`` for a learner that is ``pure``.
        named: for each of the learner's methods, the further arguments that it names.
        updates: false while trials step together, since one ``update`` then serves them all.
        metrics: what the last ``update`` reported, until someone takes it.
    """

    def __init__(
        self,
        features: Features,
        learner: Learner,
        selector: Selector,
        per_cost: bool = False,
        frozen: bool = False,
    ) -> None:
        self.features, self.learner, self.selector, self.state = features, learner, selector, selector.state
        self.per_cost, self.frozen, self.updates = per_cost, frozen, True
        self.guard = None if is_pure(learner) else Guard(learner, self.state.device)
        self.named = {method: named_by(learner, method) for method in OFFERS}
        self.metrics: dict[str, float] = {}
        self.learns: bool = getattr(learner, "learns", True)
        self._proposer = learner if isinstance(learner, Proposes) else None
        self._observer = learner if isinstance(learner, Observes) else None
        self._predicts_apart = callable(getattr(learner, "predict_reward", None))
        self._scores_predict = scores_are_predictions(learner)
        self._rewarded = False
        self._graphs = getattr(features, "gives_graphs", False)  # A subgraph never stands for several nodes.
        self._everyone = EachCandidate(features, self.state, selector.per_node)
        self._offered: Any = self._everyone if self.named["forward"] and not self._graphs else features

    @property
    def exploration(self) -> EpsilonGreedy:
        return self.selector.exploration

    @property
    def predicts(self) -> bool:
        """Whether a choice's ``prediction`` is a predicted reward."""
        return self.learns and (self._predicts_apart or self._scores_predict)

    def choose(self, awaited: Collection[Choice]) -> Choice:
        selector = self.selector
        if (drawn := selector.explore()) is not None:
            return self.consider(*drawn, explored=True)
        if self._proposer is not None:
            return self.consider(*selector.accept(self._proposer.propose()))
        rows, scores = self._score_candidates()  # the probe's one wait for the device
        if self.guard is not None:
            self.guard.note_choice(scores)
        node, side, place = selector.pick(self._offered, scores, awaited)
        if not self.learns:
            return Choice(node, None, math.nan, False, side)
        row = _copy_of_row(rows, place) if isinstance(rows, torch.Tensor) else self._row(node, side)
        return Choice(node, row, self._prediction(row, node, scores.item(place)), False, side)

    def consider(self, node: int, side: int = 0, explored: bool = False) -> Choice:
        """The choice of a given candidate, with what the learner expects of it."""
        if not self.learns:
            return Choice(node, None, math.nan, explored, side)
        row = self._row(node, side)
        return Choice(node, row, self._prediction(row, node), explored, side)

    def score(self, row: Any, node: int) -> float:
        """The learner's score for one candidate's row."""
        return self._scores(_as_batch(row), **self._named("forward", [node])).item()

    def refresh(self, node: int) -> None:
        """Follow a node into or out of the candidates."""
        self.features.refresh(node)

    def follow(self, change: Change, reward: float) -> None:
        """Keep up with the observed graph. A fixed rule follows every answer, chosen or not."""
        self.features.update(change)
        if self._observer is not None and not self.learns:
            self._observer.observe(change, reward, math.nan)
        while self.state.changed:
            self.features.refresh(self.state.changed.pop())

    def learn(self, choice: Choice, change: Change, reward: float, cost: int, done: bool = False) -> None:
        """The learner has gradients here, even where the caller has turned them off."""
        if self.frozen:
            return
        if not torch.is_grad_enabled():
            with torch.enable_grad():
                return self.learn(choice, change, reward, cost, done)
        taught = reward / max(cost, 1) if self.per_cost else reward
        self._rewarded |= reward != 0
        if self.updates:
            update: Any = self.learner.update
            reported = update(choice.row, taught, **self._for_update(choice.node, done))
            self.metrics = {} if reported is None else checked_metrics(reported, self.learner)
        if self._observer is not None:
            self._observer.observe(change, taught, choice.prediction)

    def conclude(self) -> None:
        """The trial has ended."""
        if self.guard is not None:
            self.guard.conclude(self.state.step, self._rewarded)

    def _score_candidates(self) -> tuple[Any, np.ndarray]:
        if self.guard is not None and self._offered is self.features and not self._graphs:
            rows = self.features.candidates()
            if (scores := self.guard.shared_scores(rows)) is not None:
                return rows, scores
            self._offered = self._everyone
        rows = self._offered.candidates()
        nodes = self._offered.listed // self.selector.per_node if self.named["forward"] else ()
        return rows, self._scores(rows, **self._named("forward", nodes))

    def _scores(self, rows: Any, **named: Any) -> np.ndarray:
        if self.guard is None:
            return host_scores(self.learner, rows, **named)
        scores = self.guard.scores(rows, **named)
        if self.guard.drew and self._graphs:
            warn_once(
                f"{self.guard.name} scores at random, but subgraphs are offered for a shortlist only, which "
                "leans toward good candidates. Do not compare it with a uniform draw."
            )
        return scores

    def _prediction(self, row: Any, node: int, score: float | None = None) -> float:
        """A random draw, or a value that looks ahead, predicts no reward unless the learner says so."""
        if self._predicts_apart:
            named = self._named("predict_reward", [node])
            return scores_of_copy(self.learner, _as_batch(row), method="predict_reward", **named).item()
        if score is None and self._keeps_scores():
            score = self.score(row, node)
        return score if score is not None and self._keeps_scores() else math.nan

    def _keeps_scores(self) -> bool:
        drew = self.guard is not None and self.guard.drew
        return self._scores_predict or not (drew or "next_rows" in self.named["update"])

    def _row(self, node: int, side: int) -> Any:
        return self.features.row(self.selector.number(node, side))

    def _named(self, method: str, nodes: Any) -> dict[str, Any]:
        return {"nodes": self._numbers(nodes)} if self.named[method] else {}

    def _for_update(self, node: int, done: bool) -> dict[str, Any]:
        if not (named := self.named["update"]):
            return {}
        offers: dict[str, Any] = {"node": node, "done": done}
        if "next_rows" in named or "next_nodes" in named:
            listed = self._everyone.relist()
            offers["next_rows"] = self._everyone.rows(listed) if "next_rows" in named else None
            offers["next_nodes"] = self._numbers(listed // self.selector.per_node)
        return {name: offers[name] for name in named}

    def _numbers(self, nodes: Any) -> torch.Tensor:
        return to_device(np.array(nodes, np.int64), self.state.device)


def _as_batch(row: Any) -> Any:
    """A subgraph is a batch of one already."""
    return row.unsqueeze(0) if isinstance(row, torch.Tensor) else row


def _copy_of_row(rows: torch.Tensor, place: int) -> torch.Tensor:
    """NumPy copies a short row in half of torch's time."""
    if rows.dtype is torch.float32 and rows.is_cpu and not rows.requires_grad and rows.dim() > 1:
        return torch.from_numpy(rows.numpy()[place].copy())
    return rows[place].clone()
