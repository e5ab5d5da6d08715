"""Tell whether a snapshot was made by this very code, with these settings."""

import functools
import hashlib
import inspect
import os
import re
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

import numpy as np
import torch

from nolt.agent.strategy import Strategy
from nolt.core.parts import unbound
from nolt.trainer import Trainer

PACKAGE = Path(__file__).parents[1]


def fingerprint(strategy: Strategy, fresh: Trainer, *settings: object) -> str:
    """Changes with whatever decides what a trainer holds or does. ``fresh`` is a new one of ``strategy``.

    Compiled kernels check no bounds, so a snapshot of other code must never be loaded. A needless change
    costs only a rebuilding.
    """
    options = getattr(strategy.learner, "keywords", {}).values()  # One may name a file, such as a prior.
    named = [value for value in options if isinstance(value, str | os.PathLike)]
    own = [getattr(module, "__file__", None) or "" for module in modules_of(strategy)]
    code = (_release(PACKAGE), torch.__version__, np.__version__, _digest([*own, *named]))
    text = repr((strategy, settings, code, _outline(fresh)))
    return hashlib.sha256(re.sub(r" at 0x\w+", "", text).encode()).hexdigest()


def modules_of(strategy: Strategy) -> list[ModuleType]:
    """Where those of its parts are defined that were not given by name."""
    parts = [unbound(p) for p in (strategy.learner, strategy.features, strategy.reward) if callable(p)]
    modules = [inspect.getmodule(p if hasattr(p, "__name__") else type(p)) for p in parts]
    return [module for module in modules if module]


@functools.cache
def _release(package: Path) -> str:
    return _digest(sorted(path for path in package.rglob("*") if "__pycache__" not in path.parts))


def _digest(paths: Iterable[str | os.PathLike[str]]) -> str:
    digest = hashlib.sha256()
    for path in filter(os.path.isfile, paths):
        digest.update(Path(path).read_bytes())
    return digest.hexdigest()


def _outline(trainer: Trainer) -> object:
    """The columns, fields and shapes of the code as loaded, which may be in no file, as in a notebook."""
    parts = (trainer.features, trainer.reward, *trainer.learner.modules())
    fields = [(type(part).__name__, sorted(getattr(part, "__dict__", ()))) for part in parts]
    shapes = {name: getattr(held, "shape", None) for name, held in trainer.learner.state_dict().items()}
    return trainer.features.names, fields, shapes
