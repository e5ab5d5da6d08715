"""Breadth-first search, the crawl that most people write."""

import numpy as np

from nolt.core.arrays import grown
from nolt.learners.procedure import Procedure
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c


class BreadthFirst(Procedure):
    """Probes nodes in order of discovery, the whole first sample first.

    The state numbers nodes in that order and shuffles each answer, so its numbering is the queue.
    """

    def __init__(self, state: ObservedGraph) -> None:
        super().__init__()
        self.state = state
        self._head = 0
        self._finished = np.zeros(state.size, bool)
        self._passed = np.zeros(0, np.int64)  # held or failed when their turn came; they may come back

    def propose(self) -> int:
        state = self.state
        if len(self._passed):
            back = self._passed[state.nodes[self._passed, c.PLACE] >= 0]
            if len(back):
                return back.item(0)
        while not state.is_open(self._head):
            if not self._finished[self._head]:
                self._passed = np.append(self._passed, self._head)
            self._head += 1
        return self._head

    def observe(self, change: Change, reward: float, prediction: float) -> None:
        if self.state.size > len(self._finished):
            self._finished = grown(self._finished, self.state.size)
        node, is_open = change.node, self.state.is_open(change.node)
        self._finished[node] = not is_open  # It comes back if a page of its other list is still in flight.
        if node < self._head:
            others = self._passed[self._passed != node]
            self._passed = np.sort(np.append(others, node)) if is_open else others
