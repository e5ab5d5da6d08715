"""Walk through a node's lists, page by page, from wherever the store says they stand."""

import json
import zlib
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from nolt.core.pages import REPEATED, TOO_LONG, NodeId, Page, Record, Unavailable
from nolt.crawl.store import Probe, Store
from nolt.oracles.paged import Source

MAX_STALE_PAGES = 25


@dataclass
class Position:
    """``Probe.progress`` of a probe that is paged.

    Attributes:
        side: the index of the list in hand, among the source's.
        recent: checksums of that list's last few cursors.
        stale: pages in a row that named nobody new.
        cuts: why lists ended early.
        skipped: malformed records.
    """

    side: int = 0
    cursor: Any = None
    recent: list[int] = field(default_factory=list)
    stale: int = 0
    cuts: list[str] = field(default_factory=list)
    skipped: int = 0

    def advance(self, page: Page, fresh: int, room: int | None) -> None:
        """Step past a page that named ``fresh`` new neighbours when there was ``room`` for so many."""
        mark = zlib.crc32(json.dumps(page.next).encode())
        self.skipped += page.skipped
        self.stale = 0 if fresh else self.stale + 1
        cut = page.cut
        if self.cursor == "0" and not fresh:  # Some services end a list with the cursor 0.
            page = replace(page, next=None)
        if room is not None and (fresh > room or (fresh == room and page.next is not None)):
            cut = TOO_LONG
        elif page.next is not None and mark in self.recent:
            cut = REPEATED
        elif page.next is not None and self.stale >= MAX_STALE_PAGES:
            cut = f"{MAX_STALE_PAGES} pages in a row named nobody new"
        if cut and cut not in self.cuts:
            self.cuts.append(cut)
        if cut or page.next is None:
            self.side, self.cursor, self.recent, self.stale = self.side + 1, None, [], 0
        else:
            self.cursor, self.recent = page.next, [*self.recent[-7:], mark]


def unseen(records: list[Record], seen: set[NodeId], node: NodeId) -> list[Record]:
    """The records that name neither ``node`` nor anyone in ``seen``, each once."""
    fresh: dict[NodeId, Record] = {}
    for record in records:
        if record.id not in seen and record.id != node:
            fresh.setdefault(record.id, record)
    return list(fresh.values())


def fetch_lists(
    store: Store, source: Source, probe: Probe, max_neighbors: int | None, may_rewind: bool = False
) -> tuple[str, str]:
    """Fetch and commit what remains of an open probe. Returns the node's status and the reason for it.

    With ``may_rewind``, a list whose stored cursor is refused, perhaps as expired, is read from its start.
    """
    at = Position(**probe.progress)
    seen: dict[bool, set[NodeId]] = {False: set(), True: set()}
    for node, incoming, _ in store.listed(probe) if probe.pages else ():
        seen[incoming].add(node)
    while at.side < len(source.lists):
        side = source.lists[at.side]
        known = seen[side == "in"]
        rewinds, may_rewind = may_rewind and at.cursor is not None, False
        try:
            page = source.page(probe.node, side, at.cursor)
        except Unavailable as fault:
            if rewinds and not fault.passing:
                at.cursor, at.recent, at.stale = None, [], -probe.pages  # Those pages will name nobody new.
                continue
            if fault.status == "failed" or not probe.pages:
                return fault.status, fault.detail
            page = Page(cut=f"a later page was refused ({fault.detail})")
        fresh = unseen(page.records, known, probe.node)
        room = None if max_neighbors is None else max(max_neighbors - len(known), 0)
        if page.next is None and not page.cut:
            page.cut = source.explain_short(store.attributes(probe.node), side, len(known) + len(fresh))
        at.advance(page, len(fresh), room)
        probe.progress = asdict(at)
        store.add_page(probe, fresh[:room], side == "in")
        known.update(record.id for record in fresh[:room])
    notes = at.cuts + ([f"malformed records skipped: {at.skipped}"] if at.skipped else [])
    if not (notes or seen[False] or seen[True]) and (
        why := source.explain_empty(store.attributes(probe.node))
    ):
        return why.status, why.detail
    return "truncated" if at.cuts else "probed", "; ".join(notes)
