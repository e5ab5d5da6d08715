"""Tables with one edge to a row: plain edge lists, CSV, SNAP and KONECT."""

import math
import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.graphs.edge_values import from_text
from nolt.graphs.readers.numbering import Numbering, strings
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.parsed import Parsed
from nolt.graphs.readers.tables.ambiguous_rows import check_first_edge, is_size_line, marked_edges
from nolt.graphs.readers.tables.column_names import find_name, named_ends
from nolt.graphs.readers.tables.damaged_ids import (
    check_not_rounded,
    check_quotes,
    check_whole_cells,
    check_widths,
)
from nolt.graphs.readers.tables.endpoints import find_ends
from nolt.graphs.readers.tables.header import Header
from nolt.graphs.readers.tables.plausibility import check_result, check_rows_are_edges
from nolt.graphs.readers.tables.rows import MARKED, NUMBER, Rows, all_match, among, filled, matches
from nolt.graphs.readers.tables.table import Table

# An id that a crawl's export has protected from spreadsheets with a leading apostrophe.
_GUARDED = "(?s)^'('*\\s*[-=+@\t\r\uff1d\uff0b\uff0d\uff20](.*[^'])?)$"
_FOOTER = r"(?i)^((grand )?totals?\b|\(?[0-9,]+ (rows?|edges|records)\b|(generated|exported|end of)\b|\w+: )"


def read_edgelist(table: Table, header: Header, options: Options) -> Parsed:
    body = table.body(header.line)
    ends = find_ends(table, header, body, options)
    width = max(body.usual_width, len(header.names or []))
    sure = options.source is not None or options.format == "edgelist"
    if not sure:
        check_whole_cells(body, ends, len(header.names or []), table.spaced)
    guessed = not sure and not table.konect_kind and ends != named_ends(header.names or [])
    if guessed:
        check_rows_are_edges(body, header, ends, table.spaced)
    prefixes = ("row:", "column:") if table.konect_kind == "bip" else None
    # pandas writes 7.0 for 7 in a column that once had a gap.
    floats = [all_match(body.column(end), r"^[0-9]+\.0$") for end in ends]
    mended = floats[0] != floats[1] and all_match(body.column(ends[floats[0]]), "^[0-9]+$")

    guarded = (header.names or [])[:2] == ["source", "target"]  # The header of a crawl's edges.csv.
    named = {
        name: find_name(header.names or list(map(str, range(1, width + 1))), name)
        for name in options.edge_fields
    }
    fields = {name: column for name, column in named.items() if column is not None}
    values: dict[int, tuple[str, str, dict[str, str]]] = {}  # by line

    def pair(rows: Rows) -> list[pa.Array]:
        """The ids of the rows' sources and targets."""
        columns = [rows.column(end) for end in ends]
        if mended:
            columns = [pc.replace_substring_regex(column, r"^([0-9]+)\.0$", r"\1") for column in columns]
        if guarded:
            columns = [_unguarded(column) for column in columns]
        if prefixes:
            columns = [pc.utf8_replace_slice(c, 0, 0, p) for c, p in zip(columns, prefixes, strict=True)]
        return columns

    def add(rows: Rows) -> int:
        if "_id" in (header.names or ()):  # Neo4j writes nodes and relationships into one table.
            of_node = ~(filled(rows.column(ends[0])) | filled(rows.column(ends[1])))
            own = rows[of_node].column((header.names or []).index("_id"))
            numbering.add_nodes(own.filter(filled(own)))
            rows = rows[~of_node]
        rows = _edge_rows(rows, header, ends, options, dropped)
        if not sure and width == max(ends) + 1:
            check_widths(rows, ends, width)
        keep(rows)
        return len(rows)

    def keep(rows: Rows) -> None:
        numbering.add(*pair(rows))
        if fields:
            columns = [*pair(rows), *(_unguarded(rows.column(i)) for i in fields.values())]
            for line, a, b, *cells in zip(rows.lines, *(each.to_pylist() for each in columns), strict=True):
                values[line] = a, b, dict(zip(fields, cells, strict=True))

    numbering, dropped, marked, count = Numbering(), Counter[str](), [], 0
    first = body[:1]  # Held back, since only the whole file tells whether it is an edge.
    for block in table.blocks():
        data = table.is_data(block)
        dropped["comment line"] += int((~data).sum())
        dropped["title line"] += int((data & (block.lines < header.line)).sum())
        maybe = ~data & (block.kinds == MARKED) & (block.widths > max(ends)) & (block.widths <= width)
        if maybe.any() and (rows := block[maybe & (block.lines > header.line)]):
            marked.append(rows.compact())
        count += add(block[data & (block.lines > first.lines[0])])

    notes = [f"ends in columns {header.title(ends[0])} and {header.title(ends[1])}"]
    if options.header is None and header.names is None and is_size_line(first, count, numbering):
        dropped["size line"] += 1
    else:
        notes += check_first_edge(first, ends, numbering) if header.unsure else []
        add(first)
    start = math.inf if table.spaced else header.line or int(body.lines[0])
    for rows in marked_edges(marked, ends, numbering, start):
        keep(rows)
        dropped["comment line"] -= len(rows)
    if table.typed or options.source is None:
        check_not_rounded(numbering.ids(), table.typed)
    parsed = numbering.finish()
    parsed.both_ways = table.konect_kind == "sym"
    if guessed and ends != named_ends(header.names or [], numbered=True):
        check_result(parsed, body, header, ends, table.spaced)
    if header.names is not None and header.line:
        notes.insert(0, f"header on line {header.line}")
    parsed.notes[:0] = notes + ["two kinds of node"] * bool(prefixes) + ["7.0 read as 7"] * mended
    parsed.dropped, parsed.edge_values = (
        dropped,
        from_text((values[line] for line in sorted(values)), options.edge_fields),
    )
    return parsed


def _edge_rows(
    rows: Rows, header: Header, ends: tuple[int, int], options: Options, dropped: Counter[str]
) -> Rows:
    """The rows that are edges. One that lacks an end is refused, unless the user lets it go."""
    source, target = rows.column(ends[0]), rows.column(ends[1])
    keep = filled(source) & filled(target)
    if header.names and len(header.names) > max(ends):
        again = np.logical_and.reduce([among(rows.column(i), strings([header.names[i]])) for i in {0, *ends}])
        dropped["repeated header"] += int((again & keep).sum())
    else:
        again = np.zeros(len(rows), dtype=bool)
    if len(rows) and _is_footer(rows, ends):
        dropped["footer line"] += 1
        keep[-1] = again[-1] = True
    if not keep.all() and not options.skip_incomplete:
        raise NoltError(
            f"{rows.quote(int(keep.argmin()))} lacks one end of its edge. Mend it, or leave such lines "
            "out with graph.skip_incomplete=true. If a line is a node and its neighbours, "
            "set graph.format=adjlist."
        )
    dropped["incomplete row"] += int((~keep).sum())
    if options.source is None:
        check_quotes(rows, source)
        check_quotes(rows, target)
    return rows[keep & ~again]


def _is_footer(rows: Rows, ends: tuple[int, int]) -> bool:
    """Whether the last row is a total or a sign-off; one with both ends must also be unlike the rest."""
    last = [rows[-1:].column(end)[0].as_py() for end in ends]
    if not any(last):  # A sum, under the weights.
        return all_match(rows[-1:].cells_from(0)[0], NUMBER)
    if not re.match(_FOOTER, " ".join(rows.row(-1)).strip()):
        return False
    counted = (
        bool(re.match(NUMBER, last[1]))
        and len(rows) > 1
        and not matches(rows[:-1].column(ends[1]), NUMBER).any()
    )
    return not all(last) or counted or all_match(rows[:-1].column(0), NUMBER)


def _unguarded(ids: pa.Array) -> pa.Array:
    """Ids without the apostrophe that keeps a spreadsheet from running ``'@ann`` as a formula."""
    if not pc.any(pc.starts_with(ids, "'")).as_py():
        return ids
    return pc.replace_substring_regex(ids, _GUARDED, r"\1")
