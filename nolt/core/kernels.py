"""``@kernel``: Numba's ``njit``, with a cache that notices edits in other files.

A compiled kernel freezes the constants and the kernels that it imports, but Numba checks only the
kernel's own file before it reuses the machine code.
"""

import functools
import hashlib
import inspect
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, overload

from numba import config, njit, types
from numba.core.dispatcher import Dispatcher
from numba.extending import intrinsic

from nolt.core.cache import cache_dir
from nolt.core.errors import warn_once

Function = TypeVar("Function", bound=Callable[..., Any])

#: The types of kernels and of instructions. Each has its plain Python as ``py_func``.
COMPILED = (Dispatcher, type(intrinsic(lambda typing_context: None)))

_IMPORT = re.compile(r"^from nolt((?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)
_WIDEST: dict[type, Any] = {
    int: (types.Integer, types.int64),
    float: ((types.Integer, types.Float), types.float64),
    bool: (types.Boolean, types.boolean),
}
_LEAN: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
# Unless they are set, a kernel takes these from whichever kernel happens to call it first.
_NOT_INHERITED = {"fastmath": False, "_nrt": True, "forceinline": False}
_DEFINES_KERNELS = f"from {__name__} import"


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile ``function`` on its first call. ``options`` are those of ``njit``."""
    if function is None:
        return functools.partial(kernel, **options)
    compiled = njit(**{"no_cfunc_wrapper": True, **_NOT_INHERITED, **options})(function)
    if hasattr(compiled, "_cache"):  # With NUMBA_DISABLE_JIT it is still the plain function.
        _keep_machine_code(compiled, Path(inspect.getfile(function)))
        _compile_once_for_all_numbers(compiled)
    return compiled


def _keep_machine_code(compiled: Any, source: Path) -> None:
    """Beside the source or, in a read-only install, in the user's cache. Failing both, nowhere."""
    settings: Any = config
    chosen, beside = settings.CACHE_DIR, source.with_name("__pycache__")
    if not chosen and not os.access(beside if beside.exists() else source.parent, os.W_OK):
        settings.CACHE_DIR = str(cache_dir() / "kernels")
    try:
        compiled.enable_caching()
    except RuntimeError:
        warn_once(
            f"Neither nolt's folder nor {cache_dir()} is writable, so every run compiles its kernels again. "
            "Set NOLT_CACHE_DIR to a folder of your own."
        )
    else:
        compiled._cache._cache_file._source_stamp = source_digest(source, Path(__file__).parents[1])
    finally:
        settings.CACHE_DIR = chosen


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so counts no references: quicker to compile, call and run."""
    return kernel(**_LEAN)(function)


def helper(function: Function) -> Function:
    """A lean kernel that becomes a part of those that call it. Python must not call a private one.

    Numba's own ``inline="always"`` would compile it again for each call.
    """
    return kernel(**_LEAN, forceinline=True, no_cpython_wrapper=function.__name__.startswith("_"))(function)


def instruction(generate: Callable[..., Any], plain: Callable[..., Any]) -> Any:
    """A step of a kernel whose machine code is written by a Numba intrinsic. ``plain`` does it in Python."""
    compiled: Any = intrinsic(generate)
    compiled.py_func = plain
    return plain if config.DISABLE_JIT else compiled  # type: ignore[attr-defined]


def _compile_once_for_all_numbers(compiled: Any) -> None:
    """Called by another kernel, it takes an ``int``, ``float`` or ``bool`` at full width, as Python's are.

    Numba would compile it again for an ``int32``, and for each constant.
    """
    parameters = inspect.signature(compiled.py_func).parameters.values()
    wanted = [_WIDEST.get(each.annotation, ((), None)) for each in parameters]
    template = compiled.get_call_template

    def widened(given: tuple[Any, ...], named: Any) -> Any:
        pairs = zip(given, wanted, strict=False)
        return template(tuple(wide if isinstance(own, kinds) else own for own, (kinds, wide) in pairs), named)

    compiled.get_call_template = widened


def unrolled(length: int) -> tuple[int, ...]:
    """A tuple whose ``len`` is a constant to a kernel, which is then compiled for loops of that length."""
    return (0,) * length


@functools.cache
def source_digest(path: Path, package: Path) -> str:
    """A digest of this file, of the files that it imports, and so on through those that define kernels."""
    files, queue = {path}, [path]
    while queue:
        for imported in _imported_files(queue.pop(), package) - files:
            files.add(imported)
            if _DEFINES_KERNELS in _source(imported):
                queue.append(imported)
    return hashlib.sha256("".join(sorted(map(_source, files))).encode()).hexdigest()


@functools.cache
def _imported_files(path: Path, package: Path) -> frozenset[Path]:
    files = []
    for module, names in _IMPORT.findall(_source(path)):
        base = package.joinpath(*module.split("."))
        files.append(base.with_suffix(".py"))
        if base.is_dir():
            files += [base / f"{name}.py" for name in re.findall(r"\w+", names)]
    return frozenset(filter(Path.is_file, files))


@functools.cache
def _source(path: Path) -> str:
    return path.read_text(encoding="utf-8")
