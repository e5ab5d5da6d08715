"""A simulated web API, which serves lists in pages, and one that also lists fake accounts."""

import math
from dataclasses import replace

import numpy as np

from nolt.core.answers import SIDE_BITS, Answer, Oracle
from nolt.core.errors import NoltError, check_choice, check_flag, check_int, check_number
from nolt.graphs import Graph
from nolt.oracles.graph_oracle import GraphOracle
from nolt.oracles.wrappers import chances, edited, neighbors_of, new_salt


class Api:
    """Serves each list in pages, in a random order that is fixed for the trial.

    It must be the outermost wrapper.

    The numeric fields of an entry have meaningless names and a random order, so a learner must work out
    which of them tells which length. A probe of a whole node costs the pages that its lists fill.

    Args:
        counts: whether entries tell the lengths of their lists.
        missing: the share of the nodes whose counts are left out.
        noise: each count is multiplied by ``exp(noise * z)``, with ``z`` standard normal.
        decoys: further numeric fields, which tell no length.
        documented: whether the learner is told the page size and which field is which.
        only: ``out`` or ``in`` to serve only that list of a directed graph's nodes.
    """

    def __init__(
        self,
        oracle: Oracle,
        graph: Graph,
        rng: np.random.Generator,
        page_size: int = 100,
        counts: bool = True,
        missing: float = 0.0,
        noise: float = 0.0,
        decoys: int = 0,
        documented: bool = False,
        only: str | None = None,
    ) -> None:
        self.oracle, self.page_size = oracle, check_int("oracle.page_size", page_size, 1)
        check_number("oracle.missing", missing, 0, 1)
        check_number("oracle.noise", noise, 0, 10)
        check_int("oracle.decoys", decoys, 0)
        self._salt, listing = new_salt(rng), GraphOracle(graph).listing
        self._unread: dict[tuple[int, str], Answer] = {}

        lengths = list_lengths(graph)
        stated = np.round(lengths * np.exp(noise * rng.standard_normal(lengths.shape)))
        stated[rng.random(len(stated)) < missing] = np.nan
        others = np.floor(np.sqrt(graph.degrees)[:, None] * rng.lognormal(1.0, 1.5, (len(stated), decoys)))
        table = np.hstack([stated, others]) if check_flag("oracle.counts", counts) else others
        order = rng.permutation(table.shape[1])
        #: ``float32[n, A]``, the fields of each node's entry.
        self.fields = table[:, order].astype(np.float32)
        names = tuple(f"field_{i}" for i in range(len(order)))
        self.listing = replace(listing, attribute_names=names)
        if check_flag("oracle.documented", documented):
            places = np.argsort(order).tolist() if counts else []
            fields = {side: names[place] for side, place in zip(listing.sides, places, strict=False)}
            self.listing = replace(self.listing, length_fields=fields, page_size=page_size)
        self._only = only and check_choice("oracle.only", only, ("out", "in"))
        if only and not graph.directed:
            raise NoltError("oracle.only needs a directed graph. Add graph.directed=true.")
        if only:
            self.listing = replace(self.listing, sides=(only,))

    def probe(self, node: int) -> Answer:
        answer = self.oracle.probe(node)
        answer = self._with_fields(self._one_list(answer, self._only) if self._only else answer)
        lengths = [len(self._side(answer, side)) for side in self.listing.sides]
        return replace(answer, cost=max(sum(-(-length // self.page_size) for length in lengths), 1))

    def page(self, node: int, side: str) -> Answer:
        rest = self.unread(node, side)
        if rest.failed:
            return rest
        size = len(rest.neighbors)
        del self._unread[node, side]
        if size > self.page_size:
            self._unread[node, side] = edited(rest, np.s_[self.page_size :])
        page = self._with_fields(edited(rest, np.s_[: self.page_size]))
        return replace(page, more=size > self.page_size or rest.more)

    def unread(self, node: int, side: str) -> Answer:
        """What remains of an open list, in the order of its pages. Only yardsticks and training may look."""
        if (node, side) not in self._unread:
            whole = self.oracle.probe(node)
            if whole.failed:
                return whole
            rest = self._one_list(whole, side)
            order = np.argsort(chances(self._salt + SIDE_BITS[side], node, neighbors_of(rest), False))
            self._unread[node, side] = edited(rest, order)
        return self._unread[node, side]

    def _one_list(self, whole: Answer, side: str) -> Answer:
        if whole.directions is None:
            return whole
        places = self._side(whole, side)
        # One list does not tell which of its entries are in the other.
        return replace(edited(whole, places), directions=np.full(len(places), SIDE_BITS[side], np.uint8))

    @staticmethod
    def _side(answer: Answer, side: str) -> np.ndarray:
        if answer.directions is None:
            return np.arange(len(answer.neighbors))
        return np.flatnonzero(answer.directions & SIDE_BITS[side])

    def _with_fields(self, answer: Answer) -> Answer:
        return (
            replace(answer, attributes=self.fields[neighbors_of(answer)]) if self.fields.shape[1] else answer
        )


def list_lengths(graph: Graph) -> np.ndarray:
    """``[n, sides]``: the lengths of each node's ``out`` and ``in`` lists, or of its one list."""
    if graph.direction is None:
        return graph.degrees[:, None]
    counts = [np.cumsum(np.append(0, graph.direction & SIDE_BITS[side] > 0)) for side in ("out", "in")]
    return np.stack([np.diff(count[graph.indptr]) for count in counts], axis=1)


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
        others = neighbors_of(answer)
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
        answer = replace(answer, neighbors=np.concatenate([neighbors_of(answer), planted.neighbors]))
        for name in ("directions", "texts", "vectors"):
            if getattr(answer, name) is not None:
                setattr(answer, name, np.concatenate([getattr(answer, name), getattr(planted, name)]))
        return answer


def _with_accounts(graph: Graph, copied: np.ndarray) -> Graph:
    """``graph`` and, without any edge, a fake account for each real node in ``copied``."""
    texts, vectors = (
        None if values is None else np.concatenate([values, values[copied]])
        for values in (graph.texts, graph.vectors)
    )
    names = np.array([f"fake {i}" for i in range(len(copied))], object)
    ids = np.concatenate([graph.ids_of(np.arange(graph.num_nodes)).astype(object), names])
    indptr = np.pad(graph.indptr, (0, len(copied)), "edge")
    return replace(graph, indptr=indptr, ids=ids, labels=None, texts=texts, vectors=vectors)


def _with_edges(graph: Graph, edges: np.ndarray) -> Graph:
    """The nodes of ``graph`` with these edges in place of its own."""
    wired = Graph.from_edges(edges[:, 0], edges[:, 1], graph.num_nodes, directed=graph.directed)
    return replace(wired, texts=graph.texts, vectors=graph.vectors)
