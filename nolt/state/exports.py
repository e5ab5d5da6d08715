"""The observed graph in other forms: a copy for NetworkX and PyG, and tensors that follow the probes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import torch

from nolt.core.tensors import to_device
from nolt.state import columns as c

if TYPE_CHECKING:
    import networkx as nx
    from torch_geometric.data import Data


@dataclass(frozen=True, eq=False)
class Snapshot:
    """``n`` nodes in order of discovery, and ``m`` edges.

    Attributes:
        ids: ``[n]`` outside ids.
        found: ``[n]``, the step that revealed each node; 0 in the first sample.
        probed_at: ``[n]``, the step of each node's first probe; 0 for none.
        probed: ``bool[n]``, whether the node is fully observed.
        edges: ``[m, 2]`` positions in ``ids``, each edge once.
        edge_steps: ``[m]``; 0 in the first sample, else the earliest step at which a probe of
            either end can have revealed the edge, which is exact when answers are complete.
        arcs: ``[a, 2]``, the source and target of each directed edge; ``None`` if undirected.
        texts, vectors: ``[n]`` and ``[n, d]``, what listings said of the nodes; ``None`` if nothing.

    >>> from nolt.state import ObservedGraph
    >>> ObservedGraph(["a", "b"], [("a", "b")]).snapshot().to_networkx().number_of_edges()
    1
    """

    ids: np.ndarray
    found: np.ndarray
    probed_at: np.ndarray
    probed: np.ndarray
    edges: np.ndarray
    edge_steps: np.ndarray
    arcs: np.ndarray | None = None
    texts: list[str] | None = None
    vectors: np.ndarray | None = None

    @classmethod
    def of(cls, nodes: np.ndarray, pool: np.ndarray, ids: np.ndarray) -> "Snapshot":
        degree, found, probed_at = (nodes[:, column].copy() for column in (c.DEGREE, c.FOUND, c.PROBED_AT))
        source = np.repeat(np.arange(len(nodes), dtype=np.int32), degree)
        rank = np.arange(len(source), dtype=np.int32) - (np.cumsum(degree, dtype=np.int32) - degree)[source]
        target = pool[nodes[:, c.START][source] + rank]
        once = source < target
        source, target, rank = source[once], target[once], rank[once]
        asked = np.where(probed_at > 0, probed_at, np.iinfo(np.int32).max)
        steps = np.maximum(np.minimum(asked[source], asked[target]), found[target])
        steps[rank < nodes[:, c.FIRST_DEGREE][source]] = 0
        probed = (nodes[:, c.PROBES] > 0) & (nodes[:, c.PLACE] < 0)
        return cls(ids, found, probed_at, probed, np.stack([source, target], axis=1), steps)

    def to_networkx(self) -> "nx.Graph":
        """Nodes carry ``status`` (probed or partial) and ``found``, and ``text`` and ``x`` if listed.

        The graph is undirected, and ``graph.graph["arcs"]`` lists the directed edges if there are any.
        """
        import networkx as nx

        ids, graph = self.ids.tolist(), nx.Graph()
        for node, probed, found in zip(ids, self.probed.tolist(), self.found.tolist(), strict=True):
            graph.add_node(node, status="probed" if probed else "partial", found=found)
        graph.add_edges_from((ids[a], ids[b]) for a, b in self.edges.tolist())
        for name, values in (("text", self.texts), ("x", self.vectors)):
            if values is not None:
                nx.set_node_attributes(graph, dict(zip(ids, values, strict=True)), name)
        if self.arcs is not None:
            graph.graph["arcs"] = [(ids[a], ids[b]) for a, b in self.arcs.tolist()]
        return graph

    def to_pyg(self) -> "Data":
        """``edge_index`` holds both directions; ``node_id`` lists the outside ids.

        Where the source told them, ``x`` holds the vectors, ``text`` the texts, and ``arc_index`` the edges
        in their own direction.
        """
        from torch_geometric.data import Data

        edges = torch.from_numpy(self.edges).long().T
        return Data(
            edge_index=torch.cat([edges, edges.flip(0)], dim=1),
            num_nodes=len(self.ids),
            node_id=self.ids.tolist(),
            probed=torch.from_numpy(self.probed),
            found=torch.from_numpy(self.found),
            x=None if self.vectors is None else torch.from_numpy(self.vectors),
            text=self.texts,
            arc_index=None if self.arcs is None else torch.from_numpy(self.arcs).long().T,
        )


class Tensors:
    """``state.tensors``. Each tensor is a view that is brought up to date when it is read.

    The storage grows in place, and an update costs what the probes since the last one have touched. Nodes
    have the state's own numbers. Read a tensor again after a probe, and copy one that you want to keep.

    >>> from nolt import Answer
    >>> from nolt.state import ObservedGraph
    >>> state = ObservedGraph(["a"])
    >>> _ = state.absorb(0, Answer(["b"]))
    >>> state.tensors.edge_index.tolist(), state.tensors.candidate.tolist()
    ([[0, 1], [1, 0]], [False, True])
    """

    def __init__(self, state: Any) -> None:
        self._state = state
        #: For each answer since the last update: its node, and where the new edges lie in that node's list.
        self.answers: list[tuple[int, int, int]] = []
        #: Nodes that have since been held, given back or closed without an answer.
        self.moved: list[int] = []
        self._start()

    @property
    def edge_index(self) -> torch.Tensor:
        """``int64[2, edges]``: each edge in its own direction, or both ways if the graph has none."""
        return self._current("edges")[:, : self._edges]

    @property
    def x(self) -> torch.Tensor | None:
        """``float32[nodes, width]``, 0 for a node whose vector is unknown; ``None`` if the graph has none."""
        return self._current("x")[: self._nodes] if self._state.listing.vector_width else None

    @property
    def probed(self) -> torch.Tensor:
        """``bool[nodes]``: whether an answer has come for the node."""
        return self._current("masks")[0, : self._nodes]

    @property
    def candidate(self) -> torch.Tensor:
        """``bool[nodes]``: whether the node can be probed now."""
        return self._current("masks")[1, : self._nodes]

    def _start(self) -> None:
        state, device = self._state, self._state.device
        self._storage = {
            "edges": torch.zeros((2, 0), dtype=torch.int64, device=device),
            "masks": torch.zeros((2, 0), dtype=torch.bool, device=device),
            "x": torch.zeros((0, state.listing.vector_width), device=device),
        }
        self._nodes = self._edges = self._described = 0
        self.answers.clear()
        if state.arcs is None:
            self._add_edges(state.snapshot().edges.T)
        self._update()

    def _current(self, name: str) -> torch.Tensor:
        if self._versions != [tensor._version for tensor in self._storage.values()]:
            self._start()  # Someone has written to a view.
        elif self.answers or self.moved or self._described < self._num_described():
            self._update()
        return self._storage[name]

    def _num_described(self) -> int:
        return len(self._state.content.described) if self._state.listing.vector_width else 0

    def _update(self) -> None:
        state = self._state
        if state.arcs is not None:
            self._add_edges(state.arcs.ends[self._edges : state.arcs.count].T)
        elif self.answers:
            others = [state.neighbors(node)[first:end] for node, first, end in self.answers]
            owners = np.repeat([node for node, _, _ in self.answers], list(map(len, others)))
            self._add_edges(np.stack([owners, np.concatenate(others)]))
        touched = [*self.moved, *(node for node, _, _ in self.answers)]
        nodes = np.union1d(np.array(touched, np.int64), np.arange(self._nodes, state.size))
        masks = np.stack([state.nodes[nodes, c.PROBES] > 0, state.nodes[nodes, c.PLACE] >= 0])
        self._room("masks", 1, state.size).index_copy_(1, self._on_device(nodes), self._on_device(masks))
        if state.listing.vector_width:
            nodes = np.unique(np.array(state.content.described[self._described :], np.int64))
            vectors = np.nan_to_num(state.content.vectors[nodes])
            self._room("x", 0, state.size).index_copy_(0, self._on_device(nodes), self._on_device(vectors))
            self._described = self._num_described()
        self._nodes, self._versions = state.size, [tensor._version for tensor in self._storage.values()]
        self.answers.clear()
        self.moved.clear()

    def _add_edges(self, ends: np.ndarray) -> None:
        if self._state.arcs is None:
            ends = np.stack([ends, ends[::-1]], axis=2).reshape(2, -1)
        first, self._edges = self._edges, self._edges + ends.shape[1]
        self._room("edges", 1, self._edges)[:, first : self._edges] = self._on_device(ends.astype(np.int64))

    def _room(self, name: str, dimension: int, size: int) -> torch.Tensor:
        storage = self._storage[name]
        if size > storage.shape[dimension]:
            shape = [*storage.shape[:dimension], 2 * size, *storage.shape[dimension + 1 :]]
            self._storage[name] = storage.new_zeros(shape)
            self._storage[name].narrow(dimension, 0, storage.shape[dimension]).copy_(storage)
        return self._storage[name]

    def _on_device(self, array: np.ndarray) -> torch.Tensor:
        return to_device(np.ascontiguousarray(array), self._state.device)
