"""An adversary that keeps the best neighbours out of its answers."""

import numpy as np

from nolt.core.answers import Answer, Oracle
from nolt.core.errors import check_number
from nolt.graphs import Graph
from nolt.oracles.disturb import chance, chances, edited, listed, new_salt


class Hiding:
    """Leaves out of each answer the neighbours with the highest true degree, which would reveal the most.

    A node hides the same neighbours at every probe. The edge may still be listed from its other end.

    Args:
        share: the part of each answer that is left out. The count is rounded up or down at random, so that
            short lists lose this share too on average.
    """

    def __init__(self, oracle: Oracle, graph: Graph, rng: np.random.Generator, share: float = 0.2) -> None:
        self.oracle, self.share = oracle, check_number("oracle.share", share, 0, 1)
        self._salt, self._degrees = new_salt(rng), graph.degrees

    def probe(self, node: int) -> Answer:
        answer = self.oracle.probe(node)
        if answer.failed:
            return answer
        neighbors = listed(answer)
        hidden = int(self.share * len(neighbors) + chance(self._salt, node, node))
        worth = self._degrees[neighbors] + chances(self._salt, node, neighbors, False)  # Chance breaks ties.
        return edited(answer, np.sort(np.argsort(-worth)[hidden:]))
