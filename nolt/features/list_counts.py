"""Features whose candidates are lists and not nodes, and the few counts that the fixed rules need."""

import numpy as np
import torch

from nolt.features.base import HostFeatures, best_place
from nolt.features.shortlist import ListShortlist
from nolt.state import ObservedGraph
from nolt.state import columns as c
from nolt.state.lists import LAST_NEW, LAST_SIZE, PAGES, READ


class ListFeatures(HostFeatures):
    """The base of features with a row for each list. Lists are numbered as in ``state.lists``."""

    ranks_lists = True

    def __init__(self, state: ObservedGraph, device: torch.device) -> None:
        assert state.lists is not None
        super().__init__(state, device)
        self.lists = state.lists
        self.listed = np.zeros(0, np.int32)

    def candidates(self) -> torch.Tensor:
        self.listed = self.lists.open_lists(self.state.frontier[: self.state.num_open])
        return self.rows(self.listed)

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        place = best_place(scores, chance)
        return self.listed.item(place), place

    def shortlisted(self, size: int) -> ListShortlist:
        return ListShortlist(self, self.lists, size)


class ListCounts(ListFeatures):
    """The few counts by which ``by_count`` and ``fill`` rank lists.

    A list without a stated length is taken to hide one entry for each edge seen at its node, plus one.

    ``known`` counts the entries seen from either end, and ``last_share`` is the share of the last page that
    was new.
    """

    names = ("length", "known", "started", "next_page", "last_share")

    def host_rows(self, numbers: np.ndarray) -> np.ndarray:
        state, table = self.state, self.lists.table[numbers]
        nodes, sides = np.divmod(numbers, len(self.lists.sides))
        known = state.known_entries(nodes)[np.arange(len(nodes)), sides]
        length = self.lists.lengths(numbers, state.attributes, guess=True)
        started = table[:, PAGES] > 0
        usable = length >= table[:, READ] + started  # A list that goes on has outlived a smaller count.
        length = np.where(usable, length, known + state.nodes[nodes, c.DEGREE] + 1)
        next_page = np.minimum(length - table[:, READ], self.lists.page_size or np.inf)
        last_share = table[:, LAST_NEW] / np.maximum(table[:, LAST_SIZE], 1)
        return np.stack([length, known, started, next_page, last_share], axis=1, dtype=np.float32)
