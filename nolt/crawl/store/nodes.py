"""The store's nodes, its seeds, the graph that it started from, and the ids that it refuses."""

import hashlib
import json
import secrets
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any
from urllib.parse import urlsplit

from nolt.core.pages import Attributes, NodeId, Record, Unavailable
from nolt.crawl.store.database import Database
from nolt.crawl.store.exclusions import ANY_CASE, is_paper, names_of
from nolt.crawl.store.schema import BEFORE_ANY_EVENT, from_sql, to_json, to_sql

_MOST_VALUES = 500  # in one statement; SQLite may refuse a thousand


class NodeTables(Database):
    """``last`` is the number of the latest event, by which attributes are dated."""

    last = 0
    has_attributes = False

    @property
    def num_nodes(self) -> int:
        return int(self.value("SELECT coalesce(max(n), 0) FROM nodes"))

    def add_nodes(self, records: Sequence[Record], described: int | None = None) -> list[int]:
        """The nodes' rows, which are added if need be. The first attributes listed for a node stay."""
        keys, moment = (
            [to_sql(record.id) for record in records],
            self.last if described is None else described,
        )
        with self.transaction() as sql:
            rows: dict[object, tuple[int, int | None]] = {}
            for start in range(0, len(keys), _MOST_VALUES):
                some = keys[start : start + _MOST_VALUES]
                query = f"SELECT id, n, described FROM nodes WHERE id IN ({','.join('?' * len(some))})"
                rows |= {key: (n, known) for key, n, known in sql.execute(query, some)}
            first, added, updated = self.num_nodes + 1, list[Any](), []
            for key, (_, attributes) in zip(keys, records, strict=True):
                if key not in rows:
                    rows[key] = first + len(added), moment if attributes else None
                    added.append((*rows[key], key, to_json(attributes) if attributes else None))
                elif attributes and rows[key][1] is None:
                    rows[key] = rows[key][0], moment
                    updated.append((*rows[key], to_json(attributes)))
            sql.executemany("INSERT INTO nodes (n, described, id, attributes) VALUES (?, ?, ?, ?)", added)
            sql.executemany("UPDATE nodes SET described = ?2, attributes = ?3 WHERE n = ?1", updated)
        self.has_attributes = self.has_attributes or any(record.attributes for record in records)
        return [rows[key][0] for key in keys]

    def mark(self, node: NodeId, status: str, detail: str = "") -> None:
        self.rows("UPDATE nodes SET status = ?, detail = ? WHERE id = ?", status, detail, to_sql(node))

    def status(self, node: NodeId) -> str | None:
        return self.value("SELECT status FROM nodes WHERE id = ?", to_sql(node))

    def detail(self, node: NodeId) -> str:
        return str(self.value("SELECT detail FROM nodes WHERE id = ?", to_sql(node)))

    def failed_nodes(self) -> list[NodeId]:
        query = "SELECT id FROM nodes WHERE status = 'failed' AND n IN (SELECT node FROM events) ORDER BY n"
        return [from_sql(row[0]) for row in self.rows(query)]

    def first_nodes(self, count: int) -> list[tuple[Any, str, str]]:
        """Their ids, statuses and details."""
        return self.rows("SELECT id, status, detail FROM nodes ORDER BY n LIMIT ?", count)

    def attributes(self, node: NodeId, before: float = float("inf")) -> Attributes:
        """What was known of the node before this event."""
        query = "SELECT attributes FROM nodes WHERE id = ? AND described < ?"
        return dict(json.loads(self.value(query, to_sql(node), before) or "{}"))

    def first_attributes(self) -> list[Attributes]:
        """Those that came with the first answer that had any."""
        first = "SELECT min(described) FROM nodes WHERE described >= 0"
        answer = self.value(f"SELECT min(n) FROM events WHERE kind = 'answered' AND n > ({first})")
        query = "SELECT attributes FROM nodes WHERE described >= 0 AND described < ? LIMIT 200"
        return [] if answer is None else [json.loads(text) for (text,) in self.rows(query, answer)]

    def save_chances(self, chances: Iterable[tuple[Any, float]]) -> None:
        with self.transaction() as sql:
            rows = ((chance, to_sql(node)) for node, chance in chances)
            sql.executemany("UPDATE nodes SET chance = ? WHERE id = ?", rows)

    def save_scope(self, limits: dict[int, str], nodes: Iterable[tuple[Any, int | None, int]]) -> None:
        """Each node's depth, and the bits of the ``limits`` that keep it out."""
        with self.transaction() as sql:
            sql.execute("UPDATE nodes SET depth = NULL, kept_out = NULL WHERE kept_out IS NOT NULL")
            rows = ((depth, broken, to_sql(node)) for node, depth, broken in nodes)
            sql.executemany("UPDATE nodes SET depth = ?, kept_out = ? WHERE id = ?", rows)
            self.put(kept_out_by=list(limits.values()))

    def leave_out(self, names: Iterable[NodeId], reason: str) -> None:
        """Refuse these ids or names from now on. Only salted digests are kept, so the store names nobody."""
        with self.transaction() as sql:
            for name in names:
                self._refused.setdefault(digest := self._digest(name), reason)
                sql.execute("INSERT OR IGNORE INTO left_out VALUES (?, ?, 0)", (digest, reason))

    def refusal(self, name: NodeId) -> str | None:
        """Why the name is refused: ``excluded``, ``forgotten``, or ``spelling`` for another's other name."""
        return self._refused.get(self._digest(name)) if self._refused else None

    def refusal_by_name(self, attributes: Attributes) -> str | None:
        """Likewise for the handle, DOI and other names among a node's attributes."""
        keys = (
            names_of(attributes, self._host) if self._refused and self._source.get("name") != "github" else ()
        )
        for key in keys:
            # The DOI of a removed paper is refused as it is written, and so was a handle in format 3.
            as_written = self.refusal(key)
            if reason := self.refusal(ANY_CASE + key) or (
                as_written if is_paper(key) or as_written == "spelling" else None
            ):
                return reason
        return None

    def is_left_out(self, node: NodeId, attributes: Attributes | None = None) -> bool:
        """Whether the node may not be stored. If so, it is noted as met, so that it can be counted."""
        if self.refusal(node) is None:
            if (reason := self.refusal_by_name(attributes or {})) is None:
                return False
            self.leave_out([node], "excluded" if reason == "spelling" else reason)
            self.remove_later(node)  # It may have been stored while it was known by its id alone.
        self.rows("UPDATE left_out SET met = 1 WHERE digest = ? AND NOT met", self._digest(node))
        return True

    def is_removed(self, name: NodeId) -> bool:
        """Whether a node of this name has been met and left out, as against only refused in advance."""
        query = "SELECT 1 FROM left_out WHERE digest = ? AND (met OR reason = 'spelling')"
        return bool(self._refused and self.rows(query, self._digest(name)))

    def remove_later(self, node: NodeId) -> None:
        """Have the next ``forget`` remove the node, if it is stored. A running trainer cannot lose one."""
        if row := self.value("SELECT n FROM nodes WHERE id = ?", to_sql(node)):
            self.put(to_remove=[*self.get("to_remove", []), row])

    def settle_names(self, names: Iterable[NodeId]) -> None:
        """The ids that these names stand for are refused, so they need no further look-up."""
        with self.transaction() as sql:
            for digest in map(self._digest, names):
                self._refused[digest] = "spelling"
                sql.execute("UPDATE left_out SET reason = 'spelling' WHERE digest = ?", (digest,))

    def named_rows(self) -> Iterator[tuple[int, str]]:
        """Each node's row with each of its names. At GitHub, an id is a handle too."""
        with self.transaction() as sql:
            for row, node, text in sql.execute("SELECT n, id, attributes FROM nodes"):
                login = {"login": node} if self._source.get("name") == "github" else {}
                yield from ((row, key) for key in names_of(json.loads(text or "{}") | login, self._host))

    @cached_property
    def _refused(self) -> dict[bytes, str]:
        return dict(self.rows("SELECT digest, reason FROM left_out"))

    @cached_property
    def _salt(self) -> str:
        self.put(salt=(salt := str(self.get("salt") or secrets.token_hex(16))))
        return salt

    @cached_property
    def _source(self) -> dict[str, Any]:
        return dict(self.get("source", {}))

    @cached_property
    def _host(self) -> str:
        return urlsplit(self._source["base_url"]).netloc if self._source.get("name") == "mastodon" else ""

    def _digest(self, node: NodeId) -> bytes:
        name = str(node).lower() if self._source.get("name") == "github" else node
        return hashlib.sha256(f"{self._salt}{name}".encode(errors="replace")).digest()[:16]

    def adopted(self) -> list[tuple[NodeId, bool]]:
        """The nodes that forgotten ones had named, each with whether it ended without an ask of its own."""
        asked = "SELECT 1 FROM standing WHERE node = nodes.n AND kind = 'asked'"
        ended = f"status NOT IN ('unprobed', 'partial') AND NOT EXISTS ({asked})"
        query = f"SELECT id, {ended} FROM nodes WHERE adopted ORDER BY n"
        return [(from_sql(node), bool(done)) for node, done in self.rows(query)] if self.get("gaps") else []

    def adopted_edges(self) -> list[tuple[NodeId, NodeId]]:
        """Those of the lists that came for free with forgotten nodes' pages."""
        rows = self.rows(
            "SELECT a.id, b.id, "
            "side FROM events JOIN listed ON page = events.n JOIN nodes a ON a.n = events.node "
            "JOIN nodes b ON b.n = listed.node WHERE about IS NULL AND kind = 'page'"
        )
        return [
            (from_sql(b), from_sql(a)) if side == "in" else (from_sql(a), from_sql(b)) for a, b, side in rows
        ]

    def has_seed(self, typed: NodeId) -> bool:
        """Whether it has been added, or may not be."""
        return bool(self.refusal(typed) or self.rows("SELECT 1 FROM seeds WHERE given = ?", to_sql(typed)))

    def add_seed(self, typed: NodeId, found: Record | Unavailable) -> None:
        """Remember what a pasted seed stands for, or why it stands for nothing."""
        with self.transaction() as sql:
            if isinstance(found, Record) and self.is_left_out(*found):
                return self.leave_out([typed], "spelling")
            node = self.add_nodes([found], BEFORE_ANY_EVENT)[0] if isinstance(found, Record) else None
            if isinstance(found, Unavailable) and self.status(typed) is None:
                self.add_nodes([Record(typed, {})])
                self.mark(typed, found.status, found.detail)
            sql.execute("INSERT INTO seeds (given, node) VALUES (?, ?)", (to_sql(typed), node))

    def add_starting_graph(
        self,
        nodes: Sequence[tuple[Record, int | None, int | None]],
        edges: Iterable[tuple[int, int, str | None]],
    ) -> None:
        """Each node has its turn among the queried ones and its label. Edges join positions in ``nodes``."""
        with self.transaction() as sql:
            rows = self.add_nodes([record for record, _, _ in nodes], BEFORE_ANY_EVENT)
            marks = [(row, turn, label) for row, (_, turn, label) in zip(rows, nodes, strict=True)]
            sql.executemany("INSERT INTO given_nodes (node, turn, label) VALUES (?, ?, ?)", marks)
            pairs = ((rows[source], rows[target], edge) for source, target, edge in edges)
            sql.executemany("INSERT INTO given_edges VALUES (?, ?, ?)", pairs)
            queried = "SELECT node FROM given_nodes WHERE turn IS NOT NULL"
            sql.execute(f"UPDATE nodes SET status = 'probed' WHERE n IN ({queried})")

    def starting_nodes(self) -> list[tuple[int, NodeId, int | None, int, Attributes]]:
        """Their rows, ids, turns, labels and attributes."""
        query = "SELECT n, id, turn, coalesce(label, -1), attributes FROM given_nodes JOIN nodes ON n = node"
        return [
            (n, from_sql(node), turn, label, json.loads(text or "{}"))
            for n, node, turn, label, text in self.rows(f"{query} ORDER BY n")
        ]

    def starting_edges(self) -> Iterator[tuple[int, int]]:
        """Pairs of rows."""
        with self.transaction() as sql:
            yield from sql.execute("SELECT source, target FROM given_edges")
