"""The learner interface."""

from typing import ClassVar

import torch

from nolt.core.answers import Listing


class Learner(torch.nn.Module):
    """Two methods: ``forward(features) -> scores`` and ``update(features, reward)``.

    Any ``torch.nn.Module`` with these two will do; this class only supplies defaults. A constructor
    is given those of ``dim``, ``names``, ``rng``, ``state``, ``reward``, ``budget``, ``about`` and
    ``device`` that it names.

    Its methods likewise get what they name: ``forward(rows, nodes)``, and ``update(row, reward, node,
    next_rows, next_nodes, done)``. ``update`` may return a dictionary of numbers to record.

    More methods are used where a learner has them:

    - ``predict_reward(rows) -> Tensor[n]``: the expected rewards, where its scores are something else.
    - ``weights() -> Tensor[dim]``: what it values now, recorded over time.
    - ``observe(change, reward, prediction)``: called after each answer, with host values only.
    - ``propose() -> int``: the next node, for a strategy that is a procedure and not a ranking.

    A class that sets ``per_trial`` can serve several trials at once; see :mod:`nolt.learners.stacking`.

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
    #: True for a yardstick that is handed the hidden graph, and so runs in simulations only.
    sees_hidden_graph: ClassVar[bool] = False
    #: True if ``propose`` names a list, as ``state.lists`` numbers them. Features have the same flag.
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
