"""The figures of the paper's data table, and the distributions behind them."""

import math

import numpy as np

from nolt.graphs.convert import to_igraph
from nolt.graphs.generators import seeded_igraph
from nolt.graphs.graph import Graph, component_of

_LEAST_TAIL = 50


def describe(graph: Graph, seed: int = 0) -> dict[str, float]:
    """The graph in figures; one that is undefined for this graph is NaN.

    Keys: ``nodes``, ``edges``, ``triangles``, ``modularity`` (Louvain), ``global_clustering`` (closed share
    of wedges), ``mean_clustering`` (nodes of degree below 2 count as 0), ``degree_exponent``,
    ``degree_xmin``, ``mean_degree``, ``max_degree`` and ``degree_spread`` (deviation over mean).
    """
    degrees, copy = graph.degrees, to_igraph(graph)
    local = np.array(copy.transitivity_local_undirected(mode="zero"))
    wedges = degrees * (degrees - 1) / 2
    closed = np.rint(local * wedges).sum()
    exponent, xmin = degree_exponent(degrees)
    return {
        "nodes": graph.num_nodes,
        "edges": graph.num_edges,
        "triangles": int(closed) // 3,
        "modularity": modularity(graph, seed),
        "global_clustering": float(closed / wedges.sum()) if wedges.any() else 0.0,
        "mean_clustering": float(local.mean()),
        "degree_exponent": exponent,
        "degree_xmin": xmin,
        "mean_degree": float(degrees.mean()),
        "max_degree": int(degrees.max()),
        "degree_spread": float(degrees.std() / degrees.mean()) if graph.num_edges else math.nan,
    }


def modularity(graph: Graph, seed: int = 0) -> float:
    """How clearly the graph divides into communities, from 0 to 1, by the Louvain method."""
    with seeded_igraph(seed):
        return float(to_igraph(graph).community_multilevel().modularity)


def degree_exponent(degrees: np.ndarray) -> tuple[float, float]:
    """The exponent of a discrete power law fitted to the tail of ``degrees``, and where that tail starts.

    After Clauset, Shalizi and Newman (2009): maximum likelihood for each start, then the start with the
    least Kolmogorov-Smirnov distance. A tail holds at least 50 nodes, unless the graph has fewer, and three
    different degrees. Without such a tail both are NaN.
    """
    from scipy.optimize import minimize_scalar
    from scipy.special import zeta

    values, counts = np.unique(degrees[degrees > 0], return_counts=True)
    best = (math.inf, math.nan, math.nan)
    for start in range(len(values) - 2):
        tail, size = values[start:], counts[start:].sum()
        if start and size < _LEAST_TAIL:
            break
        share = counts[start:] / size
        alpha = minimize_scalar(
            lambda a, mean_log, xmin: a * mean_log + math.log(zeta(a, xmin)),
            args=(share @ np.log(tail), tail[0]),
            bounds=(1.001, 30),
            method="bounded",
        ).x
        above = 1 - np.cumsum(share)
        law = zeta(alpha, np.stack([tail + 1, tail])) / zeta(alpha, tail[0])
        distance = np.abs(law - np.stack([above, above + share])).max()
        best = min(best, (distance, float(alpha), int(tail[0])))
    return best[1:]


def degree_distribution(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """Each degree that occurs, and how many nodes have it."""
    return np.unique(graph.degrees, return_counts=True)


def clustering_by_degree(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """Each degree from 2 up that occurs, and the mean local clustering of its nodes."""
    local = to_igraph(graph).transitivity_local_undirected(mode="zero")
    degrees, group, counts = np.unique(graph.degrees, return_inverse=True, return_counts=True)
    return degrees[degrees > 1], (np.bincount(group, local) / counts)[degrees > 1]


def component_sizes(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """Each component size that occurs, and how many components have it."""
    return np.unique(np.bincount(component_of(graph)), return_counts=True)
