"""A whole graph as flat arrays, which workers can share, with its components and its fingerprint."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nolt.core.answers import IN, OUT, SIDE_BITS

NO_LABEL = ("-1", "-1.0")
#: An edge's source and target, by their ids as text, and its attributes. An edge may have several.
EdgeValues = list[tuple[str, str, dict[str, Any]]]


@dataclass(frozen=True, eq=False)
class Graph:
    """A graph without loops or repeated edges, on the nodes ``0..n-1``.

    The adjacency is undirected, and ``direction`` says beside it which way each edge points.

    Attributes:
        indptr: ``int64[n + 1]``; node ``i``'s neighbours are ``indices[indptr[i]:indptr[i + 1]]``.
        indices: ``int32[2m]``, sorted within each node.
        ids: ``[n]``, the user's own id of each node; ``None`` when these are ``0..n-1``.
        labels: ``[n]`` text, empty for a node without a label; ``None`` when the graph has none.
            A label of -1 is made empty, since PyG, scikit-learn and ASReview write it for "no label".
        name: what tables and messages call the graph.
        direction: ``uint8[2m]`` beside ``indices``: ``OUT`` if the node points at that neighbour, ``IN`` if
            the neighbour points at it, or their sum for both. ``None`` when the graph is undirected.
        texts: ``object[n]``, each node's text; ``None`` when the graph has no text.
        vectors: ``float32[n, d]``, each node's vector; ``None`` when the graph has none.
        edge_values: the attributes of a file's edges, if a crawl that starts from it has asked for any.

    >>> Graph.from_edges(np.array([0, 1]), np.array([1, 2]), 3).neighbors(1).tolist()
    [0, 2]
    """

    indptr: np.ndarray
    indices: np.ndarray
    ids: np.ndarray | None = None
    labels: np.ndarray | None = None
    name: str = "graph"
    direction: np.ndarray | None = None
    texts: np.ndarray | None = None
    vectors: np.ndarray | None = None
    edge_values: EdgeValues | None = field(default=None, compare=False)  # no learner sees them

    def __post_init__(self) -> None:
        if self.labels is not None and (missing := np.isin(self.labels, NO_LABEL)).any():
            object.__setattr__(self, "labels", np.where(missing, "", self.labels))

    @classmethod
    def from_edges(
        cls,
        source: ArrayLike,
        target: ArrayLike,
        num_nodes: int,
        *,
        ids: np.ndarray | None = None,
        labels: np.ndarray | None = None,
        name: str = "graph",
        directed: bool = False,
    ) -> "Graph":
        """Build a graph from node numbers, dropping loops and repeats, and direction unless ``directed``."""
        a, b = np.asarray(source, dtype=np.int64), np.asarray(target, dtype=np.int64)
        keep = a != b
        a, b = a[keep], b[keep]
        keys = np.concatenate([a << 32 | b, b << 32 | a])
        keys.sort()
        keys = keys[np.concatenate([[True], keys[1:] != keys[:-1]])[: len(keys)]]
        indptr = np.searchsorted(keys, np.arange(num_nodes + 1, dtype=np.int64) << 32).astype(np.int64)
        direction = np.zeros(len(keys), np.uint8) if directed else None
        if direction is not None:
            direction[np.searchsorted(keys, np.sort(a << 32 | b))] |= OUT
            direction[np.searchsorted(keys, np.sort(b << 32 | a))] |= IN
        return cls(indptr, keys.astype(np.int32), ids, labels, name, direction)

    @property
    def directed(self) -> bool:
        return self.direction is not None

    @property
    def num_nodes(self) -> int:
        return len(self.indptr) - 1

    @property
    def num_edges(self) -> int:
        return len(self.indices) // 2

    @property
    def degrees(self) -> np.ndarray:
        return np.diff(self.indptr)

    def neighbors(self, node: int, side: str = "both") -> np.ndarray:
        """Those that ``node`` points at (``out``), those that point at it (``in``), or ``both``."""
        span = slice(self.indptr[node], self.indptr[node + 1])
        if side == "both" or self.direction is None:
            return self.indices[span]
        return self.indices[span][self.direction[span] & SIDE_BITS[side] > 0]

    def edges(self) -> np.ndarray:
        """Each edge once, as ``int32[m, 2]`` with the smaller number first."""
        source = np.repeat(np.arange(self.num_nodes, dtype=np.int32), self.degrees)
        keep = source < self.indices
        return np.stack([source[keep], self.indices[keep]], axis=1)

    def directed_edges(self) -> np.ndarray:
        """``int32[k, 2]``, each edge from its source to its target; an undirected edge goes both ways."""
        source = np.repeat(np.arange(self.num_nodes, dtype=np.int32), self.degrees)
        pairs = np.stack([source, self.indices], axis=1)
        return pairs if self.direction is None else pairs[self.direction & OUT > 0]

    def ids_of(self, nodes: np.ndarray) -> np.ndarray:
        """The user's own ids of these node numbers."""
        return nodes if self.ids is None else self.ids[nodes]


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


def fingerprint(graph: Graph, label: str | None = None) -> str:
    """A short name for the graph, by which a checkpoint records what it was trained on.

    It depends on the degrees alone, and on no id or file format. A search for a ``label`` adds that.
    """
    shape = hashlib.sha256(np.bincount(graph.degrees).astype("<i8").tobytes()).hexdigest()[:16]
    return shape if label is None else f"{shape}/{label}"


def was_seen(graph: Graph, label: str | None, fingerprints: Collection[str]) -> bool:
    """Whether this graph is among the fingerprints. With a ``label``, searches for others do not count."""
    shape = fingerprint(graph)
    if label is None:
        return any(seen.partition("/")[0] == shape for seen in fingerprints)
    return shape in fingerprints or fingerprint(graph, label) in fingerprints
