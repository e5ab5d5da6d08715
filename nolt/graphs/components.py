"""Connected components."""

import numpy as np

from nolt.graphs.graph import Graph


def component_of(graph: Graph) -> np.ndarray:
    """``[n]``, the number of each node's component."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    ones = np.ones(len(graph.indices), dtype=np.int8)
    matrix = csr_array((ones, graph.indices, graph.indptr), shape=(graph.num_nodes, graph.num_nodes))
    # The matrix is symmetric, so its strong components are its components, and no transpose is built.
    return connected_components(matrix, connection="strong")[1]


def keep_largest_component(graph: Graph) -> Graph:
    """The largest component, with its nodes' ids, labels and content, and its edges' direction."""
    component = component_of(graph)
    keep = component == np.bincount(component).argmax()
    if keep.all():
        return graph
    nodes = np.flatnonzero(keep)
    number = (np.cumsum(keep) - 1).astype(np.int32)
    inside = keep[graph.indices]
    indptr = np.concatenate([[0], np.cumsum(graph.degrees[nodes])])
    labels, texts, vectors = (
        None if values is None else values[nodes] for values in (graph.labels, graph.texts, graph.vectors)
    )
    direction = None if graph.direction is None else graph.direction[inside]
    indices = number[graph.indices[inside]]
    return Graph(
        indptr, indices, graph.ids_of(nodes), labels, graph.name, direction, texts, vectors, graph.edge_values
    )
