"""How far each list has been read. A list is one node's neighbours on one side."""

import numpy as np

from nolt.core.answers import Answer, Listing
from nolt.core.arrays import grown
from nolt.state.lengths import LengthFields

STATUS = 0  # one of the four below
READ = 1  # entries on the pages so far
PAGES = 2
TOTAL = 3  # the length that its own pages told, plus 1; 0 if none did
LAST_SIZE = 4  # entries on its last page
LAST_NEW = 5  # nodes that its last page revealed
NEW = 6  # nodes that all its pages revealed
READ_AT = 7  # the step of its last page
WIDTH = 8

OPEN, HELD, DONE, EMPTY = range(4)  # An EMPTY list was never asked for, because its length is 0.
_OPPOSITE = {"out": "in", "in": "out", "both": "both"}


class Lists:
    """List ``node * len(sides) + side`` is that row of ``table``.

    Attributes:
        page_size: the most entries on a page: as documented, or else the most seen on a page with a sequel.
            It is 0 while no list has needed a second page.
    """

    def __init__(self, listing: Listing, sides: tuple[str, ...]) -> None:
        self.sides, self.page_size = sides, listing.page_size or 0
        self.table = np.zeros((16, WIDTH), np.int32)
        self._merged = sides != listing.sides  # A directed node that is probed whole has one list.
        names = listing.attribute_names
        fields = [listing.length_fields.get(side) for side in sides]
        self.fields = LengthFields(
            [names.index(name) if name in names else -1 for name in fields], len(names)
        )

    def make_room(self, nodes: int) -> None:
        self.table = grown(self.table, nodes * len(self.sides))

    def statuses(self, node: int) -> list[int]:
        return self.table[node * len(self.sides) : (node + 1) * len(self.sides), STATUS].tolist()

    def open_lists(self, nodes: np.ndarray) -> np.ndarray:
        lists = (nodes[:, None] * len(self.sides) + np.arange(len(self.sides), dtype=np.int32)).ravel()
        return lists[self.table[lists, STATUS] == OPEN]

    def lengths(self, lists: np.ndarray, attributes: np.ndarray, guess: bool = False) -> np.ndarray:
        """The stated length of each list, given ``state.attributes``; NaN where nothing states it.

        With ``guess``, a field that is not yet shown to state the length will do.
        """
        nodes, sides = np.divmod(lists, len(self.sides))
        columns, told = (self.fields.guess if guess else self.fields.column)[sides], self.table[lists, TOTAL]
        stated = np.where(columns >= 0, attributes[nodes, columns], np.nan) if attributes.shape[1] else np.nan
        return np.where(told > 0, told - 1, stated)

    def note_page(self, node: int, side: int, answer: Answer, new: int, step: int, told: np.ndarray) -> None:
        """Count a page that revealed ``new`` nodes. ``told`` holds the attributes of ``node``."""
        row, size = self.table[node * len(self.sides) + side], len(answer.neighbors)
        row[READ:] = row[READ] + size, row[PAGES] + 1, row[TOTAL], size, new, row[NEW] + new, step
        if answer.total is not None:
            row[TOTAL] = min(answer.total + 1, 2**31 - 1)
        if answer.more:
            self.page_size = max(self.page_size, size)
        if answer.gone or not len(told):
            return
        whole = answer.total is not None or not (answer.more or answer.cut)
        if answer.total is None or row[PAGES] == 1:
            self.fields.test(side, told, max(answer.total or 0, row.item(READ)), whole, row[PAGES] == 1)
        opposite = _OPPOSITE[self.sides[side]]
        if size and answer.attributes is not None and opposite in self.sides and not self._merged:
            self.fields.test_entries(self.sides.index(opposite), np.asarray(answer.attributes))
        self.fields.decide()

    def close_empty(self, nodes: np.ndarray, attributes: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Close the unread lists of ``nodes`` whose length is 0, and reopen those whose 0 no longer holds.

        ``known``, ``[len(nodes), sides]``, counts entries seen from the other end, which refute a 0.
        Returns the nodes that lost or regained a list.
        """
        changed = np.zeros(len(nodes), bool)
        for side, trusted in enumerate(self.fields.trusted):
            lists = nodes * len(self.sides) + side
            empty = trusted & (attributes[nodes, self.fields.column[side]] == 0) & (known[:, side] == 0)
            wrong = self.table[lists, STATUS] == np.where(empty, OPEN, EMPTY)
            wrong &= self.table[lists, PAGES] == 0
            self.table[lists[wrong], STATUS] = np.where(empty[wrong], EMPTY, OPEN)
            changed |= wrong
        return np.unique(nodes[changed])
