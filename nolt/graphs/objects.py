"""Graphs that are in memory: other libraries' objects, arrays and lists."""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nolt.core.answers import IN, OUT
from nolt.core.errors import NoltError
from nolt.graphs.attributes import as_labels, as_names, as_texts, as_vectors
from nolt.graphs.containers import from_array, from_edge_index, from_frame, from_matrix, from_pairs, id_array
from nolt.graphs.graph import Graph

_Attribute = Callable[[str], Any]  # From the name of a node attribute to its value for each node.
_ACCEPTED = (
    "a NetworkX or igraph graph, a PyG Data, a SciPy or NumPy adjacency matrix, a list of edges, "
    "a file's path, or the name of a data set or generator"
)


def from_object(
    obj: Any, label: str | None = None, text: str | Sequence[str] | None = None, directed: bool | None = None
) -> Graph:
    """``as_graph`` for anything but a name or a path."""
    if len(several := _graphs_in(obj)) > 1:
        raise NoltError(
            f"This {type(obj).__name__} holds {len(several):,} graphs. Pass one, such as the first."
        )
    obj = several[0] if several else obj
    if isinstance(obj, Mapping) and "edge_index" in obj:
        from torch_geometric.data import Data

        obj = Data.from_dict(dict(obj))
    if isinstance(obj, Graph):
        graph = obj
    elif convert := next((how for kind, how in _LIBRARIES.items() if _is(obj, *kind)), None):
        graph = _with_attributes(*convert(obj, directed), label, text)
    else:
        graph = _from_container(obj, bool(directed))
        if text is not None:
            raise NoltError(
                f"A {type(obj).__name__} has no node attributes for text=. Pass a NetworkX graph."
            )
    if not graph.num_edges:
        raise NoltError("The graph is empty: it has no edge between two different nodes. Pass one that has.")
    if directed and not graph.directed:
        raise NoltError("The graph's edges have no direction. Pass a directed graph, or leave out directed=.")
    return replace(graph, direction=None) if directed is False and graph.directed else graph


def each_graph(given: Any) -> list[Any]:
    """The graphs in a list or a PyG data set, or else ``given`` alone. A list of edges is one graph."""
    if inside := list(_graphs_in(given)):
        return inside
    several = isinstance(given, list | tuple) and not any(map(_is_edge, given[:1]))
    return list(given) if several else [given]


def _is_edge(item: Any) -> bool:
    return isinstance(item, list | tuple | np.ndarray) and len(item) > 0 and np.isscalar(item[0])


def _graphs_in(obj: Any) -> Sequence[Any]:
    """The graphs in a PyG data set or loader, or in a list or tuple of graphs; none for anything else."""
    obj = obj.dataset if _is(obj, "torch.utils.data", "DataLoader") else obj
    if _is(obj, "torch.utils.data", "Dataset"):
        return obj
    return obj if isinstance(obj, list | tuple) and obj and _is_whole_graph(obj[0]) else ()


def _is_whole_graph(obj: Any) -> bool:
    kinds = (*_LIBRARIES, ("torch_geometric.data", "HeteroData"))
    return isinstance(obj, Graph) or any(_is(obj, *kind) for kind in kinds)


def _from_networkx(source: Any, directed: bool | None) -> tuple[Graph, _Attribute, str]:
    graph = from_pairs(source.edges(), source.nodes, source.is_directed())
    name = source.name if isinstance(source.name, str) and source.name else "graph"
    return replace(graph, name=name), lambda key: [value for _, value in source.nodes(data=key)], "label"


def _from_igraph(source: Any, directed: bool | None) -> tuple[Graph, _Attribute, str]:
    def attribute(key: str) -> list[Any]:
        return source.vs[key] if key in source.vs.attributes() else []

    ids = id_array(attribute("name")) if attribute("name") else None
    ends = np.array(source.get_edgelist(), dtype=np.int64).reshape(-1, 2)
    graph = Graph.from_edges(ends[:, 0], ends[:, 1], source.vcount(), ids=ids, directed=source.is_directed())
    return graph, attribute, "label"


def _from_pyg(data: Any, directed: bool | None) -> tuple[Graph, _Attribute, str]:
    if data.edge_index is None:
        raise NoltError("The PyG Data has no edge_index. Set it to a tensor of shape [2, edges].")
    graph = from_edge_index(
        np.asarray(data.edge_index.cpu() if hasattr(data.edge_index, "cpu") else data.edge_index),
        data.num_nodes,
        directed=True,
    )
    if not directed and np.all(graph.direction == OUT | IN):  # PyG's way to write an undirected graph.
        graph = replace(graph, direction=None)

    def attribute(key: str) -> Any:
        values: Any = getattr(data, key, None)
        if hasattr(values, "detach"):
            values = values.detach().cpu().to_dense()
            values = (values.float() if key == "x" else values).numpy()
        else:
            values = np.array(values, dtype=object)
        if key == "x":
            return values if values.shape[:1] == (graph.num_nodes,) else []
        return values.ravel().tolist() if values.shape in ((graph.num_nodes,), (graph.num_nodes, 1)) else []

    return graph, attribute, "y"


# Each gives the edges, a way to look up node attributes, and the attribute in which labels usually are.
_LIBRARIES = {
    ("networkx", "Graph"): _from_networkx,
    ("igraph", "Graph"): _from_igraph,
    ("torch_geometric.data", "Data"): _from_pyg,
}


def _with_attributes(
    graph: Graph, attribute: _Attribute, usual_label: str, label: str | None, text: str | Sequence[str] | None
) -> Graph:
    for name in [*as_names(label), *as_names(text)]:
        if all(value is None for value in attribute(name)):
            raise NoltError(f"No node has the attribute {name!r}. Name one that holds a value per node.")
    return replace(
        graph,
        labels=as_labels(attribute(label or usual_label)),
        texts=as_texts([attribute(name) for name in as_names("text" if text is None else text)]),
        vectors=as_vectors(attribute("x")),
    )


def _from_container(obj: Any, directed: bool) -> Graph:
    if _is(obj, "torch", "Tensor"):
        obj = obj.detach().cpu()
        if obj.layout != sys.modules["torch"].strided:
            entries = obj.to_sparse_coo().coalesce()
            return from_edge_index(
                entries.indices()[:, entries.values() != 0].numpy(), max(obj.shape), directed
            )
        obj = obj.numpy()
    if _is(obj, "scipy.sparse", "sparray") or _is(obj, "scipy.sparse", "spmatrix"):
        return from_matrix(obj, directed)
    if _is(obj, "pandas", "DataFrame"):
        return from_frame(obj, directed)
    if isinstance(obj, np.ndarray):
        return from_array(np.asarray(obj), directed)
    if _is(obj, "torch_geometric.data", "HeteroData"):
        raise NoltError("A HeteroData has several kinds of node. Pass data.to_homogeneous().")
    if isinstance(obj, Mapping):
        if any(isinstance(others, str) or not isinstance(others, Iterable) for others in obj.values()):
            raise NoltError("A dictionary must give each node a list of its neighbours, like {1: [2, 3]}.")
        return from_pairs(((node, other) for node in obj for other in obj[node]), obj, directed)
    if isinstance(obj, Iterable) and not isinstance(obj, bytes):
        rows = list(obj)
        if any(map(_is_whole_graph, rows[:1])):
            raise NoltError(f"This {type(obj).__name__} yields whole graphs. Pass one of them.")
        square = len(rows) > 2 and all(isinstance(row, list) and len(row) == len(rows) for row in rows)
        if square and all(cell in (0, 1) for row in rows for cell in row):
            return from_matrix(np.array(rows), directed)
        return from_pairs(rows, directed=directed)
    raise NoltError(f"Cannot make a graph from {type(obj).__name__}. Pass {_ACCEPTED}.")


def _is(obj: Any, module: str, kind: str) -> bool:
    """``isinstance`` that imports nothing: a library that is not loaded cannot have made ``obj``."""
    return isinstance(obj, getattr(sys.modules.get(module), kind, ()))
