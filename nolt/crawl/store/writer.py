"""A store that is open for writing: the log of events, and the tables that follow from it."""

import json
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

from nolt.core.errors import NoltError
from nolt.core.pages import Attributes, NodeId
from nolt.crawl.events import (
    Answered,
    Asked,
    Event,
    Failed,
    Judged,
    ListEntry,
    PageReceived,
    Retracted,
    Stopped,
)
from nolt.crawl.store.database import Database, check_whole
from nolt.crawl.store.list_position import ListPosition
from nolt.crawl.store.nodes import NodeTables
from nolt.crawl.store.schema import from_sql, insert_event, to_sql
from nolt.sources.identity import network_of

AnEvent = TypeVar("AnEvent", bound=Event)

_OPEN = (
    "kind = 'asked' AND NOT EXISTS "
    "(SELECT 1 FROM events a WHERE a.about = standing.n AND a.kind = 'answered' AND a.n <= ?)"
)
_NOW = 1 << 62
#: The source of a review that has had none so far, which any other may follow.
NO_SOURCE = {"name": "records"}


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


class Store(NodeTables):
    """A store that is open for writing. ``source`` is the identity of the network that it may hold.

    Attributes:
        steps: the number of asks that were answered.
        nodes_asked: the number of nodes that the budget has paid for.
    """

    def __init__(self, path: str | Path | None, source: dict[str, Any], directed: bool) -> None:
        super().__init__(path, write=True)
        try:
            self._claim(source, directed)
            self.recount()
        except BaseException:
            self.close()
            raise

    @classmethod
    def copy_of(cls, path: str | Path) -> "Store":
        """A copy in memory, which may be changed. A crawl may be writing to the file meanwhile."""
        with closing(Database(path, write=False)) as original:
            check_whole(original)
            copy = cls(None, {}, True)
            original.copy_to(copy)
        copy.recount()
        return copy

    @classmethod
    def existing(cls, path: str | Path) -> "Store":
        """The store at ``path``, whatever its source."""
        with closing(Database(path, write=False)) as original:
            source, directed = original.get("source", {}), original.get("directed", True)
        return cls(path, source, directed)

    def recount(self) -> None:
        """Read the counters from the file, as after a transaction that was rolled back."""
        self.last = self.value("SELECT coalesce(max(n), 0) FROM events")
        self.steps, self.nodes_asked = self.steps_after(0), self.count_asked()
        self.has_attributes = bool(self.rows("SELECT 1 FROM nodes WHERE attributes IS NOT NULL LIMIT 1"))

    def _claim(self, source: dict[str, Any], directed: bool) -> None:
        """Refuse a store of another source, unless it holds no answer, in which case it starts afresh."""
        before = source if self.get("source") == NO_SOURCE else self.get("source", source)
        ours, theirs = network_of(before), network_of(source)
        changed = [key for key in ours | theirs if ours.get(key) != theirs.get(key)]
        if changed and not self.has_no_answers():
            raise NoltError(
                f"{self.path} holds a crawl of another source: its {changed[0]} is "
                f"{before.get(changed[0])!r}, not {source.get(changed[0])!r}. "
                "Use the same settings to resume it, or choose another store."
            )
        with self.transaction() as sql:
            if changed or self.get("start_over"):  # Nothing was ever fetched, so nothing is lost.
                for table in ("snapshot", "lists", "events", "seeds", "nodes"):
                    sql.execute(f"DELETE FROM {table}")
                paid = "('requests', 'not_before', 'credential')"
                query = f"DELETE FROM meta WHERE key NOT IN ('salt', 'id') AND (? OR key NOT IN {paid})"
                sql.execute(query, (bool(changed),))
            self.put(source=source, directed=directed, id=self.get("id") or secrets.token_hex(8))

    def append(self, event: AnEvent) -> AnEvent:
        """Log the event with a number and a time, and update its node's status."""
        with self.transaction() as sql:
            node, time = event.node, now()
            row = None if node is None else self.value("SELECT n FROM nodes WHERE id = ?", to_sql(node))
            first_ask = isinstance(event, Asked) and not self.was_asked(node)
            n = insert_event(sql, event, row, time)
            if isinstance(event, Asked) and (event.side is None or self.status(node) != "failed"):
                self.mark(node, "partial")  # unless the failure of its other list stands
            elif isinstance(event, Answered):
                self.mark(node, event.status, event.detail)
            elif isinstance(event, Retracted):
                self.drop_snapshot()  # The learner has been taught something that no longer holds.
                if self.status(node) == "partial" and not (self.was_asked(node) or self.positions(node)):
                    self.mark(node, "unprobed")
                self.nodes_asked = self.count_asked()
        self.last, self.nodes_asked = n, self.nodes_asked + first_ask
        self.steps += isinstance(event, Answered)
        return replace(event, n=n, time=time)

    def add_page(self, page: PageReceived, entries: Sequence[ListEntry]) -> None:
        with self.transaction() as sql:
            n, nodes = self.append(page).n, self.add_nodes([entry.record for entry in entries])
            rows = [(n, i + 1, nodes[i], entry.edge, entry.again) for i, entry in enumerate(entries)]
            sql.executemany("INSERT INTO listed VALUES (?, ?, ?, ?, ?)", rows)

    def log_stop(self, reason: str) -> None:
        """Log why a run ended, unless it did nothing and ended as the last one did."""
        last = next(self.events("standing.n = ?", self.last), None)
        if not (isinstance(last, Stopped) and last.reason == reason):
            self.append(Stopped(reason=reason))

    def keep_edge_fields(self, names: Sequence[str]) -> None:
        """Add to the attributes that belong to edges. One that has belonged to them always will."""
        self.put(edge_fields=list(dict.fromkeys([*self.get("edge_fields", ()), *names])))

    def caused_by(self, ask: int | None) -> list[Event]:
        """The events that are about this ask."""
        return list(self.events("about = ?", ask))

    def pages_of(self, ask: Asked) -> int:
        """The number of pages that were fetched for this ask."""
        return sum(event.requests for event in self.caused_by(ask.n) if isinstance(event, PageReceived))

    def retract_unread_asks(self) -> None:
        """Make candidates again of the open asks that have brought nothing."""
        for ask in self.open_asks():
            if all(isinstance(event, Failed) and event.node == ask.node for event in self.caused_by(ask.n)):
                self.append(Retracted(node=ask.node, about=ask.n))

    def open_asks(self, at: int = _NOW) -> list[Asked]:
        """The asks that awaited their answer after this event, oldest first."""
        return list(self.events(f"standing.n <= ? AND {_OPEN}", at, at))

    def is_awaited(self, node: NodeId) -> bool:
        return any(self.events(f"id = ? AND {_OPEN}", to_sql(node), _NOW))

    def was_asked(self, node: NodeId) -> bool:
        query = "SELECT 1 FROM nodes JOIN standing ON node = nodes.n WHERE id = ? AND kind = 'asked' LIMIT 1"
        return bool(self.rows(query, to_sql(node)))

    def asks_and_answers(self, after: int) -> Iterator[Asked | Answered]:
        return self.events("standing.n > ? AND kind IN ('asked', 'answered')", after)

    def answers(self, until: int = _NOW) -> Iterator[Answered]:
        return self.events("standing.n <= ? AND kind = 'answered'", until)

    def answers_and_verdicts(self, after: int, until: int = _NOW) -> Iterator[Answered | Judged]:
        return self.events(
            "standing.n > ? AND standing.n <= ? AND kind IN ('answered', 'judged')", after, until
        )

    def steps_after(self, event: int) -> int:
        return int(self.value("SELECT count(*) FROM events WHERE n > ? AND kind = 'answered'", event))

    def entries(self, page: PageReceived, before: int) -> list[tuple[NodeId, str | None]]:
        """A page's neighbours, with their attributes as JSON if known before that event (0 means now)."""
        rows = self.rows(
            "SELECT id, CASE WHEN described < ? THEN attributes END FROM listed JOIN nodes ON n = node "
            "WHERE page = ? AND NOT again ORDER BY position",
            *(before or _NOW, page.n),
        )
        return [(from_sql(node), attributes) for node, attributes in rows]

    def entries_of(self, node: NodeId, side: str) -> set[tuple[NodeId, str | None]]:
        """Each neighbour that the pages of this list have named so far, with each of its edges."""
        query = (
            "SELECT named.id, edge FROM nodes JOIN events ON events.node = nodes.n "
            "JOIN listed ON page = events.n JOIN nodes named ON named.n = listed.node "
            "WHERE nodes.id = ? AND kind = 'page' AND side = ?"
        )
        return {(from_sql(named), edge) for named, edge in self.rows(query, to_sql(node), side)}

    def positions(self, node: NodeId) -> dict[str, ListPosition]:
        """Where each of the node's lists stands, for those that were begun."""
        query = (
            "SELECT side, lists.status, read, length, paging FROM lists JOIN nodes ON n = node WHERE id = ?"
        )
        return {
            side: ListPosition(*row, **json.loads(paging))
            for side, *row, paging in self.rows(query, to_sql(node))
        }

    def all_positions(self, where: str = "1") -> list[tuple[NodeId, str, ListPosition]]:
        """The owner, side and position of each list that meets a condition."""
        query = "SELECT id, side, lists.status, read, length, paging FROM lists JOIN nodes ON n = node"
        return [
            (from_sql(node), side, ListPosition(*row, **json.loads(paging)))
            for node, side, *row, paging in self.rows(f"{query} WHERE {where} ORDER BY n")
        ]

    def complete_lists(self, side: str) -> list[tuple[NodeId, int, Attributes]]:
        """Each owner, how many entries it was served, and its attributes."""
        query = (
            "SELECT id, max(read, coalesce(json_extract(paging, '$.served'), 0)), attributes FROM lists "
            "JOIN nodes ON n = node WHERE side = ? AND lists.status = 'complete' AND attributes IS NOT NULL"
        )
        return [(from_sql(node), served, json.loads(text)) for node, served, text in self.rows(query, side)]

    def save_position(self, node: NodeId, side: str, position: ListPosition, fetched: bool = False) -> None:
        """Store where a list stands. Its date changes only if a page was ``fetched``."""
        length = position.length and min(position.length, 2**63 - 1)
        row, columns = (position.status, position.read, length), ("status", "read", "length")
        paging = {key: value for key, value in vars(position).items() if value and key not in columns}
        self.rows(
            "INSERT INTO lists SELECT n, ?1, ?2, ?3, ?4, ?5, ?6 FROM nodes WHERE id = ?7 "
            "ON CONFLICT (node, side) DO UPDATE SET status = ?2, read = ?3, length = ?4, paging = ?5, "
            "fetched = CASE WHEN ?8 THEN ?6 ELSE fetched END",
            *(side, *row, json.dumps(paging | {"cursor": position.cursor}), now(), to_sql(node), fetched),
        )

    def snapshot(self) -> list[bytes]:
        return [data for (data,) in self.rows("SELECT data FROM snapshot ORDER BY part")]

    def save_snapshot(self, parts: Iterable[bytes], checkpoint: dict[str, Any]) -> None:
        with self.transaction() as sql:
            sql.execute("DELETE FROM snapshot")
            sql.executemany("INSERT INTO snapshot VALUES (?, ?)", enumerate(parts))
            self.put(checkpoint=checkpoint)

    def drop_snapshot(self) -> None:
        self.save_snapshot((), {})
