"""Nothing that can learn is shared between trials, whether it comes from a config or from Python."""

import copy
import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from nolt.core.errors import NoltError, warn_once

_SHARED = (bool, int, float, complex, str, bytes, type(None), type)


class Configured(functools.partial[Any]):
    """A part whose config needs Hydra's ``instantiate``. ``keywords`` are its options as written."""

    node: Mapping[str, Any]

    def __call__(self, /, *given: Any, **named: Any) -> Any:
        return fresh(self)(*given, **named)


def fresh(factory: Callable[..., Any]) -> Callable[..., Any]:
    """``factory`` with new objects among its options: built again from a config, or else copied.

    Call it where the trial's seed is in force. Functions, classes, and plain lists and dictionaries are kept.
    """
    if isinstance(factory, Configured):
        return _instantiated(factory.func, factory.node)
    if not isinstance(factory, functools.partial):
        return factory
    copies: dict[int, Any] = {}  # one for all, so that an optimiser keeps to the copy of its network
    options = {key: _own(value, copies, key) for key, value in factory.keywords.items()}
    return functools.partial(
        fresh(factory.func), *(_own(each, copies, "") for each in factory.args), **options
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


def _own(value: Any, copies: dict[int, Any], key: str) -> Any:
    if _is_shared(value):
        return value
    try:
        return copy.deepcopy(value, copies)
    except Exception as error:  # A lock, a file or a connection: each raises its own kind.
        warn_once(f"The option {key} cannot be copied ({error}), so all trials share it. It must not learn.")
        return value


def _is_shared(value: Any) -> bool:
    if isinstance(value, dict | list | tuple | set):
        return all(map(_is_shared, value.values() if isinstance(value, dict) else value))
    if inspect.ismethod(value) or inspect.isbuiltin(value):
        return not hasattr(value.__self__, "parameters")
    return isinstance(value, _SHARED) or inspect.isroutine(value) or inspect.ismodule(value)
