"""The features of trials that step together."""

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, repeat
from typing import Any, Protocol

import numpy as np
import torch

from nolt.features.base import Features
from nolt.features.context import ContextFeatures
from nolt.features.degree import DegreeFeatures, StackedDegree
from nolt.features.node2vec import Node2VecFeatures
from nolt.features.paper import PaperFeatures, StackedPaper
from nolt.features.shortlist import Shortlist
from nolt.features.transfer import to_device
from nolt.state import Change
from nolt.state.stacked import StackedGraphs


class StackedFeatures(Protocol):
    """``Features`` for all trials at once. ``drawn`` has the node of each trial that explores, else -1."""

    def candidates(self, drawn: np.ndarray) -> tuple[torch.Tensor, np.ndarray]:
        """Rows and bounds: trial ``i`` has ``rows[bounds[i] : bounds[i + 1]]``, or one row if it explores."""
        ...

    def pick(
        self, scores: np.ndarray, bounds: np.ndarray, drawn: np.ndarray, chances: np.ndarray
    ) -> np.ndarray:
        """``[2, trials]``: each trial's node, and the position of its row among all."""
        ...

    def update(self, change: Change) -> None:
        """Follow one probe in each trial. The fields of ``change`` are ``[trials]`` arrays."""
        ...


def stacked_form(features: Features, on_cpu: bool) -> Callable[[Any, StackedGraphs], StackedFeatures] | None:
    """What stacks features like these, if anything does.

    A user's own may expect a trial to run alone. On the CPU, those that offer a row for every node gain
    nothing, as their time is all arithmetic.
    """
    if type(features) is Shortlist:
        return StackedShortlists if type(features.features) is ContextFeatures else None
    if type(features) is Node2VecFeatures and not on_cpu:
        return InTurn
    forms: dict[type, Any] = {DegreeFeatures: StackedDegree, PaperFeatures: StackedPaper}
    return forms.get(type(features))


class InTurn:
    """Asks each trial's own features, for those whose work outweighs the cost of the calls."""

    def __init__(self, each: Sequence[Any], states: StackedGraphs) -> None:
        self.each = each

    def candidates(self, drawn: np.ndarray) -> tuple[torch.Tensor, np.ndarray]:
        rows = [
            features.candidates() if node < 0 else features.row(node).unsqueeze(0)
            for features, node in zip(self.each, drawn.tolist(), strict=True)
        ]
        return torch.cat(rows), np.array([0, *accumulate(some.shape[0] for some in rows)])

    def pick(
        self, scores: np.ndarray, bounds: np.ndarray, drawn: np.ndarray, chances: np.ndarray
    ) -> np.ndarray:
        picked, starts = [], bounds.tolist()
        for trial, (node, chance) in enumerate(zip(drawn.tolist(), chances.tolist(), strict=True)):
            own = scores[starts[trial] : starts[trial + 1]]
            node, place = self.each[trial].pick(own, chance) if node < 0 else (node, 0)
            picked.append((node, starts[trial] + place))
        return np.array(picked).T.copy()

    def update(self, change: Change) -> None:
        for features, own in zip(self.each, each_change(change), strict=True):
            features.update(own)


class StackedShortlists(InTurn):
    """Context rows are made on the host, so those of all trials go to the device in one transfer."""

    def candidates(self, drawn: np.ndarray) -> tuple[torch.Tensor, np.ndarray]:
        rows = [
            listing.features.host_rows(listing.relist() if node < 0 else np.array([node], np.int32))
            for listing, node in zip(self.each, drawn.tolist(), strict=True)
        ]
        bounds = np.array([0, *accumulate(map(len, rows))])
        return to_device(np.concatenate(rows), self.each[0].features.device), bounds


def each_change(change: Any) -> Iterator[Change]:
    """The trials' own changes, from one whose fields are arrays."""
    return map(tuple.__new__, repeat(Change), zip(*[field.tolist() for field in change], strict=True))
