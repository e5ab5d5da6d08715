"""A node's text may end in a line with its references, which the topic learner reads beside the words."""

from collections.abc import Iterable
from typing import NamedTuple

_MARK = "\n\x1e"


class Citations(NamedTuple):
    """``own`` is the name by which other records cite this one."""

    own: str
    cited: list[str]


def with_citations(text: str, own: object, cited: Iterable[str]) -> str:
    """The text of a record, whose references are known although it has not been probed.

    >>> split_citations(with_citations("On moss", "W1", ["W7", "W8"]))
    ('On moss', Citations(own='W1', cited=['W7', 'W8']))
    """
    return f"{text}{_MARK}{' '.join([str(own).replace(' ', '_'), *cited])}"


def split_citations(text: str) -> tuple[str, Citations | None]:
    words, mark, line = text.rpartition(_MARK)
    if not mark:
        return text, None
    own, *cited = line.split(" ")
    return words, Citations(own, cited)
