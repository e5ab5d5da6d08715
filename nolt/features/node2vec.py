"""node2vec (Grover and Leskovec, 2016) of the observed graph, kept current as it grows."""

import math

import numpy as np
import torch

from nolt.core.errors import MOST_COLUMNS, check_flag, check_int, check_number
from nolt.core.kernels import kernel
from nolt.core.tensors import numpy_views, to_device
from nolt.features.paper import PaperByNode
from nolt.features.row_tables import EveryNode, NodeRows
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c

_VISITS = 2**22  # about the most that are drawn at once
_LONGEST_WALK = _MOST_WALKS = 1000
_REVISITED = 0.3  # of the walks, for a node without a new edge; with fewer, communities blur

_GROUP = 24  # about this many visits are scored against each other
_BATCH = 4096  # the most visits in one step
LONGEST = 6.0  # of a vector; the linear learner's default step is stable for rows shorter than 10

_TRIES = 16  # rejections before a step weighs every neighbour instead


class Node2VecFeatures:
    """An embedding that is trained further on a schedule. Until then a new node has its finder's vector.

    A short training from scratch mostly records how often the walks visit a node, which predicts its
    reward. Longer training leaves only where the node lies. So a warm start adds the column ``arrivals``,
    the log of one plus :func:`arrivals`. It is counted for all nodes at a training,
    and for a probed node and its neighbours at once.

    A warm start has less to learn where nothing has changed, so it takes fewer walks from the nodes that have
    gained no edge.

    Args:
        dim: the length of a vector.
        p, q: a walk steps back with weight ``1 / p``, and away from its last node with ``1 / q``.
        walk_length, walks_per_node: the nodes on a walk, and the walks from each node in one training.
        window, negatives, step_size: see :class:`SkipGram`.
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
        names = [f"node2vec_{i}" for i in range(dim)]
        if warm_start:
            names.append("arrivals")
        self.names = (*names, *(self._paper.names if self._paper else ()))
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
            rows, vectors = numpy_views(self.node_rows.view, model.vectors)
            rows[-newest:, : model.dim] = vectors[state.size - newest : state.size]
        if self.warm_start:
            column = np.minimum(np.log1p(arrivals(state.nodes, state.pool, nodes)), LONGEST)
            self.node_rows.write(nodes, column[:, None], model.dim)
        if self._paper is None:  # whose columns change everywhere at once
            self.rewritten = nodes


class SkipGram:
    """Skip-gram with negative sampling, over a set of nodes that grows.

    ``vectors[:size]`` embed the nodes, and ``contexts`` are their output weights. Both stay on ``device``.

    Walks are taken a few at a time. Visits within ``window`` steps on one walk are the positive pairs,
    and the visits of the group's other walks are the noise, weighted to count as ``negatives`` for each
    pair. So one matrix product scores both, and no further rows are gathered.
    """

    def __init__(
        self, dim: int, length: int, window: int, negatives: int, step_size: float, device: torch.device
    ) -> None:
        self.dim, self.step_size, self.device, self.size = dim, step_size, device, 0
        self.vectors = torch.zeros((0, dim), device=device)
        self.contexts = torch.zeros((0, dim), device=device)
        self.group = max(4, _GROUP // length)
        walk, place = np.divmod(np.arange(self.group * length), length)
        same, apart = walk == walk[:, None], abs(place - place[:, None])
        pairs = same & (apart > 0) & (apart <= window)
        noise = ~same * negatives * pairs.sum(1, keepdims=True) / (~same).sum(1, keepdims=True)
        weights = np.stack([pairs, pairs + noise]) / pairs.sum(1).mean()
        self._pairs, self._weights = to_device(weights.astype(np.float32), device).clone()

    def reset(self, size: int, rng: np.random.Generator) -> None:
        """Forget everything. All vectors start alike, so that nodes without an edge stay alike."""
        self.size = size
        self.vectors = torch.full((size, self.dim), self.dim**-0.5, device=self.device)
        self.contexts = to_device(
            rng.standard_normal((size, self.dim), np.float32) * self.dim**-0.5, self.device
        )

    def extend(self, size: int, parent: int) -> None:
        """Add nodes up to ``size``, each where ``parent`` is."""
        if size > len(self.vectors):
            room = self.vectors.new_zeros((size, self.dim))
            self.vectors, self.contexts = torch.cat([self.vectors, room]), torch.cat([self.contexts, room])
        for table in numpy_views(self.vectors, self.contexts):
            table[self.size : size] = table[parent]
        self.size = size

    def train(self, walks: np.ndarray) -> None:
        """One pass of gradient ascent over shuffled ``[n, length]`` walks; ``group`` must divide ``n``."""
        vectors, contexts, width = self.vectors, self.contexts, len(self._pairs)
        groups = max(1, min(_BATCH, self.size) // width)
        # The gradients of a node's visits in one batch add up, so a hub must take shorter steps.
        crowding = np.bincount(walks.ravel(), minlength=self.size) * groups * width / walks.size
        rates = (self.step_size / (1 + self.step_size * crowding)).astype(np.float32)
        all_rates = to_device(rates[walks.ravel()], self.device).view(-1, width, 1).split(groups)
        for visits, rate in zip(
            to_device(walks, self.device).view(-1).split(groups * width), all_rates, strict=True
        ):
            u = vectors.index_select(0, visits).view(-1, width, self.dim)
            v = contexts.index_select(0, visits).view(-1, width, self.dim)
            errors = torch.addcmul(self._pairs, self._weights, torch.bmm(u, v.mT).sigmoid_(), value=-1)
            vectors.index_add_(0, visits, torch.bmm(errors, v).mul_(rate).view(-1, self.dim))
            contexts.index_add_(0, visits, torch.bmm(errors.mT, u).mul_(rate).view(-1, self.dim))
        for table in (vectors, contexts):
            table.div_(table.norm(dim=1, keepdim=True).div_(LONGEST).clamp_(min=1))


def biased_walks(
    state: ObservedGraph, starts: np.ndarray, length: int, p: float, q: float, rng: np.random.Generator
) -> np.ndarray:
    """Second-order random walks, as ``int64[len(starts), length]`` nodes. Each start must have an edge.

    After a uniform first step, a walk that came from ``t`` weighs ``t`` by ``1 / p``, the neighbours
    of ``t`` by 1, and any other node by ``1 / q``.
    """
    return _walks(state.nodes, state.pool, starts, length, 1 / p, 1 / q, rng)


@kernel
def arrivals(nodes: np.ndarray, pool: np.ndarray, which: np.ndarray) -> np.ndarray:
    """``float32[len(which)]``: the first steps expected to land on each, of one walk from every node."""
    expected = np.zeros(len(which), np.float32)
    for i, v in enumerate(which):
        for w in pool[nodes[v, c.START] : nodes[v, c.START] + nodes[v, c.DEGREE]]:
            expected[i] += 1 / nodes[w, c.DEGREE]
    return expected


@kernel(inline="always")
def _weight(nodes: np.ndarray, pool: np.ndarray, last: int, to: int, back: float, away: float) -> float:
    if to == last:
        return back
    if away != 1:
        a, b = (last, to) if nodes[last, c.DEGREE] < nodes[to, c.DEGREE] else (to, last)
        for place in range(nodes[a, c.START], nodes[a, c.START] + nodes[a, c.DEGREE]):
            if pool[place] == b:
                return 1.0
    return away


@kernel
def _walks(
    nodes: np.ndarray,
    pool: np.ndarray,
    starts: np.ndarray,
    length: int,
    back: float,
    away: float,
    rng: np.random.Generator,
) -> np.ndarray:
    walks, top = np.empty((len(starts), length), np.int64), max(back, 1.0, away)
    for i in range(len(starts)):
        walks[i, 0] = starts[i]
        for j in range(1, length):
            first, degree = nodes[walks[i, j - 1], c.START], nodes[walks[i, j - 1], c.DEGREE]
            last, chosen = walks[i, j - 2], -1
            for _ in range(_TRIES):
                to = pool[first + int(rng.random() * degree)]
                if j == 1 or degree == 1 or rng.random() * top < _weight(nodes, pool, last, to, back, away):
                    chosen = to
                    break
            if chosen < 0:
                total = 0.0
                for place in range(first, first + degree):
                    weight = _weight(nodes, pool, last, pool[place], back, away)
                    total += weight
                    if rng.random() * total <= weight:
                        chosen = pool[place]
            walks[i, j] = chosen
    return walks
