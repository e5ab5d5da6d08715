"""Tables with one node to a row: its label, its text or its vector."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.io.column_names import column_position, find_name, is_counted, words
from nolt.io.options import Options
from nolt.io.parsed import as_seen, unguarded
from nolt.io.rows import DATA, NUMBER, Rows, among, filled, is_unique, matches, strings
from nolt.io.table import Table, read_table
from nolt.io.text import find_encoding

LABEL_FILE = "label|node|vert|target|class"  # The name to prefer among an archive's files or sheets.
VECTOR_FILE = "^x|emb|vec|feat|node"
_ID_WORDS = {"id", "node", "vertex", "name"}
_LABEL_NAMES = ("label", "class", "target", "category", "community", "group", "topic")
_VECTOR_FORM = (
    "Each row needs a node's id, typed as in the graph's file, and then only the numbers of its vector."
)


def read_labels(
    path: Path,
    ids: np.ndarray,
    label_column: str | int | None,
    text_columns: Sequence[str | int],
    encoding: str | None,
) -> tuple[np.ndarray | None, list[np.ndarray], int]:
    """The labels ``[n]`` of the nodes ``ids``, each column of text, and how many rows were about other nodes.

    Args:
        encoding: that of the graph's file, which also serves for a table that is not Unicode.
    """
    nodes = _as_keys(ids)
    asked = [name for name in (label_column, *text_columns) if isinstance(name, str) and not name.isdecimal()]
    options = Options(encoding=encoding if encoding and find_encoding(path) == "cp1252" else None)
    table = _open(path, options, nodes, asked, LABEL_FILE)
    rows = table.top
    key = _id_column(table, nodes)
    if key is None or table.width < 2:
        raise NoltError(
            f"{rows.show(-1) if len(rows) else 'it'} does not give a label to a node of the graph. Each line "
            f"needs an id, typed as in the graph's file (like {str(ids[0])!r}), and a label."
        )
    texts = [column_position("graph.text_column", name, table.names, table.width) for name in text_columns]
    if label_column is None:
        label = _label_column(table, key, texts)
    else:
        label = column_position("graph.label_column", label_column, table.names, table.width)

    values = {i: np.full(len(ids), "", dtype=object) for i in [label, *texts] if i is not None}
    unmatched = 0
    for rows in table.blocks():
        number = pc.index_in(_keys(rows.column(key)), value_set=nodes).fill_null(-1).to_numpy()
        unmatched += int(((number < 0) & (rows.kinds == DATA)).sum())
        for i, known in values.items():
            keep = (number >= 0) & filled(rows.column(i))
            _fill(known, number[keep], rows[keep], i, "label" if i == label else "text")
    for i in texts:
        if not (values[i] != "").any():
            raise NoltError(f"column {i + 1} has no text for any node of the graph. Check graph.text_column.")
    labels = None if label is None else np.array(as_seen(strings(values[label].tolist())).to_pylist())
    return labels, [values[i] for i in texts], unmatched


def _as_keys(ids: np.ndarray) -> pa.Array:
    return _keys(strings([str(node) for node in ids.tolist()]))


def _keys(cells: pa.Array) -> pa.Array:
    return as_seen(unguarded(cells))


def _open(path: Path, options: Options, nodes: pa.Array, asked: list[str], likely: str) -> Table:
    """The table. A row that starts with a node is no header, unless it is pandas' ``0,1`` above node 0."""

    def is_header(cells: list[str]) -> bool:
        if asked:
            return len(cells) > 1 and all(find_name(cells, name) is not None for name in asked)
        has_id = any(words(cell) and _ID_WORDS.issuperset(words(cell)) for cell in cells)
        return len(cells) > 1 and has_id and not among(strings(cells[:1]), nodes)[0]

    table = read_table(path, options, is_header, likely)
    about_nodes = among(_keys(table.above.column(0)), nodes) & (table.above.widths > 1)
    if about_nodes.any() and not is_header(table.names):
        return table.from_line(table.above.lines[about_nodes.argmax()])
    rows = table.top
    if (
        not table.names
        and len(rows) > 1
        and is_counted(rows.row(0))
        and matches(rows[1:].column(0), "^0$").any()
    ):
        return table.from_line(rows.lines[1])
    return table


def _id_column(table: Table, nodes: pa.Array) -> int | None:
    """The ids are in the column that names the most nodes, and of several, in one named like ``id``."""
    columns = range(min(table.top.width, 50))
    hits = [among(_keys(pc.unique(table.top.column(i))), nodes).sum() for i in columns]
    # A data frame's index can match more ids than the column of ids does.
    named = [i for i in columns if _ID_WORDS.intersection(words(table.name(i))) and 2 * hits[i] > max(hits)]
    if not any(hits):
        return None
    return max(named or columns, key=lambda i: (hits[i], len(hits) > 2 and bool(table.name(i))))


def _label_column(table: Table, key: int, texts: list[int]) -> int | None:
    """The only other column, or the one named like labels. A table read for its text may have none."""
    rows = table.top
    others = [
        i for i in range(min(rows.width, 50)) if i not in (key, *texts) and filled(rows.column(i)).any()
    ]
    others = [i for i in others if i >= len(table.names) or table.names[i]] or others  # Not an index.
    repeating = [i for i in others if not is_unique(rows.column(i))]  # Gephi's "Label" is a caption.
    if len(others) == 1 and (not texts or repeating):
        return others[0]
    named = [i for i in repeating if table.name(i).lower() in _LABEL_NAMES]
    if len(named) == 1 and max(others) < len(table.names):
        return named[0]
    if texts:
        return None
    choices = f"one of {', '.join(map(repr, table.names[:20]))}" if table.names else "its position, from 1"
    raise NoltError(
        f"{rows.show(rows.widths.argmax())} has several columns that could be the label. "
        f"Set graph.label_column to {choices}, or put quotes round a label that holds the separator."
    )


def _fill(known: np.ndarray, nodes: np.ndarray, rows: Rows, column: int, what: str) -> None:
    """Write each row's cell to its node's place in ``known``, unless that holds something else."""
    given, before = rows.column(column).to_numpy(zero_copy_only=False), known[nodes]
    known[nodes[::-1]] = given[::-1]
    clash = (known[nodes] != given) | ((before != "") & (before != given))
    if clash.any():
        raise NoltError(f"{rows.show(clash.argmax())} gives a node a second {what}. Keep one.")


def read_vectors(path: Path, ids: np.ndarray) -> tuple[np.ndarray, int]:
    """``float32[len(ids), d]``, and how many nodes had no row. Rows about other nodes are passed over."""
    nodes = _as_keys(ids)
    table = _open(path, Options(), nodes, [], VECTOR_FILE)
    top = table.top
    if not table.names and len(top) > 1 and top.row(0)[1:] == [str(top.widths[1] - 1)] != ["1"]:
        table = table.from_line(top.lines[1])  # word2vec starts with the table's height and width.
    key = next((i for i, name in enumerate(table.names) if _ID_WORDS.intersection(words(name))), 0)
    unnamed = [
        i for i, name in enumerate(table.names) if not name and i < top.width - 1
    ]  # A data frame's index.
    vectors, seen = np.zeros((0, 0), np.float32), np.zeros(len(ids), np.int64)
    for rows in table.blocks():
        places = pc.index_in(_keys(rows.column(key)), value_set=nodes).fill_null(-1).to_numpy()
        rows, places = rows[places >= 0], places[places >= 0]
        if not len(rows):
            continue
        values = _numbers(rows, [key, *unnamed], vectors.shape[1])
        if not vectors.size:
            vectors = np.zeros((len(ids), values.shape[1]), np.float32)
        np.add.at(seen, places, 1)
        if (again := seen[places] > 1).any():
            raise NoltError(f"{rows.show(again.argmax())} is one of two rows for its node. Keep one.")
        vectors[places] = values
    if 2 * seen.sum() < len(ids):
        raise NoltError(
            f"it has rows for only {seen.sum():,} of the graph's {len(ids):,} nodes. {_VECTOR_FORM}"
        )
    return vectors, int((seen == 0).sum())


def _numbers(rows: Rows, skipped: list[int], width: int) -> np.ndarray:
    """``[len(rows), width]`` from all columns but the ``skipped``. One cell may hold the whole vector."""
    cells, row, column = rows.cells_from(0)
    wanted = ~np.isin(column, skipped)
    cells, row = cells.filter(wanted), row[wanted]
    if len(cells) == len(rows) and matches(cells, r"[\[(]|\s|,.*[,.]|\..*,").any():
        lists = pc.split_pattern_regex(pc.utf8_trim(cells, "[]() \n"), r"[\s,;]+")
        cells, row = pc.list_flatten(lists), row[pc.list_parent_indices(lists).to_numpy()]
    counts = np.bincount(row, minlength=len(rows))
    width = width or int(np.bincount(counts).argmax())
    if not width or (counts != width).any():
        odd = (counts != width).argmax()
        raise NoltError(
            f"{rows.show(odd)} has {counts[odd]} numbers where others have {width}. {_VECTOR_FORM}"
        )
    if not (numeric := matches(cells, NUMBER)).all():
        odd = numeric.argmin()
        raise NoltError(f"{rows.show(row[odd])} holds {cells[odd].as_py()[:30]!r}, no number. {_VECTOR_FORM}")
    plain = pc.replace_substring(pc.utf8_ltrim(cells, "+"), ",", ".")
    return plain.cast(pa.float32()).to_numpy().reshape(len(rows), width)
