"""Tables with a node and all its neighbours on a row: adjacency lists, SIF, METIS and lists in cells."""

import re
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.io import limits
from nolt.io.column_names import is_attribute_name, is_column_name, named_ends, words
from nolt.io.doubts import split_names
from nolt.io.edges import data_blocks
from nolt.io.ends import Pair, naming
from nolt.io.parsed import Numbering, Parsed
from nolt.io.rows import DATA, MISSING, NUMBER, Rows, all_match, among, filled, is_unique, matches
from nolt.io.table import Table

_BRACKETED = r"^(\[.*\]|\{[^:]*\}|c\(.*\)|set\(\)|character\(0\))$"  # As Python, SQL and R print lists.
_LIST = rf"[,;|]|^[0-9]+( [0-9]+)+$|{_BRACKETED}"
_JOINED_WEIGHT = r"[:=,]-?[0-9.]+$"  # As in "b:0.5".
_CHOICE_WORDS = {"friend", "choice", "nomination", "nominee", "neighbor", "neighbour", "contact", "alter"}
# Nodes, edges, three flags (node sizes, node weights, edge weights), and the number of node weights.
_METIS_SIZES = re.compile(r"(\d{1,12}) (\d{1,12})(?: ([01]{1,3})(?: (\d{1,3}))?)?", re.ASCII)


def list_layout(table: Table) -> str | None:
    """``adjlist`` or ``sif`` if the rows go on with further nodes. Refuses if that is in doubt."""
    if len(table.names) == 2 < table.top.width and re.search("(?i)neighbo|adjacen", table.names[1]):
        return "adjlist"
    table = _without_false_title(table, is_declared=False)
    rows = table.top
    first, later = rows.column(0), rows.cells_from(2)[0]
    if _has_joined_weights(rows) or (all_match(first, r"^\S+:( \S+)?$") and is_unique(_before_colon(first))):
        return "adjlist"
    if not len(later) or rows.width <= len(table.names) + bool(table.names):
        return None
    if _is_sif(rows):
        return "sif"
    widths, counts = np.unique(rows.widths, return_counts=True)
    if len(widths) == 1 or (len(rows) > 3 and counts.max() == len(rows) - 1 and widths[counts.argmax()] > 1):
        return None  # One odd row is a fault in an edge list.
    cells, _, column = rows.cells_from(1)
    weights, others = cells.filter(column % 2 == 0), cells.filter(column % 2 == 1)
    are_unlike = matches(weights, "[.]").any() or not matches(others, NUMBER).any()
    if len(widths) > 2 and (widths % 2).all() and are_unlike and all_match(weights, NUMBER):
        raise NoltError(
            f"{rows.show(rows.widths.argmax())} seems to give neighbours and weights in turn. "
            "Save the graph with one edge to a line."
        )
    are_nodes = among(later, pa.concat_arrays([first, rows.column(1)])).mean() > 0.5
    is_ragged = len(widths) > 2 or np.count_nonzero(rows.widths == 1) > 1
    if is_unique(first) and is_ragged and (are_nodes or all_match(rows.cells_from(0)[0], "^[0-9]+$")):
        return "adjlist"
    if are_nodes and (is_unique(first) or (len(widths) > 2 and among(rows.cells_from(3)[0], first).any())):
        raise NoltError(
            f"{rows.show(rows.widths.argmax())} may be an edge with more columns, or a node and its "
            "neighbours. Say which with graph.format=edgelist or graph.format=adjlist."
        )
    return None


def _is_sif(rows: Rows) -> bool:
    """Whether the second column holds a few types of relation, or the number of the nodes after it."""
    second, widths = rows.column(1), np.unique(rows.widths)
    if len(widths) > 2 and second.equals(pa.array(rows.widths - 2).cast(second.type)):
        return True
    types, extra = second.filter(filled(second)), rows.cells_from(3)[0]
    ends = pa.concat_arrays([rows.column(0), rows.column(2)])
    if not len(extra) or 2 in widths or matches(types, NUMBER).any() or among(types, ends).any():
        return False
    if 2 * len(pc.unique(types)) > len(types) + 1 or not among(rows.cells_from(2)[0], rows.column(0)).any():
        return False
    if matches(extra, rf"{NUMBER}|^\{{").any() and not (all_match(ends, NUMBER) and len(widths) > 1):
        return False  # Those are weights.
    are_nodes = bool(among(extra, ends).mean() > 0.5)
    if not are_nodes and len(widths) > 1:
        raise NoltError(
            f"{rows.show(rows.widths.argmax())} seems to have a type of relation in its second column. "
            f"Set graph.format=sif if all later cells are nodes, or {naming((0, 2))} if only one is."
        )
    return are_nodes


def read_lists(table: Table, is_sif: bool, has_header: bool) -> Parsed:
    """An adjacency list, or SIF, which has a type of relation between each node and its neighbours."""
    table = table if has_header else _without_false_title(table, is_declared=True)
    if all_match(table.top.column(0), r"^\([^)]*$"):
        raise split_names(table.top)
    has_colons, has_weights = all_match(table.top.column(0), ":( |$)"), _has_joined_weights(table.top)
    numbering, dropped = Numbering(), Counter[str]()
    for rows in data_blocks(table, dropped):
        nodes = _nodes(rows, 0)
        neighbors, row, _ = rows.cells_from(2 if is_sif else 1)
        if has_colons:  # "a: b, c" leaves the first neighbour in the node's cell.
            first = pc.replace_substring_regex(nodes, "^.*?:( +|$)", "", max_replacements=1)
            neighbors, cell = _items(pa.concat_arrays([neighbors, first]))
            nodes, row = _before_colon(nodes), np.append(row, np.arange(len(rows)))[cell]
        if has_weights:
            neighbors = pc.replace_substring_regex(neighbors, _JOINED_WEIGHT, "")
        numbering.add(nodes.take(row), neighbors, nodes)
    return replace(numbering.finish(), dropped=dropped)


def _without_false_title(table: Table, is_declared: bool) -> Table:
    """In these layouts, a lone node or a long row at the top is no title."""
    above = table.first[(table.first.lines <= table.header_line) & (table.first.kinds == DATA)]
    cells_below = table.top.cells_from(0)[0]
    are_numbers = all_match(table.top.column(0), NUMBER)
    for number in range(len(above)):
        cells, row = above[number : number + 1].cells_from(0)[0], above.row(number)
        if are_numbers:
            is_node = all_match(cells[:1], NUMBER)
        else:
            is_word = len(row) == 1 and (" " not in row[0] or table.separator == "\t")
            is_node = (
                is_word or bool(among(cells, cells_below).any()) or (is_declared and table.separator == " ")
            )
        if is_node and not (
            len(row) > 1 and all(map(is_column_name, row)) and not matches(cells, "[0-9]").any()
        ):
            return replace(table, names=[], header_line=int(above.lines[number]) - 1)
    return table


def _nodes(rows: Rows, column: int) -> pa.Array:
    if not (present := filled(nodes := rows.column(column))).all():
        raise NoltError(f"{rows.show(present.argmin())} names no node in column {column + 1}. Mend it.")
    return nodes


def _before_colon(cells: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(cells, ":( .*|$)", "")


def _has_joined_weights(rows: Rows) -> bool:
    cells, nodes = rows[:5000].cells_from(1)[0], rows.column(0)
    if not all_match(cells, _JOINED_WEIGHT) or among(cells, nodes).any():
        return False
    return bool(among(pc.replace_substring_regex(cells, _JOINED_WEIGHT, ""), nodes).mean() > 0.3)


def numbered_columns(table: Table, is_declared: bool) -> tuple[int, list[int]] | None:
    """A column of nodes, and those like ``friend1`` and ``friend2`` that mostly name the same nodes."""
    rows, series = table.top[:5000], defaultdict(list)
    for i, name in enumerate(table.names[:200]):
        if re.search(r"\d", name) and not is_attribute_name(name):
            series[tuple(word for word in words(name) if not word.isdigit())].append(i)
    for stem, places in series.items():
        cells = pc.unique(_whole(pa.concat_arrays([rows.column(i) for i in places])))
        cells = cells.filter(~matches(cells, f"{MISSING}|^$"))
        known = {i: among(cells, rows.column(i)).sum() for i in _key_columns(table) if i not in places}
        # In "game, player1, player2" the numbers meet by chance.
        may_be_ends = len(places) == 2 and all_match(cells, NUMBER) and _CHOICE_WORDS.isdisjoint(stem)
        fits = not may_be_ends and 2 * max(known.values(), default=0) > max(len(cells), len(rows) / 2)
        if len(places) > 1 and known and (fits or is_declared):
            return max(known, key=known.__getitem__), places
    return None


def list_column(table: Table, ends: Pair | None) -> tuple[int, list[int]] | None:
    """A column of nodes, and the one whose cells are lists of their neighbours."""
    rows, width = table.top[:5000], max(table.top.width, len(table.names))
    if ends is None and width == 2:
        ends = (1, 0) if all_match(rows.column(0), _BRACKETED) else (0, 1)
    if ends is None and named_ends(table.names, numbered=True):
        return None
    pairs = [ends] if ends else [(i, j) for i in _key_columns(table)[:3] for j in range(min(width, 50))]
    found = [(i, j) for i, j in pairs if _holds_lists(rows.column(j), rows.column(i), ends is not None)]
    if len(found) > 1:
        raise NoltError(f"several columns hold lists of nodes. Set {', or '.join(map(naming, found[:4]))}.")
    return (found[0][0], [found[0][1]]) if found else None


def _key_columns(table: Table) -> list[int]:
    return [i for i, name in enumerate(table.names[:50]) if name and is_unique(table.top[:5000].column(i))]


def _holds_lists(cells: pa.Array, nodes: pa.Array, is_end: bool) -> bool:
    """Whether the cells are lists in brackets, or lists of ids that also occur by themselves."""
    if matches(nodes, f"{_LIST}|:( |$)").mean() > 0.3:
        return False
    if is_end and all_match(cells.filter(~matches(cells, MISSING)), _BRACKETED):
        return True
    is_list = matches(cells, _LIST) & ~among(cells, nodes)
    if is_list.sum() < max(1, filled(cells).sum() / 5):
        return False
    items = _items(cells.filter(is_list))[0]
    if is_end and all_match(nodes, NUMBER) and all_match(items, "^[0-9]+$") and is_unique(nodes):
        return len(pc.unique(items)) > 1
    known = among(items, pa.concat_arrays([nodes, cells.filter(~is_list)]))
    return bool(len(pc.unique(items)) > 1 and among(items, nodes).any() and known.mean() > 0.5)


def read_neighbor_columns(table: Table, key: int, columns: list[int]) -> Parsed:
    numbering, dropped = Numbering(), Counter[str]()
    for rows in data_blocks(table, dropped):
        nodes = _nodes(rows, key)
        for cells in map(rows.column, columns):
            items, row = _items(cells) if len(columns) == 1 else (cells, np.arange(len(cells)))
            items = _whole(items) if all_match(nodes, "^[0-9]+$") else items
            keep = filled(items) & (~matches(items, MISSING) | among(items, nodes))
            numbering.add(nodes.take(row[keep]), items.filter(keep), nodes)
    parsed = replace(numbering.finish(), dropped=dropped)
    parsed.notes.insert(
        0, f"nodes in column {key + 1}, neighbours in {', '.join(str(i + 1) for i in columns[:5])}"
    )
    return parsed


def _whole(cells: pa.Array) -> pa.Array:
    """pandas writes 7.0 for 7 in a column with gaps."""
    return pc.replace_substring_regex(cells, r"^([0-9]+)\.0$", r"\1")


def _items(cells: pa.Array) -> tuple[pa.Array, np.ndarray]:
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
    """Whether the first line gives the sizes, and each node that a line names names that line's node too."""
    try:
        _, edges, source, target = _metis_entries(replace(table, read=lambda: iter([table.first])))
    except NoltError:
        return False
    is_whole = len(source) == 2 * edges > 2
    inside = is_whole | (target <= source.max(initial=0))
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
    top = replace(table, header_line=0).top
    if (sizes := _METIS_SIZES.fullmatch(" ".join(top.row(0)))) is None:
        raise NoltError("its first line does not give the numbers of nodes and edges, as METIS does.")
    nodes, (sized, weighted, edge_weights) = int(sizes[1]), map(int, (sizes[3] or "").zfill(3))
    first = sized + weighted * int(sizes[4] or 1)
    start = top.lines[0] + 1  # The first node's line, plus the comments so far. An empty line is a node.
    sources, targets = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for rows in replace(table, header_line=int(top.lines[0])).blocks(comments=True):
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
