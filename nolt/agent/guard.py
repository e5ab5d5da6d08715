"""Calling a learner's ``forward``, and the precautions around one that does not declare itself ``pure``."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import torch

from nolt.agent.learner_checks import RandomGenerators, checksums, seeded_attributes
from nolt.core.errors import NoltError, warn_once
from nolt.core.global_state import seeded
from nolt.core.protocols import FeatureRows

_SCORE_TYPES = (torch.float32, torch.float64)
_gradients_are_on, _set_gradients = torch.is_grad_enabled, torch._C._set_grad_enabled

_CHECKED_ROWS = 8
_SHOULD_HAVE_LEARNED = 100  # steps, after which a learner that warms up first should have learned too


def host_scores(
    learner: torch.nn.Module,
    rows: FeatureRows,
    method: str = "forward",
    count: int | None = None,
    **named: Any,
) -> np.ndarray:
    """The learner's ``[n]`` scores for ``[n, d]`` rows or a batch of ``n`` subgraphs, on the host.

    Rows of another shape come with their ``count``. The shape of the scores is checked here, since the
    kernels that read them check no bounds.
    """
    # ``with torch.no_grad()`` and ``Module.__call__`` would each add a tenth to a fixed rule's step.
    gradients, hooked = _gradients_are_on(), learner._forward_hooks or learner._forward_pre_hooks
    _set_gradients(False)
    try:
        scores = (learner if hooked and method == "forward" else getattr(learner, method))(rows, **named)
    finally:
        _set_gradients(gradients)
    if count is None:
        count = rows.shape[0] if isinstance(rows, torch.Tensor) else rows.num_graphs
    if not isinstance(scores, torch.Tensor) or scores.numel() != count:
        got = f"shape {list(scores.shape)}" if isinstance(scores, torch.Tensor) else type(scores).__name__
        given = f"rows of shape {list(rows.shape)}" if isinstance(rows, torch.Tensor) else f"{count} graphs"
        raise NoltError(
            f"{type(learner).__name__}.{method} returned {got} for {given}. "
            f"It must return a tensor with one score for each row, of shape [{count}]."
        )
    if scores.dtype not in _SCORE_TYPES:
        scores = scores.float()
    return scores.numpy(force=scores.requires_grad or not scores.is_cpu).ravel()


def is_pure(learner: torch.nn.Module) -> bool:
    """Whether it or its own class sets ``pure``. A subclass or a hook may do what the claim rules out."""
    claims = vars(learner).get("pure", vars(type(learner)).get("pure"))
    return claims is True and not (learner._forward_hooks or learner._forward_pre_hooks)


def scores_of_copy(learner: torch.nn.Module, rows: FeatureRows, **options: Any) -> np.ndarray:
    """``evaluated_scores`` of a copy, which the learner may change."""
    return evaluated_scores(learner, rows.clone(), **options)


def evaluated_scores(learner: torch.nn.Module, rows: FeatureRows, **options: Any) -> np.ndarray:
    """``host_scores`` in evaluation mode. A module that the learner keeps in that mode stays in it."""
    training = [vars(module) for module in learner.modules() if module.training]
    for fields in training:
        fields["training"] = False
    try:
        return host_scores(learner, rows, **options).copy()
    finally:
        for fields in training:
            fields["training"] = True


def values_of(rows: FeatureRows) -> torch.Tensor:
    """The rows themselves, or those of the subgraphs' nodes."""
    return rows if isinstance(rows, torch.Tensor) else rows.x


def check_pure(learner: torch.nn.Module, rows: FeatureRows, **named: Any) -> None:
    """Raise unless the learner scores these rows or subgraphs as one that is ``pure`` must."""
    are_rows, given = isinstance(rows, torch.Tensor), rows.clone()
    before, after = values_of(rows), values_of(given)
    generators = RandomGenerators(learner, before.device)
    states = generators.states()
    scores = host_scores(learner, given, **named).copy()
    if generators.states() != states:
        fault = "draws random numbers"
    elif not torch.equal(before, after):
        fault = "changes its rows"
    elif not _agree(scores_of_copy(learner, rows, **named), scores):
        fault = "scores otherwise in evaluation mode, or when it is called again"
    elif are_rows and not named and not _agree(_scores_apart(partial(scores_of_copy, learner), rows), scores):
        fault = "scores a row otherwise among other rows"
    else:
        return
    raise NoltError(f"{type(learner).__name__} sets pure = True, but its forward {fault}. Remove that line.")


def seeded_scores(learner: torch.nn.Module, rows: FeatureRows, seed: int, **options: Any) -> np.ndarray:
    """The scores with all generators seeded with ``seed``. Their states are restored afterwards."""
    with seeded(seed), seeded_attributes(learner, seed):
        return evaluated_scores(learner, rows, **options)


class Guard:
    """Has the learner score a copy of the rows in evaluation mode, and detects faults that spoil a result.

    Attributes:
        drew: whether the learner has drawn a random number while scoring.
    """

    def __init__(self, learner: torch.nn.Module, device: torch.device) -> None:
        self.learner, self.name, self.drew = learner, type(learner).__name__, False
        self._generators = RandomGenerators(learner, device)
        #: The generators' states after the last scoring; ``None`` once they have moved between two.
        self._states: list[Any] | None = self._generators.states()
        self._first_weights = checksums(learner)
        self._choices = self._all_infinite = 0

    def scores(self, rows: FeatureRows, **options: Any) -> np.ndarray:
        """The scores. Also sets ``drew``, by comparing the generators' states before and after.

        Until anything draws at all, the states after the last call serve as those before this one.
        """
        if self.drew:
            return scores_of_copy(self.learner, rows, **options)
        if self._states is not None:
            scores = scores_of_copy(self.learner, rows, **options)
            if self._generators.states() == self._states:
                return scores
            self._states = None
        before = self._generators.states()
        scores = scores_of_copy(self.learner, rows, **options)
        self.drew = self._generators.states() != before
        return scores

    def shared_scores(self, rows: torch.Tensor) -> np.ndarray | None:
        """The scores of rows that may each stand for many nodes; ``None`` if equal rows may score unequally.

        Now and then a few rows are also scored alone, to detect a score that depends on the other rows.
        """
        apart = _scores_apart(self.scores, rows) if (self._choices + 1).bit_count() == 1 else None
        scores = self.scores(rows)
        if self.drew or not (apart is None or _agree(apart, scores)):
            return None
        return scores

    def note_choice(self, scores: np.ndarray) -> None:
        """Count a choice among these scores, and warn if all are infinite."""
        self._choices += 1
        if math.isinf(scores[0]) and np.isinf(scores).all():
            self._all_infinite += 1
            warn_once(f"All of {self.name}'s scores were infinite at some step, so it chose at random there.")

    def conclude(self, steps: int, rewarded: bool) -> None:
        """After a trial, warn if no parameter changed, and fail if all scores were always infinite."""
        weights = zip(self._first_weights, checksums(self.learner), strict=False)
        if (
            rewarded
            and steps >= _SHOULD_HAVE_LEARNED
            and self._first_weights
            and all(a == b for a, b in weights)
        ):
            warn_once(
                f"{self.name}.update changed none of its parameters in a whole trial. Look for a missing "
                "optimiser.step(), or say that this is meant with freeze=true."
            )
        if self._choices > 1 and self._all_infinite == self._choices:
            raise NoltError(
                f"All of {self.name}'s scores were infinite at every step, so its choices were random. Look "
                "for an overflow, a division by zero or the logarithm of zero in forward."
            )


def _scores_apart(score: Callable[[torch.Tensor], np.ndarray], rows: torch.Tensor) -> np.ndarray:
    """``[2, few]``: the scores of the first few rows, each given twice and without the others."""
    return score(torch.cat([rows[:_CHECKED_ROWS]] * 2)).reshape(2, -1)


def _agree(apart: np.ndarray, together: np.ndarray) -> bool:
    """Up to the rounding of a matrix product, which depends on where a row lies."""
    together = together[: apart.shape[-1]]
    scale = np.abs(together[np.isfinite(together)]).max(initial=0)
    return np.allclose(apart, together, rtol=1e-4, atol=1e-5 * max(scale, 1), equal_nan=True)
