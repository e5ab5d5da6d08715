"""The agent for a learner from outside nolt. It assumes nothing, and hands over what the learner names."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import torch

from nolt.agent.agent import Agent
from nolt.agent.checks import host_scores
from nolt.agent.habits import Draws, checksums, evaluating
from nolt.agent.requests import checked_metrics, named_by, scores_are_predictions
from nolt.agent.selector import Selector
from nolt.core.errors import NoltError, warn_once
from nolt.core.protocols import Change, Choice
from nolt.features.base import Features
from nolt.features.each_candidate import EachCandidate
from nolt.features.transfer import to_device
from nolt.learners import Learner

_CHECKED_ROWS = 8
_LONG = 100  # steps, after which a learner that warms up first should have learned too


class GuardedAgent(Agent):
    """The learner scores copies of the rows, in evaluation mode, and learns with gradients on.

    Features save time by letting one row stand for all nodes that are alike. That is fair only while equal
    rows get equal scores. So from the moment that a learner draws a random number as it scores, or scores a
    row otherwise among other rows, it gets a row for each candidate.

    Attributes:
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
        super().__init__(features, learner, selector, per_cost, frozen)
        self.state, self.name = selector.state, type(learner).__name__
        self.named = {method: named_by(learner, method) for method in ("forward", "predict_reward", "update")}
        self._draws, self._drew = Draws(learner, self.state.device), False
        self._has_predict = callable(getattr(learner, "predict_reward", None))
        # A random draw, or a value that looks ahead, is no prediction of the reward.
        self._score_predicts = "next_rows" not in self.named["update"]
        self._scored = self._all_infinite = 0
        self._first_weights, self._earned = checksums(learner), False
        self._says_it_predicts = scores_are_predictions(learner)
        self._everyone = EachCandidate(features, self.state, selector.per_node)
        self._graphs = getattr(features, "gives_graphs", False)  # A subgraph never stands for several nodes.
        self._each = self._graphs or bool(self.named["forward"])

    @property
    def predicts(self) -> bool:
        return self._learns and (self._has_predict or self._says_it_predicts)

    @property
    def _offered(self) -> Any:
        return self._everyone if self._each and not self._graphs else self.features

    def choose(self, awaited: Collection[Choice]) -> Choice:
        selector = self.selector
        if selector.exploration.epsilon and (drawn := selector.explore()) is not None:
            return self.consider(*drawn, explored=True)
        if self._proposer is not None:
            return self.consider(*selector.accept(self._proposer.propose()))
        rows, scores = self._score_candidates()
        self._note_infinite(scores)
        node, side, place = selector.pick(self._offered, scores, awaited)
        if not self._learns:
            return Choice(node, None, math.nan, False, side)
        row = rows[place].clone() if isinstance(rows, torch.Tensor) else self._row(node, side)
        return Choice(node, row, self._prediction(row, node, scores.item(place)), False, side)

    def consider(self, node: int, side: int = 0, explored: bool = False) -> Choice:
        if not self._learns:
            return Choice(node, None, math.nan, explored, side)
        row = self._row(node, side)
        return Choice(node, row, self._prediction(row, node), explored, side)

    def score(self, row: Any, node: int) -> float:
        return self._watched(
            row.unsqueeze(0) if isinstance(row, torch.Tensor) else row, np.array([node])
        ).item()

    def learn(self, choice: Choice, change: Change, reward: float, cost: int, done: bool = False) -> None:
        if self.frozen:
            return
        taught, named = reward / max(cost, 1) if self.per_cost else reward, self.named["update"]
        self._earned |= reward != 0
        offers: dict[str, Any] = {"node": choice.node, "done": done}
        if "next_rows" in named or "next_nodes" in named:
            listed = self._everyone.relist()
            offers["next_rows"] = self._everyone.rows(listed) if "next_rows" in named else None
            offers["next_nodes"] = self._nodes(listed // self.selector.per_node)
        with torch.enable_grad():
            update: Any = self.learner.update
            self.metrics = checked_metrics(
                update(choice.row, taught, **{k: offers[k] for k in named}), self.learner
            )
            if self._observer is not None:
                self._observer.observe(change, taught, choice.prediction)

    def conclude(self) -> None:
        weights = zip(self._first_weights, checksums(self.learner), strict=False)
        if (
            self._earned
            and self._first_weights
            and self.state.step >= _LONG
            and all(a == b for a, b in weights)
        ):
            warn_once(
                f"{self.name}.update changed none of its parameters in a whole trial. Look for a missing "
                "optimiser.step(), or say that this is meant with freeze=true."
            )
        if self._all_infinite == self._scored > 1:
            raise NoltError(
                f"All of {self.name}'s scores were infinite at every step, so its choices were random. Look "
                "for an overflow, a division by zero or the logarithm of zero in forward."
            )

    def _score_candidates(self) -> tuple[Any, np.ndarray]:
        self._scored += 1
        if not self._each:
            rows = self.features.candidates()
            # Now and then a few rows are scored apart, for the causes that no generator betrays.
            some = rows[:_CHECKED_ROWS] if self._scored.bit_count() == 1 else None
            apart = None if some is None else self._watched(torch.cat([some, some]))
            if not self._each:
                scores = self._watched(rows)
                if not self._each and (apart is None or _agree(apart.reshape(2, -1), scores[:_CHECKED_ROWS])):
                    return rows, scores
            self._each = True
        rows = self._offered.candidates()
        nodes = self._offered.listed // self.selector.per_node if self.named["forward"] else None
        return rows, self._watched(rows, nodes)

    def _watched(self, rows: Any, nodes: np.ndarray | None = None) -> np.ndarray:
        """The scores, with an eye on the generators until the learner has drawn from one."""
        if self._drew:
            return self._call("forward", rows, nodes)
        scores, self._drew = self._draws.during(lambda: self._call("forward", rows, nodes))
        if self._drew:
            self._each, self._score_predicts = True, False
            if self._graphs:
                warn_once(
                    f"{self.name} scores at random, but subgraphs are offered for a shortlist only, which "
                    "leans toward good candidates. Do not compare it with a uniform draw."
                )
        return scores

    def _prediction(self, row: Any, node: int, score: float | None = None) -> float:
        rows, nodes = row.unsqueeze(0) if isinstance(row, torch.Tensor) else row, np.array([node])
        if self._has_predict:
            return self._call("predict_reward", rows, nodes).item()
        if score is None and (self._score_predicts or self.predicts):
            score = self.score(row, node)
        return score if score is not None and (self._score_predicts or self.predicts) else math.nan

    def _call(self, method: str, rows: Any, nodes: np.ndarray | None = None) -> np.ndarray:
        named = {"nodes": self._nodes(nodes)} if nodes is not None and self.named[method] else {}
        with evaluating(self.learner):
            return host_scores(self.learner, rows.clone(), method=method, **named).copy()

    def _row(self, node: int, side: int) -> Any:
        return self.features.row(self.selector.number(node, side))

    def _nodes(self, nodes: np.ndarray) -> torch.Tensor:
        return to_device(nodes.astype(np.int64), self.state.device)

    def _note_infinite(self, scores: np.ndarray) -> None:
        if math.isinf(scores[0]) and np.isinf(scores).all():
            self._all_infinite += 1
            warn_once(f"All of {self.name}'s scores were infinite at some step, so it chose at random there.")


def _agree(apart: np.ndarray, together: np.ndarray) -> bool:
    """Up to the rounding of a matrix product, which depends on where a row lies."""
    scale = np.abs(together[np.isfinite(together)]).max(initial=0)
    return np.allclose(apart, together, rtol=1e-4, atol=1e-5 * max(scale, 1), equal_nan=True)
