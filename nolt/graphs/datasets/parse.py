"""A data set's files, parsed and checked."""

import gzip
import hashlib
import warnings
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from nolt.graphs.datasets.catalog import Dataset
from nolt.graphs.graph import Graph


def parse_checked(dataset: Dataset, paths: Sequence[Path], directed: bool = False) -> Graph | None:
    """The graph in the edge file and the label file, or ``None`` unless it is the data set's own."""
    try:
        graph = parse(paths, directed, dataset.label_columns)
    except (ValueError, IndexError, KeyError, EOFError, gzip.BadGzipFile, zlib.error):
        return None
    return graph if digest(graph) == dataset.digest else None


def parse(paths: Sequence[Path], directed: bool = False, label_columns: tuple[int, int] = (0, 1)) -> Graph:
    """Read an edge file of whole numbers and, if there is a second path, its labels."""
    ids, ends = np.unique(_pairs(paths[0]), return_inverse=True)
    graph = Graph.from_edges(ends[:, 0], ends[:, 1], len(ids), ids=ids, directed=directed)
    if len(paths) == 1:
        return graph
    if ".csv" in paths[1].suffixes:
        rows = (line.split(",") for line in _lines(paths[1]) if line[:1].isdigit())
        label_of = {int(row[label_columns[0]]): row[label_columns[1]].strip() for row in rows}
    else:  # KONECT: line i belongs to node i.
        label_of = dict(enumerate((line.strip() for line in _lines(paths[1])), start=1))
    return replace(graph, labels=np.array([label_of[node] for node in ids.tolist()]))


def digest(graph: Graph) -> str:
    """SHA-256 of the sorted edge list, in the data set's own ids, followed by the labels."""
    content = hashlib.sha256(graph.ids_of(graph.edges()).astype("<i8").tobytes())
    if graph.labels is not None:
        content.update("\n".join(graph.labels.tolist()).encode())
    return content.hexdigest()


def _lines(path: Path) -> list[str]:
    data = path.read_bytes()
    return (gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data).decode("utf-8-sig").splitlines()


def _pairs(path: Path) -> np.ndarray:
    """``int64[rows, 2]``, the first two numbers of each line that starts with a digit."""
    rows = [line.replace(",", " ") for line in _lines(path) if line[:1].isdigit()]
    with warnings.catch_warnings(action="ignore"):  # An empty file is reported by its digest.
        return np.loadtxt(rows, dtype=np.int64, usecols=(0, 1), ndmin=2)
