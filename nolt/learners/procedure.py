"""The base of the learners that name their next node themselves, instead of scoring rows."""

from collections.abc import Callable

import numpy as np
import torch

from nolt.features.groups import RowGroups
from nolt.learners.base import Learner
from nolt.state import Change, ObservedGraph


class NoFeatures:
    """The features of a learner that proposes its own nodes. They keep nothing, and so cost nothing."""

    names: tuple[str, ...] = ()

    def candidates(self) -> torch.Tensor:
        return torch.zeros((0, 0))

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        raise NotImplementedError("A learner without features must have propose().")

    def row(self, node: int) -> torch.Tensor:
        return torch.zeros(0)

    def update(self, change: Change) -> None:
        pass

    def refresh(self, node: int) -> None:
        pass


class Procedure(Learner):
    """Names its next node in ``propose`` and follows the answers in ``observe``, all on the host."""

    default_features = NoFeatures  # type: ignore[assignment]
    default_epsilon = 0.0
    default_decay = False
    learns = False

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        """A procedure prefers no row to another."""
        return features.new_zeros(features.shape[0])


class Ranking:
    """A procedure's candidates, grouped by the few numbers that it ranks them on.

    A learner is not told when a node is held, given back or fails, so ``pick`` looks for such moves.
    """

    def __init__(self, state: ObservedGraph, width: int, rng: np.random.Generator) -> None:
        self.state, self.rng, self.groups = state, rng, RowGroups(state, width)
        self._awaited = -1

    def place(self, answered: int, nodes: np.ndarray, rows: np.ndarray) -> None:
        """File the ``nodes`` whose ``rows`` were changed by the answer for node ``answered``."""
        self.groups.place(nodes, rows)
        if answered == self._awaited:
            self._awaited = -1

    def pick(
        self,
        describe: Callable[[np.ndarray], np.ndarray],
        score: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ) -> int:
        """A uniform draw among the best open nodes.

        ``describe`` gives the rows of some nodes; ``score`` is given distinct rows and their node counts.
        """
        groups, state = self.groups, self.state
        if self._awaited >= 0:
            nodes = np.array([self._awaited], np.int32)
            groups.place(nodes, describe(nodes))
        stale = groups.sizes.sum() != state.num_open
        while True:
            if stale:
                nodes = np.arange(state.size, dtype=np.int32)
                groups.place(nodes, describe(nodes))
            count = len(groups)
            node, _ = groups.pick(score(groups.rows[:count], groups.sizes[:count]), self.rng.random())
            if state.is_open(node):
                self._awaited = node
                return node
            stale = True
