"""The first sample: the part of a graph that is known before the first probe.

A sampler is any callable ``(graph, rng) -> Sample``.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from nolt.core.errors import NoltError, check_int, check_number
from nolt.graphs import Graph
from nolt.graphs.labels import target_mask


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


class WalkSampler:
    """Walks until it has crossed ``fraction`` of the edges, and keeps the nodes visited and edges crossed.

    Each move is a jump to a uniform node with chance ``jump``, and always at a dead end.
    """

    def __init__(self, fraction: float = 0.01, jump: float = 0.15) -> None:
        self.fraction = check_number("sampler.fraction", fraction, 0, 1, above=True)
        # Without jumps a walk can be shut in a component, and with only jumps it crosses no edge.
        self.jump = check_number("sampler.jump", jump, 0.001, 0.999)

    def __call__(self, graph: Graph, rng: np.random.Generator) -> Sample:
        from nolt.sampling.kernels import walk

        return Sample(*walk(graph.indptr, graph.indices, edges_wanted(graph, self.fraction), self.jump, rng))


class SeedSampler:
    """``count`` uniform nodes of the largest component, without edges."""

    def __init__(self, count: int = 1) -> None:
        self.count = check_int("sampler.count", count, 1)

    def __call__(self, graph: Graph, rng: np.random.Generator) -> Sample:
        from nolt.sampling.kernels import largest_component

        members = largest_component(graph.indptr, graph.indices)
        if self.count > len(members):
            raise NoltError(
                f"sampler.count is {self.count}, but the largest component has {len(members)} nodes. "
                "Lower it."
            )
        return Sample(rng.choice(members, self.count, replace=False), np.empty((0, 2), np.int64))


class TargetSampler:
    """``count`` uniform nodes with ``label``, without edges. ``None`` is the reward's default label."""

    def __init__(self, count: int = 3, label: str | int | None = None) -> None:
        self.count, self.label = check_int("sampler.count", count, 1), label

    def __call__(self, graph: Graph, rng: np.random.Generator) -> Sample:
        targets = np.flatnonzero(target_mask(graph, self.label) & (np.diff(graph.indptr) > 0))
        if self.count > len(targets):
            raise NoltError(
                f"sampler.count is {self.count}, but only {len(targets)} targets have a neighbour. Lower it."
            )
        return Sample(rng.choice(targets, self.count, replace=False), np.empty((0, 2), np.int64))


class PoolSampler:
    """Every node and edge, in a random order. One node with ``label`` and one without are known."""

    #: So many of the sample's first nodes are probed before the trial, at no cost and for no reward.
    probed_first = 2

    def __init__(self, label: str | int | None = None) -> None:
        self.label = label

    def __call__(self, graph: Graph, rng: np.random.Generator) -> Sample:
        targets, order = target_mask(graph, self.label), rng.permutation(graph.num_nodes)
        if targets.all():
            raise NoltError("Every node is a target, so there is nothing to screen. Check sampler.label.")
        first = [rng.choice(np.flatnonzero(targets)), rng.choice(np.flatnonzero(~targets))]
        return Sample(np.append(first, order[~np.isin(order, first)]), graph.edges())
