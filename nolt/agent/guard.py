"""The precautions around a learner that does not declare itself ``pure``."""

import math
from typing import Any

import numpy as np
import torch

from nolt.agent.checks import host_scores
from nolt.agent.learner_checks import Generators, checksums
from nolt.core.errors import NoltError, warn_once

_CHECKED_ROWS = 8
_LONG = 100  # steps, after which a learner that warms up first should have learned too


def is_pure(learner: torch.nn.Module) -> bool:
    """Whether it or its own class sets ``pure``. A subclass or a hook may do what the claim rules out."""
    claims = vars(learner).get("pure", vars(type(learner)).get("pure"))
    return claims is True and not (learner._forward_hooks or learner._forward_pre_hooks)


def scores_of_copy(learner: torch.nn.Module, rows: Any, **options: Any) -> np.ndarray:
    """``host_scores`` of a copy of the rows, in evaluation mode. A module that is kept in it stays in it."""
    training = [vars(module) for module in learner.modules() if module.training]
    for fields in training:
        fields["training"] = False
    try:
        return host_scores(learner, rows.clone(), **options).copy()
    finally:
        for fields in training:
            fields["training"] = True


class Guard:
    """Scores through :func:`scores_of_copy`, and watches for what would bend a result.

    Attributes:
        drew: whether the learner has drawn a random number as it scored.
    """

    def __init__(self, learner: torch.nn.Module, device: torch.device) -> None:
        self.learner, self.name, self.drew = learner, type(learner).__name__, False
        self._generators = Generators(learner, device)
        #: The generators' states after the last scoring; ``None`` once they have moved between two.
        self._states: list[Any] | None = self._generators.states()
        self._first_weights = checksums(learner)
        self._choices = self._all_infinite = 0

    def scores(self, rows: Any, **options: Any) -> np.ndarray:
        """While nobody draws at all, one look at the generators for each call is enough to know it."""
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

        Now and then a few rows are scored apart, for the causes that no generator betrays.
        """
        apart = None
        if (self._choices + 1).bit_count() == 1:
            apart = self.scores(rows[:_CHECKED_ROWS].repeat(2, 1)).reshape(2, -1)
        scores = self.scores(rows)
        if self.drew or not (apart is None or _agree(apart, scores[:_CHECKED_ROWS])):
            return None
        return scores

    def note_choice(self, scores: np.ndarray) -> None:
        """These are the scores among which a candidate is chosen."""
        self._choices += 1
        if math.isinf(scores[0]) and np.isinf(scores).all():
            self._all_infinite += 1
            warn_once(f"All of {self.name}'s scores were infinite at some step, so it chose at random there.")

    def conclude(self, steps: int, rewarded: bool) -> None:
        """A trial of this many steps has ended, in which the learner was or was not taught any reward."""
        weights = zip(self._first_weights, checksums(self.learner), strict=False)
        if rewarded and steps >= _LONG and self._first_weights and all(a == b for a, b in weights):
            warn_once(
                f"{self.name}.update changed none of its parameters in a whole trial. Look for a missing "
                "optimiser.step(), or say that this is meant with freeze=true."
            )
        if self._all_infinite == self._choices > 1:
            raise NoltError(
                f"All of {self.name}'s scores were infinite at every step, so its choices were random. Look "
                "for an overflow, a division by zero or the logarithm of zero in forward."
            )


def _agree(apart: np.ndarray, together: np.ndarray) -> bool:
    """Up to the rounding of a matrix product, which depends on where a row lies."""
    scale = np.abs(together[np.isfinite(together)]).max(initial=0)
    return np.allclose(apart, together, rtol=1e-4, atol=1e-5 * max(scale, 1), equal_nan=True)
