"""The starting graph, into and out of a store."""

import hashlib
import json
from dataclasses import replace
from itertools import chain

import numpy as np

from nolt.core.errors import NoltError
from nolt.core.pages import Record
from nolt.crawl.start.graph import StartingGraph
from nolt.crawl.store.log import Store
from nolt.crawl.store.schema import edge_json
from nolt.graphs import Graph
from nolt.sources.function import node_id
from nolt.sources.records import scalars


def store_graph(store: Store, start: StartingGraph) -> None:
    """Put the graph into a store that has asked for nothing yet. Giving the same graph again does nothing."""
    graph, ids = start.graph, [node_id(node) for node in start.ids.tolist()]
    edges = graph.directed_edges() if graph.directed else graph.edges()
    digest = hashlib.sha256(json.dumps(ids).encode() + edges.tobytes() + start.queried.tobytes()).hexdigest()
    if store.get("given") == digest:
        return
    if store.nodes_asked or store.get("given") or store.get("pool"):
        raise NoltError(
            "The store has begun without this graph and list of queried nodes. To resume it, leave the graph "
            "out. To start from the graph, choose another store."
        )
    if store.get("directed") and not graph.directed:
        raise NoltError(
            "The source's edges have a direction, and those of the graph to start from have none. If each "
            "points from its first node to its second, add graph.directed=true (in Python, pass a DiGraph)."
        )
    turns = {node: turn for turn, node in enumerate(start.queried.tolist())}
    labels = [-1] * len(ids) if start.labels is None else start.labels.tolist()
    texts = [""] * len(ids) if graph.texts is None else graph.texts.tolist()
    nodes = [
        (Record(node, {"text": text} if text else {}), turns.get(i), None if label < 0 else label)
        for i, (node, text, label) in enumerate(zip(ids, texts, labels, strict=True))
    ]
    number = {str(node): i for i, node in enumerate(ids)}
    described = [
        (number[source], number[target], edge_json(scalars(values.items())))
        for source, target, values in start.edge_values
        if source != target and source in number and target in number
    ]
    with store.transaction():
        kept = [i for i, node in enumerate(ids) if not store.is_left_out(node)]
        place = {node: i for i, node in enumerate(kept)}
        rows = chain(((a, b, None) for a, b in edges.tolist()), described)
        among = ((place[a], place[b], edge) for a, b, edge in rows if a in place and b in place)
        store.add_starting_graph([nodes[i] for i in kept], among)
        store.put(given=digest)


def stored_graph(store: Store) -> StartingGraph | None:
    if not (nodes := store.starting_nodes()):
        return None
    rows, ids, turns, labels, attributes = zip(*nodes, strict=True)
    ends = np.searchsorted(rows, np.fromiter(store.starting_edges(), np.dtype((np.int64, 2))))
    names, directed = np.fromiter(ids, object), store.get("directed")
    graph = Graph.from_edges(ends[:, 0], ends[:, 1], len(rows), ids=names, directed=directed)
    graph = replace(graph, texts=np.fromiter((each.get("text", "") for each in attributes), object))
    queried = sorted((i for i, turn in enumerate(turns) if turn is not None), key=turns.__getitem__)
    return StartingGraph(graph, np.array(queried, np.int64), np.array(labels, np.int8))
