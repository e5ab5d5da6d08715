"""A data set's files on this machine, or else from its addresses."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from nolt.core.errors import NoltError
from nolt.core.installation import cache_dir
from nolt.graphs.datasets.catalog import Dataset

_DEEPEST = 3  # levels of subfolders


def locate(name: str, copies: Sequence[Dataset]) -> tuple[Dataset, list[Path]]:
    """The first of ``copies`` that is at hand, or else the first that can be downloaded, and its files."""
    cache, own = cache_dir(), os.environ.get("NOLT_DATA_DIR")
    for copy in copies:
        for folder in (*(_folders(Path(own).expanduser()) if own else ()), cache):
            if paths := _files_in(folder, copy):
                return copy, paths
            if (archive := folder / copy.download_name).is_file():
                from nolt.graphs.datasets.download import install

                for inside in copies:
                    if inside.url == copy.url and install(inside, archive, cache):
                        return inside, [cache / file for file in inside.files]
                raise NoltError(f"{archive} is damaged. Delete it, or replace it from {copy.url}.")

    from nolt.graphs.datasets.download import download

    return download(name, copies, cache)


def find_file(name: str) -> Path | None:
    """In ``NOLT_DATA_DIR`` or its subfolders, or else in the cache."""
    own = os.environ.get("NOLT_DATA_DIR")
    folders = (*(_folders(Path(own).expanduser()) if own else ()), cache_dir())
    return next((folder / name for folder in folders if (folder / name).is_file()), None)


def _folders(top: Path) -> Iterator[Path]:
    """``top``, and then its subfolders, nearest first."""
    level = [top]
    for _ in range(_DEEPEST + 1):
        yield from level
        level = [folder / name for folder in level for name in _names(folder) if os.path.isdir(folder / name)]


def _names(folder: Path) -> list[str]:
    try:
        return sorted(name for name in os.listdir(folder) if not name.startswith("."))
    except OSError:
        return []


def _files_in(folder: Path, copy: Dataset) -> list[Path] | None:
    members = copy.members([name for name in _names(folder) if not os.path.isdir(folder / name)])
    return [folder / member for member in members] if members else None
