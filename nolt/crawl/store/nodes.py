"""The store's nodes, its seeds, and the graph that it started from."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from nolt.core.pages import Attributes, NodeId, Record, Unavailable
from nolt.crawl.store.database import Database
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

    def has_seed(self, typed: NodeId) -> bool:
        return bool(self.rows("SELECT 1 FROM seeds WHERE given = ?", to_sql(typed)))

    def add_seed(self, typed: NodeId, found: Record | Unavailable) -> None:
        """Remember what a pasted seed stands for, or why it stands for nothing."""
        with self.transaction() as sql:
            node = self.add_nodes([found], BEFORE_ANY_EVENT)[0] if isinstance(found, Record) else None
            if isinstance(found, Unavailable) and self.status(typed) is None:
                self.add_nodes([Record(typed, {})])
                self.mark(typed, found.status, found.detail)
            sql.execute("INSERT INTO seeds (given, node) VALUES (?, ?)", (to_sql(typed), node))

    def add_starting_graph(
        self, nodes: Sequence[tuple[Record, int | None, int | None]], edges: Iterable[Sequence[int]]
    ) -> None:
        """Each node has its turn among the queried ones and its label. Edges join positions in ``nodes``."""
        with self.transaction() as sql:
            rows = self.add_nodes([record for record, _, _ in nodes], BEFORE_ANY_EVENT)
            marks = [(row, turn, label) for row, (_, turn, label) in zip(rows, nodes, strict=True)]
            sql.executemany("INSERT INTO given_nodes VALUES (?, ?, ?)", marks)
            pairs = ((rows[source], rows[target]) for source, target in edges)
            sql.executemany("INSERT INTO given_edges VALUES (?, ?, NULL)", pairs)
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
