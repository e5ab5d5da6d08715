"""The ``state_dict`` of a whole trainer: plain data and arrays, to be loaded into one that is newly built.

Nothing in it is code. Functions and settings are left to the new trainer, which has its own.
"""

import itertools
import sys
from array import array as PackedArray
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from types import ModuleType
from typing import Any

import numpy as np
import torch
from numpy.lib.array_utils import byte_bounds

_PLAIN = {type(None), bool, int, float, str}
_SEQUENCES: dict[str, Any] = {kind.__name__: kind for kind in (list, tuple, set, frozenset, deque)}
_KEPT = (type, ModuleType, PathLike, torch.device, torch.dtype, np.dtype, range, slice)


class Unfit(Exception):
    """The trainer holds something that cannot be saved, or the saved one was of another make."""


@dataclass
class StateDict:
    """``tree`` is JSON data, in which ``["array", i]`` and ``["tensor", i, ...]`` point into ``arrays``."""

    tree: Any
    arrays: list[np.ndarray]


def state_dict(trainer: object) -> StateDict:
    """The arrays are the trainer's own, so it must not move on before they are written."""
    saver = _Saver()
    tree = saver.save(trainer)
    spans = sorted(byte_bounds(array) for array in saver.arrays if array.size)
    if any(start < end for (_, end), (start, _) in itertools.pairwise(spans)):
        raise Unfit("two arrays share memory, which their copies would not")
    return StateDict(tree, saver.arrays)


def load_state_dict(trainer: object, saved: StateDict) -> None:
    """Bring a trainer that was just built, with the saved one's settings, to where that one stood."""
    _Loader(saved.arrays).load(saved.tree, trainer)


def _class_name(value: object) -> str:
    return f"{type(value).__module__}:{type(value).__qualname__}"


class _Saver:
    def __init__(self) -> None:
        self.arrays: list[np.ndarray] = []
        self._seen: dict[int, tuple[int, object]] = {}

    def save(self, value: Any) -> Any:
        """A plain value is itself; any other is a list whose first item names its kind."""
        if type(value) in _PLAIN:
            return value
        if id(value) in self._seen:
            return ["same", self._seen[id(value)][0]]
        self._seen[id(value)] = len(self._seen), value
        if isinstance(value, np.generic):
            return ["scalar", value.dtype.str, value.item()]
        if isinstance(value, np.ndarray) and value.dtype == object:
            return ["objects", value.shape, self._items(value.ravel().tolist())]
        if isinstance(value, np.ndarray):
            return ["array", self._array(value)]
        if isinstance(value, PackedArray):
            return ["packed", value.typecode, self._array(np.frombuffer(value, value.typecode))]
        if isinstance(value, torch.Tensor) and value.grad_fn is None:
            return ["tensor", self._array(value.detach().numpy()), self.save(value.grad)]
        if isinstance(value, np.random.Generator):
            return ["generator", self.save(value.bit_generator.state)]
        if isinstance(value, torch.Generator):
            return ["torch generator", self.save(value.get_state())]
        if isinstance(value, dict):
            return ["dict", self._items(list(value)), self._items(list(value.values()))]
        if type(value) in _SEQUENCES.values():
            return [type(value).__name__, self._items(list(value))]
        if isinstance(value, tuple):
            return ["named tuple", _class_name(value), self._items(list(value))]
        if type(value).__name__ == "DataBatch":
            return ["batch", self._items([graph.to_dict() for graph in value.to_data_list()])]
        if _class_name(value) == "torch_geometric.data.data:Data":
            return ["graph", self.save(value.to_dict())]
        frozen = getattr(getattr(value, "__dataclass_params__", None), "frozen", False)
        if frozen or isinstance(value, _KEPT) or (callable(value) and _is_function(value)):
            return ["kept"]
        if hasattr(value, "__dict__") and not isinstance(value, torch.Tensor):
            return [
                "object",
                _class_name(value),
                {name: self.save(held) for name, held in vars(value).items()},
            ]
        raise Unfit(f"a {type(value).__name__} cannot be saved")

    def _items(self, items: list[Any]) -> list[Any]:
        return items if set(map(type, items)) <= _PLAIN else list(map(self.save, items))

    def _array(self, array: np.ndarray) -> int:
        self.arrays.append(array)
        return len(self.arrays) - 1


def _is_function(value: Callable[..., Any]) -> bool:
    """A function, a method, a ``functools.partial`` or a compiled kernel, as against an object with state."""
    return hasattr(value, "__name__") or hasattr(value, "func")


class _Loader:
    def __init__(self, arrays: list[np.ndarray]) -> None:
        self._arrays = arrays
        self._loaded: list[Any] = []

    def load(self, saved: Any, fresh: Any) -> Any:
        """The saved value. ``fresh`` is what the new trainer holds in its place, and is reused."""
        if not isinstance(saved, list):
            return saved
        if saved[0] == "same":
            return self._loaded[saved[1]]
        place = len(self._loaded)
        self._loaded.append(self._object(saved[1], fresh) if saved[0] == "object" else fresh)
        self._loaded[place] = self._value(self._loaded[place], *saved)
        return self._loaded[place]

    def _value(self, fresh: Any, kind: str, *content: Any) -> Any:
        if kind == "kept" and fresh is not None:
            return fresh
        if kind == "scalar":
            return np.dtype(content[0]).type(content[1])
        if kind == "objects":
            return np.fromiter(self._items(content[1]), object).reshape(content[0])
        if kind == "array":
            return self._arrays[content[0]]
        if kind == "packed":
            (packed := PackedArray(content[0])).frombytes(self._arrays[content[1]].view(np.uint8).data)
            self._arrays[content[1]] = np.empty(0)  # so that no more than one is held twice
            return packed
        if kind == "tensor":  # An optimiser holds on to the parameters that it was built with.
            tensor = fresh if isinstance(fresh, torch.nn.Parameter) else torch.empty(0)
            tensor.data = torch.from_numpy(self._arrays[content[0]]).clone()
            tensor.requires_grad_(getattr(fresh, "requires_grad", False)).grad = self.load(content[1], None)
            return tensor
        if kind == "generator" and isinstance(fresh, np.random.Generator):
            fresh.bit_generator.state = self.load(content[0], None)
            return fresh
        if kind == "torch generator":
            return torch.Generator().set_state(self.load(content[0], None))
        if kind == "dict":
            table = fresh if isinstance(fresh, dict) else {}
            keys = self._items(content[0])
            values = self._items(content[1], [table.get(key) for key in keys] if table else ())
            table.clear()
            table.update(zip(keys, values, strict=True))
            return table
        if kind in _SEQUENCES:
            items = self._items(content[0], list(fresh) if isinstance(fresh, list | tuple | deque) else ())
            return (
                deque(items, getattr(fresh, "maxlen", None)) if kind == "deque" else _SEQUENCES[kind](items)
            )
        if kind == "named tuple":
            return tuple.__new__(_class(content[0], fresh), self._items(content[1], fresh or ()))
        if kind in ("graph", "batch"):
            from torch_geometric.data import Batch, Data

            if kind == "graph":
                return Data(**self.load(content[0], None))
            return Batch.from_data_list([Data(**fields) for fields in self._items(content[0])])
        if kind == "object":
            fields = vars(fresh)
            for name, held in content[1].items():
                fields[name] = self.load(held, fields.get(name))
            return fresh
        raise Unfit(f"the new trainer has nothing in the place of a saved {kind}")

    def _items(self, saved: list[Any], fresh: Any = ()) -> list[Any]:
        if list not in set(map(type, saved)):
            return saved
        return [self.load(item, fresh[i] if i < len(fresh) else None) for i, item in enumerate(saved)]

    @staticmethod
    def _object(name: str, fresh: Any) -> Any:
        return fresh if _class_name(fresh) == name else object.__new__(_class(name, fresh))


def _class(name: str, fresh: Any) -> Any:
    """The class of the new trainer's own value, or else one of nolt's that is already imported."""
    module, _, attribute = name.partition(":")
    if _class_name(fresh) == name:
        return type(fresh)
    if module.startswith("nolt.") and isinstance(
        found := getattr(sys.modules.get(module), attribute, None), type
    ):
        return found
    raise Unfit(f"the new trainer has no {name}")
