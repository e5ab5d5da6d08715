"""Candidates with identical rows, kept together so that each distinct row is scored once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nolt.core.arrays import grown, scramble
from nolt.core.errors import NoltError
from nolt.core.kernels import kernel, lean_kernel
from nolt.core.prefetch import AHEAD, prefetch
from nolt.core.stack import Stack, Tables, arrays_of
from nolt.features.base import DIVERGED, best_row, draw_best_row
from nolt.state import ObservedGraph
from nolt.state import columns as c

_START, _ROOM, _NEXT, _HASH = range(4)  # columns of a group; links hold a slot + 1, and 0 ends a chain
_GROUP, _RANK = range(2)  # columns of a node; its group is a slot + 1, or 0 for none
_SLOTS, _FREE, _USED = range(3)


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
            self._fit_state()
        while (done := _place(*self._arrays(), nodes, rows)) < len(nodes):
            nodes, rows = nodes[done:], rows[done:]
            self._grow()

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        """A uniform node among those of the best rows, and its row's slot."""
        slot, member = best_row(scores, self.sizes, chance)
        return self._members.item(self._groups.item(slot, _START) + member), slot

    def _arrays(self) -> tuple[Any, Any, Any, Any, Any, Any, Any, Any]:
        return (
            self.rows, self.sizes, self._groups, self._buckets, self._members, self._where,
            self._counts, self.state.nodes,
        )  # fmt: skip

    def _fit_state(self) -> None:
        self._where = grown(self._where, len(self.state.nodes))

    def _grow(self) -> None:
        if len(self) < len(self.rows) or self._counts[_FREE]:
            self._members = grown(self._members, len(self._members) + 1)
            return
        slots = 2 * len(self.rows)
        self.rows, self.sizes, self._groups = (grown(a, slots) for a in (self.rows, self.sizes, self._groups))
        self._buckets = _chain(self._groups[: len(self)], 4 * slots)


class StackedGroups:
    """The groups of trials that step together. Trial ``i`` has the rows ``bounds[i] : bounds[i + 1]``."""

    def __init__(self, groups: Sequence[RowGroups]) -> None:
        self._stack = Stack(groups, RowGroups._arrays)
        self._width = groups[0].rows.shape[1]
        for trial in range(len(groups)):
            self.refresh(trial)

    def refresh(self, trial: int) -> None:
        """Follow a trial whose state has new arrays."""
        self._stack.owners[trial]._fit_state()
        self._stack.refresh(trial)

    def rows(self, drawn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each trial's distinct rows, or only that of its ``drawn`` node, and their bounds."""
        return _offer(self._stack.tables, drawn, self._width)

    def pick(
        self, scores: np.ndarray, bounds: np.ndarray, drawn: np.ndarray, chances: np.ndarray
    ) -> np.ndarray:
        """``[2, trials]``: each trial's node, and the position of its row among all."""
        picked = np.empty((2, len(drawn)), np.int64)
        if not _pick(self._stack.tables, scores, bounds, drawn, chances, picked):
            raise NoltError(DIVERGED)
        return picked

    def place(self, nodes: np.ndarray, rows: np.ndarray, bounds: np.ndarray) -> None:
        done = 0
        while (done := _place_all(self._stack.tables, nodes, rows, bounds, done)) >= 0:
            trial = int(np.searchsorted(bounds, done, "right")) - 1
            self._stack.owners[trial]._grow()
            self._stack.refresh(trial)


@kernel
def _offer(tables: Tables, drawn: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    bounds = np.empty(len(drawn) + 1, np.int64)
    bounds[0] = 0
    for trial in range(len(drawn)):
        bounds[trial + 1] = bounds[trial] + (1 if drawn[trial] >= 0 else arrays_of(tables, trial)[6][_SLOTS])
    rows = np.empty((bounds[-1], width), np.float32)
    for trial in range(len(drawn)):
        table, _, _, _, _, where, _, _ = arrays_of(tables, trial)
        source = table[where[drawn[trial], _GROUP] - 1 if drawn[trial] >= 0 else 0 :].flat
        target = rows[bounds[trial] :].flat
        for i in range((bounds[trial + 1] - bounds[trial]) * width):
            target[i] = source[i]
    return rows, bounds


@lean_kernel
def _pick(
    tables: Tables,
    scores: np.ndarray,
    bounds: np.ndarray,
    drawn: np.ndarray,
    chances: np.ndarray,
    picked: np.ndarray,
) -> bool:
    for trial in range(len(drawn)):
        node, slot = drawn[trial], 0
        if node < 0:
            _, sizes, groups, _, members, _, _, _ = arrays_of(tables, trial)
            slot, member = draw_best_row(scores[bounds[trial] : bounds[trial + 1]], sizes, chances[trial])
            if slot < 0:
                return False
            node = members[groups[slot, _START] + member]
        picked[0, trial], picked[1, trial] = node, bounds[trial] + slot
    return True


@lean_kernel
def _place_all(tables: Tables, nodes: np.ndarray, rows: np.ndarray, bounds: np.ndarray, done: int) -> int:
    """Goes on after ``done`` nodes. Returns how many were filed when a trial's room ran out, or -1."""
    for trial in range(len(bounds) - 1):
        where = arrays_of(tables, trial)[5]
        for i in range(bounds[trial], min(bounds[trial + 1], bounds[trial] + 2 * AHEAD)):
            prefetch(where, nodes[i])
    for trial in range(len(bounds) - 1):
        end = bounds[trial + 1]
        if done < end:
            table, sizes, groups, buckets, members, where, counts, state = arrays_of(tables, trial)
            done += _place(
                table, sizes, groups, buckets, members, where, counts, state, nodes[done:end], rows[done:end]
            )
            if done < end:
                return done
    return -1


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
    for i in range(min(AHEAD, len(nodes))):
        prefetch(where, nodes[i])
    for i in range(len(nodes)):
        node = nodes[i]
        prefetch(where, nodes[min(i + AHEAD, len(nodes) - 1)])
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
