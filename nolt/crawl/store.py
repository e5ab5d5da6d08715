"""The log of a crawl: every probe, and every page of it, committed as it arrives."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nolt.core.errors import NoltError
from nolt.core.pages import Attributes, NodeId, Record, Unavailable
from nolt.crawl.database import Database, from_sql, to_sql


@dataclass(slots=True)
class Probe:
    """A row of ``probes``. It is open until it has a ``step``.

    Attributes:
        n: its place in the order of asking; ``step`` is its place in the order of answering.
        asked_after: how many probes had been answered when it was asked.
        chosen: whether the learner picked the node, which it does not for seeds and retries.
        progress: where paging stands, as JSON data.
    """

    n: int
    node: NodeId
    asked_after: int
    chosen: bool
    prediction: float | None
    explored: bool
    progress: dict[str, Any] = field(default_factory=dict)
    pages: int = 0
    step: int | None = None
    status: str | None = None
    reward: float | None = None


class Store(Database):
    """A store that is open for writing. ``source`` says which graph it holds."""

    def __init__(self, path: str | Path | None, source: dict[str, Any], directed: bool) -> None:
        super().__init__(path, write=True)
        try:
            self._claim(source, directed)
            self.recount()
        except BaseException:
            self.close()
            raise

    def recount(self) -> None:
        query = "SELECT count(step), count(*), count(DISTINCT node) FROM probes"
        self.steps, self.asks, self.nodes_asked = self.rows(query)[0]

    def _claim(self, source: dict[str, Any], directed: bool) -> None:
        before = self.get("source", source)
        changed = [key for key in before | source if before.get(key) != source.get(key)]
        if changed and not self.is_barren():
            raise NoltError(
                f"{self.path} holds a crawl of another source: its {changed[0]} is "
                f"{before.get(changed[0])!r}, not {source.get(changed[0])!r}. "
                "Use the same settings to resume it, or choose another store."
            )
        with self.transaction() as sql:
            if changed or self.get("start_over"):  # Nothing was ever fetched, so nothing is lost.
                for table in ("snapshot", "probes", "seeds", "nodes"):
                    sql.execute(f"DELETE FROM {table}")
                sql.execute(
                    "DELETE FROM meta WHERE ? OR key NOT IN ('requests', 'not_before')", (bool(changed),)
                )
            self.put(source=source, directed=directed)

    def is_barren(self) -> bool:
        """Whether the source has never answered a probe."""
        query = "SELECT 1 FROM listed UNION ALL SELECT 1 FROM probes WHERE status = 'probed' LIMIT 1"
        return not self.rows(query)

    @property
    def num_nodes(self) -> int:
        return self.rows("SELECT coalesce(max(n), 0) FROM nodes")[0][0]

    def _number(self, record: Record) -> int:
        """The node's row, which is added if need be. The first attributes told about a node stay."""
        with self.transaction() as sql:
            key = to_sql(record.id)
            row = sql.execute("SELECT n, described FROM nodes WHERE id = ?", (key,)).fetchone()
            n, described = row or (sql.execute("INSERT INTO nodes (id) VALUES (?)", (key,)).lastrowid, None)
            if record.attributes and described is None:
                told = json.dumps(record.attributes, ensure_ascii=False, separators=(",", ":"))
                sql.execute(
                    "UPDATE nodes SET attributes = ?, described = ? WHERE n = ?", (told, self.steps, n)
                )
        return int(n or 0)

    def _mark(self, node: NodeId, status: str, detail: str = "") -> None:
        self.rows("UPDATE nodes SET status = ?, detail = ? WHERE id = ?", status, detail, to_sql(node))

    def status(self, node: NodeId) -> str | None:
        found = self.rows("SELECT status FROM nodes WHERE id = ?", to_sql(node))
        return found[0][0] if found else None

    def nodes_that(self, status: str) -> list[NodeId]:
        """The probed nodes with this status."""
        query = "SELECT id FROM nodes WHERE status = ? AND n IN (SELECT node FROM probes) ORDER BY n"
        return [from_sql(row[0]) for row in self.rows(query, status)]

    def attributes(self, node: NodeId) -> Attributes:
        return json.loads(self.rows("SELECT attributes FROM nodes WHERE id = ?", to_sql(node))[0][0] or "{}")

    def has_seed(self, given: NodeId) -> bool:
        return bool(self.rows("SELECT 1 FROM seeds WHERE given = ?", to_sql(given)))

    def add_seed(self, given: NodeId, found: Record | Unavailable) -> None:
        """Remember what a pasted seed stands for, or why it stands for nothing."""
        with self.transaction() as sql:
            node = self._number(found) if isinstance(found, Record) else None
            if isinstance(found, Unavailable) and self.status(given) is None:
                self._number(Record(given, {}))
                self._mark(given, found.status, found.detail)
            sql.execute("INSERT INTO seeds (given, node) VALUES (?, ?)", (to_sql(given), node))

    def seeds(self) -> list[NodeId]:
        query = "SELECT id FROM seeds JOIN nodes ON nodes.n = node GROUP BY node ORDER BY min(seeds.n)"
        return [from_sql(row[0]) for row in self.rows(query)]

    def begin(self, node: NodeId, chosen: bool, prediction: float | None, explored: bool) -> Probe:
        """Open a probe. That of a node which was tried before goes on where the last one stopped."""
        probe = Probe(self.asks + 1, node, self.steps, chosen, prediction, explored)
        with self.transaction() as sql:
            again, number = self.status(node) != "unprobed", self._number(Record(node, {}))
            values = (probe.n, number, self.steps, chosen, prediction, explored)
            query = "SELECT n, progress, pages FROM probes WHERE node = ? ORDER BY n DESC LIMIT 1"
            last = sql.execute(query, (number,)).fetchone() if again else None
            sql.execute("INSERT INTO probes VALUES (?, ?, ?, ?, ?, ?, NULL, 0, NULL, NULL, NULL)", values)
            if last:
                probe.progress, probe.pages = json.loads(last[1] or "{}"), last[2]
                sql.execute("UPDATE probes SET progress = ?, pages = ? WHERE n = ?", (*last[1:], probe.n))
                copy = "INSERT INTO listed SELECT ?, position, node, incoming FROM listed WHERE probe = ?"
                sql.execute(copy, (probe.n, last[0]))
            self._mark(node, "partial")
        self.asks, self.nodes_asked = probe.n, self.nodes_asked + (last is None)
        return probe

    def add_page(self, probe: Probe, records: Sequence[Record], incoming: bool, pages: int = 1) -> None:
        """Commit a page's new neighbours together with ``probe.progress``, which says what comes next."""
        with self.transaction() as sql:
            query = "SELECT coalesce(max(position), 0) + 1 FROM listed WHERE probe = ?"
            start = sql.execute(query, (probe.n,)).fetchone()[0]
            rows = [(probe.n, i, self._number(record), incoming) for i, record in enumerate(records, start)]
            sql.executemany("INSERT INTO listed VALUES (?, ?, ?, ?)", rows)
            values = (json.dumps(probe.progress), probe.pages + pages, probe.n)
            sql.execute("UPDATE probes SET progress = ?, pages = ? WHERE n = ?", values)
        probe.pages += pages

    def finish(self, probe: Probe, detail: str) -> None:
        """Give the probe, which now has its status and reward, the next step."""
        with self.transaction() as sql:
            values = (self.steps + 1, probe.status, probe.reward, probe.n)
            sql.execute("UPDATE probes SET step = ?, status = ?, reward = ? WHERE n = ?", values)
            self._mark(probe.node, str(probe.status), detail)
        probe.step = self.steps = self.steps + 1

    def listed(self, probe: Probe) -> list[tuple[NodeId, bool, str | None]]:
        """Each neighbour, whether it points at the node, and its attributes as they stood at the probe."""
        rows = self.rows(
            "SELECT id, incoming, CASE WHEN described < ? THEN attributes END "
            "FROM listed JOIN nodes ON nodes.n = node WHERE probe = ? ORDER BY position",
            probe.step or self.steps + 1,
            probe.n,
        )
        return [(from_sql(node), bool(incoming), told) for node, incoming, told in rows]

    def probes(self, where: str, *values: Any, order: str = "probes.n") -> Iterator[Probe]:
        for n, node, after, chosen, prediction, explored, progress, *rest in self.rows(
            "SELECT probes.n, id, asked_after, chosen, prediction, explored, progress, pages, step, "
            f"probes.status, reward FROM probes JOIN nodes ON nodes.n = node WHERE {where} ORDER BY {order}",
            *values,
        ):
            paging = json.loads(progress or "{}")
            yield Probe(n, from_sql(node), after, bool(chosen), prediction, bool(explored), paging, *rest)
