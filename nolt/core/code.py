"""A digest of the code behind a result, which tells whether two results came from the same code."""

import functools
import hashlib
import inspect
import os
from collections.abc import Iterable
from pathlib import Path

from nolt.core.parts import unbound

PACKAGE = Path(__file__).parents[1]


def code_digest(parts: Iterable[object] = (), paths: Iterable[str | os.PathLike[str] | None] = ()) -> str:
    """Covers all of nolt, the modules that define these ``parts``, files that they name, and ``paths``."""
    files: list[str | os.PathLike[str]] = [path for path in paths if path]
    for part in filter(callable, parts):
        kind = unbound(part)
        module = inspect.getmodule(kind if hasattr(kind, "__name__") else type(kind))
        options = getattr(part, "keywords", {}).values()
        files += [getattr(module, "__file__", None) or ""]
        files += [value for value in options if isinstance(value, str | os.PathLike)]
    return hashlib.sha256(f"{_package_digest(PACKAGE)}{_digest(files)}".encode()).hexdigest()


@functools.cache
def _package_digest(package: Path) -> str:
    folders = [(folder, files) for folder, _, files in os.walk(package) if not folder.endswith("__pycache__")]
    return _digest(sorted(os.path.join(folder, file) for folder, files in folders for file in files))


def _digest(paths: Iterable[str | os.PathLike[str]]) -> str:
    digest = hashlib.sha256()
    for path in filter(os.path.isfile, paths):
        digest.update(Path(path).read_bytes())
    return digest.hexdigest()
