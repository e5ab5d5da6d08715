"""The random graphs that the prior is trained on. No real graph is among them."""

from dataclasses import replace

import numpy as np

from nolt.core.errors import NoltError
from nolt.core.kernels import kernel
from nolt.graphs import Graph, generators

# How many of every forty graphs are of each family.
FAMILIES = {
    "grown": 16, "citation": 4, "lfr": 5, "ba": 3, "bter": 2, "geometric": 2,
    "bipartite": 2, "lattice": 2, "er": 2, "regular": 2,
}  # fmt: skip
_TURNS = [family for family, count in FAMILIES.items() for _ in range(count)]

_KEPT = 24  # neighbours remembered for each node, as a uniform sample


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


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def grown_graph(n: int, rng: np.random.Generator) -> Graph:
    """Nodes sit in communities within fields, and link by fitness, by copying, and by closing triangles."""
    community = _communities(n, log_uniform(rng, 4, 150), rng)
    first, second = rng.standard_normal((2, n))
    fitness = np.exp(rng.uniform(0.3, 1.6) * first)
    hubs = rng.random() < 0.3  # a few nodes draw links from everywhere
    if hubs or rng.random() < 0.2:
        fitness = np.minimum(
            1 + rng.pareto(rng.uniform(0.75, 1.4 if hubs else 1.8), n), n * rng.uniform(0.1, 2)
        )
        first = np.log(fitness) / np.log(fitness).std()
    alike, spread = rng.uniform(-0.2, 0.9), rng.uniform(0.1, 1.3)
    activity = np.exp(spread * np.minimum(alike * first + np.sqrt(1 - alike**2) * second, 4.5))
    activity *= rng.random(n) > (rng.uniform(0, 0.7) if rng.random() < 0.5 else 0)
    activity *= np.exp(rng.uniform(0, 0.6) * rng.standard_normal(n))[community]
    teams = rng.uniform(0.2, 1) if rng.random() < 0.3 else 0.0
    least = int(rng.random() < (0.7 if hubs else 0.3))
    mean = log_uniform(rng, *((0.5, 3.5) if teams else (0.25, 5) if least else (1.2, 10)))
    mean *= 4 if n < 25_000 and rng.random() < 0.12 else 1
    links = least + rng.poisson(mean * activity / activity.mean())
    leave, go_far = log_uniform(rng, 0.25 if hubs else 0.03, 1), rng.uniform(0.5 if hubs else 0.1, 1)
    chances = [leave, go_far, rng.uniform(0, 0.8), rng.uniform(0, 0.6), rng.random(), teams]
    return _graph(community, fitness, links, chances, rng)


def citation_graph(n: int, rng: np.random.Generator) -> Graph:
    """Some nodes list a dozen or so references, often copied from each other; the rest are only cited."""
    community = _communities(n, log_uniform(rng, 10, 100), rng)
    fitness = rng.lognormal(0, rng.uniform(0.6, 1.4), n)
    length = log_uniform(rng, 4, 16) * rng.lognormal(0, rng.uniform(0.3, 0.8), n)
    links = rng.poisson(length) * (rng.random(n) < rng.uniform(0.3, 0.9))
    chances = [rng.uniform(0.1, 0.6), rng.uniform(0.1, 0.6), *rng.uniform([0.3, 0.1, 0.6], [0.8, 0.6, 1]), 0]
    return _graph(community, fitness, links, chances, rng)


def mention_graph(n: int, rng: np.random.Generator) -> Graph:
    """Most nodes name only one or two others, and a few hubs, who often name nobody, draw most links."""
    community = _communities(n, log_uniform(rng, 5, 2000), rng)
    fitness = 1 + rng.pareto(rng.uniform(0.65, 1.25), n)
    for _ in range(10):  # The greatest hub keeps at most a fifth of the links.
        fitness = np.minimum(fitness, fitness.sum() / 5)
    activity = rng.lognormal(0, rng.uniform(0.6, 1.7), n) * np.minimum(fitness, 100) ** rng.uniform(0, 0.6)
    links = 1 + rng.poisson(np.minimum(log_uniform(rng, 0.1, 4) * activity / activity.mean(), 2000))
    links *= rng.random(n) > rng.uniform(0.05, 0.5)
    chances = [*rng.uniform([0.3, 0.5, 0, 0, 0], [1, 1, 0.4, 0.3, 1]), 0]
    return _graph(community, fitness, links, chances, rng)


def _communities(n: int, least: float, rng: np.random.Generator) -> np.ndarray:
    sizes = least * (1 + rng.pareto(rng.uniform(1.1, 3), n))
    return np.searchsorted(np.cumsum(np.minimum(sizes, n / 5)), np.arange(n))


def _graph(
    community: np.ndarray,
    fitness: np.ndarray,
    links: np.ndarray,
    chances: list[float],
    rng: np.random.Generator,
) -> Graph:
    """``chances`` are those that ``_grow`` unpacks. Nodes that get no edge are left out."""
    n, field = len(links), community // int(log_uniform(rng, 2, 30))
    scopes = (community, field, 0 * field)
    bounds = np.stack([np.searchsorted(s, s, side) for s in scopes for side in ("left", "right")], axis=1)
    ladder = np.concatenate([[0], np.cumsum(fitness)])
    edges = _grow(links, ladder, bounds, np.array(chances), rng.permutation(n), rng)
    if rng.random() < 0.15:  # many data sets hold only the edges of a well-connected core that was collected
        degree = np.bincount(edges.ravel(), minlength=n)
        core = rng.random(n) < (degree / np.quantile(degree + 1, rng.uniform(0.7, 0.99))) ** rng.uniform(1, 3)
        edges = edges[core[edges].any(axis=1)]
    kept, numbers = np.unique(edges, return_inverse=True)
    source, target = numbers.reshape(-1, 2).T
    labels = (community if rng.random() < 0.4 else field)[kept]
    return Graph.from_edges(source, target, len(kept), labels=labels, directed=True)


@kernel
def _grow(
    links: np.ndarray,
    fitness: np.ndarray,
    bounds: np.ndarray,
    chances: np.ndarray,
    order: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    leave, go_far, close, copy, forward, teams = chances
    n = len(links)
    known, degree, made = np.zeros((n, _KEPT), np.int64), np.zeros(n, np.int64), np.zeros((n, 2), np.int64)
    edges, count = np.empty((6 * links.sum() + 1, 2), np.int64), 0
    for v in order:
        chosen = np.empty(links[v], np.int64)
        for i in range(links[v]):
            if i and rng.random() < close:
                w, hop = chosen[int(rng.random() * i)], True
            else:
                scope = 0 if rng.random() > leave else 4 if rng.random() < go_far else 2
                low, high = fitness[bounds[v, scope]], fitness[bounds[v, scope + 1]]
                w = min(np.searchsorted(fitness, low + rng.random() * (high - low), side="right") - 1, n - 1)
                hop = rng.random() < copy
            if hop and made[w, 1] and rng.random() < forward:
                w = edges[made[w, 0] + int(rng.random() * made[w, 1]), 1]
            elif hop and degree[w]:
                w = known[w, int(rng.random() * min(degree[w], _KEPT))]
            chosen[i] = w
        made[v, 0], made[v, 1] = count, links[v]
        for w in chosen:
            edges[count, 0], edges[count, 1] = v, w
            count += 1
        start = 0
        while start < links[v]:
            team = chosen[start : start + min(rng.geometric(0.35), 10)]
            start += len(team)
            if rng.random() < teams:
                for i in range(len(team)):
                    for w in team[:i]:
                        edges[count, 0], edges[count, 1] = team[i], w
                        count += 1
        for e in range(made[v, 0], count):
            for end in range(2):
                a = edges[e, end]
                slot = degree[a] if degree[a] < _KEPT else int(rng.random() * (degree[a] + 1))
                degree[a] += 1
                if slot < _KEPT:
                    known[a, slot] = edges[e, 1 - end]
    return edges[:count]
