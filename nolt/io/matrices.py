"""Tables that are an adjacency matrix, or a row of sources above a row of targets."""

import re

import numpy as np
import pyarrow as pa

from nolt.core.errors import NoltError
from nolt.io.column_names import is_counted, named_ends
from nolt.io.parsed import Numbering, Parsed
from nolt.io.rows import DATA, NUMBER, Rows, among, are_zero, matches, strings, trimmed
from nolt.io.table import Table

_NO_VALUE = r"(?i)^(-|nan?|false)$"
ENTRY = rf"{_NO_VALUE}|{NUMBER}|^true$"


def read_matrix(table: Table) -> Parsed:
    """Any entry but zero is an edge."""
    names, top, has_row_names = matrix_parts(table)
    size = len(names) or top.width
    if len(set(names)) < len(names):
        raise NoltError("two columns of the matrix have the same name. Give each node its own.")
    ids = strings(names or [str(node) for node in range(size)])
    numbering, count = Numbering(), 0
    for rows in table.from_line(top.lines[0]).blocks() if len(top) else ():
        rows = rows[(rows.kinds == DATA) | among(rows.column(0), ids)]
        cells, row, column = rows.cells_from(int(has_row_names))
        unfit = (rows.widths > size + has_row_names) | (count + np.arange(len(rows)) >= size)
        unfit[row[~matches(cells, ENTRY)]] = True
        if (unfit := unfit | (has_row_names & ~among(rows.column(0), ids))).any():
            raise NoltError(
                f"{rows.show(unfit.argmax())} does not fit a square matrix of {size} nodes. "
                "Mend it, or set graph.format=edgelist."
            )
        is_edge = ~is_no_edge(cells)
        sources = rows.column(0) if has_row_names else ids.slice(count, len(rows))
        numbering.add(sources.take(row[is_edge]), ids.take(column[is_edge] - has_row_names), sources)
        count += len(rows)
    if count < size:
        raise NoltError(f"the matrix has {size} columns and {count} rows. It must be square.")
    return numbering.finish()


def is_no_edge(cells: pa.Array) -> np.ndarray:
    return are_zero(cells) | matches(cells, _NO_VALUE)


def matrix_parts(table: Table) -> tuple[list[str], Rows, bool]:
    """The columns' names, the rows below them, and whether each row starts with its name."""
    names, rows = trimmed(table.names), table.top
    if not names and (is_counted(rows.row(0)) or not matches(strings(rows.row(0)), ENTRY).all()):
        names, rows = rows.row(0), rows[1:]
    first = rows[: len(names) + 1].column(0).to_pylist()
    for columns in (names[1:], names):  # With and without a cell in the corner.
        # R calls the columns V1, V2, ..., or makes X7 of 7 and Al.Wu of Al Wu.
        mangled = [re.sub(r"^(?=[\d_])", "X", re.sub(r"[^\w.]", ".", name)) for name in first]
        if len(first) > 3 and columns in (mangled, [f"V{i + 1}" for i in range(len(first))]):
            columns = first
        has_corner = names[:1] != ["0"] or rows.width > len(names)
        if has_corner and rows.width <= len(columns) + 1 and len(set(first) & set(columns)) == len(first):
            return columns, rows, True
    return names, rows, False


def read_edge_index(table: Table) -> Parsed:
    """Each of the two rows may start with its name, or with a data frame's index."""
    rows = table.from_line(1).top[-2:]
    names = named_ends(rows.column(0).to_pylist())
    start = int(bool(names) or table.names[:1] == [""])
    ends = [rows[i : i + 1].cells_from(start)[0] for i in names or (0, 1)]
    if len(table.top) > 2 + is_counted(table.top.row(0)) or len(ends[0]) != len(ends[1]):
        raise NoltError("it is not two rows of the same length. Check graph.format.")
    numbering = Numbering()
    numbering.add(*ends)
    return numbering.finish()
