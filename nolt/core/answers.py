"""What a source is asked, and what it answers."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

#: The direction of an edge as seen from a node: it points at the neighbour, or the neighbour at it.
OUT, IN = 1, 2
SIDE_BITS = {"out": OUT, "in": IN, "both": 0}
#: What a budget counts: whole nodes, or single pages of their lists.
UNITS = ("node", "request")

# It parts a record's text from the line of its citations.
_MARK = "\n\x1e"


class Request(NamedTuple):
    """Asks for the next page of one list of a node, or for all of the node if ``side`` is ``None``.

    ``node`` is an outside id. The source remembers where each list stands.
    """

    node: Any
    side: str | None = None


@dataclass(slots=True)
class Answer:
    """Everything that one request revealed.

    Attributes:
        neighbors: outside ids, whole numbers or text. Repeats and the probed node itself are ignored.
        more: asking again may reveal more, so the node, or the list, stays a candidate.
        failed: a passing fault; the probe says nothing about the node and the learner is not taught.
        cost: requests spent on the answer.
        label: whether the probed node is a target, where the oracle knows.
        neighbor_labels: ``int8[len(neighbors)]``: 1 for a target, 0 for none, -1 for unknown.
        attributes: ``float[len(neighbors), A]``, numbers that the listing gave for free; NaN for unknown.
        directions: ``uint8[len(neighbors)]``, ``OUT``, ``IN`` or their sum; ``None`` if undirected.
        texts: ``object[len(neighbors)]``, what the listing says of each; empty text for nothing.
        vectors: ``float[len(neighbors), d]``, likewise; NaN for unknown.
        total: the length of the whole list, if the answer tells it.
        cut: the list ends here although it is longer.
        gone: the node is missing or private, so none of its lists can be read.
        carried: whole lists of other nodes that came with this answer, at no cost.
        described: a listing of observed nodes that this answer describes without naming them as neighbours.
        unmet: ``int32[len(neighbors)]``, a bit for each of a scope's rules that is not known to be met.

    >>> Answer(["bob", "cy"], more=True).cost
    1
    """

    neighbors: Sequence[Hashable] | np.ndarray = ()
    more: bool = False
    failed: bool = False
    cost: int = 1
    label: bool | None = None
    neighbor_labels: np.ndarray | None = None
    attributes: np.ndarray | None = None
    directions: np.ndarray | None = None
    texts: np.ndarray | None = None
    vectors: np.ndarray | None = None
    total: int | None = None
    cut: bool = False
    gone: bool = False
    carried: Sequence[tuple[Request, "Answer"]] = ()
    described: "Answer | None" = None
    unmet: np.ndarray | None = None


@dataclass(frozen=True)
class Listing:
    """What is known of a source's answers before the first request.

    Attributes:
        sides: the lists that a node has: ``out``, ``in`` or both of them, or ``both`` if undirected.
        attribute_names: the columns of ``Answer.attributes``.
        length_fields: for each side, the attribute that the source documents as that list's length.
        page_size: the most entries on a page, if the source documents it.
        has_text, vector_width: whether answers carry texts, and the width of their vectors.
    """

    sides: tuple[str, ...] = ("both",)
    attribute_names: tuple[str, ...] = ()
    length_fields: Mapping[str, str] = field(default_factory=dict)
    page_size: int | None = None
    has_text: bool = False
    vector_width: int = 0

    @property
    def directed(self) -> bool:
        return self.sides != ("both",)

    @property
    def has_content(self) -> bool:
        return self.has_text or self.vector_width > 0


class Oracle(Protocol):
    """Answers a probe: a graph in memory, or a wrapper around one."""

    def probe(self, node: Any) -> Answer:
        """Answer for the node with this outside id, or raise :class:`StopProbing`."""
        ...


@runtime_checkable
class PagedOracle(Protocol):
    """An oracle that can also serve a list one page at a time."""

    def page(self, node: Any, side: str) -> Answer:
        """The next page of this list."""
        ...


class StopProbing(Exception):
    """Raised by a source that will answer no more. Its text becomes the trial's stop reason."""


class Citations(NamedTuple):
    """A record's references, which its text carries in a last line.

    ``name`` is what other records call this one when they cite it.
    """

    name: str
    cited: list[str]


def with_citations(text: str, name: object, cited: Iterable[str]) -> str:
    """The text of a record, whose references are known although it has not been probed.

    >>> split_citations(with_citations("On moss", "W1", ["W7", "W8"]))
    ('On moss', Citations(name='W1', cited=['W7', 'W8']))
    """
    return f"{text}{_MARK}{' '.join([str(name).replace(' ', '_'), *cited])}"


def split_citations(text: str) -> tuple[str, Citations | None]:
    """The words of a text, and the citations that :func:`with_citations` added to it."""
    words, mark, line = text.rpartition(_MARK)
    if not mark:
        return text, None
    name, *cited = line.split(" ")
    return words, Citations(name, cited)
