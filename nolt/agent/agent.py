"""The agent: features describe the candidates, the learner scores them, and the selector picks one."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import torch

from nolt.agent.guard import Guard, check_pure, host_scores, is_pure, scores_of_copy
from nolt.agent.selector import EpsilonGreedy, Selector
from nolt.core.errors import warn_once
from nolt.core.parts import is_built_in
from nolt.core.protocols import Change, Choice, FeatureRows, Observes, Proposes
from nolt.core.tensors import to_device
from nolt.features.base import Features
from nolt.features.shortlist import AllCandidates, Shortlist
from nolt.learners import Learner
from nolt.learners.base import OPTIONAL_ARGUMENTS, checked_metrics, optional_arguments, scores_are_predictions

_CHECK_EVERY = 100


class Agent:
    """Chooses the next probe and teaches the learner. It serves every learner.

    Features save time by letting one row stand for all nodes that are alike. That is fair only while equal
    rows get equal scores. So once the guard finds otherwise, the learner gets a row for each candidate.

    Args:
        per_cost: teach the learner the reward per request.
        frozen: teach it nothing.

    Attributes:
        guard: ``None`` for a learner that declares itself ``pure``.
        check_every: the most steps between two tests of a user's claim to be ``pure``; 0 for no tests.
        arguments: for each of the learner's methods, the optional arguments that it takes.
        updates: whether ``learn`` calls ``update``. In lockstep it does not, as one call serves all trials.
        metrics: what the last ``update`` returned, until the trial's log takes it.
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
        self.check_every = _CHECK_EVERY if self.guard is None and not is_built_in(learner) else 0
        self.arguments = {method: optional_arguments(learner, method) for method in OPTIONAL_ARGUMENTS}
        self.metrics: dict[str, float] = {}
        self.learns: bool = getattr(learner, "learns", True)
        self._proposer = learner if isinstance(learner, Proposes) else None
        self._observer = learner if isinstance(learner, Observes) else None
        self._has_predict_reward = callable(getattr(learner, "predict_reward", None))
        self._scores_predict = scores_are_predictions(learner)
        self._rewarded, self._next_check = False, 0
        self._gives_graphs = getattr(features, "gives_graphs", False)
        self._all = AllCandidates(features, self.state, selector.per_node)
        self._keeps_candidates = not frozen and bool({"candidates", "chosen"} & set(self.arguments["update"]))
        # One row for each candidate: of the shortlist if there is one, and else of all.
        has_shortlist = self._gives_graphs or isinstance(features, Shortlist)
        self._per_candidate: Any = features if has_shortlist else self._all
        needs_each = bool(self.arguments["forward"]) or self._keeps_candidates
        # What is scored. One of the features' own rows may stand for many nodes.
        self._scored: Any = self._per_candidate if needs_each else features
        self._may_share_rows = not (self._gives_graphs or needs_each)  # No subgraph stands for many.

    @property
    def exploration(self) -> EpsilonGreedy:
        return self.selector.exploration

    @property
    def predicts(self) -> bool:
        """Whether a choice's ``prediction`` is a predicted reward."""
        return self.learns and (self._has_predict_reward or self._scores_predict)

    @property
    def knows_nodes(self) -> bool:
        """Whether the scores depend on this trial's node numbers or tensors, which no other trial has."""
        return bool(self.arguments["forward"]) or self.state.has_tensors

    def choose(self, awaited: Collection[Choice]) -> Choice:
        """The next probe: a random one, the learner's proposal, or the candidate with the best score."""
        selector = self.selector
        if (drawn := selector.explore()) is not None:
            return self.consider(*drawn, explored=True)
        if self._proposer is not None:
            return self.consider(*selector.accept(self._proposer.propose()))
        rows, scores = self._score_candidates()  # the probe's one wait for the device
        if self.guard is not None:
            self.guard.note_choice(scores)
        node, side, place = selector.pick(self._scored, scores, awaited)
        if not self.learns:
            return Choice(node, None, math.nan, False, side)
        row = _copy_of_row(rows, place) if isinstance(rows, torch.Tensor) else self._row(node, side)
        among = (rows.clone(), place) if self._keeps_candidates else None
        return Choice(node, row, self._prediction(row, node, scores.item(place)), False, side, among)

    def consider(self, node: int, side: int = 0, explored: bool = False) -> Choice:
        """The choice of a given candidate, with what the learner expects of it."""
        if not self.learns:
            return Choice(node, None, math.nan, explored, side)
        row = self._row(node, side)
        among = self._offered_with(self.selector.number(node, side)) if self._keeps_candidates else None
        return Choice(node, row, self._prediction(row, node), explored, side, among)

    def ranked(self) -> np.ndarray:
        """The numbers of the candidates on offer, the best scored first."""
        features = self._per_candidate
        scores = self._scores(
            features.candidates(), **self._node_argument("forward", features.listed // self.selector.per_node)
        )
        features.pick(scores, 0.0)  # A shortlist remembers the scores of what it has offered.
        return features.listed[np.argsort(-scores, kind="stable")]

    def _offered_with(self, number: int) -> tuple[FeatureRows, int]:
        """The candidates' rows and the place of ``number`` among them, if it was not chosen by score."""
        if self._per_candidate is self._all or self._proposer is not None:
            listed = self._all.relist()
        else:
            listed = self.ranked()
        if number not in listed:
            listed = np.append(listed, number)
        return self._all.rows(listed), int(np.flatnonzero(listed == number)[0])

    def score(self, row: FeatureRows, node: int) -> float:
        """The learner's score for one candidate's row."""
        return self._scores(_as_batch(row), **self._node_argument("forward", [node])).item()

    def refresh(self, node: int) -> None:
        """Tell the features that a node has become a candidate, or has ceased to be one."""
        self.features.refresh(node)

    def follow(self, change: Change, reward: float) -> None:
        """Update the features after an answer. A fixed rule also sees the answers that it did not choose."""
        self.features.update(change)
        if self._observer is not None and not self.learns:
            self._observer.observe(change, reward, math.nan)
        while self.state.changed:
            self.features.refresh(self.state.changed.pop())

    def learn(self, choice: Choice, change: Change, reward: float, cost: int, done: bool = False) -> None:
        """Teach the learner what its choice earned, with gradients on even if the caller has them off."""
        if self.frozen:
            return
        if not torch.is_grad_enabled():
            with torch.enable_grad():
                return self.learn(choice, change, reward, cost, done)
        target = reward / max(cost, 1) if self.per_cost else reward
        self._rewarded |= reward != 0
        if self.updates:
            update: Any = self.learner.update
            reported = update(choice.row, target, **self._update_arguments(choice, done))
            self.metrics = {} if reported is None else checked_metrics(reported, self.learner)
        if self._observer is not None:
            self._observer.observe(change, target, choice.prediction)

    def conclude(self) -> None:
        """Let the guard judge the trial, which has ended."""
        if self.guard is not None:
            self.guard.conclude(self.state.step, self._rewarded)

    def check_is_due(self) -> bool:
        """Whether to test a ``pure`` learner now. If so, the next test is scheduled."""
        if not self.check_every or self.state.step < self._next_check:
            return False
        self._next_check = self.state.step + min(self.state.step, self.check_every)
        return True

    def _score_candidates(self) -> tuple[FeatureRows, np.ndarray]:
        if self.guard is not None and self._may_share_rows:
            rows = self._scored.candidates()
            if (scores := self.guard.shared_scores(rows)) is not None:
                return rows, scores
            self._scored, self._may_share_rows = self._all, False
        rows = self._scored.candidates()
        nodes = self._scored.listed // self.selector.per_node if self.arguments["forward"] else ()
        named = self._node_argument("forward", nodes)
        if self.check_is_due():
            check_pure(self.learner, rows, **named)
        return rows, self._scores(rows, **named)

    def _scores(self, rows: FeatureRows, **named: Any) -> np.ndarray:
        if self.guard is None:
            return host_scores(self.learner, rows, **named)
        scores = self.guard.scores(rows, **named)
        if self.guard.drew and self._gives_graphs:
            warn_once(
                f"{self.guard.name} scores at random, but subgraphs are offered for a shortlist only, which "
                "leans toward good candidates. Do not compare it with a uniform draw."
            )
        return scores

    def _prediction(self, row: FeatureRows, node: int, score: float | None = None) -> float:
        """What is recorded as the expected reward: ``predict_reward``, else the score, else NaN."""
        if self._has_predict_reward:
            named = self._node_argument("predict_reward", [node])
            return scores_of_copy(self.learner, _as_batch(row), method="predict_reward", **named).item()
        if score is None and self._scores_are_worth_recording():
            score = self.score(row, node)
        return score if score is not None and self._scores_are_worth_recording() else math.nan

    def _scores_are_worth_recording(self) -> bool:
        """A random draw, or a value that looks ahead, predicts no reward unless the learner says so."""
        drew = self.guard is not None and self.guard.drew
        return self._scores_predict or not (drew or "next_rows" in self.arguments["update"])

    def _row(self, node: int, side: int) -> FeatureRows:
        return self.features.row(self.selector.number(node, side))

    def _node_argument(self, method: str, nodes: Sequence[int] | np.ndarray) -> dict[str, torch.Tensor]:
        return {"nodes": self._numbers(nodes)} if self.arguments[method] else {}

    def _update_arguments(self, choice: Choice, done: bool) -> dict[str, Any]:
        if not (named := self.arguments["update"]):
            return {}
        values: dict[str, Any] = {"node": choice.node, "done": done, "explored": choice.explored}
        values["candidates"], values["chosen"] = choice.among or (None, None)
        if "next_rows" in named or "next_nodes" in named:
            listed = self._all.relist()
            values["next_rows"] = self._all.rows(listed) if "next_rows" in named else None
            values["next_nodes"] = self._numbers(listed // self.selector.per_node)
        return {name: values[name] for name in named}

    def _numbers(self, nodes: Sequence[int] | np.ndarray) -> torch.Tensor:
        return to_device(np.array(nodes, np.int64), self.state.device)


def _as_batch(row: FeatureRows) -> FeatureRows:
    """A subgraph is a batch of one already."""
    return row.unsqueeze(0) if isinstance(row, torch.Tensor) else row


def _copy_of_row(rows: torch.Tensor, place: int) -> torch.Tensor:
    """NumPy copies a short row in half of torch's time."""
    if rows.dtype is torch.float32 and rows.is_cpu and not rows.requires_grad and rows.dim() > 1:
        return torch.from_numpy(rows.numpy()[place].copy())
    return rows[place].clone()
