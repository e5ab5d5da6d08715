"""A still copy of the observed graph, and its exports."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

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
        import torch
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
