"""node2vec (Grover and Leskovec, 2016) of the observed graph, kept current as it grows."""

import math

import numpy as np
import torch

from nolt.core.errors import check_flag, check_int, check_number
from nolt.core.limits import MOST_COLUMNS
from nolt.features.every_node import EveryNode
from nolt.features.node_rows import NodeRows
from nolt.features.paper_by_node import PaperByNode
from nolt.features.skip_gram import LONGEST, SkipGram
from nolt.features.transfer import to_device
from nolt.features.walks import arrivals, biased_walks
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c

_VISITS = 2**22  # about the most that are drawn at once
_LONGEST_WALK = _MOST_WALKS = 1000
_REVISITED = 0.3  # of the walks, for a node without a new edge; with fewer, communities blur


class Node2VecFeatures:
    """An embedding that is trained further on a schedule. Until then a new node has its finder's vector.

    A short training from scratch mostly records how often the walks visit a node, which predicts its
    reward. Longer training leaves only where the node lies. So a warm start adds the column ``arrivals``,
    the log of one plus :func:`nolt.features.walks.arrivals`. It is counted for all nodes at a training,
    and for a probed node and its neighbours at once.

    A warm start has less to learn where nothing has changed, so it takes fewer walks from the nodes that have
    gained no edge.

    Args:
        dim: the length of a vector.
        p, q: a walk steps back with weight ``1 / p``, and away from its last node with ``1 / q``.
        walk_length, walks_per_node: the nodes on a walk, and the walks from each node in one training.
        window, negatives, step_size: see :class:`nolt.features.skip_gram.SkipGram`.
        refresh_growth: train once the edges have grown by this share; 0 trains after every probe.
        warm_start: go on from the last vectors, so that they stay comparable with the learner's history.
        with_paper: add the paper's five features.
    """

    def __init__(
        self,
        state: ObservedGraph,
        device: torch.device,
        rng: np.random.Generator,
        labelled: bool = False,
        dim: int = 24,
        p: float = 0.3,
        q: float = 1.0,
        walk_length: int = 3,
        walks_per_node: int = 10,
        window: int = 10,
        negatives: int = 5,
        step_size: float = 0.1,
        refresh_growth: float = 0.1,
        warm_start: bool = True,
        with_paper: bool = False,
    ) -> None:
        for name, flag in (("warm_start", warm_start), ("with_paper", with_paper)):
            check_flag(f"features.{name}", flag)
        self.state, self.rng, self.warm_start = state, rng, warm_start
        self.p, self.q = check_number("features.p", p, 1e-9, 1e9), check_number("features.q", q, 1e-9, 1e9)
        self.walk_length = check_int("features.walk_length", walk_length, 2, _LONGEST_WALK)
        self.walks_per_node = check_int("features.walks_per_node", walks_per_node, 1, _MOST_WALKS)
        self.refresh_growth = check_number("features.refresh_growth", refresh_growth)
        self.model = SkipGram(
            check_int("features.dim", dim, 1, MOST_COLUMNS),
            self.walk_length,
            check_int("features.window", window, 1),
            check_int("features.negatives", negatives, 1),
            check_number("features.step_size", step_size, 0, 1, above=True),
            device,
        )
        self._paper = PaperByNode(state, device, labelled) if with_paper else None
        own = [f"node2vec_{i}" for i in range(dim)] + ["arrivals"] * warm_start
        self.names = (*own, *(self._paper.names if self._paper else ()))
        self._trained_degree = np.zeros(0, np.int32)
        self.node_rows, self._open = NodeRows(state, len(self.names), device), EveryNode(state, 0)
        self._open.place(np.arange(state.size))
        self._train(afresh=True)

    def candidates(self) -> torch.Tensor:
        self.write_rows()
        return self.node_rows.current()

    def write_rows(self) -> None:
        """Bring ``node_rows`` up to date. Only the paper's columns wait until they are read."""
        if self._paper:
            self.node_rows.write(*self._paper.changed_rows(), len(self.names) - len(self._paper.names))

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        return self._open.pick(scores, chance)

    def row(self, node: int) -> torch.Tensor:
        return self.candidates()[node].clone()

    def rows(self, nodes: np.ndarray) -> torch.Tensor:
        return self.candidates().index_select(0, to_device(nodes, self.model.device))

    def update(self, change: Change) -> None:
        touched = np.concatenate([self.state.neighbors(change.node), [change.node]], dtype=np.int64)
        self._open.place(touched)
        if self._paper:
            self._paper.update(change)
        if change.new_nodes:
            self.model.extend(self.state.size, change.node)
        if self.state.num_edges >= self._due:
            self._train(afresh=not self.warm_start)
        else:
            self._write(touched, change.new_nodes)

    def refresh(self, node: int) -> None:
        self._open.place(np.array([node]))

    def _train(self, afresh: bool) -> None:
        state, model = self.state, self.model
        self._due = state.num_edges * (1 + self.refresh_growth)
        if afresh:
            model.reset(state.size, self.rng)
        starts = self._starts(afresh)
        starts = np.resize(self.rng.permutation(starts), len(starts) + -len(starts) % model.group)
        stride = model.group * (1 + _VISITS // (model.group * self.walk_length))
        for first in range(0, len(starts), stride):
            some = starts[first : first + stride]
            model.train(biased_walks(state, some, self.walk_length, self.p, self.q, self.rng))
        self._write(np.arange(state.size), state.size)

    def _starts(self, afresh: bool) -> np.ndarray:
        """The first node of each walk."""
        degree = self.state.nodes[: self.state.size, c.DEGREE].copy()
        changed = degree > 0
        if not afresh:
            changed[: len(self._trained_degree)] = degree[: len(self._trained_degree)] > self._trained_degree
        self._trained_degree = degree
        others = np.flatnonzero(~changed & (degree > 0))
        fewer = math.ceil(_REVISITED * self.walks_per_node)
        return np.append(np.tile(np.flatnonzero(changed), self.walks_per_node), np.tile(others, fewer))

    def _write(self, nodes: np.ndarray, newest: int) -> None:
        """Write the arrivals of ``nodes``, and the vectors of the ``newest`` nodes of the graph."""
        state, model = self.state, self.model
        if newest:
            self.node_rows.view[-newest:, : model.dim] = model.vectors[state.size - newest : state.size]
        if self.warm_start:
            column = np.minimum(np.log1p(arrivals(state.nodes, state.pool, nodes)), LONGEST)
            self.node_rows.write(nodes, column[:, None], model.dim)
        if self._paper is None:  # whose columns change everywhere at once
            self.rewritten = nodes
