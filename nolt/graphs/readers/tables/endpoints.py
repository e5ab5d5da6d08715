"""Which two columns of a table hold the ends of its edges."""

from collections.abc import Iterable

import numpy as np

from nolt.core.errors import NoltError
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.tables.column_names import (
    column_position,
    is_attribute_name,
    is_column_name,
    named_ends,
    words,
)
from nolt.graphs.readers.tables.column_stats import ColumnStats, Pair
from nolt.graphs.readers.tables.guess_endpoints import EPOCH, YEAR, likely_ends
from nolt.graphs.readers.tables.header import Header
from nolt.graphs.readers.tables.plausibility import check_rows_are_edges, split_names
from nolt.graphs.readers.tables.rows import NUMBER, Rows, all_match, filled, matches
from nolt.graphs.readers.tables.table import Table

_DATE = r"^([0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/.][0-9A-Za-z]{1,3}[-/.][0-9]{2,4})([ T]|$)"
_TIME = rf"{_DATE}|^[0-9]{{1,2}}:[0-9]{{2}}(:[0-9.]+)?( ?[AaPp][Mm]|Z)?$"
_FRACTION = r"^[-+]?[0-9]*[.,][0-9]*[1-9][0-9]*([eE]-[0-9]+)?$"
_MOST_COLUMNS = 6


def find_ends(table: Table, header: Header, body: Rows, options: Options) -> Pair:
    """The two columns, from 0: as given, else as named, else the two that share their values."""
    names, width = header.names, int(body.widths.max())
    if options.source is not None and options.target is not None:
        source = column_position("graph.source", options.source, names, width)
        target = column_position("graph.target", options.target, names, width)
        if source == target:
            raise NoltError("graph.source and graph.target are the same column. Give two different ones.")
        return source, target
    if table.konect_kind and width > 1:
        return 0, 1
    if ends := named_ends(names or [], numbered=True):
        period = all(all_match(body.column(end), f"{_TIME}|{YEAR}") for end in ends)
        if not period or min(ends) < 2:  # In "person, firm, from, to" they are dates.
            return ends
    columns = _candidates(body, names)
    if len(columns) < 2:
        raise NoltError(
            f"{body.quote(0)} has no two columns for the ends of an edge. If it should, set graph.delimiter."
        )
    if width > 2 and _is_grid(body[:5000], columns):
        raise NoltError(
            f"{body.quote(0)} looks like a row of a matrix that is not square. Save one edge to a row. "
            "If each row is an edge already, name its ends with graph.source and graph.target."
        )
    usual = columns[0], columns[1]
    if len(columns) == 2:
        return usual
    stats = ColumnStats(columns, body)
    if names and _is_edge_id(stats, [names[i] for i in columns if i < len(names)]):
        return columns[1], columns[2]
    pair = likely_ends(stats)
    # The top of a sorted file can mislead, so an unusual choice is checked against all rows.
    if (pair != usual or stats.counts_rows(usual[0])) and not table.is_small:
        pair = likely_ends(ColumnStats(columns, body, table.data(header.line)))
    if pair is None:
        check_rows_are_edges(body, header, usual, table.spaced)  # It may know a more exact cause.
        raise _ambiguous(body, stats, table.spaced)
    return pair


def _candidates(body: Rows, names: list[str] | None) -> list[int]:
    """The first few columns that could hold ids."""
    cells = {i: body[:5000].column(i) for i in range(min(int(body.widths.max()), 50))}
    columns = [i for i in cells if filled(cells[i]).any()]

    def without(unlikely: Iterable[int]) -> list[int]:
        rest = sorted(set(columns) - set(unlikely))
        return rest if len(rest) > 1 else columns

    columns = without(i for i in columns[2:] if filled(cells[i]).mean() < 0.9)
    columns = without(i for i in columns if names and i < len(names) and is_attribute_name(names[i]))
    columns = without(i for i in columns if all_match(cells[i], f"{_TIME}|(?i)^(true|false|yes|no)$"))
    if dicts := [i for i in columns if all_match(cells[i], r"^\{")]:
        columns = without(range(dicts[0], 50))
    fractions = [i for i in columns if all_match(cells[i], NUMBER) and matches(cells[i], _FRACTION).any()]
    if fractions[:2] != columns[:2]:  # Both first: ids like arXiv's 0704.0001.
        columns = without(fractions)
    epochs = [i for i in columns if all_match(cells[i], EPOCH)]
    return (without(epochs) if len(epochs) == 1 else columns)[:_MOST_COLUMNS]


def _is_edge_id(stats: ColumnStats, names: list[str]) -> bool:
    """Whether the columns are like ``id,user,friend``; in ``id,parent_id,user_id`` the first is an end."""
    first, second, third = list(stats.values)[:3]
    nodes = [name for name in names[1:3] if is_column_name(name) and "id" not in words(name)]
    named = len(nodes) == 2 and words(names[0]) == ["id"]
    return named and stats.counts_rows(first) and stats.overlap[second, third] > 0


def _is_grid(body: Rows, columns: list[int]) -> bool:
    """Whether these are the columns of a matrix, with its many zeros."""
    entries = [body.column(i) for i in columns[len(columns) > 2 :]]
    if len(entries) > 2 and all(all_match(cells, r"^[01](\.0*)?$") for cells in entries):
        return True
    zero = np.array([matches(cells, r"^0([.,]0*)?$") for cells in entries])
    return bool(len(body) > 2 and zero.mean(axis=1).min() > 0.3 and (zero.sum(axis=0) > 1).mean() > 0.3)


def _ambiguous(body: Rows, stats: ColumnStats, spaced: bool) -> NoltError:
    """The refusal that offers the likeliest readings first."""
    columns = list(stats.values)
    if stats.is_key(columns[0]) and min(stats.overlap[columns[0], i] for i in columns[1:]) > 0.4:
        lists = "graph.format=adjlist if a line is a node and its neighbours, or "
    else:
        lists = ""
    words_only = spaced and len(columns) > 3 and not any(stats.numeric[i] for i in columns[:4])
    if words_only and stats.overlap[columns[1], columns[3]] > stats.overlap[columns[0], columns[1]]:
        return split_names(body)  # "John Smith Jane Doe"
    counter = stats.counts_rows(columns[0])
    pairs = sorted(stats.overlap, key=lambda pair: (counter and columns[0] in pair, -stats.overlap[pair]))
    choices = " or ".join(f"graph.source={i + 1} graph.target={j + 1}" for i, j in pairs[:3])
    return NoltError(
        f"{body.quote(0)} has several columns that could be the ends of its edge. Set {lists}the two "
        f"columns, such as {choices}. A table of nodes belongs in graph.labels."
    )
