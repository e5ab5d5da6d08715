"""From scores, a proposal or a random draw to one open candidate."""

from collections.abc import Collection

import numpy as np

from nolt.agent.checks import checked_candidate
from nolt.agent.exploration import EpsilonGreedy
from nolt.agent.overlap import batch_weights
from nolt.core.protocols import Choice
from nolt.features.base import Features
from nolt.features.each_candidate import EachCandidate
from nolt.features.shortlist import Shortlist
from nolt.state import ObservedGraph


class Selector:
    """Candidates are ``(node, side)``. A learner that ranks nodes gets each node's first open list.

    Args:
        rng: breaks ties.
        horizon: the number of steps over which exploration decays.
        ranks_lists: the features or the procedure number lists, as ``state.lists`` does, and not nodes.
        overlaps: answers may overlap, as new nodes do, so a shortlist's nodes are weighed as a batch.
    """

    def __init__(
        self,
        state: ObservedGraph,
        exploration: EpsilonGreedy,
        rng: np.random.Generator,
        horizon: float,
        ranks_lists: bool = False,
        overlaps: bool = False,
    ) -> None:
        self.state, self.exploration, self.rng, self.horizon = state, exploration, rng, horizon
        self._overlaps = overlaps
        self.per_node = len(state.lists.sides) if ranks_lists and state.lists is not None else 1

    def number(self, node: int, side: int) -> int:
        """What the features call this candidate."""
        return node * self.per_node + side if self.per_node > 1 else node

    def explore(self) -> tuple[int, int] | None:
        """A random candidate, or ``None`` to let the learner choose."""
        node = self.exploration.choose(self.horizon)
        return None if node is None else (node, self.state.open_side(node))

    def pick(
        self, features: Features | EachCandidate, scores: np.ndarray, awaited: Collection[Choice]
    ) -> tuple[int, int, int]:
        """The best candidate, and the position of its row."""
        if awaited and self._overlaps and isinstance(features, Shortlist):
            weights = batch_weights(self.state, features.listed, [choice.node for choice in awaited])
            scores = np.minimum(scores, scores * weights)
        number, place = features.pick(scores, self.rng.random())
        if self.state.lists is None:
            return number, 0, place
        return *self.candidate(number), place

    def accept(self, number: object) -> tuple[int, int]:
        """The candidate that a learner proposed."""
        return self.candidate(checked_candidate(number, self.state, self.per_node))

    def candidate(self, number: int) -> tuple[int, int]:
        """The node and the side that the features call ``number``."""
        return divmod(number, self.per_node) if self.per_node > 1 else (number, self.state.open_side(number))
