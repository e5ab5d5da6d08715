"""The one place where bytes become text."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from nolt.core.errors import NoltError
from nolt.io import limits
from nolt.io.options import OptionNeeded

BLOCK = 1 << 20
#: Soft hyphens and marks of direction. Joiners are not among them, being part of Persian and of emoji.
INVISIBLE = re.compile("[\xad\u061c\u180e\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff]")
BLANKS = re.compile("[\xa0\u2000-\u200a\u202f\u3000]")
_NARROW, _WIDE = ["utf_8", "cp1252"], ["utf_16", "utf_32", "utf_16_le", "utf_16_be"]
_UTF8 = re.compile(rb"^\xef\xbb\xbf|\xc3[\xa0-\xbf]")  # Its mark, or a small letter with an accent.
_BINARY = "it holds a NUL byte, so it is binary or damaged. Save it again, as CSV."
_NAME_IT = "Name the file's encoding with graph.encoding=NAME, or save it as UTF-8."


def find_encoding(path: Path) -> str:
    """UTF-8, UTF-16, UTF-32 or Windows-1252, judged by the first part of the file that is not plain ASCII."""
    from charset_normalizer import from_bytes

    with path.open("rb") as file:
        blocks = iter(lambda: file.read(1 << 16), b"")
        sample = next((block for block in blocks if b"\0" in block or not block.isascii()), b"")
        is_wide = 4 * sample.count(0) > len(sample) or sample.startswith((b"\xff\xfe", b"\xfe\xff"))
        sample += b"" if is_wide else file.readline(limits.LINE_BYTES)  # It must not end inside a letter.
    # Names are no prose, so the library may not reject a reading for looking odd.
    found = from_bytes(sample, cp_isolation=_WIDE if is_wide else _NARROW, threshold=math.inf)
    fitting = [match.encoding for match in found]
    # What is UTF-8 only in part counts as UTF-8, so that its other lines are refused and not garbled.
    is_utf8 = not fitting or "utf_8" in fitting or (not is_wide and _UTF8.search(sample))
    return "utf_8" if is_utf8 else fitting[0]


def read_blocks(path: Path, encoding: str) -> Iterator[str]:
    """The text in runs of whole lines, which all end in LF.

    The first run is shorter, because a table is judged by it and so splits it slowly.
    """
    line = 1
    with path.open(encoding=encoding) as file:
        try:
            while text := file.read(BLOCK if line > 1 else BLOCK // 16):
                rest = file.readline(limits.LINE_BYTES)
                line += text.count("\n")
                if len(rest) >= limits.LINE_BYTES:
                    raise NoltError(
                        f"line {line:,} is longer than {limits.LINE_BYTES >> 20} MB, which is the limit. "
                        "Save one edge or record to a line."
                    )
                line += 1
                yield _clean(text + rest).removesuffix("\n") + "\n"
        except UnicodeError:
            raise _undecodable(path, encoding) from None


def read_text(path: Path, encoding: str | None = None, size: int = -1) -> str:
    """The whole text, or its first ``size`` characters, with LF as the line end."""
    encoding = encoding or find_encoding(path)
    with path.open(encoding=encoding) as file:
        try:
            return _clean(file.read(size))
        except UnicodeError:
            raise _undecodable(path, encoding) from None


def _clean(text: str) -> str:
    if "\0" in text:
        raise NoltError(_BINARY)
    # Joining files leaves byte-order marks inside, and DOS ends a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a")


def _undecodable(path: Path, encoding: str) -> NoltError:
    name = encoding.replace("_", "-")
    try:
        with path.open(encoding=encoding, errors="replace") as file:
            line = next((number for number, text in enumerate(map(_clean, file), 1) if "\ufffd" in text), 1)
    except UnicodeError:  # UTF-16 without its mark.
        line = 1
    return OptionNeeded(f"line {line:,} is not valid {name}.", _NAME_IT)
