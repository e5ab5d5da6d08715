"""Small subgraphs around the candidates, for learners that are graph networks."""

import copy
import math
from collections.abc import Sequence

import numpy as np
import torch
from torch_geometric.data import Batch

from nolt.core.errors import NoltError, check_flag, check_int
from nolt.core.kernels import kernel
from nolt.core.tensors import to_device
from nolt.features.base import best_place
from nolt.features.shortlist import SubgraphShortlist
from nolt.features.triangles import Triangles, clustering
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c
from nolt.state.lists import LAST_NEW, NEW
from nolt.state.observed import NodeContent

_EMPTY = Batch()  # Copying it is much quicker than calling the constructor.

#: The first columns of a node. ``found`` counts the nodes that its own answers revealed.
NAMES = (
    "probed",
    "log_degree",
    "log_out_degree",
    "log_in_degree",
    "clustering",
    "probed_neighbors",
    "in_first_sample",
    "log_age",
    "log_found",
    "found_share",
    "target",
    "no_target",
    "log_target_neighbors",
    "target_neighbors",
    "log_step",
)
#: The next columns describe the list on offer. They are 0 for all nodes of a subgraph but its candidate.
CANDIDATE_NAMES = ("candidate", "in_list", "length_stated", "log_unseen_entries", "log_last_new")


class SubgraphFeatures:
    """Gives a PyG ``Batch`` with one graph for each candidate on offer, in place of rows.

    - ``x``, ``[nodes, dim]``: the columns ``names``. The last are the graph's own ``x``, or 0 if unknown.
    - ``edge_index``, ``[2, edges]``: the edges along which the subgraph was gathered, each both ways.
    - ``edge_attr``, ``[edges, 2]``: whether the first node points at the second, and the second at the
      first. Both are 1 in an undirected graph.
    - ``n_id``, ``[nodes]``: the state's number of each node.
    - ``batch`` and ``ptr``, as usual. Each graph starts with its candidate, so those are at ``ptr[:-1]``.

    Args:
        neighbors: for each hop, how many of a node's neighbours are taken, newest first.
        shortlist: see :class:`nolt.features.shortlist.SubgraphShortlist`.
        standardize: centre and scale each column of the graph's own ``x``.
    """

    gives_graphs = True
    ranks_lists = True

    def __init__(
        self,
        state: ObservedGraph,
        device: torch.device,
        neighbors: Sequence[int] = (6, 3),
        shortlist: int = 16,
        standardize: bool = True,
    ) -> None:
        if isinstance(neighbors, str) or not isinstance(neighbors, Sequence) or not neighbors:
            raise NoltError(
                f"features.neighbors must list a number for each hop, as [6,3], not {neighbors!r}."
            )
        self.neighbors = np.array([check_int("features.neighbors", count, 1) for count in neighbors])
        self.state, self.device = state, device
        vectors = (f"x_{i}" for i in range(state.listing.vector_width))
        self.names: tuple[str, ...] = (*NAMES, *CANDIDATE_NAMES, *vectors)
        self.standardize = check_flag("features.standardize", standardize)
        self._sums, self._described = np.zeros((3, state.listing.vector_width)), 0  # of 1, x and x ** 2
        self._triangles = Triangles(state)
        self._rescoring = SubgraphShortlist(state, check_int("features.shortlist", shortlist, 1))
        self.listed = np.zeros(0, np.int64)
        self._touch(np.arange(state.size))

    def candidates(self) -> Batch:
        self.listed = self._rescoring.offer()
        return self.rows(self.listed)

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        place = best_place(scores, chance)
        self._rescoring.remember(self.listed, scores)
        return self.listed.item(place), place

    def row(self, number: int) -> Batch:
        return self.rows(np.array([number]))

    def update(self, change: Change) -> None:
        self._triangles.update(change)
        self._touch(np.append(self.state.neighbors(change.node), change.node))

    def refresh(self, node: int) -> None:
        self._touch(np.array([node]))

    def rows(self, numbers: np.ndarray) -> Batch:
        """The batch for these lists, which are numbered as in ``state.lists``."""
        state, lists = self.state, self._rescoring.lists
        centres, sides = np.divmod(numbers.astype(np.int64, copy=False), len(lists.sides))
        members, edges, ptr, edge_ptr = _gather(state.nodes, state.pool, centres, self.neighbors)

        x, first = np.zeros((len(members), len(self.names)), np.float32), len(NAMES)
        degrees = (state.nodes[:, c.DEGREE, None] if state.arcs is None else state.arcs.degree)[members]
        tables = state.nodes, degrees, self._triangles.counts, lists.table
        _fill(x, members, *tables, len(lists.sides), state.step)
        known = state.known_entries(centres)[np.arange(len(centres)), sides]
        unseen = lists.lengths(numbers, state.attributes) - known
        x[ptr[:-1], first : first + len(CANDIDATE_NAMES)] = np.column_stack(
            [
                np.ones(len(numbers)),
                np.array(lists.sides)[sides] == "in",
                np.isfinite(unseen),
                np.log1p(np.fmax(unseen, 0)),
                np.log1p(lists.table[numbers, LAST_NEW]),
            ]
        )
        if state.content is not None and (width := state.listing.vector_width):
            x[:, -width:] = np.nan_to_num(self._scaled(state.content, members))

        ways = np.ones((edges.shape[1], 2), np.float32)
        if state.arcs is not None:
            ways[:, 0], ways[:, 1] = (state.arcs.has(*members[ends]) for ends in (edges, edges[::-1]))
        nodes, edge_index, edge_attr = (to_device(array, self.device) for array in (x, edges, ways))
        return make_batch(nodes, edge_index, edge_attr, ptr, edge_ptr, to_device(members, self.device))

    def _scaled(self, content: NodeContent, nodes: np.ndarray) -> np.ndarray:
        """These nodes' vectors, standardised by all that have been seen."""
        if not self.standardize:
            return content.vectors[nodes]
        added = content.vectors[content.described[self._described :]].astype(np.float64)
        added = added[np.isfinite(added[:, 0])]
        self._described = len(content.described)
        self._sums += np.stack([(added**power).sum(axis=0) for power in range(3)])
        mean, square = self._sums[1:] / np.maximum(self._sums[0], 1)
        variance = np.maximum(square - mean**2, 0)
        spread = np.sqrt(variance + 0.1 * np.median(variance) + 1e-12)  # a nearly constant column stays small
        return (content.vectors[nodes] - mean.astype(np.float32)) / spread.astype(np.float32)

    def _touch(self, nodes: np.ndarray) -> None:
        """The best connected are scored first."""
        self._rescoring.touch(nodes[np.argsort(self.state.nodes[nodes, c.DEGREE], kind="stable")])


def make_batch(
    x: torch.Tensor,
    edge_index: torch.Tensor,
    edge_attr: torch.Tensor,
    ptr: np.ndarray,
    edge_ptr: np.ndarray,
    n_id: torch.Tensor | None = None,
) -> Batch:
    """What ``Batch.from_data_list`` makes, without a Python call for each graph or a wait for the device.

    Graph ``i`` has the nodes from ``ptr[i]`` and the edges from ``edge_ptr[i]``, up to those of the next.
    """
    count = len(ptr) - 1
    batch = copy.copy(_EMPTY).update({"x": x, "edge_index": edge_index, "edge_attr": edge_attr})
    batch.batch = to_device(np.repeat(np.arange(count), np.diff(ptr)), x.device)
    batch.ptr = to_device(ptr.copy(), x.device)
    nodes, edges, zeros = map(torch.from_numpy, (ptr, edge_ptr, np.zeros(count, np.int64)))
    batch._num_graphs = count  # These three let PyG take the batch apart again.
    batch._slice_dict = {"x": nodes, "edge_index": edges, "edge_attr": edges}
    batch._inc_dict = {"x": zeros, "edge_index": nodes[:-1], "edge_attr": zeros}
    if n_id is not None:
        batch.n_id, batch._slice_dict["n_id"], batch._inc_dict["n_id"] = n_id, nodes, zeros
    return batch


@kernel
def _gather(
    nodes: np.ndarray, pool: np.ndarray, centres: np.ndarray, neighbors: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The node numbers of all subgraphs, their ``[2, edges]``, and where each one's nodes and edges begin."""
    members, edges = [np.int64(0) for _ in range(0)], [np.int64(0) for _ in range(0)]
    ptr, edge_ptr = np.zeros(len(centres) + 1, np.int64), np.zeros(len(centres) + 1, np.int64)
    for graph in range(len(centres)):
        members.append(centres[graph])
        begin = ptr[graph]
        for most in neighbors:
            end = len(members)
            for i in range(begin, end):
                start, degree = nodes[members[i], c.START], nodes[members[i], c.DEGREE]
                for slot in range(start + max(degree - most, 0), start + degree):
                    j = ptr[graph]
                    while j < len(members) and members[j] != pool[slot]:
                        j += 1
                    if j == len(members):
                        members.append(pool[slot])
                    if j > i:  # an earlier node has had its turn
                        edges.append(np.int64(i))
                        edges.append(j)
            begin = end
        ptr[graph + 1], edge_ptr[graph + 1] = len(members), len(edges)
    edge_index = np.empty((2, len(edges)), np.int64)
    for k in range(len(edges)):
        edge_index[0, k], edge_index[1, k] = edges[k], edges[k ^ 1]
    return np.array(members), edge_index, ptr, edge_ptr


@kernel
def _fill(
    x: np.ndarray,
    members: np.ndarray,
    nodes: np.ndarray,
    sided_degrees: np.ndarray,
    triangles: np.ndarray,
    lists: np.ndarray,
    sides: int,
    step: int,
) -> None:
    """Write the columns ``NAMES``. Logarithms are scaled down to about the range of the other columns."""
    for i in range(len(members)):
        node, found = nodes[members[i]], 0
        degree = node[c.DEGREE]
        for side in range(sides):
            found += lists[members[i] * sides + side, NEW]
        x[i, 0] = node[c.PROBES] > 0
        x[i, 1] = math.log1p(degree) / 2
        x[i, 2] = math.log1p(sided_degrees[i, 0]) / 2
        x[i, 3] = math.log1p(sided_degrees[i, -1]) / 2
        x[i, 4] = clustering(triangles[members[i]], degree)
        x[i, 5] = node[c.PROBED_NEIGHBORS] / max(degree, 1)
        x[i, 6] = node[c.FOUND] == 0
        x[i, 7] = math.log1p(step - node[c.FOUND]) / 6
        x[i, 8] = math.log1p(found) / 2
        x[i, 9] = found / max(degree, 1)
        x[i, 10] = node[c.LABEL] == 1
        x[i, 11] = node[c.LABEL] == 0
        x[i, 12] = math.log1p(node[c.TARGET_NEIGHBORS])
        x[i, 13] = node[c.TARGET_NEIGHBORS] / max(node[c.PROBED_NEIGHBORS], 1)
        x[i, 14] = math.log1p(step) / 6
