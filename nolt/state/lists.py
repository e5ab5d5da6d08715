"""How far each list has been read, and which attribute states its length.

A list is one node's neighbours on one side, such as an account's followers.
"""

import numpy as np

from nolt.core.answers import Answer, Listing
from nolt.core.arrays import grown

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

# A field's error is the gap between the logs of a field and of a list's length, and counts for at most 1.
_UNTESTED, _UNTESTED_WEIGHT = 0.5, 0.2  # each field starts as if a fifth of a list had shown this error
_CLOSE = 0.35  # up to this mean error, a field states the length
_RELATED = 0.7  # up to this one, it is still worth a guess
_PROOFS = 12  # lists of exactly the stated length, after which a field's 0 is believed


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
        columns, total = (self.fields.guess if guess else self.fields.column)[sides], self.table[lists, TOTAL]
        stated = np.where(columns >= 0, attributes[nodes, columns], np.nan) if attributes.shape[1] else np.nan
        return np.where(total > 0, total - 1, stated)

    def note_page(
        self, node: int, side: int, answer: Answer, new: int, step: int, attributes: np.ndarray
    ) -> None:
        """Count a page that revealed ``new`` nodes. ``attributes`` are those of ``node``."""
        row, size = self.table[node * len(self.sides) + side], len(answer.neighbors)
        row[READ:] = row[READ] + size, row[PAGES] + 1, row[TOTAL], size, new, row[NEW] + new, step
        if answer.total is not None:
            row[TOTAL] = min(answer.total + 1, 2**31 - 1)
        if answer.more:
            self.page_size = max(self.page_size, size)
        if answer.gone or not len(attributes):
            return
        whole = answer.total is not None or not (answer.more or answer.cut)
        if answer.total is None or row[PAGES] == 1:
            self.fields.test(side, attributes, max(answer.total or 0, row.item(READ)), whole, row[PAGES] == 1)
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


class LengthFields:
    """Finds out which numeric field of an entry states which list's length, unless the source says so.

    It compares each field with the lengths of the lists that have been read.

    Attributes:
        column: for each side, the attribute that states its length; -1 for none.
        guess: likewise, but on less evidence. ``error`` is the mean error of that attribute.
        trusted: for each side, whether a 0 in ``column`` is taken for an empty list.
    """

    def __init__(self, documented: list[int], fields: int) -> None:
        self.column = np.array(documented, np.int64)
        self.guess, self.error = self.column.copy(), np.where(self.column >= 0, 0.0, 1.0)
        self.trusted = self.column >= 0
        self._documented = self.trusted.copy()
        shape = (len(documented), fields)
        self._errors, self._tests, self._proofs = np.zeros(shape), np.zeros(shape), np.zeros(shape)
        self._refuted = np.zeros(shape, bool)

    def test(
        self, side: int, attributes: np.ndarray, length: int, whole: bool, first_page: bool = True
    ) -> None:
        """A list of a node with these ``attributes`` has ``length`` entries, or more if not ``whole``."""
        known = np.isfinite(attributes)
        gap = np.log1p(length + (not whole)) - np.log1p(np.maximum(np.where(known, attributes, 0), 0))
        error = np.minimum(np.abs(gap) if whole else np.maximum(gap, 0), 1)
        # That a list is at least so long says little, and says it only once.
        weight = known * (1.0 if whole else 0.3 * first_page)
        self._errors[side] += weight * error
        self._tests[side] += weight
        self._proofs[side] += whole and length > 0 and attributes == length
        self._refuted[side] |= (attributes == 0) & (length > 0)

    def test_entries(self, side: int, attributes: np.ndarray) -> None:
        """Each node with a row in ``attributes`` has at least one entry in its list on this side."""
        zeros = (attributes == 0).mean(axis=0)
        self._refuted[side] |= zeros > 0
        self._errors[side] += zeros
        self._tests[side] += zeros

    def decide(self) -> None:
        """Name each side's field, on the tests so far."""
        means = (self._errors + _UNTESTED * _UNTESTED_WEIGHT) / (self._tests + _UNTESTED_WEIGHT)
        for side, mean in enumerate(means):
            if self._documented[side]:
                self.error[side] = self._errors[side, self.column[side]] / (
                    self._tests[side, self.column[side]] + 1
                )
                continue
            taken = (np.arange(len(mean)) == self.column[side - 1]) & (len(means) > 1)
            best = int((mean + 0.01 * taken).argmin())  # In a tie, each side gets a field of its own.
            self.error[side] = mean[best]
            self.guess[side] = best if mean[best] <= _RELATED else -1
            self.column[side] = best if mean[best] <= _CLOSE else -1
            proven = self._proofs[side, best] >= _PROOFS and mean[best] < 0.02
            self.trusted[side] = proven and not self._refuted[side, best]
