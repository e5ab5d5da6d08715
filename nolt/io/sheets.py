"""Excel workbooks and Parquet files, as rows of text."""

import contextlib
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.io import limits
from nolt.io.column_names import find_name, named_ends
from nolt.io.delimited import kind_of
from nolt.io.options import OptionNeeded, Options
from nolt.io.rows import Rows, strings
from nolt.io.unpack import zipped_format

if TYPE_CHECKING:
    from openpyxl.cell.read_only import ReadOnlyCell

_BINARY = {rb"PAR1\x15": "parquet", rb"\x93NUMPY": "numpy", rb"\x80\x02\x8a\x0al\xfc": "pyg"}
_FOREIGN = {
    rb"\x80[\x02-\x05]": "a Python pickle, which could run code when loaded",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook",
    rb"%PDF-": "a PDF",
    rb"SQLite format 3": "an SQLite database",
    rb"MATLAB \d": "a MATLAB save",
}
_EXACT_BELOW = 10**15  # A spreadsheet keeps 15 digits of a number.
_BLOCK_CELLS = 1 << 20
_MOST_ROWS = 500_000_000


def binary_format(path: Path) -> str | None:
    """``xlsx``, ``parquet``, ``numpy`` or ``pyg``, by the file's first bytes; ``None`` for text."""
    with path.open("rb") as file:
        head = file.read(16)
    if head.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            return zipped_format(archive.namelist())
    for magic, name in (_BINARY | _FOREIGN).items():
        if re.match(magic, head):
            if magic in _FOREIGN:
                raise NoltError(f"it is {name}. nolt does not read that: save it as CSV.")
            return name
    return None


def read_xlsx(path: Path, options: Options, likely: str) -> tuple[str, Rows]:
    """The name and rows of the sheet asked for, the only filled one, or the one that matches ``likely``."""
    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            tops = {}
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some writers declare a wrong size, which would cut rows off.
                tops[sheet.title] = [list(map(_shown, row)) for row in sheet.iter_rows(max_row=50)]
            name = _choose_sheet(tops, options.sheet, likely)
            rows = enumerate((list(map(_shown, row)) for row in book[name].iter_rows()), 1)
            return name, Rows.from_lists(
                [(n, kind_of(row[0], options.comments), row) for n, row in rows if row]
            )
    except NoltError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise.
        raise NoltError(f"it is no readable XLSX workbook ({error}). Save it as XLSX or CSV.") from None


def _choose_sheet(tops: dict[str, list[list[str]]], wanted: str | int | None, likely: str) -> str:
    names = list(tops)
    if wanted is None:
        found = [name for name in names if any(map(any, tops[name]))] or names[:1]
        if len(found) > 1:
            by_name = [name for name in found if re.search(likely, name, re.IGNORECASE)]
            found = by_name or [name for name in found if any(map(named_ends, tops[name]))]
    elif (position := find_name(names, str(wanted))) is not None:
        found = [names[position]]
    else:
        found = names[wanted - 1 : wanted] if isinstance(wanted, int) else []
    if len(found) != 1:
        raise OptionNeeded(
            f"the workbook has the sheets {', '.join(names)}.", "Choose one with graph.sheet=NAME."
        )
    return found[0]


def _shown(cell: "ReadOnlyCell") -> str:
    """A cell as the sheet shows it: 7 and not 7.0, or 007 under the format 000."""
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        if abs(value) >= _EXACT_BELOW:
            return f"{value:.14e}"
        if value == int(value):
            padded = re.fullmatch("0+", cell.number_format or "")
            return str(int(value)).zfill(len(padded[0]) if padded else 0)
    return "" if value is None else str(value)


def read_parquet(path: Path) -> tuple[list[str], Iterator[Rows]]:
    """The columns' names and the rows. As in its CSV, a data frame's index comes first and has no name."""
    from pyarrow import parquet

    with _readable(), parquet.ParquetFile(path) as file:
        names = sorted(file.schema_arrow.names, key=lambda name: not name.startswith("__index_level_"))
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        limits.check_bytes(sum(group.total_byte_size for group in groups), limits.FILE_BYTES)
        if file.metadata.num_rows > _MOST_ROWS:
            raise NoltError(f"it has more than {_MOST_ROWS:,} rows, which is the limit. Save a part of it.")

    def blocks() -> Iterator[Rows]:
        line = 1
        with _readable(), parquet.ParquetFile(path) as file:
            for batch in file.iter_batches(_BLOCK_CELLS // len(names), columns=names) if names else ():
                yield Rows.from_columns([_as_text(column) for column in batch.columns], line)
                line += batch.num_rows

    return [re.sub("^__index_level_.*", "", name) for name in names], blocks()


@contextlib.contextmanager
def _readable() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        raise NoltError(f"it is no readable Parquet file ({error}). Get a whole copy.") from None


def _as_text(column: pa.Array) -> pa.Array:
    """Whole floats become integers, lists are joined by commas, and nested records are left empty."""
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
        if (pc.max(pc.abs(column)).as_py() or 0) < 2**53:
            with contextlib.suppress(pa.ArrowInvalid):  # Fractions.
                column = column.cast(pa.int64())
    try:
        if hasattr(column, "flatten") and not pa.types.is_struct(column.type):
            column = pc.binary_join(column.cast(pa.list_(pa.string())), ",")
        return column.cast(pa.large_string()).fill_null("")
    except pa.ArrowInvalid:  # Bytes that are not text, such as UUIDs.
        return strings([value.hex() if isinstance(value, bytes) else "" for value in column.to_pylist()])
    except (pa.ArrowNotImplementedError, pa.ArrowTypeError):
        return strings([""] * len(column))
