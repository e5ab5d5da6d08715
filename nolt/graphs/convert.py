"""Other libraries' graphs to ``Graph`` and back."""

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nolt.core.errors import NoltError
from nolt.graphs import generators
from nolt.graphs.containers import from_array, from_edge_index, from_frame, from_matrix, from_pairs, id_array
from nolt.graphs.datasets import DATASETS, load_dataset
from nolt.graphs.graph import Graph

_ACCEPTED = (
    "a NetworkX or igraph graph, a PyG Data, a SciPy or NumPy adjacency matrix, a list of edges, "
    "a file's path, or the name of a data set or generator"
)


def as_graph(obj: Any, label: str | None = None) -> Graph:
    """Turn whatever holds a graph into a ``Graph``. Direction, weights, loops and repeats are dropped.

    Args:
        obj: a ``Graph``, a NetworkX or igraph graph, a PyG ``Data``, a SciPy sparse matrix, a square array
            (adjacency), an array ``[m, 2]`` or ``[2, m]``, a list of edges, a path, or the name of a data
            set or generator.
        label: the node attribute that holds labels; by default ``label`` or, for PyG, ``y``, if present.
    """
    graph = _convert(obj, label)
    if not graph.num_edges:
        raise NoltError("The graph is empty: it has no edge between two different nodes. Pass one that has.")
    return graph


def to_networkx(graph: Graph) -> Any:
    """A ``networkx.Graph`` on the user's own ids, with labels in the node attribute ``label``."""
    import networkx

    ids = graph.ids_of(np.arange(graph.num_nodes)).tolist()
    result = networkx.Graph(name=graph.name)
    result.add_nodes_from(ids)
    result.add_edges_from((ids[a], ids[b]) for a, b in graph.edges().tolist())
    if graph.labels is not None:
        networkx.set_node_attributes(result, dict(zip(ids, graph.labels.tolist(), strict=True)), "label")
    return result


def to_igraph(graph: Graph) -> Any:
    """An ``igraph.Graph`` on the node numbers."""
    import igraph

    return igraph.Graph(n=graph.num_nodes, edges=graph.edges())


def _convert(obj: Any, label: str | None) -> Graph:
    if isinstance(obj, Graph):
        return obj
    if isinstance(obj, str | os.PathLike):
        return _from_name(obj, label)
    if _is(obj, "networkx", "Graph"):
        name = obj.name if isinstance(obj.name, str) and obj.name else "graph"
        labels = _labels([value for _, value in obj.nodes(data=label or "label")], label)
        return replace(from_pairs(obj.edges(), obj.nodes), labels=labels, name=name)
    if _is(obj, "igraph", "Graph"):
        attributes = {key: obj.vs[key] for key in obj.vs.attributes()}
        ids = id_array(attributes["name"]) if "name" in attributes else None
        labels = _labels(attributes.get(label or "label", []), label)
        ends = np.array(obj.get_edgelist(), dtype=np.int64).reshape(-1, 2)
        return Graph.from_edges(ends[:, 0], ends[:, 1], obj.vcount(), ids=ids, labels=labels)
    if _is(obj, "torch_geometric.data", "Data"):
        return _from_pyg(obj, label)
    if _is(obj, "torch", "Tensor"):
        obj = obj.detach().cpu()
        if obj.layout != sys.modules["torch"].strided:
            entries = obj.to_sparse_coo().coalesce()
            return from_edge_index(entries.indices()[:, entries.values() != 0].numpy(), max(obj.shape))
        obj = obj.numpy()
    if _is(obj, "scipy.sparse", "sparray") or _is(obj, "scipy.sparse", "spmatrix"):
        return from_matrix(obj)
    if _is(obj, "pandas", "DataFrame"):
        return from_frame(obj)
    if isinstance(obj, np.ndarray):
        return from_array(np.asarray(obj))
    if _is(obj, "torch_geometric.data", "HeteroData"):
        raise NoltError("A HeteroData has several kinds of node. Pass data.to_homogeneous().")
    if isinstance(obj, Mapping):
        if any(isinstance(others, str) or not isinstance(others, Iterable) for others in obj.values()):
            raise NoltError("A dictionary must give each node a list of its neighbours, like {1: [2, 3]}.")
        return from_pairs(((node, other) for node in obj for other in obj[node]), obj)
    if isinstance(obj, Iterable) and not isinstance(obj, bytes):
        rows = list(obj)
        square = len(rows) > 2 and all(isinstance(row, list) and len(row) == len(rows) for row in rows)
        if square and all(cell in (0, 1) for row in rows for cell in row):
            return from_matrix(np.array(rows))
        return from_pairs(rows)
    raise NoltError(f"Cannot make a graph from {type(obj).__name__}. Pass {_ACCEPTED}.")


def _is(obj: Any, module: str, kind: str) -> bool:
    """``isinstance`` that imports nothing: a library that is not loaded cannot have made ``obj``."""
    return isinstance(obj, getattr(sys.modules.get(module), kind, ()))


def _from_name(name: Any, label: str | None) -> Graph:
    if name in DATASETS:
        return load_dataset(name)
    if name in generators.__all__:
        return getattr(generators, name)()
    if isinstance(name, str) and name.isalnum() and not os.path.exists(name):
        known = ", ".join([*DATASETS, *generators.__all__])
        raise NoltError(f"{name!r} is neither a file nor a known graph. Give a path, or one of {known}.")
    from nolt.graphs.readers import read_graph

    return read_graph(name, label_column=label)


def _from_pyg(data: Any, label: str | None) -> Graph:
    if data.edge_index is None:
        raise NoltError("The PyG Data has no edge_index. Set it to a tensor of shape [2, edges].")
    graph = from_edge_index(data.edge_index.cpu().numpy(), data.num_nodes)
    values: Any = getattr(data, label or "y", None)
    values = np.asarray(values.detach().cpu() if hasattr(values, "detach") else values)
    per_node = values.shape in ((graph.num_nodes,), (graph.num_nodes, 1))
    return replace(graph, labels=_labels(values.ravel().tolist() if per_node else [], label))


def _labels(values: Sequence[Any], attribute: str | None) -> np.ndarray | None:
    if all(value is None for value in values):
        if attribute is not None:
            raise NoltError(f"No node has the attribute {attribute!r}. Name one that holds a label per node.")
        return None
    whole = (int(value) if isinstance(value, float) and value.is_integer() else value for value in values)
    return np.array(["" if value is None or value != value else str(value) for value in whole])
