"""Lists of neighbours as a service sends them, a page at a time."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

NodeId = int | str
Attributes = dict[str, str | int | float | bool]

TOO_LONG = "the list is longer than max_neighbors"
REPEATED = "the service repeated a cursor"
#: The detail of a node that lists name although it does not exist. It is in no edge and no count.
DELETED = "the service has deleted this node, or merged it into another"


class Record(NamedTuple):
    """A node, with what the listing told about it for free."""

    id: NodeId
    attributes: Attributes


class WholeList(NamedTuple):
    """All of one list of a node other than the one asked about. ``side`` is ``out`` or ``in``."""

    node: NodeId
    side: str
    records: list[Record]


@dataclass(slots=True)
class Page:
    """One reply.

    Attributes:
        records: the neighbours on this page.
        next: JSON data with which the source fetches the following page; ``None`` on the last.
        skipped: records that were too malformed to name a node.
        cut: why the rest of the list cannot be fetched, if it cannot.
        gap: why the list will lack some entries, although its further pages can be fetched.
        size: the entries in the reply, if not all of them are among ``records`` and ``skipped``.
        total: the length of the whole list, if the reply tells it.
        lists: whole lists of other nodes that came with the reply. They need no request of their own.
        described: attributes of the node itself and of ``others``, which may have been listed by id only.
        missing: nodes that the request named, and that a look-up of their own has shown to be deleted.
    """

    records: list[Record] = field(default_factory=list)
    next: Any = None
    skipped: int = 0
    cut: str = ""
    total: int | None = None
    lists: list[WholeList] = field(default_factory=list)
    described: list[Record] = field(default_factory=list)
    missing: list[NodeId] = field(default_factory=list)
    gap: str = ""
    size: int | None = None


class Unavailable(Exception):
    """One node's list cannot be had. ``status`` is ``missing``, ``private`` or ``failed``."""

    def __init__(self, status: str, detail: str, *, passing: bool = False) -> None:
        super().__init__(detail)
        self.status = status
        self.detail = detail
        self.passing = passing


def shortfall(count: Any, listed: int, *, exact: bool = False) -> str:
    """Says that a list is shorter than its ``count``, if it is.

    Counts lag behind and include suspended accounts. Unless the count is ``exact``, a list that is not
    empty may therefore lack one entry, or a tenth.

    >>> shortfall(50_000, 1), shortfall(100, 95)
    ('the service counts 50,000 entries but listed 1', '')
    """
    if type(count) is not int or count - listed <= (0 if exact or not listed else max(1, count // 10)):
        return ""
    return f"the service counts {count:,} entries but listed {listed:,}"
