"""The learner interface, and how nolt finds out which optional arguments a learner takes."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import torch

from nolt.core.answers import Listing
from nolt.core.errors import NoltError, warn_once

#: For each method, how many arguments it always gets, and those that it may name after them.
OPTIONAL_ARGUMENTS = {
    "forward": (1, ("nodes",)),
    "predict_reward": (1, ("nodes",)),
    "update": (2, ("node", "next_rows", "next_nodes", "done", "candidates", "chosen", "explored")),
}


class Learner(torch.nn.Module):
    """Two methods: ``forward(features) -> scores`` and ``update(features, reward)``.

    Any ``torch.nn.Module`` with these two will do; this class only supplies defaults. A constructor
    is given those of ``dim``, ``names``, ``rng``, ``state``, ``reward``, ``budget``, ``about`` and
    ``device`` that it names.

    Its methods likewise get what they name: ``forward(rows, nodes)``, and ``update(row, reward, node,
    next_rows, next_nodes, done, candidates, chosen, explored)``. ``update`` may return a dictionary of
    numbers to record.

    More methods are used where a learner has them:

    - ``predict_reward(rows) -> Tensor[n]``: the expected rewards, where its scores are something else.
    - ``weights() -> Tensor[dim]``: what it values now, recorded over time.
    - ``observe(change, reward, prediction)``: called after each answer, with host values only.
    - ``imitated()``: called after a round of imitation, so that it can learn more gently online from then on.
    - ``propose() -> int``: the next node, for a strategy that is a procedure and not a ranking.

    A class that sets ``per_trial`` can serve several trials at once; see :mod:`nolt.learners.operations`.

    >>> import nolt
    >>> class Hubs(Learner):
    ...     def forward(self, rows):
    ...         return rows[:, 0]
    ...     def update(self, row, reward):
    ...         pass
    >>> nolt.run("ba", Hubs, budget=5, epsilon=0).mean > 0
    True
    """

    #: The feature set that it uses unless the user picks another.
    default_features: ClassVar[str] = "paper"
    #: Its chance of a random probe unless the user sets one, and whether that chance decays.
    default_epsilon: ClassVar[float] = 0.3
    default_decay: ClassVar[bool] = True
    #: Whether random probes go to the first sample for as long as it lasts.
    default_sample_first: ClassVar[bool] = True
    #: True if its scores are predicted rewards. A subclass with its own ``forward`` must say so again.
    predicts: ClassVar[bool] = False
    #: False for a fixed rule: its scores predict no reward, and it always keeps its own features.
    learns: ClassVar[bool] = True
    #: True for a reference that is given the hidden graph, and so runs in simulations only.
    sees_hidden_graph: ClassVar[bool] = False
    #: True if ``propose`` returns a list, as ``state.lists`` numbers them. Features have the same flag.
    ranks_lists: ClassVar[bool] = False
    #: True to skip :class:`nolt.agent.guard.Guard`. It claims that ``forward`` draws no random number, leaves
    #: its rows unchanged, scores each by itself, and does so alike in training mode. It is not inherited.
    pure: ClassVar[bool] = False
    #: The attributes in which trials differ. It is not inherited: each class must set it for itself.
    per_trial: ClassVar[tuple[str, ...]]

    @classmethod
    def variant(cls, unit: str, reward: str, listing: Listing) -> type["Learner"]:
        """The class that serves under this one's name for this unit, kind of reward and source."""
        return cls

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        """``[n, dim]`` rows to ``[n]`` scores. The best is probed."""
        raise NotImplementedError

    def update(self, features: torch.Tensor, reward: float) -> None:
        """Learn that the node with this ``[dim]`` row earned ``reward``."""


def optional_arguments(learner: torch.nn.Module, method: str) -> tuple[str, ...]:
    """Which of its optional arguments this method takes. One that needs any other is refused."""
    function: Callable[..., Any] | None = getattr(learner, method, None)
    if not callable(function):
        return ()
    always, allowed = OPTIONAL_ARGUMENTS[method]
    try:
        further = list(inspect.signature(function).parameters.values())[always:]
    except ValueError:  # compiled, so without a signature
        return ()
    for argument in further:
        is_variadic = argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
        if argument.default is argument.empty and not is_variadic and argument.name not in allowed:
            first = "argument" if always == 1 else "two arguments"
            raise NoltError(
                f"{type(learner).__name__}.{method} needs '{argument.name}', which nolt does not have. "
                f"After its first {first} it may name: {', '.join(allowed)}."
            )
    return tuple(argument.name for argument in further if argument.name in allowed)


def checked_metrics(returned: object, learner: torch.nn.Module) -> dict[str, float]:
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
    for owner in (learner, *type(learner).__mro__):
        if vars(owner).keys() & {"predicts", "forward"}:
            return bool(vars(owner).get("predicts", False))
    return False
