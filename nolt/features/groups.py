"""Candidates with identical rows, kept together so that each distinct row is scored once."""

import numpy as np
import torch

from nolt.core.arrays import grown, scramble
from nolt.core.kernels import kernel, lean_kernel
from nolt.features.base import HostFeatures, best_row
from nolt.features.row_tables import DeviceMirror
from nolt.state import ObservedGraph
from nolt.state import columns as c

_START, _ROOM, _NEXT, _HASH = range(4)  # columns of a group; links hold a slot + 1, and 0 ends a chain
_GROUP, _RANK = range(2)  # columns of a node; its group is a slot + 1, or 0 for none
_SLOTS, _FREE, _USED = range(3)


class GroupedFeatures(HostFeatures):
    """The base of features under which many nodes are alike. They offer each distinct row once."""

    def __init__(self, state: ObservedGraph, device: torch.device) -> None:
        super().__init__(state, device)
        self._groups, self._mirror = RowGroups(state, len(self.names)), DeviceMirror(len(self.names), device)

    def candidates(self) -> torch.Tensor:
        return self._mirror.sync(self.host_candidates())

    def host_candidates(self) -> np.ndarray:
        return self._groups.rows[: len(self._groups)]

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        return self._groups.pick(scores, chance)


class RowGroups:
    """Moves a node in constant time and draws a uniform member in constant time.

    ``rows[:len(groups)]`` are the distinct rows and ``sizes`` their member counts. A group keeps its
    slot while it has members; a slot of size 0 waits to be used again.
    """

    def __init__(self, state: ObservedGraph, width: int) -> None:
        self.state = state
        self.rows = np.zeros((64, width), np.float32)
        self.sizes = np.zeros(64, np.int32)
        self._groups = np.zeros((64, 4), np.int64)
        self._members = np.zeros(256, np.int32)
        self._where = np.zeros((64, 2), np.int32)
        self._counts = np.zeros(3, np.int64)
        self._buckets = _chain(self._groups[:0], 256)

    def __len__(self) -> int:
        return self._counts.item(_SLOTS)

    def place(self, nodes: np.ndarray, rows: np.ndarray) -> None:
        """File ``nodes`` (``int32[m]``) under ``rows`` (``float32[m, width]``); closed nodes drop out."""
        if self.state.size > len(self._where):
            self._where = grown(self._where, len(self.state.nodes))
        while True:
            done = _place(
                self.rows, self.sizes, self._groups, self._buckets, self._members, self._where,
                self._counts, self.state.nodes, nodes, rows,
            )  # fmt: skip
            if done == len(nodes):
                return
            nodes, rows = nodes[done:], rows[done:]
            self._grow()

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        """A uniform node among those of the best rows, and its row's slot."""
        slot, member = best_row(scores, self.sizes, chance)
        return self._members.item(self._groups.item(slot, _START) + member), slot

    def _grow(self) -> None:
        if len(self) < len(self.rows) or self._counts[_FREE]:
            self._members = grown(self._members, len(self._members) + 1)
            return
        slots = 2 * len(self.rows)
        self.rows, self.sizes, self._groups = (grown(a, slots) for a in (self.rows, self.sizes, self._groups))
        self._buckets = _chain(self._groups[: len(self)], 4 * slots)


@kernel
def _chain(groups: np.ndarray, count: int) -> np.ndarray:
    """``count`` hash buckets, with ``groups`` linked into them."""
    buckets = np.zeros(count, np.int32)
    for slot in range(len(groups)):
        bucket = groups[slot, _HASH] & (len(buckets) - 1)
        groups[slot, _NEXT], buckets[bucket] = buckets[bucket], slot + 1
    return buckets


@lean_kernel
def _place(
    table: np.ndarray,
    sizes: np.ndarray,
    groups: np.ndarray,
    buckets: np.ndarray,
    members: np.ndarray,
    where: np.ndarray,
    counts: np.ndarray,
    state: np.ndarray,
    nodes: np.ndarray,
    rows: np.ndarray,
) -> int:
    """Returns how many nodes were filed before the slots or the member pool ran out."""
    bits, table_bits, width, mask = rows.view(np.int32), table.view(np.int32), rows.shape[1], len(buckets) - 1
    for i in range(len(nodes)):
        node = nodes[i]
        slot = where[node, _GROUP] - 1
        if slot >= 0:
            sizes[slot] -= 1
            last = members[groups[slot, _START] + sizes[slot]]
            members[groups[slot, _START] + where[node, _RANK]] = last
            where[last, _RANK], where[node, _GROUP] = where[node, _RANK], 0
            if sizes[slot] == 0:
                bucket = groups[slot, _HASH] & mask
                before = buckets[bucket] - 1
                if before == slot:
                    buckets[bucket] = groups[slot, _NEXT]
                else:
                    while groups[before, _NEXT] != slot + 1:
                        before = groups[before, _NEXT] - 1
                    groups[before, _NEXT] = groups[slot, _NEXT]
                groups[slot, _NEXT], counts[_FREE] = counts[_FREE], slot + 1
        if state[node, c.PLACE] < 0:
            continue

        code = 0
        for j in range(width):
            code = scramble(code + bits[i, j])
        slot = buckets[code & mask] - 1
        while slot >= 0:
            same = True
            for j in range(width):
                same &= table_bits[slot, j] == bits[i, j]
            if same:
                break
            slot = groups[slot, _NEXT] - 1
        new = slot < 0
        if new:
            slot = counts[_FREE] - 1 if counts[_FREE] else counts[_SLOTS]
            if slot == len(table):
                return i
        if sizes[slot] == groups[slot, _ROOM]:
            room = max(2, 2 * sizes[slot])
            if counts[_USED] + room > len(members):
                return i
            for j in range(sizes[slot]):
                members[counts[_USED] + j] = members[groups[slot, _START] + j]
            groups[slot, _START], groups[slot, _ROOM] = counts[_USED], room
            counts[_USED] += room
        if new:
            counts[_FREE], counts[_SLOTS] = groups[slot, _NEXT], max(counts[_SLOTS], slot + 1)
            groups[slot, _HASH], groups[slot, _NEXT] = code, buckets[code & mask]
            buckets[code & mask] = slot + 1
            for j in range(width):
                table[slot, j] = rows[i, j]
        members[groups[slot, _START] + sizes[slot]] = node
        where[node, _GROUP], where[node, _RANK] = slot + 1, sizes[slot]
        sizes[slot] += 1
    return len(nodes)
