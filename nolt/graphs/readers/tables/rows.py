"""A block of a table's rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.graphs.readers.numbering import strings

DATA, COMMENT, MARKED = 0, 1, 2  # MARKED: "#tag ...", which is a comment or starts with an id.
NUMBER = r"^[-+]?([0-9]+([.,][0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?$"


@dataclass(frozen=True)
class Rows:
    """Rows of text cells, which may differ in width.

    Attributes:
        cells: all the cells, row after row.
        index: ``int64[rows, 4]``: each row's first cell, width, line in the file, and kind.
    """

    cells: pa.Array
    index: np.ndarray

    @classmethod
    def from_lists(cls, rows: Sequence[Sequence[str]], first_line: int = 1) -> "Rows":
        """Rows from lists of cells, without empty or ruled rows and each row's empty last cells."""
        index = []
        cells: list[str] = []
        for line, row in enumerate(rows, first_line):
            width = len(row)
            while width and not row[width - 1]:
                width -= 1
            if any(cell.strip("-=") for cell in row):
                index.append((len(cells), width, line, DATA))
                cells += row[:width]
        return cls(strings(cells), np.array(index, dtype=np.int64).reshape(-1, 4))

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, which: slice | np.ndarray) -> "Rows":
        return Rows(self.cells, self.index[which])

    @property
    def widths(self) -> np.ndarray:
        return self.index[:, 1]

    @property
    def lines(self) -> np.ndarray:
        return self.index[:, 2]

    @property
    def kinds(self) -> np.ndarray:
        return self.index[:, 3]

    @property
    def usual_width(self) -> int:
        """The most common width; of two as common, the one that comes last."""
        return int(self.widths[::-1][np.bincount(self.widths)[self.widths[::-1]].argmax()])

    def row(self, number: int) -> list[str]:
        return self.cells.slice(*self.index[number, :2].tolist()).to_pylist()

    def column(self, position: int) -> pa.Array:
        """``[rows]``, empty where a row is too short."""
        return self.cells.take(pa.array(self.index[:, 0] + position, mask=self.widths <= position)).fill_null(
            ""
        )

    def cells_from(self, position: int) -> tuple[pa.Array, np.ndarray, np.ndarray]:
        """Every cell from this column on that is not empty, with its row and its column."""
        counts = np.maximum(self.widths - position, 0)
        row = np.repeat(np.arange(len(self)), counts)
        column = np.arange(len(row)) - (np.cumsum(counts) - counts)[row] + position
        cells = self.cells.take(self.index[row, 0] + column)
        keep = filled(cells)
        return cells.filter(keep), row[keep], column[keep]

    def followed_by(self, other: "Rows") -> "Rows":
        moved = other.index + np.array([len(self.cells), 0, 0, 0])
        return Rows(pa.concat_arrays([self.cells, other.cells]), np.concatenate([self.index, moved]))

    def compact(self) -> "Rows":
        """The same rows, holding no other row's cells in memory."""
        starts = np.cumsum(self.widths) - self.widths
        taken = np.repeat(self.index[:, 0] - starts, self.widths) + np.arange(self.widths.sum())
        return Rows(self.cells.take(taken), np.column_stack([starts, self.index[:, 1:]]))

    def quote(self, number: int) -> str:
        """A row as messages show it."""
        shown = ", ".join(repr(cell[:30]) for cell in self.row(number)[:5])
        return f"line {self.lines[number]:,} ({shown}{', ...' if self.widths[number] > 5 else ''})"


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """``bool[cells]``: where the pattern is found."""
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def among(cells: pa.Array, others: pa.Array) -> np.ndarray:
    """``bool[cells]``: which of them are in ``others``."""
    if len(others) > 8 * len(cells):  # Hash the short side only.
        others = others.filter(pc.is_in(others, value_set=cells))
    return pc.is_in(cells, value_set=others).to_numpy(zero_copy_only=False)


def filled(cells: pa.Array) -> np.ndarray:
    return pc.binary_length(cells).to_numpy() > 0


def all_match(cells: pa.Array, pattern: str) -> bool:
    """Whether some cells are filled, and the pattern is found in all of those."""
    present = filled(cells)
    return bool(present.any() and matches(cells, pattern)[present].all())
