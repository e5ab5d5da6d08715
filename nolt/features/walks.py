"""node2vec's second-order random walks over the observed graph, and where they lead."""

import numpy as np

from nolt.core.kernels import kernel
from nolt.state import ObservedGraph
from nolt.state import columns as c

_TRIES = 16  # rejections before a step weighs every neighbour instead


def biased_walks(
    state: ObservedGraph, starts: np.ndarray, length: int, p: float, q: float, rng: np.random.Generator
) -> np.ndarray:
    """``int64[len(starts), length]`` nodes. Each start must have an edge.

    After a uniform first step, a walk that came from ``t`` weighs ``t`` by ``1 / p``, the neighbours
    of ``t`` by 1, and any other node by ``1 / q``.
    """
    return _walks(state.nodes, state.pool, starts, length, 1 / p, 1 / q, rng)


@kernel
def arrivals(nodes: np.ndarray, pool: np.ndarray, which: np.ndarray) -> np.ndarray:
    """``float32[len(which)]``: the first steps expected to land on each, of one walk from every node."""
    expected = np.zeros(len(which), np.float32)
    for i, v in enumerate(which):
        for w in pool[nodes[v, c.START] : nodes[v, c.START] + nodes[v, c.DEGREE]]:
            expected[i] += 1 / nodes[w, c.DEGREE]
    return expected


@kernel(inline="always")
def _weight(nodes: np.ndarray, pool: np.ndarray, last: int, to: int, back: float, away: float) -> float:
    if to == last:
        return back
    if away != 1:
        a, b = (last, to) if nodes[last, c.DEGREE] < nodes[to, c.DEGREE] else (to, last)
        for place in range(nodes[a, c.START], nodes[a, c.START] + nodes[a, c.DEGREE]):
            if pool[place] == b:
                return 1.0
    return away


@kernel
def _walks(
    nodes: np.ndarray,
    pool: np.ndarray,
    starts: np.ndarray,
    length: int,
    back: float,
    away: float,
    rng: np.random.Generator,
) -> np.ndarray:
    walks, top = np.empty((len(starts), length), np.int64), max(back, 1.0, away)
    for i in range(len(starts)):
        walks[i, 0] = starts[i]
        for j in range(1, length):
            first, degree = nodes[walks[i, j - 1], c.START], nodes[walks[i, j - 1], c.DEGREE]
            last, chosen = walks[i, j - 2], -1
            for _ in range(_TRIES):
                to = pool[first + int(rng.random() * degree)]
                if j == 1 or degree == 1 or rng.random() * top < _weight(nodes, pool, last, to, back, away):
                    chosen = to
                    break
            if chosen < 0:
                total = 0.0
                for place in range(first, first + degree):
                    weight = _weight(nodes, pool, last, pool[place], back, away)
                    total += weight
                    if rng.random() * total <= weight:
                        chosen = pool[place]
            walks[i, j] = chosen
    return walks
