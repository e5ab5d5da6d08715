"""Remove nodes from a store. This is the one thing that rewrites the log."""

import json
import re
import sqlite3
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from urllib.parse import unquote

from nolt.core.errors import NoltError
from nolt.core.pages import NodeId
from nolt.crawl.events import Forgot
from nolt.crawl.store.damage import gaps
from nolt.crawl.store.log import Store
from nolt.crawl.store.schema import execute_all, from_sql, to_sql

# Lists of others that came with a forgotten node's pages stay, as if the crawl had started from them. Nodes
# that no remaining answer names in time are adopted: the learner is given them beside the seeds.
_REMOVAL = """
CREATE TEMP TABLE cut AS SELECT n, kind, node, node IN gone AS own FROM events
    WHERE node IN gone OR about IN (SELECT n FROM events WHERE node IN gone);
UPDATE nodes SET adopted = 1 WHERE n IN (SELECT node FROM cut)
    OR n IN (SELECT listed.node FROM cut JOIN listed ON page = cut.n);
UPDATE events SET about = NULL WHERE n IN (SELECT n FROM cut);
DELETE FROM listed WHERE node IN gone OR page IN (SELECT n FROM cut WHERE own);
DELETE FROM events WHERE n IN (SELECT n FROM cut WHERE own OR kind = 'described');
DELETE FROM lists WHERE node IN gone;
DELETE FROM seeds WHERE node IN gone;
DELETE FROM given_nodes WHERE node IN gone;
DELETE FROM given_edges WHERE source IN gone OR target IN gone;
DELETE FROM nodes WHERE n IN gone;
DROP TABLE cut;
DROP TABLE gone
"""
_UNCITE = """
UPDATE nodes SET attributes = json_set(attributes, '$.referenced_works',
    trim(replace(' ' || json_extract(attributes, '$.referenced_works') || ' ', ?1, ' ')))
WHERE instr(' ' || json_extract(attributes, '$.referenced_works') || ' ', ?1)
"""


def forget(store: Store, ids: Iterable[NodeId], reason: str = "forgotten") -> list[NodeId]:
    """Remove these nodes, and refuse them from now on. Returns those of ``ids`` that the store held."""
    with store.transaction() as sql:
        found = {node: _rows_of(store, node) for node in ids}
        rows = {row for own in found.values() for row in own}
        query = "SELECT id FROM nodes WHERE n = ?1 UNION SELECT given FROM seeds WHERE node = ?1"
        spellings = [from_sql(node) for row in rows for (node,) in store.rows(query, row)]
        for node in spellings.copy():  # A review's files name a record by these.
            own = store.attributes(node)
            names = (str(own.get("doi", "")).lower().partition("doi.org/")[2], f"pmid:{own.get('pmid', '')}")
            spellings += [name for name in names if name not in ("", "pmid:")]
        store.leave_out(found, reason)
        store.leave_out(spellings, "spelling")
        store.without_left_out([node for node in found if found[node]], lambda node: node)
        sql.executemany("DELETE FROM seeds WHERE given = ? AND node IS NULL", ((to_sql(n),) for n in found))
        if rows:
            _remove(store, sql, rows, spellings)
    if rows or reason == "forgotten":  # Also for a second try, after one that could not finish this.
        _scrub(store)
    return [node for node in found if found[node]]


def _rows_of(store: Store, node: NodeId) -> list[int]:
    """A command line cannot tell 7 from "7", and a seed may be named as it was typed."""
    number = to_sql(int(node)) if re.fullmatch(r"0|-?[1-9][0-9]*", str(node)) else None
    query = (
        "SELECT n FROM nodes WHERE id IN (?1, ?2) UNION SELECT node FROM seeds WHERE given IN (?1, "
        "?2) AND node"
    )
    return [row for (row,) in store.rows(query, str(node), number)]


def _remove(store: Store, sql: sqlite3.Connection, rows: set[int], spellings: list[NodeId]) -> None:
    sql.execute("PRAGMA secure_delete = ON")
    gaps_before, asked_before = gaps(store), store.count_asked()
    sql.execute("CREATE TEMP TABLE gone (n INTEGER PRIMARY KEY)")
    sql.executemany("INSERT INTO gone VALUES (?)", ((row,) for row in rows))
    for owner, side, count in store.rows(
        "SELECT id, side, count(*) FROM listed CROSS JOIN events ON events.n = page "
        "CROSS JOIN nodes ON nodes.n = events.node WHERE listed.node IN gone AND NOT again GROUP BY 1, 2"
    ):
        if position := store.positions(from_sql(owner)).get(side):
            shorter = replace(position, read=position.read - count, left_out=position.left_out + count)
            store.save_position(from_sql(owner), side, shorter)
    execute_all(sql, _REMOVAL)
    _rewind_cursors(store, spellings)
    sql.executemany(_UNCITE, ((f" {node} ",) for node in spellings if store.get("review")))
    store.drop_snapshot()
    store.append(Forgot(count=len(rows)))
    made = Counter(store.get("gaps", {}))
    made.update(gaps(store))
    made.subtract(gaps_before)
    store.put(gaps=made, forgotten_asks=store.get("forgotten_asks", 0) + asked_before - store.count_asked())
    store.recount()


def _rewind_cursors(store: Store, ids: list[NodeId]) -> None:
    """A list that is paged by its last id may stand at a forgotten node."""
    named = re.compile(rf"(?<!\w)({'|'.join(re.escape(str(node)) for node in ids)})(?!\w)")
    query = "SELECT id, side FROM lists JOIN nodes ON n = node WHERE lists.status IN ('partial', 'failed')"
    for node, side in store.rows(query):
        position = store.positions(from_sql(node))[side]
        if named.search(unquote(json.dumps(position.cursor, ensure_ascii=False))):
            position.rewind()
            store.save_position(from_sql(node), side, position)


def _scrub(store: Store) -> None:
    """Deleted rows linger in free pages and in the journal until the file is written anew."""
    store.rows("VACUUM")
    if store.value("PRAGMA wal_checkpoint(TRUNCATE)"):
        raise NoltError(
            f"Another program is reading {store.path}, so its journal could not be wiped. "
            "Close that program, and run nolt forget again."
        )
