"""DE-Crawler, by Areekijseree and Soundarajan (2018)."""

import math

import numpy as np

from nolt.core.arrays import grown
from nolt.core.errors import check_number
from nolt.core.kernels import kernel
from nolt.features.triangles import Triangles, clustering
from nolt.learners.procedure import Procedure, Ranking
from nolt.learners.random_walk import RandomWalk
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c

_NOMINAL_BUDGET = 1000  # what the walk takes its share of when the crawl has no budget


class DECrawler(Procedure):
    """Walks at random, then by turns expands to a new region and densifies it while that pays.

    To expand is to probe any candidate outside the top share by degree. The region is the neighbours
    of all nodes probed since. To densify is to probe, in the region's own top share, the greatest
    min-max scaled degree times ``1 - clustering``. With ``new`` and ``seen`` the shares of a probe's new
    edges that led to new and to observed nodes, ``s_d <- a * new + s_d / 2`` and ``s_e <- seen + s_e / 2``;
    it leaves the region once ``s_d < s_e``. ``a`` is the walk's estimate of greatest over mean degree.

    Args:
        walk_share: the share of the budget spent on the walk.
        top_share: the share of the candidates that count as having high degree.
    """

    def __init__(
        self,
        state: ObservedGraph,
        rng: np.random.Generator,
        budget: float = math.inf,
        walk_share: float = 0.15,
        top_share: float = 0.2,
    ) -> None:
        super().__init__()
        self.state, self.rng = state, rng
        share = check_number("learner.walk_share", walk_share, 0, 1)
        self.walk_probes = round(share * (budget if math.isfinite(budget) else _NOMINAL_BUDGET))
        self.top_share = check_number("learner.top_share", top_share, 0, 1, above=True)
        self.walk = RandomWalk(state, rng)
        self.weight, self.merits = 1.0, np.zeros(2)  # a; s_d and s_e
        self._walked = np.zeros(3)  # the count, greatest and summed inverse of the degrees on the walk
        self._inside, self._region = np.zeros(state.size, bool), list[np.ndarray]()
        self._triangles, self._ranking = Triangles(state), Ranking(state, 3, rng)

    def propose(self) -> int:
        if self.state.step < self.walk_probes:
            return self.walk.propose()
        return self._ranking.pick(self._describe, self._score)

    def observe(self, change: Change, reward: float, prediction: float) -> None:
        state, merits = self.state, self.merits
        self._triangles.update(change)
        if state.size > len(self._inside):
            self._inside = grown(self._inside, state.size)
        touched = np.append(state.neighbors(change.node), np.int32(change.node))
        if state.step <= self.walk_probes:
            self.walk.observe(change, reward, prediction)
            self._estimate(len(touched) - 1)
        else:
            if not self._inside[change.node]:
                self._leave()
            edges = max(change.new_edges, 1)
            merits[0] = self.weight * change.new_nodes / edges + merits[0] / 2
            merits[1] = (change.new_edges - change.new_nodes) / edges + merits[1] / 2
            self._region.append(touched[~self._inside[touched]])
            self._inside[touched] = True
            if merits[0] < merits[1]:
                self._leave()
        self._ranking.place(change.node, touched, self._describe(touched))

    def _estimate(self, degree: int) -> None:
        """A walk meets nodes in proportion to degree, so their harmonic mean estimates the mean degree."""
        if degree:
            count, greatest, inverses = self._walked.tolist()
            count, greatest, inverses = count + 1, max(greatest, degree), inverses + 1 / degree
            self._walked[:] = count, greatest, inverses
            self.weight = greatest * inverses / count

    def _leave(self) -> None:
        if self._region:
            members = np.concatenate(self._region)
            self._region.clear()
            self._inside[members], self.merits[:] = False, 0
            self._ranking.groups.place(members, self._describe(members))

    def _describe(self, nodes: np.ndarray) -> np.ndarray:
        return _rows(self.state.nodes, self._triangles.counts, self._inside, nodes)

    def _score(self, rows: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        return _scores(rows, sizes, self.top_share, self.rng.random())


@kernel
def _rows(nodes: np.ndarray, triangles: np.ndarray, inside: np.ndarray, which: np.ndarray) -> np.ndarray:
    """``float32[len(which), 3]``: degree, clustering, and whether the node is in the region."""
    rows = np.empty((len(which), 3), np.float32)
    for i, v in enumerate(which):
        degree = nodes[v, c.DEGREE]
        rows[i, 0], rows[i, 1], rows[i, 2] = degree, clustering(triangles[v], degree), inside[v]
    return rows


@kernel
def _scores(rows: np.ndarray, sizes: np.ndarray, top_share: float, chance: float) -> np.ndarray:
    """Densifies if the region has a candidate. Expands otherwise, to the degree at a random low rank."""
    densify = ((rows[:, 2] > 0) & (sizes > 0)).any()
    among = np.flatnonzero((rows[:, 2] == densify) & (sizes > 0))
    degrees = rows[among, 0].astype(np.int64)
    ranks = np.cumsum(np.bincount(degrees, sizes[among]))
    below = ranks[-1] - max(1, int(top_share * ranks[-1]))
    degree = np.searchsorted(ranks, below if densify else int(chance * below), side="right")
    scores = np.full(len(rows), -1.0)
    for i in among:
        if not densify:
            scores[i] = rows[i, 0] == degree
        elif rows[i, 0] >= degree:
            spread = len(ranks) - 1 - degree
            scores[i] = ((rows[i, 0] - degree) / spread if spread else 1.0) * (1 - rows[i, 1])
    return scores
