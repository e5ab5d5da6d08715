"""A bounded list of the candidates that are worth scoring again."""

import numpy as np

from nolt.state import ObservedGraph
from nolt.state.lists import OPEN, STATUS

_REMEMBERED, _MOST_WAITING = 1024, 4096


class Rescoring:
    """Offers the lists that answers have touched, the best by their last score, and a few in rotation.

    Lists are numbered as in ``state.lists``. No step looks at more than a fixed number of them.

    Args:
        size: how many of the best are offered. The touched get four times as many places.
    """

    def __init__(self, state: ObservedGraph, size: int) -> None:
        assert state.lists is not None
        self.state, self.lists, self.size = state, state.lists, size
        self._waiting, self._best = np.zeros(0, np.int64), np.zeros(0, np.int64)
        self._scores, self._turn = np.zeros(0), 0

    def touch(self, nodes: np.ndarray) -> None:
        """Queue the open lists of these nodes. The last are offered first."""
        self._waiting = np.append(self._waiting, self._open(self._lists_of(nodes)))[-_MOST_WAITING:]

    def offer(self) -> np.ndarray:
        """The open lists to score now. There is one at least while any node is open."""
        state, split = self.state, -4 * self.size
        self._waiting, touched = self._waiting[:split], self._waiting[split:]
        self._turn += self.size
        rotating = state.frontier[(self._turn + np.arange(self.size)) % state.num_open]
        return self._open(
            np.unique(np.concatenate([touched, self._best[: self.size], self._lists_of(rotating)]))
        )

    def remember(self, offered: np.ndarray, scores: np.ndarray) -> None:
        kept = (self.lists.table[self._best, STATUS] == OPEN) & ~np.isin(self._best, offered)
        lists, scores = np.append(offered, self._best[kept]), np.append(scores, self._scores[kept])
        order = np.argsort(-scores, kind="stable")[:_REMEMBERED]
        self._best, self._scores = lists[order], scores[order]

    def _lists_of(self, nodes: np.ndarray) -> np.ndarray:
        sides = len(self.lists.sides)
        return (nodes[:, None] * sides + np.arange(sides)).ravel()

    def _open(self, lists: np.ndarray) -> np.ndarray:
        return lists[self.lists.table[lists, STATUS] == OPEN]
