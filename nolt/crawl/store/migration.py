"""Bring a store of an earlier format up to date, wholly or not at all."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from nolt.core.migrations import STORED_LEARNERS
from nolt.core.parts import BUILT_IN, SOURCES
from nolt.crawl.events import (
    Answered,
    Asked,
    Described,
    Event,
    Failed,
    Judged,
    PageReceived,
    SettingsChanged,
    Stopped,
)
from nolt.crawl.store.schema import FORMAT_VERSION, NEW_IN_FORMAT_4, TABLES, execute_all, insert_event, to_sql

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
INSERT INTO given_nodes (node, turn, label) SELECT * FROM old_given_nodes;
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


# Format 3 did not say when a search came. Rows are added in order, so a record was there by the time that it
# or any later row was first judged.
_ARRIVALS = """
UPDATE given_nodes SET since = coalesce(arrival.n, (SELECT max(n) FROM events), 0) FROM (
    SELECT n AS node, min((SELECT min(n) - 1 FROM events WHERE node = nodes.n AND kind = 'judged'))
        OVER (ORDER BY n DESC) AS n FROM nodes) AS arrival WHERE arrival.node = given_nodes.node
"""
_DRAWS = """
UPDATE events SET data = json_set(data, '$.drawn', n - 1)
WHERE kind = 'judged' AND NOT coalesce(json_extract(data, '$.imported'), 0)
"""
_NOW_IN_THE_LOG = (
    "learner reward unit rule about max_depth only text lists stop_reason review searches kept_out"
)


def upgrade(sql: sqlite3.Connection, version: int) -> None:
    """``version`` is 0 for an empty file."""
    with sql:
        sql.execute("BEGIN")
        if version == 1:
            execute_all(sql, _FROM_1_TO_2)
            _move_paging_to_lists(sql)
        if version in (1, 2):
            _copy_into_new_tables(sql)
        else:
            execute_all(sql, NEW_IN_FORMAT_4 if version else TABLES)
        if version:
            _from_3_to_4(sql)
        sql.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def _copy_into_new_tables(sql: sqlite3.Connection) -> None:
    sql.execute("DROP VIEW IF EXISTS edges")
    execute_all(sql, ";".join(f"ALTER TABLE {name} RENAME TO old_{name}" for name in _OLD_TABLES))
    execute_all(sql, f"{TABLES};{_COPY}")
    _put(sql, "lost", {table: int(sql.execute(query).fetchone()[0]) for table, query in _LOST.items()})
    _turn_probes_into_events(sql)
    execute_all(sql, ";".join(f"DROP TABLE old_{name}" for name in _OLD_TABLES))


def _from_3_to_4(sql: sqlite3.Connection) -> None:
    """Format 3 kept the latest run's settings in ``meta``, and only a few of them in the log."""
    meta = _meta(sql)
    logged = sql.execute("SELECT n, data FROM events WHERE kind = 'configured'").fetchall()
    spent = "SELECT total(json_extract(data, '$.requests')) FROM events WHERE kind = 'page' AND n < ?"
    for n, data in logged:
        change = _configured(sql, json.loads(data)["settings"], meta)
        fields: dict[str, Any] = {"job": change.job, "settings": change.settings, "used": change.used}
        fields["requests"] = int(sql.execute(spent, (n,)).fetchone()[0])
        sql.execute("UPDATE events SET data = ? WHERE n = ?", (json.dumps(fields), n))
    if meta.get("stop_reason"):
        insert_event(sql, Stopped(reason=meta["stop_reason"]), None, None)
    if not logged and "learner" in meta:
        insert_event(sql, _configured(sql, meta, meta), None, None)
    _list_searches(sql, meta)
    sql.execute(_DRAWS)
    _put(sql, "kept_out_by", list(meta.get("kept_out", ())))
    # Reading upgrades a copy each time, and every copy must get the same id.
    start = sql.execute("SELECT time, kind, node FROM events ORDER BY n LIMIT 50").fetchall()
    _put(sql, "id", hashlib.sha256(json.dumps([start, meta.get("source")]).encode()).hexdigest()[:16])
    sql.executemany("DELETE FROM meta WHERE key = ?", ([key] for key in _NOW_IN_THE_LOG.split()))


def _configured(sql: sqlite3.Connection, old: dict[str, Any], meta: dict[str, Any]) -> SettingsChanged:
    """Parts were recorded by their names alone, so they go on with their usual options."""

    def part(group: str) -> dict[str, Any]:
        target = BUILT_IN[group].get(STORED_LEARNERS.get(old[group], old[group]))
        return {"_target_": target} if target else {"_target_": old[group], "unsaved": True}

    source, rule = meta.get("source", {}), old.get("rule")
    screens = rule == "screening" and ("review" in meta or source.get("name") != "python")
    settings: dict[str, Any] = {
        key: old[key] for key in ("unit", "about", "max_depth", "only", "seed") if key in old
    }
    settings |= {"source": source_from(source), "learner": part("learner"), "reward": part("reward")}
    if source.get("name") == "python":
        settings["source"] = {"directed": meta.get("directed", False)}
    settings |= {"budget": old["budget"]} if old.get("budget") else {}
    settings |= {"max_neighbors": old["max_neighbors"]} if old.get("max_neighbors", 3000) != 3000 else {}
    settings |= {"text": meta["text"]} if meta.get("text") and not screens else {}
    if rule not in (None, "screening"):
        settings["reward"]["label"] = rule
    if screens:
        review = meta.get("review", {})
        settings |= review | ({"chase": None} if source.get("name") == "records" else {})
        if settings.get("max_neighbors") is None:
            settings.pop("max_neighbors", None)
    if source.get("name") == "demo":  # Its cursors count pages, so their size must stay.
        query = "SELECT max(read / json_extract(paging, '$.pages')) FROM lists WHERE status = 'partial'"
        settings["source"]["page_size"] = sql.execute(query).fetchone()[0] or 50
    used: dict[str, Any] = {
        key: old[key] for key in ("learner", "reward", "max_neighbors", "version") if key in old
    }
    used |= {"rule": rule, "text": meta.get("text", []), "paging": source}
    used["lists"] = meta.get("lists") or _lists_of(source, meta.get("directed", True))
    return SettingsChanged(job="screen" if screens else "crawl", settings=settings, used=used)


def _list_searches(sql: sqlite3.Connection, meta: dict[str, Any]) -> None:
    """Format 3 counted a file again once it was edited, and did not count forgotten records apart."""
    listed = [(search["name"], search["records"]) for search in meta.get("searches", {}).values()]
    held, last = sql.execute("SELECT count(*), max(node) FROM given_nodes").fetchone()
    if sum(dict(listed).values()) >= held:
        listed = list(dict(listed).items())
    forgotten = sql.execute("SELECT total(met) FROM left_out WHERE reason != 'spelling'").fetchone()[0]
    removed = max(min(int(forgotten), sum(count for _, count in listed) - held), 0)
    for name, count in listed:
        sql.execute("INSERT INTO searches VALUES (NULL, ?, NULL, ?, ?)", (name, count, min(removed, count)))
        removed -= min(removed, count)
    chased_before = sql.execute("SELECT count(*) > ? FROM nodes WHERE n <= ?", (held, last)).fetchone()[0]
    if len(meta.get("searches", ())) > 1 or (listed and chased_before):
        sql.execute(_ARRIVALS)


def _lists_of(source: dict[str, Any], directed: bool) -> tuple[str, ...]:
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
    sides = _lists_of(meta.get("source", {}), meta.get("directed", True))
    last = "SELECT max(n), node, progress, pages, status FROM probes GROUP BY node"
    for probe, node, progress, pages, status in sql.execute(last).fetchall():
        paging = json.loads(progress or "{}")
        finished = paging.pop("side", len(sides) if status in ("probed", "truncated") else 0)
        cuts = paging.get("cuts")
        for place, side in enumerate(sides[: finished + (paging.get("cursor") is not None)]):
            query = "SELECT count(*) FROM listed WHERE probe = ? AND incoming = ?"
            read = sql.execute(query, (probe, side == "in")).fetchone()[0]
            # It did not say which list a cut belonged to, so no list of such a node counts as complete.
            ended = "truncated" if cuts or status == "truncated" else "complete"
            kept = paging | {"pages": pages} if place == finished else {"pages": pages, "cuts": cuts or []}
            values = (node, side, "partial" if place == finished else ended, read, None, json.dumps(kept))
            sql.execute("INSERT INTO lists VALUES (?, ?, ?, ?, ?, ?)", values)
    sql.execute("UPDATE probes SET progress = NULL")


def _turn_probes_into_events(sql: sqlite3.Connection) -> None:
    """Format 2 kept one row for a probe, and counted time in steps. Format 3 counts it in events."""
    meta, cursor = _meta(sql), sql.cursor()
    cursor.row_factory = sqlite3.Row
    first_side = (meta.get("lists") or _lists_of(meta.get("source", {}), meta.get("directed", True)))[0]
    asks, steps = {}, {-1: -1, 0: 0}
    for step, is_ask, n in sql.execute(_MOMENTS).fetchall():
        probe = cursor.execute("SELECT * FROM old_probes WHERE n = ?", (n,)).fetchone()
        node, side, progress = probe["node"], probe["side"], json.loads(probe["progress"] or "{}")
        if is_ask:
            chosen, explored = bool(probe["chosen"]), bool(probe["explored"])
            asked = Asked(side=side, chosen=chosen, prediction=probe["prediction"], explored=explored)
            asks[n] = insert_event(sql, asked, node, None)
            if probe["label"] is not None or progress.get("skipped") is True:
                label = None if probe["label"] is None else bool(probe["label"])
                insert_event(sql, Judged(about=asks[n], label=label), node, None)
            continue
        _add_pages(sql, probe, asks[n], progress, side or first_side)
        for other, event in _extras(progress, asks[n]):
            insert_event(sql, event, _row_of(sql, other), None)
        if probe["step"] is not None:
            outcome = {key: progress[key] for key in ("open", "total", "cut") if key in progress}
            outcome |= {key: probe[key] for key in ("status", "pages", "reward")}
            answered = Answered(about=asks[n], side=side, broken=probe["status"] == "failed", **outcome)
            steps[step] = insert_event(sql, answered, node, None)
    sql.create_function("event_of", 1, steps.get)
    sql.execute("UPDATE nodes SET described = coalesce(event_of(described), 0) WHERE described IS NOT NULL")
    _put(sql, "checkpoint", {})


def _add_pages(sql: sqlite3.Connection, probe: sqlite3.Row, ask: int, progress: Any, first_side: str) -> None:
    """One event for each list that the probe read, since where its pages ended was not kept."""
    asked = probe["node"]
    query = "SELECT owner, incoming, node FROM old_listed WHERE probe = ? ORDER BY position"
    entries: dict[tuple[int | None, str], list[int]] = {}
    for (owner, incoming), rows in groupby(sql.execute(query, (probe["n"],)), lambda row: row[:2]):
        entries.setdefault((owner or asked, "in" if incoming else "out"), []).extend(row[2] for row in rows)
    lists = [key for key in entries if key[0] == asked] or [(asked, first_side)] * bool(probe["pages"])
    lists += [(_row_of(sql, owner), side) for owner, side in progress.get("carried", ())]
    for place, (owner, side) in enumerate(dict.fromkeys([*lists, *entries])):
        page = PageReceived(about=ask, side=side, requests=0 if place else probe["pages"])
        n, named = insert_event(sql, page, owner, None), enumerate(entries.get((owner, side), ()), 1)
        sql.executemany("INSERT INTO listed VALUES (?, ?, ?, NULL, 0)", ((n, *entry) for entry in named))


def _extras(progress: Any, ask: int) -> Iterator[tuple[Any, Event]]:
    for node in progress.get("missing", ()):
        yield node, Failed(about=ask, status="missing", detail="the service does not know this id")
    for node in progress.get("described", ()):
        yield node, Described(about=ask)
    for node, added in progress.get("told_later", ()):
        yield node, Described(about=ask, added=added)


def _row_of(sql: sqlite3.Connection, node: Any) -> int | None:
    return (sql.execute("SELECT n FROM nodes WHERE id = ?", (to_sql(node),)).fetchone() or [None])[0]


def source_from(identity: dict[str, Any]) -> dict[str, Any] | None:
    """The config of a built-in source with this identity and its usual options; ``None`` for any other."""
    if identity.get("name") not in SOURCES:
        return None
    options = {key: value for key, value in identity.items() if key not in ("name", "edge count")}
    return {"_target_": SOURCES[identity["name"]], **options}
