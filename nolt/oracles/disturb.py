"""What the wrappers share: draws that ignore the order of probes, and edits to an answer."""

from dataclasses import replace

import numpy as np

from nolt.core.answers import OUT, Answer
from nolt.core.kernels import kernel
from nolt.graphs import Graph

# The fields of an answer with a value for each neighbour, and their value for one that was made up.
_UNKNOWN = {"neighbor_labels": -1, "attributes": np.nan, "directions": OUT, "texts": "", "vectors": np.nan}


def new_salt(rng: np.random.Generator) -> int:
    return int(rng.integers(2**62))


@kernel
def chance(salt: int, a: int, b: int) -> float:
    """A uniform number in [0, 1) that is fixed by the three arguments; ``a`` and ``b`` are below 2**31."""
    x = np.uint64(salt) + np.uint64(np.int64(a) << 32 | b) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9 - 2**64), (27, 0x94D049BB133111EB - 2**64)):  # SplitMix64
        x = (x ^ (x >> np.uint64(shift))) * np.uint64(factor)
    return float((x ^ (x >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@kernel
def chances(salt: int, node: int, others: np.ndarray, mutual: bool) -> np.ndarray:
    """A ``chance`` for each edge from ``node``; with ``mutual`` it is the same from either end."""
    drawn = np.empty(len(others))
    for i, other in enumerate(others):
        drawn[i] = chance(salt, other, node) if mutual and other < node else chance(salt, node, other)
    return drawn


def absent_edges(graph: Graph, share: float, rng: np.random.Generator) -> Graph:
    """Edges that ``graph`` lacks, up to ``share`` for each it has, with ends drawn by degree."""
    a, b = rng.choice(graph.indices, (2, round(share * graph.num_edges))).astype(np.int64)
    present = np.repeat(np.arange(graph.num_nodes), graph.degrees) << 32 | graph.indices
    wanted = np.sort(a << 32 | b)
    wanted = wanted[present[np.searchsorted(present, wanted) % len(present)] != wanted]
    return Graph.from_edges(wanted >> 32, wanted & 0xFFFFFFFF, graph.num_nodes)


def listed(answer: Answer) -> np.ndarray:
    return np.asarray(answer.neighbors, np.int64)


def edited(answer: Answer, keep: np.ndarray | slice, extra: np.ndarray | None = None) -> Answer:
    """``answer`` with the neighbours that ``keep`` selects, then ``extra`` ones of which nothing is told."""
    added = extra if extra is not None and len(extra) else None
    neighbors = listed(answer)[keep]
    changed = replace(answer, neighbors=neighbors if added is None else np.concatenate([neighbors, added]))
    for name, unknown in _UNKNOWN.items():
        if (values := getattr(answer, name)) is not None:
            values = np.asarray(values)[keep]
            if added is not None:
                filler = np.full(
                    (len(added), *values.shape[1:]), unknown, object if name == "texts" else None
                )
                values = np.concatenate([values, filler])
            setattr(changed, name, values)
    return changed
