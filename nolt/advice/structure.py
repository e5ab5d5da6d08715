"""The figures of a graph that decide whether learning pays, and its place on the LFR map."""

import csv
import math
from pathlib import Path
from typing import Any

import numpy as np

from nolt.core.errors import NoltError
from nolt.graphs import Graph
from nolt.graphs.convert import to_igraph
from nolt.graphs.seeded import seeded_igraph
from nolt.graphs.stats import degree_exponent, describe

LFR_MAP = Path(__file__).parents[1] / "analysis" / "lfr_map.csv"
LOUVAIN_EDGES = 500_000
_MAP_VERSION, _NEIGHBORS, _WEDGES = 1, 4, 20_000
# Distance on the map is in units of modularity. A degree spread that is e times larger counts as 0.2.
_OFF_THE_MAP = 0.15
_FIGURES = (
    "modularity",
    "global_clustering",
    "degree_spread",
    "degree_exponent",
    "mean_degree",
    "max_degree",
)


def structure(graph: Graph, seed: int = 0, known: np.ndarray | None = None) -> dict[str, float]:
    """Size, degree spread, clustering and modularity.

    Args:
        known: the nodes whose true degree is known, if not all. The degree figures use only these.
    """
    facts = describe(graph, seed) if graph.num_edges <= LOUVAIN_EDGES else _estimates(graph, seed)
    if known is not None or graph.num_edges > LOUVAIN_EDGES:
        degrees = graph.degrees if known is None else graph.degrees[known]
        facts |= {
            "degree_spread": float(degrees.std() / degrees.mean()),
            "degree_exponent": degree_exponent(degrees)[0],
            "mean_degree": float(degrees.mean()),
            "max_degree": int(degrees.max()),
        }
    return {"nodes": graph.num_nodes, "edges": graph.num_edges} | {key: facts[key] for key in _FIGURES}


def _estimates(graph: Graph, seed: int) -> dict[str, float]:
    """For a large graph: modularity by one pass of Leiden, and clustering from random two-edge paths."""
    with seeded_igraph(seed):
        modularity = to_igraph(graph).community_leiden("modularity", n_iterations=1).modularity
    rng, degrees = np.random.default_rng(seed), graph.degrees
    wedges = degrees * (degrees - 1.0)
    if not wedges.any():
        return {"modularity": modularity, "global_clustering": 0.0}
    centres = rng.choice(graph.num_nodes, _WEDGES, p=wedges / wedges.sum())
    first = rng.integers(degrees[centres])
    second = (first + rng.integers(1, degrees[centres])) % degrees[centres]
    closed = 0
    for a, b in graph.indices[graph.indptr[centres] + np.stack([first, second])].T:
        around = graph.neighbors(a)
        closed += int(around[min(around.searchsorted(b), len(around) - 1)] == b)
    return {"modularity": modularity, "global_clustering": closed / _WEDGES}


def place_on_map(facts: dict[str, float], path: Path = LFR_MAP) -> dict[str, Any]:
    """What NOL-HTR gained on the LFR graphs nearest in modularity and degree spread.

    The spread stands in for the paper's degree exponent, which is unstable where the tail is no power law.
    """
    with path.open(newline="", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["mu"]]
    if any(int(row["format_version"]) > _MAP_VERSION for row in rows):
        raise NoltError(f"{path} has a newer format than this nolt reads. Install nolt again.")

    def distance(row: dict[str, str]) -> float:
        ratio = max(facts["degree_spread"], 0.01) / float(row["degree_spread"])
        return math.hypot(facts["modularity"] - float(row["modularity"]), 0.2 * math.log(ratio))

    nearest = sorted(rows, key=distance)[:_NEIGHBORS]
    place: dict[str, Any] = {
        "on_map": distance(nearest[0]) <= _OFF_THE_MAP,
        "nearest": [
            {key: float(row[key]) for key in ("mu", "gamma", "modularity", "degree_spread")}
            for row in nearest
        ],
    }
    for key in ("gain_over_high_degree", "gain_over_random"):
        gains = [float(row[key]) for row in nearest]
        place[key] = {"mean": sum(gains) / len(gains), "least": min(gains), "most": max(gains)}
    return place
