"""A vector for each node, from an array or from a table with an id column."""

import logging
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nolt.core.errors import MOST_COLUMNS, NoltError
from nolt.graphs.graph import Graph

logger = logging.getLogger("nolt")


def with_vectors(graph: Graph, x: Any) -> Graph:
    """``graph`` with the vectors in the file ``x``; as it is if ``x`` is ``None``."""
    if x is None:
        return graph
    from nolt.graphs.readers.io.unpack import existing_file, unpacked

    ids = graph.ids_of(np.arange(graph.num_nodes))
    with unpacked(existing_file(x, "graph.x", "x.npy"), None, r"^x|emb|vec|feat") as plain:
        if (array := _read_array(plain)) is not None:
            vectors = _rows_of(ids, array)
        else:
            from nolt.graphs.readers.tables.vector_table import read_vector_table

            vectors, lacking = read_vector_table(plain, ids)
            if lacking:
                logger.warning("%s has no row for %s of the nodes, so they get zeros.", x, f"{lacking:,}")
        if vectors.shape[1] > MOST_COLUMNS:
            raise NoltError(f"it has {vectors.shape[1]:,} columns. Reduce them to at most {MOST_COLUMNS:,}.")
        if not (finite := np.isfinite(vectors).all(axis=1)).all():
            raise NoltError(
                f"the vector of node {ids[finite.argmin()]} holds NaN or infinity. Replace those values."
            )
    return replace(graph, vectors=vectors)


def _read_array(path: Path) -> np.ndarray | None:
    """The array that NumPy or torch saved; ``None`` for any other kind of file."""
    from nolt.graphs.readers.formats.saved_arrays import load_matrix

    with path.open("rb") as file:
        start = file.read(6)
    if start != b"\x93NUMPY" and path.suffix.lower() not in (".npy", ".npz", ".pt", ".pth"):
        return None
    array = load_matrix(path)
    if array.dtype.kind not in "biuf" or array.ndim not in (1, 2) or not array.size:
        raise NoltError(
            f"it holds {array.dtype} of shape {list(array.shape)}. Save numbers of shape [nodes, columns]."
        )
    return array.reshape(len(array), -1)


def _rows_of(ids: np.ndarray, array: np.ndarray) -> np.ndarray:
    """An array has no ids, so they must be numbers: of its rows, or in the order of its rows."""
    if ids.dtype.kind not in "iu":
        if not all(re.fullmatch(r"0|[1-9]\d{0,17}", str(node)) for node in ids.tolist()):
            raise NoltError(
                "the graph's nodes have names, so nothing says which row is whose. "
                "Save the vectors as a table whose first column holds the ids."
            )
        ids = ids.astype(np.int64)
    if len(array) == len(ids):
        rows = np.argsort(np.argsort(ids))
    elif ids.min() == 0 and len(array) == ids.max() + 1:  # Nodes without an edge have rows too.
        rows = ids
    else:
        raise NoltError(
            f"it has {len(array):,} rows, and the graph has {len(ids):,} nodes, with ids from {ids.min()} to "
            f"{ids.max()}. Give one row for each node in the order of the ids, or a table with an id column."
        )
    with np.errstate(over="ignore"):  # too large for float32 is reported as infinite
        return array[rows].astype(np.float32)
