"""Signs that a table of edges has a second reading. Each check refuses with the option that settles it."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.io.column_names import is_measure_name, is_property_name, words
from nolt.io.ends import ENOUGH_ROWS, MANY, TIME, Pair, in_common, naming
from nolt.io.parsed import Parsed
from nolt.io.rows import MISSING, NUMBER, Rows, all_match, among, is_unique, matches
from nolt.io.table import Table

# How a float or a spreadsheet prints a long number, with only its first digits.
_ROUNDED = r"^-?[0-9]([.,][0-9]{1,16})?(e\+(1[5-9]|[2-9][0-9])|E\+[0-9][0-9])$"
_GROUPED = r"^[0-9]{1,3}([,.\x{a0}\x{202f} ][0-9]{3})+$"  # As in 25,005.


def check_other_columns(table: Table, ends: Pair) -> None:
    """Refuse a table in which two columns, which nobody named as the ends, are not all that counts."""
    rows = table.top[:5000]
    source, target = map(rows.column, ends)
    nodes = pa.concat_arrays([source, target])
    later = {i: rows.column(i) for i in range(max(ends) + 1, min(int(np.median(rows.widths)), 50))}
    # NetworkX writes an edge's attributes after its second name.
    if table.separator == " " and any(i > 2 and all_match(later[i], r"^\{(\}$|')") for i in later):
        raise split_names(rows)
    if matches(nodes, r"^[^\pL\pN\p{So}]+$").mean() > 0.1 or all_match(target, "[;,]$"):
        raise _no_edge(rows, ends, "has punctuation in place of an id or at its end")
    zeros = [matches(cells, r"^0([.,]0*)?$").mean() for cells in (target, *later.values())]
    if len(zeros) > 2 and (min(zeros) > 0.3 or all_match(rows.cells_from(1)[0], r"^[01](\.0*)?$")):
        raise _no_edge(rows, ends, "looks like a row of a matrix that is not square")

    holds_nodes = [
        among(cells, nodes).mean() > 0.5
        and not matches(cells, NUMBER).any()
        and cells not in (source, target)
        for cells in later.values()
    ]
    is_list = is_unique(source) and len(rows) > 2
    if (
        is_list and len(later) > 1 and len(rows) >= ENOUGH_ROWS
    ):  # Numbers may be nodes by chance, but not all.
        holds_nodes.append(all(in_common(cells, nodes) >= MANY for cells in later.values()))
    if any(holds_nodes) and (is_list or table.name(max(ends) + 1)[-1:].isdigit()):
        raise NoltError(
            f"{rows.show(0)} names more than two nodes. Set graph.format=adjlist if a line is a node "
            f"and its neighbours. If only two columns count, set {naming(ends)}."
        )

    third = later.get(ends[1] + 1)
    if third is None or table.names or matches(third, f" |^$|{NUMBER}|{TIME}").any():
        return
    is_few = 2 * len(pc.unique(target)) <= min(len(pc.unique(source)), len(pc.unique(third)))
    if is_few and all_match(target, r"^[a-z][\pL_:-]*$") and not in_common(source, target):
        raise NoltError(
            f"{rows.show(0)} may have a type of relation in column {ends[1] + 1}. Set "
            f"{naming((ends[0], ends[1] + 1))} to skip it, or {naming(ends)} if it holds nodes."
        )


def check_not_about_nodes(table: Table, ends: Pair, parsed: Parsed) -> None:
    """Refuse a table of nodes, in which each row joins a new id to one of its properties."""
    rows, count = table.top, len(parsed.source)
    for name in filter(is_measure_name, map(table.name, ends)):
        raise _no_edge(rows, ends, f"would make nodes of the values of {name[:30]!r}")
    as_source = np.bincount(parsed.source, minlength=len(parsed.ids))
    if count < 2 or as_source.max() > 1:
        return
    targets = len(np.unique(parsed.target))
    are_apart = not as_source[parsed.target[parsed.source != parsed.target]].any()
    is_keyed = bool({"id", "node", "vertex", "key"}.intersection(words(table.name(ends[0]))))
    is_named_so = is_property_name(table.name(ends[1])) and (are_apart or (is_keyed and 2 * targets <= count))
    # A user, an item and a note: each user may well have one row.
    has_note = not table.names and table.separator != " " and rows.width == 3 and ends == (0, 1)
    has_note = has_note and not any(all_match(rows.column(i), NUMBER) for i in (1, 2))
    if is_named_so or (
        are_apart and count + bool(table.names) >= ENOUGH_ROWS and targets > 1 and not has_note
    ):
        raise _no_edge(rows, ends, "seems to describe a node, since no other line starts with its id")


def check_whole_ids(table: Table, rows: Rows, ends: Pair) -> None:
    """Refuse a row with a cell too many, if that may be the rest of a name that holds the separator."""
    if all_match(rows[:100].column(ends[0]), r"^[(\[][^)\]]*$"):
        raise NoltError(f"{rows.show(0)} is split inside brackets. Remove them, or set {naming(ends)}.")
    after = max(ends) + 1
    width = max(after, len(table.names) or int(np.bincount(table.top.widths).argmax()))
    wide = rows[rows.widths > width]
    if not len(wide):
        return
    # Where words belong after the ends, the separator may as well be among those.
    if width > after and not all_match(table.top[table.top.widths == width].column(after), NUMBER):
        return
    are_numbers = matches(wide.column(ends[0]), NUMBER) & matches(wide.column(ends[1]), NUMBER)
    is_cut = ~are_numbers & ~matches(wide.column(after), rf"{NUMBER}|{MISSING}|^$|^[{{#%]")
    if is_cut.any():
        raise NoltError(
            f"{wide.show(is_cut.argmax())} has more than the {width} cells of the other lines. Put quotes "
            "round a name that holds the separator. If the line is a node and its neighbours, set "
            f"graph.format=adjlist. If the rest is only a note, set {naming(ends)}."
        )


def check_spelling(ids: pa.Array, ends: Pair, is_text: bool) -> None:
    """Refuse ids that a spreadsheet has formatted as numbers."""
    keep = f", or set {naming(ends)} to keep it as it is" if is_text else ""
    grouped = ids.filter(matches(ids, _GROUPED))
    if len(grouped) and (has_twin := among(pc.replace_substring_regex(grouped, "[^0-9]", ""), ids)).any():
        raise NoltError(f"the id {grouped[has_twin.argmax()]} also occurs as plain digits. Mend it{keep}.")
    if len(rounded := ids.filter(matches(ids, _ROUNDED))):
        raise NoltError(
            f"the id {rounded[0]} was stored as a floating-point number and may have lost its last digits. "
            f"Export the ids again as text{keep}."
        )


def is_size_line(rows: Rows, parsed: Parsed) -> bool:
    """Whether the first row is "nodes edges" or "rows columns entries" for the rows after it."""
    cells, count = rows.row(0), len(parsed.source) - 1
    if parsed.ids.dtype.kind != "i" or not re.fullmatch(rf"([0-9]{{1,18}} ){{1,2}}{count}", " ".join(cells)):
        return False
    used = parsed.ids[np.unique(np.append(parsed.source[1:], parsed.target[1:]))]
    nodes, largest = max(map(int, cells[:-1])), used.max()
    if len(cells) == 3 and cells[0] == cells[1]:
        return bool(nodes >= largest)
    if nodes not in (len(used), largest, largest + 1):
        return False
    if len(cells) == 2 and count > largest + 1:  # No node has such a number.
        return True
    if count >= 10:
        raise _edge_or_header(rows, "the numbers of nodes and edges")
    return False


def check_first_row(table: Table, ends: Pair, parsed: Parsed) -> None:
    """Refuse a first row that may be a header, because its cells occur nowhere else or are pandas' 0,1."""
    rows = table.top
    pair, columns = [rows.column(end)[0].as_py() for end in ends], [rows[1:].column(end) for end in ends]
    if len(rows) < 2 or any(re.match(f"{MISSING}|$", cell) for cell in pair):
        return
    degrees = np.bincount(np.concatenate([parsed.source, parsed.target]))
    is_new = degrees[[parsed.source[0], parsed.target[0]]] == 1
    is_counted = rows.row(0) == list(map(str, range(rows.widths[0]))) and table.separator != " "
    if is_counted and not _starts_at_zero(rows, parsed, is_new[0]):
        raise _edge_or_header(rows, "pandas' names for the columns")
    for side in (0, 1) if len(rows) > 2 else ():
        if is_new[side] and all_match(columns[side], NUMBER) and not re.match(NUMBER, pair[side]):
            raise _edge_or_header(rows, "a title or header, since the ids below are numbers")
    ids = pa.concat_arrays([rows.column(end) for end in ends])
    if is_new.all() and not any(all_match(ids, form) for form in ("[0-9]", "@", "[./:]", " ")):
        # Where a tenth of the edges touch no other, one more is no surprise.
        lone = (degrees[parsed.source] == 1) & (degrees[parsed.target] == 1)
        if lone[1:].mean() < 0.1:
            raise _edge_or_header(rows, "a header, since no other line has these names")


def _starts_at_zero(rows: Rows, parsed: Parsed, is_zero_new: bool) -> bool:
    """Whether the first row, ``0,1``, is an edge: it occurs again, or a sorted list goes on from it."""
    if np.count_nonzero((parsed.source == parsed.source[0]) & (parsed.target == parsed.target[0])) > 1:
        return True
    following = [",".join(rows.row(i)) for i in range(1, min(len(rows), 3))]
    if is_zero_new:  # The other ids may count from 1, unless the edges form a path.
        return following == ["1,2", "2,3"][: len(following)]
    return not {"0,2", "1,2", "1,0"}.isdisjoint(following)


def split_names(rows: Rows) -> NoltError:
    return NoltError(
        f"{rows.show(0)} seems to have names with blanks in them, and nothing shows where one name ends. "
        "Save the file with tabs or commas between the names, or put quotes round each."
    )


def _edge_or_header(rows: Rows, other: str) -> NoltError:
    return NoltError(
        f"{rows.show(0)} may be an edge, or {other}. Set graph.header=false if it is an edge, "
        f"and graph.header={rows.lines[0]} if it is not."
    )


def _no_edge(rows: Rows, ends: Pair, problem: str) -> NoltError:
    return NoltError(
        f"{rows.show(0)} {problem}. Give graph.path a file of edges; a table of nodes belongs in "
        f"graph.labels. If these lines really are edges, set {naming(ends)}."
    )
