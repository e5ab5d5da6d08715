"""An adversary that plants a farm of fake accounts."""

import math
from dataclasses import replace

import numpy as np

from nolt.core.answers import Answer, Oracle
from nolt.core.errors import check_int, check_number
from nolt.graphs import Graph
from nolt.oracles.api import Api
from nolt.oracles.disturb import listed
from nolt.oracles.memory import GraphOracle


class Farm(Api):
    """A simulated API that also lists fake accounts. They follow one another and a few real nodes.

    The learner cannot tell them from real nodes, so finding them earns it reward. The trial's result leaves
    that reward out. A fake account copies the text and the vector of a random real node, and is no target.

    Args:
        share: fake accounts for each real node.
        follows: fake accounts that each of them follows.
        links: real nodes that each of them follows, drawn in proportion to degree.
        inflation: a fake account's listed counts over its true ones.
        page_size, counts: as for :class:`Api`.

    Attributes:
        graph: the real graph with the fake accounts after its nodes, but none of their edges.
    """

    def __init__(
        self,
        oracle: Oracle,
        graph: Graph,
        rng: np.random.Generator,
        share: float = 0.1,
        follows: int = 20,
        links: int = 2,
        inflation: float = 10,
        page_size: int = 100,
        counts: bool = True,
    ) -> None:
        check_int("oracle.follows", follows, 0)
        check_int("oracle.links", links, 0)
        check_number("oracle.inflation", inflation, 1, 1e6)
        self._real = real = graph.num_nodes
        fakes = np.arange(real, real + math.ceil(check_number("oracle.share", share, 0, 10) * real))
        self.graph = _with_accounts(graph, rng.integers(real, size=len(fakes)))
        followed = [rng.choice(fakes, (len(fakes), follows)), rng.choice(graph.indices, (len(fakes), links))]
        planted = np.column_stack([fakes.repeat(follows + links), np.hstack(followed).ravel()])
        whole = _with_edges(self.graph, np.concatenate([graph.directed_edges(), planted]))
        answers = _WithFakes(oracle, GraphOracle(_with_edges(self.graph, planted)), real)
        super().__init__(answers, whole, rng, page_size, counts)
        self.fields[real:] = np.round(self.fields[real:] * inflation)
        self._shown_nodes: set[int] = set()
        self._shown_edges: set[tuple[int, int]] = set()
        self._totals = {"new_nodes": [0], "new_edges": [0]}  # of those two sets, after each answer

    def hidden(self, targets: np.ndarray | None) -> GraphOracle:
        """What a yardstick sees: a graph in which fake accounts are worth nothing."""
        fakes = self.graph.num_nodes - self._real
        return GraphOracle(self.graph, None if targets is None else np.pad(targets, (0, fakes)))

    def probe(self, node: int) -> Answer:
        return self._tallied(node, super().probe(node))

    def page(self, node: int, side: str) -> Answer:
        return self._tallied(node, super().page(node, side))

    def fake_rewards(self, kind: str, steps: int) -> np.ndarray:
        """``[steps]``, the part of each step's reward that fake accounts or their edges made up."""
        return np.diff(self._totals[kind][: steps + 1]) if kind in self._totals else np.zeros(steps)

    def _tallied(self, node: int, answer: Answer) -> Answer:
        others = listed(answer)
        fakes = others[others >= self._real].tolist()
        self._shown_nodes.update(fakes)
        ends = fakes if node < self._real else others.tolist()
        self._shown_edges.update((min(node, other), max(node, other)) for other in ends)
        self._totals["new_nodes"].append(len(self._shown_nodes))
        self._totals["new_edges"].append(len(self._shown_edges))
        return answer


class _WithFakes:
    """The real answers, with the edges of ``farm`` added. Nodes from ``real`` on are fake."""

    def __init__(self, oracle: Oracle, farm: GraphOracle, real: int) -> None:
        self.oracle, self.farm, self.real = oracle, farm, real

    def probe(self, node: int) -> Answer:
        planted = self.farm.probe(node)
        if node >= self.real:
            return replace(planted, label=False)
        answer = self.oracle.probe(node)
        if answer.failed or answer.more:  # If the real list comes in pages, the fakes join the last.
            return answer
        answer = replace(answer, neighbors=np.concatenate([listed(answer), planted.neighbors]))
        for name in ("directions", "texts", "vectors"):
            if getattr(answer, name) is not None:
                setattr(answer, name, np.concatenate([getattr(answer, name), getattr(planted, name)]))
        return answer


def _with_accounts(graph: Graph, copied: np.ndarray) -> Graph:
    """``graph`` and, without any edge, a fake account for each real node in ``copied``."""
    texts, vectors = (
        None if held is None else np.concatenate([held, held[copied]])
        for held in (graph.texts, graph.vectors)
    )
    names = np.array([f"fake {i}" for i in range(len(copied))], object)
    ids = np.concatenate([graph.ids_of(np.arange(graph.num_nodes)).astype(object), names])
    indptr = np.pad(graph.indptr, (0, len(copied)), "edge")
    return replace(graph, indptr=indptr, ids=ids, labels=None, texts=texts, vectors=vectors)


def _with_edges(graph: Graph, edges: np.ndarray) -> Graph:
    """The nodes of ``graph`` with these edges in place of its own."""
    wired = Graph.from_edges(edges[:, 0], edges[:, 1], graph.num_nodes, directed=graph.directed)
    return replace(wired, texts=graph.texts, vectors=graph.vectors)
