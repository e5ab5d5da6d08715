"""Ordinary habits of a learner's code that would bend its result, and how a run meets each."""

import contextlib
import random
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from torch.utils.weak import WeakIdKeyDictionary

from nolt.core.errors import warn_once
from nolt.core.generators import is_real_gpu

_UNSEEDED = 2**80  # An entropy above this came from the operating system.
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


@contextlib.contextmanager
def evaluating(learner: torch.nn.Module) -> Iterator[None]:
    """Evaluation mode for the while. A module that the learner keeps in that mode stays in it."""
    training = [vars(module) for module in learner.modules() if module.training]
    for fields in training:
        fields["training"] = False
    try:
        yield
    finally:
        for fields in training:
            fields["training"] = True


class Draws:
    """Tells whether a learner has drawn from a global generator, or from one among its attributes."""

    def __init__(self, learner: torch.nn.Module, device: torch.device) -> None:
        self.device = device
        kinds = (np.random.Generator, np.random.RandomState, random.Random, torch.Generator)
        self._own = [value for _, value in members(learner) if isinstance(value, kinds)]

    def during(self, call: Callable[[], Any]) -> tuple[Any, bool]:
        """The call's result, and whether it drew."""
        before = self._marks()
        return call(), self._marks() != before

    def _marks(self) -> list[Any]:
        marks = [_mark(each) for each in (torch.default_generator, np.random, random, *self._own)]
        if is_real_gpu(self.device):
            marks.append(getattr(torch, self.device.type).get_rng_state(self.device).numpy().tobytes())
        return marks


def _mark(generator: Any) -> Any:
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
