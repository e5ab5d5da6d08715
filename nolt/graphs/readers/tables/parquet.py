"""Parquet, through Arrow."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.graphs.readers.io import limits
from nolt.graphs.readers.tables.rows import DATA, Rows
from nolt.graphs.readers.tables.table import Table

_BLOCK_CELLS = 1 << 20
_MOST_ROWS = 500_000_000


def open_parquet(path: Path) -> Table:
    from pyarrow import parquet

    with _readable(), parquet.ParquetFile(path) as file:
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        limits.check_bytes(sum(group.total_byte_size for group in groups), limits.FILE_BYTES)
        if file.metadata.num_rows > _MOST_ROWS:
            raise NoltError(f"it has more than {_MOST_ROWS:,} rows, which is the limit. Save a part of it.")

    def blocks() -> Iterator[Rows]:
        line = 1
        with _readable(), parquet.ParquetFile(path) as file:
            for batch in file.iter_batches(_BLOCK_CELLS // max(len(names), 1), columns=names):
                count, width = batch.num_rows, batch.num_columns
                by_column = pa.concat_arrays([_text(column) for column in batch.columns])
                cells = by_column.take(np.arange(count * width).reshape(width, count).T.ravel())
                row = np.arange(count)
                index = np.stack(np.broadcast_arrays(row * width, width, row + line, DATA), axis=1)
                yield Rows(cells, index[pc.binary_length(cells).to_numpy().reshape(count, width).any(axis=1)])
                line += count

    return Table(blocks, ["Parquet"], names=names, typed=True)


@contextlib.contextmanager
def _readable() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        raise NoltError(f"it is no readable Parquet file ({error}). Get a whole copy.") from None


def _text(column: pa.Array) -> pa.Array:
    """A column as text: whole floats as integers, lists joined by commas, anything else empty."""
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
        if (pc.max(pc.abs(column)).as_py() or 0) < 2**53:
            with contextlib.suppress(pa.ArrowInvalid):  # Fractions.
                column = column.cast(pa.int64())
    try:
        if pa.types.is_list(column.type) or pa.types.is_large_list(column.type):
            column = pc.binary_join(column.cast(pa.list_(pa.string())), ",")
        return column.cast(pa.large_string()).fill_null("")
    except pa.ArrowInvalid:  # Bytes that are not text, such as UUIDs.
        return pa.array([value.hex() if value else "" for value in column.to_pylist()], pa.large_string())
    except pa.ArrowNotImplementedError:
        return pa.repeat(pa.scalar("", pa.large_string()), len(column))
