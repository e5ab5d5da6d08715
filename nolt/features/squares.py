"""Four-cycles of the observed graph, and what the probes across them yielded."""

import math

import numpy as np

from nolt.core.arrays import grown
from nolt.core.kernels import helper, kernel, lean_kernel
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c

WIDEST = 200  # a probe does not look for cycles through a neighbour of higher degree

# The cycles through a node: their number, and their sum when each is divided by the degrees of the node's
# two neighbours on it. Then sums over the answers for the corners opposite it, one term for each cycle.
COUNT, STRENGTH, PEERS, PEER_LOG_NEW, PEER_LOG_ADDED, PEER_FRESH = range(6)
# Scratch, for a node two steps from the probed one: its paths by old edges, all of them, and all weighted.
_OLD, _ALL, _ALL_WEIGHT = range(3)


class Squares:
    """``table[v]`` has the columns above. A cycle is counted, at the degrees of that time, when it closes.

    Two nodes with several neighbours in common are *peers*, as papers that are often cited together are.
    They tend to be alike in what a probe reveals.
    """

    def __init__(self, state: ObservedGraph) -> None:
        self.state = state
        self.table = np.zeros((len(state.nodes), 6), np.float32)
        self._paths = np.zeros((len(state.nodes), 3), np.float32)
        _start(state.nodes, state.pool, state.size, self.table, self._paths)

    def update(self, change: Change) -> None:
        state = self.state
        self.table, self._paths = grown(self.table, state.size), grown(self._paths, state.size)
        _follow(
            state.nodes, state.pool, self.table, self._paths, change.node, change.new_nodes, change.new_edges
        )


@kernel(inline="always")
def _neighbors(nodes: np.ndarray, pool: np.ndarray, v: int) -> np.ndarray:
    return pool[nodes[v, c.START] : nodes[v, c.START] + nodes[v, c.DEGREE]]


@kernel(inline="always")
def _beyond(nodes: np.ndarray, pool: np.ndarray, a: int) -> np.ndarray:
    """The neighbours of ``a``, if a cycle is to be looked for through it."""
    degree = nodes[a, c.DEGREE]
    return pool[nodes[a, c.START] : nodes[a, c.START] + degree * (degree > 1) * (degree <= WIDEST)]


@helper
def _count(table: np.ndarray, v: int, cycles: float, strength: float) -> None:
    table[v, COUNT] += cycles
    table[v, STRENGTH] += strength


@lean_kernel
def _start(nodes: np.ndarray, pool: np.ndarray, size: int, table: np.ndarray, paths: np.ndarray) -> None:
    for u in range(size):
        for a in _neighbors(nodes, pool, u):
            for w in _beyond(nodes, pool, a):
                if w != u:
                    _count(table, u, paths[w, _ALL], paths[w, _ALL_WEIGHT] / nodes[a, c.DEGREE])
                    paths[w, _ALL] += 1
                    paths[w, _ALL_WEIGHT] += 1 / nodes[a, c.DEGREE]
        for a in _neighbors(nodes, pool, u):
            for w in _beyond(nodes, pool, a):
                paths[w, _ALL] = paths[w, _ALL_WEIGHT] = 0


@lean_kernel
def _follow(
    nodes: np.ndarray, pool: np.ndarray, table: np.ndarray, paths: np.ndarray, u: int, new: int, added: int
) -> None:
    """Each cycle is ``u, a, w, b``. It is new if the answer added the edge to ``a`` or to ``b``."""
    around = _neighbors(nodes, pool, u)
    before = len(around) - added
    log_new, log_added, fresh = math.log1p(new), math.log1p(added), (new + 0.5) / (added + 1)
    for i, a in enumerate(around):
        weight = 1 / nodes[a, c.DEGREE]
        for w in _beyond(nodes, pool, a):
            if w == u:
                continue
            cycles = paths[w, _ALL]
            if cycles > 0:
                table[w, PEERS] += cycles
                table[w, PEER_LOG_NEW] += cycles * log_new
                table[w, PEER_LOG_ADDED] += cycles * log_added
                table[w, PEER_FRESH] += cycles * fresh
                if i >= before:
                    _count(table, u, cycles, weight * paths[w, _ALL_WEIGHT])
                    _count(table, w, cycles, weight * paths[w, _ALL_WEIGHT])
            paths[w, _ALL] += 1
            paths[w, _ALL_WEIGHT] += weight
            paths[w, _OLD] += i < before
    for i, a in enumerate(around):
        for w in _beyond(nodes, pool, a):
            if paths[w, _ALL] > 1:
                cycles = paths[w, _ALL] - (paths[w, _OLD] if i < before else 1)
                _count(table, a, cycles, cycles / len(around) / nodes[w, c.DEGREE])
    for a in around:
        for w in _beyond(nodes, pool, a):
            paths[w, _OLD] = paths[w, _ALL] = paths[w, _ALL_WEIGHT] = 0
