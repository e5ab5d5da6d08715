"""The five features of LaRock et al."""

import numpy as np
import torch

from nolt.core.arrays import grown
from nolt.core.kernels import helper, lean_kernel
from nolt.features.groups import GroupedFeatures
from nolt.features.row_tables import EveryNode
from nolt.features.triangles import Triangles, clustering
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c

#: The names of the first four columns. The fifth depends on the reward.
PAPER_NAMES = ("degree", "clustering", "component_size", "probed_neighbors")

# Columns of ``PaperFeatures._table``. The first three are a node's values as last counted, SIZE at a
# root only. In the three after them, row x counts the nodes (or components) whose value is x.
DEGREE, SIZE, LOST = range(3)
# Row i of the last column is the i-th node that the latest probe touched.
_TALLY, _ROOT, _NEXT, _STAMP, _TOUCHED = 3, 6, 7, 8, 9
WIDTH = 10
_LOW, _HIGH = range(2)

# A raw row holds the size of a component up to _SMALL. A larger one is named by its root instead,
# so that its growth changes none of its rows: the float's bits are then _LARGE + root.
_SMALL = 32
_LARGE = 0x43000000  # the bits of 128.0


class PaperFeatures(GroupedFeatures):
    """Degree, clustering, component size, share of probed neighbours, and lost reward.

    Degree, component size and lost reward are min-max scaled over the observed nodes; when all nodes
    agree, component size is 1 and the other two are 0. With ``labelled`` (a binary reward, which does
    not depend on the order of probes) the share of neighbours known to be targets replaces lost reward.

    Candidates are grouped by their raw counts and scaled as they are scored, so a new maximum
    rewrites nothing.
    """

    def __init__(self, state: ObservedGraph, device: torch.device, labelled: bool = False) -> None:
        last = "target_neighbors" if labelled else "lost_reward"
        self.names: tuple[str, ...] = (*PAPER_NAMES, last)
        super().__init__(state, device)
        self.labelled, self._triangles = labelled, Triangles(state)
        self._table = np.zeros((len(state.nodes) + 1, WIDTH), np.int32)
        self._ranges = np.zeros((3, 2), np.int64)
        _start(state.nodes, state.pool, state.size, self._table, self._ranges)
        self._place(np.arange(state.size, dtype=np.int32))

    def host_candidates(self) -> np.ndarray:
        return self._scaled(self._groups.rows[: len(self._groups)])

    def host_rows(self, nodes: np.ndarray) -> np.ndarray:
        return self._scaled(self._raw(nodes))

    def update(self, change: Change) -> None:
        state = self.state
        self._triangles.update(change)
        if state.size >= len(self._table):
            self._table = grown(self._table, len(state.nodes) + 1)
        tables = state.nodes, state.pool, self._triangles.counts, self._table, self._ranges
        self._groups.place(*_follow(*tables, change.node, state.step, self.labelled))

    def refresh(self, node: int) -> None:
        self._place(np.array([node], np.int32))

    def _place(self, nodes: np.ndarray) -> None:
        self._groups.place(nodes, self._raw(nodes))

    def _raw(self, nodes: np.ndarray) -> np.ndarray:
        rows = np.empty((len(nodes), 5), np.float32)
        _write_raw(self.state.nodes, self._triangles.counts, self._table, nodes, self.labelled, rows)
        return rows

    def _scaled(self, raw: np.ndarray) -> np.ndarray:
        rows = np.empty(raw.shape, np.float32)
        _write_scaled(raw, self._table, self._ranges, self.labelled, rows)
        return rows


class PaperByNode(PaperFeatures):
    """The paper's five, with ``candidates()`` in the order of the nodes."""

    def __init__(self, state: ObservedGraph, device: torch.device, labelled: bool) -> None:
        super().__init__(state, device, labelled)
        self._groups = EveryNode(state, len(self.names))  # type: ignore[assignment]
        self._place(np.arange(state.size, dtype=np.int32))

    def changed_rows(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodes whose rows have changed since the last call, and those rows."""
        rows = self.host_candidates()
        nodes = self._mirror.changed(rows)
        return nodes, rows[nodes]


@helper
def _recount(table: np.ndarray, ranges: np.ndarray, node: int, kind: int, value: int) -> None:
    table[table[node, kind], _TALLY + kind] -= 1
    table[value, _TALLY + kind] += 1
    table[node, kind] = value
    ranges[kind, _HIGH] = max(ranges[kind, _HIGH], value)


@helper
def _settle(table: np.ndarray, ranges: np.ndarray) -> None:
    for kind in range(3):
        while ranges[kind, _LOW] < ranges[kind, _HIGH] and table[ranges[kind, _LOW], _TALLY + kind] == 0:
            ranges[kind, _LOW] += 1


@helper
def _enter(table: np.ndarray, node: int) -> None:
    """Count a new node, as a component of its own."""
    table[node, _ROOT], table[node, _NEXT], table[node, SIZE] = node, node, 1
    table[0, _TALLY + DEGREE] += 1
    table[1, _TALLY + SIZE] += 1
    table[0, _TALLY + LOST] += 1


@helper
def _merge(table: np.ndarray, ranges: np.ndarray, a: int, b: int, step: int, touched: int) -> int:
    """Join the components with roots ``a`` and ``b``. Members whose raw rows change count as touched."""
    if table[a, SIZE] < table[b, SIZE]:
        a, b = b, a
    for root in (a, b):
        if root == b or table[a, SIZE] <= _SMALL:
            member = root
            for _ in range(table[root, SIZE]):
                table[member, _ROOT] = a
                if table[member, _STAMP] != step:
                    table[member, _STAMP], table[touched, _TOUCHED] = step, member
                    touched += 1
                member = table[member, _NEXT]
    table[a, _NEXT], table[b, _NEXT] = table[b, _NEXT], table[a, _NEXT]
    table[table[b, SIZE], _TALLY + SIZE] -= 1
    _recount(table, ranges, a, SIZE, table[a, SIZE] + table[b, SIZE])
    return touched


@lean_kernel
def _start(nodes: np.ndarray, pool: np.ndarray, size: int, table: np.ndarray, ranges: np.ndarray) -> None:
    ranges[SIZE, _LOW] = ranges[SIZE, _HIGH] = 1
    for u in range(size):
        _enter(table, u)
        _recount(table, ranges, u, DEGREE, nodes[u, c.DEGREE])
        _recount(table, ranges, u, LOST, nodes[u, c.LOST])
        for v in pool[nodes[u, c.START] : nodes[u, c.START] + nodes[u, c.DEGREE]]:
            if v < u and table[u, _ROOT] != table[v, _ROOT]:
                _merge(table, ranges, table[u, _ROOT], table[v, _ROOT], 0, 0)
    _settle(table, ranges)


@helper
def _count_probe(
    nodes: np.ndarray, pool: np.ndarray, u: int, step: int, table: np.ndarray, ranges: np.ndarray
) -> int:
    table[u, _STAMP], table[0, _TOUCHED], touched = step, u, 1
    _recount(table, ranges, u, DEGREE, nodes[u, c.DEGREE])
    around = pool[nodes[u, c.START] : nodes[u, c.START] + nodes[u, c.DEGREE]]
    for v in around:
        if table[v, SIZE] == 0:
            _enter(table, v)
            for kind in (DEGREE, LOST):
                ranges[kind, _LOW] = min(ranges[kind, _LOW], 1)
        _recount(table, ranges, v, DEGREE, nodes[v, c.DEGREE])
        _recount(table, ranges, v, LOST, nodes[v, c.LOST])
        if table[v, _STAMP] != step:
            table[v, _STAMP], table[touched, _TOUCHED] = step, v
            touched += 1
        if table[u, _ROOT] != table[v, _ROOT]:
            touched = _merge(table, ranges, table[u, _ROOT], table[v, _ROOT], step, touched)
    _settle(table, ranges)
    return touched


@lean_kernel
def _follow(
    nodes: np.ndarray,
    pool: np.ndarray,
    triangles: np.ndarray,
    table: np.ndarray,
    ranges: np.ndarray,
    u: int,
    step: int,
    labelled: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Count the probe of ``u``. Returns the nodes whose raw rows may have changed, and those rows."""
    touched = table[: _count_probe(nodes, pool, u, step, table, ranges), _TOUCHED].copy()
    rows = np.empty((len(touched), 5), np.float32)
    _write_raw(nodes, triangles, table, touched, labelled, rows)
    return touched, rows


@lean_kernel
def _write_raw(
    nodes: np.ndarray,
    triangles: np.ndarray,
    table: np.ndarray,
    which: np.ndarray,
    labelled: bool,
    rows: np.ndarray,
) -> None:
    bits = rows.view(np.int32)
    for i, v in enumerate(which):
        degree, root = nodes[v, c.DEGREE], table[v, _ROOT]
        rows[i, 0] = degree
        rows[i, 1] = clustering(triangles[v], degree)
        if table[root, SIZE] <= _SMALL:
            rows[i, 2] = table[root, SIZE]
        else:
            bits[i, 2] = _LARGE + root
        rows[i, 3] = nodes[v, c.PROBED_NEIGHBORS] / max(degree, 1)
        rows[i, 4] = nodes[v, c.TARGET_NEIGHBORS] / max(degree, 1) if labelled else nodes[v, c.LOST]


@helper
def _scaling(ranges: np.ndarray, kind: int) -> tuple[np.float32, np.float32]:
    """What to subtract from a value of this kind, and what to multiply it by."""
    low, high = ranges[kind, _LOW], ranges[kind, _HIGH]
    return np.float32(low), np.float32(1.0 / max(high - low, 1))


@lean_kernel
def _write_scaled(
    raw: np.ndarray, table: np.ndarray, ranges: np.ndarray, labelled: bool, out: np.ndarray
) -> None:
    """Look up the sizes of large components, and scale the counts to [0, 1]."""
    bits, one, largest = raw.view(np.int32), np.float32(1), ranges[SIZE, _HIGH]
    low_degree, per_degree = _scaling(ranges, DEGREE)
    low_size, per_size = _scaling(ranges, SIZE)
    low_last, per_last = (np.float32(0), one) if labelled else _scaling(ranges, LOST)
    for i in range(len(raw)):
        size = np.float32(table[np.uint32(bits[i, 2] - _LARGE), SIZE]) if bits[i, 2] >= _LARGE else raw[i, 2]
        out[i, 0] = min((raw[i, 0] - low_degree) * per_degree, one)
        out[i, 1], out[i, 3] = raw[i, 1], raw[i, 3]
        out[i, 2] = one if size >= largest else (size - low_size) * per_size
        out[i, 4] = min((raw[i, 4] - low_last) * per_last, one)
