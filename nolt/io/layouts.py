"""What a table's rows stand for, where ``graph.format`` does not say: the manual's "Other layouts"."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.io.column_names import choice_columns, named_ends
from nolt.io.doubts import Pair
from nolt.io.matrices import ENTRY, is_no_edge, matrix_parts
from nolt.io.neighbors import BRACKETED, JOINED_WEIGHT, is_metis, items_of, with_every_node
from nolt.io.rows import NUMBER, Rows, all_match, among, is_unique, matches
from nolt.io.table import Table

_OTHER_LISTS = (
    " Set graph.format=sif if a type or a count stands before the neighbours, and graph.format=metis "
    "for METIS. No weights may stand between neighbours."
)


def find_layout(table: Table) -> str:
    """The layout of a table whose ends are not named. Refuses one that is like a layout, but not plainly."""
    if _is_matrix(table):
        return "matrix"
    if is_metis(table):
        return "metis"
    rows = with_every_node(table).top.before_attributes()
    if (
        _has_neighbor_columns(table)
        or all_match(rows.column(0), r"^\S+:( \S+)?$")
        or _lists_every_node(table)
    ):
        return "adjlist"
    if _is_two_long_rows(table.top.before_attributes()):
        raise _unclear(rows, "a row of sources above one of targets", "edge_index")
    if _goes_on_with_nodes(table.top.before_attributes(), table.names) or _has_joined_weights(rows):
        raise _unclear(rows, "a node and its neighbours", "adjlist", _OTHER_LISTS)
    return "edgelist"


def _is_matrix(table: Table) -> bool:
    """A square of numbers with its rows named as its columns, an empty diagonal, or nothing but 0 and 1."""
    names, rows, has_row_names = matrix_parts(table)
    size = len(names) or rows.width
    if size < 3 or not 1 < len(rows) <= size or (not has_row_names and named_ends(names, numbered=True)):
        return False
    cells, row, column = rows.cells_from(int(has_row_names))
    if not all_match(cells, ENTRY) or (len(rows) < size and not table.is_long()):
        return False
    if has_row_names or len(cells) != len(rows) * size:
        return has_row_names
    if is_no_edge(cells)[row == column].all() or all_match(cells, r"(?i)^([01](\.0*(e\+00)?)?|true|false)$"):
        return True
    is_symmetric = len(rows) == size and cells.equals(cells.take(column * size + row))
    has_times = matches(cells, "^[0-9]{10}").any()
    if is_symmetric or (size > 3 and not has_times):  # Three weighted edges are square too.
        raise _unclear(rows, "a row of a matrix", "matrix")
    return False


def _has_neighbor_columns(table: Table) -> bool:
    """The header has ``friend1,friend2`` beside other columns, or ``neighbors`` above longer rows."""
    is_open_ended = len(table.names) == 2 < table.top.width and re.search("(?i)neighbo|adjac", table.names[1])
    return bool(is_open_ended or choice_columns(table.names))


def _lists_every_node(table: Table) -> bool:
    """Rows have three lengths or more, or a lone node, and every node starts exactly one of them."""
    rows = with_every_node(table).top.before_attributes()
    widths, nodes = np.unique(rows.widths), rows.column(0)
    if table.names or len(widths) < 2 or (len(widths) == 2 and widths[0] > 1) or not is_unique(nodes):
        return False
    # Of a long file, only the start is at hand. read_lists checks the rest.
    return bool(among(rows.cells_from(1)[0], nodes).all()) or table.is_long()


def _is_two_long_rows(rows: Rows) -> bool:
    """There are two rows of four cells or more, which are all numbers or all words."""
    are_numbers = matches(rows[:2].cells_from(1)[0], NUMBER)
    return len(rows) == 2 and int(rows.widths.min()) > 3 and len(set(are_numbers)) == 1


def _goes_on_with_nodes(rows: Rows, names: list[str]) -> bool:
    """Rows name further nodes, and have three lengths or more, or two and a first column without repeats."""
    lengths = len(np.unique(rows.widths))
    if rows.width <= len(names) or lengths < (2 if is_unique(rows.column(0)) else 3):
        return False
    return bool(among(rows.cells_from(2)[0], pa.concat_arrays([rows.column(0), rows.column(1)])).any())


def _has_joined_weights(rows: Rows) -> bool:
    """Every cell but the first ends in a weight, as in ``a b:0.5``."""
    cells = pc.replace_substring_regex(rows.column(1), JOINED_WEIGHT, "")
    return all_match(rows[:200].cells_from(1)[0], JOINED_WEIGHT) and bool(among(cells, rows.column(0)).any())


def holds_lists(table: Table, ends: Pair) -> bool:
    """The targets are lists if they are in brackets. Refuses those like ``b;c`` where ``b`` is a source."""
    rows = table.top[:5000]
    source, target = map(rows.column, ends)
    if matches(source, f"[,;|]|{BRACKETED}").any():
        return False
    if all_match(target, BRACKETED):
        return True
    may_be_list = matches(target, "[,;|]|^[0-9]+( [0-9]+)+$") & ~among(target, source)
    if may_be_list.any() and among(items_of(target.filter(may_be_list))[0], source).any():
        raise _unclear(rows[may_be_list], "a node and a list of its neighbours", "adjlist")
    return False


def _unclear(rows: Rows, what: str, layout: str, more: str = "") -> NoltError:
    return NoltError(
        f"{rows.show(rows.widths.argmax())} may be {what}. If so, set graph.format={layout}. "
        f"If each line is one edge, set graph.format=edgelist.{more}"
    )
