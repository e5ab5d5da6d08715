"""What the user said about a file."""

import io
from dataclasses import dataclass

from nolt.core.errors import NoltError, check_int

DELIMITERS = {"tab": "\t", "pipe": "|", "semicolon": ";", "comma": ",", "space": " "}


@dataclass(frozen=True)
class Options:
    """The arguments of ``read_graph`` that the readers see; ``None`` means "work it out"."""

    format: str | None = None
    source: str | int | None = None
    target: str | int | None = None
    header: bool | int | None = None
    delimiter: str | None = None
    encoding: str | None = None
    comments: str | None = None
    sheet: str | int | None = None
    skip_incomplete: bool = False
    label_column: str | int | None = None
    text_columns: tuple[str | int, ...] = ()
    edge_fields: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.header is not None and not isinstance(self.header, bool):
            check_int("graph.header, unless it is true or false,", self.header, 1)
        named = [(key, getattr(self, key)) for key in ("source", "target", "sheet", "label_column")]
        for key, value in named + [("text_column", column) for column in self.text_columns]:
            if value is not None and not isinstance(value, str):
                check_int(f"graph.{key}, which counts from 1,", value, 1)
        if (self.source is None) != (self.target is None):
            raise NoltError("Give both graph.source and graph.target, or neither.")
        if self.delimiter is not None and not (
            len(self.separator) == 1 and self.separator.isascii() and self.separator not in '"\r\n'
        ):
            raise NoltError(
                f"graph.delimiter must be {', '.join(DELIMITERS)} or one ASCII character, "
                f"not {self.delimiter!r}."
            )
        if self.comments is not None and not (isinstance(self.comments, str) and self.comments.isascii()):
            raise NoltError(f"graph.comments must be ASCII characters, such as '#', not {self.comments!r}.")
        if self.encoding is not None:
            try:
                io.TextIOWrapper(io.BytesIO(), str(self.encoding))
            except LookupError:
                raise NoltError(
                    f"graph.encoding={self.encoding} is unknown. Use a name like utf-8, cp1251 or shift_jis."
                ) from None

    @property
    def separator(self) -> str:
        """The character that ``delimiter`` names; empty if none was given."""
        name = "" if self.delimiter is None else str(self.delimiter)
        return (DELIMITERS | {"\\t": "\t", "whitespace": " "}).get(name.lower(), name)
