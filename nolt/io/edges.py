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
from nolt.io.column_names import column_position, find_name, is_weight_name, named_ends
from nolt.io.delimited import KONECT
from nolt.io.doubts import TIME, Pair
from nolt.io.options import Options
from nolt.io.parsed import Edge, Numbering, Parsed, unguarded
from nolt.io.rows import COMMENT, MISSING, NUMBER, TAGGED, Rows, all_match, among, are_zero, filled, matches
from nolt.io.table import Table

_INDEX_NAME = r"|#|Unnamed: \d+"
_EDGE_NAME = r"^(.+?) \([^()]*\) ([^(].*)$"  # As Cytoscape names an edge.
_FOOTER = r"(?i)((grand )?totals?|sum|\(?[0-9,]+ (rows?|edges|records)|generated|exported|end of)\b|\w+: "
_SHEET_ERROR = r"^#([A-Z/0]+[!?]|N/A)$"


def stated_ends(table: Table, options: Options) -> Pair | None:
    """The ends that the options give, those of KONECT's files, or those that the header names."""
    if options.source is None or options.target is None:
        return (0, 1) if _konect_kind(table) else paired_columns(table) or _cytoscape_ends(table)
    source = column_position("graph.source", options.source, table.names, table.width)
    target = column_position("graph.target", options.target, table.names, table.width)
    if source == target:
        raise NoltError("graph.source and graph.target are the same column. Give two different ones.")
    return source, target


def paired_columns(table: Table, numbered: bool = False) -> Pair | None:
    """Two columns named as a pair, unless they hold dates or years, as in ``person,firm,from,to``."""
    ends = named_ends(table.names, numbered)
    if ends and min(ends) > 1 and all(all_match(table.top.column(i), f"{TIME}|^(19|20)..$") for i in ends):
        return None
    return ends


def _konect_kind(table: Table) -> str | None:
    """``sym``, ``asym`` or ``bip``, if the file starts as KONECT's do."""
    found = KONECT.match(" ".join(table.first.row(0)))
    return found[1] if found else None


def _cytoscape_ends(table: Table) -> Pair | None:
    """Cytoscape's table has both ends in its column ``name``, as in ``a (type) b``."""
    column = find_name(table.names, "name")
    return None if column is None or not all_match(table.top.column(column), _EDGE_NAME) else (column, column)


def first_columns(table: Table) -> Pair:
    """The first two columns, apart from empty ones and a data frame's index."""
    columns = [i for i in range(min(table.top.width, 50)) if filled(table.top.column(i)).any()]
    while len(columns) > 2 and table.name(columns[1]) and re.fullmatch(_INDEX_NAME, table.name(columns[0])):
        del columns[0]
    if len(columns) < 2:
        raise NoltError(
            f"{table.top.show(0)} has no two columns for the ends. If it should, set graph.delimiter."
        )
    return columns[0], columns[1]


def read_edges(table: Table, ends: Pair, options: Options) -> Parsed:
    """The edges of a table, or a refusal that names the line and the option that settles it."""
    parsed, is_zero = _collect(table, ends, options)
    if not table.names and options.header is None and len(parsed.source) > 1:
        if _starts_with_counts(table.top, parsed):
            return read_edges(table.from_line(table.top.lines[0] + 1), ends, replace(options, header=False))
        doubts.check_first_row(table, ends, parsed)
    is_melted = is_zero.sum() > 1 and _lists_every_pair(parsed)
    if is_melted or (is_zero.any() and any(map(is_weight_name, table.names))):
        parsed.source, parsed.target = parsed.source[~is_zero], parsed.target[~is_zero]
        parsed.edges = list(itertools.compress(parsed.edges, ~is_zero))
        parsed.dropped["zero-weight row"] = int(is_zero.sum())
    titles = [f"{end + 1} ({table.name(end)[:30]})" if table.name(end) else str(end + 1) for end in ends]
    parsed.notes.insert(0, f"ends in columns {titles[0]} and {titles[1]}")
    if table.names and table.header_line:
        parsed.notes.insert(0, f"header on line {table.header_line}")
    return parsed


def _starts_with_counts(rows: Rows, parsed: Parsed) -> bool:
    """The first row counts the nodes and the edges below it. Refuses one that could be an edge as well."""
    cells, count = rows.row(0), len(parsed.source) - 1
    if parsed.ids.dtype.kind != "i" or not re.fullmatch(rf"([0-9]{{1,18}}) (\1 )?{count}", " ".join(cells)):
        return False
    used = parsed.ids[np.unique(np.append(parsed.source[1:], parsed.target[1:]))]
    nodes, largest = int(cells[0]), used.max()
    if len(cells) == 3:  # Rows, columns and entries, as in Matrix Market.
        return bool(nodes >= largest)
    is_count = nodes > 1 and nodes in (len(used), largest, largest + 1)
    if is_count and count <= largest + 1:
        raise doubts.edge_or_header(rows, "the numbers of nodes and edges")
    return is_count


def _collect(table: Table, ends: Pair, options: Options) -> tuple[Parsed, np.ndarray]:
    """Every row as an edge, and whether its weight is zero."""
    weight, (mend, notes) = _weight_column(table, ends), _id_mender(table, ends)
    names = table.names or list(map(str, range(1, table.top.width + 1)))
    fields = {name: i for name in options.edge_fields if (i := find_name(names, name)) is not None}
    numbering, dropped, edges, zeros = Numbering(), Counter[str](), list[Edge](), [np.zeros(0, bool)]
    for rows, nodes in _edge_rows(table, ends, options, dropped):
        if options.source is None and options.format != "edgelist":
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
    parsed = replace(numbering.finish(), both_ways=_konect_kind(table) == "sym", edges=edges, dropped=dropped)
    parsed.notes[:0] = notes
    return parsed, np.concatenate(zeros)


def data_blocks(table: Table, dropped: Counter[str]) -> Iterator[Rows]:
    """The rows of a graph's table. Those like ``#tag,bob`` are among them if other ids start that way."""
    top = table.top
    are_ids = (top.kinds == TAGGED).any() or matches(top.column(1), r"^[#%][\pL\pN_]").any()
    are_numbers, nodes = all_match(top.column(0), NUMBER), pa.concat_arrays([top.column(0), top.column(1)])
    dropped["comment line"] += int((table.first.lines <= table.header_line).sum()) - len(table.above)
    dropped["title line"] += max(0, len(table.above) - bool(table.names))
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
    is_bipartite = _konect_kind(table) == "bip"

    def mend(ids: pa.Array, side: int) -> pa.Array:
        if ends[0] == ends[1]:
            ids = pc.replace_substring_regex(ids, _EDGE_NAME, rf"\{side + 1}")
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
