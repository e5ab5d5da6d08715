"""Features of a list: its length and pages, its neighbours' lists, the requests in flight, and its node.

"Same" is the side of the list in question, and "other" the opposite one. An undirected list is its own
opposite. A page's *freshness* is the share of its newly seen edges that led to new nodes. Counts enter as
``log(1 + x)``.
"""

import math
from typing import NamedTuple

import numpy as np
import torch

from nolt.core.answers import SIDE_BITS
from nolt.core.arrays import grown
from nolt.core.errors import check_int
from nolt.core.kernels import kernel, lean_kernel
from nolt.features.context import ContextFeatures
from nolt.features.list_counts import ListFeatures
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c
from nolt.state import lists as li

NEAREST = 12  # neighbours read in each direction, so that a hub's row costs no more than that
_KEEP_NEAR, _KEEP_QUICK, _KEEP_SLOW = 0.7, 0.85, 0.98  # what each page leaves of a sum of earlier pages

# Discounted sums over pages. PROMISE is how far the new nodes' lists exceed the crawl's recent yield.
PAGES, SIZE, ADDED, NEW, NEW_LOG_LENGTH, PROMISE, LAST_AT = range(7)
SUMS = 7
# A list has sums over its own pages, and over the pages on its side of its node's neighbours.
OWN, NEAR = range(2)
# Each side has sums over its first pages and over its later pages, which forget quickly or slowly.
FIRST_QUICK, FIRST_SLOW, LATER_QUICK, LATER_SLOW = range(4)

_SUMMARY = ("pages", "size", "fresh", "new_length", "promise", "growth_since")
_LIST = ("stated", "length", "known", "known_share", "read_share", "last_fresh")
_AROUND = (
    *(f"{side}_{name}" for side in ("same", "other") for name in _LIST[1:]),
    *("count", "near_weight", "near_fresh", "near_promise", "entry_length", "two_step_known_share"),
)
_AROUND_WIDTH = len(_AROUND)
# fmt: off
NAMES = (
    "page_room", "side_out", "side_in", "one_side", "page_size", "pace", "field_error",
    "left", "unknown_share", "started", "overrun", "last_share",
    *(f"{side}_{name}" for side in ("same", "other") for name in _LIST),
    *(f"{pages}_{name}" for pages in ("own", "other_own", "near") for name in _SUMMARY),
    *(f"{pages}_{name}" for pages in ("first_quick", "first_slow", "later_slow") for name in _SUMMARY[:-1]),
    *(f"{side}_neighbors_{name}" for side in ("same", "other") for name in _AROUND),
    "in_flight", "in_flight_own", "in_flight_adjacent", "in_flight_shared", "in_flight_shared_narrow",
)
# fmt: on


class ListTables(NamedTuple):
    """What the kernels read. ``direction`` is each side's column in the arcs' arrays, or -1 if undirected."""

    nodes: np.ndarray
    pool: np.ndarray
    attributes: np.ndarray
    lists: np.ndarray
    fields: np.ndarray
    direction: np.ndarray
    arc_degree: np.ndarray
    arc_newest: np.ndarray
    arc_earlier: np.ndarray
    arc_ends: np.ndarray
    sums: np.ndarray
    crawl: np.ndarray


class ListContext(ListFeatures):
    """The columns ``NAMES``, then the context features of the list's node.

    A field that is taken for a length is left out of the latter, since the former already tell it.

    Args:
        shortlist: the length of the shortlist for a learner that asks for none.
    """

    def __init__(
        self, state: ObservedGraph, device: torch.device, labelled: bool = False, shortlist: int | None = None
    ) -> None:
        super().__init__(state, device)
        self.shortlist = shortlist and check_int("features.shortlist", shortlist, 1)
        self._context = ContextFeatures(state, torch.device("cpu"), labelled)
        self.names = NAMES + self._context.names
        sides = self.lists.sides
        self._direction = np.array([SIDE_BITS[side] - 1 for side in sides])
        self._sums = np.zeros((state.size * len(sides), 2, SUMS), np.float32)
        self._crawl = np.zeros((len(sides), 4, SUMS), np.float32)
        self._marks = np.zeros((state.size, 2), np.float32)
        self._in_flight: list[int] = []

    def host_rows(self, numbers: np.ndarray) -> np.ndarray:
        state, lists, width = self.state, self.lists, len(NAMES)
        rows = np.zeros((len(numbers), len(self.names)), np.float32)
        self._in_flight = [number for number in self._in_flight if lists.table[number, li.STATUS] == li.HELD]
        _fill(
            rows, numbers, self._tables(), max(state.size, 1), lists.page_size, lists.fields.error,
            np.array(self._in_flight, np.int64), self._marks, np.zeros((509, 12)),
        )  # fmt: skip
        rows[:, width:] = self._context.host_rows(numbers // len(lists.sides))
        fields = len(state.attribute_names)
        for field in lists.fields.guess.tolist():
            if field >= 0:
                rows[:, len(self.names) - 3 * fields + field :: fields] = 0
        return rows

    def update(self, change: Change) -> None:
        state, sides = self.state, len(self.lists.sides)
        self._context.update(change)
        self._sums, self._marks = grown(self._sums, state.size * sides), grown(self._marks, state.size)
        side = int(self.lists.table[change.node * sides : (change.node + 1) * sides, li.READ_AT].argmax())
        page = change.node, side, change.new_nodes, change.new_edges
        _follow(self._tables(), state.size, self.lists.page_size, *page)

    def refresh(self, node: int) -> None:
        for side, status in enumerate(self.lists.statuses(node)):
            if status == li.HELD and (number := node * len(self.lists.sides) + side) not in self._in_flight:
                self._in_flight.append(number)

    def _tables(self) -> ListTables:
        state, lists, arcs = self.state, self.lists, self.state.arcs
        directed = (arcs.degree, arcs.newest, arcs.earlier, arcs.ends) if arcs else (state.nodes,) * 4
        return ListTables(
            state.nodes, state.pool, state.attributes, lists.table, lists.fields.guess, self._direction,
            *directed, self._sums, self._crawl,
        )  # fmt: skip


@lean_kernel
def _length(t: ListTables, node: int, side: int) -> float:
    """A list's length as far as it is stated or has been read to the end; -1 if unknown."""
    entry = t.lists[node * len(t.fields) + side]
    if entry[li.TOTAL]:
        return entry[li.TOTAL] - 1.0
    if entry[li.STATUS] == li.DONE:
        return float(entry[li.READ])
    if t.fields[side] >= 0 and 0 <= t.attributes[node, t.fields[side]] < 1e9:
        return float(t.attributes[node, t.fields[side]])
    return -1.0


@lean_kernel
def _known(t: ListTables, node: int, side: int) -> int:
    return t.nodes[node, c.DEGREE] if t.direction[side] < 0 else t.arc_degree[node, t.direction[side]]


@lean_kernel
def _other(t: ListTables, side: int) -> int:
    """The opposite side, or -1 if the source does not serve it."""
    return side if t.direction[side] < 0 else 1 - side if len(t.fields) == 2 else -1


@lean_kernel
def _room(t: ListTables, node: int, side: int, page_size: int) -> float:
    """The size of the next page if the length is stated; a guess if not."""
    entry = t.lists[node * len(t.fields) + side]
    left = _length(t, node, side) - entry[li.READ]
    if entry[li.PAGES] and left <= 0:
        return float(max(page_size, 1))
    if left < 0:
        left = 2.0 + _known(t, node, side)
    return max(min(left, page_size) if page_size else left, 0.05)


@lean_kernel
def _pace(t: ListTables) -> float:
    """The new nodes of a recent page."""
    new = pages = 0.0
    for side in range(len(t.fields)):
        for kind in (FIRST_QUICK, LATER_QUICK):
            new, pages = new + t.crawl[side, kind, NEW], pages + t.crawl[side, kind, PAGES]
    return new / max(pages, 1.0)


@lean_kernel
def _add_page(sums: np.ndarray, page: tuple[float, ...], keep: float) -> None:
    for i in range(LAST_AT):
        sums[i] = keep * sums[i] + page[i]
    sums[LAST_AT] = page[LAST_AT]


@lean_kernel
def _follow(t: ListTables, size: int, page_size: int, node: int, side: int, new: int, added: int) -> None:
    """Count a page of this list, which brought ``new`` nodes and ``added`` edges."""
    sides, pace, log_length, promise = len(t.fields), _pace(t), 0.0, 0.0
    for found in range(size - new, size):
        longest = 0.0
        for its_side in range(sides):
            length = max(_length(t, found, its_side), 0.0)
            longest = max(longest, length)
            pages = min(math.ceil(length / page_size), 10) if page_size else 1
            promise += max(0.7 * (min(length, 10 * page_size) if page_size else length) - pace * pages, 0.0)
        log_length += math.log1p(longest)
    entry = t.lists[node * sides + side]
    page = (1.0, float(entry[li.LAST_SIZE]), float(added), float(new), log_length, promise, math.log(size))
    _add_page(t.sums[node * sides + side, OWN], page, _KEEP_NEAR)
    start, before = t.nodes[node, c.START], t.nodes[node, c.DEGREE] - added
    for neighbor in t.pool[start : start + min(before, 4 * NEAREST)]:
        _add_page(t.sums[neighbor * sides + side, NEAR], page, _KEEP_NEAR)
    for sums in t.crawl:  # Quick sums fade with any page, so that together they tell the pace.
        for i in range(LAST_AT):
            sums[FIRST_QUICK, i] *= _KEEP_QUICK
            sums[LATER_QUICK, i] *= _KEEP_QUICK
    first = entry[li.PAGES] == 1
    _add_page(t.crawl[side, FIRST_QUICK if first else LATER_QUICK], page, 1.0)
    _add_page(t.crawl[side, FIRST_SLOW if first else LATER_SLOW], page, _KEEP_SLOW)


@kernel(inline="always")
def _put(row: np.ndarray, at: int, values: tuple[float, ...]) -> int:
    for i in range(len(values)):
        row[at + i] = values[i]
    return at + len(values)


@lean_kernel
def _summary(sums: np.ndarray, log_size: float) -> tuple[float, ...]:
    if not sums[PAGES] > 1e-3:
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    return (
        math.log(1.0 + sums[PAGES]), math.log(1.0 + sums[SIZE] / sums[PAGES]),
        (sums[NEW] + 0.5) / (sums[ADDED] + 1.0), sums[NEW_LOG_LENGTH] / (sums[NEW] + 0.5),
        math.log(1.0 + 10.0 * sums[PROMISE] / (sums[SIZE] + 1.0)),
        math.sqrt(max(log_size - sums[LAST_AT], 0.0)),
    )  # fmt: skip


@lean_kernel
def _one_list(t: ListTables, node: int, side: int) -> tuple[float, ...]:
    if side < 0:
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    number, stated, known = node * len(t.fields) + side, _length(t, node, side), _known(t, node, side)
    length, sums = max(stated, known), t.sums[number, OWN]
    return (
        1.0 * (stated >= 0), math.log(1.0 + length), math.log(1.0 + known),
        math.sqrt(known / (length + 0.5)) * (stated >= 0), t.lists[number, li.READ] / (length + 0.5),
        (sums[NEW] + 0.5) / (sums[ADDED] + 1.0) if sums[PAGES] else 0.0,
    )  # fmt: skip


@lean_kernel
def _two_step_known_share(t: ListTables, node: int) -> float:
    """How much is known of the lists of a few of this node's neighbours."""
    degree, known, length = t.nodes[node, c.DEGREE], 0.0, 1.0
    for i in range(0, degree, 1 + degree // NEAREST):
        other = t.pool[t.nodes[node, c.START] + i]
        stated = 0.0
        for side in range(len(t.fields)):
            stated += max(_length(t, other, side), 0.0)
        if stated > 1:
            weight = 1 / math.sqrt(stated)
            known += weight * min(t.nodes[other, c.DEGREE] - 1.0, stated - 1)
            length += weight * (stated - 1)
    return math.sqrt(known / length)


@lean_kernel
def _around(out: np.ndarray, t: ListTables, node: int, side: int, direction: int, cache: np.ndarray) -> None:
    """Means over the newest neighbours in one direction. Those with few edges weigh most."""
    degree = t.nodes[node, c.DEGREE] if direction < 0 else t.arc_degree[node, direction]
    arc = 0 if direction < 0 else t.arc_newest[node, direction]
    total = pages = new = added = size = promise = entries = entry_length = 0.0
    for i in range(min(degree, NEAREST)):
        if direction < 0:
            other = t.pool[t.nodes[node, c.START] + degree - 1 - i]
        else:
            other, arc = t.arc_ends[arc - 1, 1 - direction], t.arc_earlier[arc - 1, direction]
        weight = 1 / math.sqrt(t.nodes[other, c.DEGREE])
        total += weight
        slot = cache[(other * 2 + side) % len(cache)]
        if slot[0] != other * 2 + side + 1:
            slot[0] = other * 2 + side + 1
            at = _put(slot, 1, _one_list(t, other, side)[1:])
            at = _put(slot, at, _one_list(t, other, _other(t, side))[1:])
            slot[at] = _two_step_known_share(t, other)
        for k in range(10):
            out[k] += weight * slot[1 + k]
        out[15] += weight * slot[11]
        near = t.sums[other * len(t.fields) + side, NEAR]
        pages, new, added = (
            pages + weight * near[PAGES],
            new + weight * near[NEW],
            added + weight * near[ADDED],
        )
        size, promise = size + weight * near[SIZE], promise + weight * near[PROMISE]
        for its_side in range(len(t.fields)):
            sums = t.sums[other * len(t.fields) + its_side, OWN]
            entries, entry_length = entries + weight * sums[NEW], entry_length + weight * sums[NEW_LOG_LENGTH]
    if total:
        for k in range(len(out)):
            out[k] /= total
        values = (
            math.log(1.0 + degree), math.log(1.0 + 5 * pages),
            (new + 0.25 * pages) / (added + pages / 2 + 0.01),
            math.log(1.0 + 10 * promise / (size + 0.5)), entry_length / (entries + 0.1),
        )  # fmt: skip
        _put(out, 10, values)


@lean_kernel
def _mark_in_flight(
    t: ListTables, marks: np.ndarray, in_flight: np.ndarray, page_size: int, on: bool
) -> None:
    """Column 0 marks the nodes whose pages are awaited, and column 1 their oldest and newest neighbours."""
    for number in in_flight:
        node, side = divmod(number, len(t.fields))
        weight = math.log1p(_room(t, node, side, page_size))
        marks[node, 0] = on * (marks[node, 0] + weight)
        start, degree = t.nodes[node, c.START], t.nodes[node, c.DEGREE]
        for i in range(min(degree, 4 * NEAREST)):
            other = t.pool[start + (i // 2 if i % 2 else degree - 1 - i // 2)]
            marks[other, 1] = on * (marks[other, 1] + weight)


@lean_kernel
def _in_flight(t: ListTables, marks: np.ndarray, node: int, count: int) -> tuple[float, ...]:
    start, degree = t.nodes[node, c.START], t.nodes[node, c.DEGREE]
    adjacent = shared = narrow = 0.0
    for other in t.pool[start + max(degree - 2 * NEAREST, 0) : start + degree]:
        adjacent += marks[other, 0]
        shared += marks[other, 1]
        narrow += marks[other, 1] / t.nodes[other, c.DEGREE]
    shared /= max(min(degree, 2 * NEAREST), 1)
    return (
        math.log1p(count),
        marks[node, 0] / 4,
        math.log1p(adjacent),
        math.log1p(shared),
        math.log1p(5 * narrow),
    )


@lean_kernel
def _fill(
    rows: np.ndarray,
    numbers: np.ndarray,
    t: ListTables,
    size: int,
    page_size: int,
    errors: np.ndarray,
    in_flight: np.ndarray,
    marks: np.ndarray,
    cache: np.ndarray,
) -> None:
    """Write the ``NAMES`` columns of the zeroed ``rows``. ``marks`` and ``cache`` are zeroed scratch."""
    sides, log_size, log_pace = len(t.fields), math.log(size), math.log1p(_pace(t))
    _mark_in_flight(t, marks, in_flight, page_size, True)
    for i, number in enumerate(numbers):
        (node, side), row, entry = divmod(number, sides), rows[i], t.lists[number]
        other, direction, length = _other(t, side), t.direction[side], _length(t, node, side)
        left = max(length - entry[li.READ], 0.0)
        values = (
            math.log(_room(t, node, side, page_size)), 1.0 * (direction == 0), 1.0 * (direction == 1),
            1.0 * (other < 0), math.log1p(page_size), log_pace, errors[side], math.log1p(left),
            math.log((min(max(length - _known(t, node, side), 0.0), left) + 0.1) / (left + 0.1)),
            1.0 * (entry[li.PAGES] > 0), 1.0 * (0 <= length < _known(t, node, side)),
            math.log((entry[li.LAST_NEW] + 0.5) / (entry[li.LAST_SIZE] + 0.5)),
        )  # fmt: skip
        at = _put(row, 0, values)
        at = _put(row, at, _one_list(t, node, side))
        at = _put(row, at, _one_list(t, node, other))
        at = _put(row, at, _summary(t.sums[number, OWN], log_size))
        at = _put(row, at, _summary(t.sums[node * sides + max(other, 0), OWN], log_size))
        at = _put(row, at, _summary(t.sums[number, NEAR], log_size))
        for kind in (FIRST_QUICK, FIRST_SLOW, LATER_SLOW):
            at = _put(row, at, _summary(t.crawl[side, kind], log_size)[:-1])
        same, opposite = row[at : at + _AROUND_WIDTH], row[at + _AROUND_WIDTH : at + 2 * _AROUND_WIDTH]
        _around(same, t, node, side, direction, cache)
        if direction >= 0:
            _around(opposite, t, node, side, 1 - direction, cache)
        if len(in_flight):
            _put(row, at + 2 * _AROUND_WIDTH, _in_flight(t, marks, node, len(in_flight)))
    _mark_in_flight(t, marks, in_flight, page_size, False)
