"""Compiled upkeep of the paper's features: components, value ranges, and rows."""

from typing import Any

import numpy as np

from nolt.core.kernels import helper, kernel, lean_kernel
from nolt.core.prefetch import prefetch
from nolt.core.stack import Tables, arrays_of
from nolt.features.triangles import clustering
from nolt.state import columns as c
from nolt.state.kernels import prefetch_neighbors

# Columns of the features' own table. The first three are a node's values as last counted, SIZE at a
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
                    own[member, _STAMP], own[touched, _TOUCHED] = step, member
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


@kernel
def follow(
    nodes: np.ndarray, pool: np.ndarray, u: int, step: int, own: np.ndarray, ranges: np.ndarray
) -> np.ndarray:
    """Count the probe of ``u``. Returns the nodes whose raw rows may have changed."""
    touched = np.empty(_count_probe(nodes, pool, u, step, own, ranges), np.int32)
    for i in range(len(touched)):
        touched[i] = own[i, _TOUCHED]
    return touched


@kernel
def follow_in_all(tables: Tables, probed: Any, step: int, labelled: bool) -> tuple[np.ndarray, ...]:
    """``follow`` and ``raw`` for each trial: the nodes, their rows, and the trials' bounds."""
    bounds = np.empty(len(probed) + 1, np.int64)
    bounds[0] = 0
    for trial in range(len(probed)):
        nodes, pool, _, own, _ = arrays_of(tables, trial)
        prefetch(own, probed[trial])
        prefetch_neighbors(own, nodes, pool, probed[trial])
    for trial in range(len(probed)):
        nodes, pool, _, own, ranges = arrays_of(tables, trial)
        bounds[trial + 1] = bounds[trial] + _count_probe(nodes, pool, probed[trial], step, own, ranges)
    touched, rows = np.empty(bounds[-1], np.int32), np.empty((bounds[-1], 5), np.float32)
    for trial in range(len(probed)):
        nodes, _, triangles, own, _ = arrays_of(tables, trial)
        which = touched[bounds[trial] : bounds[trial + 1]]
        for i in range(len(which)):
            which[i] = own[i, _TOUCHED]
        _write_raw(nodes, triangles, own, which, labelled, rows[bounds[trial] :])
    return touched, rows, bounds


@helper
def _count_probe(
    nodes: np.ndarray, pool: np.ndarray, u: int, step: int, own: np.ndarray, ranges: np.ndarray
) -> int:
    own[u, _STAMP], own[0, _TOUCHED], touched = step, u, 1
    _recount(own, ranges, u, DEGREE, nodes[u, c.DEGREE])
    around = pool[nodes[u, c.START] : nodes[u, c.START] + nodes[u, c.DEGREE]]
    for v in around:
        prefetch(own, v)
    for v in around:
        if own[v, SIZE] == 0:
            _enter(own, v)
            for kind in (DEGREE, LOST):
                ranges[kind, _LOW] = min(ranges[kind, _LOW], 1)
        _recount(own, ranges, v, DEGREE, nodes[v, c.DEGREE])
        _recount(own, ranges, v, LOST, nodes[v, c.LOST])
        if own[v, _STAMP] != step:
            own[v, _STAMP], own[touched, _TOUCHED] = step, v
            touched += 1
        if own[u, _ROOT] != own[v, _ROOT]:
            touched = _merge(own, ranges, own[u, _ROOT], own[v, _ROOT], step, touched)
    _settle(own, ranges)
    return touched


@kernel
def raw(
    nodes: np.ndarray, triangles: np.ndarray, own: np.ndarray, which: np.ndarray, labelled: bool
) -> np.ndarray:
    rows = np.empty((len(which), 5), np.float32)
    _write_raw(nodes, triangles, own, which, labelled, rows)
    return rows


@helper
def _write_raw(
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
def _size(rows: np.ndarray, bits: np.ndarray, own: np.ndarray, i: int) -> np.float32:
    return np.float32(own[np.uint32(bits[i, 2] - _LARGE), SIZE]) if bits[i, 2] >= _LARGE else rows[i, 2]


@kernel
def sized(rows: np.ndarray, own: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    """Raw rows with component sizes. The largest is infinite, so its rows stay the same as it grows."""
    out, bits = rows.copy(), rows.view(np.int32)
    for i in range(len(rows)):
        size = _size(rows, bits, own, i)
        out[i, 2] = np.inf if size >= ranges[SIZE, _HIGH] else size
    return out


@kernel
def scaling(ranges: np.ndarray, labelled: bool) -> np.ndarray:
    """``[2, 5]``: what to subtract from each column, and what to multiply it by."""
    out = np.empty((2, 5), np.float32)
    for column in range(5):
        out[0, column], out[1, column] = 0.0, 1.0
    for kind in range(2 if labelled else 3):
        out[0, 2 * kind] = ranges[kind, _LOW]
        out[1, 2 * kind] = 1.0 / max(ranges[kind, _HIGH] - ranges[kind, _LOW], 1)
    return out


@kernel
def scaled(rows: np.ndarray, own: np.ndarray, ranges: np.ndarray, labelled: bool) -> np.ndarray:
    """``sized`` and ``scaling`` in one pass, as this runs over every distinct row before each choice."""
    out = np.empty((len(rows), 5), np.float32)
    _write_scaled(rows, own, ranges, labelled, out)
    return out


@kernel
def scale_in_all(tables: Tables, rows: np.ndarray, bounds: np.ndarray, labelled: bool) -> None:
    """``scaled`` for each trial, in place."""
    for trial in range(len(bounds) - 1):
        _, _, _, own, ranges = arrays_of(tables, trial)
        some = rows[bounds[trial] : bounds[trial + 1]]
        _write_scaled(some, own, ranges, labelled, some)


@kernel
def _write_scaled(
    rows: np.ndarray, own: np.ndarray, ranges: np.ndarray, labelled: bool, out: np.ndarray
) -> None:
    bits, scale = rows.view(np.int32), scaling(ranges, labelled)
    low0, low2, low4, one = scale[0, 0], scale[0, 2], scale[0, 4], np.float32(1)
    factor0, factor2, factor4, largest = scale[1, 0], scale[1, 2], scale[1, 4], ranges[SIZE, _HIGH]
    for i in range(len(rows)):
        size = _size(rows, bits, own, i)
        out[i, 0] = min((rows[i, 0] - low0) * factor0, one)
        out[i, 1], out[i, 3] = rows[i, 1], rows[i, 3]
        out[i, 2] = one if size >= largest else (size - low2) * factor2
        out[i, 4] = min((rows[i, 4] - low4) * factor4, one)
