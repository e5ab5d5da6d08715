"""What a crawl needs from a source that answers a page at a time."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from nolt.core.pages import Attributes, NodeId, Page, Record, Unavailable
from nolt.sources.pacer import Pacer


class PagedSource(Protocol):
    """Where a crawl's answers come from.

    Attributes:
        lists: which lists make up a probe: ``out`` (the node points at them), ``in``, or both.
        counts: the attributes that are offered to the learner; ``None`` finds them in the data.
        length_fields: for each list, the attribute that the service documents as its length, if any.
        concurrency: how many requests the service's policy allows at once. ``page`` must be thread-safe.
        batch_size: how many nodes one request can name. Above 1, ``page`` is also given ``others``.
        text_fields: the attributes that make up a node's text, unless the user names others.
        edge_fields: the attributes of a record that belong to the edge, and not to the neighbour.
        id_pattern: matches the source's own ids, as against handles or DOIs that need a look-up.
        has_exact_totals: whether a list that lacks even one entry of a reply's total is incomplete.
        credential: once open, a one-way digest of the token in use; empty without one.
    """

    lists: tuple[str, ...]
    counts: tuple[str, ...] | None
    length_fields: Mapping[str, str]
    concurrency: int
    batch_size: int
    text_fields: tuple[str, ...]
    edge_fields: tuple[str, ...]
    id_pattern: str
    credential: str
    directed: bool
    has_exact_totals: bool

    @property
    def identity(self) -> dict[str, Any]:
        """The settings that decide which graph this is. A store refuses a source that differs in them."""
        ...

    @property
    def page_size(self) -> int | None:
        """The most entries on one page, if that is known beforehand."""
        ...

    @property
    def wait_hint(self) -> str:
        """A sentence on how to avoid long waits, or empty."""
        ...

    def open(self, pacer: Pacer) -> None:
        """Get ready. Each request must first be admitted by ``pacer``."""

    def close(self) -> None: ...

    def resolve(self, seed: Any) -> Record:
        """The node that a pasted seed names. Raises :class:`Unavailable` if there is none."""
        ...

    def page(self, node: Any, side: str, cursor: Any, others: Sequence[NodeId] = ()) -> Page:
        """A page of the ``out`` or ``in`` list; the first when ``cursor`` is ``None``.

        ``others`` are the next best nodes whose list on this side is unread. The source may return any
        of their lists in ``Page.lists``.
        """
        ...

    def link(self, node_id: NodeId, attributes: Attributes) -> str:
        """The address of the node's page, for a person to open; empty if there is none."""
        ...

    def refusal(self, attributes: Attributes) -> str:
        """Why a node with these attributes must not be asked for, such as an opt-out; empty if it may be."""
        ...

    def explain_empty(self, attributes: Attributes) -> Unavailable | None:
        """Why a node that is known by these attributes listed nobody, unless it has no neighbours."""
        ...

    def explain_short(self, attributes: Attributes, side: str, listed: int) -> str:
        """Why a list that ended after ``listed`` entries is not whole; empty if nothing speaks against it."""
        ...
