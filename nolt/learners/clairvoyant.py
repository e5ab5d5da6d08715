"""The greedy choice with the hidden graph in view: a yardstick, never a crawler."""

import heapq
import math
from typing import Any

import numpy as np

from nolt.core.answers import Listing, Oracle
from nolt.core.arrays import grown
from nolt.core.errors import NoltError
from nolt.core.kernels import kernel
from nolt.learners.base import Learner
from nolt.learners.procedure import Procedure, Ranking
from nolt.oracles.simulated_api import Api
from nolt.oracles.wrappers import neighbors_of
from nolt.rewards import Reward, kind_of
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c
from nolt.state.lists import HELD, OPEN, STATUS

_KINDS = ("new_nodes", "new_edges", "target")
_NODES, _EDGES, _TARGET = range(3)
_NUMBER, _UNSEEN, _UNSEEN_TARGETS, _IS_TARGET = range(4)  # columns of a hidden node
_ORDER = np.array([2.0**48, 2.0**24, 1.0])  # a row's columns rank one after the other


class Clairvoyant(Procedure):
    """Probes the candidate whose true reward is greatest now. It plans no further, so it is no upper bound.

    With ``reward=target`` it breaks ties by the unobserved targets that a probe would reveal, and
    then by the unobserved nodes.

    Args:
        hidden: the simulation's ``GraphOracle``, without any wrapper's caps or noise.
    """

    sees_hidden_graph = True

    @classmethod
    def variant(cls, unit: str, reward: str, listing: Listing) -> type[Learner]:
        return PageClairvoyant if unit == "request" else cls

    def __init__(self, state: ObservedGraph, rng: np.random.Generator, hidden: Any, reward: Reward) -> None:
        super().__init__()
        self.state, self.graph, self._kind = state, hidden.graph, _reward_number(reward)
        graph = self.graph
        self._truth = np.zeros((graph.num_nodes, 4), np.int32)
        self._truth[:, _NUMBER], self._truth[:, _UNSEEN] = -1, graph.degrees
        if self._kind == _TARGET:
            before = np.concatenate([[0], np.cumsum(hidden.targets[graph.indices])])
            self._truth[:, _UNSEEN_TARGETS] = np.diff(before[graph.indptr])
            self._truth[:, _IS_TARGET] = hidden.targets
        self._ids, self._ranking = np.zeros(state.size, np.int64), Ranking(state, 3, rng)
        self.observe(Change(0, state.size, 0, 0), 0.0, 0.0)
        everyone = np.arange(state.size, dtype=np.int32)
        self._ranking.place(-1, everyone, self._describe(everyone))

    def propose(self) -> int:
        return self._ranking.pick(self._describe, _score)

    def observe(self, change: Change, reward: float, prediction: float) -> None:
        state, graph = self.state, self.graph
        first = state.size - change.new_nodes
        if state.size > len(self._ids):
            self._ids = grown(self._ids, state.size)
        self._ids[first : state.size] = state.ids(np.arange(first, state.size))
        touched = _reveal(
            graph.indptr, graph.indices, self._truth, self._ids, first, state.size, state.nodes,
            state.neighbors(change.node), change.node,
        )  # fmt: skip
        self._ranking.place(change.node, touched, self._describe(touched))

    def _describe(self, nodes: np.ndarray) -> np.ndarray:
        return _rows(self.graph.indptr, self._truth, self._ids, self.state.nodes, nodes, self._kind)


class PageClairvoyant(Procedure):
    """Requests the page whose true reward is greatest now. In a tie it takes the list with most unseen nodes.

    A page's reward can only fall while it waits. So each list is queued under its last known reward,
    and only the head of the queue is looked at again.
    """

    sees_hidden_graph = ranks_lists = True

    def __init__(self, state: ObservedGraph, hidden: Any, oracle: Oracle, reward: Reward) -> None:
        super().__init__()
        assert state.lists is not None
        self.state, self.lists, self.hidden, self._kind = state, state.lists, hidden, _reward_number(reward)
        self._api = oracle if isinstance(oracle, Api) else None
        self._seen = np.zeros(hidden.graph.num_nodes, bool)
        self._queue: list[tuple[float, float, int]] = []
        self._aside: list[int] = []  # lists that were proposed or not open, and may come back
        self.observe(Change(0, state.size, 0, 0), 0.0, 0.0)

    def propose(self) -> int:
        status, queue = self.lists.table[:, STATUS], self._queue
        for number in self._aside:
            if status[number] == OPEN:
                heapq.heappush(queue, (-math.inf, 0, number))
        self._aside = [number for number in self._aside if status[number] == HELD]
        while True:
            if not queue:  # Only lists that were reopened are left.
                nodes = self.state.frontier[: self.state.num_open]
                queue += [(-math.inf, 0, number) for number in sorted(self.lists.open_lists(nodes).tolist())]
            number = heapq.heappop(queue)[2]
            if status[number] == OPEN and (entry := self._entry(number)) > (queue or [entry])[0]:
                heapq.heappush(queue, entry)
                continue
            self._aside.append(number)
            if status[number] == OPEN:
                return number

    def observe(self, change: Change, reward: float, prediction: float) -> None:
        new = np.arange(self.state.size - change.new_nodes, self.state.size)
        ids = self.state.ids(new).astype(np.int64)
        self._seen[ids] = True
        sides, indptr = len(self.lists.sides), self.hidden.graph.indptr
        for node, most in zip(new.tolist(), (indptr[ids + 1] - indptr[ids]).tolist(), strict=True):
            for side in range(sides):
                heapq.heappush(self._queue, (-most, -most, node * sides + side))

    def _entry(self, number: int) -> tuple[float, float, int]:
        state, (node, side) = self.state, divmod(number, len(self.lists.sides))
        node_id: Any = state.id(node)
        rest = neighbors_of(
            self._api.unread(node_id, self.lists.sides[side]) if self._api else self.hidden.probe(node_id)
        )
        page = rest[: self._api.page_size] if self._api else rest
        if self._kind == _NODES:
            reward = int((~self._seen[page]).sum())
        elif self._kind == _EDGES:
            reward = int(np.isin(state.numbers(page), state.neighbors(node), invert=True).sum())
        else:
            reward = int(self.hidden.targets[node_id] and state.nodes[node, c.LABEL] < 0)
        return -reward, -int((~self._seen[rest]).sum()), number


def _reward_number(reward: Reward) -> int:
    if kind_of(reward) not in _KINDS:
        raise NoltError(f"learner=clairvoyant can foresee only these rewards: {', '.join(_KINDS)}.")
    return _KINDS.index(kind_of(reward))


def _score(rows: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    return rows @ _ORDER


@kernel
def _reveal(
    indptr: np.ndarray,
    indices: np.ndarray,
    truth: np.ndarray,
    ids: np.ndarray,
    first: int,
    size: int,
    nodes: np.ndarray,
    around: np.ndarray,
    probed: int,
) -> np.ndarray:
    """Counts the nodes from ``first`` on as observed. Returns the nodes whose rewards may have changed."""
    touched = [np.int32(probed)]
    touched.extend(around)
    for new in range(first, size):
        for other in indices[indptr[ids[new]] : indptr[ids[new] + 1]]:
            truth[other, _UNSEEN] -= 1
            truth[other, _UNSEEN_TARGETS] -= truth[ids[new], _IS_TARGET]
            if truth[other, _NUMBER] >= 0 and nodes[truth[other, _NUMBER], c.PLACE] >= 0:
                touched.append(truth[other, _NUMBER])
    for new in range(first, size):
        truth[ids[new], _NUMBER] = new
    return np.array(touched)


@kernel
def _rows(
    indptr: np.ndarray, truth: np.ndarray, ids: np.ndarray, nodes: np.ndarray, which: np.ndarray, kind: int
) -> np.ndarray:
    rows = np.zeros((len(which), 3), np.float32)
    for i, node in enumerate(which):
        v = ids[node]
        rows[i, 2] = (
            indptr[v + 1] - indptr[v] - nodes[node, c.DEGREE] if kind == _EDGES else truth[v, _UNSEEN]
        )
        if kind == _TARGET:
            rows[i, 0], rows[i, 1] = (
                truth[v, _IS_TARGET] * (nodes[node, c.LABEL] < 0),
                truth[v, _UNSEEN_TARGETS],
            )
    return rows
