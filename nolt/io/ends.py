"""Which two columns of a table hold the ends of its edges, and when that has two answers."""

import itertools
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.io.column_names import (
    column_position,
    is_attribute_name,
    is_measure_name,
    is_property_name,
    named_ends,
    words,
)
from nolt.io.options import Options
from nolt.io.parsed import Parsed
from nolt.io.rows import NUMBER, Rows, all_match, among, filled, is_unique, matches
from nolt.io.table import Table

Pair = tuple[int, int]

_DATE = r"^([0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/.][0-9A-Za-z]{1,3}[-/.][0-9]{2,4})([ T]|$)"
_TIME = rf"{_DATE}|^[0-9]{{1,2}}:[0-9]{{2}}(:[0-9.]+)?( ?[AaPp][Mm]|Z)?$"
_NO_ID = rf"{_TIME}|^<?-+>?$|^(?i:true|false|yes|no)$"
_FRACTION = r"^[-+]?[0-9]*[.,][0-9]*[1-9][0-9]*([eE]-[0-9]+)?$"
_ENOUGH_ROWS = 6  # Fewer rows show no pattern.
_MANY = 0.3  # Of the values of two columns.


def konect_kind(table: Table) -> str | None:
    """``sym``, ``asym`` or ``bip``, if the file starts as KONECT's do."""
    found = re.match(r"% ?(sym|asym|bip)\b", " ".join(table.first.row(0)))
    return found[1] if found else None


def stated_ends(table: Table, options: Options, numbered: bool = True) -> Pair | None:
    """The two columns, from 0, that the options, the header or the format name."""
    if options.source is not None and options.target is not None:
        width = max(table.top.width, len(table.names))
        source = column_position("graph.source", options.source, table.names, width)
        target = column_position("graph.target", options.target, table.names, width)
        if source == target:
            raise NoltError("graph.source and graph.target are the same column. Give two different ones.")
        return source, target
    if konect_kind(table):
        return 0, 1
    ends = named_ends(table.names, numbered)
    # In "person, firm, from, to" they are dates.
    if ends and min(ends) > 1 and all(all_match(table.top.column(i), f"{_TIME}|^(19|20)..$") for i in ends):
        return None
    return ends


def first_ends(table: Table) -> Pair:
    """The first two columns that can hold ids. Refuses if two others have as good a claim."""
    rows, columns = table.top, _id_columns(table)
    if len(columns) < 2:
        raise NoltError(
            f"{rows.show(0)} has no two columns for an edge's ends. If it should, set graph.delimiter."
        )
    ends, cells = (columns[0], columns[1]), {i: rows.column(i) for i in columns}
    numeric = {i for i in columns if all_match(cells[i], NUMBER)}
    shared = {(i, j): _shared(cells[i], cells[j]) for i, j in itertools.combinations(columns, 2)}
    others = [(i, j) for i, j in shared if (i, j) != ends and _loops(cells[i], cells[j]) < len(rows) / 2]

    # The ends of "ann knows bob", "17 ann bob" and "1 knows 2" are the only two columns with ids in common.
    rivals = [pair for pair in others if shared[pair] and numeric.isdisjoint(pair) and not shared[ends]]
    if len(rivals) == 1 and (rivals[0][0] in ends or numeric.issuperset(ends)):
        return rivals[0]
    # Small numbers meet by chance, so two columns of them must share many, and give no loop or repeat.
    others = sorted((pair for pair in others if shared[pair] >= _MANY), key=lambda pair: -shared[pair])
    simple = [(i, j) for i, j in others if _is_simple(cells[i], cells[j])]
    if len(numeric.intersection(ends)) == 1 and simple == [tuple(sorted(numeric)[:2])] and not rivals:
        return simple[0]
    if len(rows) >= _ENOUGH_ROWS and is_unique(cells[ends[0]]):  # The first column may number the rows.
        rivals += [pair for pair in others if pair[0] > ends[0] and shared[pair] >= shared[ends]]
    elif len(rows) >= _ENOUGH_ROWS and not _is_simple(cells[ends[0]], cells[ends[1]]):
        rivals += [(i, j) for i, j in simple if not is_unique(cells[j])]  # A clock makes any pair simple.
    if rivals:
        raise NoltError(
            f"{rows.show(0)} has several columns that could be the ends of its edge. Set "
            f"{' or '.join(map(naming, [*dict.fromkeys(rivals[:2]), ends]))}, or put quotes round names with blanks."
        )
    return ends


def _id_columns(table: Table) -> list[int]:
    """The first few columns that are not empty, and hold no index, weights, dates or truth values."""
    rows = table.top[:5000]
    cells = {i: rows.column(i) for i in range(min(rows.width, 50))}
    columns = [i for i in cells if filled(cells[i]).any()]

    def without(unlikely: list[int]) -> list[int]:
        rest = [i for i in columns if i not in unlikely]
        return rest if len(rest) > 1 else columns

    attributes = next((i for i in columns if all_match(cells[i], r"^\{")), len(cells))  # NetworkX's
    columns = without([i for i in columns[2:] if i >= attributes or filled(cells[i]).mean() < 0.9])
    columns = without(
        [i for i, name in enumerate(table.names[: len(cells)]) if not name and all_match(cells[i], NUMBER)]
    )
    columns = without([i for i, name in enumerate(table.names) if name and is_attribute_name(name)])
    columns = without([i for i in columns if all_match(cells[i], _NO_ID)])
    fractions = [i for i in columns if all_match(cells[i], NUMBER) and matches(cells[i], _FRACTION).any()]
    if fractions[:2] != columns[:2]:  # Both first: ids like arXiv's 0704.0001.
        columns = without(fractions)
    seconds = [i for i in columns if all_match(cells[i], "^1[0-9]{9}([0-9]{3})?$")]  # Unix time
    columns = without(seconds if len(seconds) == 1 else [])
    if len(columns) > 2 and words(table.name(columns[0])) == ["id"] and is_unique(cells[columns[0]]):
        # The edge's own id, as in "id, user, friend" but not in "id, parent_id, user_id".
        second, third = columns[1:3]
        if "id" not in words(table.name(second)) and _shared(cells[second], cells[third]):
            del columns[0]
    return columns[:6]


def _shared(first: pa.Array, second: pa.Array) -> float:
    """The share of all their values that are in both columns."""
    first, second = pc.unique(first), pc.unique(second)
    both = int(among(first, second).sum())
    return both / (len(first) + len(second) - both)


def _loops(source: pa.Array, target: pa.Array) -> int:
    return pc.sum(pc.equal(source, target)).as_py()


def _is_simple(source: pa.Array, target: pa.Array) -> bool:
    """Whether these edges have no loop and no repeat."""
    pairs = pc.binary_join_element_wise(source, target, pa.scalar("\n", source.type))
    return not _loops(source, target) and is_unique(pairs)


def check_rows(table: Table, ends: Pair) -> None:
    """Refuse a table whose top shows that two columns, which nobody named, are not all there is to it."""
    rows = table.top[:5000]
    source, target = map(rows.column, ends)
    nodes = pa.concat_arrays([source, target])
    later = {i: rows.column(i) for i in range(max(ends) + 1, min(int(np.median(rows.widths)), 50))}
    if table.separator == " " and not table.names:
        # NetworkX's attributes follow the second name, and an arrow the first.
        marks = [i for i, cells in later.items() if all_match(cells, r"^\{(\}$|')|^<?-+>?$")]
        if marks and (marks[0] > 2 or all_match(later[marks[0]], ">$")) and ends == (0, 1):
            raise split_names(rows)
    if matches(nodes, r"^[^\pL\pN\p{So}]+$").mean() > 0.1 or all_match(target, "[;,]$"):
        raise _no_edge(rows, ends, "has punctuation in place of an id or at its end")
    entries = rows.cells_from(1)[0]
    if rows.width > 3 and all_match(entries, NUMBER) and (rows.widths == rows.width).all():
        zeros = [matches(rows.column(i), r"^0([.,]0*)?$").mean() for i in range(1, min(rows.width, 50))]
        if min(zeros) > 0.3 or all_match(entries, r"^[01](\.0*)?$"):
            raise _no_edge(rows, ends, "looks like a row of a matrix that is not square")
    for i, cells in later.items():
        is_new = filled(cells) & ~pc.or_(pc.equal(cells, source), pc.equal(cells, target)).to_numpy(False)
        names_nodes = (is_new & among(cells, nodes) & ~matches(cells, NUMBER)).mean() > 0.5
        if names_nodes and ((is_unique(source) and len(rows) > 2) or table.name(i)[-1:].isdigit()):
            raise NoltError(
                f"{rows.show(0)} names more than two nodes. Set graph.format=adjlist if a line is a node "
                f"and its neighbours. If only two columns count, set {naming(ends)}."
            )
    third = later.get(ends[1] + 1)
    if third is not None and not table.names and all_match(target, r"^[a-z][\pL_:-]*$"):
        is_few = 2 * len(pc.unique(target)) <= min(len(pc.unique(source)), len(pc.unique(third)))
        if is_few and not among(source, target).any() and not matches(third, f" |^$|{NUMBER}|{_TIME}").any():
            raise NoltError(
                f"{rows.show(0)} may have a type of relation in column {ends[1] + 1}. Set "
                f"{naming((ends[0], ends[1] + 1))} to skip it, or {naming(ends)} if it holds nodes."
            )


def check_result(table: Table, ends: Pair, parsed: Parsed) -> None:
    """Refuse a table of nodes, in which each row joins a new id to one of its properties."""
    rows = table.top
    for name in map(table.name, ends):
        if is_measure_name(name):
            raise _no_edge(rows, ends, f"would make nodes of the values of {name[:30]!r}")
    as_source, as_target = (
        np.bincount(end, minlength=len(parsed.ids)) for end in (parsed.source, parsed.target)
    )
    count, targets = len(parsed.source), np.count_nonzero(as_target)
    if as_source.max(initial=0) > 1 or count < 2:
        return
    are_apart = not as_source[parsed.target[parsed.source != parsed.target]].any()
    is_keyed = bool({"id", "node", "vertex", "key"}.intersection(words(table.name(ends[0]))))
    is_property = is_property_name(table.name(ends[1])) and (are_apart or (is_keyed and 2 * targets <= count))
    # A user, an item and a note: each user may well have one row.
    has_note = not table.names and table.separator != " " and rows.width == 3 and ends == (0, 1)
    has_note = has_note and not any(all_match(rows.column(i), NUMBER) for i in (1, 2))
    enough = count >= _ENOUGH_ROWS - bool(table.names)
    if is_property or (are_apart and enough and targets > 1 and not has_note):
        raise _no_edge(rows, ends, "seems to describe a node, since no other line starts with its id")


def naming(ends: Pair) -> str:
    return f"graph.source={ends[0] + 1} graph.target={ends[1] + 1}"


def split_names(rows: Rows) -> NoltError:
    return NoltError(
        f"{rows.show(0)} seems to have names with blanks in them, and nothing shows where one name ends. "
        "Save the file with tabs or commas between the names, or put quotes round each."
    )


def _no_edge(rows: Rows, ends: Pair, problem: str) -> NoltError:
    return NoltError(
        f"{rows.show(0)} {problem}. Give graph.path a file of edges; a table of nodes belongs in "
        f"graph.labels. If these lines really are edges, set {naming(ends)}."
    )
