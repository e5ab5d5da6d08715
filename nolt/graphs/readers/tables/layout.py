"""A table as a graph: edges, adjacency lists or a matrix."""

from nolt.core.errors import NoltError
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.parsed import Parsed
from nolt.graphs.readers.tables.adjlist import is_adjlist, read_adjlist
from nolt.graphs.readers.tables.column_names import is_column_name, named_ends
from nolt.graphs.readers.tables.edgelist import read_edgelist
from nolt.graphs.readers.tables.header import Header, find_header
from nolt.graphs.readers.tables.matrix import is_matrix, read_matrix
from nolt.graphs.readers.tables.rows import NUMBER, all_match, among
from nolt.graphs.readers.tables.table import Table

SHAPES = {"edgelist": "edge list", "adjlist": "adjacency list", "matrix": "adjacency matrix"}


def read_table(table: Table, options: Options, suggested: str | None = None) -> Parsed:
    """Read the table in the shape that the options give, else that its name ``suggested``, else it has."""
    shape = options.format if options.format in SHAPES else None
    if shape is None and options.source is not None:
        shape = "edgelist"
    if shape == "matrix" or (shape is None and is_matrix(table)):
        shape, parsed = "matrix", read_matrix(table)
    else:
        header = find_header(table, options)
        if not len(table.body(header.line)):
            raise NoltError("it has a header and no edges. If that line is an edge, set graph.header=false.")
        above_lists = header if options.header else _above_lists(table, header)
        if shape is None and not named_ends(header.names or []):
            shape = suggested or (
                "adjlist" if is_adjlist(above_lists, table.body(above_lists.line)) else None
            )
        if shape == "adjlist":
            parsed = read_adjlist(table, above_lists)
        else:
            shape, parsed = "edgelist", read_edgelist(table, header, options)
    parsed.notes = [SHAPES[shape], *table.notes, *parsed.notes]
    return parsed


def _above_lists(table: Table, header: Header) -> Header:
    """In an adjacency list, a lone node or a long line at the top is no title."""
    rows = table.body(0)
    top, body = rows[rows.lines <= header.line], rows[rows.lines > header.line]
    numeric, named = all_match(body.column(0), NUMBER), all(map(is_column_name, header.names or [""]))
    for number in range(len(top)):
        cells = top[number : number + 1].cells_from(0)[0]
        if numeric:
            node = all_match(cells, NUMBER)
        else:
            lone = len(cells) == 1 and " " not in cells[0].as_py()
            node = not named and (lone or among(cells, body.cells_from(0)[0]).mean() > 0.5)
        if node or (not named and all_match(body.column(0), ":$") and all_match(cells[:1], ":$")):
            return Header(int(top.lines[number]) - 1)
    return header
