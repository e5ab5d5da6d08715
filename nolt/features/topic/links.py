"""What the nodes around a node say of it, one and two links away."""

import numpy as np

from nolt.core.arrays import grown
from nolt.core.kernels import kernel
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c
from nolt.state.arcs import Arcs

#: In pairs: first by the node's ``out`` list, then by its ``in`` list.
NAMES = (
    *("links_to_targets", "links_from_targets"),
    *("links_to_others", "links_from_others"),
    *("shared_references", "co_citation"),
    "target_share",
)
_NEWEST = 32  # entries of a list that an average is taken over, so that a hub costs no more than another node


class Links:
    """Counts the labels in each node's two lists. An undirected edge counts as an arc each way.

    Attributes:
        labels: ``int8[nodes]``, the labels that are counted; -1 for none.
        tallies: ``int32[nodes, side, label]``.
    """

    def __init__(self, state: ObservedGraph) -> None:
        self.state, self.arcs = state, state.arcs or Arcs()
        self.labels, self.tallies = np.full(16, -1, np.int8), np.zeros((16, 2, 2), np.int32)
        self.counted = 0
        for node in np.flatnonzero(state.nodes[: state.size, c.DEGREE]).tolist():
            self.add_edges(Change(node, 0, state.nodes.item(node, c.DEGREE), 0))

    def add_edges(self, change: Change) -> None:
        if self.arcs is not self.state.arcs and change.new_edges:
            others = self.state.neighbors(change.node)[-change.new_edges :]
            same = np.full(len(others), change.node)
            self.arcs.make_room(self.state.size)
            self.arcs.add(np.append(same, others), np.append(others, same))

    def count(self, nodes: np.ndarray) -> np.ndarray:
        """Count the new arcs, and the labels of ``nodes``. Returns those whose label was news."""
        state, arcs = self.state, self.arcs
        arcs.make_room(state.size)
        self.tallies, self.labels = grown(self.tallies, state.size), grown(self.labels, state.size, -1)
        _count_arcs(arcs.ends[self.counted : arcs.count], self.labels, self.tallies)
        self.counted = arcs.count
        changed = nodes[state.nodes[nodes, c.LABEL] != self.labels[nodes]]
        for node in changed.tolist():
            old, new = self.labels.item(node), state.nodes.item(node, c.LABEL)
            for side in range(2):
                around = arcs.neighbors(node, side)
                self.tallies[around, 1 - side, max(old, 0)] -= old >= 0
                self.tallies[around, 1 - side, max(new, 0)] += new >= 0
            self.labels[node] = new
        return changed

    def rows(self, nodes: np.ndarray, usual_share: float) -> np.ndarray:
        """``[len(nodes), len(NAMES)]``. ``usual_share`` is that of targets among all labelled nodes."""
        arcs, tallies = self.arcs, self.tallies[nodes]
        others, targets = tallies[..., 0], tallies[..., 1]
        lead, total = targets - others, targets + others
        share = (lead[:, 0] + lead[:, 1]) / (total[:, 0] + total[:, 1] + 1)
        company = _company(
            nodes, arcs.ends, arcs.earlier, arcs.newest, self.labels, self.tallies, usual_share
        )
        counts = (np.log1p(count, dtype=np.float32) for count in (targets, others))
        return np.column_stack([*counts, company, share])

    def averages(self, nodes: np.ndarray, values: np.ndarray) -> np.ndarray:
        """``[len(nodes), 2 * k]``: the mean of ``[size, k]`` values over neighbours, then over theirs."""
        return _averages(nodes, self.state.nodes, self.state.pool, values)


@kernel
def _count_arcs(ends: np.ndarray, labels: np.ndarray, tallies: np.ndarray) -> None:
    for arc in range(len(ends)):
        for side in range(2):
            label = labels[ends[arc, 1 - side]]
            if label >= 0:
                tallies[ends[arc, side], side, label] += 1


@kernel
def _company(
    nodes: np.ndarray,
    ends: np.ndarray,
    earlier: np.ndarray,
    newest: np.ndarray,
    labels: np.ndarray,
    tallies: np.ndarray,
    usual_share: float,
) -> np.ndarray:
    """How much richer in targets than usual the lists are in which each node stands, by side."""
    company = np.zeros((len(nodes), 2), np.float32)
    for i, node in enumerate(nodes):
        for side in range(2):
            arc, count, total = newest[node, side], 0, 0.0
            while arc and count < _NEWEST:
                other, arc = ends[arc - 1, 1 - side], earlier[arc - 1, side]
                targets = tallies[other, 1 - side, 1] - (labels[node] == 1)
                labelled = targets + tallies[other, 1 - side, 0] - (labels[node] == 0)
                total += (targets - usual_share * labelled) / (labelled + 2)
                count += 1
            company[i, side] = total / np.sqrt(count + 1)
    return company


@kernel(inline="always")
def _average(table: np.ndarray, pool: np.ndarray, node: int, values: np.ndarray, into: np.ndarray) -> None:
    count, end = min(table[node, c.DEGREE], _NEWEST), table[node, c.START] + table[node, c.DEGREE]
    weight = np.float32(1 / (count + 0.5))
    for place in range(end - count, end):
        for column in range(values.shape[1]):
            into[column] += weight * values[pool[place], column]


@kernel
def _averages(nodes: np.ndarray, table: np.ndarray, pool: np.ndarray, values: np.ndarray) -> np.ndarray:
    width = values.shape[1]
    near, done = np.zeros_like(values), np.zeros(len(values), np.bool_)
    rows = np.zeros((len(nodes), 2 * width), np.float32)
    for i, node in enumerate(nodes):
        end = table[node, c.START] + table[node, c.DEGREE]
        for place in range(end - min(table[node, c.DEGREE], _NEWEST), end):
            other = pool[place]
            if not done[other]:
                done[other] = True
                _average(table, pool, other, values, near[other])
        _average(table, pool, node, values, rows[i, :width])
        _average(table, pool, node, near, rows[i, width:])
    return rows
