"""Where a table's title and header end and its edges begin."""

from dataclasses import dataclass, replace

import numpy as np

from nolt.core.errors import NoltError
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.tables.column_names import find_name, is_column_name, named_ends, words
from nolt.graphs.readers.tables.column_stats import ColumnStats
from nolt.graphs.readers.tables.rows import Rows
from nolt.graphs.readers.tables.table import Table
from nolt.graphs.readers.tables.top_rows import HEADER, TITLE, UNSURE, classify_row, is_prose, recurs, repeats

_MOST_TITLE_ROWS = 30


@dataclass(frozen=True)
class Header:
    """The top of a table.

    Attributes:
        line: the last line of the title and the header; 0 without either.
        names: the columns' names, if there are any.
        unsure: the first row after ``line`` may yet be a header; only the whole file can tell.
    """

    line: int = 0
    names: list[str] | None = None
    unsure: bool = False

    def name(self, column: int) -> str:
        return self.names[column] if self.names and column < len(self.names) else ""

    def title(self, column: int) -> str:
        """The column as messages show it."""
        return f"{column + 1} ({self.name(column)[:30]})" if self.name(column) else str(column + 1)


def find_header(table: Table, options: Options) -> Header:
    if table.names is not None:
        return Header(0, table.names)
    header = _find(table, options)
    if header.names and _has_row_names(table.body(header.line), len(header.names)):
        return replace(header, names=["", *header.names])
    return header


def _has_row_names(body: Rows, named: int) -> bool:
    """Whether the one column that the header lacks is the first, as R's ``write.table`` has it."""
    if named < 2 or not len(body) or not body.widths.min() == body.widths.max() == named + 1:
        return False
    stats = ColumnStats([0, 1, 2], body)
    if (
        not stats.is_key(0)
        or not stats.all_match(0, "^[0-9]+$")
        or stats.all_match(2, r"^-?[0-9]*[.,][0-9]+$")
    ):
        return False
    if stats.numeric[1] != stats.numeric[2]:
        return named > 2 and stats.counts_rows(0)
    return (
        not stats.numeric[1]
        or stats.loops((0, 1)) > stats.loops((1, 2))
        or stats.overlap[1, 2] > stats.overlap[0, 1]
    )


def _find(table: Table, options: Options) -> Header:
    sample = table.sample
    if options.header is not None and not isinstance(options.header, bool):
        found = np.flatnonzero(sample.lines == options.header)
        if not len(found):
            raise NoltError(f"line {options.header} is empty or absent. Give graph.header the header's line.")
        return Header(options.header, sample.row(found[0]))
    rows = table.body(0)
    if options.header is False:
        start = int((rows.widths > 1).argmax())
        return Header(int(rows.lines[start - 1]) if start else 0)
    if len(rows) == 1 and (named_ends(rows.row(0), numbered=True) or all(map(is_column_name, rows.row(0)))):
        return Header(int(rows.lines[0]), rows.row(0))
    header = _named_header(rows, options, table.spaced) or _plain_header(rows, table.spaced)
    if header.names is not None:
        return header
    body = rows[rows.lines > header.line]
    if commented := _commented_header(sample[~table.is_data(sample)], body, options):
        return commented
    return Header(int(body.lines[0]), body.row(0)) if options.header and len(body) else header


def _names_ends(cells: list[str], options: Options) -> bool:
    """Whether these cells name the columns that the user asked for, or two ends."""
    asked = [
        name for name in (options.source, options.target) if isinstance(name, str) and not name.isdigit()
    ]
    return all(find_name(cells, name) is not None for name in asked) if asked else bool(named_ends(cells))


def _numbers_ends(cells: list[str], below: Rows) -> bool:
    """Whether the row names ends such as ``Vertex 1`` and ``Vertex 2``, and the ids below are unlike that."""
    if not (ends := named_ends(cells, numbered=True)) or not len(below):
        return False
    stem = max(words(cells[ends[0]]), key=len)
    return not any(stem in words(cell) for end in ends for cell in below[:50].column(end).to_pylist())


def _named_header(rows: Rows, options: Options, spaced: bool) -> Header | None:
    """The first row that names the two ends, if no edge comes before it."""
    for number in range(min(len(rows), _MOST_TITLE_ROWS)):
        cells, below = rows.row(number), rows[number + 1 :]
        # Words of a title can look like names: "Calls from Ann to Bob".
        fits = not spaced or not len(below) or len(cells) <= below.widths.max()
        again = recurs(cells[:2], below)
        if fits and number and _numbers_ends(cells, below):
            return Header(int(rows.lines[number]), cells)
        if fits and _names_ends(cells, options):
            ends = named_ends(cells)
            if not ends or not again.any() or len(words(cells[ends[0]])) == 1 or repeats(cells, below):
                return Header(int(rows.lines[number]), cells)
        if len(cells) > 1 and again.all():
            break
    return None


def _plain_header(rows: Rows, spaced: bool) -> Header:
    """The rows at the top that are unlike the rows below them."""
    line = 0
    unsure: list[list[str]] = []
    for number in range(min(len(rows) - 1, _MOST_TITLE_ROWS)):
        cells, below = rows.row(number), rows[number + 1 :]
        verdict = classify_row(cells, below, spaced, apart=_stands_apart(rows[number:]))
        if verdict == HEADER:
            prose = all(
                len(row) != len(cells) or " " in "".join(row) or is_prose(row, spaced) for row in unsure
            )
            if prose or (len(unsure) == 1 and all(map(is_column_name, cells))):
                return Header(int(rows.lines[number]), cells)
        if verdict == TITLE and not unsure:
            line = int(rows.lines[number])
        elif verdict == UNSURE and len(unsure) < 3:
            unsure.append(cells)
        else:
            break
    return Header(line, None, bool(unsure))


def _stands_apart(rows: Rows) -> bool:
    """Whether more lines without an edge follow the first row than the second."""
    gaps = np.diff(rows.lines[:3])
    return bool(gaps[0] > gaps[-1])


def _commented_header(comments: Rows, body: Rows, options: Options) -> Header | None:
    """Names from a comment above the edges, such as SNAP's ``# FromNodeId ToNodeId``."""
    if not len(body):
        return None
    above = comments[comments.lines < body.lines[0]]
    for number in reversed(range(max(0, len(above) - 3), len(above))):
        first, *rest = above.row(number)
        bare = first.lstrip("#%/ \t")
        for cells in [[bare, *rest]] if bare else [rest, [first, *rest]]:
            if len(cells) == body.usual_width and _names_ends(cells, options):
                return Header(int(body.lines[0]) - 1, cells)
    return None
