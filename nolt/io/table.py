"""The one reader of tables: of edges, labels, vectors, seeds and records."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from nolt.core.errors import NoltError
from nolt.io import limits
from nolt.io.column_names import are_usual_names, is_counted
from nolt.io.delimited import TITLE_ROWS, IsHeader, find_syntax, split
from nolt.io.options import DELIMITERS, Options
from nolt.io.rows import (
    COMMENT,
    DATA,
    NUMBER,
    UNCLOSED,
    VALUE,
    Rows,
    filled,
    is_path,
    is_unique,
    matches,
    strings,
    trimmed,
)
from nolt.io.sheets import binary_format, read_parquet, read_xlsx
from nolt.io.text import find_encoding, read_blocks, read_text


@dataclass(frozen=True)
class Table:
    """A table of text cells.

    Attributes:
        read: starts a pass over all rows, with the comments, the title and the header.
        first: the first block of those, by which the table is judged.
        notes: how the file was split, for the line that a run prints.
        separator: a space for any blanks; empty for a workbook or Parquet, whose cells may have been numbers.
        names: the header's cells; empty if there is no header.
        header_line: the last line of the title and the header; 0 without either.
    """

    read: Callable[[], Iterator[Rows]]
    first: Rows
    notes: list[str]
    separator: str
    names: list[str]
    header_line: int = 0

    @cached_property
    def top(self) -> Rows:
        """The first rows below the header. Those like ``#tag,bob`` are left out, unless all are so."""
        rows = self.first[self.first.lines > self.header_line]
        is_plain = np.isin(rows.kinds, (DATA, UNCLOSED))
        return rows[is_plain if is_plain.any() else rows.kinds != COMMENT]

    @property
    def above(self) -> Rows:
        """The title and the header."""
        return self.first[(self.first.lines <= self.header_line) & (self.first.kinds == DATA)]

    @property
    def width(self) -> int:
        return max(self.top.width, len(trimmed(self.names)))

    def name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""

    def is_long(self) -> bool:
        """Whether there are rows beyond ``first``."""
        return any(rows.lines[-1] > self.first.lines[-1] for rows in self.blocks())

    def from_line(self, line: int | np.integer) -> "Table":
        """The same table without a header, and with its rows starting on this line."""
        return replace(self, names=[], header_line=int(line) - 1)

    def blocks(self, comments: bool = False) -> Iterator[Rows]:
        """All rows below the header, in blocks."""
        for rows in self.read():
            rows = rows[(rows.lines > self.header_line) & ((rows.kinds != COMMENT) | comments)]
            if len(unclosed := rows.lines[rows.kinds == UNCLOSED]):
                raise NoltError(f"line {unclosed[0]:,} opens a quote that it does not close. Mend it.")
            if len(rows):
                yield rows

    def rows(self) -> list[tuple[int, list[str]]]:
        """The same rows as lists, each with its line. Repeats of the header are left out."""
        blocks = (zip(rows.lines.tolist(), rows.tolist(), strict=True) for rows in self.blocks())
        header = trimmed(self.names)
        return [(line, cells) for line, cells in itertools.chain.from_iterable(blocks) if cells != header]


def read_table(
    path: Path,
    options: Options | None = None,
    is_header: IsHeader = lambda cells: False,
    likely: str = "",
    may_be_list: bool = False,
) -> Table:
    """Read an unpacked file of delimited text, an XLSX workbook or a Parquet file.

    Args:
        options: what the user said of the separator, header, comments, encoding and sheet.
        is_header: whether a row holds the names that the caller looks for, such as source and target.
        likely: a pattern for the name of the sheet to take from among several.
        may_be_list: never split at blanks, since a line may be one title or name.

    >>> path = getfixture("tmp_path") / "ties.csv"
    >>> _ = path.write_text('My friends\\nwho;since\\n"Lee; A";2019\\n007;2024\\n')
    >>> table = read_table(path)
    >>> table.names, table.rows()
    (['who', 'since'], [(3, ['Lee; A', '2019']), (4, ['007', '2024'])])
    """
    options = options or Options()
    kind = options.format if options.format in ("xlsx", "parquet") else binary_format(path)
    if kind == "parquet":
        names, blocks = read_parquet(path)
        return Table(lambda: read_parquet(path)[1], _first(blocks), ["Parquet"], "", names)
    if kind == "xlsx":
        sheet, rows = read_xlsx(path, options, likely)
        table = Table(lambda: iter([rows]), rows, [f"XLSX sheet {sheet}"], "", [])
        return _with_header(table, options.header, is_header)
    if kind is not None:
        raise NoltError("it holds arrays, not a table. Save it as CSV.")

    limits.check_memory(path, b"\n", 70)
    encoding = options.encoding or find_encoding(path)
    text = read_text(path, encoding, 1 << 18)
    syntax = find_syntax(text, options, is_header, may_be_list)

    def read() -> Iterator[Rows]:
        return split(read_blocks(path, encoding), syntax)

    titles = {character: name for name, character in DELIMITERS.items()}
    notes = [f"{titles.get(syntax.separator, repr(syntax.separator))}-separated"]
    if encoding != "utf_8":
        notes.append(encoding.replace("_", "-"))
    table = _with_header(Table(read, _first(read()), notes, syntax.separator, []), options.header, is_header)
    return replace(table, names=["", *table.names]) if _has_row_names(table, text) else table


def _first(blocks: Iterator[Rows]) -> Rows:
    """The first block that holds more than comments."""
    return next((rows for rows in blocks if (rows.kinds != COMMENT).any()), Rows.from_lists([]))


def _with_header(table: Table, header: bool | int | None, is_header: IsHeader) -> Table:
    """The table below its title and header."""
    if not isinstance(header, bool | None):
        if header not in table.first.lines:
            raise NoltError(f"line {header} is empty or absent. Give graph.header the header's line.")
        return _headed_by(table, table.first[table.first.lines >= header])
    rows = table.top[:5000]
    if not len(rows):
        return table
    named = [i for i, cells in enumerate(rows[:TITLE_ROWS].tolist()) if is_header(cells)]
    leading = _count_leading_rows(rows, named)
    titles = next((i for i in range(leading) if not _is_title(rows[i:], table.separator)), leading)
    if header is not False:
        # The fullest, since a band that groups the columns may hold such a name too.
        if named := [i for i in named if titles <= i <= leading]:
            return _headed_by(table, rows[max(named, key=lambda i: sum(map(bool, rows.row(i)))) :])
        if names := _names_in_comment(table, is_header):
            return replace(table, names=names, header_line=int(rows.lines[0]) - 1)
        for i in range(min(leading, len(rows) - 2), -1, -1):
            is_pandas = table.separator != " " and _is_pandas_header(rows[i:])
            if is_pandas or (titles <= i < leading and _names_columns(rows[i:])):
                return _headed_by(table, rows[i:])
        if header:
            return _headed_by(table, rows[min(titles, len(rows) - 1) :])
    return replace(table, header_line=int(rows.lines[titles - 1])) if titles else table


def _headed_by(table: Table, rows: Rows) -> Table:
    """The table under the first of these rows. A sheet does not store the empty cells that end a row."""
    names = rows.row(0)
    written = rows.written[0] if table.separator else rows.width
    return replace(table, names=names + [""] * (written - len(names)), header_line=int(rows.lines[0]))


def _count_leading_rows(rows: Rows, named: list[int]) -> int:
    """The data starts with a row whose first two cells are numbers, or one of which is in another row."""
    pairs = [tuple(itertools.islice(filter(None, row), 2)) for row in rows.tolist()]
    distinct = set(pairs) - {pairs[number] for number in named}
    counts = Counter(cell for pair in distinct for cell in set(pair))
    for number, pair in enumerate(pairs[:TITLE_ROWS]):
        is_known = any(counts[cell] > 1 for cell in pair) or matches(strings(pair), NUMBER).all()
        if len(pair) == 2 and pair in distinct and is_known:
            return number
    return min(len(rows), TITLE_ROWS)


def _is_title(rows: Rows, separator: str) -> bool:
    """A title is one cell above wider rows, a phrase above an empty line, or more words than any row has."""
    cells = rows.row(0)
    if rows[1:].width < 2 or "{" in "".join(cells):
        return False
    if sum(map(bool, cells)) == 1:
        is_above_index = not cells[0] and filled(rows[1:].column(0)).all()
        return not is_above_index and len(rows[1:].cells_from(0)[0]) >= len(rows)
    gaps = np.diff(rows.lines[:3])
    if separator == " ":
        return bool(gaps[0] > gaps[-1] or len(cells) > rows[1:].width + 1)
    return bool(gaps[0] > gaps[-1] and re.search(" [a-z0-9]", ",".join(cells)))


def _names_in_comment(table: Table, is_header: IsHeader) -> list[str]:
    """A comment just above the rows is the header if it has a name for each column, as in SNAP's files."""
    comments = table.first[table.first.lines < table.top.lines[0]]
    for first, *rest in reversed(comments[-3:].tolist()):
        bare = first.lstrip("#%/ \t")
        for cells in [[bare, *rest]] if bare else [rest, [first, *rest]]:
            if len(cells) in table.top.widths and (is_header(cells) or are_usual_names(cells)):
                return cells
    return []


def _is_pandas_header(rows: Rows) -> bool:
    """``0,1`` is pandas' header after an index's empty cell, or if 0, 1 and 2 are no ids below it."""
    cells, below = rows.row(0), rows[1:]
    if not cells[0]:
        return is_counted(list(filter(None, cells))) and bool(filled(below.column(0)).all())
    are_ids = any(matches(below.column(i), "^[012]$").any() for i in (0, 1))
    return len(cells) == below.width > 1 and is_counted(cells) and not are_ids


def _names_columns(rows: Rows) -> bool:
    """A header has no number, and has an index's empty cell, usual names, or only words above values."""
    cells, below = rows.row(0), rows[1:]
    if len(cells) < 2 or matches(strings(cells), NUMBER).any():
        return False
    has_index = not cells[0] and bool(filled(below.column(0)).all())
    has_words = not matches(strings(cells), VALUE).any() and rows.has_word_above_values()
    return has_index or has_words or are_usual_names(cells, unlike=below[:200].tolist())


def _has_row_names(table: Table, text: str) -> bool:
    """R's header lacks a cell for the rows' names, which are in quotes or count the rows from 1."""
    rows = table.top
    if not table.names or not len(rows) or np.median(rows.widths) != len(table.names) + 1:
        return False
    first = rows.column(0)
    if f'"{table.names[0]}"' in text and f'\n"{first[0]}"' in text:
        return is_unique(first)
    return first.to_pylist() == [str(i + 1) for i in range(len(rows))] and not is_path(first, rows.column(1))
