"""MaxOutProbe, by Soundarajan, Eliassi-Rad, Gallagher and Pinar (2015)."""

import numpy as np

from nolt.core.arrays import grown
from nolt.core.kernels import kernel
from nolt.learners.procedure import Procedure, Ranking
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c

_PARTNERS, _MARK = range(2)  # columns of a node
_RATIO_SUM, _RATIOS, _CLOSED, _WEDGES = range(4)


class MaxOutProbe(Procedure):
    """Probes the node expected to have the most neighbours outside the observed graph.

    That is ``scale * degree - degree - closure * partners``, where a node's partners are the unprobed
    nodes two hops away. ``scale`` is the mean ratio of true to observed degree over the probes so far,
    and ``closure`` the share of those nodes' partners that proved to be their neighbours.
    """

    def __init__(self, state: ObservedGraph, rng: np.random.Generator) -> None:
        super().__init__()
        self.state, self._ranking = state, Ranking(state, 2, rng)
        self._table, self._clock = np.zeros((state.size, 2), np.int64), np.zeros(1, np.int64)
        self._sums = np.zeros(4)

    def estimates(self) -> tuple[float, float]:
        """``scale`` and ``closure``. Before any evidence they rank nodes by degree."""
        ratio_sum, ratios, closed, wedges = self._sums.tolist()
        return ratio_sum / ratios if ratios else 2.0, closed / max(wedges, 1)

    def propose(self) -> int:
        return self._ranking.pick(self._describe, self._score)

    def observe(self, change: Change, reward: float, prediction: float) -> None:
        state = self.state
        if state.size > len(self._table):
            self._table = grown(self._table, state.size)
        nodes, rows = _follow(
            state.nodes, state.pool, self._table, self._clock, change.node, change.new_edges, self._sums
        )
        self._ranking.place(change.node, nodes, rows)

    def _describe(self, nodes: np.ndarray) -> np.ndarray:
        return _recounted(self.state.nodes, self.state.pool, self._table, self._clock, nodes)

    def _score(self, rows: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        return _scores(rows, *self.estimates())


@kernel
def _scores(rows: np.ndarray, scale: float, closure: float) -> np.ndarray:
    scores = np.empty(len(rows))
    for i in range(len(rows)):
        scores[i] = (scale - 1) * rows[i, 0] - closure * rows[i, 1]
    return scores


@kernel
def _recounted(
    nodes: np.ndarray, pool: np.ndarray, table: np.ndarray, clock: np.ndarray, which: np.ndarray
) -> np.ndarray:
    """Counts the partners of the candidates among ``which`` afresh. Returns rows of degree and partners."""
    rows = np.zeros((len(which), 2), np.float32)
    for i, u in enumerate(which):
        if nodes[u, c.PLACE] < 0:
            continue
        around, count = pool[nodes[u, c.START] : nodes[u, c.START] + nodes[u, c.DEGREE]], 0
        if len(around) == 1:  # spares a hub's leaves a pass each over its list
            count = (
                nodes[around[0], c.DEGREE] - nodes[around[0], c.PROBED_NEIGHBORS] - (nodes[u, c.PROBES] == 0)
            )
        else:
            clock[0] += 1
            stamp = table[u, _MARK] = clock[0]
            for v in around:
                table[v, _MARK] = stamp
            for v in around:
                for w in pool[nodes[v, c.START] : nodes[v, c.START] + nodes[v, c.DEGREE]]:
                    count += (table[w, _MARK] != stamp) & (nodes[w, c.PROBES] == 0)
                    table[w, _MARK] = stamp
        table[u, _PARTNERS], rows[i, 0], rows[i, 1] = count, len(around), count
    return rows


@kernel
def _follow(
    nodes: np.ndarray,
    pool: np.ndarray,
    table: np.ndarray,
    clock: np.ndarray,
    u: int,
    added: int,
    sums: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Takes in the probe of ``u``. Returns the nodes whose rows changed, and those rows."""
    around = pool[nodes[u, c.START] : nodes[u, c.START] + nodes[u, c.DEGREE]]
    known, touched = len(around) - added, [np.int32(u)]
    touched.extend(around)
    if nodes[u, c.PROBES] == 1 and known:
        sums[_RATIO_SUM] += len(around) / known
        sums[_RATIOS] += 1
        clock[0] += 2
        passed, joined = clock[0] - 1, clock[0]
        table[u, _MARK] = passed
        for i, v in enumerate(around):
            table[v, _MARK] = passed if i < known else joined
        for v in around[:known]:
            for w in pool[nodes[v, c.START] : nodes[v, c.START] + nodes[v, c.DEGREE]]:
                if table[w, _MARK] != passed:
                    if nodes[w, c.PROBES] == 0:
                        sums[_WEDGES] += 1
                        sums[_CLOSED] += table[w, _MARK] == joined
                    if table[w, _MARK] != joined and nodes[w, c.PLACE] >= 0:
                        table[w, _PARTNERS] -= 1
                        touched.append(w)
                    table[w, _MARK] = passed
    which, near = np.array(touched), len(around) + 1
    rows = np.empty((len(which), 2), np.float32)
    counted = _recounted(nodes, pool, table, clock, which[:near])
    for i, v in enumerate(which):
        rows[i, 0], rows[i, 1] = nodes[v, c.DEGREE], counted[i, 1] if i < near else table[v, _PARTNERS]
    return which, rows
