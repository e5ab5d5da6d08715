"""Rows of an edge list that can be judged only once all the others are read."""

import re

import numpy as np
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.graphs.readers.numbering import Numbering, strings
from nolt.graphs.readers.tables.rows import NUMBER, Rows, all_match, among, filled, matches

_LONE_SHARE = 0.1  # With this share of edges that touch no other, one more is no surprise.
_FEW_EDGES = 10
_SPREADSHEET_ERROR = r"^#([A-Z/0]+[!?]|N/A)$"


def is_size_line(first: Rows, count: int, numbering: Numbering) -> bool:
    """Whether the first row is "nodes edges" or "rows columns entries" for the ``count`` rows after it."""
    cells, ids = first.row(0), numbering.ids()
    if len(cells) not in (2, 3) or not all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells):
        return False
    if int(cells[-1]) != count or not all_match(ids, "^[0-9]{1,18}$"):
        return False
    nodes, largest = max(map(int, cells[:-1])), pc.max(ids.cast("int64")).as_py()
    if len(cells) == 3 and cells[0] == cells[1]:
        return nodes >= largest
    if nodes not in (len(ids), largest, largest + 1):
        return False
    if len(cells) == 2 and count > largest + 1:  # No node has such a number.
        return True
    if count < _FEW_EDGES:
        return False
    raise edge_or_header(first, "the numbers of nodes and edges")


def check_first_edge(first: Rows, ends: tuple[int, int], numbering: Numbering) -> list[str]:
    """Accept a first row that could be a header if its ids recur, or if lone pairs are common here.

    Returns what the user should be told of it.
    """
    pair = strings([first.column(end)[0].as_py() for end in ends])
    if among(pair, numbering.ids()).any():
        return []
    source, target = numbering.edges()
    seen = np.bincount(np.concatenate([source, target]))
    if len(source) and np.mean(seen[source] + seen[target] == 2) < _LONE_SHARE:
        raise edge_or_header(first, "a header, since no other line has these names")
    return [f"{first.quote(0)} taken as an edge, not a header"]


def marked_edges(marked: list[Rows], ends: tuple[int, int], numbering: Numbering, start: float) -> list[Rows]:
    """Those of the rows like ``#tag,bob`` that are edges: all if other ids start so, and otherwise none.

    Args:
        start: the line after which having the shape of an edge is enough to put a row in doubt.
    """
    if not marked:
        return []
    ids = numbering.ids()
    marked = [rows[filled(rows.column(ends[0])) & filled(rows.column(ends[1]))] for rows in marked]
    if matches(ids, "^[#%]").any() or any(matches(rows.column(max(ends)), "^[#%]").any() for rows in marked):
        return marked
    numeric = all_match(ids, NUMBER)
    for rows in marked:
        lead = rows.column(0)
        shaped = (rows.lines > start) & ~matches(lead, " ")
        switched_off = among(pc.utf8_ltrim(lead, "#%"), ids)
        doubtful = (among(rows.column(max(ends)), ids) | shaped) & ~switched_off & (not numeric)
        doubtful |= matches(lead, _SPREADSHEET_ERROR)
        if doubtful.any():
            number = int(doubtful.argmax())
            raise NoltError(
                f"{rows.quote(number)} may be a comment or an edge. Set \"graph.comments=''\" if it is an "
                f"edge, or \"graph.comments='{rows.row(number)[0][0]}'\" if it is a comment."
            )
    return []


def edge_or_header(first: Rows, other: str) -> NoltError:
    return NoltError(
        f"{first.quote(0)} may be an edge or {other}. "
        f"Set graph.header=false if it is an edge, or graph.header={first.lines[0]} if it is not."
    )
