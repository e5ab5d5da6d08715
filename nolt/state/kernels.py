"""Compiled updates of the observed graph. Each costs what it touches."""

import numpy as np

from nolt.core.arrays import EMPTY, find, scramble
from nolt.core.kernels import helper, kernel, lean_kernel
from nolt.state import columns as c


@lean_kernel
def set_open(nodes: np.ndarray, frontier: np.ndarray, counts: np.ndarray, node: int, wanted: bool) -> None:
    """Put ``node`` into the frontier, or take it out."""
    place = nodes[node, c.PLACE]
    if wanted and place < 0:
        nodes[node, c.PLACE] = counts[c.OPEN]
        frontier[counts[c.OPEN]] = node
        counts[c.OPEN] += 1
    elif not wanted and place >= 0:
        counts[c.OPEN] -= 1
        frontier[place] = frontier[counts[c.OPEN]]
        nodes[frontier[place], c.PLACE] = place
        nodes[node, c.PLACE] = -1


@lean_kernel
def admit(
    nodes: np.ndarray,
    frontier: np.ndarray,
    counts: np.ndarray,
    table: np.ndarray,
    node_keys: np.ndarray,
    keys: np.ndarray,
    step: int,
    closing: int,
) -> None:
    """Shuffle ``keys`` and replace each by its node's number, numbering the unknown ones.

    The shuffle keeps the order of an answer, which may follow age or community, out of the numbers.
    """
    if closing >= 0:
        set_open(nodes, frontier, counts, closing, False)
    for i in range(len(keys)):
        counts[c.SHUFFLE] += 1
        j = i + scramble(counts[c.SHUFFLE]) % (len(keys) - i)
        keys[i], keys[j] = keys[j], keys[i]
    for i in range(len(keys)):
        key = keys[i]
        slot = find(table, key)
        if table[slot, 0] == EMPTY:
            node = counts[c.SIZE]
            counts[c.SIZE] += 1
            table[slot, 0], table[slot, 1], node_keys[node] = key, node, key
            nodes[node, c.PLACE], nodes[node, c.LABEL], nodes[node, c.FOUND] = -1, -1, step
            set_open(nodes, frontier, counts, node, True)
        keys[i] = table[slot, 1]


@kernel
def look_up(table: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """The number of each key's node; negative for a key that is not observed."""
    numbers = np.empty(len(keys), np.int64)
    for i in range(len(keys)):
        numbers[i] = table[find(table, keys[i]), 1]
    return numbers


@helper
def _room_for(nodes: np.ndarray, node: int, extra: int) -> int:
    """The size of the block that ``node`` must move to for ``extra`` more neighbours; 0 if they fit."""
    wanted = nodes[node, c.DEGREE] + extra
    return 0 if wanted <= nodes[node, c.ROOM] else max(wanted, 2 * nodes[node, c.ROOM], 2)


@helper
def _widen(nodes: np.ndarray, pool: np.ndarray, counts: np.ndarray, node: int, extra: int) -> None:
    room = _room_for(nodes, node, extra)
    if room:
        for i in range(nodes[node, c.DEGREE]):
            pool[counts[c.USED] + i] = pool[nodes[node, c.START] + i]
        nodes[node, c.START], nodes[node, c.ROOM] = counts[c.USED], room
        counts[c.USED] += room


@helper
def _append(nodes: np.ndarray, pool: np.ndarray, node: int, neighbor: int) -> None:
    pool[nodes[node, c.START] + nodes[node, c.DEGREE]] = neighbor
    nodes[node, c.DEGREE] += 1
    if nodes[neighbor, c.PROBES]:
        nodes[node, c.PROBED_NEIGHBORS] += 1
        nodes[node, c.TARGET_NEIGHBORS] += nodes[neighbor, c.LABEL] == 1


@kernel
def link(
    nodes: np.ndarray, pool: np.ndarray, counts: np.ndarray, node: int, others: np.ndarray, step: int
) -> int:
    """Join ``node`` to ``others``, as the probe at ``step`` showed; the new ones end its neighbour list.

    Returns the number of new edges, or minus the pool size needed, with nothing changed.
    """
    counts[c.CLOCK] += 1
    stamp, start = counts[c.CLOCK], nodes[node, c.START]
    known = pool[start : start + nodes[node, c.DEGREE]]
    nodes[node, c.STAMP] = stamp
    for other in known:
        nodes[other, c.STAMP] = stamp
    fresh, added, needed = np.empty(len(others), np.int32), 0, counts[c.USED]
    for other in others:
        if nodes[other, c.STAMP] != stamp:
            nodes[other, c.STAMP] = stamp
            fresh[added] = other
            added += 1
            needed += _room_for(nodes, other, 1)
    needed += _room_for(nodes, node, added)
    if needed > len(pool):
        return -needed

    if nodes[node, c.PROBES] == 0:
        nodes[node, c.PROBED_AT] = step
        for other in known:
            nodes[other, c.PROBED_NEIGHBORS] += 1
            nodes[other, c.TARGET_NEIGHBORS] += nodes[node, c.LABEL] == 1
    nodes[node, c.PROBES] += 1
    _widen(nodes, pool, counts, node, added)
    for other in fresh[:added]:
        _widen(nodes, pool, counts, other, 1)
        _append(nodes, pool, node, other)
        _append(nodes, pool, other, node)
        nodes[other, c.LOST] += 1
    counts[c.EDGES] += added
    return added
