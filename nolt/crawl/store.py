"""The log of a crawl: every ask, and every page of its answer, committed as it arrives."""

import json
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nolt.core.errors import NoltError
from nolt.core.pages import Attributes, NodeId, Record, Unavailable
from nolt.crawl.damage import check_whole
from nolt.crawl.database import Database, from_sql, to_sql
from nolt.crawl.position import Position

BEFORE_ANY_STEP = -1  # ``nodes.described`` of a node whose attributes came with it as a seed
_MOST_VALUES = 500  # in one statement; SQLite may refuse a thousand


@dataclass(slots=True)
class Probe:
    """A row of ``probes``: one ask, for a whole node or for a page. It is open until it has a ``step``.

    Attributes:
        n: its place in the order of asking; ``step`` is its place in the order of answering.
        asked_after: how many probes had been answered when it was asked.
        chosen: whether the learner picked it, which it does not for seeds and retries.
        progress: what its answer said besides the entries, as JSON data.
        side: the list whose next page it asks for; ``None`` for the whole node.
        label: the user's own verdict on the node: 1 for a target, 0 for none.
        outcome: the status and detail that its node gets once it is finished.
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
    side: str | None = None
    label: int | None = None
    outcome: tuple[str, str] | None = None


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

    @classmethod
    def copy_of(cls, path: str | Path) -> "Store":
        """A copy in memory, which may be changed. A crawl may be writing to the file meanwhile."""
        with closing(Database(path, write=False)) as original:
            check_whole(original)
            copy = cls(None, {}, True)
            original.copy_to(copy)
        copy.recount()
        return copy

    def recount(self) -> None:
        query = "SELECT count(step), coalesce(max(n), 0), count(DISTINCT node) FROM probes"
        self.steps, self.asks, self.nodes_asked = self.rows(query)[0]
        self.has_attributes = bool(self.rows("SELECT 1 FROM nodes WHERE attributes IS NOT NULL LIMIT 1"))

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
                for table in ("snapshot", "lists", "probes", "seeds", "nodes"):
                    sql.execute(f"DELETE FROM {table}")
                kept = "('requests', 'not_before', 'credential')"
                sql.execute(f"DELETE FROM meta WHERE ? OR key NOT IN {kept}", (bool(changed),))
            self.put(source=source, directed=directed)

    def is_barren(self) -> bool:
        """Whether the store holds no answer, no verdict and no graph of the user's."""
        probes = "SELECT 1 FROM probes WHERE status = 'probed' OR label IS NOT NULL"
        return not self.rows(
            f"SELECT 1 FROM listed UNION ALL {probes} UNION ALL SELECT 1 FROM given_nodes LIMIT 1"
        )

    @property
    def num_nodes(self) -> int:
        return self.rows("SELECT coalesce(max(n), 0) FROM nodes")[0][0]

    def add_nodes(self, records: Sequence[Record], described: int | None = None) -> list[int]:
        """The nodes' rows, which are added if need be. The first attributes told about a node stay."""
        keys, numbers = [to_sql(record.id) for record in records], []
        step = self.steps if described is None else described
        with self.transaction() as sql:
            rows: dict[object, tuple[int, int | None]] = {}
            for start in range(0, len(keys), _MOST_VALUES):
                some = keys[start : start + _MOST_VALUES]
                query = f"SELECT id, n, described FROM nodes WHERE id IN ({','.join('?' * len(some))})"
                rows |= {key: (n, known) for key, n, known in sql.execute(query, some)}
            for key, (_, attributes) in zip(keys, records, strict=True):
                if key not in rows:
                    rows[key] = sql.execute("INSERT INTO nodes (id) VALUES (?)", (key,)).lastrowid or 0, None
                n, known = rows[key]
                if attributes and known is None:
                    told = json.dumps(attributes, ensure_ascii=False, separators=(",", ":"))
                    sql.execute("UPDATE nodes SET attributes = ?, described = ? WHERE n = ?", (told, step, n))
                    rows[key], self.has_attributes = (n, step), True
                numbers.append(n)
        return numbers

    def add_node(self, record: Record, described: int | None = None) -> int:
        return self.add_nodes([record], described)[0]

    def mark(self, node: NodeId, status: str, detail: str = "") -> None:
        self.rows("UPDATE nodes SET status = ?, detail = ? WHERE id = ?", status, detail, to_sql(node))

    def status(self, node: NodeId) -> str | None:
        found = self.rows("SELECT status FROM nodes WHERE id = ?", to_sql(node))
        return found[0][0] if found else None

    def detail(self, node: NodeId) -> str:
        return self.rows("SELECT detail FROM nodes WHERE id = ?", to_sql(node))[0][0]

    def nodes_that(self, status: str) -> list[NodeId]:
        """The probed nodes with this status."""
        query = "SELECT id FROM nodes WHERE status = ? AND n IN (SELECT node FROM probes) ORDER BY n"
        return [from_sql(row[0]) for row in self.rows(query, status)]

    def attributes(self, node: NodeId, before: float = float("inf")) -> Attributes:
        """What was told of the node before this step was answered."""
        found = self.rows("SELECT attributes FROM nodes WHERE id = ? AND described < ?", to_sql(node), before)
        return json.loads(found[0][0]) if found else {}

    def has_seed(self, given: NodeId) -> bool:
        return bool(self.rows("SELECT 1 FROM seeds WHERE given = ?", to_sql(given)))

    def add_seed(self, given: NodeId, found: Record | Unavailable) -> None:
        """Remember what a pasted seed stands for, or why it stands for nothing."""
        with self.transaction() as sql:
            node = self.add_node(found, BEFORE_ANY_STEP) if isinstance(found, Record) else None
            if isinstance(found, Unavailable) and self.status(given) is None:
                self.add_node(Record(given, {}))
                self.mark(given, found.status, found.detail)
            sql.execute("INSERT INTO seeds (given, node) VALUES (?, ?)", (to_sql(given), node))

    def seeds(self) -> list[NodeId]:
        query = "SELECT id FROM seeds JOIN nodes ON nodes.n = node GROUP BY node ORDER BY min(seeds.n)"
        return [from_sql(row[0]) for row in self.rows(query)]

    def was_asked(self, node: NodeId) -> bool:
        return bool(
            self.rows("SELECT 1 FROM probes JOIN nodes ON nodes.n = node WHERE id = ? LIMIT 1", to_sql(node))
        )

    def begin(
        self, node: NodeId, side: str | None, chosen: bool, prediction: float | None, explored: bool
    ) -> Probe:
        probe = Probe(self.asks + 1, node, self.steps, chosen, prediction, explored, side=side)
        with self.transaction() as sql:
            first = not self.was_asked(node)
            sql.execute(
                "INSERT INTO probes (n, node, asked_after, chosen, prediction, explored, side) "
                "SELECT ?, n, ?, ?, ?, ?, ? FROM nodes WHERE id = ?",
                (probe.n, self.steps, chosen, prediction, explored, side, to_sql(node)),
            )
            if side is None or self.status(node) != "failed":  # The failure of its other list stands.
                self.mark(node, "partial")
        self.asks, self.nodes_asked = probe.n, self.nodes_asked + first
        return probe

    def add_entries(
        self, probe: Probe, records: Sequence[Record], side: str, owner: NodeId | None = None
    ) -> None:
        """Log entries of the probed node's list, or of the list of another ``owner`` that came with them."""
        with self.transaction() as sql:
            query = "SELECT coalesce(max(position), 0) + 1 FROM listed WHERE probe = ?"
            start = sql.execute(query, (probe.n,)).fetchone()[0]
            whose = None if owner is None else self.add_node(Record(owner, {}))
            numbered = enumerate(self.add_nodes(records), start)
            rows = [(probe.n, position, node, side == "in", whose) for position, node in numbered]
            sql.executemany("INSERT INTO listed VALUES (?, ?, ?, ?, ?)", rows)

    def save_probe(self, probe: Probe) -> None:
        self.rows(
            "UPDATE probes SET progress = ?, pages = ?, step = ?, status = ?, reward = ?, side = ?, "
            "label = ? WHERE n = ?",
            json.dumps(probe.progress) if probe.progress else None,
            *(probe.pages, probe.step, probe.status, probe.reward, probe.side, probe.label, probe.n),
        )

    def finish(self, probe: Probe) -> None:
        """Give the probe, which now has its status and reward, the next step."""
        probe.step = self.steps + 1
        with self.transaction():
            self.save_probe(probe)
            if probe.outcome is not None:
                self.mark(probe.node, *probe.outcome)
        self.steps += 1

    def positions(self, node: NodeId) -> dict[str, Position]:
        """Where each of the node's lists stands, for those that were begun."""
        query = (
            "SELECT side, lists.status, read, length, paging FROM lists JOIN nodes ON n = node WHERE id = ?"
        )
        return {
            side: Position(*row, **json.loads(paging))
            for side, *row, paging in self.rows(query, to_sql(node))
        }

    def save_position(self, node: NodeId, side: str, position: Position) -> None:
        paging = {key: value for key, value in vars(position).items() if value}
        row = [paging.pop("status"), paging.pop("read", 0), position.length]
        paging.pop("length", None)
        query = "INSERT OR REPLACE INTO lists SELECT n, ?, ?, ?, ?, ? FROM nodes WHERE id = ?"
        self.rows(query, side, *row, json.dumps(paging | {"cursor": position.cursor}), to_sql(node))

    def entries_of(self, node: NodeId, side: str) -> set[NodeId]:
        """All that the pages of this list have named so far."""
        query = (
            "SELECT named.id FROM nodes JOIN probes ON probes.node = nodes.n JOIN listed ON probe = probes.n "
            "JOIN nodes named ON named.n = listed.node WHERE nodes.id = ? AND incoming = ? AND owner IS NULL"
        )
        return {from_sql(row[0]) for row in self.rows(query, to_sql(node), side == "in")}

    def listed(self, probe: Probe) -> list[tuple[NodeId | None, bool, NodeId, str | None]]:
        """Each entry's owner (if another node), whether it is incoming, its id and its attributes then."""
        rows = self.rows(
            "SELECT (SELECT id FROM nodes WHERE n = owner), incoming, id, "
            "CASE WHEN described < ? THEN attributes END "
            "FROM listed JOIN nodes ON nodes.n = node WHERE probe = ? ORDER BY position",
            probe.step or self.steps + 1,
            probe.n,
        )
        return [
            (from_sql(owner), bool(incoming), from_sql(node), told) for owner, incoming, node, told in rows
        ]

    def probes(self, where: str, *values: Any, order: str = "probes.n") -> Iterator[Probe]:
        for n, node, after, chosen, prediction, explored, progress, *rest in self.rows(
            "SELECT probes.n, id, asked_after, chosen, prediction, explored, progress, pages, step, "
            "probes.status, reward, side, label FROM probes JOIN nodes ON nodes.n = node "
            f"WHERE {where} ORDER BY {order}",
            *values,
        ):
            said = json.loads(progress) if progress else {}
            yield Probe(n, from_sql(node), after, bool(chosen), prediction, bool(explored), said, *rest)
