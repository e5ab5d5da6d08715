"""Excel workbooks, through openpyxl."""

import re
import warnings
from pathlib import Path
from typing import Any

from nolt.core.errors import NoltError
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.tables.column_names import find_name, named_ends
from nolt.graphs.readers.tables.rows import COMMENT, MARKED, Rows, matches
from nolt.graphs.readers.tables.table import Table

_EXACT_BELOW = 10**15  # A spreadsheet keeps 15 digits of a number.


def open_xlsx(path: Path, options: Options, likely: str) -> Table:
    """The sheet that was asked for, the only one, or the one whose name matches ``likely``."""
    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some writers declare a wrong size, which would cut rows off.
            sheet = _choose({sheet.title: sheet for sheet in book.worksheets}, options.sheet, likely)
            rows = Rows.from_lists([[_text(cell) for cell in row] for row in sheet.iter_rows()])
    except NoltError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise.
        raise NoltError(f"it is no readable XLSX workbook ({error}). Save it as XLSX or CSV.") from None
    if markers := re.escape("#%" if options.comments is None else options.comments):
        first = rows.column(0)
        rows.kinds[matches(first, f"^[{markers}]")] = MARKED if options.comments is None else COMMENT
        rows.kinds[matches(first, f"^[{markers}]+( |$)")] = COMMENT
    return Table(lambda: iter([rows]), [f"XLSX sheet {sheet.title}"], typed=True)


def _choose(sheets: dict[str, Any], wanted: str | int | None, likely: str) -> Any:
    names = list(sheets)
    if wanted is not None:
        position = find_name(names, str(wanted))
        if position is None and isinstance(wanted, int) and wanted <= len(names):
            position = wanted - 1
        found = [] if position is None else [names[position]]
    else:
        tops = {name: [list(map(_text, row)) for row in sheets[name].iter_rows(max_row=50)] for name in names}
        found = [name for name in names if any(map(any, tops[name]))] or names[:1]
        if len(found) > 1:
            by_name = [name for name in found if re.search(likely, name, re.IGNORECASE)]
            found = by_name or [name for name in found if any(map(named_ends, tops[name]))]
    if len(found) != 1:
        raise NoltError(f"the workbook has the sheets {', '.join(names)}. Choose one with graph.sheet=NAME.")
    return sheets[found[0]]


def _text(cell: Any) -> str:
    """A cell as the sheet shows it: 7 and not 7.0, or 007 under the format 000."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        if abs(value) >= _EXACT_BELOW:
            return f"{value:.14e}"
        if value == int(value):
            padded = re.fullmatch("0+", cell.number_format or "")
            return str(int(value)).zfill(len(padded[0]) if padded else 0)
    return str(value).strip()
