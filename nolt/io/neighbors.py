"""Tables with a node and all its neighbours on a row: adjacency lists, SIF, METIS and lists in cells."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.io import limits
from nolt.io.column_names import choice_columns, chooser
from nolt.io.doubts import Pair
from nolt.io.edges import data_blocks
from nolt.io.parsed import Numbering, Parsed
from nolt.io.rows import DATA, MISSING, NUMBER, all_match, among, filled, matches
from nolt.io.table import Table

BRACKETED = r"^(\[.*\]|\{[^:]*\}|c\(.*\)|set\(\)|character\(0\))$"  # As Python, SQL and R print lists.
JOINED_WEIGHT = r"[:=,]-?[0-9.]+$"  # As in "b:0.5".
# Nodes, edges, three flags (node sizes, node weights, edge weights), and the number of node weights.
_METIS_SIZES = re.compile(r"(\d{1,12}) (\d{1,12})(?: ([01]{1,3})(?: (\d{1,3}))?)?", re.ASCII)


def with_every_node(table: Table) -> Table:
    """In lists of neighbours without a header, a lone node or a long row at the top is no title."""
    above = table.above
    is_node = matches(above.column(0), NUMBER if all_match(table.top.column(0), NUMBER) else ".")
    return table.from_line(above.lines[is_node.argmax()]) if is_node.any() and not table.names else table


def read_lists(table: Table, is_sif: bool, ends: Pair | None, is_declared: bool) -> Parsed:
    """A node's neighbours are in the target's column, in ``friend1,friend2``, or in all later cells."""
    top, columns = table.top, [ends[1]] if ends else choice_columns(table.names)
    key = ends[0] if ends else chooser(table.names, columns) or 0
    if all_match(top.column(key), r"^\([^)]*$"):
        raise NoltError(f"{top.show(0)} seems to have names with blanks in them. Put quotes round each.")
    has_colons = all_match(top.column(key), ":( |$)")
    has_lists = bool(ends) or has_colons or (top.width == 2 and not matches(top.column(0), "[,;|]").any())
    has_weights = all_match(top[:200].cells_from(1)[0], JOINED_WEIGHT) and not all_match(
        top.column(0), JOINED_WEIGHT
    )
    numbering, dropped, count = Numbering(), Counter[str](), 0
    for rows in data_blocks(table, dropped):
        if not (is_named := filled(nodes := rows.column(key))).all():
            raise NoltError(f"{rows.show(is_named.argmin())} names no node in column {key + 1}. Mend it.")
        cells, row, column = rows.cells_from(0 if columns else key + 1 + is_sif)
        if columns:
            keep = np.isin(column, columns) & (~matches(cells, MISSING) | among(cells, nodes))
            cells, row = cells.filter(keep), row[keep]
        if has_colons:  # "a: b, c" leaves the first neighbour in the node's cell.
            first = pc.replace_substring_regex(nodes, "^.*?:( +|$)", "", max_replacements=1)
            cells, row = pa.concat_arrays([cells, first]), np.append(row, np.arange(len(rows)))
            nodes = pc.replace_substring_regex(nodes, ":( .*|$)", "")
        if has_lists:
            cells, origin = items_of(cells)
            row = row[origin]
        if has_weights:
            cells = pc.replace_substring_regex(cells, JOINED_WEIGHT, "")
        if table.names and all_match(nodes, "^[0-9]+$"):  # pandas writes 7.0 for 7 in a column with gaps.
            cells = pc.replace_substring_regex(cells, r"^([0-9]+)\.0$", r"\1")
        numbering.add(nodes.take(row), cells, nodes)
        count += len(rows)
    if not (is_declared or ends or table.names or has_colons) and count != len(numbering.ids()):
        raise NoltError(
            "its lines differ in length, but not every node starts one. Set graph.format=adjlist if a line "
            "is a node and its neighbours, or graph.format=edgelist if it is one edge."
        )
    return replace(numbering.finish(), dropped=dropped)


def items_of(cells: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """The items of these lists, and the cell that each came from."""
    cells = pc.replace_substring_regex(cells, r"^(set\(\)|character\(0\))$|^(?:c\(|[\[{])(.*)[\]})]$", r"\2")
    if matches(cells, r"^['\"].*['\"]$").any():  # A quoted item may hold a comma.
        separator = r"""['"],?\s*['"]"""
    elif matches(cells, "[;|]").any():
        separator = "[;|]"
    else:
        separator = "," if matches(cells, "[^0-9 ]").any() else " "
    lists = pc.split_pattern_regex(cells, separator)
    items = pc.utf8_trim(lists.flatten(), "[] '\"")
    keep = filled(items)
    return items.filter(keep), pc.list_parent_indices(lists).to_numpy()[keep]


def is_metis(table: Table) -> bool:
    """Counts of nodes and edges stand above lines that name each other."""
    try:
        _, edges, source, target = _metis_entries(replace(table, read=lambda: iter([table.first])))
    except NoltError:
        return False
    is_whole = len(source) == 2 * edges > 2
    inside = is_whole | (target <= source.max(initial=0))  # The first block names later lines too.
    source, target = source[inside], target[inside]
    is_mutual = np.array_equal(np.sort(source << 32 | target), np.sort(target << 32 | source))
    return (is_whole or len(source) >= 8) and is_mutual and not (source == target).any()


def read_metis(table: Table) -> Parsed:
    """A line with the numbers of nodes and edges, and then node i's neighbours on line i."""
    nodes, _, source, target = _metis_entries(table)
    limits.check_declared_nodes(nodes, len(source))
    once = source < target
    if 2 * once.sum() != len(source):
        raise NoltError("it is METIS, but some edges are listed at only one end. Get a whole copy.")
    return Parsed(source[once], target[once], np.arange(1, nodes + 1), both_ways=True)


def _metis_entries(table: Table) -> tuple[int, int, np.ndarray, np.ndarray]:
    """The declared numbers of nodes and edges, and the sources and targets, counted from 0."""
    top = table.from_line(1).top
    if (sizes := _METIS_SIZES.fullmatch(" ".join(top.row(0)))) is None:
        raise NoltError("its first line does not give the numbers of nodes and edges, as METIS does.")
    nodes, (sized, weighted, edge_weights) = int(sizes[1]), map(int, (sizes[3] or "").zfill(3))
    first = sized + weighted * int(sizes[4] or 1)
    start = top.lines[0] + 1  # The first node's line, plus the comments so far. An empty line is a node.
    sources, targets = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for rows in table.from_line(start).blocks(comments=True):
        is_comment = rows.kinds != DATA
        node = (rows.lines - start - np.cumsum(is_comment))[~is_comment]
        start += is_comment.sum()
        cells, row, column = rows[~is_comment].cells_from(first)
        keep = (column - first) % (1 + edge_weights) == 0
        are_numbers = matches(cells.filter(keep), "^[1-9][0-9]{0,8}$").all()
        sources.append(node[row[keep]])
        targets.append(cells.filter(keep).cast("int64").to_numpy() - 1 if are_numbers else np.array([nodes]))
        if max(targets[-1].max(initial=0), sources[-1].max(initial=0)) >= nodes:
            raise NoltError(f"it is not METIS with nodes from 1 to {nodes:,}. Check graph.format.")
    return nodes, int(sizes[2]), np.concatenate(sources), np.concatenate(targets)
