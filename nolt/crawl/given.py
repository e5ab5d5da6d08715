"""The graph that a crawl starts from, in its store."""

import hashlib
import json
from dataclasses import replace

import numpy as np

from nolt.core.errors import NoltError
from nolt.core.pages import Record
from nolt.crawl.database import from_sql, to_sql
from nolt.crawl.known import KnownGraph
from nolt.crawl.store import BEFORE_ANY_STEP, Store
from nolt.graphs import Graph
from nolt.oracles.function import node_id


def add_given(store: Store, known: KnownGraph) -> None:
    """Put the graph into a store that has asked for nothing yet. Giving the same graph again does nothing."""
    graph, ids = known.graph, [node_id(node) for node in known.ids.tolist()]
    edges = graph.directed_edges() if graph.directed else graph.edges()
    digest = hashlib.sha256(json.dumps(ids).encode() + edges.tobytes() + known.queried.tobytes()).hexdigest()
    if store.get("given") == digest:
        return
    if store.asks or store.get("given"):
        raise NoltError(
            "The store has begun without this graph and list of queried nodes. To resume it, leave the graph "
            "out. To start from the graph, choose another store."
        )
    if store.get("directed") and not graph.directed:
        raise NoltError(
            "The source's edges have a direction, and those of the graph to start from have none. If each "
            "points from its first node to its second, add graph.directed=true (in Python, pass a DiGraph)."
        )
    turns = dict(zip(known.queried.tolist(), range(len(known.queried)), strict=True))
    labels = (
        [None] * len(ids) if known.labels is None else [None if x < 0 else x for x in known.labels.tolist()]
    )
    texts = [""] * len(ids) if graph.texts is None else graph.texts.tolist()
    with store.transaction() as sql:
        records = [
            Record(node, {"text": text} if text else {}) for node, text in zip(ids, texts, strict=True)
        ]
        rows = np.array(store.add_nodes(records, BEFORE_ANY_STEP))
        given = [(row, turns.get(i), labels[i]) for i, row in enumerate(rows.tolist())]
        sql.executemany("INSERT INTO given_nodes VALUES (?, ?, ?)", given)
        sql.executemany("INSERT INTO given_edges VALUES (?, ?)", rows[edges].tolist())
        sql.executemany("UPDATE nodes SET status = 'probed' WHERE id = ?", [(to_sql(ids[i]),) for i in turns])
        store.put(given=digest)


def read_given(store: Store) -> KnownGraph | None:
    if not store.get("given"):
        return None
    with store.transaction() as sql:
        query = "SELECT n, id, turn, coalesce(label, -1), attributes FROM given_nodes JOIN nodes ON n = node"
        rows, ids, turns, labels, told = zip(*sql.execute(f"{query} ORDER BY n"), strict=True)
        pairs: np.ndarray = np.fromiter(sql.execute("SELECT * FROM given_edges"), np.dtype((np.int64, 2)))
    ends, names = np.searchsorted(rows, pairs), np.fromiter(map(from_sql, ids), object)
    graph = Graph.from_edges(ends[:, 0], ends[:, 1], len(rows), ids=names, directed=store.get("directed"))
    texts = np.fromiter((json.loads(each or "{}").get("text", "") for each in told), object)
    queried = sorted((i for i, turn in enumerate(turns) if turn is not None), key=turns.__getitem__)
    return KnownGraph(replace(graph, texts=texts), np.array(queried, np.int64), np.array(labels, np.int8))
