"""Rows of text cells, held in Arrow's arrays so that millions of them stay small and quick."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

#: The kinds of row. ``TAGGED`` is one like ``#tag,bob``, which is a comment or starts with an id.
#: ``UNCLOSED`` opens a quote that it does not close.
DATA, COMMENT, TAGGED, UNCLOSED = range(4)
NUMBER = r"^[-+]?([0-9]+([.,][0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?$"
#: Digits, a list or an address, by which a value differs from most names of columns.
VALUE = r"[0-9]|^[\[{]|@"
#: How programs write that a cell has no value.
MISSING = r"^(NA|#?N/A|n/a|NaN|nan|None|NULL|null|<NA>|-)$"


@dataclass(frozen=True)
class Rows:
    """Rows that may differ in width. Cells have no outer blanks, and no row is empty or ends in empty cells.

    Attributes:
        cells: cell ``j`` of row ``i`` is ``cells[starts[i] + j * step]``.
        starts, widths, lines, kinds: ``[rows]``. ``lines`` says where each row starts in the file, from 1.
        written: ``[rows]``, the widths with the empty cells that the rows ended in.
    """

    cells: pa.Array
    starts: np.ndarray
    widths: np.ndarray
    lines: np.ndarray
    kinds: np.ndarray
    written: np.ndarray
    step: int = 1

    @classmethod
    def from_lists(cls, rows: Sequence[tuple[int, int, list[str]]]) -> "Rows":
        """From each row's line, kind and cells. Rules such as ``---|---`` count as empty."""
        cells: list[str] = []
        index = []
        for line, kind, written in rows:
            row = trimmed([cell.strip() for cell in written])
            if "".join(row).strip("-=+:;,|") or (len(row) == 1 and len(row[0]) == 1):
                index.append((len(cells), len(row), line, kind, len(written)))
                cells += row
        return cls(strings(cells), *np.array(index, dtype=np.int64).reshape(-1, 5).T)

    @classmethod
    def from_columns(cls, columns: Sequence[pa.Array], first_line: int) -> "Rows":
        columns = [pc.utf8_trim_whitespace(column) for column in columns]
        number = np.arange(len(columns[0]))
        widths = np.zeros_like(number)
        for position, column in enumerate(columns):
            widths[filled(column)] = position + 1
        cells = pa.concat_arrays(columns)
        return cls(cells, number, widths, number + first_line, 0 * number, widths, len(number))[widths > 0]

    @classmethod
    def from_split(cls, lists: pa.ListArray, first_line: int) -> "Rows":
        """From a list of at least one cell for each line."""
        cells = pc.utf8_trim_whitespace(lists.flatten())
        starts = lists.offsets.to_numpy()[:-1].astype(np.int64)
        widths = np.maximum.reduceat(filled(cells) * np.arange(1, len(cells) + 1), starts) - starts
        return cls(cells, starts, widths, np.arange(len(starts)) + first_line, 0 * starts, widths)[widths > 0]

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: slice | np.ndarray) -> "Rows":
        if isinstance(which, np.ndarray) and which.dtype == bool and which.all():
            return self
        names = ("starts", "widths", "lines", "kinds", "written")
        return replace(self, **{name: getattr(self, name)[which] for name in names})

    @property
    def width(self) -> int:
        """That of the widest row."""
        return int(self.widths.max(initial=0))

    def row(self, number: int) -> list[str]:
        return self.cells.take(self.starts[number] + self.step * np.arange(self.widths[number])).to_pylist()

    def tolist(self) -> list[list[str]]:
        cells = self.cells.to_pylist()
        spans = zip(self.starts.tolist(), self.widths.tolist(), strict=True)
        return [cells[start : start + width * self.step : self.step] for start, width in spans]

    def column(self, position: int) -> pa.Array:
        """``[rows]``, empty where a row is too short."""
        places = pa.array(self.starts + position * self.step, mask=self.widths <= position)
        return self.cells.take(places).fill_null("")

    def cells_from(self, position: int) -> tuple[pa.Array, np.ndarray, np.ndarray]:
        """Every cell from this column on that is not empty, with its row and its column."""
        counts = np.maximum(self.widths - position, 0)
        row = np.repeat(np.arange(len(self)), counts)
        column = np.arange(len(row)) - (np.cumsum(counts) - counts)[row] + position
        cells = self.cells.take(self.starts[row] + column * self.step)
        keep = filled(cells)
        return cells.filter(keep), row[keep], column[keep]

    def before_attributes(self) -> "Rows":
        """Without the ``{...}`` that NetworkX writes after an edge, which blanks split into several cells."""
        cells, row, column = self.cells_from(2)
        opens, widths = matches(cells, r"^\{"), self.widths.copy()
        np.minimum.at(widths, row[opens], column[opens])
        return replace(self, widths=widths)

    def has_word_above_values(self) -> bool:
        """Whether the first row has a word with nothing but values below it."""
        return any(
            not re.search(f"{VALUE}|{MISSING}|^$", cell) and all_match(self[1:].column(i), VALUE)
            for i, cell in enumerate(self.row(0)[:50])
        )

    def show(self, number: int | np.integer) -> str:
        """A row as messages quote it."""
        cells = self.row(int(number))
        shown = ", ".join(repr(cell[:30]) for cell in cells[:5])
        return f"line {self.lines[number]:,} ({shown}{', ...' if len(cells) > 5 else ''})"


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def strings(values: Sequence[str]) -> pa.Array:
    return pa.array(values, pa.large_string())


def filled(cells: pa.Array) -> np.ndarray:
    return pc.binary_length(cells).to_numpy() > 0


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """``bool[cells]``: where the pattern is found."""
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def all_match(cells: pa.Array, pattern: str) -> bool:
    """Whether some cells are filled, and the pattern is found in all of those."""
    present = filled(cells)
    return bool(present.any() and matches(cells, pattern)[present].all())


def among(cells: pa.Array, others: pa.Array) -> np.ndarray:
    """``bool[cells]``: which of them are in ``others``."""
    return pc.is_in(cells, value_set=others).to_numpy(zero_copy_only=False)


def are_zero(cells: pa.Array) -> np.ndarray:
    """``bool[cells]``. Trimming is several times faster than a pattern."""
    return ~filled(pc.ascii_trim(cells, "0.,+-eE")) & pc.match_substring(cells, "0").to_numpy(False)


def is_path(source: pa.Array, target: pa.Array) -> bool:
    """Whether each edge starts where the one before it ends."""
    return source[1:].equals(target[:-1])


def is_unique(cells: pa.Array) -> bool:
    return len(pc.unique(cells)) == len(cells)
