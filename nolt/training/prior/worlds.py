"""The random graphs that the prior is trained on. No real graph is among them."""

from dataclasses import replace

import numpy as np

from nolt.core.errors import NoltError
from nolt.graphs import Graph, generators
from nolt.training.prior.growth import citation_graph, grown_graph, log_uniform, mention_graph

# How many of every forty graphs are of each family.
FAMILIES = {
    "grown": 16, "citation": 4, "lfr": 5, "ba": 3, "bter": 2, "geometric": 2,
    "bipartite": 2, "lattice": 2, "er": 2, "regular": 2,
}  # fmt: skip
_TURNS = [family for family, count in FAMILIES.items() for _ in range(count)]


def training_graph(index: int, rng: np.random.Generator, for_requests: bool) -> Graph:
    """One graph in four has very large hubs. For requests, most graphs that have a direction keep it."""
    turn, place = divmod(index, 8)
    family = "mention" if place % 4 == 0 else "citation" if for_requests and place == 2 else None
    directed = for_requests and rng.random() < 0.6
    graph = random_graph(index - 2 * turn - (place > 4), rng, family, directed)
    if graph.directed and rng.random() < 0.5:  # Some links are returned.
        edges = graph.directed_edges()
        edges = np.concatenate([edges, edges[rng.random(len(edges)) < log_uniform(rng, 0.02, 0.8), ::-1]])
        return Graph.from_edges(
            edges[:, 0], edges[:, 1], graph.num_nodes, labels=graph.labels, name=graph.name, directed=True
        )
    return graph


def random_graph(
    index: int, rng: np.random.Generator, family: str | None = None, directed: bool = False
) -> Graph:
    family = family or _TURNS[7 * index % len(_TURNS)]
    while True:
        half = log_uniform(rng, 200, 1500) if rng.random() < 0.08 else log_uniform(rng, 1500, 40_000)
        n, seed = 2 * int(half), int(rng.integers(10**6, 2**31))
        try:
            graph = _make(family, n, seed, rng)
        except NoltError:  # not every draw of parameters can be realised
            continue
        if graph.num_edges > 1000:
            return replace(graph, name=family, direction=graph.direction if directed else None)


def _make(family: str, n: int, seed: int, rng: np.random.Generator) -> Graph:
    if family == "grown":
        return grown_graph(n, rng)
    if family == "citation":
        return citation_graph(n, rng)
    if family == "mention":
        return mention_graph(2 * n, rng)
    if family == "geometric":
        return _geometric(n, rng)
    if family == "bipartite":
        return _bipartite(n, rng)
    if family == "lattice":
        return _lattice(n, rng)
    if family == "lfr":
        return generators.lfr(
            n,
            mu=log_uniform(rng, 0.03, 0.6),
            gamma=2 + 1.5 * rng.random() ** 2,
            mean_degree=log_uniform(rng, 6, 20),
            seed=seed,
        )
    if family == "bter":
        return generators.bter(n, mean_degree=log_uniform(rng, 5, 20), seed=seed)
    if family == "ba":
        return generators.ba(n, m=int(log_uniform(rng, 1.5, 14)), seed=seed)
    if family == "er":
        return generators.er(n, p=log_uniform(rng, 3, 25) / n, seed=seed)
    return generators.regular(n, k=int(log_uniform(rng, 3, 20)), seed=seed)


def _geometric(n: int, rng: np.random.Generator) -> Graph:
    """Nodes on a ring, with heavy-tailed weights: each links to heavy nodes, mostly nearby."""
    weight = np.minimum(1 + rng.pareto(rng.uniform(1.0, 3.0), n), n / 10)
    ring = np.cumsum(weight)
    source = np.repeat(np.arange(n), rng.poisson(log_uniform(rng, 1.2, 8) * weight / weight.mean()))
    reach = log_uniform(rng, 3, 30) * weight[source] * rng.pareto(rng.uniform(0.3, 1.5), len(source))
    place = (ring[source] + rng.choice([-1, 1], len(source)) * (reach + 1)) % ring[-1]
    target = np.minimum(np.searchsorted(ring, place), n - 1)
    labels = np.arange(n) // int(log_uniform(rng, 50, 1000))
    return Graph.from_edges(source, target, n, labels=labels, directed=True)


def _bipartite(n: int, rng: np.random.Generator) -> Graph:
    """Many people who pick among fewer things, mostly things near them."""
    things = max(int(n * log_uniform(rng, 0.03, 0.5)), 20)
    people, ring = n - things, np.cumsum(rng.lognormal(0, rng.uniform(0.3, 2), things))
    activity = rng.lognormal(0, rng.uniform(0.2, 1.2), people)
    source = np.repeat(
        np.arange(people), 1 + rng.poisson(log_uniform(rng, 0.3, 8) * activity / activity.mean())
    )
    place = (source / people + log_uniform(rng, 0.001, 0.3) * rng.standard_cauchy(len(source))) % 1
    return Graph.from_edges(source, people + np.searchsorted(ring, place * ring[-1]), n, directed=True)


def _lattice(n: int, rng: np.random.Generator) -> Graph:
    """A ring or a grid with some edges rewired and some left out, as in small worlds, meshes and roads."""
    side = int(n**0.5)
    grid = [1, side, side + 1, side - 1][: rng.integers(2, 5)]
    offsets = grid if rng.random() < 0.5 else list(range(1, rng.integers(3, 9)))
    source = np.repeat(np.arange(n), len(offsets))
    target = (source + np.tile(offsets, n)) % n
    target = np.where(
        rng.random(len(source)) < log_uniform(rng, 0.002, 0.4), rng.integers(n, size=len(source)), target
    )
    keep = rng.random(len(source)) < rng.uniform(0.7, 1.3)
    return Graph.from_edges(source[keep], target[keep], n, labels=np.arange(n) // (n // 30))


def random_targets(graph: Graph, rng: np.random.Generator) -> np.ndarray:
    """Some of the planted groups, blurred by noise and by the labels of neighbours."""
    share = log_uniform(rng, 0.01, 0.35)
    if graph.labels is None:
        return rng.random(graph.num_nodes) < share
    group = np.unique(graph.labels, return_inverse=True)[1]
    order = rng.permutation(group.max() + 1)
    taken = order[: 1 + np.searchsorted(np.cumsum(np.bincount(group)[order]), share * graph.num_nodes)]
    targets = np.isin(group, taken) & (rng.random(graph.num_nodes) < rng.uniform(0.6, 1.1))
    targets |= rng.random(graph.num_nodes) < share * rng.uniform(0, 0.15)
    for _ in range(rng.integers(4)):
        copying = np.flatnonzero((rng.random(graph.num_nodes) < 0.4) & (graph.degrees > 0))
        targets[copying] = targets[
            graph.indices[graph.indptr[copying] + rng.integers(graph.degrees[copying])]
        ]
    return targets
