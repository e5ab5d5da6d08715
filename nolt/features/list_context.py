"""Features of a list: its length and pages, its neighbours' lists, the requests in flight, and its node."""

import numpy as np
import torch

from nolt.core.answers import SIDE_BITS
from nolt.core.arrays import grown
from nolt.core.errors import check_int
from nolt.features import list_rows
from nolt.features.context import ContextFeatures
from nolt.features.list_counts import ListFeatures
from nolt.state import Change, ObservedGraph
from nolt.state.lists import HELD, READ_AT, STATUS


class ListContext(ListFeatures):
    """The columns of :mod:`nolt.features.list_rows`, then the context features of the list's node.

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
        self.names = list_rows.NAMES + self._context.names
        sides = self.lists.sides
        self._direction = np.array([SIDE_BITS[side] - 1 for side in sides])
        self._sums = np.zeros((state.size * len(sides), 2, list_rows.SUMS), np.float32)
        self._crawl = np.zeros((len(sides), 4, list_rows.SUMS), np.float32)
        self._marks = np.zeros((state.size, 2), np.float32)
        self._held: list[int] = []

    def host_rows(self, numbers: np.ndarray) -> np.ndarray:
        state, lists, width = self.state, self.lists, len(list_rows.NAMES)
        rows = np.zeros((len(numbers), len(self.names)), np.float32)
        self._held = [number for number in self._held if lists.table[number, STATUS] == HELD]
        list_rows.fill(
            rows, numbers, self._tables(), max(state.size, 1), lists.page_size, lists.fields.error,
            np.array(self._held, np.int64), self._marks, np.zeros((509, 12)),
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
        side = int(self.lists.table[change.node * sides : (change.node + 1) * sides, READ_AT].argmax())
        page = change.node, side, change.new_nodes, change.new_edges
        list_rows.follow(self._tables(), state.size, self.lists.page_size, *page)

    def refresh(self, node: int) -> None:
        for side, status in enumerate(self.lists.statuses(node)):
            if status == HELD and (number := node * len(self.lists.sides) + side) not in self._held:
                self._held.append(number)

    def _tables(self) -> list_rows.Tables:
        state, lists, arcs = self.state, self.lists, self.state.arcs
        directed = (arcs.degree, arcs.newest, arcs.earlier, arcs.ends) if arcs else (state.nodes,) * 4
        return list_rows.Tables(
            state.nodes, state.pool, state.attributes, lists.table, lists.fields.guess, self._direction,
            *directed, self._sums, self._crawl,
        )  # fmt: skip
