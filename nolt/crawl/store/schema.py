"""The tables of a store, and how an event becomes a row. docs/store.md describes them."""

import json
import sqlite3
from typing import Any

from nolt.core.pages import NodeId
from nolt.crawl.events import KINDS, Event

FORMAT_VERSION = 4
APPLICATION_ID = 0x6E6F6C74  # "nolt"
BEFORE_ANY_EVENT = -1  # ``nodes.described`` of a node whose attributes came with it as a seed

NEW_IN_FORMAT_4 = """
ALTER TABLE given_nodes ADD COLUMN since INTEGER NOT NULL DEFAULT 0;
CREATE TABLE searches (
    n INTEGER PRIMARY KEY, name TEXT NOT NULL, path TEXT, records INTEGER NOT NULL, removed INTEGER NOT NULL);
CREATE TABLE found (
    search INTEGER REFERENCES searches, node INTEGER REFERENCES nodes, copies INTEGER NOT NULL, vote TEXT,
    PRIMARY KEY (search, node)) WITHOUT ROWID;
CREATE INDEX nodes_kept_out ON nodes (kept_out) WHERE kept_out > 0
"""
# nodes.id has no type, so that 7 and "7" stay apart.
TABLES = f"""
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE nodes (
    n INTEGER PRIMARY KEY, id NOT NULL UNIQUE, status TEXT NOT NULL DEFAULT 'unprobed',
    detail TEXT NOT NULL DEFAULT '', attributes TEXT, described INTEGER, chance REAL,
    depth INTEGER, kept_out INTEGER, adopted INTEGER);
CREATE INDEX nodes_by_status ON nodes (status) WHERE status != 'unprobed';
CREATE TABLE seeds (n INTEGER PRIMARY KEY, given NOT NULL UNIQUE, node INTEGER REFERENCES nodes);
CREATE TABLE events (
    n INTEGER PRIMARY KEY, time TEXT, kind TEXT NOT NULL, node INTEGER REFERENCES nodes,
    about INTEGER REFERENCES events, side TEXT, data TEXT NOT NULL);
CREATE INDEX events_by_node ON events (node, kind);
CREATE INDEX events_by_cause ON events (about, kind);
CREATE TABLE listed (
    page INTEGER REFERENCES events, position INTEGER, node INTEGER NOT NULL REFERENCES nodes,
    edge TEXT, again INTEGER NOT NULL DEFAULT 0, PRIMARY KEY (page, position)) WITHOUT ROWID;
CREATE TABLE lists (
    node INTEGER REFERENCES nodes, side TEXT, status TEXT NOT NULL, read INTEGER NOT NULL, length INTEGER,
    paging TEXT NOT NULL, fetched TEXT, PRIMARY KEY (node, side)) WITHOUT ROWID;
CREATE TABLE given_nodes (node INTEGER PRIMARY KEY REFERENCES nodes, turn INTEGER, label INTEGER);
CREATE TABLE given_edges (
    source INTEGER NOT NULL REFERENCES nodes, target INTEGER NOT NULL REFERENCES nodes, edge TEXT);
CREATE TABLE left_out (digest BLOB PRIMARY KEY, reason TEXT NOT NULL, met INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE snapshot (part INTEGER PRIMARY KEY, data BLOB NOT NULL);
CREATE VIEW standing AS SELECT * FROM events
    WHERE NOT EXISTS (SELECT 1 FROM events later WHERE later.about = events.n AND later.kind = 'retracted');
CREATE VIEW pages AS
    SELECT events.n AS page, id, side, time AS fetched,
           (SELECT count(*) FROM listed WHERE page = events.n) AS entries
    FROM events JOIN nodes ON nodes.n = node WHERE kind = 'page';
CREATE VIEW edges AS
    SELECT CASE side WHEN 'in' THEN b.id ELSE a.id END AS source,
           CASE side WHEN 'in' THEN a.id ELSE b.id END AS target
    FROM listed JOIN events ON events.n = page
    JOIN nodes a ON a.n = events.node JOIN nodes b ON b.n = listed.node
    UNION SELECT a.id, b.id FROM given_edges JOIN nodes a ON a.n = source JOIN nodes b ON b.n = target;
{NEW_IN_FORMAT_4};
PRAGMA application_id = {APPLICATION_ID}
"""
_KIND_NAMES = {kind: name for name, kind in KINDS.items()}
_OWN_COLUMNS = ("node", "about", "side", "n", "time")


def execute_all(sql: sqlite3.Connection, statements: str) -> None:
    """Unlike ``executescript``, this stays inside the open transaction."""
    for statement in statements.split(";"):
        sql.execute(statement)


def to_sql(node: NodeId) -> NodeId | bytes:
    """SQLite's integers end at 64 bits; longer ones are kept as a BLOB of their digits."""
    return str(node).encode() if isinstance(node, int) and not -(2**63) <= node < 2**63 else node


def from_sql(value: Any) -> NodeId:
    return int(value) if isinstance(value, bytes) else value


to_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


def insert_event(sql: sqlite3.Connection, event: Event, node: int | None, time: str | None) -> int:
    """``node`` is the row of the event's node. Returns the event's number."""
    data = {key: value for key, value in vars(event).items() if key not in _OWN_COLUMNS}
    row = (time, _KIND_NAMES[type(event)], node, event.about, event.side, json.dumps(data))
    return sql.execute("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?)", row).lastrowid or 0


def edge_json(attributes: dict[str, Any]) -> str | None:
    """Equal attributes give equal text, so that an edge that is listed from both ends is stored as one."""
    return to_json(dict(sorted(attributes.items()))) if attributes else None
