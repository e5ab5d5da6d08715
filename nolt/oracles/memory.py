"""The oracle of a simulation."""

import numpy as np

from nolt.core.answers import Answer
from nolt.graphs import Graph


class GraphOracle:
    """Answers from a graph in memory. Its outside ids are the graph's node numbers.

    With ``targets``, ``bool[n]``, an answer also tells whether the probed node is one.
    """

    def __init__(self, graph: Graph, targets: np.ndarray | None = None) -> None:
        self.graph, self.targets = graph, targets

    def probe(self, node: int) -> Answer:
        indptr = self.graph.indptr
        neighbors = self.graph.indices[indptr.item(node) : indptr.item(node + 1)]
        return Answer(neighbors, label=None if self.targets is None else self.targets.item(node))
