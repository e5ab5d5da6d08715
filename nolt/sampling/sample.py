"""What a sampler returns."""

import math
from typing import Any, NamedTuple

import numpy as np

from nolt.core.errors import NoltError
from nolt.graphs import Graph


class Sample(NamedTuple):
    """``nodes`` is ``int[n]`` and ``edges`` is ``int[m, 2]``, both in the graph's node numbers.

    >>> Sample(nodes=np.array([3, 7]), edges=np.array([[3, 7]])).edges.shape
    (1, 2)
    """

    nodes: np.ndarray
    edges: np.ndarray


def edges_wanted(graph: Graph, fraction: float) -> int:
    return max(1, math.ceil(round(fraction * graph.num_edges, 6)))


def checked_sample(drawn: Any, graph: Graph) -> Sample:
    """What a sampler returned, as arrays."""
    try:
        nodes, edges = map(np.asarray, drawn)
        whole = nodes.dtype.kind in "iu" and nodes.ndim == 1
        pairs = not edges.size or not (edges % 1).any()
        if whole and pairs and 0 <= nodes.min() <= nodes.max() < graph.num_nodes:
            return Sample(nodes, edges.astype(np.int64).reshape(-1, 2))
    except (TypeError, ValueError):
        pass
    raise NoltError(
        f"A sampler must return (nodes, edges): at least one node number from 0 to {graph.num_nodes - 1}, "
        "and pairs of those numbers."
    )


def check_edges(sample: Sample, graph: Graph) -> None:
    """Each must be an edge of the graph, whichever way it points."""
    for a, b in sample.edges.tolist():
        around = graph.neighbors(a) if 0 <= a < graph.num_nodes else graph.indices[:0]
        place = around.searchsorted(b)
        if place == len(around) or around[place] != b:
            raise NoltError(
                f"The sampler returned the edge ({a}, {b}), which the graph does not have. Return only the "
                "graph's own edges, as pairs of node numbers."
            )
