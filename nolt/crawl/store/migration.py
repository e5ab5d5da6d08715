"""Bring a store of an earlier format up to date, wholly or not at all."""

import json
import sqlite3
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from nolt.crawl.events import Answered, Asked, Described, Event, Failed, Judged, PageReceived
from nolt.crawl.store.schema import TABLES, execute_all, insert_event, to_sql

_FROM_1_TO_2 = """
ALTER TABLE nodes ADD COLUMN chance REAL;
ALTER TABLE probes ADD COLUMN side TEXT;
ALTER TABLE probes ADD COLUMN label INTEGER;
ALTER TABLE listed ADD COLUMN owner INTEGER;
CREATE TABLE lists (node, side, status, read, length, paging);
CREATE TABLE given_nodes (node, turn, label);
CREATE TABLE given_edges (source, target)
"""
_OLD_TABLES = (
    "meta",
    "nodes",
    "seeds",
    "probes",
    "listed",
    "lists",
    "given_nodes",
    "given_edges",
    "snapshot",
)
_COPY = """
INSERT INTO meta SELECT * FROM old_meta;
INSERT INTO nodes (n, id, status, detail, attributes, described, chance) SELECT * FROM old_nodes;
INSERT INTO seeds SELECT * FROM old_seeds;
INSERT INTO lists SELECT *, NULL FROM old_lists;
INSERT INTO given_nodes SELECT * FROM old_given_nodes;
INSERT INTO given_edges SELECT *, NULL FROM old_given_edges;
INSERT INTO listed SELECT -probe, position, node, NULL, 0 FROM old_listed
    WHERE probe NOT IN (SELECT n FROM old_probes)
"""
_LOST = {
    "probes": "SELECT max((SELECT coalesce(max(step), 0) - count(step) FROM old_probes), "
    "(SELECT count(DISTINCT page) FROM listed))",
    "listed": "SELECT total(gap) FROM "
    "(SELECT max(position) - count(*) AS gap FROM old_listed GROUP BY probe)",
}
# An ask comes after the step that it waited for, and the probes that are still open come last.
_MOMENTS = """
SELECT asked_after, 1, n FROM old_probes UNION ALL SELECT coalesce(step, 1 << 62), 0, n FROM old_probes
ORDER BY 1, 2, 3
"""


def upgrade(sql: sqlite3.Connection, version: int) -> None:
    """``version`` is 0 for an empty file."""
    with sql:
        sql.execute("BEGIN")
        if version == 1:
            execute_all(sql, _FROM_1_TO_2)
            _move_paging_to_lists(sql)
        if version:
            sql.execute("DROP VIEW IF EXISTS edges")
            execute_all(sql, ";".join(f"ALTER TABLE {name} RENAME TO old_{name}" for name in _OLD_TABLES))
        execute_all(sql, TABLES)
        if version:
            execute_all(sql, _COPY)
            _put(
                sql, "lost", {table: int(sql.execute(query).fetchone()[0]) for table, query in _LOST.items()}
            )
            _turn_probes_into_events(sql)
            execute_all(sql, ";".join(f"DROP TABLE old_{name}" for name in _OLD_TABLES))


def lists_of(source: dict[str, Any], directed: bool) -> tuple[str, ...]:
    """The lists of a node at the source of a format 1 store, which did not record them."""
    if source.get("direction") == "both" and directed:
        return "out", "in"
    return ("in",) if source.get("direction") == "in" else ("out",)


def _meta(sql: sqlite3.Connection) -> dict[str, Any]:
    return {key: json.loads(value) for key, value in sql.execute("SELECT key, value FROM meta")}


def _put(sql: sqlite3.Connection, key: str, value: Any) -> None:
    sql.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (key, json.dumps(value)))


def _move_paging_to_lists(sql: sqlite3.Connection) -> None:
    """Format 1 kept one position for all of a node's lists, with its last probe."""
    meta = _meta(sql)
    sides = lists_of(meta.get("source", {}), meta.get("directed", True))
    last = "SELECT max(n), node, progress, pages, status FROM probes GROUP BY node"
    for probe, node, progress, pages, status in sql.execute(last).fetchall():
        paging = json.loads(progress or "{}")
        finished, cuts = (
            paging.pop("side", len(sides) * (status in ("probed", "truncated"))),
            paging.get("cuts"),
        )
        for place, side in enumerate(sides[: finished + (paging.get("cursor") is not None)]):
            query = "SELECT count(*) FROM listed WHERE probe = ? AND incoming = ?"
            read = sql.execute(query, (probe, side == "in")).fetchone()[0]
            # It did not say which list a cut belonged to, so no list of such a node counts as complete.
            ended = "truncated" if cuts or status == "truncated" else "complete"
            own = paging | {"pages": pages} if place == finished else {"pages": pages, "cuts": cuts or []}
            values = (node, side, "partial" if place == finished else ended, read, None, json.dumps(own))
            sql.execute("INSERT INTO lists VALUES (?, ?, ?, ?, ?, ?)", values)
    sql.execute("UPDATE probes SET progress = NULL")


def _turn_probes_into_events(sql: sqlite3.Connection) -> None:
    """Format 2 kept one row for a probe, and counted time in steps. Format 3 counts it in events."""
    meta, cursor = _meta(sql), sql.cursor()
    cursor.row_factory = sqlite3.Row
    first_side = (meta.get("lists") or lists_of(meta.get("source", {}), meta.get("directed", True)))[0]
    built_steps, built_asks = meta.get("checkpoint", {}).get("built", (0, 0))
    asks, steps, built = {}, {-1: -1, 0: 0}, 0
    for step, is_ask, n in sql.execute(_MOMENTS).fetchall():
        probe = cursor.execute("SELECT * FROM old_probes WHERE n = ?", (n,)).fetchone()
        node, side, said = probe["node"], probe["side"], json.loads(probe["progress"] or "{}")
        if is_ask:
            chosen, explored = bool(probe["chosen"]), bool(probe["explored"])
            asked = Asked(side=side, chosen=chosen, prediction=probe["prediction"], explored=explored)
            asks[n] = last = insert_event(sql, asked, node, None)
            if probe["label"] is not None or said.get("skipped") is True:
                label = None if probe["label"] is None else bool(probe["label"])
                last = insert_event(sql, Judged(about=last, label=label), node, None)
            built = last if n <= built_asks else built
            continue
        _add_pages(sql, probe, asks[n], said, side or first_side)
        for other, event in _extras(said, asks[n]):
            insert_event(sql, event, _row_of(sql, other), None)
        if probe["step"] is not None:
            outcome = {key: said[key] for key in ("open", "total", "cut") if key in said}
            outcome |= {key: probe[key] for key in ("status", "pages", "reward")}
            answered = Answered(about=asks[n], side=side, broken=probe["status"] == "failed", **outcome)
            steps[step] = insert_event(sql, answered, node, None)
            built = steps[step] if step <= built_steps else built
    sql.create_function("event_of", 1, steps.get)
    sql.execute("UPDATE nodes SET described = coalesce(event_of(described), 0) WHERE described IS NOT NULL")
    # Without a key, the checkpoint asks for a replay that is given up at the first choice that differs.
    _put(sql, "checkpoint", {"key": None, "built": built, "saved": None} if meta.get("checkpoint") else {})


def _add_pages(sql: sqlite3.Connection, probe: sqlite3.Row, ask: int, said: Any, first_side: str) -> None:
    """One event for each list that the probe read, since where its pages ended was not kept."""
    own, query = (
        probe["node"],
        "SELECT owner, incoming, node FROM old_listed WHERE probe = ? ORDER BY position",
    )
    entries: dict[tuple[int | None, str], list[int]] = {}
    for (owner, incoming), rows in groupby(sql.execute(query, (probe["n"],)), lambda row: row[:2]):
        entries.setdefault((owner or own, "in" if incoming else "out"), []).extend(row[2] for row in rows)
    lists = [key for key in entries if key[0] == own] or [(own, first_side)] * bool(probe["pages"])
    lists += [(_row_of(sql, owner), side) for owner, side in said.get("carried", ())]
    for place, (owner, side) in enumerate(dict.fromkeys([*lists, *entries])):
        page = PageReceived(about=ask, side=side, requests=0 if place else probe["pages"])
        n, named = insert_event(sql, page, owner, None), enumerate(entries.get((owner, side), ()), 1)
        sql.executemany("INSERT INTO listed VALUES (?, ?, ?, NULL, 0)", ((n, *entry) for entry in named))


def _extras(said: Any, ask: int) -> Iterator[tuple[Any, Event]]:
    for node in said.get("missing", ()):
        yield node, Failed(about=ask, status="missing", detail="the service does not know this id")
    for node in said.get("described", ()):
        yield node, Described(about=ask)
    for node, added in said.get("told_later", ()):
        yield node, Described(about=ask, added=added)


def _row_of(sql: sqlite3.Connection, node: Any) -> int | None:
    return (sql.execute("SELECT n FROM nodes WHERE id = ?", (to_sql(node),)).fetchone() or [None])[0]
