"""Lines to cells, compiled.

CSV libraries want one delimiter and one width. People's files have runs of blanks, comments, titles and
ragged rows, and a refusal has to name its line.
"""

import numpy as np

from nolt.core.kernels import kernel
from nolt.graphs.readers.tables.rows import COMMENT, DATA, MARKED

_LF, _TAB, _SPACE = 10, 9, 32
_SEPARATORS = np.isin(np.arange(256), list(b" \t,;|"))
_RULES = np.isin(np.arange(256), list(b"-=+:"))


@kernel
def scan(
    data: np.ndarray, delimiter: int, quote: int, markers: np.ndarray, remarks: bool, final: bool
) -> tuple:
    """Split whole lines of UTF-8 ``uint8[size]``. A space as ``delimiter`` stands for any run of blanks.

    Cells lose their quotes and outer blanks, rows their empty last cells, and empty rows are left out.
    With ``remarks``, a comment may end a row of numbers, or follow two blank-separated cells.
    Unless ``final``, scanning stops before a row whose quote may close in the next block.

    Returns:
        The cells' bytes; their offsets ``[cells + 1]``; for each row its first cell, width, line (from 0)
        and kind ``[rows, 4]``; and how many bytes and lines were used.
    """
    breaks = splits = 0
    for byte in data:
        breaks += byte == _LF
        splits += byte in (delimiter, _TAB)
    out = np.empty(len(data), np.uint8)
    offsets = np.zeros(breaks + splits + 2, np.int64)
    table = np.empty((breaks, 4), np.int64)
    at = size = cells = rows = line = 0
    while at < len(data):
        start, first, inner, digits = at, cells, 0, True
        kind = _kind(data, at, markers)
        while True:
            at = _skip_blanks(data, at, delimiter)
            close = _closing_quote(data, at, delimiter) if data[at] == quote and kind == DATA else -1
            if close == len(data) and not final:
                return out[: offsets[first]], offsets[: first + 1], table[:rows], start, line
            if 0 <= close < len(data):
                digits = False
                at += 1
                while at < close:
                    out[size] = data[at]
                    inner += data[at] == _LF
                    size += 1
                    at += 2 if data[at] == quote else 1
                at = _skip_blanks(data, close + 1, delimiter)
            else:
                while not _ends_cell(data[at], delimiter):
                    if remarks and markers[data[at]] and kind == DATA and data[at - 1] in (_SPACE, _TAB):
                        fresh = size == offsets[cells]
                        after_number = digits and not fresh and cells > first
                        if after_number or (fresh and delimiter == _SPACE and cells - first > 1):
                            while data[at] != _LF:  # A remark at the end of the line.
                                at += 1
                            break
                    digits = digits and (48 <= data[at] <= 57 or data[at] == _SPACE)
                    out[size] = data[at]
                    size += 1
                    at += 1
                size = _trimmed(out, offsets[cells], size)
                if delimiter == _SPACE:
                    at = _skip_blanks(data, at, delimiter)
            cells += 1
            offsets[cells] = size
            if data[at] == _LF:
                break
            at += delimiter != _SPACE
        while cells > first and (kind < 0 or offsets[cells] == offsets[cells - 1]):
            cells -= 1
        size = offsets[cells]
        if cells > first:
            table[rows, 0], table[rows, 1], table[rows, 2], table[rows, 3] = first, cells - first, line, kind
            rows += 1
        at += 1
        line += 1 + inner
    return out[:size], offsets[: cells + 1], table[:rows], at, line


@kernel(inline="always")
def _kind(data: np.ndarray, at: int, markers: np.ndarray) -> int:
    """The kind of the line that starts here; -1 for one of separators only, or a ruled line."""
    while data[at] in (_SPACE, _TAB):
        at += 1
    if markers[data[at]]:
        after = data[at + 1]
        return COMMENT if after == _LF or _SEPARATORS[after] or markers[after] else MARKED
    if data[at] == 47 and data[at + 1] == 47 and data[at + 2] == _SPACE and markers[35]:  # "// "
        return COMMENT
    if data[at] == 96 and data[at + 1] == 96 and data[at + 2] == 96:  # A Markdown fence.
        return -1
    while _SEPARATORS[data[at]] or _RULES[data[at]]:
        at += 1
    return -1 if data[at] == _LF else DATA


@kernel(inline="always")
def _ends_cell(byte: int, delimiter: int) -> bool:
    return byte in (_LF, delimiter) or (delimiter == _SPACE and byte == _TAB)


@kernel(inline="always")
def _skip_blanks(data: np.ndarray, at: int, delimiter: int) -> int:
    while True:
        if data[at] == _SPACE or (data[at] == _TAB and delimiter != _TAB):
            at += 1
        elif data[at] == 0xC2 and data[at + 1] == 0xA0:  # A no-break space.
            at += 2
        else:
            return at


@kernel(inline="always")
def _trimmed(out: np.ndarray, start: int, size: int) -> int:
    while size > start:
        if out[size - 1] in (_SPACE, _TAB):
            size -= 1
        elif out[size - 1] == 0xA0 and out[size - 2] == 0xC2:
            size -= 2
        else:
            break
    return size


@kernel
def _closing_quote(data: np.ndarray, at: int, delimiter: int) -> int:
    """Where the quote at ``at`` closes; ``len(data)`` if not in this block; -1 if it is only text."""
    quote = data[at]
    at += 1
    while at < len(data):
        if data[at] == quote:
            if data[at + 1] != quote:
                after = at + 1 if delimiter == _SPACE else _skip_blanks(data, at + 1, delimiter)
                return at if _ends_cell(data[after], delimiter) else -1
            at += 1
        at += 1
    return len(data)
