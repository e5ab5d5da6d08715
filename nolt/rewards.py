"""What a probe earned. A reward is any callable ``(state, change) -> float``."""

from collections.abc import Callable

from nolt.graphs import Graph
from nolt.state import Change, ObservedGraph

Reward = Callable[[ObservedGraph, Change], float]


class NewNodes:
    """The number of nodes seen for the first time."""

    kind = "new_nodes"

    def __call__(self, state: ObservedGraph, change: Change) -> float:
        return change.new_nodes


class NewEdges:
    """The number of edges seen for the first time."""

    kind = "new_edges"

    def __call__(self, state: ObservedGraph, change: Change) -> float:
        return change.new_edges


class Target:
    """The number of nodes that the probe first showed to carry ``label``.

    A simulated probe tells the probed node's label alone, so the reward is 1 or 0. An API whose
    listings give each neighbour's label can earn more. ``label=None`` lets the graph's classes decide.
    """

    kind = "target"

    def __init__(self, label: str | int | None = None) -> None:
        self.label = None if label is None else str(label)

    def __call__(self, state: ObservedGraph, change: Change) -> float:
        return change.new_targets


def kind_of(reward: Reward) -> str:
    """``new_nodes``, ``new_edges``, ``target``, or ``custom`` for a user's own."""
    return getattr(reward, "kind", "custom")


def target_label(reward: Reward, graph: Graph) -> str | None:
    """The class that a run with this reward searches the graph for; ``None`` if it searches for none."""
    if kind_of(reward) != "target":
        return None
    from nolt.graphs.labels import default_target

    label = getattr(reward, "label", None)
    return default_target(graph) if label is None else str(label)
