"""Erdős-Rényi, Barabási-Albert and regular graphs, from igraph."""

import contextlib
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from nolt.core.errors import NoltError, check_int, check_number
from nolt.graphs.graph import Graph
from nolt.graphs.readers import with_vectors
from nolt.graphs.seeded import seeded_igraph

MAX_EDGES = 200_000_000


def check_size(n: int, edges: float) -> None:
    """Refuse a graph that would exhaust memory, before any of it is built."""
    if max(n, edges) > MAX_EDGES:
        raise NoltError(
            f"These settings ask for {n:,} nodes and about {edges:,.0f} edges, and the limit for each is "
            f"{MAX_EDGES:,}. Lower graph.n or the degree."
        )


def er(n: int = 10_000, p: float | None = None, seed: int = 0, x: str | None = None) -> Graph:
    """Erdős-Rényi: each pair is joined with probability ``p``, by default ``10 / n`` (mean degree 10).

    >>> er(n=10, p=1.0).num_edges
    45
    """
    n = check_int("graph.n", n, 2)
    p = min(1.0, 10 / n) if p is None else check_number("graph.p", p, 0, 1, above=True)
    check_size(n, p * n * (n - 1) / 2)
    with seeded_igraph(check_int("graph.seed", seed, 0)) as igraph:
        made = igraph.Graph.Erdos_Renyi(n=n, p=p)
    if not made.ecount():
        raise NoltError(f"graph.p={p:g} gave no edge among {n} nodes. Raise graph.p or graph.n.")
    return with_vectors(_from_igraph(made, "er"), x)


def ba(n: int = 10_000, m: int = 5, m0: int | None = None, seed: int = 0, x: str | None = None) -> Graph:
    """Barabási-Albert: from a clique of ``m0`` nodes (default ``m``), each new node joins ``m`` by degree.

    >>> int(ba(n=100, m=2).degrees[-1])
    2
    """
    m = check_int("graph.m", m, 1)
    m0 = max(m, 2) if m0 is None else check_int("graph.m0", m0, max(m, 2))
    n = check_int("graph.n", n, m0 + 1)
    check_size(n, m0 * m0 / 2 + m * (n - m0))
    with seeded_igraph(check_int("graph.seed", seed, 0)) as igraph:
        made = igraph.Graph.Barabasi(n, m, outpref=True, zero_appeal=0, start_from=igraph.Graph.Full(m0))
    return with_vectors(_from_igraph(made, "ba"), x)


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
    check_size(n, n * k / 2)
    with seeded_igraph(check_int("graph.seed", seed, 0)) as igraph:
        made = igraph.Graph.K_Regular(n, n - 1 - k if dense else k)
    return with_vectors(_from_igraph(made.complementer(loops=False) if dense else made, "regular"), x)


def _from_igraph(made: Any, name: str) -> Graph:
    """igraph hands edges over as Python tuples, 130 bytes each; through a file they take 8."""
    from igraph import InternalError

    digits = 1 + np.searchsorted(10 ** np.arange(1, 10), np.arange(made.vcount()), "right")
    size = int((digits + 1) @ np.array(made.degree()))  # Each end of an edge is a number and one separator.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.txt")
        with contextlib.suppress(InternalError):  # igraph reports only some of its failed writes.
            made.write_edgelist(str(path))
        if path.stat().st_size < size:
            raise NoltError(
                f"The generated graph does not fit into {path.parents[1]}. Free some space there, or set "
                "TMPDIR to another folder."
            )
        edges = np.loadtxt(path, dtype=np.int32, ndmin=2)
    return Graph.from_edges(edges[:, 0], edges[:, 1], made.vcount(), name=name)
