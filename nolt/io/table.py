"""The one reader of tables: of edges, labels, vectors, seeds and records."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa

from nolt.core.errors import NoltError
from nolt.io import limits
from nolt.io.column_names import is_column_name, words
from nolt.io.delimited import TITLE_ROWS, find_dialect, split
from nolt.io.options import DELIMITERS, Options
from nolt.io.rows import (
    COMMENT,
    DATA,
    MISSING,
    NUMBER,
    UNCLOSED,
    Rows,
    all_match,
    among,
    filled,
    is_unique,
    matches,
    strings,
)
from nolt.io.sheets import binary_format, read_parquet, read_xlsx
from nolt.io.text import find_encoding, read_blocks, read_text

#: What all cells of a column may have in common, and its name would lack.
_FORMS = (NUMBER, r"^[\[{]", "@", "[0-9]")
_LETTER = r"^[A-Za-z][0-9]?$"  # As in u,v and V1,V2.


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
        return _data(self.first[self.first.lines > self.header_line])

    def blocks(self, comments: bool = False) -> Iterator[Rows]:
        """All rows below the header, in blocks."""
        for rows in self.read():
            rows = rows[(rows.lines > self.header_line) & ((rows.kinds != COMMENT) | comments)]
            if (unclosed := rows.kinds == UNCLOSED).any():
                raise NoltError(
                    f"line {rows.lines[unclosed][0]:,} opens a quote that it does not close. Mend it."
                )
            if len(rows):
                yield rows

    def rows(self) -> list[tuple[int, list[str]]]:
        """The same rows as lists, each with its line. Repeats of the header are left out."""
        rows = (
            row for block in self.blocks() for row in zip(block.lines.tolist(), block.tolist(), strict=True)
        )
        return [(line, cells) for line, cells in rows if cells != self.names]

    def name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""


def read_table(
    path: Path,
    options: Options | None = None,
    is_header: Callable[[list[str]], bool] = lambda cells: False,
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
        return _with_header(
            Table(lambda: iter([rows]), rows, [f"XLSX sheet {sheet}"], "", []), options, is_header
        )
    if kind is not None:
        raise NoltError("it holds arrays, not a table. Save it as CSV.")

    limits.check_memory(path, b"\n", 70)
    encoding = options.encoding or find_encoding(path)
    top = read_text(path, encoding, 1 << 18)
    dialect = find_dialect(top, options, is_header, may_be_list)
    first = _first(split(read_blocks(path, encoding), dialect))
    titles = {character: name for name, character in DELIMITERS.items()}
    notes = [f"{titles.get(dialect.separator, repr(dialect.separator))}-separated"]
    if encoding != "utf_8":
        notes.append(encoding.replace("_", "-"))
    table = Table(lambda: split(read_blocks(path, encoding), dialect), first, notes, dialect.separator, [])
    table = _with_header(table, options, is_header)
    if _has_row_names(table, top):
        return replace(table, names=["", *table.names])
    return table


def _first(blocks: Iterator[Rows]) -> Rows:
    """The first block that holds more than comments."""
    return next((rows for rows in blocks if (rows.kinds != COMMENT).any()), Rows.from_lists([]))


def _data(rows: Rows) -> Rows:
    plain = np.isin(rows.kinds, (DATA, UNCLOSED))
    return rows[plain if plain.any() else rows.kinds != COMMENT]


def _with_header(table: Table, options: Options, is_header: Callable[[list[str]], bool]) -> Table:
    """The table with its title and header found."""
    first, rows = table.first, table.top[:5000]
    if not isinstance(options.header, bool | None):
        if options.header not in first.lines:
            raise NoltError(f"line {options.header} is empty or absent. Give graph.header the header's line.")
        return _headed_by(table, first[first.lines >= options.header])
    titles = 0
    while titles < TITLE_ROWS and _is_title(rows[titles:], table.separator):
        titles += 1
    if len(rows) and options.header is not False:
        if (number := _named_header(rows, table.separator, is_header)) is not None:
            return _headed_by(table, rows[number:])
        if names := _commented_names(first[first.lines < rows.lines[0]], rows, is_header):
            return replace(table, names=names, header_line=int(rows.lines[0]) - 1)
        if (number := _unlike_header(rows, titles)) is not None or options.header:
            return _headed_by(table, rows[titles if number is None else number :])
    return replace(table, header_line=int(rows.lines[titles - 1]) if titles else 0)


def _headed_by(table: Table, rows: Rows) -> Table:
    """The table under the first of these rows."""
    names = [] if _has_too_many_words(rows, table.separator) else rows.row(0)
    return replace(table, names=names, header_line=int(rows.lines[0]))


def _has_too_many_words(rows: Rows, separator: str) -> bool:
    """Whether the first row, split at blanks, is a phrase like "Calls from Ann to Bob"."""
    return separator == " " and rows.widths[0] > rows[1:].width > 0


def _named_header(rows: Rows, separator: str, is_header: Callable[[list[str]], bool]) -> int | None:
    """The first row with the names that the caller looks for, unless a row of data stands above it."""
    for number in range(min(len(rows), TITLE_ROWS)):
        rest = rows[number:]
        is_title = _has_too_many_words(rest, separator) or rest.widths[0] == 1 < np.median(rest.widths)
        # A band that only groups the columns has gaps, and the header below it has none.
        is_band = len(rest) > 1 and rest.row(0).count("") > rest.row(1).count("") and is_header(rest.row(1))
        if not is_title and not is_band and is_header(rest.row(0)):
            return number
        if _recurs(rest).all():
            break
    return None


def _unlike_header(rows: Rows, titles: int) -> int | None:
    """The last of the rows at the top that are unlike the rows below them."""
    for number in range(min(len(rows), TITLE_ROWS)):
        rest = rows[number:]
        if _is_unlike_the_rest(rest) and not _is_unlike_the_rest(rest[1:]):
            return number
        if number >= titles and (_recurs(rest).any() or re.match(NUMBER, rest.row(0)[0])):
            break
    return None


def _ids_below(rows: Rows) -> pa.Array:
    """The first two cells of the later rows. Joined files repeat the first row, which does not count."""
    below = rows[1:]
    repeats = np.logical_and.reduce([among(below.column(i), rows[:1].column(i)) for i in (0, 1)])
    return pa.concat_arrays([below[~repeats].column(i) for i in (0, 1)])


def _recurs(rows: Rows) -> np.ndarray:
    """``bool[2]``: whether each of the first row's first two cells is an id in the rows below."""
    cells = [*rows.row(0), ""][:2]
    return among(strings(cells), _ids_below(rows)) & np.array(list(map(bool, cells)))


def _is_title(rows: Rows, separator: str) -> bool:
    """Whether the first row has one cell above rows of several, or is a phrase that stands apart."""
    if len(rows) < 2:
        return False
    cells = rows.row(0)
    if sum(map(bool, cells)) == 1:
        lacks_an_end = not cells[0] and re.match(NUMBER, cells[-1])
        below = np.bincount(rows[1:200].cells_from(0)[1])  # How many cells each row has filled.
        return not lacks_an_end and bool(max(np.median(below), below[-1]) > 1)
    if re.match(NUMBER, cells[0]) or "{" in "".join(cells) or _recurs(rows).any():
        return False
    gaps = np.diff(rows.lines[:3])
    is_phrase = separator == " " or re.search(" [a-z0-9]", ",".join(cells))
    is_long = separator == " " and len(cells) > rows[1:].width + 1
    return bool(is_long or (gaps[0] > gaps[-1] and is_phrase))


def _is_unlike_the_rest(rows: Rows) -> bool:
    """Whether the first row holds usual names of columns, or lacks the form of the cells below it."""
    if len(rows) < 2 or rows.widths[0] < 2:
        return False
    cells, below = rows.row(0), rows[1:][len(rows) // 2 - 1 :]
    counted = list(map(str, range(len(cells))))  # pandas' names for columns that have none.
    if not cells[0] and filled(rows[1:].column(0)).all():  # A data frame's index has no name.
        return cells[1:] == counted[:-1] or not (re.match(NUMBER, cells[1]) or _recurs(rows).any())
    if cells == counted and not any(matches(below.column(i), "^[0-9]{1,3}$").all() for i in (0, 1)):
        return not any(among(strings(["0", "1"]), _ids_below(rows)))
    if _recurs(rows).any() or any(re.match(MISSING, cell) for cell in cells):
        return False
    unlike = []
    for position, cell in enumerate(cells[:8]):
        column = below.column(position)
        form = next((form for form in _FORMS if all_match(column, form)), None)
        if cell and form:
            unlike.append(not re.search(form, cell))
    if unlike and all(unlike):
        return True
    ids, names = _ids_below(rows[:200]), [cell for cell in cells if cell][:2]
    if len(names) < 2:
        return False
    if all(re.match(_LETTER, name) for name in names):
        return not matches(ids, "^[A-Za-z][0-9]*$").any()
    used = {word for cell in ids.to_pylist() for word in words(cell) if word.isalpha() and len(word) > 1}
    return all(is_column_name(name) and (name.isalpha() or used.isdisjoint(words(name))) for name in names)


def _commented_names(comments: Rows, rows: Rows, is_header: Callable[[list[str]], bool]) -> list[str]:
    """The names in one of the last comments above the rows, such as SNAP's ``# FromNodeId ToNodeId``."""
    for number in range(len(comments))[:-4:-1]:
        first, *rest = comments.row(number)
        bare = first.lstrip("#%/ \t")
        for cells in [[bare, *rest]] if bare else [rest, [first, *rest]]:
            if len(cells) in rows.widths and (is_header(cells) or all(map(is_column_name, cells[:2]))):
                return cells
    return []


def _has_row_names(table: Table, text: str) -> bool:
    """Whether each row starts with a quoted name that the header lacks, as R's ``write.table`` has it."""
    rows = table.top
    if not table.names or not len(rows) or np.median(rows.widths) != len(table.names) + 1:
        return False
    first = rows.column(0)
    return f'"{table.names[0]}"' in text and f'\n"{first[0]}"' in text and is_unique(first)
