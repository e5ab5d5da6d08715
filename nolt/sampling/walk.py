"""Random-walk sampling with jumps."""

import numpy as np

from nolt.core.errors import check_number
from nolt.core.kernels import kernel
from nolt.graphs import Graph
from nolt.sampling.sample import Sample, edges_wanted


class WalkSampler:
    """Walks until it has crossed ``fraction`` of the edges, and keeps the nodes visited and edges crossed.

    Each move is a jump to a uniform node with chance ``jump``, and always at a dead end.
    """

    def __init__(self, fraction: float = 0.01, jump: float = 0.15) -> None:
        self.fraction = check_number("sampler.fraction", fraction, 0, 1, above=True)
        # Without jumps a walk can be shut in a component, and with only jumps it crosses no edge.
        self.jump = check_number("sampler.jump", jump, 0.001, 0.999)

    def __call__(self, graph: Graph, rng: np.random.Generator) -> Sample:
        return Sample(*_walk(graph.indptr, graph.indices, edges_wanted(graph, self.fraction), self.jump, rng))


@kernel
def _walk(
    indptr: np.ndarray, indices: np.ndarray, wanted: int, jump: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    n = len(indptr) - 1
    visited, crossed = np.zeros(n, np.bool_), np.zeros(len(indices), np.bool_)
    edges, count = np.empty((wanted, 2), np.int64), 0
    node = int(rng.random() * n)
    visited[node] = True
    while count < wanted:
        degree = indptr[node + 1] - indptr[node]
        if degree == 0 or rng.random() < jump:
            node = int(rng.random() * n)
        else:
            place = indptr[node] + int(rng.random() * degree)
            other = int(indices[place])
            if not crossed[place]:
                back = indptr[other] + np.searchsorted(indices[indptr[other] : indptr[other + 1]], node)
                crossed[place] = crossed[back] = True
                edges[count, 0], edges[count, 1] = node, other
                count += 1
            node = other
        visited[node] = True
    return np.flatnonzero(visited), edges
