"""Cytoscape's tables: SIF (a node, a type of relation, its neighbours), and edges named ``a (type) b``."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.graphs.readers.numbering import Numbering
from nolt.graphs.readers.parsed import Parsed
from nolt.graphs.readers.tables.column_names import find_name, is_column_name, named_ends
from nolt.graphs.readers.tables.header import Header
from nolt.graphs.readers.tables.rows import NUMBER, all_match, among, filled, matches
from nolt.graphs.readers.tables.table import Table

_EDGE_NAME = r"^(?P<source>.+?) \([^()]*\) (?P<target>[^(].*)$"


def is_sif(table: Table) -> bool:
    """Whether the second column is no node, and all later cells are. Refuses if those could be notes."""
    rows = table.body(0)
    wide = rows[rows.widths > 1]
    named = table.suffix == ".sif"
    if table.names or not len(wide) or (not named and (rows.widths[1:] == 3).all() and rows.widths[0] < 4):
        return False  # With exactly three columns, the edge list's reader finds the ends.
    top, second = wide.row(0), wide.column(1)
    if named_ends(top, numbered=True) or sum(is_column_name(cell) and cell.isalpha() for cell in top) > 1:
        return False
    if len(np.unique(wide.widths)) > 2 and second.equals(pa.array(wide.widths - 2).cast(second.type)):
        return True  # The number of neighbours stands in place of a type.
    if wide.widths.min() < 3 or matches(second[:2000], NUMBER).any():
        return False
    ends, extra = pa.concat_arrays([rows.column(0), wide.column(2)]), wide.cells_from(3)[0]
    weights = matches(extra, rf"{NUMBER}|^\{{").any() and not all_match(ends, NUMBER)
    if weights or matches(extra, r"^-?[0-9]*\.[0-9]+$").any():
        return False
    if named:
        return True
    types = pc.unique(second)
    if 2 * len(types) > len(wide) + 1 or among(types, pa.concat_arrays([ends, extra])).any():
        return False
    if not among(wide.cells_from(2)[0], rows.column(0)).any():  # Two kinds of node show nothing.
        return False
    even = wide.widths.min() == wide.widths.max()
    if not len(extra) or (among(extra, ends).mean() > 0.5 and not (even and all_match(extra, NUMBER))):
        return True
    if even:
        return False
    raise NoltError(
        f"{wide.quote(int(wide.widths.argmax()))} seems to have a type of relation in its second column. Set "
        "graph.format=sif if all later cells are nodes, or graph.source=1 graph.target=3 if only one is."
    )


def read_sif(table: Table) -> Parsed:
    numbering, nodes = Numbering(), []
    for rows in table.data():
        neighbors, row, _ = rows.cells_from(2)
        numbering.add(rows.column(0).take(row), neighbors)
        nodes.append(rows.column(0))
        if not filled(nodes[-1]).all():
            raise NoltError(f"{rows.quote(int(filled(nodes[-1]).argmin()))} starts with no node. Mend it.")
    numbering.add_nodes(pa.concat_arrays(nodes))
    return numbering.finish()


def split_edge_names(table: Table, header: Header) -> Parsed | None:
    """The edges of a table that gives their ends only in their names; ``None`` for any other table."""
    names = header.names or []
    columns = [i for name in ("shared name", "name") if (i := find_name(names, name)) is not None]
    columns = [i for i in columns if all_match(table.body(header.line).column(i), _EDGE_NAME)]
    if not columns or named_ends(names, numbered=True):
        return None
    numbering = Numbering()
    for rows in table.data(header.line):
        ends = pc.extract_regex(rows.column(columns[0]), _EDGE_NAME)
        if ends.null_count:
            odd = pc.index(ends.is_null(), True).as_py()
            raise NoltError(f"{rows.quote(odd)} has no name like 'a (type) b'. Mend it, or export SIF.")
        numbering.add(ends.field("source"), ends.field("target"))
    return numbering.finish()
