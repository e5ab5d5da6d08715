"""Detect shared weights and unseeded randomness in a user's learner."""

import contextlib
import ctypes
import pickle
import random
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch.utils.weak import WeakIdKeyDictionary

from nolt.core.errors import warn_once
from nolt.core.global_state import is_real_gpu

_UNSEEDED = 2**80  # An entropy above this came from the operating system.
_TWISTER_BYTES = 625 * 4  # its words, and its place among them
_versions = WeakIdKeyDictionary()


def members(learner: torch.nn.Module) -> Iterator[tuple[str, Any]]:
    """The attributes of the learner and of its modules, and what their lists and dictionaries hold."""
    for path, module in learner.named_modules():
        for name, value in vars(module).items():
            if name not in _MODULE_FIELDS:
                yield (key := f"{path}.{name}".lstrip(".")), value
                if isinstance(value, dict | list | tuple) and len(value) <= 64:
                    inner = value.items() if isinstance(value, dict) else enumerate(value)
                    yield from ((f"{key}.{place}", member) for place, member in inner)


_MODULE_FIELDS = frozenset(vars(torch.nn.Module()))


class RandomGenerators:
    """The global generators, and those among a learner's attributes."""

    def __init__(self, learner: torch.nn.Module, device: torch.device) -> None:
        self._gpu = device if is_real_gpu(device) else None
        kinds = (np.random.Generator, np.random.RandomState, random.Random, torch.Generator)
        self._attributes = [value for _, value in members(learner) if isinstance(value, kinds)]

    def states(self) -> list[Any]:
        """Values that are equal to those of an earlier call unless someone has drawn since."""
        states = [_state(torch.default_generator), _numpy_state(), random.getstate()]
        states += map(_state, self._attributes)
        if self._gpu is not None:
            states.append(getattr(torch, self._gpu.type).get_rng_state(self._gpu).numpy().tobytes())
        return states


def _numpy_state() -> Any:
    """``np.random.get_state`` copies word by word, and takes as long as a small learner's whole step."""
    generator = np.random.get_bit_generator()  # type: ignore[attr-defined]
    if isinstance(generator, np.random.MT19937):
        return ctypes.string_at(generator.ctypes.state_address, _TWISTER_BYTES)
    return repr(generator.state)


def _state(generator: Any) -> Any:
    if isinstance(generator, torch.Generator):
        return generator.get_state().numpy().tobytes()
    if isinstance(generator, np.random.Generator):
        return repr(generator.bit_generator.state)
    if hasattr(generator, "getstate"):
        return generator.getstate()
    _, words, *rest = generator.get_state()
    return words.tobytes(), rest


@contextlib.contextmanager
def seeded_attributes(learner: torch.nn.Module, seed: int) -> Iterator[None]:
    """Seed the generators among the learner's attributes within the block."""
    with contextlib.ExitStack() as undo:
        for _, value in members(learner):
            if isinstance(value, np.random.Generator):
                undo.callback(setattr, value.bit_generator, "state", value.bit_generator.state)
                value.bit_generator.state = type(value.bit_generator)(seed).state
            elif isinstance(value, torch.Generator | np.random.RandomState):
                undo.callback(value.set_state, value.get_state())  # type: ignore[arg-type]
                value.manual_seed(seed) if isinstance(value, torch.Generator) else value.seed(seed)
            elif isinstance(value, random.Random):
                undo.callback(value.setstate, value.getstate())
                value.seed(seed)
        yield


def unsaved_attributes(learner: torch.nn.Module, loaded: torch.nn.Module) -> str:
    """For an error message: the attributes that a new learner, ``loaded`` from its ``state_dict``, lacks."""

    def content(value: Any) -> Any:
        if isinstance(value, torch.Tensor):
            return value.tolist()
        try:
            return pickle.dumps(value)
        except Exception:  # pickling raises many kinds
            return None

    others, passed_over = dict(members(loaded)), (torch.optim.Optimizer, np.random.Generator)
    keys = [
        key
        for key, value in members(learner)
        if not isinstance(value, passed_over) and content(value) != content(others.get(key))
    ]
    outer = [key for key in keys if key.rpartition(".")[0] not in keys]
    named = f" These attributes differ: {', '.join(outer[:5])}." if outer else ""
    return f"{named} Keep what it learns in parameters, buffers or get_extra_state()."


def checksums(learner: torch.nn.Module) -> list[torch.Tensor]:
    """A checksum for each parameter that can be trained."""
    lazy = torch.nn.parameter.is_lazy
    return [
        weights.detach().abs().sum()
        for weights in learner.parameters()
        if weights.requires_grad and not lazy(weights)
    ]


def warn_of_shared_state(learner: torch.nn.Module, name: str) -> None:
    """Warn if a new learner holds weights that an earlier trial trained, or a generator without a seed."""
    for key, tensor in (*learner.named_parameters(), *learner.named_buffers()):
        if (
            not (torch.nn.parameter.is_lazy(tensor) or tensor.is_inference())
            and _versions.setdefault(tensor, tensor._version) != tensor._version
        ):
            warn_once(
                f"{name} starts from weights that an earlier trial has trained ({key}), so its results are "
                "too high. Build that network in the constructor, or pass it through nolt.part."
            )
            break
    for key, value in members(learner):
        entropy = getattr(getattr(getattr(value, "bit_generator", None), "seed_seq", None), "entropy", 0)
        if isinstance(entropy, int) and entropy > _UNSEEDED:
            warn_once(
                f"{name}.{key} is a generator without a seed, so this run cannot be repeated. Name rng among "
                "the constructor's arguments, and use that one."
            )
