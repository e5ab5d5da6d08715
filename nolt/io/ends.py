"""Which two columns of a table hold the ends of its edges."""

import itertools

import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.io.column_names import column_position, is_attribute_name, named_ends, words
from nolt.io.delimited import KONECT
from nolt.io.options import Options
from nolt.io.rows import NUMBER, all_match, among, filled, is_unique, matches
from nolt.io.table import Table

Pair = tuple[int, int]

_DATE = r"^([0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/.][0-9A-Za-z]{1,3}[-/.][0-9]{2,4})([ T]|$)"
TIME = rf"{_DATE}|^[0-9]{{1,2}}:[0-9]{{2}}(:[0-9.]+)?( ?[AaPp][Mm]|Z)?$"
_FRACTION = r"^[-+]?[0-9]*[.,][0-9]*[1-9][0-9]*([eE]-[0-9]+)?$"
_UNIX_TIME = "^1[0-9]{9}([0-9]{3})?$"
ENOUGH_ROWS = 6  # Fewer rows show no pattern.
MANY = 0.3  # The share of their values that two columns of numbers do not have in common by chance.


def konect_kind(table: Table) -> str | None:
    """``sym``, ``asym`` or ``bip``, if the file starts as KONECT's do."""
    found = KONECT.match(" ".join(table.first.row(0)))
    return found[1] if found else None


def stated_ends(table: Table, options: Options, numbered: bool = True) -> Pair | None:
    """The two columns, from 0, that the options, the header or KONECT's format name."""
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
    if ends and min(ends) > 1 and all(all_match(table.top.column(i), f"{TIME}|^(19|20)..$") for i in ends):
        return None
    return ends


def first_ends(table: Table) -> Pair:
    """The first two columns that can hold ids, unless only two others have ids in common.

    Refuses a table in which another pair of columns has as good a claim.
    """
    rows, cells = table.top, _id_columns(table)
    if len(cells) < 2:
        raise NoltError(f"{rows.show(0)} has no two columns for the ends. If it should, set graph.delimiter.")
    first, second, *_ = cells
    ends, numeric = (first, second), {i for i in cells if all_match(cells[i], NUMBER)}
    shared = {(i, j): in_common(cells[i], cells[j]) for i, j in itertools.combinations(cells, 2)}
    others = [(i, j) for i, j in shared if (i, j) != ends and 2 * _loops(cells[i], cells[j]) < len(rows)]

    rivals = [pair for pair in others if shared[pair] and numeric.isdisjoint(pair) and not shared[ends]]
    if len(rivals) == 1 and (rivals[0][0] in ends or numeric.issuperset(ends)):
        return rivals[0]  # As in "ann knows bob" and "17 ann bob".
    others = sorted((pair for pair in others if shared[pair] >= MANY), key=lambda pair: -shared[pair])
    simple = [(i, j) for i, j in others if _is_simple(cells[i], cells[j])]
    if len(numeric.intersection(ends)) == 1 and simple == [tuple(sorted(numeric)[:2])] and not rivals:
        return simple[0]  # As in "1 knows 2".
    if len(rows) >= ENOUGH_ROWS and is_unique(cells[first]):  # The first column may only number the rows.
        later = [(i, j) for i, j in others if i > first and not cells[j].equals(cells[first])]
        rivals += [pair for pair in later if shared[pair] >= shared[ends] and pair not in rivals]
    elif len(rows) >= ENOUGH_ROWS and not _is_simple(cells[first], cells[second]):
        # A column that never repeats, such as a clock, is simple beside any other.
        rivals += [(i, j) for i, j in simple if not is_unique(cells[j]) and (i, j) not in rivals]
    if rivals:
        raise NoltError(
            f"{rows.show(0)} has several columns that could be the ends of its edge. Set "
            f"{' or '.join(map(naming, [*rivals[:2], ends]))}, or put quotes round names with blanks."
        )
    return ends


def _id_columns(table: Table) -> dict[int, pa.Array]:
    """The first few columns that hold no index, weights, times or truth values, as long as two are left."""
    rows = table.top[table.top.widths > 1]
    top = {i: rows.column(i) for i in range(min(rows.width, 50))}
    columns = {i: cells[:5000] for i, cells in top.items() if filled(cells).any()}
    leading = list(columns)[:2]
    attributes = next((i for i in columns if all_match(columns[i], r"^\{")), len(top))  # NetworkX's.
    fractions = [
        i for i, cells in columns.items() if all_match(cells, NUMBER) and matches(cells, _FRACTION).any()
    ]
    seconds = [i for i, cells in columns.items() if all_match(cells, _UNIX_TIME)]
    for unfit in (
        [i for i in columns if i not in leading and (i >= attributes or filled(columns[i]).mean() < 0.9)],
        [i for i in columns if i < len(table.names) and not table.name(i) and all_match(columns[i], NUMBER)],
        [i for i in columns if table.name(i) and is_attribute_name(table.name(i))],
        [i for i in columns if all_match(columns[i], f"{TIME}|^<?-+>?$|^(?i:true|false|yes|no)$")],
        fractions if fractions[:2] != leading else [],  # Both first: ids like arXiv's 0704.0001.
        seconds if len(seconds) == 1 else [],
        [0] if _is_edge_id(table) else [],
    ):
        if len(rest := {i: cells for i, cells in columns.items() if i not in unfit}) > 1:
            columns = rest
    return {i: top[i] for i in list(columns)[:6]}


def _is_edge_id(table: Table) -> bool:
    """Whether the columns are like ``id,user,friend``. In ``id,parent_id,user_id`` the first is an end."""
    if words(table.name(0)) != ["id"] or len(table.names) < 3 or "id" in words(table.name(1)):
        return False
    return is_unique(table.top.column(0)) and in_common(table.top.column(1), table.top.column(2)) > 0


def in_common(first: pa.Array, second: pa.Array) -> float:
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


def naming(ends: Pair) -> str:
    return f"graph.source={ends[0] + 1} graph.target={ends[1] + 1}"
