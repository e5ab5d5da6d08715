"""An adjacency matrix written out as a table, with or without the nodes' names."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.graphs.readers.numbering import Numbering, strings
from nolt.graphs.readers.parsed import Parsed
from nolt.graphs.readers.tables.column_names import is_column_name, named_ends
from nolt.graphs.readers.tables.rows import NUMBER, Rows, all_match, among, matches
from nolt.graphs.readers.tables.table import Table

_NO_EDGE = r"(?i)^([-+]?0*[.,]?0*(e[-+]?[0-9]+)?|nan?|false)$"
_ENTRY = rf"(?i){NUMBER}|^(-|nan?|true|false)$"


def is_matrix(table: Table) -> bool:
    """Whether the table is square and numeric, with names that match or the zeros of a graph."""
    names, body, named_rows = _parts(table)
    size = len(names) if names else int(body.widths.max(initial=0))
    if size < 3 or (not named_rows and named_ends(names or [])):
        return False
    if not (len(body) == size if table.is_small else 1 < len(body) < size):
        return False
    cells, row, column = body.cells_from(int(named_rows))
    if not all_match(cells, _ENTRY):
        return False
    if named_rows:
        return True
    zero = matches(cells, _NO_EDGE)
    if len(cells) != len(body) * size:
        return False
    if all_match(cells, r"(?i)^([01](\.0*(e\+00)?)?|true|false)$"):
        return True
    symmetric = len(body) == size and cells.equals(cells.take(column * size + row))
    hollow = zero[row == column].all()
    square = len(body) == size
    fractions = square and matches(cells.filter(column < 2), r"^-?[01]?[.,][0-9]*[1-9]").any()  # No ids.
    if (
        fractions
        or (symmetric and (size > 3 or hollow or (names and not names[0].isdigit())))
        or (size > 3 and hollow)
    ):
        return True
    if size > 3 and square and (not any(map(is_column_name, names)) if names else size > 5):
        raise NoltError(
            f"its {size} rows of {size} numbers may be a matrix. Set graph.format=matrix if they are, "
            "or graph.format=edgelist if each row is an edge."
        )
    return False


def read_matrix(table: Table) -> Parsed:
    names, body, named_rows = _parts(table)
    size = len(names) if names else int(body.widths.max(initial=0))
    if names and len(set(names)) < size:
        raise NoltError("two columns of the matrix have the same name. Give each node its own.")
    ids = strings(names or [str(node) for node in range(size)])
    numbering, count = Numbering(), 0
    for rows in table.data(int(body.lines[0]) - 1 if len(body) else 0):
        cells, row, column = rows.cells_from(int(named_rows))
        bad = np.append(row[~matches(cells, _ENTRY)], np.flatnonzero(rows.widths > size + named_rows))
        if named_rows:
            bad = np.append(bad, np.flatnonzero(~among(rows.column(0), ids)))
        if len(bad) or count + len(rows) > size:
            raise NoltError(
                f"{rows.quote(int(bad.min()) if len(bad) else size - count)} does not fit a square matrix of "
                f"{size} nodes. Mend it, or set graph.format=edgelist."
            )
        edge = ~matches(cells, _NO_EDGE)
        sources = rows.column(0) if named_rows else ids.slice(count, len(rows))
        numbering.add(sources.take(row[edge]), ids.take(column[edge] - named_rows))
        count += len(rows)
    if count < size:
        raise NoltError(f"the matrix has {size} columns and {count} rows. It must be square.")
    numbering.add_nodes(ids)
    return numbering.finish()


def _parts(table: Table) -> tuple[list[str] | None, Rows, bool]:
    """The columns' names, the rows below them, and whether each row starts with its name."""
    rows = table.body(0)
    rows = rows[int((rows.widths > 1).argmax()) :]  # Below any title.
    top, body = (table.names, rows) if table.names else (rows.row(0), rows[1:])
    first = body.column(0)
    if len(pc.unique(first)) == len(first) > 0:
        for names in (_before_r(top[1:], first), _before_r(top, first)):  # With and without a corner cell.
            unique = len(set(names)) == len(names) and body.widths.max() <= len(names) + 1
            # Rows of numbers alone could match by chance, unless the corner is not a number.
            marked = not all_match(strings(top[:1]), NUMBER) or body.widths.min() > len(top)
            if unique and marked and among(first, strings(names)).all():
                return names, body, True
    counted = len(body) == len(top) and any(
        top == [str(i + start) for i in range(len(top))] for start in (0, len(top) > 4)
    )
    if table.names or counted or not all_match(pa.array(top), _ENTRY):
        return top, body, False
    return None, rows, False


def _before_r(names: list[str], rows: pa.Array) -> list[str]:
    """The rows' names, if R made these of them (``X7`` of 7, ``Al.Wu`` of Al Wu) or counted V1, V2, ..."""
    if len(names) != len(rows) or len(names) < 4:
        return names
    own = rows.to_pylist()
    mangled = [re.sub(r"^(?=[\d_])", "X", re.sub(r"[^\w.]", ".", name)) for name in own]
    return own if names in (mangled, [f"V{number + 1}" for number in range(len(own))]) else names
