"""The built-in parts by name, and how any part is built.

A part is a learner, a feature set, a reward, a sampler or an oracle. Each trial builds its own, so that
nothing that can learn is shared between trials.
"""

import copy
import functools
import inspect
import pkgutil
import re
from collections.abc import Callable, Mapping, MutableSequence, Sequence
from importlib import resources
from typing import Any

from nolt.core.errors import NoltError, check_choice, no_exit, warn_once
from nolt.core.migrations import upgraded_config

#: A built-in name, or a class or function, with its options bound by ``functools.partial`` if it has any.
Part = str | Callable[..., Any]
#: Features may also be a list of parts, whose columns then stand side by side.
Parts = Part | Sequence[Part]
JOINED = "nolt.features.joined.Joined"
PRETRAINED = "pretrained"  # as a checkpoint: the weights that ship for gnn
_OFFERED_TO_FEATURES = ("state", "device", "rng", "labelled", "about")
_HYDRA_KEYS = ("_target_", "_partial_", "_recursive_", "_convert_", "_args_")

_SHARED = (bool, int, float, complex, str, bytes, type(None), type)


def _targets(group: str) -> dict[str, str]:
    """The ``_target_`` of each config in ``conf/<group>/``, by the config's name."""
    files = sorted((resources.files("nolt.conf") / group).iterdir(), key=lambda file: file.name)
    found = ((file, re.search(r"^_target_: (\S+)", file.read_text("utf-8"), re.MULTILINE)) for file in files)
    return {file.name.removesuffix(".yaml"): target[1] for file, target in found if target}


SOURCES = _targets("source")
#: The class behind each name, by group. A part is built in once it has a file in ``conf/``.
BUILT_IN = {group: _targets(group) for group in ("learner", "features", "reward", "sampler", "oracle")}


def part(group: str, name: Parts, **options: Any) -> Callable[..., Any]:
    """The class behind a built-in name, with ``options`` bound.

    >>> part("learner", "htr", k=4).keywords
    {'k': 4}
    """
    known = SOURCES if group == "source" else BUILT_IN[group]
    if isinstance(name, str):
        factory = pkgutil.resolve_name(known[check_choice(group, name, known)])
    elif group == "features" and (is_column(name) or (isinstance(name, list | tuple) and name)):
        parts: dict[str, Any] = {}
        listed: Any = name if isinstance(name, list | tuple) else [name]
        for member in listed:
            key = (
                member
                if isinstance(member, str)
                else getattr(unbound(member), "__name__", "").strip("<>") or "column"
            )
            key = f"{key}_{len(parts)}" if key in (*parts, *_OFFERED_TO_FEATURES) else key
            parts[key] = member if is_column(member) else part(group, member)
        return functools.partial(pkgutil.resolve_name(JOINED), **parts, **options)
    elif callable(name):
        factory = name
    else:
        raise NoltError(f"{group} must be a name ({', '.join(known)}) or a class, not {name!r}.")
    return functools.partial(factory, **options) if options else factory


def factory(group: str, node: Mapping[str, Any] | None) -> Callable[..., Any] | None:
    """What ``node._target_`` names, with the node's other keys bound; ``None`` for an empty node.

    A ``_target_`` among the options is instantiated later, each time that the part is built.
    """
    if not node:
        return None
    if not isinstance(node, Mapping) or not node.get("_target_"):
        raise NoltError(
            f"{group} has options, but none is chosen. Add {group}=NAME or {group}._target_=module.Class."
        )
    node = upgraded_config(_plain(node))  # It may be the config.yaml of an earlier run.
    target = node["_target_"]
    try:
        with no_exit():
            found = pkgutil.resolve_name(str(target))
    except NoltError:
        raise
    except (ImportError, AttributeError, ValueError) as error:
        raise NoltError(
            f"Cannot load {group}._target_={target}: {error}. Write it as module.Name, with the module "
            "installed or in the current folder."
        ) from None
    if not callable(found):
        raise NoltError(f"{group}._target_={target} must name a class or a function.")
    options = {key: value for key, value in node.items() if key not in _HYDRA_KEYS}
    nested = any(isinstance(value, dict | list) for value in options.values())
    if node.keys() & _HYDRA_KEYS[2:] or (nested and (_has_target(options) or not is_built_in(found))):
        configured = Configured(found, **options)
        configured.node = node
        return configured
    return functools.partial(found, **options) if options else found


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    return list(map(_plain, value)) if isinstance(value, MutableSequence) else value


def _has_target(value: Any) -> bool:
    if isinstance(value, dict):
        return "_target_" in value or _has_target(list(value.values()))
    return isinstance(value, list) and any(map(_has_target, value))


def is_column(given: Any) -> bool:
    """Whether it is a function ``(state, node)``, as against one that builds a feature set."""
    if not callable(given) or inspect.isclass(unbound(given)):
        return False
    needed = [
        key
        for key, argument in inspect.signature(given).parameters.items()
        if argument.default is argument.empty
    ]
    return len(needed) == 2 and needed[1] not in _OFFERED_TO_FEATURES


def unbound(factory: Callable[..., Any]) -> Any:
    """The class or function inside any ``functools.partial``."""
    return unbound(factory.func) if isinstance(factory, functools.partial) else factory


def options_of(factory: Callable[..., Any]) -> dict[str, Any]:
    """Its plain options, given or by default. Those of a part inside it have dotted keys.

    >>> options_of(part("features", ["knn", "paper"]))
    {'knn.scaled': True}
    """
    defaults = {
        key: argument.default for key, argument in inspect.signature(unbound(factory)).parameters.items()
    }
    options: dict[str, Any] = {}
    for key, value in (defaults | getattr(factory, "keywords", {})).items():
        if key in ("device", "labelled", "about") or value is inspect.Parameter.empty:
            continue
        if isinstance(value, functools.partial | type):
            options |= {f"{key}.{name}": inner for name, inner in options_of(value).items()}
        elif isinstance(value, dict):
            public = {name: inner for name, inner in value.items() if not str(name).startswith("_")}
            options |= {f"{key}.{name}": inner for name, inner in public.items() if _is_plain(inner)}
        elif isinstance(value, list | tuple) and all(map(_is_plain, value)):
            options[key] = list(value)
        elif _is_plain(value):
            options[key] = value
    return options


def _is_plain(value: Any) -> bool:
    return type(value) in (bool, int, float, str, type(None))


def build(factory: Callable[..., Any], **offers: Any) -> Any:
    """Call ``factory`` with those of ``offers`` that it names and has not bound."""
    factory = fresh(factory)
    name = getattr(unbound(factory), "__name__", repr(factory))
    bound = getattr(factory, "keywords", {})
    signature = inspect.signature(unbound(factory))
    given = {key: value for key, value in offers.items() if key in signature.parameters and key not in bound}
    accepted = _keywords(unbound(factory))
    try:
        if unknown := [key for key in bound if accepted is not None and key not in accepted]:
            raise TypeError(f"got an unexpected keyword argument {unknown[0]!r}")
        signature.bind(*getattr(factory, "args", ()), **bound, **given)
    except TypeError as error:
        options = ", ".join(key for key in accepted or signature.parameters if key not in offers) or "none"
        raise NoltError(f"Cannot build {name}: {error}. Its options are: {options}.") from None
    return factory(**given)


def _keywords(factory: Callable[..., Any]) -> list[str] | None:
    """The keywords of a built-in class that hands ``**options`` to its base; ``None`` for anything else."""
    names: dict[str, None] = {}
    for base in factory.__mro__[:-1] if isinstance(factory, type) and is_built_in(factory) else ():
        parameters = inspect.signature(base).parameters.values()
        names |= {argument.name: None for argument in parameters if argument.kind is not argument.VAR_KEYWORD}
        if all(argument.kind is not argument.VAR_KEYWORD for argument in parameters):
            return list(names)
    return None


def instantiate(group: str, given: Part) -> Any:
    """A reward or sampler to call: a name or class is built, and a torch module is copied."""
    factory = part(group, given)
    if inspect.isclass(unbound(factory)):
        return build(factory)
    return copy.deepcopy(factory) if hasattr(factory, "state_dict") else fresh(factory)


def is_built_in(thing: Any) -> bool:
    """Whether this class, function or object comes from nolt, and not from the user."""
    inner = unbound(thing)
    return str((inner if hasattr(inner, "__qualname__") else type(inner)).__module__).startswith("nolt.")


def path_of(thing: Any) -> str:
    """The ``_target_`` that names this class or function, or this object's class."""
    kind = unbound(thing)
    kind = kind if hasattr(kind, "__name__") else type(kind)
    return f"{kind.__module__}.{kind.__name__}"


def name_in(group: str, thing: Any) -> str:
    """A part's built-in name, or else the name of its class."""
    path = path_of(thing)
    return next((name for name, target in BUILT_IN[group].items() if target == path), path.rpartition(".")[2])


class Configured(functools.partial[Any]):
    """A part whose config needs Hydra's ``instantiate``. ``keywords`` are its options as written."""

    node: Mapping[str, Any]

    def __call__(self, /, *given: Any, **named: Any) -> Any:
        return fresh(self)(*given, **named)


def fresh(factory: Callable[..., Any]) -> Callable[..., Any]:
    """``factory`` with new objects among its options: built again from a config, or else copied.

    Call it where the trial's seed is in force. Only functions, classes and immutable values are shared.
    """
    if isinstance(factory, Configured):
        return _instantiated(factory.func, factory.node)
    if not isinstance(factory, functools.partial):
        return factory
    copies: dict[int, Any] = {}  # one for all, so that an optimiser keeps to the copy of its network
    options = {key: _copied(value, copies, key) for key, value in factory.keywords.items()}
    return functools.partial(
        fresh(factory.func), *(_copied(given, copies, "") for given in factory.args), **options
    )


def _instantiated(target: Any, node: Mapping[str, Any]) -> Callable[..., Any]:
    from hydra.errors import InstantiationException
    from hydra.utils import instantiate

    # Options arrive as plain lists and dictionaries, unless the part is to instantiate them itself.
    usual = {"_convert_": "all" if node.get("_recursive_", True) else "none"}
    try:
        return instantiate(usual | _escaped(node) | {"_target_": target, "_partial_": True})
    except InstantiationException as error:
        raise NoltError(f"Cannot build {node['_target_']}: {' '.join(str(error).split())}") from None


def _escaped(value: Any) -> Any:
    """The config has been resolved, so whatever still looks like an interpolation is text."""
    if isinstance(value, Mapping):
        return {key: _escaped(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return list(map(_escaped, value))
    return value.replace("${", r"\${") if isinstance(value, str) else value


def _copied(value: Any, copies: dict[int, Any], key: str) -> Any:
    if _is_shared(value):
        return value
    try:
        return copy.deepcopy(value, copies)
    except Exception as error:  # A lock, a file or a connection: each raises its own kind.
        warn_once(f"The option {key} cannot be copied ({error}), so all trials share it. It must not learn.")
        return value


def _is_shared(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_shared, value))
    if inspect.ismethod(value) or inspect.isbuiltin(value):
        return not hasattr(value.__self__, "parameters")
    return isinstance(value, _SHARED) or inspect.isroutine(value) or inspect.ismodule(value)
