"""The features of trials that step together."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, Protocol

import numpy as np
import torch

from nolt.features.base import Features
from nolt.features.degree import DegreeFeatures, StackedDegree
from nolt.features.paper import PaperFeatures, StackedPaper
from nolt.state import Change
from nolt.state.stacked import StackedGraphs

_COMPILED: dict[type, Any] = {DegreeFeatures: StackedDegree, PaperFeatures: StackedPaper}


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


def stack_features(each: Sequence[Features], states: StackedGraphs) -> StackedFeatures:
    compiled = _COMPILED.get(type(each[0]))
    return InTurn(each) if compiled is None else compiled(each, states)


class InTurn:
    """Asks each trial's own features, for those whose work outweighs the cost of the calls."""

    def __init__(self, each: Sequence[Features]) -> None:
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


def each_change(change: Any) -> list[Change]:
    """The trials' own changes, from one whose fields are arrays."""
    return list(map(Change._make, zip(*[field.tolist() for field in change], strict=True)))
