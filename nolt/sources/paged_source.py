"""The base class of a crawl's sources, which answer one page of a node's list at a time."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, ClassVar

from nolt.core.pages import Attributes, NodeId, Page, Record, Unavailable, shortfall
from nolt.sources.pacer import Pacer


class PagedSource:
    """A subclass defines ``name``, ``identity``, ``open`` and ``page``. The rest has defaults.

    Attributes:
        lists: a node's lists: ``out`` for those it points at, ``in`` for those that point at it, or both.
        counts: the attributes that are offered to the learner; ``None`` finds them in the data.
        length_fields: for each list, the attribute that the service documents as its length, if any.
        page_size: the most entries on one page, if that is known beforehand.
        concurrency: how many requests the service's policy allows at once. ``page`` must be thread-safe.
        batch_size: how many nodes one request can name. Above 1, ``page`` is also given ``others``.
        text_fields: the attributes that make up a node's text, unless the user names others.
        edge_fields: the attributes of a record that belong to the edge, and not to the neighbour.
        id_pattern: matches the source's own ids, as against handles or DOIs that need a look-up.
        has_exact_totals: whether a list that lacks even one entry of a reply's total is incomplete.
        credential: once open, a one-way digest of the token in use; empty without one.
    """

    name: ClassVar[str]
    lists: tuple[str, ...] = ("out",)
    directed = True
    counts: tuple[str, ...] | None = ()
    length_fields: Mapping[str, str] = MappingProxyType({})
    page_size: int | None = None
    concurrency = 1
    batch_size = 1
    text_fields: tuple[str, ...] = ()
    edge_fields: tuple[str, ...] = ()
    id_pattern = "(?s).*"
    has_exact_totals = True
    credential = ""

    @property
    def identity(self) -> dict[str, Any]:
        """The settings that decide which network this is. A store refuses a source that differs in them."""
        raise NotImplementedError

    @property
    def wait_hint(self) -> str:
        """A sentence on how to avoid long waits, or empty."""
        return ""

    def open(self, pacer: Pacer) -> None:
        """Get ready. Each request must first be admitted by ``pacer``."""
        raise NotImplementedError

    def close(self) -> None:
        """Release whatever ``open`` took."""

    def resolve(self, seed: Any) -> Record:
        """The node that a pasted seed names. Raises :class:`Unavailable` if there is none."""
        return Record(seed, {})

    def page(self, node: Any, side: str, cursor: Any, others: Sequence[NodeId] = ()) -> Page:
        """A page of the ``out`` or ``in`` list; the first when ``cursor`` is ``None``.

        ``others`` are the next best nodes whose list on this side is unread. The source may return any
        of their lists in ``Page.lists``.
        """
        raise NotImplementedError

    def link(self, node_id: NodeId, attributes: Attributes) -> str:
        """The address of the node's page, for a person to open; empty if there is none."""
        return ""

    def refusal(self, attributes: Attributes) -> str:
        """Why a node with these attributes must not be asked for, such as an opt-out; empty if it may be."""
        return ""

    def check_consent(self, node: NodeId, attributes: Attributes) -> None:
        """Before a node's first page, raise :class:`Unavailable` for an opt-out that no listing has shown."""

    def explain_empty(self, attributes: Attributes) -> Unavailable | None:
        """Why a node with these attributes listed nobody; ``None`` if it simply has no neighbours."""
        return None

    def explain_short(self, attributes: Attributes, side: str, listed: int) -> str:
        """Why a list that ended after ``listed`` entries is incomplete; empty if it seems whole."""
        return shortfall(attributes.get(self.length_fields.get(side, "")), listed)
