"""Small subgraphs around the candidates, for learners that are graph networks."""

from collections.abc import Sequence

import numpy as np
import torch
from torch_geometric.data import Batch

from nolt.core.errors import NoltError, check_flag, check_int
from nolt.features import subgraph_kernels as kernels
from nolt.features.base import best_row
from nolt.features.batches import make_batch
from nolt.features.rescoring import Rescoring
from nolt.features.transfer import to_device
from nolt.features.triangles import Triangles
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c
from nolt.state.content import Content
from nolt.state.lists import LAST_NEW

#: Columns that describe the list on offer. They are 0 for all nodes of a subgraph but its candidate.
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
        shortlist: see :class:`nolt.features.rescoring.Rescoring`.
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
        self.names: tuple[str, ...] = (*kernels.NAMES, *CANDIDATE_NAMES, *vectors)
        self.standardize = check_flag("features.standardize", standardize)
        self._sums, self._described = np.zeros((3, state.listing.vector_width)), 0  # of 1, x and x ** 2
        self._triangles = Triangles(state)
        self._rescoring = Rescoring(state, check_int("features.shortlist", shortlist, 1))
        self.listed = np.zeros(0, np.int64)
        self._touch(np.arange(state.size))

    def candidates(self) -> Batch:
        self.listed = self._rescoring.offer()
        return self.rows(self.listed)

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        place, _ = best_row(scores, np.ones(len(scores), np.int32), chance)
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
        members, edges, ptr, edge_ptr = kernels.gather(state.nodes, state.pool, centres, self.neighbors)

        x, first = np.zeros((len(members), len(self.names)), np.float32), len(kernels.NAMES)
        degrees = (state.nodes[:, c.DEGREE, None] if state.arcs is None else state.arcs.degree)[members]
        tables = state.nodes, degrees, self._triangles.counts, lists.table
        kernels.fill(x, members, *tables, len(lists.sides), state.step)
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

    def _scaled(self, content: Content, nodes: np.ndarray) -> np.ndarray:
        """These nodes' vectors, standardised by all that have been seen."""
        if not self.standardize:
            return content.vectors[nodes]
        news = content.vectors[content.described[self._described :]].astype(np.float64)
        news = news[np.isfinite(news[:, 0])]
        self._described = len(content.described)
        self._sums += np.stack([(news**power).sum(axis=0) for power in range(3)])
        mean, square = self._sums[1:] / np.maximum(self._sums[0], 1)
        variance = np.maximum(square - mean**2, 0)
        spread = np.sqrt(variance + 0.1 * np.median(variance) + 1e-12)  # a nearly constant column stays small
        return (content.vectors[nodes] - mean.astype(np.float32)) / spread.astype(np.float32)

    def _touch(self, nodes: np.ndarray) -> None:
        """The best connected are scored first."""
        self._rescoring.touch(nodes[np.argsort(self.state.nodes[nodes, c.DEGREE], kind="stable")])
