"""Digests of the code behind a result, which tell whether two results came from the same code."""

import ast
import contextlib
import functools
import hashlib
import inspect
import os
import pkgutil
import sys
import types
from collections.abc import Iterable, Iterator, Mapping
from importlib.machinery import PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[1]
_FILE = "the file "
_MOST_INSTALLED = 300  # modules that are followed in an installed package, which may be a huge library
_PLAIN = (bool, int, float, complex, str, bytes, tuple, type(None))


def code_digest(parts: Iterable[object] = (), paths: Iterable[str | os.PathLike[str] | None] = ()) -> str:
    """One digest of all of nolt, of the user's code behind ``parts``, and of the files at ``paths``."""
    files = [file_digest(path) for path in paths if path and os.path.isfile(path)]
    return _digest(f"{package_digest(PACKAGE)}{own_code(parts)}{files}".encode())


def file_digest(path: str | os.PathLike[str]) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.cache
def package_digest(package: Path) -> str:
    """The same in a checkout and in its wheel, which also holds ``conf``."""
    paths = []
    for folder, inner, files in os.walk(package):
        inner[:] = [name for name in inner if name not in ("__pycache__", "conf")]
        paths += [Path(folder, file) for file in files if file[0] != "." and file[-1] != "~"]
    return _digest(b"".join(path.read_bytes() for path in sorted(paths)))


def own_code(parts: Iterable[object]) -> dict[str, str]:
    """A digest for each piece of the user's code that ``parts`` rest on, by its name.

    That is each part's module, the modules that it imports in turn, and files that its options name. A part
    may be given as its config. Other installed packages are left out. In a script or a notebook only what the
    part itself uses counts, since the lines that start the run lie there too.
    """
    tracer = _Tracer()
    for part in parts:
        tracer.value(part)
    return dict(sorted(tracer.found.items()))


def without_outputs(found: Mapping[str, str]) -> dict[str, str]:
    """A file that an option names, and that has changed while the part ran, is one that the part writes."""
    files = {name: name.removeprefix(_FILE) for name in found if name.startswith(_FILE)}
    written = {name for name, path in files.items() if _current_digest(path) != found[name]}
    return {name: digest for name, digest in found.items() if name not in written}


def _current_digest(path: str | os.PathLike[str]) -> str:
    try:
        status = os.stat(path)
        return _digest_when(os.path.abspath(path), status.st_mtime_ns, status.st_ctime_ns, status.st_size)
    except OSError:
        return ""


@functools.lru_cache(64)
def _digest_when(path: str, *status: int) -> str:
    return file_digest(path)


class _Tracer:
    def __init__(self) -> None:
        self.found: dict[str, str] = {}
        self._seen: dict[int, object] = {}

    def value(self, value: Any) -> None:
        if id(value) in self._seen:
            return
        self._seen[id(value)] = value
        inner: Iterable[Any] = ()
        if isinstance(value, functools.partial):
            inner = (value.func, *value.args, *value.keywords.values())
        elif isinstance(value, Mapping | list | tuple):
            inner = value.values() if isinstance(value, Mapping) else value
            if isinstance(value, Mapping) and isinstance(target := value.get("_target_"), str):
                target = value.get("path", "") if target.startswith("hydra.utils.get_") else target
                with contextlib.suppress(ImportError, AttributeError, ValueError):  # Building it says why.
                    inner = (*inner, pkgutil.resolve_name(target))
        elif isinstance(value, str | os.PathLike):
            if os.path.isfile(value):
                self.found[f"{_FILE}{os.fspath(value)}"] = _current_digest(value)
        elif inspect.ismodule(value):
            self.module(value.__name__, "")
        elif inspect.ismethod(value):
            inner = (value.__func__, value.__self__)
        elif inspect.isfunction(value) or inspect.isclass(value):
            inner = self._definition(value)
        elif callable(value):
            inner = (type(value), *(value.children() if hasattr(value, "children") else ()))
        for each in inner:
            self.value(each)

    def module(self, name: str, own_package: str) -> None:
        """Follow a module and its imports, if it is the user's or lies in the part's ``own_package``."""
        top = name.partition(".")[0]
        if name in self.found or top in ("nolt", "__main__", *sys.stdlib_module_names):
            return
        spec = _spec(name)
        if spec is None or not os.path.isfile(spec.origin or ""):
            return
        installed = {"site-packages", "dist-packages"} & set(Path(spec.origin).parts)
        if installed and (top != own_package or len(self.found) > _MOST_INSTALLED):
            return
        self.found[name] = file_digest(spec.origin)
        for imported in (name.rpartition(".")[0] or name, *_imports(Path(spec.origin), spec.parent)):
            self.module(imported, own_package)

    def _definition(self, definition: Any) -> list[Any]:
        """Note a class or function, and return what else it uses."""
        module = definition.__module__ or ""
        top = module.partition(".")[0]
        if top in ("nolt", "torch", "torch_geometric", "numpy", "hydra", *sys.stdlib_module_names):
            return []
        self.module(module, top)
        in_file = module in self.found and "<" not in definition.__qualname__  # A file may hold many lambdas.
        if inspect.isclass(definition):
            members = {} if in_file else vars(definition)
            used = {
                name: getattr(own, "__func__", getattr(own, "fget", own)) for name, own in members.items()
            }
            used = {name: own for name, own in used.items() if callable(own) or not name.startswith("__")}
            used |= {f"base {i}": base for i, base in enumerate(definition.__bases__)}
            steps = []
        else:  # What a closure holds is in no file.
            used = _closure(definition)
            codes = [] if in_file else list(_codes(definition.__code__))
            known = definition.__globals__
            used |= {name: known[name] for code in codes for name in code.co_names if name in known}
            steps = [(code.co_code, code.co_names, _constants(code)) for code in codes]
            used |= {} if in_file else {str(i): own for i, own in enumerate(definition.__defaults__ or ())}
            used |= {} if in_file else definition.__kwdefaults__ or {}
        plain = [(name, value) for name, value in used.items() if _is_plain(value)]
        if steps or plain:
            name = definition.__qualname__
            self.found[name] = _digest(f"{self.found.get(name)}{steps}{plain}".encode())
        return [value for value in used.values() if callable(value) or inspect.ismodule(value)]


def _spec(name: str) -> Any:
    """Where a module lies, found without running its packages."""
    parent = name.rpartition(".")[0]
    try:
        if not parent or name in sys.modules:
            return find_spec(name)
        folders = getattr(_spec(parent), "submodule_search_locations", None)
        return PathFinder.find_spec(name, list(folders)) if folders else None
    except (ImportError, ValueError, KeyError):
        return None


def _imports(path: Path, package: str) -> Iterator[str]:
    """The modules that a file may import, inside functions too."""
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):  # a compiled extension
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= package.count(".") + bool(package):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


def _closure(function: types.FunctionType) -> dict[Any, Any]:
    held = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not assigned yet
            held[name] = cell.cell_contents
    return held


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _codes(inner)


def _constants(code: types.CodeType) -> list[Any]:
    """A set's order changes from process to process."""
    plain = (value for value in code.co_consts if not inspect.iscode(value))
    return [sorted(map(repr, value)) if isinstance(value, frozenset) else value for value in plain]


def _is_plain(value: Any) -> bool:
    return all(map(_is_plain, value)) if isinstance(value, tuple) else isinstance(value, _PLAIN)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
