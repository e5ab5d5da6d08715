"""Compiled upkeep of the paper's features: components, value ranges, and rows."""

import numpy as np

from nolt.core.kernels import helper, lean_kernel
from nolt.features.triangles import clustering
from nolt.state import columns as c

# Columns of the features' own table. The first three are a node's values as last counted, SIZE at a
# root only. In the three after them, row x counts the nodes (or components) whose value is x.
DEGREE, SIZE, LOST = range(3)
# Row i of the last column is the i-th node that the latest probe touched.
_TALLY, _ROOT, _NEXT, _STAMP, TOUCHED = 3, 6, 7, 8, 9
WIDTH = 10
_LOW, _HIGH = range(2)

# A raw row holds the size of a component up to _SMALL. A larger one is named by its root instead,
# so that its growth changes none of its rows: the float's bits are then _LARGE + root.
_SMALL = 32
_LARGE = 0x43000000  # the bits of 128.0


@helper
def _recount(own: np.ndarray, ranges: np.ndarray, node: int, kind: int, value: int) -> None:
    own[own[node, kind], _TALLY + kind] -= 1
    own[value, _TALLY + kind] += 1
    own[node, kind] = value
    ranges[kind, _HIGH] = max(ranges[kind, _HIGH], value)


@helper
def _settle(own: np.ndarray, ranges: np.ndarray) -> None:
    for kind in range(3):
        while ranges[kind, _LOW] < ranges[kind, _HIGH] and own[ranges[kind, _LOW], _TALLY + kind] == 0:
            ranges[kind, _LOW] += 1


@helper
def _enter(own: np.ndarray, node: int) -> None:
    """Count a new node, as a component of its own."""
    own[node, _ROOT], own[node, _NEXT], own[node, SIZE] = node, node, 1
    own[0, _TALLY + DEGREE] += 1
    own[1, _TALLY + SIZE] += 1
    own[0, _TALLY + LOST] += 1


@helper
def _merge(own: np.ndarray, ranges: np.ndarray, a: int, b: int, step: int, touched: int) -> int:
    """Join the components with roots ``a`` and ``b``. Members whose raw rows change count as touched."""
    if own[a, SIZE] < own[b, SIZE]:
        a, b = b, a
    for root in (a, b):
        if root == b or own[a, SIZE] <= _SMALL:
            member = root
            for _ in range(own[root, SIZE]):
                own[member, _ROOT] = a
                if own[member, _STAMP] != step:
                    own[member, _STAMP], own[touched, TOUCHED] = step, member
                    touched += 1
                member = own[member, _NEXT]
    own[a, _NEXT], own[b, _NEXT] = own[b, _NEXT], own[a, _NEXT]
    own[own[b, SIZE], _TALLY + SIZE] -= 1
    _recount(own, ranges, a, SIZE, own[a, SIZE] + own[b, SIZE])
    return touched


@lean_kernel
def start(nodes: np.ndarray, pool: np.ndarray, size: int, own: np.ndarray, ranges: np.ndarray) -> None:
    ranges[SIZE, _LOW] = ranges[SIZE, _HIGH] = 1
    for u in range(size):
        _enter(own, u)
        _recount(own, ranges, u, DEGREE, nodes[u, c.DEGREE])
        _recount(own, ranges, u, LOST, nodes[u, c.LOST])
        for v in pool[nodes[u, c.START] : nodes[u, c.START] + nodes[u, c.DEGREE]]:
            if v < u and own[u, _ROOT] != own[v, _ROOT]:
                _merge(own, ranges, own[u, _ROOT], own[v, _ROOT], 0, 0)
    _settle(own, ranges)


@lean_kernel
def follow(
    nodes: np.ndarray, pool: np.ndarray, u: int, step: int, own: np.ndarray, ranges: np.ndarray
) -> int:
    """Count the probe of ``u``. Returns how many raw rows may have changed; ``TOUCHED`` lists their nodes."""
    own[u, _STAMP], own[0, TOUCHED], touched = step, u, 1
    _recount(own, ranges, u, DEGREE, nodes[u, c.DEGREE])
    around = pool[nodes[u, c.START] : nodes[u, c.START] + nodes[u, c.DEGREE]]
    for v in around:
        if own[v, SIZE] == 0:
            _enter(own, v)
            for kind in (DEGREE, LOST):
                ranges[kind, _LOW] = min(ranges[kind, _LOW], 1)
        _recount(own, ranges, v, DEGREE, nodes[v, c.DEGREE])
        _recount(own, ranges, v, LOST, nodes[v, c.LOST])
        if own[v, _STAMP] != step:
            own[v, _STAMP], own[touched, TOUCHED] = step, v
            touched += 1
        if own[u, _ROOT] != own[v, _ROOT]:
            touched = _merge(own, ranges, own[u, _ROOT], own[v, _ROOT], step, touched)
    _settle(own, ranges)
    return touched


@lean_kernel
def write_raw(
    nodes: np.ndarray,
    triangles: np.ndarray,
    own: np.ndarray,
    which: np.ndarray,
    labelled: bool,
    rows: np.ndarray,
) -> None:
    bits = rows.view(np.int32)
    for i, v in enumerate(which):
        degree, root = nodes[v, c.DEGREE], own[v, _ROOT]
        rows[i, 0] = degree
        rows[i, 1] = clustering(triangles[v], degree)
        if own[root, SIZE] <= _SMALL:
            rows[i, 2] = own[root, SIZE]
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
def write_scaled(
    raw: np.ndarray, own: np.ndarray, ranges: np.ndarray, labelled: bool, out: np.ndarray
) -> None:
    """Look up the sizes of large components, and scale the counts to [0, 1]."""
    bits, one, largest = raw.view(np.int32), np.float32(1), ranges[SIZE, _HIGH]
    low_degree, per_degree = _scaling(ranges, DEGREE)
    low_size, per_size = _scaling(ranges, SIZE)
    low_last, per_last = (np.float32(0), one) if labelled else _scaling(ranges, LOST)
    for i in range(len(raw)):
        size = np.float32(own[np.uint32(bits[i, 2] - _LARGE), SIZE]) if bits[i, 2] >= _LARGE else raw[i, 2]
        out[i, 0] = min((raw[i, 0] - low_degree) * per_degree, one)
        out[i, 1], out[i, 3] = raw[i, 1], raw[i, 3]
        out[i, 2] = one if size >= largest else (size - low_size) * per_size
        out[i, 4] = min((raw[i, 4] - low_last) * per_last, one)
