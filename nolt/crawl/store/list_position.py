"""Where the reading of one list stands, and when it ends."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from nolt.core.pages import REPEATED, TOO_LONG, Page

MAX_STALE_PAGES = 25


@dataclass
class ListPosition:
    """A row of the store's ``lists``.

    Attributes:
        status: ``partial``, ``complete``, ``truncated``, or ``failed`` for one that a fault broke off.
        read: its distinct entries so far.
        length: its whole length, if the service has told it.
        cursor: what the source needs for the next page; ``None`` for the first.
        recent: checksums of its last few cursors.
        stale: pages in a row that named nobody new.
        cuts: why it ended early.
        skipped: malformed records.
        left_out: entries that name excluded or forgotten nodes.
        served, total: the entries in its replies, repeats included, and the largest total that they told.
        reopened: it had ended, and is due to be read on under new settings.
    """

    status: str = "partial"
    read: int = 0
    length: int | None = None
    pages: int = 0
    cursor: Any = None
    recent: list[int] = field(default_factory=list)
    stale: int = 0
    cuts: list[str] = field(default_factory=list)
    skipped: int = 0
    left_out: int = 0
    served: int = 0
    total: int = 0
    reopened: bool = False

    @property
    def ended(self) -> bool:
        return self.status in ("complete", "truncated")

    def advance(self, page: Page, fresh: int, most: int | None, others: int = 0) -> None:
        """Step past a page with ``fresh`` new neighbours, and ``others`` that are new but no neighbours.

        No more than ``most`` neighbours are kept in all.
        """
        mark, read = zlib.crc32(json.dumps(page.next).encode()), self.read + fresh
        following = (
            None if self.cursor == "0" and not fresh else page.next
        )  # Some lists end with the cursor 0.
        before = 0 if self.cursor is None else self.served or self.read  # Earlier formats kept only ``read``.
        self.served = before + (len(page.records) + page.skipped if page.size is None else page.size)
        self.pages, self.skipped = self.pages + 1, self.skipped + page.skipped
        self.stale = 0 if fresh or others else self.stale + 1
        self.read = read if most is None else max(min(read, most), self.read)
        self.total = max(self.total, page.total or 0)
        self.length = self.length if page.total is None else self.total
        self.cuts += [page.gap] if page.gap and page.gap not in self.cuts else []
        cut, self.reopened = page.cut, False
        if most is not None and (read > self.read or (read >= most and following is not None)):
            # The cursor stays at the first page that was not kept whole, so that a higher cap can read on.
            onward, self.served = (self.cursor, before) if read > self.read else (following, self.served)
            self.end(TOO_LONG)
            self.cursor = onward
            return
        if following is not None and mark in self.recent:
            cut = REPEATED
        elif following is not None and self.stale >= MAX_STALE_PAGES:
            cut = f"{MAX_STALE_PAGES} pages in a row named nobody new"
        if cut or following is None:
            self.end(cut)
        else:
            self.status, self.cursor, self.recent = "partial", following, [*self.recent[-7:], mark]

    def end(self, cut: str = "") -> None:
        self.cuts += [cut] if cut else []
        self.status, self.cursor, self.recent, self.stale = (
            "truncated" if self.cuts else "complete",
            None,
            [],
            0,
        )

    def reopen(self) -> None:
        """Read on from the cursor or, without one, from the start."""
        self.status, self.cuts, self.reopened = "partial", [], True
        if self.cursor is None:
            self.rewind()

    def rewind(self) -> None:
        """Read the list again from its start. The pages that were read before will name nobody new."""
        self.cursor, self.recent, self.stale, self.left_out = None, [], -self.pages, 0


def node_status(positions: dict[str, ListPosition], sides: Sequence[str]) -> tuple[str, str]:
    """A node's status and the reason for it, by where its lists stand."""
    statuses = {positions.get(side, ListPosition()).status for side in sides}
    notes = list(dict.fromkeys(cut for position in positions.values() for cut in position.cuts))
    if skipped := sum(position.skipped for position in positions.values()):
        notes.append(f"malformed records skipped: {skipped}")
    worst = next((status for status in ("failed", "partial", "truncated") if status in statuses), "probed")
    return worst, "; ".join(notes)
