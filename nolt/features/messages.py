"""Fixed message passing: what the nodes two, three and more steps away are like."""

import math

import numpy as np

from nolt.core.arrays import grown
from nolt.core.kernels import helper, lean_kernel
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
MOST_READ = 64  # neighbours of a node, evenly spaced in its list
ROTATION = 1024  # neighbours read at each probe for nodes that it did not touch
ONWARD = 0.7  # the share of a far message that has come further still


class Messages:
    """``table[v]`` is four blocks of ``K``: its signals, then the means over its neighbours of their
    signals, of their second block, and of a mix of their third and fourth.

    An answer changes these means far and wide, but only a little. So a probe refreshes the nodes that it
    touched and a fixed amount more in rotation, and the rest keep their last values.
    """

    def __init__(self, state: ObservedGraph, tallies: np.ndarray, triangles: np.ndarray) -> None:
        self.state, self._turn = state, 0
        self.table = np.zeros((len(state.nodes), 4 * K), np.float32)
        self._sums = np.zeros(4 * K, np.float32)
        _start(state.nodes, state.pool, state.size, tallies, triangles, self.table, self._sums)

    def update(self, change: Change, tallies: np.ndarray, triangles: np.ndarray) -> None:
        state = self.state
        self.table = grown(self.table, state.size)
        _follow(
            state.nodes, state.pool, tallies, triangles, self.table, self._sums, change.node, change.new_edges
        )
        self._turn = _rotate(state.nodes, state.pool, state.size, self.table, self._sums, self._turn)


@helper
def _signal(nodes: np.ndarray, tallies: np.ndarray, triangles: np.ndarray, table: np.ndarray, v: int) -> None:
    degree, probed = nodes[v, c.DEGREE], 1.0 * (nodes[v, c.PROBES] > 0)
    values = (
        1 / max(degree, 1), math.log(1 + degree) / 3, (1 - probed) * (degree == 1),
        clustering(triangles[v], degree), probed, probed / max(degree, 1),
        probed * tallies[v, t.FRESH], math.log(1 + tallies[v, t.ADDED]) / 3 if probed else 0.0,
    )  # fmt: skip
    for k in range(K):
        table[v, k] = values[k]


@helper
def _refresh(nodes: np.ndarray, pool: np.ndarray, table: np.ndarray, sums: np.ndarray, v: int) -> int:
    """Returns the number of neighbours read. ``sums`` is scratch for one row."""
    degree = nodes[v, c.DEGREE]
    stride = 1 + max(degree - 1, 0) // MOST_READ
    start, count = nodes[v, c.START], degree if stride == 1 else (degree - 1) // stride + 1
    for k in range(len(sums)):
        sums[k] = 0
    for i in range(count):
        w = np.uint32(pool[np.uint64(start + i * stride)])  # Unsigned indices need no check of their sign.
        for k in range(len(sums)):
            sums[k] += table[w, k]
    share = np.float32(1 / max(count, 1))
    near, far = np.float32(1 - ONWARD) * share, np.float32(ONWARD) * share
    for k in range(2 * K):
        table[v, K + k] = share * sums[k]
    for k in range(K):
        table[v, 3 * K + k] = near * sums[2 * K + k] + far * sums[3 * K + k]
    return count


@lean_kernel
def _start(
    nodes: np.ndarray,
    pool: np.ndarray,
    size: int,
    tallies: np.ndarray,
    triangles: np.ndarray,
    table: np.ndarray,
    sums: np.ndarray,
) -> None:
    for v in range(size):
        _signal(nodes, tallies, triangles, table, v)
    for _ in range(4):
        for v in range(size):
            _refresh(nodes, pool, table, sums, v)


@lean_kernel
def _follow(
    nodes: np.ndarray,
    pool: np.ndarray,
    tallies: np.ndarray,
    triangles: np.ndarray,
    table: np.ndarray,
    sums: np.ndarray,
    u: int,
    added: int,
) -> None:
    around = pool[nodes[u, c.START] : nodes[u, c.START] + nodes[u, c.DEGREE]]
    for v in around:
        _signal(nodes, tallies, triangles, table, v)
    _signal(nodes, tallies, triangles, table, u)
    _refresh(nodes, pool, table, sums, u)
    for v in around[len(around) - added :]:
        _refresh(nodes, pool, table, sums, v)
    _refresh(nodes, pool, table, sums, u)


@lean_kernel
def _rotate(
    nodes: np.ndarray, pool: np.ndarray, size: int, table: np.ndarray, sums: np.ndarray, turn: int
) -> int:
    """Refreshes nodes from number ``turn`` on, none twice, and returns where to go on."""
    read = 0
    for _ in range(size):
        read += 1 + _refresh(nodes, pool, table, sums, turn)
        turn = turn + 1 if turn + 1 < size else 0
        if read >= ROTATION:
            break
    return turn
