"""BTER (Seshadhri, Kolda and Pinar 2012): dense affinity blocks, tied together by Chung-Lu edges."""

import logging
import math
from collections.abc import Callable

import numpy as np

from nolt.core.errors import NoltError, check_int, check_number
from nolt.graphs.generators.classic import check_size
from nolt.graphs.graph import Graph
from nolt.graphs.readers import with_vectors
from nolt.graphs.seeded import seeded_igraph

_ROUNDS = 10
_NEAR, _TOO_FAR = 0.004, 0.03  # Distances from the clustering that was asked for.


def bter(
    n: int = 10_000,
    mean_degree: float = 10.0,
    max_degree: int | None = None,
    clustering: float = 0.15,
    max_clustering: float = 0.95,
    seed: int = 0,
    x: str | None = None,
) -> Graph:
    """A graph with log-normal degrees, whose clustering falls with degree.

    Args:
        max_degree: where the degree distribution is cut; by default ``n / 10``, or more in a small graph.
        clustering: the global clustering coefficient to reach.
        max_clustering: degree ``d`` aims at a local clustering of ``max_clustering * exp(-decay * (d - 2))``,
            with the decay fitted to ``clustering``.
    """
    n = check_int("graph.n", n, 10)
    mean_degree = check_number("graph.mean_degree", mean_degree, 2, n / 4)
    least = int(2 * mean_degree) + 1
    if max_degree is None:
        max_degree = min(max(n // 10, int(3 * mean_degree)), n - 1)
    if check_int("graph.max_degree", max_degree, least) >= n:
        raise NoltError(f"graph.max_degree must be below graph.n={n}, not {max_degree}.")
    check_number("graph.clustering", clustering, 0, 1)
    check_number("graph.max_clustering", max_clustering, 0, 1, above=True)
    check_size(n, n * mean_degree / 2)
    seed = check_int("graph.seed", seed, 0)

    degrees = _lognormal_degrees(n, mean_degree, max_degree)
    starts, sizes = _blocks(degrees)

    def plan(decay: float) -> tuple[np.ndarray, np.ndarray]:
        """Each block's edge probability ``[blocks]``, and the degree ``[n]`` left for Chung-Lu edges."""
        density = np.cbrt(max_clustering * np.exp(-decay * (degrees[starts] - 2)))
        excess = degrees.astype(float)
        excess[n - sizes.sum() :] -= np.repeat(density * (sizes - 1), sizes)
        return density, excess

    def expected_clustering(decay: float) -> float:
        density, excess = plan(decay)
        within = (density**3 * sizes * (sizes - 1.0) * (sizes - 2.0)).sum()
        across = max(0.0, (excess * (excess - 1)).sum() / max(excess.sum(), 1.0)) ** 3
        return float((within + across) / (degrees * (degrees - 1.0)).sum())

    def build(decay: float) -> tuple[float, Graph]:
        """A graph, after its global clustering."""
        rng = np.random.default_rng(seed)
        density, excess = plan(decay)
        edges = np.concatenate([*_block_edges(starts, sizes, density, rng), _chung_lu(excess, rng)])
        graph = Graph.from_edges(edges[:, 0], edges[:, 1], n, name="bter")
        # Hubs draw the same pair more than once. A second draw makes up for the edges lost so.
        lost = max(0.0, degrees.sum() - 2.0 * graph.num_edges)
        edges = np.concatenate([edges, _chung_lu(excess * lost / max(excess.sum(), 1.0), rng)])
        graph = Graph.from_edges(edges[:, 0], edges[:, 1], n, name="bter")
        with seeded_igraph(seed) as igraph:
            return igraph.Graph(n, graph.edges()).transitivity_undirected(mode="zero"), graph

    reached, graph = _fit(clustering, expected_clustering, build)
    if reached < clustering - _TOO_FAR:
        raise NoltError(
            f"BTER cannot reach graph.clustering={clustering:g} with these degrees; the nearest is "
            f"{reached:.2f}. Ask for that, or raise graph.max_clustering or lower graph.max_degree."
        )
    if reached > clustering + _TOO_FAR:
        logging.getLogger("nolt").warning("So dense a BTER graph has a clustering of %.2f at least.", reached)
    return with_vectors(graph, x)


def _fit(
    target: float, expected: Callable[[float], float], build: Callable[[float], tuple[float, Graph]]
) -> tuple[float, Graph]:
    """The graph nearest to the target clustering.

    The formula ``expected`` leaves out triangles that mix both kinds of edge, so it only gives the first
    decay. From there the decay is doubled or halved until the target is bracketed, and then bisected.
    """
    decay = _bisect(lambda x: target - expected(x), 1e-4, 1.0)
    low, high = 0.0, math.inf
    best = latest = build(decay)
    for _ in range(_ROUNDS):
        if abs(best[0] - target) < _NEAR:
            break
        low, high = (decay, high) if latest[0] > target else (low, decay)
        decay = min((low + high) / 2, 2 * decay)
        latest = build(decay)
        best = min(best, latest, key=lambda attempt: abs(attempt[0] - target))
    return best


def _bisect(rising: Callable[[float], float], low: float, high: float) -> float:
    """Where a rising function crosses zero, or the end of the range that is nearest to doing so."""
    for _ in range(36):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < 0 else (low, middle)
    return high


def _lognormal_degrees(n: int, mean: float, largest: int) -> np.ndarray:
    """``[n]`` rising degrees: evenly spaced quantiles of ``P(d) ~ exp(-(ln d / width)^2)``."""
    values = np.arange(1, largest + 1)
    logs = np.log(values)

    def law(width: float) -> np.ndarray:
        weights = np.exp(-((logs / width) ** 2))
        return weights / weights.sum()

    width = _bisect(lambda x: law(x) @ values - mean, 0.1, 100.0)
    return values[np.searchsorted(np.cumsum(law(width))[:-1], (np.arange(n) + 0.5) / n)]


def _blocks(degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """First node and size of each block: one that starts at degree d holds d + 1 nodes. Leaves have none."""
    starts, node = [], int(np.searchsorted(degrees, 2))
    while node < len(degrees):
        starts.append(node)
        node += int(degrees[node]) + 1
    return np.array(starts), np.diff([*starts, len(degrees)])


def _block_edges(
    starts: np.ndarray, sizes: np.ndarray, density: np.ndarray, rng: np.random.Generator
) -> list[np.ndarray]:
    """An Erdős-Rényi graph in each block, as arrays ``[edges, 2]``."""
    parts = []
    for size in np.unique(sizes):
        pairs = np.stack(np.triu_indices(size, 1), axis=1)
        alike = np.flatnonzero(sizes == size)
        block, pair = np.nonzero(rng.random((len(alike), len(pairs))) < density[alike, None])
        parts.append(starts[alike[block], None] + pairs[pair])
    return parts


def _chung_lu(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """``[edges, 2]``, each pair with a chance in proportion to the product of its weights.

    The ends are a systematic sample, so that a node of weight 1 gets its edge and does not end up alone.
    """
    total = np.cumsum(weights)
    ends = np.searchsorted(total, np.arange(int(total[-1]) // 2 * 2) + rng.random())
    return rng.permutation(ends).reshape(-1, 2)
