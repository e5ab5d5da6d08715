"""A table of text cells, from whichever kind of file."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from nolt.core.errors import NoltError
from nolt.graphs.readers.tables.rows import COMMENT, DATA, MARKED, Rows

_SAMPLE_ROWS, _SAMPLE_BLOCKS = 50, 4


@dataclass
class Table:
    """Rows that can be read more than once.

    Attributes:
        blocks: starts a pass over the rows.
        notes: how the file was split into cells.
        spaced: whether blanks part the cells, so that a title falls into several.
        names: the columns' names, in a format that keeps them apart from the rows.
        typed: whether cells were stored as numbers, and may have been rounded.
        suffix: the end of the file's name, such as ``.sif``, in lower case.
    """

    blocks: Callable[[], Iterator[Rows]]
    notes: list[str] = field(default_factory=list)
    spaced: bool = False
    names: list[str] | None = None
    typed: bool = False
    suffix: str = ""

    @cached_property
    def _start(self) -> tuple[Rows, bool]:
        blocks = (rows for rows in self.blocks() if (rows.kinds != COMMENT).any())
        sample = next(blocks, None)
        if sample is None:
            raise NoltError("it is empty, or holds only comments. Check that it is the right file.")
        for taken, rows in enumerate(blocks, 1):
            if len(sample) >= _SAMPLE_ROWS or taken == _SAMPLE_BLOCKS:
                return sample, False
            sample = sample.followed_by(rows)  # A hub's line can fill a block.
        return sample, True

    @property
    def sample(self) -> Rows:
        """The top of the file, comments included."""
        return self._start[0]

    @property
    def is_small(self) -> bool:
        """Whether ``sample`` is all of the file."""
        return self._start[1]

    @cached_property
    def marked_is_data(self) -> bool:
        """Whether lines like ``#tag,bob`` are the bulk of the file, and so cannot be comments."""
        kinds = self.sample.kinds
        return bool((kinds[kinds != COMMENT][-3:] == MARKED).any() and (kinds == DATA).sum() < 2)

    @property
    def konect_kind(self) -> str | None:
        """``sym``, ``asym`` or ``bip``, if the file starts as KONECT's do."""
        found = re.match(r"% ?(sym|asym|bip)\b", " ".join(self.sample.row(0)))
        return found[1] if found else None

    def is_data(self, rows: Rows) -> np.ndarray:
        return rows.kinds != COMMENT if self.marked_is_data else rows.kinds == DATA

    def body(self, after_line: int) -> Rows:
        """The sample's rows after this line that are not comments."""
        return self.sample[self.is_data(self.sample) & (self.sample.lines > after_line)]

    def data(self, after_line: int = 0) -> Iterator[Rows]:
        """All rows after this line that are not comments."""
        return (rows[self.is_data(rows) & (rows.lines > after_line)] for rows in self.blocks())
