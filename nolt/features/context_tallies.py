"""The running tallies from which context rows are read: of answers, of passed messages and of four-cycles."""

import math

import numpy as np

from nolt.core.arrays import grown
from nolt.core.kernels import helper, kernel, lean_kernel
from nolt.features.triangles import clustering
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c

# A node's own last answer, and the step at which it last gained an edge.
NEW, ADDED, FRESH, LINEAGE, TOUCHED = range(5)
# Its neighbours whose observed degree is 1, 2, and 3 to 5. As in Good-Turing estimation, many
# seen only once mean that many more are still unseen.
RARE = 5
# The answers of its neighbours that were probed while the edge was known: plain sums, then sums in
# which each later answer discounts the earlier ones by KEEP.
KIDS, KID_NEW, KID_ADDED, KID_LOG_NEW, KID_LOG_ADDED, KID_AT, LATE, LATE_NEW, LATE_ADDED = range(8, 17)
# The share of targets in its last answer's list, and its label averaged with its neighbours' FIELD.
LISTED, FIELD = 17, 18
WIDTH = 20
KEEP = 0.7

# The crawl as a whole: totals, then MEANS running means that forget slowly, then the same quickly.
SINGLES, DOUBLES, MAX_DEGREE, SAMPLE_SIZE, SAMPLE_EDGES, SAMPLE_ALONE, ANSWERS, TARGETS = range(8)
(
    M_NEW, M_ADDED, M_LOG_NEW, M_LOG_ADDED, M_DEGREE, M_DEGREE_SQ, M_BEFORE, M_BEFORE_SQ, M_BEFORE_ADDED,
    M_CLUSTERING, M_IN_SAMPLE, M_BARREN, M_PARTIAL, M_TARGETS,
) = range(14)  # fmt: skip
MEANS, SLOW, QUICK = 14, 8, 22
CRAWL_WIDTH = 36
SLOW_MEMORY, QUICK_MEMORY = 200, 20


@helper
def _band(degree: int) -> int:
    """Which of the RARE columns counts a neighbour of this degree; -1 for none."""
    return -1 if degree > 5 else min(degree, 3) - 1


@helper
def _tally_degree(tallies: np.ndarray, crawl: np.ndarray, around: np.ndarray, degree: int, sign: int) -> None:
    """Count a node of this degree in, or out, at the neighbours ``around`` and in the totals."""
    band = _band(degree)
    if band >= 0:
        for w in around:
            tallies[w, RARE + band] += sign
        if band < 2:
            crawl[SINGLES + band] += sign
    crawl[MAX_DEGREE] = max(crawl[MAX_DEGREE], degree)


@lean_kernel
def start(nodes: np.ndarray, pool: np.ndarray, size: int, tallies: np.ndarray, crawl: np.ndarray) -> None:
    for v in range(size):
        degree = nodes[v, c.DEGREE]
        _tally_degree(tallies, crawl, pool[nodes[v, c.START] : nodes[v, c.START] + degree], degree, 1)
        crawl[SAMPLE_SIZE] += 1
        crawl[SAMPLE_EDGES] += degree / 2
        crawl[SAMPLE_ALONE] += degree == 0


@lean_kernel
def follow(
    nodes: np.ndarray,
    pool: np.ndarray,
    triangles: np.ndarray,
    tallies: np.ndarray,
    crawl: np.ndarray,
    step: int,
    u: int,
    new: int,
    added: int,
    targets: int,
) -> None:
    """Count the answer for ``u``, which brought ``new`` nodes, ``added`` edges and ``targets`` targets."""
    degree = nodes[u, c.DEGREE]
    before = degree - added
    around = pool[nodes[u, c.START] : nodes[u, c.START] + degree]
    _tally_degree(tallies, crawl, around[:before], before, -1)
    _tally_degree(tallies, crawl, around, degree, 1)
    in_sample = listed = 0
    for v in around[before:]:
        theirs = pool[nodes[v, c.START] : nodes[v, c.START] + nodes[v, c.DEGREE]]
        _tally_degree(tallies, crawl, theirs[:-1], len(theirs) - 1, -1)
        _tally_degree(tallies, crawl, theirs, len(theirs), 1)
        tallies[v, TOUCHED] = step
        in_sample += nodes[v, c.FOUND] == 0
        listed += nodes[v, c.LABEL] == 1

    log_new, log_added, log_before = math.log1p(new), math.log1p(added), math.log1p(before)
    parents, lineage, field = 0, 0.0, 0.0
    for p in around[:before]:
        parent = tallies[p]
        parent[KIDS] += 1
        parent[KID_NEW] += new
        parent[KID_ADDED] += added
        parent[KID_LOG_NEW] += log_new
        parent[KID_LOG_ADDED] += log_added
        parent[KID_AT] = step
        parent[LATE] = KEEP * parent[LATE] + 1
        parent[LATE_NEW] = KEEP * parent[LATE_NEW] + new
        parent[LATE_ADDED] = KEEP * parent[LATE_ADDED] + added
        if nodes[p, c.PROBES]:
            parents += 1
            lineage += parent[LINEAGE]
            field += parent[FIELD]
    row, fresh, label = tallies[u], (new + 0.5) / (added + 1), 1.0 if nodes[u, c.LABEL] == 1 else 0.0
    row[NEW], row[ADDED], row[FRESH], row[TOUCHED], row[LISTED] = (
        new,
        added,
        fresh,
        step,
        listed / (added + 1),
    )
    row[LINEAGE] = (fresh + lineage / parents) / 2 if parents else fresh
    row[FIELD] = (label + field / parents) / 2 if parents else label

    crawl[ANSWERS] += 1
    crawl[TARGETS] += targets
    log_degree = math.log1p(degree)
    values = (
        float(new), float(added), log_new, log_added, log_degree, log_degree**2, log_before, log_before**2,
        log_before * log_added, clustering(triangles[u], degree), float(in_sample), 1.0 * (added == 0),
        1.0 * (nodes[u, c.PLACE] >= 0), float(targets),
    )  # fmt: skip
    for i in range(MEANS):
        crawl[SLOW + i] += (values[i] - crawl[SLOW + i]) / min(crawl[ANSWERS], SLOW_MEMORY)
        crawl[QUICK + i] += (values[i] - crawl[QUICK + i]) / min(crawl[ANSWERS], QUICK_MEMORY)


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
    """Fixed message passing: what the nodes two, three and more steps away are like.

    ``table[v]`` is four blocks of ``K``: its signals, then the means over its neighbours of their
    signals, of their second block, and of a mix of their third and fourth.

    An answer changes these means far and wide, but only a little. So a probe refreshes the nodes that it
    touched and a fixed amount more in rotation, and the rest keep their last values.
    """

    def __init__(self, state: ObservedGraph, tallies: np.ndarray, triangles: np.ndarray) -> None:
        self.state, self._turn = state, 0
        self.table = np.zeros((len(state.nodes), 4 * K), np.float32)
        _start_messages(state.nodes, state.pool, state.size, tallies, triangles, self.table)

    def update(self, change: Change, tallies: np.ndarray, triangles: np.ndarray) -> None:
        state = self.state
        self.table = grown(self.table, state.size)
        _update_messages(
            state.nodes, state.pool, tallies, triangles, self.table, change.node, change.new_edges
        )
        self._turn = _rotate(state.nodes, state.pool, state.size, self.table, self._turn)


@helper
def _signal(nodes: np.ndarray, tallies: np.ndarray, triangles: np.ndarray, table: np.ndarray, v: int) -> None:
    degree, probed = nodes[v, c.DEGREE], 1.0 * (nodes[v, c.PROBES] > 0)
    values = (
        1 / max(degree, 1), math.log(1 + degree) / 3, (1 - probed) * (degree == 1),
        clustering(triangles[v], degree), probed, probed / max(degree, 1),
        probed * tallies[v, FRESH], math.log(1 + tallies[v, ADDED]) / 3 if probed else 0.0,
    )  # fmt: skip
    for k in range(K):
        table[v, k] = values[k]


@lean_kernel
def _refresh(nodes: np.ndarray, pool: np.ndarray, table: np.ndarray, which: np.ndarray, most: float) -> int:
    """Refreshes these nodes in turn, until ``most`` rows have been read. Returns how many it refreshed."""
    sums, read = np.empty(table.shape[1], np.float32), 0
    for place in range(len(which)):
        v = which[place]
        degree = nodes[v, c.DEGREE]
        stride = 1 + max(degree - 1, 0) // MOST_READ
        start, count = nodes[v, c.START], degree if stride == 1 else (degree - 1) // stride + 1
        for k in range(4 * K):
            sums[k] = 0
        for i in range(count):
            w = np.uint32(pool[np.uint64(start + i * stride)])  # Unsigned indices need no check of sign.
            for k in range(len(sums)):
                sums[k] += table[w, k]
        share = np.float32(1 / max(count, 1))
        near, far = np.float32(1 - ONWARD) * share, np.float32(ONWARD) * share
        for k in range(2 * K):
            table[v, K + k] = share * sums[k]
        for k in range(K):
            table[v, 3 * K + k] = near * sums[2 * K + k] + far * sums[3 * K + k]
        read += 1 + count
        if read >= most:
            return place + 1
    return len(which)


@lean_kernel
def _start_messages(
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
        _refresh(nodes, pool, table, np.arange(size), np.inf)


@lean_kernel
def _update_messages(
    nodes: np.ndarray,
    pool: np.ndarray,
    tallies: np.ndarray,
    triangles: np.ndarray,
    table: np.ndarray,
    u: int,
    added: int,
) -> None:
    """The probed node is refreshed both before and after its new neighbours."""
    around = pool[nodes[u, c.START] : nodes[u, c.START] + nodes[u, c.DEGREE]]
    for v in around:
        _signal(nodes, tallies, triangles, table, v)
    _signal(nodes, tallies, triangles, table, u)
    which = np.full(added + 2, u)
    for i in range(added):
        which[i + 1] = around[len(around) - added + i]
    _refresh(nodes, pool, table, which, np.inf)


@lean_kernel
def _rotate(nodes: np.ndarray, pool: np.ndarray, size: int, table: np.ndarray, turn: int) -> int:
    """Refreshes nodes from number ``turn`` on, none twice, and returns where to go on."""
    which = np.arange(turn, turn + min(size, ROTATION))
    for i in range(size - turn, len(which)):
        which[i] -= size
    return (turn + _refresh(nodes, pool, table, which, float(ROTATION))) % size


WIDEST = 200  # a probe does not look for cycles through a neighbour of higher degree

# The cycles through a node: their number, and their sum when each is divided by the degrees of the node's
# two neighbours on it. Then sums over the answers for the corners opposite it, one term for each cycle.
COUNT, STRENGTH, PEERS, PEER_LOG_NEW, PEER_LOG_ADDED, PEER_FRESH = range(6)
# Scratch, for a node two steps from the probed one: its paths by old edges, all of them, and all weighted.
_OLD, _ALL, _ALL_WEIGHT = range(3)


class Squares:
    """The four-cycles of the observed graph, and what the probes across them yielded.

    ``table[v]`` has the columns above. A cycle is counted, at the degrees of that time, when it closes.

    Two nodes with several neighbours in common are *peers*, as papers that are often cited together are.
    They tend to be alike in what a probe reveals.
    """

    def __init__(self, state: ObservedGraph) -> None:
        self.state = state
        self.table = np.zeros((len(state.nodes), 6), np.float32)
        self._paths = np.zeros((len(state.nodes), 3), np.float32)
        _start_squares(state.nodes, state.pool, state.size, self.table, self._paths)

    def update(self, change: Change) -> None:
        state = self.state
        self.table, self._paths = grown(self.table, state.size), grown(self._paths, state.size)
        _update_squares(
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
def _start_squares(
    nodes: np.ndarray, pool: np.ndarray, size: int, table: np.ndarray, paths: np.ndarray
) -> None:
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
def _update_squares(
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
