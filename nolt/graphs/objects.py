"""Convert the graphs of NetworkX, igraph and PyG to a ``Graph``, and pass other objects to ``containers``."""

import logging
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np

from nolt.core.answers import IN, OUT
from nolt.core.errors import NoltError
from nolt.core.formatting import counted
from nolt.graphs.attributes import as_labels, as_names, as_texts, as_vectors, is_one_hot
from nolt.graphs.containers import (
    from_array,
    from_edge_index,
    from_frame,
    from_mapping,
    from_matrix,
    from_pairs,
    id_array,
)
from nolt.graphs.graph import Graph

if TYPE_CHECKING:
    import igraph
    import networkx
    from torch_geometric.data import Data, HeteroData

logger = logging.getLogger("nolt")

_PYG_EDGES = ("edge_index", "adj_t", "adj")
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
    obj = _as_pyg_data(several[0] if several else obj)
    if isinstance(obj, Graph):
        graph = obj
    elif convert := next((reader for kind, reader in _LIBRARIES.items() if _is_instance(obj, *kind)), None):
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


def _is_edge(item: object) -> bool:
    return isinstance(item, list | tuple | np.ndarray) and len(item) > 0 and np.isscalar(item[0])


def _graphs_in(obj: Any) -> Sequence[Any]:
    """The graphs in a PyG data set or loader, or in a list or tuple of graphs; none for anything else."""
    obj = obj.dataset if _is_instance(obj, "torch.utils.data", "DataLoader") else obj
    if _is_instance(obj, "torch.utils.data", "Dataset"):
        return obj
    return obj if isinstance(obj, list | tuple) and obj and _is_whole_graph(obj[0]) else ()


def _is_whole_graph(obj: object) -> bool:
    kinds = (*_LIBRARIES, ("torch_geometric.data", "HeteroData"))
    return isinstance(obj, Graph) or any(_is_instance(obj, *kind) for kind in kinds)


def _as_pyg_data(obj: object) -> object:
    """The ``Data`` that a dictionary or a ``HeteroData`` stands for. Anything else is returned as it is."""
    if _has_pyg_edges(obj):
        from torch_geometric.data import Data

        return Data.from_dict(dict(obj))
    if isinstance(obj, Mapping) and ("_global_store" in obj or any(map(_has_pyg_edges, obj.values()))):
        from torch_geometric.data import HeteroData

        if not all(isinstance(store, Mapping) for store in obj.values()):
            raise NoltError("This dictionary holds a graph among other things. Pass the graph alone.")
        obj = HeteroData.from_dict(dict(obj))
    if not _is_instance(obj, "torch_geometric.data", "HeteroData"):
        return obj
    return _only_node_type(obj)


def _has_pyg_edges(obj: object) -> TypeGuard[Mapping[str, object]]:
    return isinstance(obj, Mapping) and (
        "edge_index" in obj or any(hasattr(obj.get(key), "shape") for key in _PYG_EDGES)
    )


def _only_node_type(data: "HeteroData") -> "Data":
    """The one kind of node, with the edges of all kinds."""
    kinds = {*data.node_types, *(end for edge_type in data.edge_types for end in edge_type[::2])}
    if len(kinds) != 1 or not data.edge_types:
        raise NoltError(
            f"This HeteroData has {counted(len(kinds), 'kind')} of node and {len(data.edge_types)} of edge. "
            "Pass one graph, such as data.to_homogeneous()."
        )
    import torch
    from torch_geometric.data import Data

    ends = np.concatenate([_pyg_edges(store) for store in data.edge_stores], axis=1)
    nodes = data.node_stores[0].to_dict() if data.node_types else {}
    return Data.from_dict(nodes | {"edge_index": torch.from_numpy(ends)})


def _from_networkx(source: "networkx.Graph", directed: bool | None) -> tuple[Graph, _Attribute, str]:
    graph = from_pairs(source.edges(), source.nodes, source.is_directed())
    name = source.name if isinstance(source.name, str) and source.name else "graph"
    return replace(graph, name=name), lambda key: [value for _, value in source.nodes(data=key)], "label"


def _from_igraph(source: "igraph.Graph", directed: bool | None) -> tuple[Graph, _Attribute, str]:
    def attribute(key: str) -> list[Any]:
        return source.vs[key] if key in source.vs.attributes() else []

    ids = id_array(attribute("name")) if attribute("name") else None
    ends = np.array(source.get_edgelist(), dtype=np.int64).reshape(-1, 2)
    graph = Graph.from_edges(ends[:, 0], ends[:, 1], source.vcount(), ids=ids, directed=source.is_directed())
    return graph, attribute, "label"


def _from_pyg(data: "Data", directed: bool | None) -> tuple[Graph, _Attribute, str]:
    graph = from_edge_index(_pyg_edges(data), data.num_nodes, directed=True)
    if not directed and np.all(graph.direction == OUT | IN):  # PyG's way to write an undirected graph.
        graph = replace(graph, direction=None)

    def attribute(key: str) -> Any:
        values = _as_array(getattr(data, key, None))
        if not hasattr(values, "shape"):
            values = np.array(values, dtype=object)
        if values.shape[:1] != (graph.num_nodes,):
            return []
        if key == "x":
            return values
        rows = (values.toarray() if hasattr(values, "toarray") else values).reshape(graph.num_nodes, -1)
        return (rows[:, 0] if rows.shape[1] == 1 else rows).tolist()

    return graph, attribute, "y"


def _pyg_edges(store: Any) -> np.ndarray:
    """``[2, m]`` from ``edge_index``, or from the matrix that ``ToSparseTensor`` or ``ToDense`` left."""
    key = next((key for key in _PYG_EDGES if getattr(store, key, None) is not None), None)
    if key is None:
        raise NoltError("The PyG Data has no edge_index, adj_t or adj. Set edge_index, of shape [2, edges].")
    edges = _as_array(getattr(store, key))
    edges = edges if hasattr(edges, "shape") else np.asarray(edges)
    if key == "edge_index":
        return np.asarray(edges)
    ends = from_matrix(edges.T if key == "adj_t" else edges, directed=True).directed_edges()
    return ends.T.astype(np.int64)


def _as_array(value: Any) -> Any:
    """A tensor as a NumPy array or, if it is sparse, as a SciPy one. Anything else is returned as it is."""
    if _is_instance(value, "torch_sparse", "SparseTensor"):
        value = value.to_torch_sparse_coo_tensor()
    if not _is_instance(value, "torch", "Tensor"):
        return value
    tensor = value.detach().cpu()
    if tensor.layout == sys.modules["torch"].strided or tensor.ndim < 2:
        is_narrow = tensor.is_floating_point() and tensor.element_size() < 4  # NumPy has no bfloat16.
        return (tensor.float() if is_narrow else tensor).to_dense().numpy()
    from scipy.sparse import coo_array

    entries = tensor.to_sparse_coo().coalesce()
    if entries.sparse_dim() == 1:
        return _as_array(entries.to_dense())
    # Where each entry is a vector, it holds an edge's features and not its weight.
    values = _as_array(entries.values()) if entries.dense_dim() == 0 else np.ones(len(entries.values()))
    return coo_array((values, tuple(entries.indices().numpy())), shape=tensor.shape[: entries.sparse_dim()])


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
    labels = attribute(label or usual_label)
    if rows := [row for row in labels if isinstance(row, list) and len(row) > 1 and not is_one_hot(row)]:
        fault = (
            f"{label or usual_label} has the shape [{len(labels)}, {len(rows[0])}] and is not one-hot, so "
            "it does not give each node one class. Choose one column, or take each row's argmax."
        )
        if label is not None:
            raise NoltError(f"The attribute {fault}")
        logger.warning("The graph has no labels: %s", fault)
        labels = []
    return replace(
        graph,
        labels=as_labels(labels),
        texts=as_texts([attribute(name) for name in as_names("text" if text is None else text)]),
        vectors=as_vectors(attribute("x")),
    )


def _from_container(obj: Any, directed: bool) -> Graph:
    obj = _as_array(obj)
    if _is_instance(obj, "scipy.sparse", "sparray") or _is_instance(obj, "scipy.sparse", "spmatrix"):
        return from_matrix(obj, directed)
    if _is_instance(obj, "pandas", "DataFrame"):
        return from_frame(obj, directed)
    if isinstance(obj, np.ndarray):
        return from_array(np.asarray(obj), directed)
    if isinstance(obj, Mapping):
        return from_mapping(obj, directed)
    if isinstance(obj, Iterable) and not isinstance(obj, bytes):
        rows = list(obj)
        if any(map(_is_whole_graph, rows[:1])):
            raise NoltError(f"This {type(obj).__name__} yields whole graphs. Pass one of them.")
        square = len(rows) > 2 and all(isinstance(row, list) and len(row) == len(rows) for row in rows)
        if square and all(cell in (0, 1) for row in rows for cell in row):
            return from_matrix(np.array(rows), directed)
        return from_pairs(rows, directed=directed)
    raise NoltError(f"Cannot make a graph from {type(obj).__name__}. Pass {_ACCEPTED}.")


def _is_instance(obj: object, module: str, kind: str) -> bool:
    """``isinstance`` that imports nothing: a library that is not loaded cannot have made ``obj``."""
    return isinstance(obj, getattr(sys.modules.get(module), kind, ()))
