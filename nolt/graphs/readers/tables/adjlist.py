"""Adjacency lists: a node, then its neighbours."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.graphs.readers.numbering import Numbering
from nolt.graphs.readers.parsed import Parsed
from nolt.graphs.readers.tables.column_names import is_column_name, words
from nolt.graphs.readers.tables.header import Header
from nolt.graphs.readers.tables.neighbor_columns import list_items
from nolt.graphs.readers.tables.plausibility import split_names
from nolt.graphs.readers.tables.rows import NUMBER, Rows, all_match, among, filled, matches
from nolt.graphs.readers.tables.table import Table

_LIST_NAMES = {"neighbors", "neighbours", "adjacent", "adjacency"}
_FRACTION = r"^-?[0-9]*\.[0-9]+$"
_JOINED_WEIGHT = r"[:=,]-?[0-9.]+$"  # As in "b:0.5".


def is_adjlist(header: Header, body: Rows) -> bool:
    """Whether rows that each start with a new node go on with other nodes. Refuses if it could be either."""
    nodes = body.column(0)
    if _has_joined_weights(body):
        return True
    if len(pc.unique(_before_colon(nodes))) < len(nodes):
        far = body.cells_from(3)[0]  # Beyond a weight.
        if not header.names and len(np.unique(body.widths)) > 2 and _known_share(far, body) > 0.5:
            raise _either(body)
        return False
    if _alternates_with_weights(body):
        raise NoltError(
            f"{body.quote(int(body.widths.argmax()))} seems to give neighbours and weights in turn. "
            "Save the graph with one edge to a line."
        )
    if all_match(nodes, r"^\S+:( \S+)?$") and not matches(body.column(1), ": ").any():
        return True
    if header.names:
        named = any(_LIST_NAMES.intersection(words(name)) for name in header.names[1:2])
        if named or body.widths.max() <= len(header.names) + 1:
            return named and body.widths.max() > 2
    rest = body[1:] if len(body) > 3 else body  # The first row may give the sizes.
    later = body.cells_from(2)[0]
    if rest.widths.min() == rest.widths.max() > 1 or not len(later):
        return False
    known = _known_share(later, body)
    ragged = len(np.unique(body.widths)) > 2 or np.count_nonzero(body.widths == 1) > 1
    if ragged and (known > 0.5 or all_match(body.cells_from(0)[0], "^[0-9]+$")):
        return True
    if known > 0.5:
        raise _either(rest)
    return False


def _alternates_with_weights(body: Rows) -> bool:
    if not (body.widths % 2).all() or len(np.unique(body.widths)) < 3:
        return False
    cells, _, column = body[:5000].cells_from(1)
    weights, others = cells.filter(column % 2 == 0), cells.filter(column % 2 == 1)
    unlike = matches(weights, _FRACTION).any() or not matches(others, NUMBER).any()
    return unlike and all_match(weights, NUMBER) and not matches(others, _FRACTION).any()


def _has_joined_weights(body: Rows) -> bool:
    cells = body[:5000].cells_from(1)[0]
    if not all_match(cells, _JOINED_WEIGHT) or among(cells, body.column(0)).any():
        return False
    return among(pc.replace_substring_regex(cells, _JOINED_WEIGHT, ""), body.column(0)).mean() > 0.3


def _known_share(cells: pa.Array, body: Rows) -> float:
    """The share of ``cells`` that turn up in the first two columns."""
    return float(among(cells, pa.concat_arrays([body.column(0), body.column(1)])).sum() / max(len(cells), 1))


def _either(rows: Rows) -> NoltError:
    return NoltError(
        f"{rows.quote(int(rows.widths.argmax()))} may be an edge with more columns, or a node and its "
        "neighbours. Say which with graph.format=edgelist or graph.format=adjlist."
    )


def read_adjlist(table: Table, header: Header) -> Parsed:
    numbering, body = Numbering(), table.body(header.line)
    if len(body) and all_match(body.column(0), r"^\([^)]*$"):
        raise split_names(body)
    colon = all_match(body.column(0), ":( |$)")
    weighted, heads = _has_joined_weights(body), []
    for rows in table.data(header.line):
        nodes = rows.column(0)
        if not filled(nodes).all():
            raise NoltError(f"{rows.quote(int(filled(nodes).argmin()))} starts with no node. Mend it.")
        neighbors, row, _ = rows.cells_from(1)
        if colon:  # "a: b, c" leaves the first neighbour in the node's cell.
            neighbors = pa.concat_arrays(
                [neighbors, pc.replace_substring_regex(nodes, "^.*?:( +|$)", "", max_replacements=1)]
            )
            nodes, row = _before_colon(nodes), np.append(row, np.arange(len(rows)))
        if colon:
            neighbors, cell = list_items(neighbors)
            row = row[cell]
        if weighted:
            neighbors = pc.replace_substring_regex(neighbors, _JOINED_WEIGHT, "")
        numbering.add(nodes.take(row), neighbors)
        heads.append(nodes)
    numbering.add_nodes(pa.concat_arrays(heads))
    parsed = numbering.finish()
    parsed.dropped["title or header line"] = len(table.body(0)) - len(body)
    return parsed


def _before_colon(cells: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(cells, ":( .*|$)", "")


def header_above_lists(table: Table, header: Header, declared: bool) -> Header:
    """A lone node or a long line at the top is no title. A ``declared`` list of names has none at all."""
    rows = table.body(0)
    top, body = rows[rows.lines <= header.line], rows[rows.lines > header.line]
    numeric, named = all_match(body.column(0), NUMBER), all(map(is_column_name, header.names or [""]))
    for number in range(len(top)):
        cells = top[number : number + 1].cells_from(0)[0]
        if numeric:
            node = all_match(cells, NUMBER)
        else:
            lone = len(cells) == 1 and " " not in cells[0].as_py()
            node = not named and (
                lone or declared or among(cells, rows[number + 1 :].cells_from(0)[0]).mean() > 0.5
            )
        node |= _has_joined_weights(body) and all_match(cells[1:], _JOINED_WEIGHT)
        if node or (not named and all_match(body.column(0), ":$") and all_match(cells[:1], ":$")):
            return Header(int(top.lines[number]) - 1)
    return header
