"""Find a data set, parse it once, and keep its arrays."""

import contextlib
import hashlib
import os
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np
import platformdirs

from nolt.core.errors import NoltError, check_choice, check_flag
from nolt.graphs.components import keep_largest_component
from nolt.graphs.datasets.catalog import DATASETS, Dataset
from nolt.graphs.datasets.parse import parse_checked
from nolt.graphs.graph import Graph

_ARRAYS_VERSION = 1  # Part of the file's name, so versions that share a cache never read each other's arrays.


def load_dataset(name: str, largest_component: bool | None = None, directed: bool = False) -> Graph:
    """A public graph, from ``NOLT_DATA_DIR``, else the cache, else its official address.

    Args:
        largest_component: keep only that. By default true for ``hepth`` and ``higgs``, the stand-ins for
            the paper's DBLP and Twitter graphs.
        directed: keep the edges' direction, which ``cora`` and ``higgs`` have.
    """
    dataset = DATASETS[check_choice("The data set", name, DATASETS)]
    if not isinstance(largest_component, bool | None):
        raise NoltError(f"graph.largest_component must be true or false, not {largest_component!r}.")
    check_flag("graph.directed", directed)
    if directed and not dataset.directed:
        others = " or ".join(f"graph={key}" for key, other in DATASETS.items() if other.directed)
        raise NoltError(f"The edges of {name} have no direction. Leave out graph.directed, or use {others}.")
    cut = dataset.stand_in if largest_component is None else largest_component
    try:
        paths = _locate(name, dataset)
        key = hashlib.sha256(b"".join([dataset.digest.encode(), *(path.read_bytes() for path in paths)]))
    except OSError as error:
        raise NoltError(
            f"Could not get {name}: {error}. Check NOLT_DATA_DIR, or set NOLT_CACHE_DIR to a writable folder."
        ) from None
    part = ("largest" if cut else "whole") + "-directed" * directed
    arrays = cache_dir() / "arrays" / f"{name}-{part}-{key.hexdigest()[:16]}-v{_ARRAYS_VERSION}.npz"
    missing_or_damaged = contextlib.suppress(OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile)
    with missing_or_damaged, arrays.open("rb") as file, np.load(file) as saved:
        return Graph(**saved, name=name)

    graph = parse_checked(dataset, paths, directed)
    if graph is None:
        raise NoltError(
            f"{' or '.join(map(str, paths))} is damaged: the content is not the {name} data set. "
            f"Delete it to download it again, or replace it from {dataset.url}."
        )
    graph = replace(keep_largest_component(graph) if cut else graph, name=name)
    with contextlib.suppress(OSError):  # A read-only cache only costs time.
        _save(graph, arrays)
    return graph


def cache_dir() -> Path:
    """``NOLT_CACHE_DIR``, else the platform's cache folder for this user."""
    return Path(os.environ.get("NOLT_CACHE_DIR") or platformdirs.user_cache_dir("nolt")).expanduser()


def _locate(name: str, dataset: Dataset) -> list[Path]:
    cache = cache_dir()
    own = os.environ.get("NOLT_DATA_DIR")
    folders = [Path(own).expanduser(), cache] if own else [cache]
    for folder in folders:
        found = [path for file in dataset.files if (path := _find(folder, file))]
        if len(found) == len(dataset.files):
            return found

    from nolt.graphs.datasets.download import download, install

    for folder in folders:
        archive = folder / PurePosixPath(dataset.url).name
        if archive.is_file():
            if not install(dataset, archive, cache):
                raise NoltError(f"{archive} is damaged. Delete it, or replace it from {dataset.url}.")
            return [cache / file for file in dataset.files]
    return download(name, dataset, cache)


def _find(folder: Path, file: str) -> Path | None:
    plain = file.removesuffix(".gz")
    return next((path for path in (folder / f"{plain}.gz", folder / plain) if path.is_file()), None)


def _save(graph: Graph, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    arrays = {key: value for key, value in vars(graph).items() if isinstance(value, np.ndarray)}
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        np.savez(Path(scratch, path.name), **arrays)  # type: ignore[arg-type]
        Path(scratch, path.name).replace(path)
