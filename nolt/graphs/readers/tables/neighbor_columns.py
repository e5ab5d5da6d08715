"""Tables that give a node's neighbours in some of their columns: in a list, or as ``friend1, friend2``."""

import re
from collections import defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.graphs.readers.numbering import Numbering, strings
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.parsed import Parsed
from nolt.graphs.readers.tables.ambiguous_rows import edge_or_header
from nolt.graphs.readers.tables.column_names import column_position, is_attribute_name, named_ends, words
from nolt.graphs.readers.tables.header import Header
from nolt.graphs.readers.tables.rows import NUMBER, Rows, all_match, among, filled, matches
from nolt.graphs.readers.tables.table import Table

_BRACKETED = r"^(\[.*\]|\{[^:]*\}|c\(.*\)|set\(\)|character\(0\))$"  # As Python, SQL and R print lists.
_LIST = rf"[,;|]|^[0-9]+( [0-9]+)+$|{_BRACKETED}"
_NOBODY = strings(["NA", "N/A", "n/a", "NaN", "nan", "None", "none", "null", "NULL", "-"])
_CHOICE_WORDS = {"friend", "choice", "nomination", "nominee", "neighbor", "neighbour", "contact", "alter"}
_SAMPLE, _MOST_COLUMNS = 5000, 50


def find_neighbor_columns(table: Table, header: Header, options: Options) -> tuple[int, list[int]] | None:
    """The column of nodes and the columns of their neighbours, if the table has such."""
    body, names = table.body(header.line)[:_SAMPLE], header.names or []
    width = int(body.widths.max())
    ends = named_ends(names)
    if options.source is not None and options.target is not None:
        source = column_position("graph.source", options.source, header.names, width)
        ends = source, column_position("graph.target", options.target, header.names, width)
    elif not ends and (
        series := _numbered_columns(names, table.body(header.line), options.format == "adjlist")
    ):
        return series
    elif not ends and width == 2:
        ends = (1, 0) if all_match(body.column(0), _BRACKETED) else (0, 1)
    if ends:
        nodes, cells = map(body.column, ends)
        if matches(nodes, _LIST).mean() > 0.3 or matches(nodes, ":( |$)").all():
            return None
        numbers = all_match(nodes, NUMBER) and matches(cells, r"^[0-9]+([,;| ] ?[0-9]+)+$").mean() > 0.5
        listed = numbers or all_match(cells.filter(~among(cells, _NOBODY)), _BRACKETED)
        return (ends[0], [ends[1]]) if listed or _lists_nodes(cells, nodes) else None
    if not names or named_ends(names, numbered=True):
        return None
    columns = [body.column(i) for i in range(min(width, _MOST_COLUMNS))]
    keys = [i for i, cells in enumerate(columns[:3]) if header.name(i) and not matches(cells, _LIST).any()]
    found = [(i, j) for j, cells in enumerate(columns) for i in keys if _lists_nodes(cells, columns[i])]
    # An edge list may have such a column too, but there a node starts many rows.
    found = [(i, j) for i, j in found if _is_key(columns[i]) or not _shares_ids(columns, i, j)]
    if len(found) > 1:
        choices = ", or ".join(f"graph.source={i + 1} graph.target={j + 1}" for i, j in found[:4])
        raise NoltError(f"several of its columns hold lists of nodes. Choose one with {choices}.")
    return (found[0][0], [found[0][1]]) if found else None


def read_neighbor_columns(table: Table, header: Header, key: int, columns: list[int]) -> Parsed:
    numbering, heads = Numbering(), []
    nobody = _NOBODY.filter(~among(_NOBODY, table.body(header.line).column(key)))
    for rows in table.data(header.line):
        nodes = rows.column(key)
        if not filled(nodes).all():
            raise NoltError(f"{rows.quote(int(filled(nodes).argmin()))} names no node. Mend it.")
        heads.append(nodes)
        for cells in map(rows.column, columns):
            items, row = list_items(cells) if len(columns) == 1 else (cells, np.arange(len(cells)))
            if all_match(nodes, "^[0-9]+$"):  # pandas writes 7.0 for 7 in a column with gaps.
                items = pc.replace_substring_regex(items, r"^([0-9]+)\.0$", r"\1")
            keep = filled(items) & ~among(items, nobody)
            numbering.add(nodes.take(row[keep]), items.filter(keep))
    first = table.body(header.line)[:1]
    if header.unsure and not matches(first.column(columns[0]), _LIST).any():
        degrees = np.bincount(np.concatenate(numbering.edges()))
        if degrees[among(numbering.ids(), strings(first.row(0)))].sum() == 2:
            raise edge_or_header(first, "a header, since no other line has these names")
    numbering.add_nodes(pa.concat_arrays(heads))
    parsed = numbering.finish()
    others = ", ".join(map(header.title, columns[:5])) + ", ..." * (len(columns) > 5)
    parsed.notes.insert(0, f"nodes in column {header.title(key)}, neighbours in {others}")
    return parsed


def list_items(cells: pa.Array) -> tuple[pa.Array, np.ndarray]:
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


def _lists_nodes(cells: pa.Array, nodes: pa.Array) -> bool:
    """Whether a good part of the cells are lists, and most of their items occur as nodes by themselves."""
    listed = matches(cells, _LIST) & ~among(cells, nodes)
    if listed.sum() < max(1, filled(cells).sum() / 5):
        return False
    items = list_items(cells.filter(listed))[0]
    known = pa.concat_arrays([nodes, cells.filter(~listed)])
    varied = len(pc.unique(items)) > 1 and among(items, nodes).any()
    return bool(varied and among(items, known).mean() > 0.5)


def _numbered_columns(names: list[str], body: Rows, asked: bool) -> tuple[int, list[int]] | None:
    """Columns like ``friend1, friend2, friend3``, and the column of the nodes that they name."""
    by_stem = defaultdict(list)
    for position, name in enumerate(names[:200]):
        if re.search(r"\d", name) and not is_attribute_name(name):
            by_stem[tuple(word for word in words(name) if not word.isdigit())].append(position)
    for stem, series in (item for item in by_stem.items() if len(item[1]) > 1):
        cells = pc.unique(pa.concat_arrays([body.column(i) for i in series]))
        cells = pc.replace_substring_regex(cells.filter(filled(cells) & ~among(cells, _NOBODY)), r"\.0$", "")
        keys = [i for i, name in enumerate(names[:_MOST_COLUMNS]) if name and i not in series]
        keys = [i for i in keys if _is_key(body.column(i))]
        if all_match(cells, NUMBER) and len(series) == 2 and _CHOICE_WORDS.isdisjoint(stem) and not asked:
            continue  # In "game,player1,player2" the numbers meet by chance.
        shared = {i: among(cells, body.column(i)).sum() for i in keys}
        key = max(shared, key=shared.__getitem__, default=None)
        if key is not None and (
            asked or shared[key] > max(len(cells) / 2, len(body) / (2 if len(series) == 2 else 4))
        ):
            return key, series
    return None


def _is_key(cells: pa.Array) -> bool:
    return len(pc.unique(cells)) == len(cells)


def _shares_ids(columns: list[pa.Array], key: int, lists: int) -> bool:
    others = (cells for i, cells in enumerate(columns) if i not in (key, lists))
    return any(among(cells, columns[key]).mean() > 0.3 for cells in others)
