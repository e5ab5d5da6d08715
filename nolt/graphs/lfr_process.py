"""The process that runs NetworKit's LFR generator: settings as JSON in, an ``.npz`` on standard output."""

import io
import itertools
import json
import sys

import numpy as np

_ROUNDS = 6


def generate(
    n: int,
    mu: float,
    gamma: float,
    beta: float,
    mean_degree: float,
    max_degree: int,
    min_community: int,
    max_community: int,
    seed: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the edges ``[m, 2]`` and each node's community ``[n]``.

    NetworKit drops the edges that a hub's community has no room for, which lowers the mean degree and
    raises the mixing, by half under a heavy tail. So the request is corrected until the graph meets both.
    """
    import networkit

    networkit.setNumberOfThreads(1)
    asked_degree, asked_mu, attempts = mean_degree, mu, []
    for _ in range(_ROUNDS):
        rng = np.random.default_rng(seed)
        networkit.setSeed(int(rng.integers(2**32)), False)
        degrees = rng.permutation(power_law(n, gamma, asked_degree, max_degree))
        outside = np.floor(asked_mu * degrees + rng.random(n))
        generator = networkit.generators.LFRGenerator(n)
        generator.setDegreeSequence(degrees.tolist())
        generator.setCommunitySizeSequence(_community_sizes(n, beta, min_community, max_community, rng))
        generator.setMu((outside / degrees).tolist())
        graph = generator.generate()
        ends = itertools.chain.from_iterable(graph.iterEdges())
        edges = np.fromiter(ends, dtype=np.int32, count=2 * graph.numberOfEdges()).reshape(-1, 2)
        community = np.unique(generator.getPartition().getVector(), return_inverse=True)[1]

        got_degree = 2 * len(edges) / n
        got_mu = float(np.mean(community[edges[:, 0]] != community[edges[:, 1]]))
        miss = max(abs(got_degree / mean_degree - 1) / 0.02, abs(got_mu - mu) / 0.01)
        attempts.append((miss, edges, community))
        if miss <= 1:
            break
        asked_degree *= mean_degree / got_degree
        asked_mu = min(1.0, max(0.0, asked_mu + mu - got_mu))
    return min(attempts, key=lambda attempt: attempt[0])[1:]


def power_law(n: int, gamma: float, mean: float, largest: int) -> np.ndarray:
    """``[n]`` evenly spaced quantiles of a power law, whose lower end is set to give this mean."""
    share, power = (np.arange(n) + 0.5) / n, 1 - gamma
    low, high = 0.51, float(largest)
    for _ in range(30):
        least = (low + high) / 2
        degrees = np.rint((least**power + share * (largest**power - least**power)) ** (1 / power))
        low, high = (least, high) if degrees.mean() < mean else (low, least)
    return degrees.astype(np.int64)


def _community_sizes(n: int, beta: float, least: int, largest: int, rng: np.random.Generator) -> list[int]:
    """Sizes from a power law that sum to ``n``. The first is ``largest``, so the largest hub always fits."""
    values = np.arange(least, largest + 1)
    weights = values ** -float(beta)
    sizes = np.concatenate([[largest], rng.choice(values, n // least, p=weights / weights.sum())])
    sizes = sizes[np.cumsum(sizes) <= n].tolist()
    rest = n - sum(sizes)
    if rest >= least:
        return [*sizes, rest]
    sizes[sizes.index(min(sizes))] += rest
    return sizes


if __name__ == "__main__":
    # NetworKit does without these, and loading them takes longer than making a graph.
    sys.modules.update(dict.fromkeys(["matplotlib", "pandas", "seaborn", "networkx", "IPython"]))  # type: ignore[arg-type]
    made_edges, made_community = generate(**json.loads(sys.argv[1]))
    packed = io.BytesIO()
    np.savez(packed, edges=made_edges, community=made_community)
    sys.stdout.buffer.write(packed.getbuffer())
