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
        length: its whole length, if the service has stated it.
        cursor: what the source needs for the next page; ``None`` for the first.
        recent: checksums of its last few cursors.
        stale: pages in a row that named nobody new.
        cuts: why it ended early.
        skipped: malformed records.
        left_out: entries that name excluded or forgotten nodes.
        served, total: the entries in its replies, repeats included, and the largest total that they stated.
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

    def advance(self, page: Page, new: int, cap: int | None, others: int = 0) -> None:
        """Move past a page, and end the list if it is whole, has reached the cap, or goes round in circles.

        Args:
            new: the neighbours on the page that the list had not named before.
            cap: the most neighbours that are kept of the whole list.
            others: entries that show progress but add no neighbour, such as excluded nodes.
        """
        # Some services end a list with the cursor 0.
        following = None if self.cursor == "0" and not new else page.next
        # Earlier formats kept only ``read``.
        served_before = 0 if self.cursor is None else self.served or self.read
        self.served = served_before + (len(page.records) + page.skipped if page.size is None else page.size)
        self.pages, self.skipped = self.pages + 1, self.skipped + page.skipped
        self.stale = 0 if new or others else self.stale + 1
        self.reopened = False
        if page.total is not None:
            self.length = self.total = max(self.total, page.total)
        if page.gap and page.gap not in self.cuts:
            self.cuts.append(page.gap)

        named = self.read + new
        self.read = named if cap is None else max(min(named, cap), self.read)
        checksum = zlib.crc32(json.dumps(page.next).encode())
        if named > self.read:  # A higher cap must read this page again, since it was not kept whole.
            self.served = served_before
            self.end(TOO_LONG, self.cursor)
        elif following is None:
            self.end(page.cut)
        elif cap is not None and named >= cap:
            self.end(TOO_LONG, following)
        elif checksum in self.recent:
            self.end(REPEATED)
        elif self.stale >= MAX_STALE_PAGES:
            self.end(f"{MAX_STALE_PAGES} pages in a row named nobody new")
        elif page.cut:
            self.end(page.cut)
        else:
            self.status, self.cursor, self.recent = "partial", following, [*self.recent[-7:], checksum]

    def end(self, cut: str = "", cursor: object = None) -> None:
        """End the list, with the reason if it is ``cut`` short, and a ``cursor`` if it could be read on."""
        if cut:
            self.cuts.append(cut)
        self.status = "truncated" if self.cuts else "complete"
        self.cursor, self.recent, self.stale = cursor, [], 0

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
