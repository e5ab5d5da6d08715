"""Matrices, arrays, data frames and lists of edges to ``Graph``.

With ``directed``, an edge points from its first end to its second, or from a matrix's row to its column.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from nolt.core.errors import NoltError
from nolt.graphs.graph import Graph
from nolt.graphs.readers.tables.column_names import named_ends


def from_edge_index(ends: np.ndarray, num_nodes: int | None = None, directed: bool = False) -> Graph:
    """A graph from node numbers ``[2, m]``."""
    if ends.ndim != 2 or len(ends) != 2 or (ends.size and ends.dtype.kind not in "iu"):
        raise NoltError(f"edge_index must be whole numbers of shape [2, edges], not {list(ends.shape)}.")
    needed = int(ends.max(initial=-1)) + 1
    if ends.min(initial=0) < 0 or needed > (2**31 - 1 if num_nodes is None else num_nodes):
        raise NoltError(
            "edge_index names a node outside 0..num_nodes-1. Renumber the nodes or fix num_nodes."
        )
    return Graph.from_edges(ends[0], ends[1], num_nodes or needed, directed=directed)


def from_matrix(matrix: Any, directed: bool = False) -> Graph:
    """A graph with an edge for each entry other than zero of a dense or sparse matrix ``[n, n]``."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise NoltError(
            f"An adjacency matrix must be square, not {list(matrix.shape)}. Pass its edges instead."
        )
    if isinstance(matrix, np.ndarray) and matrix.dtype.kind == "f":
        matrix = np.nan_to_num(matrix)
    rows, columns = matrix.nonzero()
    return Graph.from_edges(rows, columns, matrix.shape[0], directed=directed)


def from_array(array: np.ndarray, directed: bool = False) -> Graph:
    """A graph from an adjacency matrix ``[n, n]`` or from edges ``[m, 2]`` or ``[2, m]``."""
    if not array.size:
        return Graph.from_edges([], [], 0)
    square = array.ndim == 2 and array.shape[0] == array.shape[1] and array.dtype.kind in "biuf"
    if square and (len(array) != 2 or array.max() <= 1):
        return from_matrix(array, directed)
    if array.ndim != 2 or 2 not in array.shape:
        raise NoltError(
            f"An array of shape {list(array.shape)} is no graph. Pass a square adjacency matrix, "
            "or edges of shape [edges, 2]."
        )
    pairs = array if array.shape[1] == 2 else array.T
    if pairs.dtype.kind == "f":
        if not (np.abs(pairs) < 2**53).all() or (pairs % 1).any():
            raise NoltError("The edges hold fractions or missing values. Pass whole numbers or text as ids.")
        pairs = pairs.astype(np.int64)
    if pairs.dtype.kind == "O":
        return from_pairs(pairs.tolist(), directed=directed)
    ids, ends = np.unique(pairs, return_inverse=True)
    return Graph.from_edges(ends[:, 0], ends[:, 1], len(ids), ids=ids, directed=directed)


def from_frame(frame: Any, directed: bool = False) -> Graph:
    """A graph from a pandas adjacency matrix, or from two columns that stand alone or are named as ends."""
    names = frame.columns.tolist()
    if len(names) > 2 and names == frame.index.tolist():
        return replace(from_matrix(frame.to_numpy(), directed), ids=id_array(names))
    ends = named_ends([str(name) for name in names], numbered=True) or range(len(names))
    pairs = frame.iloc[:, list(ends)]
    if len(ends) != 2 or pairs.isna().to_numpy().any():
        raise NoltError("The data frame is no list of edges. Pass only the two ends' columns, without gaps.")
    return from_pairs(
        zip(pairs.iloc[:, 0].tolist(), pairs.iloc[:, 1].tolist(), strict=True), directed=directed
    )


def from_pairs(edges: Iterable[Any], nodes: Iterable[Hashable] = (), directed: bool = False) -> Graph:
    """A graph from pairs of ids, which a weight may follow, and from ``nodes`` that may have no edge."""
    number = {node: i for i, node in enumerate(nodes)}
    ends, edge = [], None
    try:
        for edge in edges:
            if isinstance(edge, str | bytes) or len(edge) not in (2, 3):
                raise TypeError
            pair = tuple(edge.tolist() if hasattr(edge, "tolist") else edge)[:2]  # Tensors hash by identity.
            if any(node is None or node != node for node in pair):
                raise TypeError
            ends += [number.setdefault(node, len(number)) for node in pair]
    except TypeError:
        raise NoltError(f"{edge!r:.80} is not an edge. Each edge is a pair of ids, like (1, 2).") from None
    return Graph.from_edges(ends[::2], ends[1::2], len(number), ids=id_array(list(number)), directed=directed)


def id_array(nodes: Sequence[Any]) -> np.ndarray:
    """``int64[n]`` if all ids fit, and otherwise the objects themselves."""
    if all(
        isinstance(node, Integral) and not isinstance(node, bool) and abs(int(node)) < 2**63 for node in nodes
    ):
        return np.array(nodes, dtype=np.int64)
    return np.fromiter(nodes, dtype=object, count=len(nodes))
