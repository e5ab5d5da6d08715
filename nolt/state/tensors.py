"""The observed graph as tensors on the run's device."""

from typing import Any

import numpy as np
import torch

from nolt.state import columns as c


class Tensors:
    """``state.tensors``. Each tensor is a view that is brought up to date when it is read.

    The storage grows in place, and an update costs what the probes since the last one have touched. Nodes
    have the state's own numbers. Read a tensor again after a probe, and copy one that you want to keep.

    >>> from nolt import Answer
    >>> from nolt.state import ObservedGraph
    >>> state = ObservedGraph(["a"])
    >>> _ = state.absorb(0, Answer(["b"]))
    >>> state.tensors.edge_index.tolist(), state.tensors.candidate.tolist()
    ([[0, 1], [1, 0]], [False, True])
    """

    def __init__(self, state: Any) -> None:
        self._state = state
        #: For each answer since the last update: its node, and where the new edges lie in that node's list.
        self.answers: list[tuple[int, int, int]] = []
        #: Nodes that have since been held, given back or closed without an answer.
        self.moved: list[int] = []
        self._start()

    @property
    def edge_index(self) -> torch.Tensor:
        """``int64[2, edges]``: each edge in its own direction, or both ways if the graph has none."""
        return self._current("edges")[:, : self._edges]

    @property
    def x(self) -> torch.Tensor | None:
        """``float32[nodes, width]``, 0 for a node whose vector is unknown; ``None`` if the graph has none."""
        return self._current("x")[: self._nodes] if self._state.listing.vector_width else None

    @property
    def probed(self) -> torch.Tensor:
        """``bool[nodes]``: whether an answer has come for the node."""
        return self._current("masks")[0, : self._nodes]

    @property
    def candidate(self) -> torch.Tensor:
        """``bool[nodes]``: whether the node can be probed now."""
        return self._current("masks")[1, : self._nodes]

    def _start(self) -> None:
        state, device = self._state, self._state.device
        self._held = {
            "edges": torch.zeros((2, 0), dtype=torch.int64, device=device),
            "masks": torch.zeros((2, 0), dtype=torch.bool, device=device),
            "x": torch.zeros((0, state.listing.vector_width), device=device),
        }
        self._nodes = self._edges = self._described = 0
        self.answers.clear()
        if state.arcs is None:
            self._add_edges(state.snapshot().edges.T)
        self._update()

    def _current(self, name: str) -> torch.Tensor:
        if self._versions != [tensor._version for tensor in self._held.values()]:
            self._start()  # Someone has written to a view.
        elif self.answers or self.moved or self._described < self._told():
            self._update()
        return self._held[name]

    def _told(self) -> int:
        return len(self._state.content.described) if self._state.listing.vector_width else 0

    def _update(self) -> None:
        state = self._state
        if state.arcs is not None:
            self._add_edges(state.arcs.ends[self._edges : state.arcs.count].T)
        elif self.answers:
            others = [state.neighbors(node)[first:end] for node, first, end in self.answers]
            owners = np.repeat([node for node, _, _ in self.answers], list(map(len, others)))
            self._add_edges(np.stack([owners, np.concatenate(others)]))
        touched = [*self.moved, *(node for node, _, _ in self.answers)]
        nodes = np.union1d(np.array(touched, np.int64), np.arange(self._nodes, state.size))
        masks = np.stack([state.nodes[nodes, c.PROBES] > 0, state.nodes[nodes, c.PLACE] >= 0])
        self._room("masks", 1, state.size).index_copy_(1, self._sent(nodes), self._sent(masks))
        if state.listing.vector_width:
            nodes = np.unique(np.array(state.content.described[self._described :], np.int64))
            vectors = np.nan_to_num(state.content.vectors[nodes])
            self._room("x", 0, state.size).index_copy_(0, self._sent(nodes), self._sent(vectors))
            self._described = self._told()
        self._nodes, self._versions = state.size, [tensor._version for tensor in self._held.values()]
        self.answers.clear()
        self.moved.clear()

    def _add_edges(self, ends: np.ndarray) -> None:
        if self._state.arcs is None:
            ends = np.stack([ends, ends[::-1]], axis=2).reshape(2, -1)
        first, self._edges = self._edges, self._edges + ends.shape[1]
        self._room("edges", 1, self._edges)[:, first : self._edges] = self._sent(ends.astype(np.int64))

    def _room(self, name: str, dimension: int, size: int) -> torch.Tensor:
        held = self._held[name]
        if size > held.shape[dimension]:
            shape = [*held.shape[:dimension], 2 * size, *held.shape[dimension + 1 :]]
            self._held[name] = held.new_zeros(shape)
            self._held[name].narrow(dimension, 0, held.shape[dimension]).copy_(held)
        return self._held[name]

    def _sent(self, array: np.ndarray) -> torch.Tensor:
        device = self._state.device
        return torch.from_numpy(np.ascontiguousarray(array)).to(device, non_blocking=device.type == "cuda")
