"""Adjacency lists: a node, then its neighbours."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.graphs.readers.numbering import Numbering
from nolt.graphs.readers.parsed import Parsed
from nolt.graphs.readers.tables.column_names import words
from nolt.graphs.readers.tables.header import Header
from nolt.graphs.readers.tables.rows import NUMBER, Rows, all_match, among, filled, matches
from nolt.graphs.readers.tables.table import Table

_LIST_NAMES = {"neighbors", "neighbours", "adjacent", "adjacency"}
_LIST_MARKS = "[] '"


def is_adjlist(header: Header, body: Rows) -> bool:
    """Whether rows that each start with a new node go on with other nodes. Refuses if it could be either."""
    nodes = body.column(0)
    if len(pc.unique(_before_colon(nodes))) < len(nodes):
        far = body.cells_from(3)[0]  # Beyond a weight.
        if not header.names and len(np.unique(body.widths)) > 2 and _known_share(far, body) > 0.5:
            raise _either(body)
        return False
    if (all_match(nodes, r"^\S+:( \S+)?$") and not matches(body.column(1), ": ").any()) or _holds_lists(body):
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
    lists = _holds_lists(body)
    colon = all_match(body.column(0), ":( |$)")
    heads = []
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
        if lists or colon:
            neighbors, cell = _list_items(neighbors)
            row = row[cell]
        numbering.add(nodes.take(row), neighbors)
        heads.append(nodes)
    numbering.add_nodes(pa.concat_arrays(heads))
    parsed = numbering.finish()
    parsed.dropped["title or header line"] = len(table.body(0)) - len(body)
    return parsed


def _before_colon(cells: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(cells, ":( .*|$)", "")


def _holds_lists(body: Rows) -> bool:
    """Whether the second column holds lists of nodes, like ``b;c;d`` or ``[2, 3]``."""
    nodes, second = body.column(0), body.column(1)
    listed = second.filter(matches(second, r"[,;|]|^[0-9]+( [0-9]+)+$|^\[.*\]$"))
    if body.widths.max() != 2 or not len(listed) or matches(nodes, r"[,;|]|^[0-9]+ [0-9]|^\[").any():
        return False
    items = _list_items(listed)[0]
    numbers = all_match(nodes, NUMBER) and all_match(items, NUMBER) and len(listed) > len(body) / 2
    return numbers or (len(items) > 0 and among(items, nodes).mean() > 0.5)


def _list_items(cells: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """The items of these lists, and the cell that each came from."""
    lists = pc.split_pattern_regex(cells, "[,;|]" if matches(cells, "[^0-9 ]").any() else " ")
    items = pc.utf8_trim(lists.flatten(), _LIST_MARKS)
    keep = filled(items)
    return items.filter(keep), pc.list_parent_indices(lists).to_numpy()[keep]
