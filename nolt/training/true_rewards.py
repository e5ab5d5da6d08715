"""The true reward of any candidate, which a simulation can read from the hidden graph."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nolt.core.answers import SIDE_BITS, Answer, Oracle
from nolt.core.kernels import kernel
from nolt.core.parts import is_built_in
from nolt.graphs import Graph
from nolt.oracles.graph_oracle import GraphOracle
from nolt.oracles.simulated_api import Api
from nolt.oracles.wrappers import Capped, neighbors_of
from nolt.rewards import kind_of
from nolt.simulation.trial import Simulation
from nolt.state import columns as c
from nolt.state.lists import READ
from nolt.trainer import OracleSource, Trainer

_MOST_PAGES = 30  # of one opened list that count toward a page's worth
UNLIMITED = 10**9


class ListsLabels:
    """An oracle that tells the label of each entry, as a crawl's rule for targets does."""

    def __init__(self, oracle: GraphOracle) -> None:
        self.oracle = oracle

    def probe(self, node: int) -> Answer:
        answer, targets = self.oracle.probe(node), self.oracle.targets
        if targets is None:
            return answer
        return replace(answer, neighbor_labels=targets[neighbors_of(answer)].astype(np.int8))


def true_rewards_for(
    simulation: Simulation, trainer: Trainer, oracle: Oracle
) -> "CountedRewards | ProbedRewards":
    """nolt's own rewards are counted off the graph, unless an oracle disturbs the answers."""
    wrappers: list[Oracle] = []
    inner: Any = oracle
    while not isinstance(inner, GraphOracle):
        wrappers.append(inner)
        if type(inner) not in (Api, Capped, ListsLabels):
            return ProbedRewards(simulation.graph, trainer, oracle)
        inner = inner.oracle
    if kind_of(trainer.environment.reward) == "custom" or not is_built_in(trainer.environment.reward):
        return ProbedRewards(simulation.graph, trainer, oracle)
    sizes = [wrapper.size for wrapper in wrappers if isinstance(wrapper, Capped)]
    sizes += [oracle.page_size] if isinstance(oracle, Api) and simulation.strategy.unit == "request" else []
    lists_labels = any(isinstance(wrapper, ListsLabels) for wrapper in wrappers)
    return CountedRewards(
        simulation.graph, trainer, oracle, min([UNLIMITED, *sizes]), simulation.targets, lists_labels
    )


class ProbedRewards:
    """For any reward and oracle: each candidate is probed on a copy of the observed graph and the oracle."""

    def __init__(self, graph: Graph, trainer: Trainer, oracle: Oracle) -> None:
        self.environment, self.oracle = trainer.environment, oracle
        self._shared = {id(value): value for value in (graph, *vars(graph).values())}

    def worth(self, candidates: Sequence[tuple[int, int]], *_: float) -> np.ndarray:
        """``[len(candidates), 2]``, of which the second column is 0."""
        rewards = {candidate: self._try(*candidate) for candidate in dict.fromkeys(candidates)}
        return np.array([(rewards[candidate], 0.0) for candidate in candidates])

    def _try(self, node: int, side: int) -> float:
        environment, oracle = copy.deepcopy((self.environment, self.oracle), dict(self._shared))
        answer = OracleSource(oracle).answer(environment.request(node, side))
        return environment.complete(node, side, answer).reward


class CountedRewards:
    """Counts nolt's own rewards in the hidden graph, as one trainer goes on.

    The pages in flight count as seen, since they will arrive first.

    Args:
        page_size: the most entries in an answer.
        targets: ``bool[n]``, under the reward ``target``.
        lists_labels: answers tell the labels of their entries.
    """

    def __init__(
        self,
        graph: Graph,
        trainer: Trainer,
        oracle: Oracle,
        page_size: int,
        targets: np.ndarray | None,
        lists_labels: bool,
    ) -> None:
        self.graph, self.trainer, self.page_size = graph, trainer, page_size
        self.targets, self.lists_labels = targets, lists_labels
        lists = trainer.state.lists
        self._bits = np.array([SIDE_BITS[side] for side in (lists.sides if lists else ("both",))])
        self._direction = (
            np.zeros(len(graph.indices), np.uint8) if graph.direction is None else graph.direction
        )
        self._api = oracle if isinstance(oracle, Api) and trainer.environment.unit == "request" else None
        self._seen, self._marked = np.zeros(graph.num_nodes, bool), 0

    def worth(self, candidates: Sequence[tuple[int, int]], pace: float, looks_ahead: float) -> np.ndarray:
        """For each ``(node, side)``: its reward, and what the lists that it opens earn above ``pace``.

        Both are means over the orders in which the rest of a list could come. The second is multiplied by
        ``looks_ahead``.
        """
        state, graph = self.trainer.state, self.graph
        self._follow()
        nodes, sides = np.array(candidates).T
        numbers = nodes * len(self._bits) + sides
        ids = state.ids(nodes).astype(np.int64)
        read = (
            state.lists.table[numbers, READ] if state.lists else state.nodes[nodes, c.PROBES] * self.page_size
        )
        edges = kind_of(self.trainer.environment.reward) == "new_edges"
        worth = np.zeros((len(numbers), 2))
        for i, (node, node_id, bit) in enumerate(
            zip(nodes.tolist(), ids.tolist(), self._bits[sides], strict=True)
        ):
            span = slice(graph.indptr[node_id], graph.indptr[node_id + 1])
            entries = graph.indices[span][self._direction[span] & bit == bit]
            unseen = entries[~self._seen[entries]]
            share = min(1, self.page_size / max(len(entries) - read[i], 1))
            if self.targets is not None:
                labelled = entries[self.targets[entries]] if self.lists_labels else entries[:0]
                worth[i, 0] = self.targets[node_id] * self._unlabelled([node_id]) + share * self._unlabelled(
                    labelled
                )
                continue
            earned = (
                np.isin(entries, state.ids(state.neighbors(node)), invert=True).sum()
                if edges
                else len(unseen)
            )
            opened = 0.0
            if looks_ahead:
                adjacency = graph.indptr, graph.indices, self._direction
                opened = _surplus(*adjacency, self._bits, self._seen, unseen, self.page_size, pace, edges)
            worth[i] = share * earned, share * looks_ahead * opened
        return worth

    def _unlabelled(self, ids: Sequence[int] | np.ndarray) -> int:
        numbers = self.trainer.state.numbers(np.asarray(ids))
        return int(((numbers < 0) | (self.trainer.state.nodes[numbers, c.LABEL] < 0)).sum())

    def _follow(self) -> None:
        state = self.trainer.state
        self._seen[state.ids(np.arange(self._marked, state.size)).astype(np.int64)] = True
        self._marked = state.size
        if self._api is not None:
            for node, side in self.trainer.awaited:
                self._seen[neighbors_of(self._api.unread(node, str(side)))[: self.page_size]] = True


@kernel
def _surplus(
    indptr: np.ndarray,
    indices: np.ndarray,
    direction: np.ndarray,
    bits: np.ndarray,
    seen: np.ndarray,
    nodes: np.ndarray,
    page_size: int,
    pace: float,
    edges: bool,
) -> float:
    """The sum, over the pages of these nodes' lists, of what each would earn beyond ``pace``."""
    total = 0.0
    for node in nodes:
        if indptr[node + 1] - indptr[node] <= pace:
            continue
        for bit in bits:
            length = fresh = 0
            for place in range(indptr[node], indptr[node + 1]):
                if direction[place] & bit == bit:
                    length += 1
                    fresh += edges or not seen[indices[place]]
            share, (full, rest) = fresh / max(length, 1), divmod(length, page_size)
            total += min(full, _MOST_PAGES) * max(share * page_size - pace, 0.0) + max(
                share * rest - pace, 0.0
            )
    return total
