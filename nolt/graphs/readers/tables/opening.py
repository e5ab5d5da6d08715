"""From a file to a table, whichever kind of file holds it."""

from nolt.core.errors import NoltError
from nolt.graphs.readers.formats.detect import detect_format
from nolt.graphs.readers.io.text import Text
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.tables.parquet import open_parquet
from nolt.graphs.readers.tables.table import Table
from nolt.graphs.readers.tables.xlsx import open_xlsx

CONTAINERS = ("parquet", "xlsx")


def open_table(text: Text, options: Options, likely: str, kind: str | None = None) -> Table:
    """Parquet, a workbook or delimited text, as a table."""
    kind = kind or container_of(text, CONTAINERS)
    if kind == "parquet":
        return open_parquet(text.path)
    if kind == "xlsx":
        return open_xlsx(text.path, options, likely)
    from nolt.graphs.readers.tables.delimited import open_delimited  # Loads Numba.

    return open_delimited(text, options)


def container_of(text: Text, possible: tuple[str, ...]) -> str | None:
    """The container of a file that is known to be a table, whatever its first line looks like."""
    try:
        kind = detect_format(text)
    except NoltError:
        return None
    return kind if kind in possible else None
