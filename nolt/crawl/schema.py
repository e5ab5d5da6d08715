"""The tables of a store, and the upgrade from each format to the next. docs/store.md describes them."""

import json
import sqlite3
from typing import Any

FORMAT_VERSION = 2
APPLICATION_ID = 0x6E6F6C74  # "nolt"

# A new store starts as format 1 and is upgraded at once, so new and old stores cannot differ.
# nodes.id has no type, so that 7 and "7" stay apart.
_FORMAT_1 = f"""
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE nodes (
    n INTEGER PRIMARY KEY, id NOT NULL UNIQUE, status TEXT NOT NULL DEFAULT 'unprobed',
    detail TEXT NOT NULL DEFAULT '', attributes TEXT, described INTEGER);
CREATE TABLE seeds (n INTEGER PRIMARY KEY, given NOT NULL UNIQUE, node INTEGER REFERENCES nodes);
CREATE TABLE probes (
    n INTEGER PRIMARY KEY, node INTEGER NOT NULL REFERENCES nodes, asked_after INTEGER NOT NULL,
    chosen INTEGER NOT NULL, prediction REAL, explored INTEGER NOT NULL, progress TEXT,
    pages INTEGER NOT NULL DEFAULT 0, step INTEGER UNIQUE, status TEXT, reward REAL);
CREATE TABLE listed (
    probe INTEGER REFERENCES probes, position INTEGER, node INTEGER NOT NULL REFERENCES nodes,
    incoming INTEGER NOT NULL, PRIMARY KEY (probe, position)) WITHOUT ROWID;
CREATE TABLE snapshot (part INTEGER PRIMARY KEY, data BLOB NOT NULL);
PRAGMA application_id = {APPLICATION_ID}
"""
_FORMAT_2 = """
ALTER TABLE nodes ADD COLUMN chance REAL;
ALTER TABLE probes ADD COLUMN side TEXT;
ALTER TABLE probes ADD COLUMN label INTEGER;
ALTER TABLE listed ADD COLUMN owner INTEGER REFERENCES nodes;
CREATE INDEX probes_of_node ON probes (node);
CREATE TABLE lists (
    node INTEGER REFERENCES nodes, side TEXT, status TEXT NOT NULL, read INTEGER NOT NULL, length INTEGER,
    paging TEXT NOT NULL, PRIMARY KEY (node, side)) WITHOUT ROWID;
CREATE TABLE given_nodes (node INTEGER PRIMARY KEY REFERENCES nodes, turn INTEGER, label INTEGER);
CREATE TABLE given_edges (source INTEGER NOT NULL REFERENCES nodes, target INTEGER NOT NULL REFERENCES nodes);
DROP VIEW IF EXISTS edges;
CREATE VIEW edges AS
    SELECT CASE WHEN incoming THEN b.id ELSE a.id END AS source,
           CASE WHEN incoming THEN a.id ELSE b.id END AS target
    FROM listed JOIN probes ON probes.n = probe
    JOIN nodes a ON a.n = coalesce(owner, probes.node) JOIN nodes b ON b.n = listed.node
    UNION SELECT a.id, b.id FROM given_edges JOIN nodes a ON a.n = source JOIN nodes b ON b.n = target;
DELETE FROM snapshot;
PRAGMA user_version = 2
"""


def upgrade(sql: sqlite3.Connection, version: int) -> None:
    """Bring a store of this format, or an empty file of format 0, up to date: wholly or not at all."""
    with sql:
        sql.execute("BEGIN")
        for statement in ";".join([_FORMAT_1, _FORMAT_2][version:]).split(";"):
            sql.execute(statement)
        if version == 1:
            _move_paging_to_lists(sql)


def lists_of(source: dict[str, Any], directed: bool) -> tuple[str, ...]:
    """The lists of a node at the source of a format 1 store, which did not record them."""
    if source.get("direction") == "both" and directed:
        return "out", "in"
    return ("in",) if source.get("direction") == "in" else ("out",)


def _move_paging_to_lists(sql: sqlite3.Connection) -> None:
    """Format 1 kept one position for all of a node's lists, with its last probe."""
    meta = {key: json.loads(value) for key, value in sql.execute("SELECT key, value FROM meta")}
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
