"""Answers with missing and false edges."""

import numpy as np

from nolt.core.answers import Answer, Oracle
from nolt.core.errors import check_number
from nolt.graphs import Graph
from nolt.oracles.disturb import absent_edges, chances, edited, listed, new_salt


class Noisy:
    """Hides some true edges and lists some false ones, the same from both ends and at every probe.

    Args:
        missing: the chance that a true edge is never listed.
        spurious: false edges for each true one. Their ends are drawn in proportion to degree.
    """

    def __init__(
        self,
        oracle: Oracle,
        graph: Graph,
        rng: np.random.Generator,
        missing: float = 0.1,
        spurious: float = 0.1,
    ) -> None:
        self.oracle, self.missing = oracle, check_number("oracle.missing", missing, 0, 1)
        self._salt = new_salt(rng)
        self._false = absent_edges(graph, check_number("oracle.spurious", spurious, 0, 10), rng)

    def probe(self, node: int) -> Answer:
        answer = self.oracle.probe(node)
        if answer.failed:
            return answer
        shown = chances(self._salt, node, listed(answer), True) >= self.missing
        return edited(answer, shown, self._false.neighbors(node))
