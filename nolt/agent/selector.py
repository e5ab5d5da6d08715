"""How one candidate is selected: at random (epsilon-greedy), by its score, or as the learner proposes."""

import math
from collections.abc import Collection

import numpy as np

from nolt.core.errors import NoltError, check_flag, check_number
from nolt.core.kernels import kernel
from nolt.core.protocols import Choice
from nolt.features.base import Features
from nolt.features.shortlist import AllCandidates, Shortlist
from nolt.state import ObservedGraph
from nolt.state import columns as c

_OVERLAP = 0.1  # the share that a candidate loses to one awaited node with the same single neighbour
_WELL_KNOWN = 64  # the observed degree from which a prediction is trusted in full


class EpsilonGreedy:
    """Probes at random with the chance ``epsilon`` or, with ``decay``, ``epsilon * exp(-step / horizon)``.

    With ``sample_first`` the draw is among the first sample's unprobed nodes while there are any.
    """

    def __init__(
        self,
        state: ObservedGraph,
        rng: np.random.Generator,
        horizon: float,
        epsilon: float,
        decay: bool = True,
        sample_first: bool = True,
    ) -> None:
        self.state, self.rng, self.decay = state, rng, check_flag("exploration.decay", decay)
        self.horizon = horizon
        self.epsilon = check_number("exploration.epsilon", epsilon, 0, 1)
        self._sample = np.arange(state.sample_size)
        self._left = state.sample_size if check_flag("exploration.sample_first", sample_first) else 0

    def rate(self) -> float:
        return self.epsilon * math.exp(-self.state.step / self.horizon) if self.decay else self.epsilon

    def choose(self) -> int | None:
        """A random candidate, or ``None`` to let the learner choose."""
        if not self.epsilon or self.rng.random() >= self.rate():
            return None
        while self._left:
            place = int(self.rng.random() * self._left)
            node = self._sample.item(place)
            if self.state.is_open(node):
                return node
            self._left -= 1
            self._sample[place] = self._sample[self._left]
        return self.state.frontier.item(int(self.rng.random() * self.state.num_open))


class Selector:
    """Turns scores, a proposal or a random draw into one candidate, which is a pair ``(node, side)``.

    Features and learners refer to a candidate by one *number*: that of its node or, with ``ranks_lists``, of
    its list. A learner that ranks nodes gets each node's first open list.

    Args:
        rng: breaks ties.
        ranks_lists: the features or the learner number lists, as ``state.lists`` does, and not nodes.
        overlaps: answers may reveal the same nodes, so a shortlist's scores allow for those in flight.

    Attributes:
        per_node: how many numbers each node has.
    """

    def __init__(
        self,
        state: ObservedGraph,
        exploration: EpsilonGreedy,
        rng: np.random.Generator,
        ranks_lists: bool = False,
        overlaps: bool = False,
    ) -> None:
        self.state, self.exploration, self.rng = state, exploration, rng
        self._overlaps = overlaps
        self.per_node = len(state.lists.sides) if ranks_lists and state.lists is not None else 1

    def number(self, node: int, side: int) -> int:
        """The number of this candidate."""
        return node * self.per_node + side if self.per_node > 1 else node

    def explore(self) -> tuple[int, int] | None:
        """A random candidate, or ``None`` to let the learner choose."""
        node = self.exploration.choose()
        return None if node is None else (node, self.state.open_side(node))

    def pick(
        self, features: Features | AllCandidates, scores: np.ndarray, awaited: Collection[Choice]
    ) -> tuple[int, int, int]:
        """The node and the side of the best candidate, and the position of its row."""
        if awaited and self._overlaps and isinstance(features, Shortlist):
            weights = overlap_weights(self.state, features.listed, [choice.node for choice in awaited])
            scores = np.minimum(scores, scores * weights)
        number, place = features.pick(scores, self.rng.random())
        if self.state.lists is None:
            return number, 0, place
        return *self.candidate(number), place

    def accept(self, number: object) -> tuple[int, int]:
        """The candidate that a learner proposed. It is checked, since the kernels check no bounds."""
        state = self.state
        if isinstance(number, int | np.integer) and 0 <= number < state.size * self.per_node:
            node, side = divmod(int(number), self.per_node)
            if state.is_open(node, side if self.per_node > 1 else None):
                return self.candidate(int(number))
        raise NoltError(
            f"The learner proposed {number!r:.80}, which cannot be probed. "
            "propose() must return one of the node numbers in state.frontier[: state.num_open]."
        )

    def candidate(self, number: int) -> tuple[int, int]:
        """The node and the side of the candidate with this number."""
        return divmod(number, self.per_node) if self.per_node > 1 else (number, self.state.open_side(number))


def overlap_weights(state: ObservedGraph, candidates: np.ndarray, awaited: list[int]) -> np.ndarray:
    """How much each candidate's expected new nodes are worth beside the requests in flight, at most 1.

    Nodes that share neighbours tend to reveal the same nodes. And the predictions for barely seen nodes
    all err in the same way, which no answer corrects within a batch, so well-connected ones are favoured.
    """
    around = [state.neighbors(node) for node in awaited]
    shares = np.concatenate([np.full(len(neighbors), 1 / max(len(neighbors), 1)) for neighbors in around])
    parents, places = np.unique(np.concatenate(around), return_inverse=True)
    shared = _mean_load(state.nodes, state.pool, candidates, parents, np.bincount(places, shares))
    degree = np.clip(state.nodes[candidates, c.DEGREE], 1, _WELL_KNOWN)
    return ((degree / _WELL_KNOWN) ** 0.25 / (1 + _OVERLAP * shared)).astype(np.float32)


@kernel
def _mean_load(
    nodes: np.ndarray, pool: np.ndarray, candidates: np.ndarray, parents: np.ndarray, load: np.ndarray
) -> np.ndarray:
    """The mean ``load`` of each candidate's newest neighbours. Only the sorted ``parents`` have any."""
    means = np.zeros(len(candidates))
    for i, node in enumerate(candidates):
        end, count = nodes[node, c.START] + nodes[node, c.DEGREE], min(nodes[node, c.DEGREE], _WELL_KNOWN)
        for neighbor in pool[end - count : end]:
            place = np.searchsorted(parents, neighbor)
            if place < len(parents) and parents[place] == neighbor:
                means[i] += load[place] / count
    return means
