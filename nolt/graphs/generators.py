"""The paper's five synthetic models. Each gives the same graph for the same seed."""

import contextlib
import io
import json
import logging
import math
import random
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from nolt.core.errors import NoltError, check_int, check_number
from nolt.graphs.graph import Graph
from nolt.graphs.lfr_process import power_law
from nolt.graphs.readers import with_vectors

if TYPE_CHECKING:
    import igraph

__all__ = ["ba", "bter", "er", "lfr", "regular"]

MAX_EDGES = 200_000_000
_BTER_ROUNDS = 10
_NEAR, _TOO_FAR = 0.004, 0.03  # Distances from the clustering that was asked for.
_PAPER_NODES, _PAPER_MAX_DEGREE = 34_546, 850
_LOCK = threading.Lock()


@contextmanager
def seeded_igraph(seed: int) -> Iterator[ModuleType]:
    """Yield the igraph module, seeded; afterwards it draws from ``random`` again, as it does by default."""
    import igraph

    with _LOCK:
        igraph.set_random_number_generator(random.Random(seed))
        try:
            yield igraph
        finally:
            igraph.set_random_number_generator(random)


def er(n: int = 10_000, p: float | None = None, seed: int = 0, x: str | None = None) -> Graph:
    """Erdős-Rényi: each pair is joined with probability ``p``, by default ``10 / n`` (mean degree 10).

    >>> er(n=10, p=1.0).num_edges
    45
    """
    n = check_int("graph.n", n, 2)
    p = min(1.0, 10 / n) if p is None else check_number("graph.p", p, 0, 1, above=True)
    _check_size(n, p * n * (n - 1) / 2)
    with seeded_igraph(check_int("graph.seed", seed, 0)) as igraph:
        generated = igraph.Graph.Erdos_Renyi(n=n, p=p)
    if not generated.ecount():
        raise NoltError(f"graph.p={p:g} gave no edge among {n} nodes. Raise graph.p or graph.n.")
    return with_vectors(_from_igraph(generated, "er"), x)


def ba(n: int = 10_000, m: int = 5, m0: int | None = None, seed: int = 0, x: str | None = None) -> Graph:
    """Barabási-Albert: from a clique of ``m0`` nodes (default ``m``), each new node joins ``m`` by degree.

    >>> int(ba(n=100, m=2).degrees[-1])
    2
    """
    m = check_int("graph.m", m, 1)
    m0 = max(m, 2) if m0 is None else check_int("graph.m0", m0, max(m, 2))
    n = check_int("graph.n", n, m0 + 1)
    _check_size(n, m0 * m0 / 2 + m * (n - m0))
    with seeded_igraph(check_int("graph.seed", seed, 0)) as igraph:
        generated = igraph.Graph.Barabasi(n, m, outpref=True, zero_appeal=0, start_from=igraph.Graph.Full(m0))
    return with_vectors(_from_igraph(generated, "ba"), x)


def regular(n: int = 10_000, k: int = 6, seed: int = 0, x: str | None = None) -> Graph:
    """A random graph in which every node has ``k`` neighbours.

    >>> regular(n=10, k=4).num_edges
    20
    """
    k = check_int("graph.k", k, 1)
    n = check_int("graph.n", n, k + 1)
    if n * k % 2:
        raise NoltError(f"No graph has {n} nodes of degree {k}. Make graph.n or graph.k even.")
    dense = 2 * k > n  # Pairing stubs at random stalls in a dense graph, so build its complement.
    _check_size(n, n * k / 2)
    with seeded_igraph(check_int("graph.seed", seed, 0)) as igraph:
        generated = igraph.Graph.K_Regular(n, n - 1 - k if dense else k)
    return with_vectors(
        _from_igraph(generated.complementer(loops=False) if dense else generated, "regular"), x
    )


def _check_size(n: int, edges: float) -> None:
    """Refuse a graph that would exhaust memory, before any of it is built."""
    if max(n, edges) > MAX_EDGES:
        raise NoltError(
            f"These settings ask for {n:,} nodes and about {edges:,.0f} edges, and the limit for each is "
            f"{MAX_EDGES:,}. Lower graph.n or the degree."
        )


def _from_igraph(generated: "igraph.Graph", name: str) -> Graph:
    """Copy the edges through a file, which takes 8 bytes of memory for each. igraph's tuples take 130."""
    from igraph import InternalError

    digits = 1 + np.searchsorted(10 ** np.arange(1, 10), np.arange(generated.vcount()), "right")
    size = int(
        (digits + 1) @ np.array(generated.degree())
    )  # Each end of an edge is a number and one separator.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.txt")
        with contextlib.suppress(InternalError):  # igraph reports only some of its failed writes.
            generated.write_edgelist(str(path))
        if path.stat().st_size < size:
            raise NoltError(
                f"The generated graph does not fit into {path.parents[1]}. Free some space there, or set "
                "TMPDIR to another folder."
            )
        edges = np.loadtxt(path, dtype=np.int32, ndmin=2)
    return Graph.from_edges(edges[:, 0], edges[:, 1], generated.vcount(), name=name)


def bter(
    n: int = 10_000,
    mean_degree: float = 10.0,
    max_degree: int | None = None,
    clustering: float = 0.15,
    max_clustering: float = 0.95,
    seed: int = 0,
    x: str | None = None,
) -> Graph:
    """BTER (Seshadhri, Kolda and Pinar 2012): dense affinity blocks, tied together by Chung-Lu edges.

    Its degrees are log-normal, and its clustering falls with degree.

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
    _check_size(n, n * mean_degree / 2)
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
        """A graph's global clustering, and the graph."""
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
    for _ in range(_BTER_ROUNDS):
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


def lfr(
    n: int = _PAPER_NODES,
    mu: float = 0.1,
    gamma: float = 2.0,
    beta: float = 2.0,
    mean_degree: float = 12.0,
    max_degree: int | None = None,
    min_community: int | None = None,
    max_community: int | None = None,
    seed: int = 0,
    x: str | None = None,
) -> Graph:
    """The LFR benchmark (Lancichinetti, Fortunato and Radicchi 2008). Its communities become its labels.

    Args:
        mu: the share of edges that join two communities.
        gamma: the exponent of the power law of degrees.
        beta: the exponent of the power law of community sizes.
        max_degree: by default 850, less in a graph smaller than the paper's.
        min_community: by default twice the least degree, and at least 5.
        max_community: by default just large enough for the largest degree.

    >>> lfr(n=500, mu=0.2).labels.shape
    (500,)
    """
    settings = lfr_settings(n, mu, gamma, beta, mean_degree, max_degree, min_community, max_community, seed)
    # NetworKit's seed and thread count are global and cannot be restored, and it may loop for ever on
    # settings that no graph satisfies. A process of its own contains both.
    command = [sys.executable, "-P", str(Path(__file__).with_name("lfr_process.py")), json.dumps(settings)]
    try:
        done = subprocess.run(command, capture_output=True, timeout=120 + n * mean_degree / 5000)
        fault = (done.stderr.decode(errors="replace").strip() or "it crashed") if done.returncode else None
    except subprocess.TimeoutExpired:
        fault = "it did not converge"
    if fault:
        raise NoltError(
            f"NetworKit made no LFR graph with these settings ({fault.splitlines()[-1]}). "
            "Raise graph.n or graph.max_community, or lower graph.max_degree."
        )
    with np.load(io.BytesIO(done.stdout)) as generated:
        edges, community = generated["edges"], generated["community"]
    labels = community.astype(f"U{len(str(community.max()))}")
    return with_vectors(Graph.from_edges(edges[:, 0], edges[:, 1], n, labels=labels, name="lfr"), x)


def lfr_settings(
    n: int,
    mu: float,
    gamma: float,
    beta: float,
    mean_degree: float,
    max_degree: int | None,
    min_community: int | None,
    max_community: int | None,
    seed: int,
) -> dict[str, float]:
    """The arguments of ``lfr``, checked, with the defaults that depend on ``n`` filled in."""
    n = check_int("graph.n", n, 50)
    mean_degree = check_number("graph.mean_degree", mean_degree, 2, n / 8)
    _check_size(n, n * mean_degree / 2)
    if max_degree is None:
        scaled = round(_PAPER_MAX_DEGREE * min(1.0, n / _PAPER_NODES) ** (2 / 3))
        max_degree = max(scaled, int(2 * mean_degree) + 1)
    max_degree = check_int("graph.max_degree", max_degree, int(mean_degree) + 1)
    mu = check_number("graph.mu", mu, 0, 1)
    gamma = check_number("graph.gamma", gamma, 1, 10, above=True)
    if min_community is None:
        min_community = min(max(5, 2 * int(power_law(n, gamma, mean_degree, max_degree)[0])), n // 4)
    min_community = check_int("graph.min_community", min_community, 2)
    if max_community is None:
        max_community = max(max_degree + 1, min_community)
    max_community = check_int("graph.max_community", max_community, min_community)
    if max(max_degree, max_community) > n // 2:
        raise NoltError(
            f"graph.max_degree ({max_degree}) and graph.max_community ({max_community}) must not exceed "
            f"half of graph.n ({n}). Lower them or raise graph.n."
        )
    if (1 - mu) * max_degree >= max_community:
        raise NoltError(
            f"A node of degree {max_degree} does not fit in a community of {max_community}. "
            "Raise graph.max_community or lower graph.max_degree."
        )
    return {
        "n": n,
        "mu": mu,
        "gamma": gamma,
        "beta": check_number("graph.beta", beta, 1, 10),
        "mean_degree": mean_degree,
        "max_degree": max_degree,
        "min_community": min_community,
        "max_community": max_community,
        "seed": check_int("graph.seed", seed, 0),
    }
