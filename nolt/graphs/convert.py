"""Convert any object or name to a ``Graph``, and a ``Graph`` to NetworkX or igraph."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from nolt.core.errors import NoltError, check_flag
from nolt.graphs import generators
from nolt.graphs.datasets import DATASETS, load_dataset
from nolt.graphs.datasets.catalog import CORPUS
from nolt.graphs.datasets.reviews import REVIEWS
from nolt.graphs.graph import Graph
from nolt.graphs.objects import from_object

if TYPE_CHECKING:
    import igraph
    import networkx


def as_graph(
    obj: object,
    label: str | None = None,
    text: str | Sequence[str] | None = None,
    directed: bool | None = None,
) -> Graph:
    """Turn whatever holds a graph into a ``Graph``. Weights, loops and repeats are dropped.

    In a matrix, a data frame or a list, a weight of 0 is no edge. A label of -1 is no label.
    A node attribute ``x`` that holds vectors becomes the graph's ``vectors``.

    Args:
        obj: a ``Graph``, a NetworkX or igraph graph, a PyG ``Data``, a SciPy sparse matrix, a square array
            (adjacency), an array ``[m, 2]`` or ``[2, m]``, a list of edges, a path, or the name of a data
            set or generator.
        label: the node attribute that holds labels; by default ``label`` or, for PyG, ``y``, if present.
        text: the node attribute, or several, that hold each node's text; by default ``text``, if present.
        directed: whether to keep the edges' direction. By default it is kept for a directed NetworkX or
            igraph graph, and for a PyG ``Data`` in which some edge lacks its reverse.
    """
    if directed is not None:
        check_flag("directed", directed)
    if isinstance(obj, str | os.PathLike):
        obj = _from_name(obj, label, text, bool(directed))
    return from_object(obj, label, text, directed)


def to_networkx(graph: Graph) -> "networkx.Graph":
    """A NetworkX ``Graph`` or ``DiGraph`` on the user's own ids.

    Labels, texts and vectors are in the node attributes ``label``, ``text`` and ``x``.
    """
    import networkx

    ids = graph.ids_of(np.arange(graph.num_nodes)).tolist()
    result = (networkx.DiGraph if graph.directed else networkx.Graph)(name=graph.name)
    result.add_nodes_from(ids)
    edges = graph.directed_edges() if graph.directed else graph.edges()
    result.add_edges_from((ids[a], ids[b]) for a, b in edges.tolist())
    for name, values in (("label", graph.labels), ("text", graph.texts), ("x", graph.vectors)):
        if values is not None:
            networkx.set_node_attributes(result, dict(zip(ids, values.tolist(), strict=True)), name)
    return result


def to_igraph(graph: Graph) -> "igraph.Graph":
    """An undirected ``igraph.Graph`` on the node numbers."""
    import igraph

    return igraph.Graph(n=graph.num_nodes, edges=graph.edges())


def _from_name(name: Any, label: str | None, text: str | Sequence[str] | None, directed: bool) -> Graph:
    if name in DATASETS or (name in (*CORPUS, *REVIEWS) and not os.path.exists(name)):
        return load_dataset(name, directed=directed)
    if name in generators.__all__:
        return getattr(generators, name)()
    if isinstance(name, str) and name.isalnum() and not os.path.exists(name):
        known = ", ".join([*DATASETS, *generators.__all__, *CORPUS])
        raise NoltError(f"{name!r} is neither a file nor a known graph. Give a path, or one of {known}.")
    from nolt.graphs.readers import read_graph

    return read_graph(name, label_column=label, text_column=text, directed=directed)
