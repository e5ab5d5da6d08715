"""Detect shared weights and unseeded randomness in a user's learner."""

import ctypes
import random
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch.utils.weak import WeakIdKeyDictionary

from nolt.core.errors import warn_once
from nolt.core.generators import is_real_gpu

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
                    yield from ((f"{key}.{place}", each) for place, each in inner)


_MODULE_FIELDS = frozenset(vars(torch.nn.Module()))


class Generators:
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
    generator = np.random.get_bit_generator()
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


def checksums(learner: torch.nn.Module) -> list[torch.Tensor]:
    """One for each parameter that can be trained."""
    lazy = torch.nn.parameter.is_lazy
    return [own.detach().abs().sum() for own in learner.parameters() if own.requires_grad and not lazy(own)]


def warn_of_what_outlives_a_trial(learner: torch.nn.Module, name: str) -> None:
    """For a new learner: weights that were not built with it, and generators that no seed has fixed."""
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
