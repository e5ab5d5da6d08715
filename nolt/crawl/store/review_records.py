"""A review's records, searches and decisions in a store. Searched records are the store's given nodes."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from nolt.core.pages import Attributes, NodeId, Record
from nolt.crawl.events import GONE
from nolt.crawl.store.database import Database
from nolt.crawl.store.schema import BEFORE_ANY_EVENT, from_sql, to_json, to_sql
from nolt.crawl.store.writer import Store


class StoredRecord(NamedTuple):
    row: int
    id: NodeId
    attributes: Attributes
    is_searched: bool


class RecordState(NamedTuple):
    """``since`` is the event after which a search brought the record, or else a list first described it."""

    status: str
    since: int
    is_described: bool
    is_searched: bool
    is_seed: bool
    is_kept_out: bool

    @property
    def is_gone(self) -> bool:
        """Whether only a list names it, and the source has no such record."""
        return not self.is_searched and self.status in GONE


class StoredSearch(NamedTuple):
    """A file that was imported.

    Attributes:
        path: where it was, as seen from the store's folder.
        records, removed: how many records it counts for in PRISMA, and how many of those were left out.
    """

    n: int
    name: str
    path: str | None
    records: int
    removed: int


class Found(NamedTuple):
    """How many of a file's rows were this record, and the decision that the file last gave it."""

    copies: int
    vote: str | None


class ListPage(NamedTuple):
    """``asked`` and ``answered`` are events; ``answered`` is ``None`` while further pages are due."""

    n: int
    owner: NodeId
    asked: int | None
    answered: int | None


def stored_records(database: Database, after: int = 0) -> list[StoredRecord]:
    """Those after this row, in the order in which they came."""
    rows = database.rows(
        "SELECT n, id, attributes, since IS NOT NULL "
        "FROM nodes LEFT JOIN given_nodes ON node = n WHERE n > ? ORDER BY n",
        after,
    )
    return [StoredRecord(n, from_sql(node), json.loads(text or "{}"), flag) for n, node, text, flag in rows]


def record_states(database: Database) -> dict[NodeId, RecordState]:
    """All that can change about the records while a review is open. No attributes are parsed for it."""
    rows = database.rows(
        "SELECT id, status, coalesce(since, described, 0), described IS NOT NULL, since IS NOT NULL, "
        "n IN (SELECT node FROM seeds WHERE node), coalesce(kept_out, 0) > 0 "
        "FROM nodes LEFT JOIN given_nodes ON node = n ORDER BY n"
    )
    return {from_sql(row[0]): RecordState._make(row[1:]) for row in rows}


def save_records(store: Store, records: Mapping[NodeId, Attributes]) -> None:
    """Make them searched records with these attributes. Any change has the learner built anew."""
    with store.transaction() as sql:
        before = sql.total_changes
        rows = store.add_nodes([Record(*pair) for pair in records.items()], BEFORE_ANY_EVENT)
        sql.executemany(
            "UPDATE nodes SET attributes = ?1, described = ?2 WHERE n = ?3 "
            "AND (attributes != ?1 OR described != ?2)",
            (
                (to_json(attributes), BEFORE_ANY_EVENT, row)
                for attributes, row in zip(records.values(), rows, strict=True)
            ),
        )
        given = ((row, store.last) for row in rows)
        sql.executemany("INSERT OR IGNORE INTO given_nodes (node, since) VALUES (?, ?)", given)
        if sql.total_changes > before:
            store.put(pool=store.get("pool", 0) + 1)


def stored_searches(database: Database) -> list[StoredSearch]:
    return list(map(StoredSearch._make, database.rows("SELECT * FROM searches ORDER BY n")))


def found_by(database: Database, search: int) -> dict[NodeId, Found]:
    query = "SELECT id, copies, vote FROM found JOIN nodes ON n = node WHERE search = ?"
    return {from_sql(node): Found(*rest) for node, *rest in database.rows(query, search)}


def save_search(store: Store, search: StoredSearch, found: Mapping[NodeId, Found]) -> None:
    with store.transaction() as sql:
        sql.execute("INSERT OR REPLACE INTO searches VALUES (?, ?, ?, ?, ?)", search)
        sql.executemany(
            "INSERT OR REPLACE INTO found SELECT ?, n, ?, ? FROM nodes WHERE id = ?",
            ((search.n, *row, to_sql(node)) for node, row in found.items()),
        )


def rename(store: Store, node: NodeId, name: NodeId) -> None:
    """Give a node the id by which lists will name it, unless another node has that."""
    store.rows("UPDATE OR IGNORE nodes SET id = ? WHERE id = ?", to_sql(name), to_sql(node))


def link_records(store: Store) -> None:
    """Add the citations between searched records as edges, if the records have changed."""
    if store.get("linked") == (version := store.get("pool")):
        return
    with store.transaction() as sql:
        references = "json_extract(attributes, '$.referenced_works')"
        found = store.rows(f"SELECT n, id, {references} FROM given_nodes JOIN nodes ON n = node")
        rows = {node: row for row, node, _ in found}
        pairs = {
            (row, rows.get(cited, row))
            for row, _, cited_ids in found
            for cited in str(cited_ids or "").split()
        }
        new = sorted(pair for pair in pairs - set(store.starting_edges()) if pair[0] != pair[1])
        sql.executemany("INSERT INTO given_edges VALUES (?, ?, NULL)", new)
        store.put(linked=version)


def list_pages(database: Database) -> list[ListPage]:
    rows = database.rows(
        "SELECT page.n, id, page.about, answer.n FROM events page JOIN nodes ON nodes.n = page.node "
        "LEFT JOIN events answer ON answer.about = page.about AND answer.kind = 'answered' "
        "WHERE page.kind = 'page'"
    )
    return [ListPage(n, from_sql(owner), asked, answered) for n, owner, asked, answered in rows]


def orphans(database: Database) -> list[NodeId]:
    """The records that the lists of forgotten ones had named."""
    return [from_sql(node) for (node,) in database.rows("SELECT id FROM nodes WHERE adopted")]


def page_entries(database: Database) -> list[tuple[int, NodeId]]:
    rows = database.rows("SELECT page, id FROM listed JOIN nodes ON n = node")
    return [(page, from_sql(node)) for page, node in rows]


def decision_log(database: Database) -> Iterator[tuple[str | None, NodeId, dict[str, Any] | None]]:
    """Every verdict that was ever given: its time, node and fields. An undoing has no fields."""
    for time, node, kind, data in database.rows(
        "SELECT event.time, id, event.kind, event.data FROM events event "
        "JOIN nodes ON nodes.n = event.node LEFT JOIN events cause ON cause.n = event.about "
        "WHERE event.kind = 'judged' OR (event.kind = 'retracted' AND cause.kind = 'judged') ORDER BY event.n"
    ):
        yield time, from_sql(node), json.loads(data) if kind == "judged" else None


def first_draws(database: Database) -> dict[NodeId, int]:
    """For each decided record that the learner chose, the event at which it first did, even if undone."""
    rows = database.rows(
        "SELECT id, json_extract(data, '$.drawn') AS drawn FROM events JOIN nodes ON nodes.n = node "
        "WHERE kind = 'judged' AND drawn IS NOT NULL ORDER BY events.n DESC"
    )
    return {from_sql(node): drawn for node, drawn in rows}


def stored_chances(database: Database) -> dict[NodeId, float]:
    rows = database.rows("SELECT id, chance FROM nodes WHERE chance IS NOT NULL")
    return {from_sql(node): chance for node, chance in rows}
