"""The interfaces that the trainer's loop relies on, and the optional methods of a learner."""

from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple, Protocol, Union, runtime_checkable

from nolt.core.answers import Answer, Request

if TYPE_CHECKING:
    import torch
    from torch_geometric.data import Batch

#: What a learner scores: ``[n, dim]`` rows, or a PyG batch of ``n`` subgraphs. For one candidate, it is a
#: ``[dim]`` row or a batch of one.
FeatureRows = Union["torch.Tensor", "Batch"]


class Change(NamedTuple):
    """What one answer added. The new nodes have the highest numbers; the new edges end ``node``'s list.

    >>> def cycles(state, change):  # a reward for edges between known nodes
    ...     return change.new_edges - change.new_nodes
    >>> cycles(None, Change(node=0, new_nodes=2, new_edges=5, new_targets=0))
    3
    """

    node: int
    new_nodes: int
    new_edges: int
    new_targets: int


class Choice(NamedTuple):
    """A node to probe, and which of its lists. Without a row, its answer teaches nothing.

    ``row`` is what the learner saw of the node when it chose.
    """

    node: int
    row: FeatureRows | None = None
    prediction: float = float("nan")
    explored: bool = False
    side: int = 0
    #: For a learner that asks: the candidates on offer, and this one's place among them.
    among: tuple[FeatureRows, int] | None = None


@runtime_checkable
class Source(Protocol):
    """Answers requests, of which several may be in flight. Answers may come in any order."""

    def has_room(self) -> bool:
        """Whether another request may be sent now."""
        ...

    def wanted(self) -> Request | None:
        """The request that must come next, such as a seed's; ``None`` leaves the choice to the agent."""
        ...

    def send(self, request: Request) -> None: ...

    def receive(self) -> tuple[Request, Answer] | None:
        """Wait for an answer; ``None`` if nothing is in flight. May raise ``StopProbing``."""
        ...


class Chooser(Protocol):
    """What the trainer needs of an agent."""

    def choose(self, awaited: Collection[Choice]) -> Choice: ...

    def consider(self, node: int, side: int = 0, explored: bool = False) -> Choice: ...

    def refresh(self, node: int) -> None: ...

    def follow(self, change: Change, reward: float) -> None: ...

    def learn(self, choice: Choice, change: Change, reward: float, cost: int, done: bool) -> None: ...


@runtime_checkable
class Learns(Protocol):
    def __call__(self, features: FeatureRows) -> "torch.Tensor": ...

    def update(self, features: FeatureRows, reward: float) -> None: ...


@runtime_checkable
class Proposes(Protocol):
    def propose(self) -> int: ...


@runtime_checkable
class Observes(Protocol):
    def observe(self, change: Change, reward: float, prediction: float) -> None: ...
