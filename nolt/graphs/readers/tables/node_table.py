"""A user's table of node labels and text."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.graphs.attributes import as_texts
from nolt.graphs.readers.numbering import strings
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.tables.column_names import column_position, find_name, is_column_name, words
from nolt.graphs.readers.tables.rows import COMMENT, DATA, Rows, among, filled
from nolt.graphs.readers.tables.table import Table

_LABEL_NAMES = ("label", "class", "target", "category", "community", "group", "topic")
_ID_NAMES = {"id", "node", "vertex"}
_MOST_COLUMNS = 50


def read_node_table(
    table: Table, ids: np.ndarray, options: Options
) -> tuple[np.ndarray | None, np.ndarray | None, int]:
    """The labels ``[n]`` and texts ``[n]`` of the nodes ``ids``, and how many rows were about other nodes."""
    # A crawl's nodes.csv puts an apostrophe before ids that a spreadsheet would take for formulas.
    nodes = strings([f"{guard}{node}" for guard in ("", "'") for node in ids.tolist()])
    rows = table.sample[table.sample.kinds != COMMENT]
    width = min(int(rows.widths.max()), _MOST_COLUMNS)
    hits = [among(pc.unique(rows.column(i)), nodes).sum() for i in range(width)]
    if width < 2 or not max(hits):
        raise NoltError(
            f"{rows.quote(-1)} does not give a label to a node of the graph. Each line needs an id, "
            f"typed as in the graph's file (like {nodes[0].as_py()!r}), and a label."
        )
    key = int(np.argmax(hits))
    names, line = table.names, 0
    if names is None:
        names, line = _header(rows, key, nodes, [options.label_column, *options.text_columns])
    names = names or _commented_names(table.sample, rows)
    # A data frame's index can match as many ids as the column of ids does.
    named = [i for i, name in enumerate((names or [])[:width]) if _ID_NAMES.intersection(words(name))]
    key = max((i for i in named if hits[i] > hits[key] / 2), key=hits.__getitem__, default=key)
    body = rows[rows.lines > line]
    widest = max(int(body.widths.max()), len(names or []))
    texts = [column_position("graph.text_column", column, names, widest) for column in options.text_columns]
    label = _label_position(body, names, key, options.label_column, texts)

    values = {i: np.full(len(ids), "", dtype=object) for i in [label, *texts] if i is not None}
    unknown = 0
    for block in table.blocks():
        block = block[(block.kinds != COMMENT) & (block.lines > line)]
        number = pc.index_in(block.column(key), value_set=nodes).fill_null(-1).to_numpy()
        unknown += int(((number < 0) & (block.kinds == DATA)).sum())
        for i, known in values.items():
            keep = (number >= 0) & filled(block.column(i))
            _fill(known, number[keep] % len(ids), block[keep], i, "label" if i == label else "text")
    for i in texts:
        if not (values[i] != "").any():
            raise NoltError(f"column {i + 1} has no text for any node of the graph. Check graph.text_column.")
    labels = None if label is None else values[label].astype(str)
    return labels, as_texts([values[i].tolist() for i in texts]), unknown


def _fill(known: np.ndarray, nodes: np.ndarray, rows: Rows, column: int, what: str) -> None:
    """Write each row's cell to its node's place in ``known``, unless that holds something else."""
    given, before = rows.column(column).to_numpy(zero_copy_only=False), known[nodes]
    known[nodes[::-1]] = given[::-1]
    clash = (known[nodes] != given) | ((before != "") & (before != given))
    if clash.any():
        raise NoltError(f"{rows.quote(int(clash.argmax()))} gives a node a second {what}. Keep one.")


def _header(
    rows: Rows, key: int, nodes: pa.Array, columns: list[str | int | None]
) -> tuple[list[str] | None, int]:
    """The names above the first known node, and their line."""
    above = rows[: min(int(among(rows.column(key), nodes).argmax()), 30)]
    for number in reversed(range(len(above))):
        cells = above.row(number)
        asked = any(isinstance(column, str) and find_name(cells, column) is not None for column in columns)
        if asked or (len(cells) > 1 and any(map(is_column_name, cells))):
            return cells, int(above.lines[number])
    return None, 0


def _commented_names(sample: Rows, body: Rows) -> list[str] | None:
    """Names from a comment just above the rows, as in Netzschleuder's ``# index, name, group``."""
    above = sample[sample.lines < body.lines[0]]
    if not len(above):
        return None
    first, *rest = above.row(len(above) - 1)
    names = [name.strip() for name in [first.lstrip("#%")] * bool(first.strip("#% ")) + rest]
    return names if len(names) >= body.usual_width and any(map(is_column_name, names)) else None


def _label_position(
    body: Rows, names: list[str] | None, key: int, column: str | int | None, texts: list[int]
) -> int | None:
    """The labels' column. A table that is read for its text need not have one."""
    width = int(body.widths.max())
    if column is not None:
        return column_position("graph.label_column", column, names, max(width, len(names or [])))
    others = [
        i for i in range(min(width, _MOST_COLUMNS)) if i not in (key, *texts) and filled(body.column(i)).any()
    ]
    if names:
        others = [i for i in others if i >= len(names) or names[i]] or others
    if len(others) == 1 and (not texts or len(pc.unique(body.column(others[0]))) < len(body)):
        return others[0]
    named = [i for name in _LABEL_NAMES if (i := find_name(names or [], name)) in others]
    # Gephi's "Label" is a caption, different for each node.
    named = [i for i in named if i is not None and len(pc.unique(body.column(i))) < len(body)]
    if len(named) == 1 and max(others) < len(names or []):
        return named[0]
    if texts:
        return None
    choices = f"one of {', '.join(map(repr, names[:20]))}" if names else "its position, from 1"
    raise NoltError(
        f"{body.quote(int(body.widths.argmax()))} has several columns that could be the label. "
        f"Set graph.label_column to {choices}, or put quotes round a label that holds the delimiter."
    )
