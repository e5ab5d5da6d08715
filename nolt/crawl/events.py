"""What can happen in a crawl. Events are appended to the store's log, and a correction is a later event."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from nolt.core.pages import Attributes, Record

#: The statuses of a node whose lists cannot be had at all.
GONE = ("missing", "private")
#: Marks that stand in place of a verdict: the record repeats another, or its decisions disagree.
DUPLICATE, DISPUTED = "duplicate", "disputed"


class ListEntry(NamedTuple):
    """One neighbour on a page.

    Attributes:
        edge: the edge's attributes as JSON.
        again: the list has named this neighbour before, and this is a further edge to it.
    """

    record: Record
    edge: str | None = None
    again: bool = False


@dataclass(frozen=True, kw_only=True)
class Event:
    """The store gives an event its ``n`` and ``time`` when it is appended.

    Attributes:
        about: the ``n`` of the earlier event that this one answers or corrects.
        side: the list that it concerns, ``out`` or ``in``; ``None`` for the whole node.
        time: UTC in ISO 8601; ``None`` for what a store held before it kept dates.
    """

    node: Any = None
    about: int | None = None
    side: str | None = None
    n: int = 0
    time: str | None = None


@dataclass(frozen=True, kw_only=True)
class Asked(Event):
    """A node, or the next page of one of its lists, is to be read.

    Attributes:
        chosen: the learner picked it. Seeds and second tries are asked for without the learner.
        prediction: the reward that the learner expected.
        explored: it was a random probe.
    """

    chosen: bool = False
    prediction: float | None = None
    explored: bool = False


@dataclass(frozen=True, kw_only=True)
class PageReceived(Event):
    """A page of a list of ``node``. With 0 ``requests``, it came along with a page of another node."""

    requests: int = 0


@dataclass(frozen=True, kw_only=True)
class Described(Event):
    """A reply described a node outside any list. If it had attributes before, ``added`` has the new ones."""

    added: Attributes = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Failed(Event):
    """A request for the node met a fault, or a reply about another node showed this one to be missing."""

    status: str
    detail: str = ""


@dataclass(frozen=True, kw_only=True)
class Answered(Event):
    """An ask is over, and the learner has been taught what it brought. These are a crawl's steps.

    Attributes:
        status, detail: the node's new status, and the reason for it.
        broken: this ask, and not an earlier one, ended in a fault.
        open: the node's lists that have further pages.
        total, cut: the length of the list that was asked for, and whether it ended early.
    """

    status: str
    detail: str = ""
    broken: bool = False
    pages: int = 0
    open: Sequence[str] = ()
    total: int | None = None
    cut: bool = False
    reward: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Judged(Event):
    """The user's verdict on whether the node is a target; ``None`` for a skip. The latest one stands.

    Attributes:
        imported: it was made beforehand, as in a file or by naming a seed.
        chance: what the learner expected when it showed the node.
        drawn: if the learner chose the node, the latest event that it knew of then.
        mark: ``DUPLICATE`` or ``DISPUTED``, in which case there is no label.
        search: the file that it was imported from, as a row of the table ``searches``.
    """

    label: bool | None = None
    note: str = ""
    imported: bool = False
    chance: float | None = None
    drawn: int | None = None
    mark: str = ""
    search: int | None = None


@dataclass(frozen=True, kw_only=True)
class Retracted(Event):
    """The verdict, or the unread ask, that this is ``about`` no longer counts."""


@dataclass(frozen=True, kw_only=True)
class SettingsChanged(Event):
    """From here on the store was worked on with these settings.

    Attributes:
        job: ``crawl`` or ``screen``.
        settings: the fields of ``CrawlSettings``, with which a later run goes on.
        used: facts that let a summary do without building the learner or the source: the names of
            the ``learner`` and the ``reward``, the ``options`` that were not the usual ones, the ``rule``,
            ``text``, ``max_neighbors``, nolt's ``version``, and the source's ``lists``, ``length_fields``
            and ``paging``.
        requests: how many had been made before.
        seal: shows that this user wrote ``settings``; see ``nolt.crawl.seal``.
    """

    job: str = "crawl"
    settings: dict[str, Any] = field(default_factory=dict)
    used: dict[str, Any] = field(default_factory=dict)
    requests: int = 0
    seal: str = ""


@dataclass(frozen=True, kw_only=True)
class Stopped(Event):
    """A run ended for this reason. A run that was killed has no such event."""

    reason: str


@dataclass(frozen=True, kw_only=True)
class Forgot(Event):
    """The log was rewritten without this many nodes."""

    count: int = 0


#: Stores hold these names, so they must stay when a class is renamed.
KINDS: dict[str, type[Event]] = {
    "asked": Asked,
    "page": PageReceived,
    "described": Described,
    "failed": Failed,
    "answered": Answered,
    "judged": Judged,
    "retracted": Retracted,
    "configured": SettingsChanged,
    "stopped": Stopped,
    "forgot": Forgot,
}
