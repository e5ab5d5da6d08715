"""CSV files as columns, and rows as CSV files."""

import csv
import math
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nolt.core.errors import NoltError
from nolt.core.formatting import safe_cell
from nolt.runs.writing import replacing

Columns = dict[str, np.ndarray]
Row = dict[str, Any]

TEXT_COLUMNS = ("node", "id", "source", "target", "status", "side", "led_by")


def read_table(
    path: Path, need: Collection[str] = (), text: Collection[str] = TEXT_COLUMNS, only: Collection[str] = ()
) -> Any:
    """A CSV file as an Arrow table, or ``only`` some of its columns.

    Those named in ``text`` stay text, so the id ``007`` is not 7.
    """
    import pyarrow as pa
    from pyarrow import csv as arrow

    options = arrow.ReadOptions(use_threads=False), arrow.ParseOptions(newlines_in_values=True)
    wanted = arrow.ConvertOptions(column_types=dict.fromkeys(text, pa.string()), null_values=[""])
    try:
        if only:
            wanted.include_columns = [
                name for name in arrow.open_csv(path, *options).schema.names if name in only
            ]
        table = arrow.read_csv(path, *options, wanted)
    except (OSError, pa.ArrowException) as error:
        raise damaged(path, "it is missing" if not path.exists() else str(error).splitlines()[0]) from None
    if absent := [name for name in need if name not in table.column_names]:
        raise damaged(path, f"it has no column '{absent[0]}'")
    return table


def read_columns(path: Path, need: Collection[str] = (), text: Collection[str] = TEXT_COLUMNS) -> Columns:
    table = read_table(path, need, text)
    return dict(zip(table.column_names, map(as_array, table.columns), strict=True))


def as_array(column: Any) -> np.ndarray:
    """Arrow's own ``to_numpy`` imports pandas where it is installed, which costs more than the reading."""
    import pyarrow as pa

    column = column.cast(pa.float64()) if pa.types.is_null(column.type) else column
    if not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
        return np.array(column.to_pylist(), object)
    if column.null_count or not len(column):
        return np.array(column.to_pylist(), np.float64)
    return np.concatenate([np.from_dlpack(chunk) for chunk in column.chunks])


def damaged(path: Path, cause: str) -> NoltError:
    return NoltError(f"Cannot read {path}: {cause}. Run that job again, or leave its folder out.")


def write_rows(path: Path, rows: Iterable[Mapping[str, Any]]) -> Path:
    """Write rows under the union of their keys, with seven significant digits and NaN left blank."""
    table = [{safe_cell(key): _cell(value) for key, value in row.items()} for row in rows]
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list({key: 0 for row in table for key in row}), lineterminator="\n")
        writer.writeheader()
        writer.writerows(table)
    return path


def _cell(value: Any) -> Any:
    if not isinstance(value, float | np.floating):
        return safe_cell(value)
    if not math.isfinite(value):
        return "" if math.isnan(value) else value
    return int(value) if float(value).is_integer() else f"{value:.7g}"
