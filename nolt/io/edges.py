"""Tables with one edge to a row, such as CSV files and those of SNAP and KONECT."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.io.column_names import find_name, is_weight_name
from nolt.io.ends import Pair, check_result, check_rows, first_ends, konect_kind, naming, stated_ends
from nolt.io.options import Options
from nolt.io.parsed import Edge, Numbering, Parsed
from nolt.io.rows import (
    COMMENT,
    DATA,
    MISSING,
    NUMBER,
    TAGGED,
    Rows,
    all_match,
    among,
    filled,
    matches,
    strings,
    unguarded,
)
from nolt.io.table import Table

_FOOTER = (
    r"(?i)((grand )?totals?\b|sum\b|\(?[0-9,]+ (rows?|edges|records)\b|(generated|exported|end of)\b|\w+: )"
)
# A float holds 15 digits, and a spreadsheet writes only 6 of a long number to CSV.
_ROUNDED = r"^-?[0-9](([.,][0-9]{1,16})?[eE]\+(1[5-9]|[2-9][0-9])|[.,][0-9]{1,5}E\+1[1-4])$"
_SHEET_ERROR = r"^#([A-Z/0]+[!?]|N/A)$"


def read_edges(table: Table, options: Options) -> Parsed:
    """The edges of a table, or a refusal that names the line and the option that settles it."""
    stated = stated_ends(table, options)
    ends = stated or first_ends(table)
    is_sure = options.source is not None or options.format == "edgelist"
    if not stated and not is_sure:
        check_rows(table, ends)
    elif not is_sure and table.names and (table.top.widths == len(table.names) + 1).all():
        first_ends(replace(table, names=[]))  # Refuses if the column without a name may be the first.
    dropped = Counter[str]()
    weight = _weight_column(table, ends)
    fields = {
        name: find_name(table.names or list(map(str, range(1, 100))), name) for name in options.edge_fields
    }
    mend, notes = _id_mender(table, ends)
    numbering, zeros = Numbering(), [np.zeros(0, bool)]
    edges: list[Edge] = []
    for rows, nodes in _edge_rows(table, ends, options, dropped):
        if not is_sure:
            _check_whole_ids(table, rows, ends)
        source, target = (mend(rows.column(end), side) for side, end in enumerate(ends))
        numbering.add(source, target, nodes)
        zeros.append(np.zeros(len(rows), bool) if weight is None else is_zero(rows.column(weight)))
        if fields:
            cells = {
                name: unguarded(rows.column(i)).to_pylist() for name, i in fields.items() if i is not None
            }
            values = ({name: cells[name][row] for name in cells} for row in range(len(rows)))
            edges += zip(source.to_pylist(), target.to_pylist(), values, strict=True)
    if not table.separator or options.source is None:
        _check_not_rounded(numbering.ids(), ends, is_text=bool(table.separator))

    parsed = numbering.finish()
    if not table.names and options.header is None and len(parsed.source):
        if _is_size_line(table.top, parsed):
            below = replace(table, header_line=int(table.top.lines[0]))
            return read_edges(below, replace(options, header=False))
        _check_first_row(table, ends, parsed)
    if not stated and not is_sure:
        check_result(table, ends, parsed)
    zero = np.concatenate(zeros)
    if (
        weight is not None
        and zero.any()
        and (is_weight_name(table.name(weight)) or _lists_every_pair(parsed))
    ):
        parsed.source, parsed.target = parsed.source[~zero], parsed.target[~zero]
        edges, dropped["zero-weight row"] = list(itertools.compress(edges, ~zero)), int(zero.sum())
    titles = [f"{end + 1} ({table.name(end)[:30]})" if table.name(end) else str(end + 1) for end in ends]
    parsed.notes[:0] = [f"ends in columns {titles[0]} and {titles[1]}", *notes]
    return replace(parsed, both_ways=konect_kind(table) == "sym", edges=edges, dropped=dropped)


def data_blocks(table: Table, dropped: Counter[str]) -> Iterator[Rows]:
    """The rows of a graph's table. Those like ``#tag,bob`` are among them if other ids start that way."""
    top = table.top
    are_ids = (top.kinds == TAGGED).any() or matches(top.column(1), r"^[#%][\pL\pN_]").any()
    are_numbers, nodes = all_match(top.column(0), NUMBER), pa.concat_arrays([top.column(0), top.column(1)])
    above = table.first[table.first.lines <= table.header_line]
    dropped["comment line"] += int((above.kinds != DATA).sum())
    dropped["title line"] += max(0, int((above.kinds == DATA).sum()) - bool(table.names))
    for rows in table.blocks(comments=True):
        is_comment = rows.kinds == COMMENT
        if (is_tagged := rows.kinds == TAGGED).any():
            fits = is_tagged & np.isin(rows.widths, top.widths) & (rows.widths > 1)
            is_comment |= is_tagged & ~(fits & are_ids)
            is_inside = (rows.lines > top.lines[0]) | bool(table.names)
            doubt = fits & ~are_numbers & (is_inside | among(rows.column(1), nodes)) & ~are_ids
            if (doubt := doubt | (is_tagged & matches(rows.column(0), _SHEET_ERROR))).any():
                raise NoltError(
                    f"{rows.show(doubt.argmax())} may be a comment or may start with an id. Set "
                    "graph.comments=\"'#%'\" to skip such lines, or graph.comments=\"''\" to read them."
                )
        dropped["comment line"] += int(is_comment.sum())
        if not is_comment.all():
            yield rows[~is_comment]


def is_zero(cells: pa.Array) -> np.ndarray:
    """``bool[cells]``. Trimming is several times faster than a pattern."""
    return ~filled(pc.ascii_trim(cells, "0.,+-e")) & pc.match_substring(cells, "0").to_numpy(False)


def _edge_rows(
    table: Table, ends: Pair, options: Options, dropped: Counter[str]
) -> Iterator[tuple[Rows, pa.Array | None]]:
    """The rows that have both ends, and the nodes that Neo4j writes into the same table."""
    for rows, following in itertools.pairwise(itertools.chain(data_blocks(table, dropped), [None])):
        assert rows is not None
        if following is None and "_id" not in table.names and _is_footer(rows[-1:], table.top, ends):
            rows, dropped["footer line"] = rows[:-1], 1
        source, target = map(rows.column, ends)
        is_edge, nodes = filled(source) & filled(target), None
        skipped = np.zeros(len(rows), bool)
        if "_id" in table.names:
            nodes = rows.column(table.names.index("_id"))
            skipped = filled(nodes) & ~filled(source) & ~filled(target)
            nodes = nodes.filter(skipped)
        elif table.names and not table.name(ends[0]).isdecimal():
            skipped = among(source, strings([table.name(ends[0])])) & is_edge
            skipped[skipped] = among(target.filter(skipped), strings([table.name(ends[1])]))
            dropped["repeated header"] += int(skipped.sum())
        if (lacking := ~is_edge & ~skipped).any() and not options.skip_incomplete:
            raise NoltError(
                f"{rows.show(lacking.argmax())} lacks one end of its edge. Mend it, or leave such lines out with "
                "graph.skip_incomplete=true. If a line is a node and its neighbours, set graph.format=adjlist. "
                "If tabs only line the columns up, set graph.delimiter=space."
            )
        dropped["incomplete row"] += int(lacking.sum())
        yield rows[is_edge & ~skipped], nodes


def _is_footer(last: Rows, top: Rows, ends: Pair) -> bool:
    """Whether the last row is a total or a sign-off. One with both ends must also be unlike the rest."""
    source, target = (last.column(end)[0].as_py() for end in ends)
    if not source and not target and all_match(last.cells_from(0)[0], NUMBER):  # A sum, under the weights.
        return True
    if not re.match(_FOOTER, " ".join(last.row(0)).strip()):
        return False
    above = top[top.lines < last.lines[0]]
    is_count = re.match(NUMBER, target) and len(above) and not matches(above.column(ends[1]), NUMBER).any()
    return bool(not source or not target or is_count or all_match(above.column(0), NUMBER))


def _id_mender(table: Table, ends: Pair) -> tuple[Callable[[pa.Array, int], pa.Array], list[str]]:
    """A function that undoes what programs add to the ids of the sources (0) or targets (1), and notes on it."""
    columns = [table.top.column(end) for end in ends]
    whole = [all_match(cells, r"^[0-9]+(\s+#.*)?$") for cells in columns]
    # pandas writes 7.0 for 7 in a column that once had a gap.
    floats = [all_match(columns[side], r"^[0-9]+\.0$") and whole[1 - side] for side in (0, 1)]
    has_remarks = all(whole) and not table.names and table.separator != " "
    is_bipartite = konect_kind(table) == "bip"

    def mend(ids: pa.Array, side: int) -> pa.Array:
        if floats[side]:
            ids = pc.replace_substring_regex(ids, r"^([0-9]+)\.0$", r"\1")
        if has_remarks and pc.any(pc.match_substring(ids, "#")).as_py():
            ids = pc.replace_substring_regex(ids, r"^([0-9]+)\s+#.*", r"\1")
        if table.names[:2] == ["source", "target"]:  # The header of a crawl's edges.csv.
            ids = unguarded(ids)
        return pc.utf8_replace_slice(ids, 0, 0, ("row:", "column:")[side]) if is_bipartite else ids

    return mend, ["7.0 read as 7"] * any(floats) + ["two kinds of node"] * is_bipartite


def _weight_column(table: Table, ends: Pair) -> int | None:
    """The column that is named as a weight, or else the only one of numbers beside the ends."""
    others = [i for i in range(min(table.top.width, 200)) if i not in ends]
    named = [i for i in others if is_weight_name(table.name(i))]
    others = [i for i in others if i >= len(table.names) or table.name(i)]  # Not a data frame's index.
    if not named and len(others) == 1 and all_match(table.top.column(others[0]), f"{NUMBER}|{MISSING}"):
        return others[0]
    return named[0] if named else None


def _lists_every_pair(parsed: Parsed) -> bool:
    """Whether the rows are the cells of a matrix: all of them, those off its diagonal, or one triangle."""
    sources, targets = (np.count_nonzero(np.bincount(end)) for end in (parsed.source, parsed.target))
    nodes, count = len(parsed.ids), len(parsed.source)
    sizes = [nodes * (nodes - 1), nodes * (nodes - 1) // 2, nodes * (nodes + 1) // 2] if nodes > 3 else []
    if count not in [sources * targets, *sizes] or min(sources, targets) < 2:
        return False
    return len(np.unique(parsed.source.astype(np.int64) << 32 | parsed.target)) == count


def _check_whole_ids(table: Table, rows: Rows, ends: Pair) -> None:
    """Refuse rows with a cell too many, if that may be the rest of a name that holds the separator."""
    if all_match(rows[:100].column(ends[0]), r"^[(\[][^)\]]*$"):
        raise NoltError(
            f"{rows.show(0)} is split inside brackets. Save it without them, or set {naming(ends)}."
        )
    width = len(table.names) or int(np.bincount(table.top.widths).argmax())
    wide = rows[rows.widths > max(width, max(ends) + 1)]
    if not len(wide):
        return
    extra = wide.column(max(width, max(ends) + 1))
    after_numbers = matches(wide.column(ends[0]), NUMBER) & matches(wide.column(ends[1]), NUMBER)
    cut = ~after_numbers & ~matches(extra, rf"{NUMBER}|^$|^[{{#%]")
    if (
        width > max(ends) + 1
    ):  # The separator may as well be in a later cell, unless the ids have moved there.
        usual = table.top[table.top.widths == width]
        is_number = all_match(usual.column(max(ends) + 1), NUMBER)
        cut = ~after_numbers & is_number & ~matches(wide.column(max(ends) + 1), f"{NUMBER}|{MISSING}|^$")
    if cut.any():
        raise NoltError(
            f"{wide.show(cut.argmax())} has more than the {width} cells of the other lines. Put quotes round a "
            "name that holds the separator. If the line is a node and its neighbours, set graph.format=adjlist. "
            f"If the rest is only a note, set {naming(ends)}."
        )


def _check_not_rounded(ids: pa.Array, ends: Pair, is_text: bool) -> None:
    if len(rounded := ids.filter(matches(ids, _ROUNDED))):
        keep = f", or set {naming(ends)} to keep it as it is" if is_text else ""
        raise NoltError(
            f"the id {rounded[0]} was stored as a floating-point number and lost its last digits. "
            f"Export the ids again as text{keep}."
        )


def _is_size_line(rows: Rows, parsed: Parsed) -> bool:
    """Whether the first row is "nodes edges" or "rows columns entries" for the rows after it."""
    cells, count = rows.row(0), len(parsed.source) - 1
    if parsed.ids.dtype.kind != "i" or len(cells) > 3 or not all(map(str.isdecimal, cells)):
        return False
    if int(cells[-1]) != count or not count:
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


def _check_first_row(table: Table, ends: Pair, parsed: Parsed) -> None:
    """Refuse a first row that may be a header, because its cells occur nowhere else or are pandas' 0,1."""
    rows = table.top
    if len(rows) < 2:
        return
    first, columns = rows.row(0), [rows[1:].column(end) for end in ends]
    pair = [rows[:1].column(end)[0].as_py() for end in ends]
    degrees = sum(np.bincount(end, minlength=len(parsed.ids)) for end in (parsed.source, parsed.target))
    is_new = [degrees[parsed.source[0]] == 1, degrees[parsed.target[0]] == 1]
    if first == list(map(str, range(len(first)))) and table.separator != " ":
        # A sorted list that counts from 0 goes on with another edge of node 0, or with a path.
        sources = columns[0][:2].to_pylist()
        goes_on = sources[0] in ("0", "1") and (not is_new[0] or sources[1:] in ([], ["2"]))
        doubt = "pandas' names for the columns" if len(first) > 2 or not goes_on else ""
    elif any(
        new and all_match(column, NUMBER) and not re.match(f"{NUMBER}|{MISSING}", cell) and len(rows) > 2
        for new, cell, column in zip(is_new, pair, columns, strict=True)
    ):
        doubt = "a title or header, since the ids below are numbers"
    else:
        forms = [
            form for form in ("[0-9]", "@", "[./:]", " ") if all(matches(c, form).all() for c in columns)
        ]
        is_alike = any(all(re.search(form, cell) for cell in pair) for form in forms)
        # Where a tenth of the edges touch no other, one more is no surprise.
        is_odd = all(is_new) and np.mean((degrees[parsed.source] + degrees[parsed.target])[1:] == 2) < 0.1
        doubt = "a header, since no other line has these names" if is_odd and not is_alike else ""
    if doubt and all(pair) and not any(re.match(MISSING, cell) for cell in pair):
        raise _edge_or_header(rows, doubt)


def _edge_or_header(rows: Rows, other: str) -> NoltError:
    return NoltError(
        f"{rows.show(0)} may be an edge, or {other}. Set graph.header=false if it is an edge, "
        f"and graph.header={rows.lines[0]} if it is not."
    )
