"""Freeze a trainer into bytes, and thaw it without running code that the bytes name.

The object graph is a pickle, but only the trainer's own kinds of part can be named in it.
Arrays and tensors are kept outside it, as raw memory.
"""

import io
import json
import pickle
import sys
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain
from types import MethodType
from typing import Any

import numpy as np
import torch

from nolt.crawl.memory import Held, lay_out, restore

PARTS = ("nolt.trainer", "nolt.state", "nolt.features", "nolt.learners", "nolt.agent", "nolt.rewards")
_CLASSES_OF = ("torch.nn.modules", "torch.optim", "numpy.random")
_NAMES = {
    *("nolt.crawl.guide.Guide", f"{__name__}._method", f"{__name__}._objects"),
    *(f"builtins.{name}" for name in ("dict", "list", "set", "int", "float", "range", "slice")),
    *(f"collections.{name}" for name in ("OrderedDict", "defaultdict", "deque")),
    *(f"torch.{name}" for name in ("device", "Size", "_C.Generator", "float32", "float64", "int32", "int64")),
    "numpy.random._pickle.__bit_generator_ctor",
    "numpy.random._pickle.__generator_ctor",
    "numpy.random.bit_generator.__pyx_unpickle_SeedSequence",
}


def _within(module: object, packages: Iterable[str]) -> bool:
    return any(f"{module}.".startswith(f"{package}.") for package in packages)


def _allowed(module: str, name: str, own: Iterable[str]) -> Any:
    """What ``name`` means in a module that is already imported, if a trainer may consist of it."""
    found = vars(sys.modules[module]).get(name) if module in sys.modules else None
    home = getattr(found, "__module__", None)
    if f"{module}.{name}" in _NAMES or _within(home, PARTS):
        return found
    if isinstance(found, type) and _within(home, (*_CLASSES_OF, *own)):
        return found
    raise pickle.UnpicklingError(f"{module}.{name} is no part of a trainer")


def _method(owner: object, name: str) -> MethodType:
    method = getattr(owner, name, None) if not name.startswith("__") else None
    if not isinstance(method, MethodType) or not _within(method.__module__, PARTS):
        raise pickle.UnpicklingError(f"{name} is no method of a trainer's part")
    return method


def _objects(items: list[Any], shape: tuple[int, ...]) -> np.ndarray:
    return np.fromiter(items, object, len(items)).reshape(shape)


class _Freezer(pickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=5)
        self.held: list[Held] = []

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, np.ndarray) and obj.dtype == object:
            return _objects, (obj.ravel().tolist(), obj.shape)
        if isinstance(obj, MethodType):
            return _method, (obj.__self__, obj.__name__)
        if hasattr(obj, "py_func") and not isinstance(obj, type):  # A compiled kernel goes by its name.
            return obj.__name__
        if isinstance(obj, Held):
            self.held.append(obj)
            return _Slot, (len(self.held) - 1,)
        return NotImplemented


class _Slot:
    """Stands in a pickle for the array with this number."""


class _Thawer(pickle.Unpickler):
    def __init__(self, data: bytes, held: list[Held], own: Iterable[str]) -> None:
        super().__init__(io.BytesIO(data))
        self._held, self._own = held, own

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == (__name__, _Slot.__name__):
            return lambda index: self._held[index]
        if module.startswith("nolt.") and _within(module, PARTS):
            __import__(module)
        return _allowed(module, name, self._own)


def freeze(trainer: object) -> Iterator[bytes]:
    """The parts of a snapshot. ``trainer`` must not change until the last has been taken."""
    file = io.BytesIO()
    freezer = _Freezer(file)
    freezer.dump(trainer)
    if any(isinstance(x, torch.Tensor) and x.grad_fn is not None for x in freezer.held):
        raise pickle.PicklingError("a tensor is in the middle of a gradient computation")
    layout, chunks = lay_out(freezer.held)
    return (zlib.compress(part, 1) for part in chain([json.dumps(layout).encode(), file.getvalue()], chunks))


def thaw(parts: Iterable[bytes], own: Iterable[str] = ()) -> Any:
    """The trainer again. ``own`` names further modules whose classes it may hold, such as a user's."""
    plain = map(zlib.decompress, parts)
    layout, data = json.loads(next(plain)), next(plain)
    return _Thawer(data, restore(layout, plain), own).load()
