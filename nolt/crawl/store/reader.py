"""Stream a store as rows of nodes, edges, lists and steps. SQLite keeps the working tables on disk."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

from nolt.core.pages import DELETED, Attributes, NodeId
from nolt.crawl.rules import SCREENING, AttributeRule
from nolt.crawl.store.database import Database
from nolt.crawl.store.schema import execute_all, from_sql

ANY_ID = "ANY-ID"  # stands for a node's id in ``info["link"]``, the address of its page


class NodeRow(NamedTuple):
    """``StoredCrawl`` describes the fields. ``label`` is -1 where it is unknown."""

    id: NodeId
    status: str
    detail: str
    attributes: Attributes
    found: int
    label: int
    chance: float | None
    led_by: NodeId | None
    depth: int | None
    kept_out: str


class EdgeRow(NamedTuple):
    """An edge that was listed with different attributes has a row for each."""

    source: NodeId
    target: NodeId
    step: int
    attributes: Attributes


class StepRow(NamedTuple):
    node: NodeId
    reward: float
    prediction: float | None
    explored: bool
    pages: int


class ListRead(NamedTuple):
    """How much of a list was read. ``status`` is ``complete``, ``partial`` or ``truncated``."""

    id: NodeId
    side: str
    read: int
    length: int | None
    status: str


class CrawlRows(Protocol):
    """What the exports read from a store or a ``StoredCrawl``. Nodes and edges are in order of discovery."""

    @property
    def directed(self) -> bool: ...

    @property
    def info(self) -> dict[str, Any]: ...

    def node_rows(self, likeliest_first: bool = False) -> Iterator[NodeRow]: ...

    def attribute_types(self) -> Iterable[tuple[str | None, type]]:
        """Each attribute's name with each type that it has, first seen first. ``None`` names the ids."""
        ...

    def edge_rows(self) -> Iterator[EdgeRow]: ...

    def list_rows(self) -> Iterator[tuple[ListRead, str | None]]:
        """Each with the time at which its last page was read, if that was recorded."""
        ...


# The joins with nodes leave out what hangs on a row that a damaged store has lost. CROSS JOIN fixes the order
# of the loops, so that the first entry to name a node or an edge is the one that is kept.
_WORKING_TABLES = """
CREATE TEMP TABLE verdicts (node INTEGER PRIMARY KEY, label INTEGER);
INSERT INTO verdicts SELECT node, label FROM given_nodes;
INSERT OR REPLACE INTO verdicts SELECT node, json_extract(data, '$.label') FROM standing
    WHERE kind = 'judged' ORDER BY n;
{steps};
CREATE TEMP TABLE turns AS
    SELECT events.n AS page, node AS owner, side = 'in' AS incoming,
        CASE WHEN about IS NULL THEN 0 ELSE coalesce(step, (SELECT count(*) + 1 FROM {counted})) END AS step
    FROM events CROSS JOIN nodes ON nodes.n = node LEFT JOIN steps ON ask = about
    WHERE kind = 'page' ORDER BY 4, about, events.n;
CREATE TEMP TABLE named (node INTEGER PRIMARY KEY, step INTEGER, owner INTEGER);
INSERT OR IGNORE INTO named
    SELECT node, 0, NULL FROM seeds WHERE node UNION SELECT node, 0, NULL FROM given_nodes;
INSERT OR IGNORE INTO named SELECT node, step, owner FROM turns CROSS JOIN listed USING (page)
    ORDER BY turns.rowid, position;
CREATE TEMP TABLE links (source INTEGER, target INTEGER, step INTEGER, edge TEXT);
CREATE UNIQUE INDEX temp.links_once ON links ({pair}, edge);
INSERT OR IGNORE INTO links SELECT source, target, 0, coalesce(edge, '') FROM given_edges;
INSERT OR IGNORE INTO links SELECT iif(incoming, node, owner), iif(incoming, owner, node), step,
    coalesce(edge, '') FROM turns CROSS JOIN listed USING (page) ORDER BY turns.rowid, position
"""
_CRAWL_STEPS = """
CREATE TEMP TABLE steps (step INTEGER PRIMARY KEY, ask INTEGER UNIQUE, answer INTEGER);
INSERT INTO steps SELECT NULL, about, events.n FROM events CROSS JOIN nodes ON nodes.n = node
    WHERE kind = 'answered' ORDER BY events.n
"""
# A review's steps are the decisions that stand. A list belongs to the last one before it was taken in.
_REVIEW_STEPS = """
CREATE TEMP TABLE decided (step INTEGER PRIMARY KEY, event INTEGER UNIQUE, node INTEGER);
INSERT INTO decided SELECT NULL, min(n), node FROM standing JOIN verdicts USING (node)
    WHERE kind = 'judged' AND label IS NOT NULL AND json_extract(data, '$.label') IS NOT NULL
    GROUP BY node ORDER BY 2;
CREATE TEMP TABLE steps (step INTEGER, ask INTEGER UNIQUE);
INSERT INTO steps
    SELECT coalesce((SELECT step FROM decided WHERE event < n ORDER BY event DESC LIMIT 1), 0), about
    FROM events WHERE kind = 'answered'
"""
_DECISIONS = """
SELECT id, label, json_extract(data, '$.chance'), (SELECT total(json_extract(answer.data, '$.pages'))
    FROM events answer WHERE answer.node = nodes.n AND answer.kind = 'answered')
FROM decided JOIN verdicts USING (node) JOIN events ON events.n = event JOIN nodes ON nodes.n = decided.node
ORDER BY step
"""
_WITHOUT_DELETED = f"""
CREATE TEMP TABLE deleted AS SELECT n FROM nodes WHERE detail = '{DELETED}';
DELETE FROM links WHERE +source IN deleted OR +target IN deleted
"""
# A verdict that was given or withdrawn after its step has the last word on that step's reward.
_STEPS = """
SELECT id, answer.data, ask.data,
    EXISTS (SELECT 1 FROM events verdict LEFT JOIN events undone ON undone.about = verdict.n
        WHERE verdict.about = ask AND verdict.kind = 'judged' AND coalesce(undone.n, verdict.n) > answer),
    (SELECT json_extract(data, '$.label') FROM standing WHERE about = ask AND kind = 'judged' ORDER BY n DESC)
FROM steps CROSS JOIN events answer ON answer.n = answer CROSS JOIN nodes ON nodes.n = answer.node
LEFT JOIN events ask ON ask.n = ask ORDER BY step
"""
_TYPES = {"text": str, "integer": int, "blob": int, "real": float, "true": bool, "false": bool}


@contextmanager
def reading(database: Database) -> Iterator["StoreReader"]:
    """One consistent view of the store, also while a crawl writes to it."""
    with database.transaction() as sql:
        try:
            yield StoreReader(database, sql)
        finally:
            sql.rollback()  # of the working tables


class StoreReader:
    """A store's content as :class:`CrawlRows`. Get one from :func:`reading`."""

    def __init__(self, database: Database, sql: sqlite3.Connection) -> None:
        self.database, self._sql = database, sql
        self.directed, self.info = bool(database.get("directed", True)), database.info()
        pair = "source, target" if self.directed else "min(source, target), max(source, target)"
        self.is_review = database.is_review()
        steps, counted = (_REVIEW_STEPS, "decided") if self.is_review else (_CRAWL_STEPS, "steps")
        execute_all(sql, _WORKING_TABLES.format(pair=pair, steps=steps, counted=counted))
        self._pair = pair
        if database.count_deleted():
            execute_all(sql, _WITHOUT_DELETED)
        if self.info["edge_fields"]:  # An edge that has attributes needs no row without them.
            described = f"SELECT {pair} FROM links WHERE edge != ''"
            sql.execute(f"DELETE FROM links WHERE edge = '' AND ({pair}) IN ({described})")

    def node_rows(self, likeliest_first: bool = False) -> Iterator[NodeRow]:
        rule = None if self.info["rule"] in (None, SCREENING) else AttributeRule(str(self.info["rule"]))
        limits, order = self.database.measured_limits(), "chance DESC, n" if likeliest_first else "n"
        for node, status, detail, text, found, label, chance, led_by, depth, broken in self._sql.execute(
            "SELECT id, status, detail, attributes, coalesce(step, 0), label, chance, "
            "(SELECT id FROM nodes WHERE n = owner), depth, kept_out FROM nodes "
            "LEFT JOIN named ON named.node = n LEFT JOIN verdicts ON verdicts.node = n "
            f"ORDER BY {order}"
        ):
            attributes = json.loads(text) if text else {}
            if label is None:
                label = -1 if rule is None else rule.label(attributes)
            kept_out = "; ".join(name for bit, name in limits.items() if bit & broken) if broken else ""
            yield NodeRow(
                from_sql(node),
                status,
                detail,
                attributes,
                found,
                label,
                chance,
                from_sql(led_by),
                depth,
                kept_out,
            )

    def attribute_types(self) -> Iterable[tuple[str | None, type]]:
        ids = self._sql.execute("SELECT DISTINCT NULL, typeof(id) FROM nodes")
        named = self._sql.execute("SELECT DISTINCT key, type FROM nodes, json_each(attributes)")
        return [(name, _TYPES[kind]) for name, kind in (*ids, *named)]

    def edge_rows(self) -> Iterator[EdgeRow]:
        for source, target, step, edge in self._sql.execute(
            "SELECT a.id, b.id, step, edge FROM links CROSS JOIN nodes a ON a.n = source "
            "CROSS JOIN nodes b ON b.n = target ORDER BY links.rowid"
        ):
            yield EdgeRow(from_sql(source), from_sql(target), step, json.loads(edge) if edge else {})

    def list_rows(self) -> Iterator[tuple[ListRead, str | None]]:
        query = "SELECT id, side, read, length, lists.status, fetched FROM lists CROSS JOIN nodes ON n = node"
        for node, side, read, length, status, fetched in self._sql.execute(query):
            side, length = side if self.directed else "both", read if status == "complete" else length
            yield ListRead(from_sql(node), side, read, length, status.replace("failed", "partial")), fetched

    def step_rows(self) -> Iterator[StepRow]:
        if self.is_review:
            for node, label, chance, pages in self._sql.execute(_DECISIONS):
                yield StepRow(from_sql(node), float(label), chance, False, int(pages))
            return
        # A step earns nothing for a node that has since turned out to be deleted.
        deleted = "nodes JOIN named ON node = n WHERE status != 'unprobed' AND detail = ?"
        unearned = dict(self._sql.execute(f"SELECT step, count(*) FROM {deleted} GROUP BY 1", (DELETED,)))
        unearned = unearned if self.info["reward"] in ("new_nodes", "new_edges") else {}
        for step, (node, answer_data, ask_data, corrected, label) in enumerate(self._sql.execute(_STEPS), 1):
            answer, ask = json.loads(answer_data), json.loads(ask_data or "{}")
            reward = float(bool(label)) if corrected else answer["reward"] - unearned.get(step, 0)
            explored = ask.get("explored", False)
            yield StepRow(from_sql(node), reward, ask.get("prediction"), explored, answer["pages"])

    def ids(self) -> Iterator[NodeId]:
        yield from (from_sql(node) for (node,) in self._sql.execute("SELECT id FROM nodes"))

    def count_edges(self) -> int:
        """An edge counts once, however many sets of attributes it has."""
        whole = "(SELECT count(*) FROM nodes WHERE n IN (source, target)) = 2"
        return int(
            self.database.value(
                f"SELECT count(*) FROM (SELECT DISTINCT {self._pair} FROM links WHERE {whole})"
            )
        )

    def initial_nodes(self) -> Iterator[NodeId]:
        """The seeds, and the ends of the edges that were known before the first step."""
        ends = " UNION ".join(f"SELECT {end} FROM links WHERE step = 0" for end in ("source", "target"))
        query = f"SELECT id FROM nodes WHERE n IN (SELECT node FROM seeds UNION {ends}) ORDER BY n"
        return (from_sql(node) for (node,) in self._sql.execute(query))
