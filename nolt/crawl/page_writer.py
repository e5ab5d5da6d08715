"""Write each page into the store: its entries, its list's position, and its node's status."""

from collections.abc import Callable, Sequence

from nolt.core.pages import DELETED, NodeId, Page, Record, Unavailable, shortfall
from nolt.crawl.events import GONE, Answered, Asked, Described, Failed, ListEntry, PageReceived
from nolt.crawl.store.list_position import ListPosition, node_status
from nolt.crawl.store.schema import edge_json
from nolt.crawl.store.writer import Store
from nolt.sources.paged_source import PagedSource

_EXCLUDED = "it has turned out to be excluded"


class EntryFilter:
    """Drops from a list's records the repeats, the node itself, and whoever is excluded.

    Attributes:
        named: the neighbours so far.
        left_out: how many of the last records named nodes that the store refuses.
    """

    def __init__(
        self, store: Store, node: NodeId, side: str, edge_fields: Sequence[str], begun: bool = False
    ):
        self.store, self.node, self.edge_fields = store, node, edge_fields
        self._edges = store.entries_of(node, side) if begun else set()
        self.named, self.left_out = {named for named, _ in self._edges}, 0

    def new_entries(self, records: list[Record], room: int | None = None) -> tuple[list[ListEntry], int]:
        """The entries for up to ``room`` new neighbours, and how many new neighbours there were in all."""
        allowed = [record for record in records if not self.store.is_left_out(*record)]
        self.left_out = len(records) - len(allowed)
        entries, new = [], set()
        for record, edge in map(self._split_off_edge, allowed):
            again = record.id in self.named
            is_repeat = again and (edge is None or (record.id, edge) in self._edges)
            if record.id == self.node or is_repeat:
                continue
            if not again:
                new.add(record.id)
            if again or room is None or len(new) <= room:
                entries.append(ListEntry(record, edge, again))
                self.named.add(record.id)
                self._edges.add((record.id, edge))
        return entries, len(new)

    def _split_off_edge(self, record: Record) -> tuple[Record, str | None]:
        """The record without the attributes that belong to its edge, and those as JSON."""
        of_edge = {name: record.attributes[name] for name in self.edge_fields if name in record.attributes}
        if not of_edge:
            return record, None
        of_node = {name: value for name, value in record.attributes.items() if name not in of_edge}
        return Record(record.id, of_node), edge_json(of_edge)


class PageWriter:
    """Writes the pages of one ask into the store, going on from wherever the node's lists stand.

    Args:
        may_rewind: if the service refuses the stored cursor, which may have expired, start that list again.
        admits: whether the scope lets a node's list be read, given a node that names it.

    Attributes:
        side: the list whose next page is due; ``None`` once the ask has all of its answer.
        attributes: what was known of the node when it was asked for.
        fault: what has ended the ask early, if anything has.
    """

    def __init__(
        self,
        store: Store,
        source: PagedSource,
        ask: Asked,
        *,
        max_neighbors: int | None,
        may_rewind: bool,
        edge_fields: Sequence[str],
        admits: Callable[[NodeId, NodeId], bool],
    ) -> None:
        self.store, self.source, self.ask = store, source, ask
        self.max_neighbors, self.may_rewind = max_neighbors, may_rewind
        self.edge_fields, self.admits = edge_fields, admits
        self.positions, self.pages = store.positions(ask.node), store.pages_of(ask)
        self.attributes = store.attributes(ask.node)
        self._filters: dict[str, EntryFilter] = {}
        refusal = _EXCLUDED if store.refusal(ask.node) else source.refusal(self.attributes)
        self.fault = Unavailable("private", refusal) if refusal else None
        self.side = self._next_side()

    @property
    def cursor(self) -> object:
        return self.positions.get(str(self.side), ListPosition()).cursor

    @property
    def is_first_page(self) -> bool:
        """Whether no page of any of the node's lists has been read."""
        return not any(position.pages for position in self.positions.values())

    def take(self, reply: Page | Unavailable, others: Sequence[NodeId] = ()) -> None:
        """Commit the reply to the request for ``side``, which also named ``others``, in one transaction."""
        store, node, side = self.store, self.ask.node, str(self.side)
        if self.ask.side is not None:  # Another ask may have read on in the node's other list.
            self.positions = store.positions(node)
        position = self.positions.get(side, ListPosition())
        with store.transaction():
            if isinstance(reply, Page):
                self._describe(reply.described)
            if store.refusal(node):  # The description may have revealed an excluded name.
                reply = Unavailable("private", _EXCLUDED)
            if isinstance(reply, Page) and node in reply.missing:
                self._add_other_lists(reply, others)
                reply = Unavailable("missing", DELETED)
            if isinstance(reply, Page):
                self._add_page(side, position, reply)
                self._add_other_lists(reply, others)
            else:
                self._add_fault(side, position, reply)
            if not (self.fault and self.fault.status in GONE):
                store.save_position(node, side, position, fetched=isinstance(reply, Page))
                self.positions[side] = position
            self.may_rewind, self.side = False, self._next_side()

    def conclude(self) -> Answered:
        """The event that closes the ask, with the node's status and the lists that have further pages."""
        store, ask, source = self.store, self.ask, self.source
        positions = self.positions if ask.side is None else store.positions(ask.node)
        status, detail = node_status(positions, source.lists)
        if self.fault:
            status, detail = self.fault.status, self.fault.detail
        elif status == "failed" or store.status(ask.node) in GONE:  # Its other list met a fault.
            status, detail = str(store.status(ask.node)), store.detail(ask.node)
        elif status != "partial" and (hidden := self._why_empty(positions)):
            status, detail = hidden.status, hidden.detail
        open_sides = [
            side for side in source.lists if side not in positions or positions[side].status == "partial"
        ]
        asked = positions.get(str(ask.side), ListPosition())
        return Answered(
            node=ask.node,
            about=ask.n,
            side=ask.side,
            status=status,
            detail=detail,
            broken=status == "failed" and self.fault is not None,
            pages=self.pages,
            open=open_sides if status in ("partial", "failed") and ask.side is not None else [],
            total=asked.length,
            cut=asked.status == "truncated",
        )

    def _why_empty(self, positions: dict[str, ListPosition]) -> Unavailable | None:
        """Some services send a hidden list as an empty one, which the node's own counts give away."""
        if any(position.read or position.skipped or position.left_out for position in positions.values()):
            return None
        attributes = self.store.attributes(self.ask.node)
        shortfalls = [self.source.explain_short(attributes, side, 0) for side in positions]
        if any(cut not in shortfalls for position in positions.values() for cut in position.cuts):
            return None  # Something else has cut the list.
        return self.source.explain_empty(attributes)

    def _next_side(self) -> str | None:
        """The list to fetch next. One whose documented length is 0 is ended here, without a request."""
        if self.fault or (self.ask.side is not None and self.pages):
            return None
        for side in self.source.lists if self.ask.side is None else [self.ask.side]:
            field, begun = self.source.length_fields.get(side), self.positions.get(side)
            if begun is None and field and self.store.attributes(self.ask.node).get(field) == 0:
                self.positions[side] = ListPosition("complete", length=0)
                self.store.save_position(self.ask.node, side, self.positions[side])
            elif begun is None or not begun.ended:
                return side
        return None

    def _describe(self, records: list[Record]) -> None:
        """Keep the attributes of nodes that were known by id only.

        Other nodes keep their first attributes. What is new about them goes to the learner alone, through
        the log, so that a replay tells it at the same step.
        """
        for node, attributes in records:
            if not attributes or not self.store.status(node) or self.store.is_left_out(node, attributes):
                continue
            if not (known := self.store.attributes(node)):
                self.store.append(Described(node=node, about=self.ask.n))
                self.store.add_nodes([Record(node, attributes)])
            elif added := {name: value for name, value in attributes.items() if name not in known}:
                self.store.append(Described(node=node, about=self.ask.n, added=added))

    def _add_fault(self, side: str, position: ListPosition, fault: Unavailable) -> None:
        ask = self.ask
        self.store.append(
            Failed(node=ask.node, about=ask.n, side=side, status=fault.status, detail=fault.detail)
        )
        if self.may_rewind and position.cursor is not None and not fault.passing:
            position.rewind()
        elif fault.status == "failed":
            self.fault, position.status = fault, "failed"
        elif self.is_first_page:
            self.fault = fault
        else:
            position.end(f"a later page was refused ({fault.detail})")

    def _add_page(self, side: str, position: ListPosition, page: Page) -> None:
        store, ask = self.store, self.ask
        if side not in self._filters:
            self._filters[side] = EntryFilter(
                store, ask.node, side, self.edge_fields, begun=position.read > 0
            )
        entries = self._advance(position, page, self._filters[side])
        attributes = store.attributes(ask.node) if position.ended or position.length is None else {}
        if position.status == "complete":
            position.end(
                shortfall(position.total, position.served, exact=self.source.has_exact_totals)
                or self.source.explain_short(attributes, side, position.read + position.left_out)
            )
        length = attributes.get(self.source.length_fields.get(side, ""))
        if position.length is None and type(length) is int:
            position.length = length
        store.add_page(PageReceived(node=ask.node, about=ask.n, side=side, requests=1), entries)
        self.pages += 1
        for record, _, _ in entries:
            if (why := self.source.refusal(record.attributes)) and self._is_waiting(record.id):
                self._mark_gone(record.id, "private", why)

    def _advance(self, position: ListPosition, page: Page, entry_filter: EntryFilter) -> list[ListEntry]:
        """Move the list's position past a page, and return the entries to store."""
        cap = self.max_neighbors
        entries, new = entry_filter.new_entries(page.records, None if cap is None else cap - position.read)
        position.advance(page, new, cap, sum(entry.again for entry in entries) + entry_filter.left_out)
        position.left_out += entry_filter.left_out
        return entries

    def _add_other_lists(self, page: Page, others: Sequence[NodeId]) -> None:
        """Store what a reply brought about other nodes: their whole lists, or that they do not exist."""
        store, ask = self.store, self.ask
        if not (page.lists or page.missing):
            return
        named = set(others).union(*(entry_filter.named for entry_filter in self._filters.values()))
        for owner, side, records in page.lists:
            positions = store.positions(owner) if owner in named and side in self.source.lists else None
            if positions is None or side in positions or store.refusal(owner):
                continue
            if self._is_waiting(owner) and self.admits(owner, ask.node):
                position = positions[side] = ListPosition()
                entry_filter = EntryFilter(store, owner, side, self.edge_fields)
                entries = self._advance(position, Page(records), entry_filter)
                position.pages = 0  # It cost no request.
                store.add_page(PageReceived(node=owner, about=ask.n, side=side), entries)
                store.save_position(owner, side, position)
                store.mark(owner, *node_status(positions, self.source.lists))
        for node in page.missing:
            if node in named and not store.positions(node) and self._is_waiting(node):
                self._mark_gone(node, "missing", DELETED)

    def _mark_gone(self, node: NodeId, status: str, detail: str) -> None:
        """Mark another node as missing or private, so that it costs no request."""
        self.store.append(Failed(node=node, about=self.ask.n, status=status, detail=detail))
        self.store.mark(node, status, detail)

    def _is_waiting(self, node: NodeId) -> bool:
        """Whether the node is a candidate that no open ask is reading."""
        return self.store.status(node) in ("unprobed", "partial") and not self.store.is_awaited(node)
