"""What the user said about a file."""

import io
from dataclasses import dataclass

from nolt.core.errors import NoltError, check_int

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}


class OptionNeeded(NoltError):
    """A fault that one of a graph's options mends. Other files have no options, and get other advice."""

    def __init__(self, cause: str, advice: str) -> None:
        super().__init__(f"{cause} {advice}")
        self.cause = cause


@dataclass(frozen=True)
class Options:
    """The arguments of ``read_graph`` that say how to read a file. ``None`` leaves it to the rules."""

    format: str | None = None
    source: str | int | None = None
    target: str | int | None = None
    header: bool | int | None = None
    delimiter: str | None = None
    encoding: str | None = None
    comments: str | None = None
    sheet: str | int | None = None
    skip_incomplete: bool = False
    edge_fields: tuple[str, ...] = ()
    #: The file is the ``edges.csv`` of a folder such as a crawl writes, so no cell is a list of nodes.
    in_folder: bool = False

    def __post_init__(self) -> None:
        if self.header is not None and not isinstance(self.header, bool):
            check_int("graph.header, unless it is true or false,", self.header, 1)
        for key in ("source", "target", "sheet"):
            if not isinstance(value := getattr(self, key), str | None):
                check_int(f"graph.{key}, which counts from 1,", value, 1)
        if (self.source is None) != (self.target is None):
            raise NoltError("Give both graph.source and graph.target, or neither.")
        if self.delimiter is not None and not (
            len(self.separator) == 1 and self.separator.isascii() and self.separator not in '"\r\n\0'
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
