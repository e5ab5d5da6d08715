"""A graph that changes during the crawl."""

import numpy as np

from nolt.core.answers import Answer, Oracle
from nolt.core.errors import check_number
from nolt.graphs import Graph
from nolt.oracles.disturb import absent_edges, chances, edited, listed, new_salt


class Drifting:
    """Old edges vanish and about as many new ones appear, between the same nodes.

    Time is the number of probes that have reached this wrapper. The ends of new edges are drawn in
    proportion to degree, so degrees last while communities fade.

    Args:
        rate: the chance, at each probe, that an original edge vanishes.
    """

    def __init__(self, oracle: Oracle, graph: Graph, rng: np.random.Generator, rate: float = 0.0001) -> None:
        self.oracle, self.rate = oracle, check_number("oracle.rate", rate, 0, 1)
        self._salt, self._time = new_salt(rng), 0
        self._future = absent_edges(graph, 1.0, rng)

    def probe(self, node: int) -> Answer:
        changed = 1 - (1 - self.rate) ** self._time
        self._time += 1
        answer = self.oracle.probe(node)
        if answer.failed:
            return answer
        future = self._future.neighbors(node)
        lasting = chances(self._salt, node, listed(answer), True) >= changed
        return edited(answer, lasting, future[chances(self._salt, node, future, True) < changed])
