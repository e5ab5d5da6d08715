"""Write a store's nodes, its seeds, and the graph that it started from."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from nolt.core.pages import Attributes, NodeId, Record, Unavailable
from nolt.crawl.store.exclusions import Exclusions
from nolt.crawl.store.schema import BEFORE_ANY_EVENT, from_sql, to_json, to_sql

_MOST_VALUES = 500  # in one statement; SQLite may refuse a thousand


class NodeTables(Exclusions):
    """The tables ``nodes``, ``seeds``, ``given_nodes`` and ``given_edges``.

    Attributes:
        last: the number of the latest event. Attributes are dated by it, so that a replay shows the learner
            only what was known at the time.
        has_attributes: whether any node has some.
    """

    last = 0
    has_attributes = False

    @property
    def num_nodes(self) -> int:
        return int(self.value("SELECT coalesce(max(n), 0) FROM nodes"))

    def add_nodes(self, records: Sequence[Record], described: int | None = None) -> list[int]:
        """Add the nodes that are new, and return the row of each. A node keeps its first attributes."""
        keys = [to_sql(record.id) for record in records]
        moment = self.last if described is None else described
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

    def first_nodes(self, count: int) -> list[tuple[NodeId, str, str]]:
        """The id, status and detail of the first nodes."""
        return self.rows("SELECT id, status, detail FROM nodes ORDER BY n LIMIT ?", count)

    def attributes(self, node: NodeId, before: float = float("inf")) -> Attributes:
        """What was known of the node before this event."""
        query = "SELECT attributes FROM nodes WHERE id = ? AND described < ?"
        return dict(json.loads(self.value(query, to_sql(node), before) or "{}"))

    def first_attributes(self) -> list[Attributes]:
        """The attributes of the nodes in the first answer that had any."""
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

    def adopted(self) -> list[tuple[NodeId, bool]]:
        """The nodes that forgotten ones had listed, and whether each was finished without being asked for."""
        asked = "SELECT 1 FROM standing WHERE node = nodes.n AND kind = 'asked'"
        ended = f"status NOT IN ('unprobed', 'partial') AND NOT EXISTS ({asked})"
        query = f"SELECT id, {ended} FROM nodes WHERE adopted ORDER BY n"
        return [(from_sql(node), bool(done)) for node, done in self.rows(query)] if self.get("gaps") else []

    def adopted_edges(self) -> list[tuple[NodeId, NodeId]]:
        """The edges in other nodes' lists that came along with forgotten nodes' pages."""
        rows = self.rows(
            "SELECT a.id, b.id, "
            "side FROM events JOIN listed ON page = events.n JOIN nodes a ON a.n = events.node "
            "JOIN nodes b ON b.n = listed.node WHERE about IS NULL AND kind = 'page'"
        )
        return [
            (from_sql(b), from_sql(a)) if side == "in" else (from_sql(a), from_sql(b)) for a, b, side in rows
        ]

    def has_seed(self, typed: NodeId) -> bool:
        """Whether this seed needs no look-up, because it has been added or is refused."""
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
        """The row, id, turn, label and attributes of each node of the starting graph."""
        query = "SELECT n, id, turn, coalesce(label, -1), attributes FROM given_nodes JOIN nodes ON n = node"
        return [
            (n, from_sql(node), turn, label, json.loads(text or "{}"))
            for n, node, turn, label, text in self.rows(f"{query} ORDER BY n")
        ]

    def starting_edges(self) -> Iterator[tuple[int, int]]:
        """The edges of the starting graph, as pairs of rows in ``nodes``."""
        with self.transaction() as sql:
            yield from sql.execute("SELECT source, target FROM given_edges")
