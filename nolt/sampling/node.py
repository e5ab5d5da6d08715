"""Node sampling with induction."""

import math

import numpy as np

from nolt.core.errors import check_number
from nolt.graphs import Graph
from nolt.sampling.sample import Sample, edges_wanted


class NodeSampler:
    """Draws nodes uniformly until the graph that they induce holds ``fraction`` of the edges.

    Nodes that end up without an edge stay in the sample.
    """

    def __init__(self, fraction: float = 0.01) -> None:
        self.fraction = check_number("sampler.fraction", fraction, 0, 1, above=True)

    def __call__(self, graph: Graph, rng: np.random.Generator) -> Sample:
        order, wanted = rng.permutation(graph.num_nodes), edges_wanted(graph, self.fraction)
        rank = np.empty(graph.num_nodes, np.int32)
        rank[order] = np.arange(graph.num_nodes)
        count = math.ceil(1.2 * math.sqrt(self.fraction) * graph.num_nodes)
        while len(edges := _induced(graph, order[:count], rank)) < wanted and count < graph.num_nodes:
            count *= 2
        last = edges[wanted - 1, 0]
        return Sample(order[: last + 1], order[edges[edges[:, 0] <= last]])


def _induced(graph: Graph, nodes: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """The edges among ``nodes`` as ``(later, earlier)`` ranks, in the order in which they appear."""
    starts = graph.indptr[nodes]
    degrees = graph.indptr[nodes + 1] - starts
    later = np.repeat(np.arange(len(nodes), dtype=np.int32), degrees)
    earlier = rank[graph.indices[np.arange(len(later)) + (starts - np.cumsum(degrees) + degrees)[later]]]
    keep = earlier < later
    return np.stack([later[keep], earlier[keep]], axis=1)
