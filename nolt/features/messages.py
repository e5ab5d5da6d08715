"""Fixed message passing: what the nodes two, three and more steps away are like."""

import math

import numpy as np

from nolt.core.arrays import grown
from nolt.core.kernels import kernel, unrolled
from nolt.core.prefetch import prefetch
from nolt.core.products import add_scaled
from nolt.features import context_tallies as t
from nolt.features.triangles import clustering
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c

SIGNALS = (
    "inverse_degree",
    "degree",
    "singles",
    "clustering",
    "probed",
    "probed_inverse_degree",
    "fresh",
    "added",
)
K = len(SIGNALS)
_BLOCK, _TWO_BLOCKS = unrolled(K), unrolled(2 * K)
MOST_READ = 64  # neighbours of a node, evenly spaced in its list
ROTATION = 1024  # neighbours read at each probe for nodes that it did not touch
ONWARD = 0.7  # the share of a far message that has come further still

_kernel = kernel(error_model="numpy", fastmath=True, _nrt=False)
_inner = kernel(error_model="numpy", fastmath=True, _nrt=False, no_cpython_wrapper=True)


class Messages:
    """``table[v]`` is four blocks of ``K``: its signals, then the means over its neighbours of their
    signals, of their second block, and of a mix of their third and fourth.

    An answer changes these means far and wide, but only a little. So a probe refreshes the nodes that it
    touched and a fixed amount more in rotation, and the rest keep their last values.
    """

    def __init__(self, state: ObservedGraph, tallies: np.ndarray, triangles: np.ndarray) -> None:
        self.state, self._turn = state, 0
        self.table = np.zeros((len(state.nodes), 4 * K), np.float32)
        _start(state.nodes, state.pool, state.size, tallies, triangles, self.table)

    def update(self, change: Change, tallies: np.ndarray, triangles: np.ndarray) -> None:
        state = self.state
        self.table = grown(self.table, state.size)
        _follow(state.nodes, state.pool, tallies, triangles, self.table, change.node, change.new_edges)
        self._turn = _rotate(state.nodes, state.pool, state.size, self.table, self._turn)


@_inner
def _signal(nodes: np.ndarray, tallies: np.ndarray, triangles: np.ndarray, table: np.ndarray, v: int) -> None:
    degree, probed = nodes[v, c.DEGREE], 1.0 * (nodes[v, c.PROBES] > 0)
    values = (
        1 / max(degree, 1), math.log(1 + degree) / 3, (1 - probed) * (degree == 1),
        clustering(triangles[v], degree), probed, probed / max(degree, 1),
        probed * tallies[v, t.FRESH], math.log(1 + tallies[v, t.ADDED]) / 3 if probed else 0.0,
    )  # fmt: skip
    for k in range(K):
        table[v, k] = values[k]


@_inner
def _refresh(nodes: np.ndarray, pool: np.ndarray, table: np.ndarray, v: int) -> int:
    """Returns the number of neighbours read."""
    degree, own = nodes[v, c.DEGREE], table[v, K:]
    stride = 1 + max(degree - 1, 0) // MOST_READ
    start, count = nodes[v, c.START], degree if stride == 1 else (degree - 1) // stride + 1
    share = np.float32(1 / max(count, 1))
    near, far = np.float32(1 - ONWARD) * share, np.float32(ONWARD) * share
    for k in range(3 * K):
        own[k] = 0
    for i in range(count):
        w = np.uint32(pool[np.uint64(start + i * stride)])  # Unsigned indices need no check of their sign.
        add_scaled(own, table[w], share, _TWO_BLOCKS)
        add_scaled(own[2 * K :], table[w, 2 * K :], near, _BLOCK)
        add_scaled(own[2 * K :], table[w, 3 * K :], far, _BLOCK)
    return count


@_kernel
def _start(
    nodes: np.ndarray,
    pool: np.ndarray,
    size: int,
    tallies: np.ndarray,
    triangles: np.ndarray,
    table: np.ndarray,
) -> None:
    for v in range(size):
        _signal(nodes, tallies, triangles, table, v)
    for _ in range(4):
        for v in range(size):
            _refresh(nodes, pool, table, v)


@_kernel
def _follow(
    nodes: np.ndarray,
    pool: np.ndarray,
    tallies: np.ndarray,
    triangles: np.ndarray,
    table: np.ndarray,
    u: int,
    added: int,
) -> None:
    around = pool[nodes[u, c.START] : nodes[u, c.START] + nodes[u, c.DEGREE]]
    for v in around:
        prefetch(table, v)
    for v in around:
        _signal(nodes, tallies, triangles, table, v)
    _signal(nodes, tallies, triangles, table, u)
    _refresh(nodes, pool, table, u)
    for v in around[len(around) - added :]:
        _refresh(nodes, pool, table, v)
    _refresh(nodes, pool, table, u)


@_kernel
def _rotate(nodes: np.ndarray, pool: np.ndarray, size: int, table: np.ndarray, turn: int) -> int:
    """Refreshes nodes from number ``turn`` on, none twice, and returns where to go on."""
    read = 0
    for _ in range(size):
        soon, later = min(turn + 2, size - 1), min(turn + 8, size - 1)
        prefetch(pool, nodes[later, c.START])
        for i in range(min(nodes[soon, c.DEGREE], 16)):
            prefetch(table, pool[nodes[soon, c.START] + i])
            prefetch(table[:, 2 * K :], pool[nodes[soon, c.START] + i])
        read += 1 + _refresh(nodes, pool, table, turn)
        turn = turn + 1 if turn + 1 < size else 0
        if read >= ROTATION:
            break
    return turn
