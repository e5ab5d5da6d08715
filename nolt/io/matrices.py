"""Tables that are an adjacency matrix, or a row of sources above a row of targets."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from nolt.core.errors import NoltError
from nolt.io.column_names import is_column_name, named_ends
from nolt.io.edges import are_zero
from nolt.io.parsed import Numbering, Parsed
from nolt.io.rows import DATA, NUMBER, Rows, all_match, among, is_unique, matches, strings
from nolt.io.table import Table

_NO_VALUE = r"(?i)^(-|nan?|false)$"
_ENTRY = rf"{_NO_VALUE}|{NUMBER}|^true$"


def is_matrix(table: Table) -> bool:
    """Whether the table is square and numeric, with matching names or the zeros or symmetry of a graph."""
    names, rows, has_row_names = _matrix_parts(table)
    size = len(names) or rows.width
    if size < 3 or not 1 < len(rows) <= size or (not has_row_names and named_ends(names)):
        return False
    cells, row, column = rows.cells_from(int(has_row_names))
    if not all_match(cells, _ENTRY) or (len(rows) < size and sum(1 for _ in table.blocks()) < 2):
        return False
    if has_row_names or len(cells) != len(rows) * size:
        return has_row_names
    is_square, is_hollow = len(rows) == size, _is_no_edge(cells)[row == column].all()
    is_symmetric = is_square and cells.equals(cells.take(column * size + row))
    has_fractions = (
        is_square and matches(cells.filter(column < 2), r"^-?[01]?[.,][0-9]*[1-9]").any()
    )  # No ids.
    if all_match(cells, r"(?i)^([01](\.0*(e\+00)?)?|true|false)$") or has_fractions:
        return True
    if size == 3:  # Three weighted edges are as square.
        return bool(is_symmetric and (is_hollow or (names and not names[0].isdigit())))
    if is_symmetric or is_hollow:
        return True
    if not any(map(is_column_name, names)) if names else size > 5:
        raise NoltError(
            f"its rows of {size} numbers may be a matrix. Set graph.format=matrix if they are, "
            "or graph.format=edgelist if each row is an edge."
        )
    return False


def read_matrix(table: Table) -> Parsed:
    names, top, has_row_names = _matrix_parts(table)
    size = len(names) or top.width
    if len(set(names)) < len(names):
        raise NoltError("two columns of the matrix have the same name. Give each node its own.")
    ids = strings(names or [str(node) for node in range(size)])
    numbering, count = Numbering(), 0
    for rows in replace(table, header_line=int(top.lines[0]) - 1).blocks() if len(top) else ():
        rows = rows[(rows.kinds == DATA) | among(rows.column(0), ids)]
        cells, row, column = rows.cells_from(int(has_row_names))
        unfit = (rows.widths > size + has_row_names) | (count + np.arange(len(rows)) >= size)
        unfit[row[~matches(cells, _ENTRY)]] = True
        if (unfit := unfit | (has_row_names & ~among(rows.column(0), ids))).any():
            raise NoltError(
                f"{rows.show(unfit.argmax())} does not fit a square matrix of {size} nodes. "
                "Mend it, or set graph.format=edgelist."
            )
        is_edge = ~_is_no_edge(cells)
        sources = rows.column(0) if has_row_names else ids.slice(count, len(rows))
        numbering.add(sources.take(row[is_edge]), ids.take(column[is_edge] - has_row_names), sources)
        count += len(rows)
    if count < size:
        raise NoltError(f"the matrix has {size} columns and {count} rows. It must be square.")
    return numbering.finish()


def _is_no_edge(cells: pa.Array) -> np.ndarray:
    return are_zero(cells) | matches(cells, _NO_VALUE)


def _matrix_parts(table: Table) -> tuple[list[str], Rows, bool]:
    """The columns' names, the rows below them, and whether each row starts with its name."""
    rows = replace(table, header_line=0).top
    if table.names and not table.header_line:  # Parquet keeps the names apart.
        top = table.names
    else:
        is_header = table.names and table.header_line in rows.lines
        rows = rows[int(np.argmax(rows.lines == table.header_line if is_header else rows.widths > 1)) :]
        top, rows, with_top = rows.row(0), rows[1:], rows
    if len(rows) > len(top):
        return [], rows, False
    first = rows.column(0)
    for names in (top[1:], top) if is_unique(first) and len(rows) else ():  # With and without a corner cell.
        names = _before_r(names, first.to_pylist())
        # Rows of numbers alone could match by chance, unless the corner is not a number.
        has_corner = not re.match(NUMBER, top[0]) or rows.widths.min() > len(top)
        if has_corner and rows.width <= len(set(names)) + 1 and among(first, strings(names)).all():
            return names, rows, True
    counts = [list(map(str, range(start, start + len(top)))) for start in (0, int(len(top) > 4))]
    is_named = (top in counts and len(rows) == len(top)) or not all_match(strings(top), _ENTRY)
    return (top, rows, False) if is_named or top is table.names else ([], with_top, False)


def _before_r(names: list[str], rows: list[str]) -> list[str]:
    """The rows' names, if R made these of them (``X7`` of 7, ``Al.Wu`` of Al Wu) or counted V1, V2, ..."""
    mangled = [re.sub(r"^(?=[\d_])", "X", re.sub(r"[^\w.]", ".", name)) for name in rows]
    counted = [f"V{number + 1}" for number in range(len(rows))]
    return rows if len(rows) > 3 and names in (mangled, counted) else names


def is_edge_index(table: Table) -> bool:
    """Whether the table is two long rows of one kind of id. Refuses if they could be something else."""
    rows, start = _two_rows(table)
    if len(rows) != 2 or rows.widths[0] != rows.widths[1] or rows.widths[0] < 5 - start:
        return False
    source, target = (rows[i : i + 1].cells_from(start)[0] for i in (0, 1))
    numeric = matches(rows.cells_from(start)[0], NUMBER)
    if not numeric.all() and (numeric.any() or not among(source, target).any()):
        return False
    if start or (len(source) > 6 and not (is_unique(source) and is_unique(target))):
        return True  # A list of neighbours has no repeats.
    if not numeric.all() and len(source) <= 6:  # Two edges with a few notes each.
        return False
    raise NoltError(
        "its two rows can be read in several ways. Set graph.format=edge_index if they are the sources and "
        "the targets, graph.format=adjlist if each is a node and its neighbours, or graph.format=edgelist."
    )


def read_edge_index(table: Table) -> Parsed:
    rows, start = _two_rows(table)
    ends = [rows[i : i + 1].cells_from(start)[0] for i in (0, 1)]
    if len(rows) != 2 or len(ends[0]) != len(ends[1]):
        raise NoltError("it is not two rows of the same length. Check graph.format.")
    numbering = Numbering()
    numbering.add(*(ends[::-1] if named_ends(rows.column(0).to_pylist()) == (1, 0) else ends))
    return numbering.finish()


def _two_rows(table: Table) -> tuple[Rows, int]:
    """The rows without a title or pandas' header, and 1 if each starts with its name or number."""
    rows, start = replace(table, header_line=0).top, 0
    if 2 < len(rows) < 6 and (rows.widths[:-2] < 4).all():
        rows = rows[-2:] if rows.widths[-1] > 6 else rows
    elif len(rows) == 3 and rows.width > 4:
        top = rows.row(0)
        if top[(start := int(not top[0])) :] == list(map(str, range(len(top) - start))):
            rows = rows[1:]
    if len(rows) == 2 and named_ends(rows.column(0).to_pylist()):
        start = 1
    return rows, start
