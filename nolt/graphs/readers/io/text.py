"""The one place where bytes become text."""

import codecs
import encodings
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from nolt.core.errors import NoltError
from nolt.graphs.readers.io import limits

BLOCK = 4 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""")
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5\xd0\xd1][\x80-\xbf]")


class Text:
    """A text file, in any encoding and with any line ends.

    Args:
        encoding: the file's encoding, if the user gave it.
        fallback: the encoding to assume of a file that is not Unicode; Windows-1252 by default.
    """

    def __init__(self, path: Path, encoding: str | None = None, fallback: str | None = None) -> None:
        self.path = path
        self._given, self._fallback = encoding, fallback

    @cached_property
    def encoding(self) -> str:
        if self._given is not None:
            return str(self._given)
        with self.path.open("rb") as file:
            head = file.read(4096)
        for mark, name in _MARKS.items():
            if head.startswith(mark):
                return name
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) > max(len(head) / 16, 8 * min(even, odd)):
            return "utf-16-be" if even > odd else "utf-16-le"
        if b"\0" in head:
            raise _not_text()
        if self._first_fault("utf-8") is None:
            return "utf-8"
        if declared := _DECLARED.match(head):
            name = declared[1].decode()
            if not name.lower().startswith("utf") and encodings.search_function(name.lower()):
                return name
        if self._fallback is None and (head.startswith(codecs.BOM_UTF8) or self._has_utf8()):
            raise self._undecodable("utf-8")
        return self._fallback or "cp1252"

    @property
    def notes(self) -> list[str]:
        return [] if self.encoding == "utf-8" else [self.encoding]

    def blocks(self, size: int | None = None) -> Iterator[bytes]:
        """The text as UTF-8, in runs of whole lines that end in LF."""
        line = 1
        try:
            with self.path.open(encoding=self.encoding) as file:
                while text := file.read(size or BLOCK):
                    rest = file.readline(limits.LINE_BYTES)
                    if len(rest) >= limits.LINE_BYTES:
                        line += text.count("\n")
                        raise NoltError(
                            f"line {line:,} is longer than {limits.LINE_BYTES >> 20} MB, which is the limit. "
                            "Save the graph with one edge to a line."
                        )
                    # Joining files leaves byte-order marks inside, and DOS ends a file with Ctrl-Z.
                    block = (text + rest).replace("\ufeff", "").rstrip("\x1a").encode()
                    if b"\0" in block:
                        raise _not_text()
                    yield block if block.endswith(b"\n") else block + b"\n"
                    line += block.count(b"\n")
        except UnicodeError:
            raise self._undecodable(self.encoding) from None

    def pieces(self, size: int | None = None) -> Iterator[str]:
        """The text in pieces that may end anywhere, for formats that need no line ends."""
        try:
            with self.path.open(encoding=self.encoding) as file:
                while text := file.read(size or BLOCK):
                    yield text.replace("\ufeff", "")
        except UnicodeError:
            raise self._undecodable(self.encoding) from None

    def read(self, separator: bytes = b"\n", item_bytes: int = 0) -> str:
        """The whole text, if there is memory for two copies of it and for the items parsed from it."""
        size = self.path.stat().st_size
        limits.check_bytes(size, limits.DOCUMENT_BYTES)
        self.check_memory(separator, item_bytes, 2 * size)
        return "".join(self.pieces())

    def check_memory(self, separator: bytes, item_bytes: int, other_bytes: int = 0) -> None:
        """Refuse at once a file whose items, one for each ``separator``, would not fit in memory."""
        free = limits.memory_bytes()
        if other_bytes + item_bytes * self.path.stat().st_size > free:
            needed = other_bytes + item_bytes * sum(raw.count(separator) for raw in self._raw())
            if needed > free:
                raise NoltError(
                    f"reading it needs about {needed / 2**30:.1f} GB of memory, and the limit here is "
                    f"{free / 2**30:.1f} GB. Save a part of it. CSV and Parquet need the least memory."
                )

    def _raw(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            yield from iter(lambda: file.read(BLOCK), b"")

    def _has_utf8(self) -> bool:
        """Whether a good part of what is not ASCII is UTF-8, so that no one code page fits the file."""
        raw = next(block for block in self._raw() if not block.isascii())
        high = len(raw.translate(None, bytes(range(128))))
        return 10 * len(_UTF8_LETTER.findall(raw)) > high

    def _first_fault(self, encoding: str) -> int | None:
        """The first line that does not decode."""
        decoder, line = codecs.getincrementaldecoder(encoding)(), 1
        try:
            for raw in self._raw():
                decoder.decode(raw)
                line += raw.count(b"\n") or raw.count(b"\r")
            decoder.decode(b"", final=True)
        except UnicodeError as error:
            before = getattr(error, "object", b"")[: getattr(error, "start", 0)]
            return line + (before.count(b"\n") or before.count(b"\r"))
        return None

    def _undecodable(self, encoding: str) -> NoltError:
        return NoltError(
            f"line {self._first_fault(encoding) or 1:,} is not valid {encoding}. "
            "Name the file's encoding with graph.encoding=NAME, or save it as UTF-8."
        )


def _not_text() -> NoltError:
    return NoltError("it is binary, and in no format that nolt reads. Save it as CSV.")
