"""A table with an id and a vector on each row, as pandas, word2vec and spreadsheets write it."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.graphs.readers.io.text import Text
from nolt.graphs.readers.numbering import strings
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.tables.column_names import words
from nolt.graphs.readers.tables.opening import open_table
from nolt.graphs.readers.tables.rows import COMMENT, DATA, NUMBER, Rows, among, matches

_ID_WORDS = {"id", "node", "vertex", "name"}
_FORM = "Each row needs a node's id, typed as in the graph's file, and then only the numbers of its vector."


def read_vector_table(path: Path, ids: np.ndarray) -> tuple[np.ndarray, int]:
    """``float32[len(ids), d]``, and how many nodes had no row. Rows about other nodes are passed over."""
    table = open_table(Text(path), Options(), r"emb|vec|feat|node")
    nodes = strings([str(node) for node in ids.tolist()])
    top = table.sample[table.sample.kinds != COMMENT]
    names, line = (table.names, 0) if table.names else _header(top, nodes)
    key = next((i for i, name in enumerate(names) if _ID_WORDS.intersection(words(name))), 0)
    unnamed = [i for i, name in enumerate(names) if not name]  # a data frame's index
    vectors, seen = np.zeros((0, 0), np.float32), np.zeros(len(ids), np.int64)
    for block in table.blocks():
        block = block[(block.kinds != COMMENT) & (block.lines > line)]
        block = block[among(block.column(key), nodes)]
        if not len(block):
            continue
        values = _numbers(block, [key, *unnamed], vectors.shape[1])
        if not vectors.size:
            vectors = np.zeros((len(ids), values.shape[1]), np.float32)
        places = pc.index_in(block.column(key), value_set=nodes).to_numpy()
        np.add.at(seen, places, 1)
        if (again := seen[places] > 1).any():
            raise NoltError(f"{block.quote(int(again.argmax()))} is one of two rows for its node. Keep one.")
        vectors[places] = values
    if 2 * seen.sum() < len(ids):
        raise NoltError(f"it has rows for only {seen.sum():,} of the graph's {len(ids):,} nodes. {_FORM}")
    return vectors, int((seen == 0).sum())


def _header(top: Rows, nodes: pa.Array) -> tuple[list[str], int]:
    """The columns' names, if the first row of full width holds them, and the last line before the data.

    A title and word2vec's line of counts are too short, and pandas' names 0, 1, 2 count the columns.
    """
    first = int(np.argmax((top.widths >= top.usual_width) & (top.kinds == DATA)))
    cells, line = top.row(first), int(top.lines[first])
    counts = len(cells) > 2 and cells[1:] == [str(i) for i in range(len(cells) - 1)]
    numbers = matches(strings(cells), r"^[\[(]?\s*[-+.0-9]").sum() >= len(cells) - 1
    about_a_node = among(strings(cells[:1]), nodes)[0]
    is_data = about_a_node or (numbers and not counts and cells[0].lower() not in _ID_WORDS)
    return ([], line - 1) if is_data else (cells, line)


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
        odd = int((counts != width).argmax())
        raise NoltError(f"{rows.quote(odd)} has {counts[odd]} numbers where others have {width}. {_FORM}")
    if not (numeric := matches(cells, NUMBER)).all():
        odd = int(numeric.argmin())
        raise NoltError(f"{rows.quote(int(row[odd]))} holds {cells[odd].as_py()[:30]!r}, no number. {_FORM}")
    plain = pc.replace_substring(pc.utf8_ltrim(cells, "+"), ",", ".")
    return plain.cast(pa.float32()).to_numpy().reshape(len(rows), width)
