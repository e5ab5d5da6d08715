"""Public graphs by name. Each is parsed once, and its arrays are cached."""

import contextlib
import hashlib
import os
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from nolt.core.errors import NoltError, check_choice, check_flag
from nolt.core.installation import cache_dir
from nolt.graphs.datasets.catalog import CORPUS, DATASETS, Dataset
from nolt.graphs.datasets.files import locate, parse_checked
from nolt.graphs.datasets.reviews import REVIEWS, load_review
from nolt.graphs.graph import Graph, keep_largest_component
from nolt.graphs.readers import with_vectors

__all__ = ["DATASETS", "load_dataset"]

_ARRAYS_VERSION = 1  # Part of the file's name, so versions that share a cache never read each other's arrays.


def load_dataset(
    name: str,
    largest_component: bool | None = None,
    directed: bool = False,
    x: str | os.PathLike[str] | None = None,
) -> Graph:
    """A public graph, from ``NOLT_DATA_DIR`` or its subfolders, else the cache, else its addresses.

    Args:
        largest_component: keep only that. By default true for ``hepth`` and ``higgs``, the stand-ins for
            the paper's DBLP and Twitter graphs.
        directed: keep the edges' direction, which ``cora`` and ``higgs`` have.
        x: a file with a vector for each node.
    """
    if name in REVIEWS:
        return with_vectors(load_review(name), x)
    known = DATASETS | CORPUS
    dataset = known[check_choice("The data set", name, known)]
    if not isinstance(largest_component, bool | None):
        raise NoltError(f"graph.largest_component must be true or false, not {largest_component!r}.")
    check_flag("graph.directed", directed)
    if directed and not dataset.directed:
        others = " or ".join(f"graph={key}" for key, other in DATASETS.items() if other.directed)
        raise NoltError(f"The edges of {name} have no direction. Leave out graph.directed, or use {others}.")
    only_largest = dataset.stand_in if largest_component is None else largest_component
    if x is None:
        return _load(name, dataset, only_largest, directed)
    graph = with_vectors(_load(name, dataset, False, directed), x)
    return keep_largest_component(graph) if only_largest else graph


def _load(name: str, dataset: Dataset, only_largest: bool, directed: bool) -> Graph:
    try:
        copy, paths = locate(name, (dataset, *dataset.mirrors))
        key = hashlib.sha256(b"".join([copy.digest.encode(), *(path.read_bytes() for path in paths)]))
    except OSError as error:
        raise NoltError(
            f"Could not get {name}: {error}. Check NOLT_DATA_DIR, or set NOLT_CACHE_DIR to a writable folder."
        ) from None
    if directed and not copy.directed:
        raise NoltError(f"{paths[0]} is a copy of {name} without direction. {dataset.where_to_get()}")
    part = ("largest" if only_largest else "whole") + ("-directed" if directed else "")
    arrays = cache_dir() / "arrays" / f"{name}-{part}-{key.hexdigest()[:16]}-v{_ARRAYS_VERSION}.npz"
    missing_or_damaged = contextlib.suppress(OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile)
    with missing_or_damaged, arrays.open("rb") as file, np.load(file) as saved:
        return Graph(**saved, name=name)

    graph = parse_checked(copy, paths, directed)
    if graph is None:
        raise NoltError(
            f"{' or '.join(map(str, paths))} is damaged: the content is not the {name} data set. "
            f"Delete it to download it again, or replace it from {copy.url}."
        )
    graph = replace(keep_largest_component(graph) if only_largest else graph, name=name)
    with contextlib.suppress(OSError):  # A read-only cache only costs time.
        _save(graph, arrays)
    return graph


def _save(graph: Graph, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    arrays = {key: value for key, value in vars(graph).items() if isinstance(value, np.ndarray)}
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        np.savez(Path(scratch, path.name), **arrays)  # type: ignore[arg-type]
        Path(scratch, path.name).replace(path)
