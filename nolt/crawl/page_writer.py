"""Write each page into the store: its entries, its list's position, and its node's status."""

from collections.abc import Callable, Sequence

from nolt.core.pages import DELETED, NodeId, Page, Record, Unavailable, shortfall
from nolt.crawl.events import GONE, Answered, Asked, Described, Failed, ListEntry, PageReceived
from nolt.crawl.store.list_position import ListPosition, node_status
from nolt.crawl.store.schema import edge_json
from nolt.crawl.store.writer import Store
from nolt.sources.paged_source import PagedSource


class EntryFilter:
    """Turns the records of one list into the entries that are new to it.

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

    def __call__(self, records: list[Record], room: int | None = None) -> tuple[list[ListEntry], int]:
        """The entries for up to ``room`` new neighbours, and how many new ones there were in all."""
        allowed = [record for record in records if not self.store.is_left_out(*record)]
        entries, new, self.left_out = [], set(), len(records) - len(allowed)
        for record in allowed:
            edge, again = None, record.id in self.named
            if own := {
                name: record.attributes[name] for name in self.edge_fields if name in record.attributes
            }:
                rest = {name: value for name, value in record.attributes.items() if name not in own}
                record, edge = Record(record.id, rest), edge_json(own)
            if record.id == self.node or (again and (edge is None or (record.id, edge) in self._edges)):
                continue
            if not again:
                new.add(record.id)
            if again or room is None or len(new) <= room:
                entries.append(ListEntry(record, edge, again))
                self.named.add(record.id)
                self._edges.add((record.id, edge))
        return entries, len(new)


_LEFT_OUT = "it has turned out to be excluded"


class PageWriter:
    """Reads one open ask's pages into the store, from wherever its lists stand.

    Attributes:
        side: the list whose next page is due; ``None`` once the ask has all of its answer.
        may_rewind: a list whose stored cursor is refused, perhaps as expired, is read from its start.
        admits: whether the scope lets a node's list be read, given a node that names it.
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
        self.store, self.source, self.ask, self.edge_fields, self.admits = (
            store,
            source,
            ask,
            edge_fields,
            admits,
        )
        self.max_neighbors, self.may_rewind = max_neighbors, may_rewind
        self.positions, self.pages = (
            store.positions(ask.node),
            store.pages_of(ask),
        )
        self.fault: Unavailable | None = None
        self._sieves: dict[str, EntryFilter] = {}
        if why := _LEFT_OUT if store.refusal(ask.node) else source.refusal(store.attributes(ask.node)):
            self.fault = Unavailable("private", why)
        self.side = self._next_side()

    @property
    def cursor(self) -> object:
        return self.positions.get(str(self.side), ListPosition()).cursor

    def take(self, reply: Page | Unavailable, others: Sequence[NodeId] = ()) -> None:
        """Commit the reply to the request for ``side``, which also named ``others``."""
        store, node, side = self.store, self.ask.node, str(self.side)
        if self.ask.side is not None:  # Its other list may have moved meanwhile.
            self.positions = store.positions(node)
        position = self.positions.get(side, ListPosition())
        rewinds, self.may_rewind = self.may_rewind and position.cursor is not None, False
        with store.transaction():
            if isinstance(reply, Page):
                self._describe(reply.described)
            if store.refusal(node):
                reply = Unavailable("private", _LEFT_OUT)
            if isinstance(reply, Page) and node in reply.missing:
                self._add_extras(reply, others)
                reply = Unavailable("missing", DELETED)
            if isinstance(reply, Unavailable):
                store.append(
                    Failed(node=node, about=self.ask.n, side=side, status=reply.status, detail=reply.detail)
                )
            if isinstance(reply, Page):
                self._add_page(side, position, reply)
                self._add_extras(reply, others)
            elif rewinds and not reply.passing:
                position.rewind()
            elif reply.status == "failed":
                self.fault, position.status = reply, "failed"
            elif any(each.pages for each in self.positions.values()):
                position.end(f"a later page was refused ({reply.detail})")
            else:
                self.fault = reply
            if not (self.fault and self.fault.status in GONE):
                store.save_position(node, side, position, fetched=isinstance(reply, Page))
                self.positions[side] = position
            self.side = self._next_side()

    def conclude(self) -> Answered:
        """The node's status, and which of its lists are still open."""
        store, ask, source = self.store, self.ask, self.source
        positions = self.positions if ask.side is None else store.positions(ask.node)
        status, detail = node_status(positions, source.lists)
        if self.fault:
            status, detail = self.fault.status, self.fault.detail
        elif status == "failed" or store.status(ask.node) in GONE:  # Its other list met a fault.
            status, detail = str(store.status(ask.node)), store.detail(ask.node)
        elif status != "partial" and not any(
            each.read or each.skipped or each.left_out for each in positions.values()
        ):
            attributes = store.attributes(ask.node)
            short = [source.explain_short(attributes, side, 0) for side in positions]
            cut_otherwise = any(cut not in short for each in positions.values() for cut in each.cuts)
            if not cut_otherwise and (why := source.explain_empty(attributes)):
                status, detail = why.status, why.detail
        open_sides = [
            side for side in source.lists if positions.get(side, ListPosition()).status == "partial"
        ]
        own = positions.get(str(ask.side), ListPosition())
        return Answered(
            node=ask.node,
            about=ask.n,
            side=ask.side,
            status=status,
            detail=detail,
            broken=status == "failed" and self.fault is not None,
            pages=self.pages,
            open=open_sides if status in ("partial", "failed") and ask.side is not None else [],
            total=own.length,
            cut=own.status == "truncated",
        )

    def _next_side(self) -> str | None:
        """A list whose documented length is 0 is ended here, without a request."""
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

    def _add_page(self, side: str, position: ListPosition, page: Page) -> None:
        store, ask = self.store, self.ask
        if side not in self._sieves:
            self._sieves[side] = EntryFilter(store, ask.node, side, self.edge_fields, begun=position.read > 0)
        entries = self._advance(position, page, self._sieves[side])
        attributes = store.attributes(ask.node) if position.ended or position.length is None else {}
        if position.status == "complete":
            position.end(
                shortfall(position.total, position.served, exact=self.source.has_exact_totals)
                or self.source.explain_short(attributes, side, position.read + position.left_out)
            )
        if (
            position.length is None
            and type(length := attributes.get(self.source.length_fields.get(side, ""))) is int
        ):
            position.length = length
        store.add_page(PageReceived(node=ask.node, about=ask.n, side=side, requests=1), entries)
        self.pages += 1
        for record, _, _ in entries:
            if (why := self.source.refusal(record.attributes)) and self._is_waiting(record.id):
                self._close(record.id, "private", why)

    def _advance(self, position: ListPosition, page: Page, sieve: EntryFilter) -> list[ListEntry]:
        most = self.max_neighbors
        entries, fresh = sieve(page.records, None if most is None else most - position.read)
        position.advance(page, fresh, most, sum(entry.again for entry in entries) + sieve.left_out)
        position.left_out += sieve.left_out
        return entries

    def _add_extras(self, page: Page, others: Sequence[NodeId]) -> None:
        """Whole lists and absences of nodes that this ask has named, unless they are being read already."""
        store, ask = self.store, self.ask
        if not (page.lists or page.missing):
            return
        named = set(others).union(*(sieve.named for sieve in self._sieves.values()))
        for owner, side, records in page.lists:
            positions = store.positions(owner) if owner in named and side in self.source.lists else None
            if positions is None or side in positions or store.refusal(owner):
                continue
            if self._is_waiting(owner) and self.admits(owner, ask.node):
                position = positions[side] = ListPosition()
                entries = self._advance(
                    position, Page(records), EntryFilter(store, owner, side, self.edge_fields)
                )
                position.pages = 0
                store.add_page(PageReceived(node=owner, about=ask.n, side=side), entries)
                store.save_position(owner, side, position)
                store.mark(owner, *node_status(positions, self.source.lists))
        for node in page.missing:
            if node in named and not store.positions(node) and self._is_waiting(node):
                self._close(node, "missing", DELETED)

    def _close(self, node: NodeId, status: str, detail: str) -> None:
        """End another node, which then costs no request."""
        self.store.append(Failed(node=node, about=self.ask.n, status=status, detail=detail))
        self.store.mark(node, status, detail)

    def _is_waiting(self, node: NodeId) -> bool:
        """Whether the node is a candidate that no open ask is reading."""
        return self.store.status(node) in ("unprobed", "partial") and not self.store.is_awaited(node)
