"""What a table's rows stand for: edges, nodes with their neighbours, or the rows of a matrix."""

from nolt.core.errors import NoltError
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.parsed import Parsed
from nolt.graphs.readers.tables.adjlist import header_above_lists, is_adjlist, read_adjlist
from nolt.graphs.readers.tables.column_names import named_ends
from nolt.graphs.readers.tables.edge_index import is_edge_index, read_edge_index
from nolt.graphs.readers.tables.edgelist import read_edgelist
from nolt.graphs.readers.tables.header import find_header
from nolt.graphs.readers.tables.matrix import is_matrix, read_matrix
from nolt.graphs.readers.tables.metis import is_metis, read_metis
from nolt.graphs.readers.tables.neighbor_columns import find_neighbor_columns, read_neighbor_columns
from nolt.graphs.readers.tables.sif import is_sif, read_sif, split_edge_names
from nolt.graphs.readers.tables.table import Table

# The layouts that need no header: what the run calls each, the test for it, and its reader.
_WITHOUT_HEADER = {
    "matrix": ("adjacency matrix", is_matrix, read_matrix),
    "metis": ("METIS", is_metis, read_metis),
    "edge_index": ("a row of sources and a row of targets", is_edge_index, read_edge_index),
    "sif": ("SIF", is_sif, read_sif),
}
LAYOUTS = ("edgelist", "adjlist", *_WITHOUT_HEADER)


def read_table(table: Table, options: Options) -> Parsed:
    """Read the table in the layout that the options give, or else in the one that its cells show."""
    layout = options.format if options.format in LAYOUTS else None
    if layout is None and options.source is None:
        layout = next((name for name, (_, fits, _) in _WITHOUT_HEADER.items() if fits(table)), None)
    if layout in _WITHOUT_HEADER:
        title, _, read = _WITHOUT_HEADER[layout]
        parsed = read(table)
    else:
        title, parsed = _read_below_header(table, options, layout)
    parsed.notes = [title, *table.notes, *parsed.notes]
    return parsed


def _read_below_header(table: Table, options: Options, layout: str | None) -> tuple[str, Parsed]:
    header = find_header(table, options)
    if not len(table.body(header.line)):
        raise NoltError("it has a header and no edges. If that line is an edge, set graph.header=false.")
    if options.source is None and (split := split_edge_names(table, header)):
        return "Cytoscape edge table", split
    if layout != "edgelist" and (columns := find_neighbor_columns(table, header, options)):
        return "adjacency list", read_neighbor_columns(table, header, *columns)
    declared = table.suffix == ".adjlist" or layout == "adjlist"
    above_lists = header if options.header else header_above_lists(table, header, declared)
    if layout is None and options.source is None and not named_ends(header.names or []):
        lists = declared or is_adjlist(above_lists, table.body(above_lists.line))
        layout = "adjlist" if lists else None
    if layout == "adjlist":
        return "adjacency list", read_adjlist(table, above_lists)
    return "edge list", read_edgelist(table, header, options)
