"""What an oracle is asked, and what it answers."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

#: The direction of an edge as seen from a node: it points at the neighbour, or the neighbour at it.
OUT, IN = 1, 2
SIDE_BITS = {"out": OUT, "in": IN, "both": 0}


@dataclass(slots=True)
class Answer:
    """Everything that one probe revealed.

    Attributes:
        neighbors: outside ids, whole numbers or text. Repeats and the probed node itself are ignored.
        more: probing the node again may reveal more, so it stays a candidate.
        failed: a passing fault; the probe says nothing about the node and the learner is not taught.
        cost: requests spent on the answer.
        label: whether the probed node is a target, where the oracle knows.
        neighbor_labels: ``int8[len(neighbors)]``: 1 for a target, 0 for none, -1 for unknown.
        attributes: ``float[len(neighbors), A]``, counts that the listing gave for free; NaN for unknown.
    """

    neighbors: Sequence[Hashable] | np.ndarray = ()
    more: bool = False
    failed: bool = False
    cost: int = 1
    label: bool | None = None
    neighbor_labels: np.ndarray | None = None
    attributes: np.ndarray | None = None


class Oracle(Protocol):
    def probe(self, node: Any) -> Answer:
        """Answer for the node with this outside id, or raise :class:`StopProbing`."""
        ...


class StopProbing(Exception):
    """Raised by an oracle that will answer no more. Its text becomes the trial's stop reason."""
