"""The rows of a seed file that is a table."""

import csv
import io
import re
from pathlib import Path

from nolt.core.errors import NoltError
from nolt.graphs.readers.formats.detect import binary_format
from nolt.graphs.readers.io.text import Text
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.tables.opening import CONTAINERS, open_table
from nolt.io.bibliography.table import Row


def container_rows(path: Path, likely: str) -> tuple[str, list[tuple[int, Row]]] | None:
    """What a workbook or a Parquet file is called, and its rows; ``None`` for text."""

    if not (container := binary_format(path)):
        return None
    if container not in CONTAINERS:
        raise NoltError("it holds arrays, not a table. Save it as CSV.")
    table = open_table(Text(path), Options(comments=""), likely, container)
    rows = [(int(block.lines[i]), block.row(i)) for block in table.blocks() for i in range(len(block))]
    return table.notes[0], [(0, table.names), *rows] if table.names else rows


def split_rows(content: str, delimiter: str) -> list[tuple[int, Row]]:
    """Each row with its line. A quote that swallows the lines after it is refused."""
    lines = [(number, line) for number, line in enumerate(content.split("\n"), 1) if line.strip()]
    tabs = lines[0][1].count("\t") if lines and delimiter == "\t" else 0
    if tabs and all(line.count("\t") >= tabs >= line.rstrip().count("\t") for _, line in lines):  # whole rows
        return [(number, [_unquoted(cell) for cell in line.split("\t")]) for number, line in lines]
    csv.field_size_limit(max(csv.field_size_limit(), len(content)))
    physical, rows, done = io.StringIO(content).readlines(), [], 0
    reader = csv.reader(physical, delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        if reader.line_num > done + 1:
            try:
                list(
                    csv.reader(
                        physical[done : reader.line_num],
                        delimiter=delimiter,
                        skipinitialspace=True,
                        strict=True,
                    )
                )
            except csv.Error:
                raise NoltError(f"line {done + 1:,} opens a quote that it does not close. Mend it.") from None
        rows.append((done + 1, row))
        done = reader.line_num
    return rows


def _unquoted(cell: str) -> str:
    quoted = re.fullmatch(r'\s*"((?:[^"]|"")*+)"\s*', cell)
    return quoted[1].replace('""', '"') if quoted else cell
