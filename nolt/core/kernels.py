"""``@kernel``: Numba's ``njit(cache=True)``, with a cache that notices edits in other files.

A compiled kernel freezes the constants and the kernels that it imports, but Numba checks only the kernel's
own file. So each module's machine code is kept in a folder named by a digest of all that the module imports.
"""

import contextlib
import functools
import hashlib
import inspect
import os
import re
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, overload

import numba

from nolt.core.errors import warn_once
from nolt.core.installation import cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])

#: The cache folders that this process has made. Their kernels are not compiled yet.
new_folders: list[Path] = []

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from nolt((?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)
_VERSIONS_KEPT = 8  # of each module, so that several installs can share the cache
_config: Any = numba.config


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile ``function`` on its first call. ``options`` are those of ``njit``."""
    if function is None:
        return functools.partial(kernel, **options)
    # Unless they are set, a kernel takes these from whichever kernel happens to call it first.
    options = {"fastmath": False, "forceinline": False} | options
    folder = _cache_folder(Path(inspect.getfile(function)))
    users_folder, _config.CACHE_DIR = _config.CACHE_DIR, folder
    try:
        return numba.njit(cache=bool(folder), **options)(function)
    finally:
        _config.CACHE_DIR = users_folder


def lean_kernel(function: Function) -> Function:
    """A kernel that does not check for a division by zero, and so is quicker to compile and to run."""
    return kernel(error_model="numpy")(function)


def helper(function: Function) -> Function:
    """A lean kernel that becomes a part of those that call it.

    Numba's own ``inline="always"`` would compile it again for each call.
    """
    return kernel(error_model="numpy", forceinline=True)(function)


@functools.cache
def _cache_folder(source: Path) -> str:
    """Where the kernels of this file are kept, or "" if nowhere. Its least recently used versions go."""
    root = Path(_config.CACHE_DIR or cache_dir())
    folder = root / "nolt-kernels" / f"{source.parent.name}.{source.stem}" / _digest(source)
    with contextlib.suppress(OSError):
        if not folder.exists():
            new_folders.append(folder)
            folder.mkdir(parents=True, exist_ok=True)
        folder.touch()
        for old in sorted(folder.parent.iterdir(), key=os.path.getmtime)[:-_VERSIONS_KEPT]:
            shutil.rmtree(old)
    if os.access(folder, os.W_OK):
        return str(folder)
    warn_once(f"{root} is not writable, so every run compiles its kernels again. Set NOLT_CACHE_DIR.")
    return ""


def _digest(source: Path) -> str:
    """Of this file, of the files of nolt that it imports, of those that they import, and so on."""
    files = [source]
    for file in files:
        files += [imported for imported in _imported_files(file) if imported not in files]
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:16]


@functools.cache
def _imported_files(source: Path) -> list[Path]:
    files = []
    for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        base = _PACKAGE.joinpath(*module.split("."))
        for path in (base, *(base / name for name in re.findall(r"\w+", names))):
            files += [path.with_suffix(".py"), path / "__init__.py"]
    return list(filter(os.path.isfile, files))
