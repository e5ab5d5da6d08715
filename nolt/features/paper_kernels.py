"""Compiled upkeep of the paper's features: components, value ranges, and rows."""

import numpy as np

from nolt.core.kernels import kernel
from nolt.core.prefetch import prefetch
from nolt.features.triangles import clustering
from nolt.state import columns as c

# Columns of the features' own table. The first three are a node's values as last counted, SIZE at a
# root only. In the three after them, row x counts the nodes (or components) whose value is x.
DEGREE, SIZE, LOST = range(3)
_TALLY, _ROOT, _NEXT, _STAMP = 3, 6, 7, 8
WIDTH = 9
_LOW, _HIGH = range(2)

# A raw row holds the size of a component up to _SMALL. A larger one is named by its root instead,
# so that its growth changes none of its rows: the float's bits are then _LARGE + root.
_SMALL = 32
_LARGE = 0x43000000  # the bits of 128.0


@kernel(inline="always")
def _recount(own: np.ndarray, ranges: np.ndarray, node: int | np.int64, kind: int, value: int) -> None:
    own[own[node, kind], _TALLY + kind] -= 1
    own[value, _TALLY + kind] += 1
    own[node, kind] = value
    ranges[kind, _HIGH] = max(ranges[kind, _HIGH], value)


@kernel(inline="always")
def _settle(own: np.ndarray, ranges: np.ndarray) -> None:
    for kind in range(3):
        while ranges[kind, _LOW] < ranges[kind, _HIGH] and own[ranges[kind, _LOW], _TALLY + kind] == 0:
            ranges[kind, _LOW] += 1


@kernel(inline="always")
def _enter(own: np.ndarray, node: int) -> None:
    """Count a new node, as a component of its own."""
    own[node, _ROOT], own[node, _NEXT], own[node, SIZE] = node, node, 1
    own[0, _TALLY + DEGREE] += 1
    own[1, _TALLY + SIZE] += 1
    own[0, _TALLY + LOST] += 1


@kernel
def _merge(
    own: np.ndarray, ranges: np.ndarray, a: np.int64, b: np.int64, step: int, touched: list[int]
) -> None:
    """Join the components with roots ``a`` and ``b``, and list the members whose raw rows change."""
    if own[a, SIZE] < own[b, SIZE]:
        a, b = b, a
    for root in (a, b):
        if root == b or own[a, SIZE] <= _SMALL:
            member = root
            for _ in range(own[root, SIZE]):
                own[member, _ROOT] = a
                if own[member, _STAMP] != step:
                    own[member, _STAMP] = step
                    touched.append(member)  # type: ignore[arg-type]
                member = own[member, _NEXT]
    own[a, _NEXT], own[b, _NEXT] = own[b, _NEXT], own[a, _NEXT]
    own[own[b, SIZE], _TALLY + SIZE] -= 1
    _recount(own, ranges, a, SIZE, own[a, SIZE] + own[b, SIZE])


@kernel
def start(nodes: np.ndarray, pool: np.ndarray, size: int, own: np.ndarray, ranges: np.ndarray) -> None:
    ranges[SIZE, _LOW] = ranges[SIZE, _HIGH] = 1
    touched = [0]
    for u in range(size):
        _enter(own, u)
        _recount(own, ranges, u, DEGREE, nodes[u, c.DEGREE])
        _recount(own, ranges, u, LOST, nodes[u, c.LOST])
        for v in pool[nodes[u, c.START] : nodes[u, c.START] + nodes[u, c.DEGREE]]:
            if v < u and own[u, _ROOT] != own[v, _ROOT]:
                _merge(own, ranges, np.int64(own[u, _ROOT]), np.int64(own[v, _ROOT]), 0, touched)
    _settle(own, ranges)


@kernel
def follow(
    nodes: np.ndarray, pool: np.ndarray, u: int, step: int, own: np.ndarray, ranges: np.ndarray
) -> np.ndarray:
    """Count the probe of ``u``. Returns the nodes whose raw rows may have changed."""
    touched = [u]
    own[u, _STAMP] = step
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
            own[v, _STAMP] = step
            touched.append(v)
        if own[u, _ROOT] != own[v, _ROOT]:
            _merge(own, ranges, np.int64(own[u, _ROOT]), np.int64(own[v, _ROOT]), step, touched)
    _settle(own, ranges)
    listed = np.empty(len(touched), np.int32)
    for i in range(len(touched)):
        listed[i] = touched[i]
    return listed


@kernel
def raw(
    nodes: np.ndarray, triangles: np.ndarray, own: np.ndarray, which: np.ndarray, labelled: bool
) -> np.ndarray:
    rows = np.empty((len(which), 5), np.float32)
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
    return rows


@kernel(inline="always")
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
    out = np.zeros((2, 5), np.float32)
    for column in range(5):
        out[1, column] = 1.0
    for kind in range(2 if labelled else 3):
        out[0, 2 * kind] = ranges[kind, _LOW]
        out[1, 2 * kind] = 1.0 / max(ranges[kind, _HIGH] - ranges[kind, _LOW], 1)
    return out


@kernel
def scaled(rows: np.ndarray, own: np.ndarray, ranges: np.ndarray, labelled: bool) -> np.ndarray:
    """``sized`` and ``scaling`` in one pass, as this runs over every distinct row before each choice."""
    out, bits, scale = np.empty_like(rows), rows.view(np.int32), scaling(ranges, labelled)
    low0, low2, low4, one = scale[0, 0], scale[0, 2], scale[0, 4], np.float32(1)
    factor0, factor2, factor4, largest = scale[1, 0], scale[1, 2], scale[1, 4], ranges[SIZE, _HIGH]
    for i in range(len(rows)):
        size = _size(rows, bits, own, i)
        out[i, 0] = min((rows[i, 0] - low0) * factor0, one)
        out[i, 1], out[i, 3] = rows[i, 1], rows[i, 3]
        out[i, 2] = one if size >= largest else (size - low2) * factor2
        out[i, 4] = min((rows[i, 4] - low4) * factor4, one)
    return out
