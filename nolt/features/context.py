"""Context features: a node, its probed neighbours, their other neighbours, and the crawl so far."""

import numpy as np
import torch

from nolt.core.arrays import grown
from nolt.features import context_rows, context_tallies
from nolt.features.base import best_row
from nolt.features.messages import Messages
from nolt.features.shortlist import Shortlist
from nolt.features.squares import Squares
from nolt.features.transfer import Mirror, to_device
from nolt.features.triangles import Triangles
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c


class ContextFeatures:
    """The columns of :mod:`nolt.features.context_rows`, then three for each attribute that listings give.

    A probe updates tallies on the nodes that it touched, and a row is read from the tallies of a node
    and its neighbours, so neither costs more on a larger graph. With ``labelled`` the rows also say
    where targets have been found.
    """

    def __init__(self, state: ObservedGraph, device: torch.device, labelled: bool = False) -> None:
        self.state, self.device, self.labelled = state, device, labelled
        own = context_rows.NAMES + (context_rows.LABEL_NAMES if labelled else ())
        told = (
            f"{name}_{form}" for form in ("known", "log", "log_squared") for name in state.attribute_names
        )
        self.names: tuple[str, ...] = (*own, *told)
        self._triangles = Triangles(state)
        self._tallies = np.zeros((len(state.nodes), context_tallies.WIDTH), np.float32)
        self._crawl = np.zeros(context_tallies.CRAWL_WIDTH)
        context_tallies.start(state.nodes, state.pool, state.size, self._tallies, self._crawl)
        self._squares = Squares(state)
        self._messages = Messages(state, self._tallies, self._triangles.counts)
        self._mirror = Mirror(len(self.names), device)

    def candidates(self) -> torch.Tensor:
        return self._mirror.sync(self.host_rows(self.state.frontier[: self.state.num_open]))

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        place, _ = best_row(scores, np.ones(self.state.num_open, np.int32), chance)
        return self.state.frontier.item(place), place

    def row(self, node: int) -> torch.Tensor:
        return self.rows(np.array([node], np.int32))[0]

    def rows(self, nodes: np.ndarray) -> torch.Tensor:
        """``[len(nodes), d]`` for ``int32`` node numbers."""
        return to_device(self.host_rows(nodes), self.device)

    def update(self, change: Change) -> None:
        state = self.state
        self._triangles.update(change)
        self._tallies = grown(self._tallies, state.size)
        context_tallies.follow(
            state.nodes, state.pool, self._triangles.counts, self._tallies, self._crawl, state.step, *change
        )
        self._squares.update(change)
        self._messages.update(change, self._tallies, self._triangles.counts)

    def refresh(self, node: int) -> None:
        """Rows are read on demand, so there is nothing to follow."""

    def shortlisted(self, size: int) -> Shortlist:
        """These features, offering a bounded list of candidates where ``candidates`` offers all."""
        return Shortlist(self, size)

    def host_rows(self, nodes: np.ndarray) -> np.ndarray:
        state, rows = self.state, np.zeros((len(nodes), len(self.names)), np.float32)
        tables = state.nodes, state.pool, self._tallies, self._crawl
        shapes = self._triangles.counts, self._squares.table, self._messages.table
        context_rows.fill(rows, nodes, *tables, *shapes, state.step, state.size, state.counts[c.EDGES])
        if self.labelled:
            context_rows.fill_labels(rows, nodes, *tables)
        if state.attribute_names:
            counts = state.attributes[nodes]
            centred = np.nan_to_num(np.log1p(np.maximum(counts, 0)) - 3)
            rows[:, -3 * counts.shape[1] :] = np.hstack([~np.isnan(counts), centred, centred**2 / 4])
        return rows
