"""The greedy choice with the hidden graph in view: a yardstick, never a crawler."""

from typing import Any

import numpy as np

from nolt.core.arrays import grown
from nolt.core.errors import NoltError
from nolt.core.kernels import kernel
from nolt.learners.procedure import Procedure
from nolt.learners.ranking import Ranking
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c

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

    def __init__(self, state: ObservedGraph, rng: np.random.Generator, hidden: Any, reward: Any) -> None:
        super().__init__()
        if getattr(reward, "kind", None) not in _KINDS:
            raise NoltError(f"learner=clairvoyant can foresee only these rewards: {', '.join(_KINDS)}.")
        self.state, self.graph, self._kind = state, hidden.graph, _KINDS.index(reward.kind)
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
