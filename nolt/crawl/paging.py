"""What each page does to the store: its entries, its list's position, and its node's status."""

from collections.abc import Sequence

from nolt.core.pages import NodeId, Page, Record, Unavailable
from nolt.crawl.database import to_sql
from nolt.crawl.position import Position
from nolt.crawl.store import Probe, Store
from nolt.oracles.paged import Source

GONE = ("missing", "private")


def unseen(records: list[Record], seen: set[NodeId], node: NodeId) -> list[Record]:
    """The records that name neither ``node`` nor anyone in ``seen``, each once."""
    fresh: dict[NodeId, Record] = {}
    for record in records:
        if record.id not in seen and record.id != node:
            fresh.setdefault(record.id, record)
    return list(fresh.values())


class Paging:
    """Reads one open probe's pages into the store, from wherever its lists stand.

    Attributes:
        side: the list whose next page is due; ``None`` once the probe has all of its answer.
        may_rewind: a list whose stored cursor is refused, perhaps as expired, is read from its start.
    """

    def __init__(
        self, store: Store, source: Source, probe: Probe, max_neighbors: int | None, may_rewind: bool = False
    ) -> None:
        self.store, self.source, self.probe = store, source, probe
        self.max_neighbors, self.may_rewind = max_neighbors, may_rewind
        self.positions = store.positions(probe.node)
        self.fault: Unavailable | None = None
        self._seen: dict[str, set[NodeId]] = {}
        self.side = self._next_side()

    @property
    def cursor(self) -> object:
        return self.positions.get(str(self.side), Position()).cursor

    def take(self, reply: Page | Unavailable, others: Sequence[NodeId] = ()) -> None:
        """Commit the reply to the request for ``side``, which also named ``others``."""
        store, node, side = self.store, self.probe.node, str(self.side)
        if self.probe.side is not None:  # Its other list may have moved meanwhile.
            self.positions = store.positions(node)
        position = self.positions.get(side, Position())
        rewinds, self.may_rewind = self.may_rewind and position.cursor is not None, False
        with store.transaction():
            if isinstance(reply, Page):
                self._describe(reply.described)
            if isinstance(reply, Page) and node in reply.missing:
                self._add_extras(reply, others)
                reply = Unavailable("missing", "the service does not know this id")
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
                store.save_position(node, side, position)
                self.positions[side] = position
            store.save_probe(self.probe)
            self.side = self._next_side()

    def conclude(self) -> None:
        """Give the probe and its node their status, and note for the learner which lists are still open."""
        store, probe, source = self.store, self.probe, self.source
        positions = self.positions if probe.side is None else store.positions(probe.node)
        status, detail = node_status(positions, source.lists)
        if self.fault:
            status, detail = self.fault.status, self.fault.detail
        elif status == "failed" or store.status(probe.node) in GONE:  # Its other list met a fault.
            status, detail = str(store.status(probe.node)), store.detail(probe.node)
        elif status != "partial" and not any(each.read or each.skipped for each in positions.values()):
            told = store.attributes(probe.node)
            short = [source.explain_short(told, side, 0) for side in positions]
            cut_otherwise = any(cut not in short for each in positions.values() for cut in each.cuts)
            if not cut_otherwise and (why := source.explain_empty(told)):
                status, detail = why.status, why.detail
        probe.status = "partial" if status == "failed" and not self.fault else status
        if status in ("partial", "failed") and probe.side is not None:
            open_sides = [
                side for side in source.lists if positions.get(side, Position()).status == "partial"
            ]
            probe.progress["open"] = open_sides
        if (own := positions.get(str(probe.side))) is not None:
            probe.progress |= {"total": own.length, "cut": own.status == "truncated"}
        probe.outcome = status, detail

    def _next_side(self) -> str | None:
        """A list whose documented length is 0 is ended here, without a request."""
        if self.fault or (self.probe.side is not None and self.probe.pages):
            return None
        for side in self.source.lists if self.probe.side is None else [self.probe.side]:
            field, begun = self.source.length_fields.get(side), self.positions.get(side)
            if begun is None and field and self.store.attributes(self.probe.node).get(field) == 0:
                self.positions[side] = Position("complete", length=0)
                self.store.save_position(self.probe.node, side, self.positions[side])
            elif begun is None or not begun.ended:
                return side
        return None

    def _describe(self, records: list[Record]) -> None:
        """Keep the attributes of nodes that were known by id only.

        Other nodes keep their first attributes. What is new about them goes to the learner alone, through
        the probe, so that a replay tells it at the same step.
        """
        for node, told in records:
            if not told or not self.store.status(node):
                continue
            if not (known := self.store.attributes(node)):
                self.store.add_node(Record(node, told))
                self.probe.progress.setdefault("described", []).append(node)
            elif news := {name: value for name, value in told.items() if name not in known}:
                self.probe.progress.setdefault("told_later", []).append([node, news])

    def _add_page(self, side: str, position: Position, page: Page) -> None:
        store, probe = self.store, self.probe
        if side not in self._seen:
            self._seen[side] = store.entries_of(probe.node, side) if position.read else set()
        fresh, before = unseen(page.records, self._seen[side], probe.node), position.read
        position.advance(page, len(fresh), self.max_neighbors)
        told = store.attributes(probe.node) if position.ended or position.length is None else {}
        if position.status == "complete" and (short := self.source.explain_short(told, side, position.read)):
            position.end(short)
        if (
            position.length is None
            and type(length := told.get(self.source.length_fields.get(side, ""))) is int
        ):
            position.length = length
        kept = fresh[: position.read - before]
        store.add_entries(probe, kept, side)
        self._seen[side].update(record.id for record in kept)
        probe.pages += 1

    def _add_extras(self, page: Page, others: Sequence[NodeId]) -> None:
        """Whole lists and absences of nodes that this probe has named, unless they are being read already."""
        store, probe = self.store, self.probe
        if not (page.lists or page.missing):
            return
        named = set(others).union(*self._seen.values())
        for owner, side, records in page.lists:
            positions = store.positions(owner) if owner in named and side in self.source.lists else None
            if positions is not None and side not in positions and self._is_waiting(owner):
                fresh, position = unseen(records, set(), owner), Position()
                position.advance(Page(), len(fresh), self.max_neighbors)
                position.pages, positions[side] = 0, position
                store.add_entries(probe, fresh[: position.read], side, owner)
                store.save_position(owner, side, position)
                store.mark(owner, *node_status(positions, self.source.lists))
                probe.progress.setdefault("carried", []).append([owner, side])
        for node in page.missing:
            if node in named and not store.positions(node) and self._is_waiting(node):
                store.mark(node, "missing", "the service does not know this id")
                probe.progress.setdefault("missing", []).append(node)

    def _is_waiting(self, node: NodeId) -> bool:
        """Whether the node is a candidate that no open probe is reading."""
        open_probes = self.store.probes("step IS NULL AND id = ?", to_sql(node))
        return self.store.status(node) in ("unprobed", "partial") and not any(open_probes)


def node_status(positions: dict[str, Position], sides: Sequence[str]) -> tuple[str, str]:
    """A node's status and the reason for it, by where its lists stand."""
    statuses = {positions.get(side, Position()).status for side in sides}
    notes = list(dict.fromkeys(cut for position in positions.values() for cut in position.cuts))
    if skipped := sum(position.skipped for position in positions.values()):
        notes.append(f"malformed records skipped: {skipped}")
    worst = next((status for status in ("failed", "partial", "truncated") if status in statuses), "probed")
    return worst, "; ".join(notes)
