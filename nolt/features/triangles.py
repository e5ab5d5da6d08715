"""Triangle counts of the observed graph, kept current probe by probe."""

import numpy as np

from nolt.core.arrays import EMPTY, ensure_table, find, grown, new_table
from nolt.core.kernels import helper, kernel, lean_kernel
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c

_HEAVY = 128  # above this degree a node's edges are hashed, so that its list need not be walked
_MARK, _HASHED = range(2)


class Triangles:
    """``counts[v]`` is the number of triangles through node ``v``.

    A probe changes only the counts of the probed node and its neighbours. A new edge costs about
    the smaller degree of its ends, so a hub does not slow the probes around it.
    """

    def __init__(self, state: ObservedGraph) -> None:
        self.state = state
        self.counts = np.zeros(len(state.nodes), np.int64)
        self._marks = np.zeros((len(state.nodes), 2), np.int32)
        self._edges, self._hashed = new_table(1), np.zeros(1, np.int64)
        _count_all(state.nodes, state.pool, state.size, self.counts)

    def update(self, change: Change) -> None:
        state = self.state
        if state.size > len(self.counts):
            self._make_room()
        while needed := _count_new(
            state.nodes, state.pool, self.counts, self._marks, self._edges, self._hashed,
            change.node, change.new_edges, state.step,
        ):  # fmt: skip
            self._make_room(needed)

    def _make_room(self, edges: int = 0) -> None:
        rows = len(self.state.nodes)
        self.counts, self._marks = grown(self.counts, rows), grown(self._marks, rows)
        self._edges = ensure_table(self._edges, edges)


@helper
def clustering(triangles: int, degree: int) -> float:
    """The local clustering coefficient."""
    return 2.0 * triangles / (degree * (degree - 1.0)) if degree > 1 else 0.0


@kernel
def _count_all(nodes: np.ndarray, pool: np.ndarray, size: int, counts: np.ndarray) -> None:
    """Finds each triangle once, from its corner of highest degree."""
    mark, rank = np.empty(size, np.int64), np.empty(size, np.int64)
    for u in range(size):
        mark[u], rank[u] = -1, nodes[u, c.DEGREE] * size + u
    for u in range(size):
        around = pool[nodes[u, c.START] : nodes[u, c.START] + nodes[u, c.DEGREE]]
        for v in around:
            mark[v] = u
        for v in around:
            if rank[v] < rank[u]:
                for w in pool[nodes[v, c.START] : nodes[v, c.START] + nodes[v, c.DEGREE]]:
                    if mark[w] == u and rank[w] < rank[v]:
                        counts[u] += 1
                        counts[v] += 1
                        counts[w] += 1


@lean_kernel
def _count_new(
    nodes: np.ndarray,
    pool: np.ndarray,
    counts: np.ndarray,
    marks: np.ndarray,
    edges: np.ndarray,
    hashed: np.ndarray,
    u: int,
    added: int,
    step: int,
) -> int:
    """Adds the triangles closed by ``u``'s last ``added`` edges.

    Returns 0, or the number of entries that the edge table must hold, with nothing changed.
    """
    degree = nodes[u, c.DEGREE]
    around = pool[nodes[u, c.START] : nodes[u, c.START] + degree]
    walkable, needed = max(_HEAVY, 8 * degree), hashed[0]
    for v in around[degree - added :]:
        if nodes[v, c.DEGREE] > walkable:
            needed += nodes[v, c.DEGREE] - marks[v, _HASHED]
    if 2 * needed > len(edges):
        return needed
    hashed[0] = needed

    for i in range(degree):
        v = around[i]
        if i >= degree - added:
            theirs = pool[nodes[v, c.START] : nodes[v, c.START] + nodes[v, c.DEGREE]]
            shared = 0
            if len(theirs) <= walkable:
                for w in theirs:
                    if marks[w, _MARK] == step:
                        counts[w] += 1
                        shared += 1
            else:
                for w in theirs[marks[v, _HASHED] :]:
                    key = np.int64(v) << 32 | w
                    edges[find(edges, key), 0] = key
                marks[v, _HASHED] = len(theirs)
                for w in around[:i]:
                    if edges[find(edges, np.int64(v) << 32 | w), 0] != EMPTY:
                        counts[w] += 1
                        shared += 1
            counts[u] += shared
            counts[v] += shared
        marks[v, _MARK] = step
    return 0
