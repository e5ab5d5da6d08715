"""What a reader found in a file."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from nolt.graphs.edge_values import EdgeValues
from nolt.graphs.graph import Graph


@dataclass
class Parsed:
    """Edges as written, loops and repeats included.

    Attributes:
        source, target: ``[m]`` node numbers.
        ids: ``[n]``, each node's id in the file.
        labels: ``[n]`` text, if the file has labels.
        texts, vectors: ``[n]`` and ``[n, d]``, likewise.
        both_ways: whether the file says that its edges have no direction; for all, or ``bool[m]``.
        notes: how the file was understood, for the line that the run prints.
        dropped: how many of each kind of row were left out, by the kind's name in the singular.
    """

    source: np.ndarray
    target: np.ndarray
    ids: np.ndarray
    labels: np.ndarray | None = None
    texts: np.ndarray | None = None
    vectors: np.ndarray | None = None
    both_ways: bool | np.ndarray = False
    notes: list[str] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)
    edge_values: EdgeValues | None = None

    def count_both_ways(self) -> int:
        return int(np.count_nonzero(self.both_ways & (self.source != self.target)))

    def to_graph(self, name: str, directed: bool) -> Graph:
        source, target = self.source, self.target
        if directed:
            back = np.broadcast_to(self.both_ways, len(source))
            source, target = np.append(source, target[back]), np.append(target, source[back])
        graph = Graph.from_edges(source, target, len(self.ids), ids=self.ids, name=name, directed=directed)
        return replace(
            graph, labels=self.labels, texts=self.texts, vectors=self.vectors, edge_values=self.edge_values
        )
