"""A node's text may end in a line with its references, which the topic learner reads beside the words."""

from collections.abc import Iterable
from typing import NamedTuple

_MARK = "\n\x1e"


class Citations(NamedTuple):
    """``own`` is the name by which other records cite this one. ``year`` is 0 if it is not known."""

    own: str
    year: int
    cited: list[str]


def with_citations(text: str, own: object, year: object, cited: Iterable[str]) -> str:
    """The text of a record, whose references are known although it has not been probed.

    >>> split_citations(with_citations("On moss", "W1", 2020, ["W7", "W8"]))
    ('On moss', Citations(own='W1', year=2020, cited=['W7', 'W8']))
    """
    return f"{text}{_MARK}{' '.join([str(own).replace(' ', '_'), str(year or 0), *cited])}"


def split_citations(text: str) -> tuple[str, Citations | None]:
    words, mark, line = text.rpartition(_MARK)
    if not mark or len(parts := line.split(" ")) < 2:
        return text, None
    year = int(parts[1]) if parts[1].isdecimal() and len(parts[1]) == 4 else 0
    return words, Citations(parts[0], year, parts[2:])
