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
from nolt.io import doubts
from nolt.io.column_names import find_name, is_weight_name
from nolt.io.ends import Pair, first_ends, konect_kind, stated_ends
from nolt.io.options import Options
from nolt.io.parsed import Edge, Numbering, Parsed, unguarded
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
    is_unique,
    matches,
)
from nolt.io.table import Table

_FOOTER = r"(?i)((grand )?totals?|sum|\(?[0-9,]+ (rows?|edges|records)|generated|exported|end of)\b|\w+: "
_SHEET_ERROR = r"^#([A-Z/0]+[!?]|N/A)$"


def read_edges(table: Table, options: Options) -> Parsed:
    """The edges of a table, or a refusal that names the line and the option that settles it."""
    stated = stated_ends(table, options)
    ends = stated or first_ends(table)
    is_trusted = options.source is not None or options.format == "edgelist"
    if not is_trusted and not stated:
        doubts.check_other_columns(table, ends)
    parsed, is_zero = _collect(table, ends, options, is_trusted)
    if not table.names and options.header is None and len(parsed.source) > 1:
        if doubts.is_size_line(table.top, parsed):
            below = replace(table, header_line=int(table.top.lines[0]))
            return read_edges(below, replace(options, header=False))
        doubts.check_first_row(table, ends, parsed)
    if not is_trusted and not stated:
        doubts.check_not_about_nodes(table, ends, parsed)
    is_melted = is_zero.sum() > 1 and _lists_every_pair(parsed)
    if is_melted or (is_zero.any() and any(map(is_weight_name, table.names))):
        parsed.source, parsed.target = parsed.source[~is_zero], parsed.target[~is_zero]
        parsed.edges = list(itertools.compress(parsed.edges, ~is_zero))
        parsed.dropped["zero-weight row"] = int(is_zero.sum())
    titles = [f"{end + 1} ({table.name(end)[:30]})" if table.name(end) else str(end + 1) for end in ends]
    parsed.notes.insert(0, f"ends in columns {titles[0]} and {titles[1]}")
    return parsed


def with_row_numbers(table: Table, options: Options) -> Table:
    """The table with an unnamed first column, if its header is one short because R has numbered the rows."""
    rows = table.top
    if not table.names or (rows.widths != len(table.names) + 1).any() or str(options.source).isdecimal():
        return table
    if not all_match(rows.column(0), "^[0-9]+$") or not is_unique(rows.column(0)):
        return table
    counts = len(rows) > 4 and rows.column(0).to_pylist() == list(map(str, range(1, len(rows) + 1)))
    is_numbered = counts or first_ends(replace(table, names=[]))[0] > 0
    return replace(table, names=["", *table.names]) if is_numbered else table


def _collect(table: Table, ends: Pair, options: Options, is_trusted: bool) -> tuple[Parsed, np.ndarray]:
    """Every row as an edge, and whether its weight is zero."""
    weight, (mend, notes) = _weight_column(table, ends), _id_mender(table, ends)
    names = table.names or list(map(str, range(1, table.top.width + 1)))
    fields = {name: i for name in options.edge_fields if (i := find_name(names, name)) is not None}
    numbering, dropped, edges, zeros = Numbering(), Counter[str](), list[Edge](), [np.zeros(0, bool)]
    for rows, nodes in _edge_rows(table, ends, options, dropped):
        if not is_trusted:
            doubts.check_whole_ids(table, rows, ends)
        source, target = (mend(rows.column(end), side) for side, end in enumerate(ends))
        numbering.add(source, target, nodes)
        if weight is not None:
            zeros.append(are_zero(rows.column(weight)))
        if fields:
            values = pa.table({name: unguarded(rows.column(i)) for name, i in fields.items()}).to_pylist()
            edges += zip(source.to_pylist(), target.to_pylist(), values, strict=True)
    if not table.separator or options.source is None:
        doubts.check_spelling(numbering.ids(), ends, is_text=bool(table.separator))
    parsed = replace(numbering.finish(), both_ways=konect_kind(table) == "sym", edges=edges, dropped=dropped)
    parsed.notes[:0] = notes
    return parsed, np.concatenate(zeros)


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


def are_zero(cells: pa.Array) -> np.ndarray:
    """``bool[cells]``. Trimming is several times faster than a pattern."""
    return ~filled(pc.ascii_trim(cells, "0.,+-eE")) & pc.match_substring(cells, "0").to_numpy(False)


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
            skipped = among(source, pa.array([table.name(ends[0])], source.type)) & is_edge
            skipped[skipped] = among(target.filter(skipped), pa.array([table.name(ends[1])], source.type))
            dropped["repeated header"] += int(skipped.sum())
        if (lacking := ~is_edge & ~skipped).any() and not options.skip_incomplete:
            raise NoltError(
                f"{rows.show(lacking.argmax())} lacks one end of its edge. Mend it, or leave such lines out "
                "with graph.skip_incomplete=true. If a line is a node and its neighbours, set "
                "graph.format=adjlist. If tabs only line the columns up, set graph.delimiter=space."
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
    """A function that undoes what programs add to sources (0) or targets (1), and notes on it."""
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

    notes = {"7.0 read as 7": any(floats), "two kinds of node": is_bipartite}
    return mend, [note for note, applies in notes.items() if applies]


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
