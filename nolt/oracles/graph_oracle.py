"""The oracle of a simulation, which answers from a graph in memory."""

import numpy as np

from nolt.core.answers import Answer, Listing
from nolt.graphs import Graph


class GraphOracle:
    """Answers from a graph in memory. Its outside ids are the graph's node numbers.

    With ``targets``, ``bool[n]``, an answer also tells whether the probed node is one.
    """

    def __init__(self, graph: Graph, targets: np.ndarray | None = None) -> None:
        self.graph, self.targets = graph, targets
        self.listing = Listing(
            ("out", "in") if graph.directed else ("both",),
            has_text=graph.texts is not None,
            vector_width=0 if graph.vectors is None else graph.vectors.shape[1],
        )
        self._plain = self.listing == Listing()

    def probe(self, node: int) -> Answer:
        graph = self.graph
        start, end = graph.indptr.item(node), graph.indptr.item(node + 1)
        label = None if self.targets is None else self.targets.item(node)
        if self._plain:
            return Answer(graph.indices[start:end], label=label)
        answer = self.describe(graph.indices[start:end])
        answer.label = label
        answer.directions = None if graph.direction is None else graph.direction[start:end]
        return answer

    def describe(self, nodes: np.ndarray) -> Answer:
        """A listing of these nodes, with their text and vectors."""
        texts, vectors = (
            None if values is None else values[nodes] for values in (self.graph.texts, self.graph.vectors)
        )
        return Answer(nodes, texts=texts, vectors=vectors)
