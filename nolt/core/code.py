"""Digests of the code and files behind a result, which tell whether two results came from the same."""

import ast
import contextlib
import dis
import functools
import hashlib
import inspect
import os
import pkgutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from importlib.machinery import PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[1]
_FILE, _FOLDER = "the file ", "the folder "
_LIBRARIES = {"nolt", "torch", "torch_geometric", "numpy", "hydra", *sys.stdlib_module_names}
_PLAIN = (bool, int, float, complex, str, bytes, type(None))


def file_digest(path: str | os.PathLike[str]) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.cache
def package_digest(package: Path) -> str:
    """The same in a checkout and in its wheel, which also holds ``conf``."""
    return hashlib.sha256(b"".join(map(Path.read_bytes, _files_in(package, "conf")))).hexdigest()


def path_digest(path: str) -> str:
    """Of a file, or of all files in a folder; "" if it cannot be read."""
    named = Path(os.path.expanduser(path))
    try:
        if not named.is_dir():
            return _cached_digest(named)
        return _digest([(str(file.relative_to(named)), _cached_digest(file)) for file in _files_in(named)])
    except OSError:
        return ""


def own_code(parts: Iterable[object]) -> dict[str, str]:
    """A digest for each of the user's modules, files and folders that ``parts`` rest on, by its name.

    Those are each part's module, the modules that it imports, unless they are installed, and whatever its
    options name. A part may be given as its config. In a script or a notebook only what the part itself
    uses counts, since the lines that start the run lie there too.
    """
    found: dict[str, str] = {}
    queue, seen = list(parts), set()
    for value in queue:
        if id(value) not in seen:
            seen.add(id(value))
            queue += _note(value, found)
    return dict(sorted(found.items()))


def without_outputs(found: Mapping[str, str]) -> dict[str, str]:
    """A file or folder that an option names, and that has changed during the work, is one that it writes."""
    kinds = (_FILE, _FOLDER)
    paths = {name: name.removeprefix(kind) for name in found for kind in kinds if name.startswith(kind)}
    written = {name for name, path in paths.items() if path_digest(path) != found[name]}
    return {name: digest for name, digest in found.items() if name not in written}


def _note(value: Any, found: dict[str, str]) -> list[Any]:
    """Add the digests of ``value`` itself to ``found``, and return the values that it rests on."""
    if isinstance(value, functools.partial):
        return [value.func, *value.args, *value.keywords.values()]
    if isinstance(value, Mapping):
        target = str(value.get("_target_", ""))
        target = value.get("path", "") if target.startswith("hydra.utils.get_") else target
        with contextlib.suppress(ImportError, AttributeError, ValueError):  # Building it says why.
            return [*value.values(), pkgutil.resolve_name(target)]
        return list(value.values())
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, str | os.PathLike):
        path = os.path.expanduser(value)
        if os.path.isfile(path):
            found[f"{_FILE}{os.fspath(value)}"] = path_digest(path)
        elif os.path.isdir(path) and not Path.cwd().is_relative_to(Path(path).resolve()):  # not "." or "/"
            found[f"{_FOLDER}{os.fspath(value)}"] = path_digest(path)
    elif inspect.ismodule(value):
        _note_module(value.__name__, found)
    elif inspect.ismethod(value):
        return [value.__func__, value.__self__]
    elif inspect.isfunction(value) or inspect.isclass(value):
        return _note_definition(value, found)
    elif callable(value):
        return [type(value), *(value.children() if hasattr(value, "children") else ())]
    return []


def _note_module(name: str, found: dict[str, str], even_installed: bool = False) -> None:
    if name in found or name == "__main__" or name.partition(".")[0] in _LIBRARIES:
        return
    spec = _spec(name)
    if spec is None or not os.path.isfile(spec.origin or ""):
        return
    if even_installed or not {"site-packages", "dist-packages"} & set(Path(spec.origin).parts):
        found[name] = file_digest(spec.origin)
        for imported in (name.rpartition(".")[0] or name, *_imports(Path(spec.origin), spec.parent)):
            _note_module(imported, found)


def _note_definition(definition: Any, found: dict[str, str]) -> list[Any]:
    """Its module stands for a class or function, unless it is a lambda, a closure or in a script."""
    module, name = definition.__module__ or "", definition.__qualname__
    if module.partition(".")[0] in _LIBRARIES:
        return []
    _note_module(module, found, even_installed=True)
    bases = getattr(definition, "__bases__", ())
    if module in found and "<" not in name:
        return list(bases)
    if inspect.isclass(definition):
        used = list(bases)
        for key, member in vars(definition).items():
            if callable(member) or not key.startswith("__"):
                used += [key, getattr(member, "__func__", getattr(member, "fget", member))]
    else:
        used = [*(definition.__defaults__ or ()), *(definition.__kwdefaults__ or {}).values()]
        used += _steps(definition.__code__, definition.__globals__)
        for cell in definition.__closure__ or ():
            with contextlib.suppress(ValueError):  # not assigned yet
                used.append(cell.cell_contents)
    key = f"the definition of {name}"
    found[key] = _digest([found.get(key), *filter(_is_plain, used)])
    return [value for value in used if callable(value) or inspect.ismodule(value)]


def _steps(code: Any, known: Mapping[str, Any]) -> Iterator[Any]:
    """Each instruction with its argument, and the values of the globals that it reads."""
    for step in dis.get_instructions(code):
        if inspect.iscode(step.argval):
            yield from _steps(step.argval, known)
        elif isinstance(step.argval, frozenset):  # Its order changes from process to process.
            yield from sorted(map(repr, step.argval))
        else:
            yield step.opname, step.argval
        if step.opname == "LOAD_GLOBAL":
            yield known.get(step.argval)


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


def _files_in(folder: Path, *left_out: str) -> list[Path]:
    """Without hidden files, backups and bytecode."""
    paths = []
    for parent, inner, files in os.walk(folder):
        inner[:] = [name for name in inner if name[0] != "." and name not in ("__pycache__", *left_out)]
        paths += [Path(parent, name) for name in files if name[0] != "." and name[-1] != "~"]
    return sorted(filter(Path.is_file, paths))


def _cached_digest(file: Path) -> str:
    status = file.stat()
    return _digest_when(file.absolute(), status.st_mtime_ns, status.st_ctime_ns, status.st_size)


@functools.cache
def _digest_when(file: Path, *status: int) -> str:
    return file_digest(file)


def _is_plain(value: Any) -> bool:
    return all(map(_is_plain, value)) if isinstance(value, tuple) else isinstance(value, _PLAIN)


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()
