"""Edges written sideways, as PyG's ``edge_index`` is: a row of sources and a row of targets."""

import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.graphs.readers.numbering import Numbering
from nolt.graphs.readers.parsed import Parsed
from nolt.graphs.readers.tables.column_names import named_ends
from nolt.graphs.readers.tables.rows import NUMBER, Rows, among, matches
from nolt.graphs.readers.tables.table import Table


def is_edge_index(table: Table) -> bool:
    """Whether the table is two long rows of one kind of id. Refuses if they could be something else."""
    rows, start = _two_rows(table)
    if len(rows) != 2 or rows.widths[0] != rows.widths[1] or rows.widths[0] < 5 - start:
        return False
    source, target = (rows[i : i + 1].cells_from(start)[0] for i in (0, 1))
    numeric = matches(rows.cells_from(start)[0], NUMBER)
    if not numeric.all() and (numeric.any() or not among(source, target).any()):
        return False
    repeats = len(pc.unique(source)) < len(source) or len(pc.unique(target)) < len(target)
    if start or (repeats and len(source) > 6):  # A list of neighbours has no repeats.
        return True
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
    """The rows without pandas' header ``0,1,2,...``, and 1 if each starts with its name or number."""
    rows = table.body(0)
    if 2 < len(rows) < 6 and rows.widths[-1] > 6 and (rows.widths[:-2] < 4).all():
        rows = rows[matches(rows.column(0), NUMBER).argmax() :]  # Below a title.
    if len(rows) == 3 and rows.widths[0] > 4:
        top = rows.row(0)
        start = int(not top[0])
        if top[start:] == [str(number) for number in range(len(top) - start)]:
            return rows[1:], start
    return rows, int(len(rows) == 2 and bool(named_ends(rows.column(0).to_pylist())))
