"""A graph that the user has collected before, as the start of a trainer."""

import heapq
from collections import deque
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from nolt.core.answers import Answer, Request
from nolt.features.shortlist import Shortlist
from nolt.graphs import Graph
from nolt.graphs.edge_values import EdgeValues
from nolt.oracles.graph_oracle import GraphOracle
from nolt.trainer import Trainer

MOST_REPLAYED = 30_000  # Earlier queries only add their edges to the first sample.
MOST_TAUGHT = 1000
_SCORED_AT_ONCE = 128  # by a shortlist, at the least


@dataclass(frozen=True, eq=False)
class StartingGraph:
    """The queries are played again through the trainer, so the learner sees what each of them brought.

    Attributes:
        queried: numbers of the nodes whose neighbours are all in ``graph``, in the order of asking if known.
        labels: ``int8[n]``: 1 for a target, 0 for none, -1 for unknown.
    """

    graph: Graph
    queried: np.ndarray
    labels: np.ndarray | None = None
    edge_values: EdgeValues = field(default_factory=list)

    @cached_property
    def ids(self) -> np.ndarray:
        return self.graph.ids_of(np.arange(self.graph.num_nodes))

    def first_sample(self) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of the nodes, and the edges, that no replayed query reveals."""
        order, roots = self._order
        graph, replayed = self.graph, np.zeros(self.graph.num_nodes, bool)
        replayed[order] = True
        edges = graph.directed_edges() if graph.directed else graph.edges()
        edges = edges[~replayed[edges].any(axis=1)]
        alone = np.flatnonzero(~replayed & (graph.degrees == 0))
        return np.unique(np.concatenate([roots, edges.ravel(), alone, self._settled])), edges

    def describe(self, nodes: np.ndarray) -> Answer:
        """A listing of these nodes, by their ids."""
        return replace(GraphOracle(self.graph).describe(nodes), neighbors=self.ids[nodes])

    def teach(self, trainer: Trainer[Any]) -> None:
        """Bring a trainer that starts from :meth:`first_sample` up to date."""
        state, sides = trainer.state, trainer.state.listing.sides
        for node in state.numbers(self.ids[self._settled]).tolist():
            for side in range(1 if state.lists is None else len(state.lists.sides)):
                trainer.hold(node, True, side)
        budget, trainer.environment.budget = trainer.environment.budget, float("inf")
        trainer.run(_Queries(self, sides if trainer.environment.unit == "request" else (None,)))
        trainer.environment.budget, trainer.environment.spent = budget, 0
        trainer.steps.clear()
        score_everyone(trainer)

    @property
    def _settled(self) -> np.ndarray:
        return self.queried[: max(len(self.queried) - MOST_REPLAYED, 0)]

    @cached_property
    def _order(self) -> tuple[np.ndarray, np.ndarray]:
        """The replayed queries, each after one that names its node if there is any; and those with none."""
        graph, recent = self.graph, self.queried[len(self._settled) :]
        turn = np.full(graph.num_nodes, -1)
        turn[recent] = np.arange(len(recent))
        order, roots = [], []
        for root in recent.tolist():
            if turn[root] >= 0:
                roots.append(root)
                named, turn[root] = [turn.item(root)], -1
                while named:
                    order.append(recent.item(heapq.heappop(named)))
                    around = graph.neighbors(order[-1])
                    for later in turn[around][turn[around] >= 0].tolist():
                        heapq.heappush(named, later)
                    turn[around] = -1
        return np.array(order, np.int64), np.array(roots, np.int64)


def score_everyone(trainer: Trainer[Any]) -> None:
    """A shortlist scores few candidates for a choice, so after answers without choices it must catch up."""
    if isinstance(trainer.agent.features, Shortlist):
        for _ in range(trainer.state.num_open // _SCORED_AT_ONCE):
            trainer.ask()


class _Queries:
    """The user's queries as a source. Only the last few are asked for, and so taught."""

    def __init__(self, start: StartingGraph, sides: tuple[str | None, ...]) -> None:
        self.start, self.sides, self.asked = start, sides, False
        self.nodes = deque(start._order[0].tolist())

    def has_room(self) -> bool:
        return not self.asked and 0 < len(self.nodes) <= MOST_TAUGHT and self.sides == (None,)

    def wanted(self) -> Request:
        return Request(self.start.ids.item(self.nodes[0]), self.sides[0])

    def send(self, request: Request) -> None:
        self.asked = True

    def receive(self) -> tuple[Request, Answer] | None:
        if not self.nodes:
            return None
        request, node, start, self.asked = self.wanted(), self.nodes.popleft(), self.start, False
        answer = start.describe(start.graph.neighbors(node))
        if start.graph.direction is not None:
            answer.directions = start.graph.direction[start.graph.indptr[node] : start.graph.indptr[node + 1]]
        if start.labels is not None and start.labels[node] >= 0:
            answer.label = bool(start.labels[node])
        answer.gone = True  # Whatever its lists are, none of them is asked for again.
        return request, answer
