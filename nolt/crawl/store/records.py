"""A review's records and decisions in a store. The records of its searches are the store's given nodes."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from nolt.core.pages import Attributes, NodeId, Record
from nolt.crawl.events import GONE
from nolt.crawl.store.database import Database
from nolt.crawl.store.log import Store
from nolt.crawl.store.schema import BEFORE_ANY_EVENT, from_sql, to_json, to_sql
from nolt.crawl.target import SCREENING


class Held(NamedTuple):
    """``identifiers`` has the attributes ``doi``, ``pmid`` and ``openalex``, or ``None`` for each."""

    id: NodeId
    identifiers: Attributes
    is_searched: bool
    is_seed: bool
    is_gone: bool


def is_review(database: Database) -> bool:
    return bool(database.get("review")) and database.get("rule") == SCREENING


def held_records(database: Database) -> list[Held]:
    names = ("doi", "pmid", "openalex")
    rows = database.rows(
        "SELECT id, n IN (SELECT node FROM given_nodes), n IN (SELECT node FROM seeds WHERE node), status, "
        "attributes IS NULL, json_extract(attributes, '$.doi'), json_extract(attributes, '$.pmid'), "
        "json_extract(attributes, '$.openalex') FROM nodes ORDER BY n"
    )
    return [
        Held(
            from_sql(node),
            dict(zip(names, own, strict=True)),
            bool(searched),
            bool(seed),
            not searched and (status in GONE or bool(bare and status == "failed")),
        )
        for node, searched, seed, status, bare, *own in rows
    ]


def is_searched(database: Database, node: NodeId) -> bool:
    return bool(database.rows("SELECT 1 FROM nodes JOIN given_nodes ON node = n WHERE id = ?", to_sql(node)))


def save_records(store: Store, records: Mapping[NodeId, Attributes]) -> None:
    """Make them searched records with these attributes. Any change has the learner built anew."""
    with store.transaction() as sql:
        before = sql.total_changes
        rows = store.add_nodes([Record(*each) for each in records.items()], BEFORE_ANY_EVENT)
        sql.executemany(
            "UPDATE nodes SET attributes = ?1, described = ?2 WHERE n = ?3 "
            "AND (attributes != ?1 OR described != ?2)",
            ((to_json(own), BEFORE_ANY_EVENT, row) for own, row in zip(records.values(), rows, strict=True)),
        )
        sql.executemany("INSERT OR IGNORE INTO given_nodes (node) VALUES (?)", ((row,) for row in rows))
        if sql.total_changes > before:
            store.put(pool=store.get("pool", 0) + 1)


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
        pairs = {(row, rows.get(cited, row)) for row, _, own in found for cited in str(own or "").split()}
        new = sorted(pair for pair in pairs - set(store.starting_edges()) if pair[0] != pair[1])
        sql.executemany("INSERT INTO given_edges VALUES (?, ?, NULL)", new)
        store.put(linked=version)


def decision_log(database: Database) -> Iterator[tuple[str | None, NodeId, str, dict[str, Any] | None]]:
    """Every verdict that was ever given: its time, node, title and fields. An undoing has no fields."""
    for time, node, title, kind, data in database.rows(
        "SELECT own.time, id, json_extract(attributes, '$.title'), own.kind, own.data FROM events own "
        "JOIN nodes ON nodes.n = own.node LEFT JOIN events cause ON cause.n = own.about "
        "WHERE own.kind = 'judged' OR (own.kind = 'retracted' AND cause.kind = 'judged') ORDER BY own.n"
    ):
        yield time, from_sql(node), str(title or ""), json.loads(data) if kind == "judged" else None
