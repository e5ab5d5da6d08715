"""Delimited text as a table."""

import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.graphs.readers.io import limits
from nolt.graphs.readers.io.text import Text
from nolt.graphs.readers.options import DELIMITERS, Options
from nolt.graphs.readers.tables.column_names import named_ends
from nolt.graphs.readers.tables.rows import COMMENT, DATA, MARKED, NUMBER, Rows, all_match, matches
from nolt.graphs.readers.tables.scanner import scan
from nolt.graphs.readers.tables.table import Table

_SAMPLE = 1 << 18
_EXCEL_HINT = re.compile(rb'"?sep=([ -~\t])"?[,;\t ]*(?=\n)', re.IGNORECASE)
_QUOTED = re.compile(rb'(?<![^\s,;|])"(?:[^"]|"")*+"(?![^\s,;|])')
_SINGLE_QUOTED = re.compile(rb"(?m)^'[^'\n]++'[ \t,;|]++'[^'\n]++'(?![^\s,;|])")
# A first cell that is a whole blank-separated edge: two numbers, or two ids and NetworkX's attributes.
_SPACED_EDGE = r"^([0-9]+[ \t]+[0-9]+([ \t]|$)|\S+ \S+ \{)"


def open_delimited(text: Text, options: Options) -> Table:
    """The text as a table, split at the delimiter that was given, declared or found."""
    head = next(text.blocks(_SAMPLE), b"")
    text.check_memory(b"\n", 70)
    hint = _EXCEL_HINT.match(head)
    single = b'"' not in head and 2 * len(_SINGLE_QUOTED.findall(head)) >= head.count(b"\n")
    head = head.replace(b"'", b'"') if single else head
    suffix = text.path.suffix.lower()
    tabbed = "\t" * (b"\t" in head and (suffix == ".sif" or options.format == "sif"))  # SIF's own rule.
    delimiter = (
        options.separator or tabbed or (hint[1].decode() if hint else _find_delimiter(head, options.comments))
    )
    remarks = not head.startswith(b"source,target\n")  # In an export, "100 % Pure" is a whole id.

    def blocks() -> Iterator[Rows]:
        rest = text.blocks()
        first = next(rest, b"")[hint.end() if hint else 0 :]
        return _split(
            itertools.chain([first], rest), delimiter, options.comments, remarks, "'" if single else '"'
        )

    return Table(
        blocks, [f"{_name(delimiter)}-separated", *text.notes], spaced=delimiter == " ", suffix=suffix
    )


def _split(
    blocks: Iterable[bytes], delimiter: str, comments: str | None, remarks: bool = True, quote: str = '"'
) -> Iterator[Rows]:
    markers = np.isin(np.arange(256), list(("#%" if comments is None else comments).encode()))
    markers[list(f" \t\n{delimiter}".encode())] = False
    held, line = b"", 1
    for block, following in itertools.pairwise(itertools.chain(blocks, [None])):
        data = held + (block or b"")
        final = following is None or len(held) > limits.LINE_BYTES
        out, offsets, index, used, lines = scan(
            np.frombuffer(data, np.uint8), ord(delimiter), ord(quote), markers, remarks, final
        )
        index[:, 2] += line
        if comments is not None:
            index[index[:, 3] == MARKED, 3] = COMMENT
        held, line = data[used:], line + lines
        cells = pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(out))
        yield Rows(cells, index)


def _find_delimiter(head: bytes, comments: str | None) -> str:
    """The delimiter that most lines hold and that leaves no other inside the first cells; else blanks."""
    head = _QUOTED.sub(lambda cell: re.sub(rb'[ \t,;|]|(?<=.)"(?=.)', b"_", cell[0]), head)
    split = {}
    for delimiter in DELIMITERS.values():
        rows = next(_split([head], delimiter, comments))
        plain = rows[rows.kinds == DATA]
        split[delimiter] = plain if len(plain) > 1 else rows[rows.kinds != COMMENT]
    spaced = split.pop(" ")
    found = {delimiter: rows for delimiter, rows in split.items() if _is_common(rows)}
    for delimiter, rows in found.items():
        headed = any(named_ends(rows.row(number)) for number in range(min(len(rows) - 1, 5)))
        if headed and (delimiter != "\t" or len(found) == 1) and not _is_spaced(delimiter, rows, spaced):
            return delimiter
    stray = {key: _stray_share(key, rows) for key, rows in found.items() if not _is_spaced(key, rows, spaced)}
    if not stray:
        return " "
    best, *others = sorted(stray, key=stray.__getitem__)
    if others and best != "\t" and stray[best] > 0.5:
        raise NoltError(
            f"{found[best].quote(-1)} can be split at a {_name(best)} or at a {_name(others[0])}. "
            f"Say which with graph.delimiter={_name(best)} or graph.delimiter={_name(others[0])}."
        )
    return best


def _is_common(rows: Rows) -> bool:
    """Whether half the rows have several cells, not counting a title of up to 20 lines."""
    several = rows.widths > 1
    return bool(several.any() and several[min(several.argmax(), 20, max(len(rows) - 2, 0)) :].mean() >= 0.5)


def _is_spaced(delimiter: str, rows: Rows, spaced: Rows) -> bool:
    """Whether blanks part the ends, and this delimiter only turns up in later cells or as padding."""
    rows, spaced = rows[len(rows) // 4 :], spaced[len(spaced) // 4 :]
    if not len(spaced) or matches(rows.column(0), _SPACED_EDGE).mean() > 0.5:
        return True
    even = spaced.widths.min() == spaced.widths.max() > 1
    if even and (rows.widths == 1).mean() > 0.25:  # Only some ids hold it.
        return True
    if delimiter == "\t":
        weighted = all_match(rows.column(1), r"^[0-9]+( -?[0-9.]+)+$") and len(
            pc.unique(rows.column(0))
        ) < len(rows)
        return bool(even and (weighted or rows.widths.min() != rows.widths.max()))
    if even and spaced.widths[0] > 2 and delimiter == "," and not all_match(spaced.column(0), ",$"):
        # A weight with a decimal comma, which is then the line's only one.
        return all_match(spaced.column(spaced.widths[0] - 1), "^-?[0-9]+,[0-9]+$|^-?[0-9]+$") and not any(
            matches(spaced.column(i), ",").any() for i in range(spaced.widths[0] - 1)
        )
    return False


def _stray_share(delimiter: str, rows: Rows) -> float:
    """The share of rows whose first two cells hold another delimiter; ", " is part of a name."""
    others = "".join(set("\t|;,") - {delimiter})
    stray = f"[{others}]$" if delimiter == "\t" else f"[{others.replace(',', '')}]|,(\\S|$)"
    second = matches(rows.column(1), stray) & ~matches(rows.column(1), NUMBER)  # Not a decimal comma.
    return float((matches(rows.column(0), stray) | second).mean())


def _name(delimiter: str) -> str:
    return next((name for name, value in DELIMITERS.items() if value == delimiter), repr(delimiter))
