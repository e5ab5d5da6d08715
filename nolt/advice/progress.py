"""A crawl so far, as the forecast sees it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nolt.crawl.stored import StoredCrawl
from nolt.graphs import Graph


@dataclass(frozen=True, eq=False)
class Progress:
    """``t`` steps that revealed ``n`` nodes and ``m`` edges.

    Attributes:
        probes: ``[t]``, the node of each step. If steps are requests, a node can have many.
        found: ``[n]``, the step that revealed each node; 0 for seeds.
        edges, edge_steps: ``[m, 2]`` and ``[m]``, each edge and the step that revealed it.
        dead: how many nodes will never be probed, such as seeds that do not exist.
        half_read: how many nodes have had a step and still have pages left.
    """

    probes: np.ndarray
    found: np.ndarray
    edges: np.ndarray
    edge_steps: np.ndarray
    dead: int = 0
    half_read: int = 0

    @classmethod
    def of(cls, crawl: StoredCrawl) -> "Progress":
        is_open, asked = np.isin(crawl.status, ("unprobed", "partial")), np.zeros(len(crawl.ids), bool)
        asked[crawl.probes] = True
        dead, half_read = int((~is_open & ~asked).sum()), int((is_open & asked).sum())
        return cls(crawl.probes, crawl.found, crawl.edges, crawl.edge_steps, dead, half_read)

    @classmethod
    def of_snapshot(cls, seen: Any) -> "Progress":
        """From what a simulated trial observed."""
        order = np.argsort(seen.probed_at)[np.count_nonzero(seen.probed_at == 0) :]
        return cls(order, seen.found, seen.edges, seen.edge_steps)

    def first(self, steps: int) -> "Progress":
        """As it stood after ``steps`` probes. Nodes are numbered in order of discovery."""
        seen = self.edge_steps <= steps
        return Progress(
            self.probes[:steps], self.found[self.found <= steps], self.edges[seen], self.edge_steps[seen]
        )

    def graph(self, name: str = "crawl") -> Graph:
        """The graph seen so far."""
        return Graph.from_edges(self.edges[:, 0], self.edges[:, 1], len(self.found), name=name)

    @property
    def new_nodes(self) -> np.ndarray:
        """``[t]``"""
        return self._per_step(self.found)

    @property
    def new_edges(self) -> np.ndarray:
        """``[t]``"""
        return self._per_step(self.edge_steps)

    @property
    def unseen(self) -> float:
        """An estimate of the nodes that no probe has listed."""
        return self.unseen_among(np.ones(len(self.found), bool))

    def unseen_among(self, group: np.ndarray) -> float:
        """Chao's (1984) estimate for one group, ``bool[n]``, from its members listed once and twice."""
        probed = np.zeros(len(self.found), bool)
        probed[self.probes] = True
        listed = np.bincount(self.edges[probed[self.edges[:, ::-1]]], minlength=len(probed))[group]
        once, twice = np.count_nonzero(listed == 1), np.count_nonzero(listed == 2)
        return float(once * (once - 1) / (2 * twice + 2))

    @property
    def unprobed(self) -> int:
        """The nodes that still have something to read."""
        return len(self.found) - len(np.unique(self.probes)) - int(self.dead) + int(self.half_read)

    def _per_step(self, steps: np.ndarray) -> np.ndarray:
        return np.bincount(steps, minlength=len(self.probes) + 1)[1 : len(self.probes) + 1].astype(np.float64)
