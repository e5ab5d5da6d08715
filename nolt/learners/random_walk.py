"""A random-walk crawl."""

import numpy as np

from nolt.core.arrays import grown, scramble
from nolt.core.kernels import kernel
from nolt.learners.procedure import Procedure
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c

_PATIENCE = 64  # steps per observed edge; a walk on a well-knit graph needs about 2 to reach any one node
_AT, _DRAWS, _SEARCHES = range(3)


class RandomWalk(Procedure):
    """Steps to uniform neighbours, over probed nodes for free, and probes the first candidate it meets.

    It starts at a uniform candidate, and does so again whenever its component has none left. A walk
    that is lost for long, as on a chain, goes to the nearest candidate.
    """

    def __init__(self, state: ObservedGraph, rng: np.random.Generator) -> None:
        super().__init__()
        self.state, self.rng = state, rng
        self._walker = np.array([-1, rng.integers(2**62), 0], np.int64)
        self._marks = np.zeros(state.size, np.int64)

    def propose(self) -> int:
        state = self.state
        if state.size > len(self._marks):
            self._marks = grown(self._marks, state.size)
        node = _walk(state.nodes, state.pool, self._walker, self._marks, _PATIENCE * state.num_edges)
        return node if node >= 0 else state.frontier.item(int(self.rng.random() * state.num_open))

    def observe(self, change: Change, reward: float, prediction: float) -> None:
        self._walker[_AT] = change.node


@kernel
def _walk(nodes: np.ndarray, pool: np.ndarray, walker: np.ndarray, marks: np.ndarray, patience: int) -> int:
    """The next candidate, or -1 if none is in reach. Walks and searches by turns, each twice as far."""
    at, reach = walker[_AT], 64
    if at < 0 or nodes[at, c.DEGREE] == 0:
        return -1
    while True:
        for _ in range(reach):
            walker[_DRAWS] += 1
            at = pool[nodes[at, c.START] + scramble(walker[_DRAWS]) % nodes[at, c.DEGREE]]
            if nodes[at, c.PLACE] >= 0:
                return at
        walker[_SEARCHES] += 1
        nearest, ended = _search(nodes, pool, at, marks, walker[_SEARCHES], reach)
        if ended and (nearest < 0 or reach > patience):
            return nearest
        reach *= 2


@kernel
def _search(
    nodes: np.ndarray, pool: np.ndarray, root: int, marks: np.ndarray, stamp: int, reach: int
) -> tuple[int, bool]:
    """The nearest candidate or -1, and whether the search ended within about ``reach`` edges."""
    queue, head = [np.int64(root)], 0
    marks[root] = stamp
    while head < len(queue):
        u = queue[head]
        head += 1
        reach -= nodes[u, c.DEGREE]
        if reach < 0:
            return -1, False
        for v in pool[nodes[u, c.START] : nodes[u, c.START] + nodes[u, c.DEGREE]]:
            if nodes[v, c.PLACE] >= 0:
                return v, True
            if marks[v] != stamp:
                marks[v] = stamp
                queue.append(np.int64(v))
    return -1, True
