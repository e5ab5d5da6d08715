"""What a learner's methods ask for by name, and what ``update`` reports."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import torch

from nolt.core.errors import NoltError, warn_once

#: For each method, how many arguments it always gets, and those that it may name after them.
OFFERS = {
    "forward": (1, ("nodes",)),
    "predict_reward": (1, ("nodes",)),
    "update": (2, ("node", "next_rows", "next_nodes", "done", "candidates", "chosen", "explored")),
}


def named_by(learner: torch.nn.Module, method: str) -> tuple[str, ...]:
    """Those of the method's offers that it names. It is refused if it needs anything else."""
    function: Callable[..., Any] | None = getattr(learner, method, None)
    if not callable(function):
        return ()
    always, offers = OFFERS[method]
    try:
        further = list(inspect.signature(function).parameters.values())[always:]
    except ValueError:  # compiled, so without a signature
        return ()
    for each in further:
        needed = each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        if needed and each.name not in offers:
            raise NoltError(
                f"{type(learner).__name__}.{method} needs '{each.name}', which nolt does not have. After its "
                f"first {'argument' if always == 1 else 'two arguments'} it may name: {', '.join(offers)}."
            )
    return tuple(each.name for each in further if each.name in offers)


def checked_metrics(returned: Any, learner: torch.nn.Module) -> dict[str, float]:
    """The numbers in a dictionary that ``update`` returned."""
    metrics: dict[str, float] = {}
    for key, value in returned.items() if isinstance(returned, Mapping) else ():
        name = f"learner_{key}" if key in ("trial", "step") else str(key)
        try:
            metrics[name] = float(value.item() if hasattr(value, "item") else value)
        except (TypeError, ValueError, RuntimeError):
            warn_once(
                f"{type(learner).__name__}.update returned a {key!r} that is no number. It is left out."
            )
    return metrics


def scores_are_predictions(learner: torch.nn.Module) -> bool:
    """Whether it sets ``predicts``. That is not inherited by a class with a ``forward`` of its own."""
    for own in (learner, *type(learner).__mro__):
        if vars(own).keys() & {"predicts", "forward"}:
            return bool(vars(own).get("predicts", False))
    return False
