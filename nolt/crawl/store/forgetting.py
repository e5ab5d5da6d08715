"""Remove nodes from a store. This is the one thing that rewrites the log."""

import json
import re
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from urllib.parse import unquote

from nolt.core.errors import NoltError
from nolt.core.pages import NodeId
from nolt.crawl.events import Forgot
from nolt.crawl.store.database import gaps
from nolt.crawl.store.exclusions import ANY_CASE, is_paper, name_key, names_of
from nolt.crawl.store.schema import execute_all, from_sql, to_sql
from nolt.crawl.store.writer import Store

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
UPDATE searches SET removed = removed + (SELECT total(copies) FROM found WHERE search = n AND node IN gone);
DELETE FROM found WHERE node IN gone;
DELETE FROM given_nodes WHERE node IN gone;
DELETE FROM given_edges WHERE source IN gone OR target IN gone;
DELETE FROM nodes WHERE n IN gone;
DROP TABLE cut;
DROP TABLE gone
"""


def forget(
    store: Store,
    names: Iterable[NodeId],
    reason: str = "forgotten",
    twins: Mapping[NodeId, list[NodeId]] | None = None,
) -> dict[NodeId, list[NodeId]]:
    """Remove the nodes with these ids, handles or DOIs, and refuse them from now on.

    A name that matches nobody yet is refused too, whenever a listing brings it. Returns the ids that were
    removed for each name. ``twins`` maps a node to its duplicates, which are removed with it.
    """
    with store.transaction():
        found = _find_nodes(store, names)
        for name, nodes in found.items():
            if reason == "forgotten" and len(set(map(str, nodes))) > 1 and not is_paper(name_key(name)):
                raise NoltError(
                    f"{len(nodes):,} nodes have the name {name!r}, so nothing was removed. "
                    "Name the one that you mean by its id in nodes.csv."
                )
        # An id that is in the store is not also refused as a handle, which may be somebody else's.
        handles = [
            name for name, nodes in found.items() if isinstance(name, str) and name not in map(str, nodes)
        ]
        handles = [name for name in handles if not store.is_removed(name)]
        store.leave_out(found, reason)
        store.leave_out((name.removeprefix("@") for name in handles), reason)
        store.leave_out((ANY_CASE + name_key(name) for name in handles), reason)
        store.settle_names(name for name in handles if found[name])
        for name in found:
            store.rows("DELETE FROM seeds WHERE given = ? AND node IS NULL", to_sql(name))
        for nodes in found.values():
            nodes += [twin for node in nodes for twin in (twins or {}).get(node, ()) if twin not in nodes]
        rows = {_row_of(store, node) for nodes in found.values() for node in nodes}
        rows.update(store.get("to_remove", ()))
        if rows:
            _remove(store, rows, reason)
    if rows or reason == "forgotten":  # Also for a second try, after one that could not finish this.
        _wipe_free_pages(store)
    return found


def _find_nodes(store: Store, names: Iterable[NodeId]) -> dict[NodeId, list[NodeId]]:
    """For each name, the nodes that have it as their id, or else among their attributes."""
    found = {name: _rows_of(store, name) or _rows_of(store, str(name).removeprefix("@")) for name in names}
    # No node with a name that is refused already has been stored, so that name needs no search.
    keys = {name: name_key(name) for name, rows in found.items() if isinstance(name, str) and not rows}
    holders = _rows_by_name(store, {key for key in keys.values() if not store.refusal(ANY_CASE + key)})
    found |= {name: holders[key] for name, key in keys.items()}
    return {name: [_id_of(store, row) for row in rows] for name, rows in found.items()}


def _row_of(store: Store, node: NodeId) -> int:
    return int(store.value("SELECT n FROM nodes WHERE id = ?", to_sql(node)))


def _rows_by_name(store: Store, keys: set[str]) -> dict[str, list[int]]:
    """For each name, the rows of the nodes that have it among their attributes."""
    holders: dict[str, list[int]] = defaultdict(list)
    for row, key in store.named_rows() if keys else ():
        if key in keys:
            holders[key].append(row)
    return holders


def _id_of(store: Store, row: int) -> NodeId:
    return from_sql(store.value("SELECT id FROM nodes WHERE n = ?", row))


def _rows_of(store: Store, node: NodeId) -> list[int]:
    """A command line cannot tell 7 from "7", and a seed may be named as it was typed."""
    number = to_sql(int(node)) if re.fullmatch(r"0|-?[1-9][0-9]*", str(node)) else None
    query = (
        "SELECT n FROM nodes WHERE id IN (?1, ?2) "
        "UNION SELECT node FROM seeds WHERE given IN (?1, ?2) AND node"
    )
    return [row for (row,) in store.rows(query, str(node), number)]


def _remove(store: Store, rows: set[int], reason: str) -> None:
    """Refuse the nodes in these rows under all of their names, and delete every trace of them."""
    ids = [_id_of(store, row) for row in rows]
    store.leave_out(ids, reason)
    for node in ids:
        store.is_left_out(node)  # so that it is counted
    seeds = store.rows("SELECT given, node FROM seeds")
    spellings = [from_sql(typed) for typed, row in seeds if row in rows]
    # A review's files name a record by its DOI, unless other records share that.
    papers = {key for node in ids for key in names_of(store.attributes(node)) if is_paper(key)}
    spellings += [key for key, holders in _rows_by_name(store, papers).items() if rows.issuperset(holders)]
    store.leave_out(spellings, "spelling")
    with store.transaction() as sql:
        _delete(store, sql, rows)
        _rewind_cursors(store, [*ids, *spellings])
        _remove_citations(store, sql, set(map(str, ids)))


def _delete(store: Store, sql: sqlite3.Connection, rows: set[int]) -> None:
    """Delete the rows, and note the gaps that this leaves, so that they are not taken for damage."""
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
    store.drop_snapshot()
    store.append(Forgot(count=len(rows)))
    made = Counter(store.get("gaps", {}))
    made.update(gaps(store))
    made.subtract(gaps_before)
    store.put(gaps=made, forgotten_asks=store.get("forgotten_asks", 0) + asked_before - store.count_asked())
    store.put(to_remove=[])
    store.recount()


def _rewind_cursors(store: Store, ids: list[NodeId]) -> None:
    """Start again each list whose cursor holds one of these ids, as when it is paged by its last id."""
    named = re.compile(rf"(?<!\w)({'|'.join(re.escape(str(node)) for node in ids)})(?!\w)")
    for node, side, position in store.all_positions("json_extract(paging, '$.cursor') IS NOT NULL"):
        if named.search(unquote(json.dumps(position.cursor, ensure_ascii=False))):
            position.rewind()
            store.save_position(node, side, position)


def _remove_citations(store: Store, sql: sqlite3.Connection, ids: set[str]) -> None:
    """A review's records also hold their references as an attribute."""
    query = "SELECT n, json_extract(attributes, '$.referenced_works') AS cited FROM nodes WHERE cited != ''"
    for row, cited in store.rows(query):
        if not ids.isdisjoint(works := str(cited).split()):
            sql.execute(
                "UPDATE nodes SET attributes = json_set(attributes, '$.referenced_works', ?) WHERE n = ?",
                (" ".join(work for work in works if work not in ids), row),
            )


def _wipe_free_pages(store: Store) -> None:
    """Deleted rows linger in free pages and in the journal until the file is written anew."""
    store.rows("VACUUM")
    if store.value("PRAGMA wal_checkpoint(TRUNCATE)"):
        raise NoltError(
            f"Another program is reading {store.path}, so its journal could not be wiped. "
            "Close that program, and run nolt forget again."
        )
