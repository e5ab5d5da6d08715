"""The LFR benchmark (Lancichinetti, Fortunato and Radicchi 2008), from NetworKit."""

import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np

from nolt.core.errors import NoltError, check_int, check_number
from nolt.graphs.generators.classic import check_size
from nolt.graphs.generators.planted_process import power_law
from nolt.graphs.graph import Graph
from nolt.graphs.readers import with_vectors

_PAPER_NODES, _PAPER_MAX_DEGREE = 34_546, 850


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
    """A graph with planted communities, which become its labels.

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
    command = [
        sys.executable,
        "-P",
        str(Path(__file__).with_name("planted_process.py")),
        json.dumps(settings),
    ]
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
    with np.load(io.BytesIO(done.stdout)) as made:
        edges, community = made["edges"], made["community"]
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
    check_size(n, n * mean_degree / 2)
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
