"""The manual's "Tables with two readings", a function to a row. Each names the option that settles it."""

import itertools
import logging
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.io.column_names import are_usual_names, is_attribute_name, is_counted, is_property_name
from nolt.io.parsed import Parsed
from nolt.io.rows import MISSING, NUMBER, Rows, all_match, among, filled, is_path, is_unique, matches
from nolt.io.table import Table

logger = logging.getLogger("nolt")

#: The columns of an edge's source and target, from 0.
Pair = tuple[int, int]

_WHOLE = "^[0-9]+$"
_WORD = r"^[@#<]?\pL"
TIME = (
    r"^([0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/.][0-9A-Za-z]{1,3}[-/.][0-9]{2,4})([ T]|$)"
    r"|^[0-9]{1,2}:[0-9]{2}(:[0-9.]+)?( ?[AaPp][Mm]|Z)?$"
)
_NO_ID = rf"{TIME}|^(?i:true|false|yes|no)$|^[^\pL\pN\p{{So}}]+$|[;,]$|^[(\[][^)\]]*$"
# Neither 1,001 nor an arXiv id such as 0704.0001.
_FRACTION = r"^[-+]?(0?[.,][0-9]*[1-9]|[0-9]{1,3}[.,]([0-9]?[1-9]|[0-9]{4,})$)"
# How a float or a spreadsheet prints a long number, with only its first digits.
_ROUNDED = r"^-?[0-9]([.,][0-9]{1,16})?(e\+(1[5-9]|[2-9][0-9])|E\+[0-9][0-9])$"
_GROUPED = r"^[0-9]{1,3}([,.\x{a0}\x{202f} ][0-9]{3})+$"  # As in 25,005.


def check_ends(table: Table, ends: Pair, are_numbered: bool) -> None:
    """Refuse ends that nobody chose, if others may be meant. ``are_numbered`` says that they are like u,v."""
    rows = table.top[
        filled(table.top.column(ends[0])) & filled(table.top.column(ends[1]))
    ].before_attributes()
    source, target = map(rows.column, ends)
    further = {i: rows.column(i) for i in range(min(rows.width, 50)) if i > min(ends) or table.name(i)}
    further = {i: cells for i, cells in further.items() if cells not in (source, target)}
    names = [table.name(end) for end in ends]
    if _names_further_nodes(source, target, further):
        problem = "names nodes in more than two columns"
    elif are_numbered or not len(rows):
        return
    elif _is_mostly_zeros(rows, ends[0]):
        problem = "looks like a row of a matrix that is not square"
    elif _may_number_rows(source, target, rows.column(ends[1] + 1)):
        problem = "may start with the number of its row"
    elif _describes_nodes(source, target, names[1]):
        problem = "seems to describe a node, and a table of nodes belongs in graph.labels"
    elif _holds_no_ids(source, names[0]) or _holds_no_ids(target, names[1]):
        problem = "has a weight, a time, a type or punctuation in place of an id"
    elif _may_hold_relations(source, target, rows.column(ends[1] + 1), table.name(ends[1] + 1)):
        problem = "may have a type of relation between its ends"
    elif _has_better_pair(
        source, target, [further[i] for i in further if not is_attribute_name(table.name(i))][:4]
    ):
        problem = "has several columns that could be the ends"
    else:
        return
    raise NoltError(
        f"{rows.show(0)} {problem}. If each line is an edge, give the columns of its ends, as in "
        f"{naming(_likeliest_pair(rows, ends))}, and put quotes round names with blanks. If a line is a node "
        "and its neighbours, set graph.format=adjlist, or graph.format=sif if a type stands between them."
    )


def _names_further_nodes(source: pa.Array, target: pa.Array, further: dict[int, pa.Array]) -> bool:
    """A third column holds a name that is also among the ends."""
    nodes = pc.unique(pa.concat_arrays([source, target]))
    nodes = nodes.filter(~matches(nodes, f"{NUMBER}|{MISSING}|^$"))
    return any(among(cells, nodes).any() for cells in further.values())


def _holds_no_ids(cells: pa.Array, name: str) -> bool:
    """An end is named like ``weight``, or holds dates, times, truth values, fractions or punctuation."""
    has_fractions = all_match(cells, NUMBER) and bool(matches(cells, _FRACTION).any())
    return is_attribute_name(name) or all_match(cells, _NO_ID) or has_fractions


def _is_mostly_zeros(rows: Rows, first: int) -> bool:
    """There are four columns or more, and a third of the cells after the first end are 0."""
    return rows.width > 3 and matches(rows[:200].cells_from(first + 1)[0], r"^0([.,]0*)?$").mean() >= 1 / 3


def _describes_nodes(source: pa.Array, target: pa.Array, name: str) -> bool:
    """The first column never repeats, and the second has none of its ids or is named like a property."""
    if not is_unique(source) or len(pc.unique(target)) < 2 or source == target:
        return False
    is_apart = not among(target.filter(pc.not_equal(source, target)), source).any()
    return is_apart or is_property_name(name)


def _may_number_rows(source: pa.Array, target: pa.Array, third: pa.Array) -> bool:
    """The first column never repeats, and it counts up or the next two columns of numbers share more ids."""
    if not is_unique(source) or not (all_match(target, _WHOLE) and all_match(third, _WHOLE)):
        return False
    if is_path(source, target) and (len(source) == 1 or not is_path(target, third)):
        return False
    counts_up = all_match(source, _WHOLE) and source.to_pylist() == sorted(source.to_pylist(), key=int)
    return (counts_up and len(pc.unique(third)) > 1) or _share(target, third) > _share(source, target)


def _may_hold_relations(source: pa.Array, target: pa.Array, third: pa.Array, name: str) -> bool:
    """The ends have no id in common, and a third column of words varies as much as the second."""
    is_varied = len(pc.unique(third)) >= len(pc.unique(target))
    return (
        not _share(source, target) and all_match(third, _WORD) and is_varied and not is_attribute_name(name)
    )


def _has_better_pair(source: pa.Array, target: pa.Array, further: list[pa.Array]) -> bool:
    """The ends have loops, repeats or no id in common, and two other columns are more like ends."""
    shared = _share(source, target)
    if shared and _is_simple(source, target):
        return False
    pairs = itertools.combinations([source, target, *further], 2)
    rivals = [pair for pair in pairs if _share(*pair) > 1 / 4 and _loops(*pair) <= _loops(source, target)]
    return any(_share(*pair) > shared or _is_simple(*pair) for pair in rivals)


def _is_simple(source: pa.Array, target: pa.Array) -> bool:
    """Whether these edges have no loop and no repeat."""
    edges = pc.binary_join_element_wise(source, target, pa.scalar("\n", source.type))
    return not _loops(source, target) and is_unique(edges)


def _likeliest_pair(rows: Rows, ends: Pair) -> Pair:
    """Only the example in a message: two columns that share many ids without loops, or else vary most."""

    def merit(pair: Pair) -> tuple[float, int]:
        first, second = map(rows.column, pair)
        flaws = _loops(first, second) + is_unique(first)
        return _share(first, second) / (1 + flaws), len(pc.unique(first)) + len(pc.unique(second))

    return max([ends, *itertools.combinations(range(min(rows.width, 6)), 2)], key=merit)


def _share(first: pa.Array, second: pa.Array) -> float:
    """The share of all their values that are in both columns."""
    first, second = pc.unique(first), pc.unique(second)
    both = int(among(first, second).sum())
    return both / (len(first) + len(second) - both)


def _loops(source: pa.Array, target: pa.Array) -> int:
    return pc.sum(pc.equal(source, target)).as_py()


def check_short_header(table: Table) -> None:
    """The header is one cell short, and the first column never repeats, so it may name the rows."""
    rows = table.top
    if table.names and (rows.widths == len(table.names) + 1).all() and is_unique(rows.column(0)):
        raise NoltError(
            f"{rows.show(0)} has a cell more than the header. Set {naming((1, 2))} if it starts with the "
            f"row's name, or else {naming((0, 1))}, and put quotes round names that hold the separator."
        )


def check_whole_ids(table: Table, rows: Rows, ends: Pair) -> None:
    """A row has more cells than the others, and a word after its ends, which may be the rest of a name."""
    after, usual = max(ends) + 1, int(np.bincount(table.top.widths).argmax())
    width = max(after, len(table.names) or usual)
    wide = rows[rows.widths > width]
    if not len(wide) or matches(table.top[table.top.widths == width].column(after), _WORD).any():
        return  # Where words belong after the ends, the separator may as well be among those.
    are_numbers = matches(wide.column(ends[0]), NUMBER) & matches(wide.column(ends[1]), NUMBER)
    is_cut = ~are_numbers & ~matches(wide.column(after), rf"{NUMBER}|{MISSING}|^$|^[{{#%]")
    if is_cut.any():
        raise NoltError(
            f"{wide.show(is_cut.argmax())} has more than the {width} cells of the other lines. Put quotes "
            "round a name that holds the separator. If the line is a node and its neighbours, set "
            f"graph.format=adjlist. If the rest is only a note, set {naming(ends)}."
        )


def check_spelling(ids: pa.Array, ends: Pair, is_text: bool) -> None:
    """A spreadsheet has rounded an id, or has written one both as 1,001 and as 1001."""
    keep = f", or set {naming(ends)} to keep it as it is" if is_text else ""
    grouped = ids.filter(matches(ids, _GROUPED))
    if len(grouped) and (has_twin := among(pc.replace_substring_regex(grouped, "[^0-9]", ""), ids)).any():
        raise NoltError(f"the id {grouped[has_twin.argmax()]} also occurs as plain digits. Mend it{keep}.")
    if len(rounded := ids.filter(matches(ids, _ROUNDED))):
        raise NoltError(
            f"the id {rounded[0]} was stored as a floating-point number and may have lost its last digits. "
            f"Export the ids again as text{keep}."
        )


def check_first_row(table: Table, ends: Pair, parsed: Parsed) -> None:
    """The first row has a word above values, is pandas' ``0,1``, or has names that occur nowhere else."""
    rows = table.top
    pair = [rows.column(end)[0].as_py() for end in ends]
    is_copy = (parsed.source == parsed.source[0]) & (parsed.target == parsed.target[0])
    source, target = parsed.source[~is_copy], parsed.target[~is_copy]
    recurs = [node in source or node in target for node in (parsed.source[0], parsed.target[0])]
    if rows.has_word_above_values():
        raise edge_or_header(rows, "a title or header, since it has a word where the other lines have values")
    if is_counted(rows.row(0)) and is_copy.sum() == 1 and rows.lines[0] == 1:
        _check_zero_one(table, parsed, recurs[0])
    have_digits = all(re.search(r"\d", cell) for cell in pair) and not are_usual_names(pair)
    if len(source) and not any(recurs) and not have_digits and all(pair):
        raise edge_or_header(rows, "a header, since no other line has these names")


def _check_zero_one(table: Table, parsed: Parsed, zero_recurs: bool) -> None:
    """``0,1`` is an edge if a sorted list goes on from it. pandas can write the same bytes, so nolt warns."""
    following = [",".join(row) for row in table.top[1:3].tolist()]
    if zero_recurs:
        goes_on = not {"0,2", "1,2", "1,0"}.isdisjoint(following)
    else:
        goes_on = following == ["1,2", "2,3"][: len(following)]
    if table.separator == " ":  # Not pandas' separator, and that of most lists that start so.
        parsed.notes.append("line 1 taken as an edge")
    elif goes_on:
        logger.warning("Line 1, 0,1, was read as an edge. If it is pandas' header, set graph.header=true.")
    else:
        raise edge_or_header(table.top, "pandas' names for the columns")


def check_first_list(table: Table) -> None:
    """The first of the lists of neighbours has only words that occur nowhere else."""
    cells, below = table.top[:1].cells_from(0)[0], table.top[1:].cells_from(0)[0]
    are_words = len(cells) > 1 and all_match(cells, r"^[\pL _.]+$")
    if (
        are_words
        and len(below)
        and not any(pc.any(pc.match_substring(below, cell)).as_py() for cell in cells.to_pylist())
    ):
        raise edge_or_header(table.top, "a title or header, since no other line has these names")


def edge_or_header(rows: Rows, other: str) -> NoltError:
    return NoltError(
        f"{rows.show(0)} may be an edge, or {other}. Set graph.header=false if it is an edge, "
        f"and graph.header={rows.lines[0]} if the edges start after it."
    )


def naming(ends: Pair) -> str:
    return f"graph.source={ends[0] + 1} graph.target={ends[1] + 1}"
