"""A short name for a graph's shape, by which a checkpoint says where it has been."""

import hashlib
from collections.abc import Collection

import numpy as np

from nolt.graphs.graph import Graph


def fingerprint(graph: Graph, label: str | None = None) -> str:
    """It depends on the degrees alone, and on no id or file format. A search adds the label it sought."""
    shape = hashlib.sha256(np.bincount(graph.degrees).astype("<i8").tobytes()).hexdigest()[:16]
    return shape if label is None else f"{shape}/{label}"


def was_seen(graph: Graph, label: str | None, fingerprints: Collection[str]) -> bool:
    """Whether this graph is among them. A search for another label does not count against a search."""
    shape = fingerprint(graph)
    if label is None:
        return any(each.partition("/")[0] == shape for each in fingerprints)
    return shape in fingerprints or fingerprint(graph, label) in fingerprints
