"""What the trainer needs of a feature set, and the choice among scored rows."""

from typing import Any, Protocol, runtime_checkable

import numpy as np
import torch

from nolt.core.errors import NoltError
from nolt.core.kernels import lean_kernel
from nolt.core.tensors import to_device
from nolt.state import Change, ObservedGraph

DIVERGED = "The learner's scores are no longer numbers: it has diverged. Lower its step size or add a ridge."


class Features(Protocol):
    """A feature set. Its rows are ``float32`` on the trial's device, with a column for each of ``names``."""

    names: tuple[str, ...]

    def candidates(self) -> torch.Tensor:
        """``[rows, d]`` to be scored; valid until the next call. A row may stand for many nodes, or none."""
        ...

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        """The best node and the position of its row. ``chance``, uniform in [0, 1), breaks ties."""
        ...

    def row(self, node: int) -> torch.Tensor:
        """``[d]``, the caller's to keep."""
        ...

    def update(self, change: Change) -> None:
        """Update the rows after an answer, which the state already holds."""
        ...

    def refresh(self, node: int) -> None:
        """``node`` has become a candidate, or has ceased to be one, without an answer."""
        ...


@runtime_checkable
class Shortlists(Protocol):
    def shortlisted(self, size: int) -> Features:
        """These features, offering a bounded list of candidates where ``candidates`` offers all."""
        ...


class HostFeatures:
    """The base of features that compute their rows on the host, in ``host_rows``.

    Lockstep joins those arrays, so that the rows of many trials reach the device in one upload.
    """

    names: tuple[str, ...]

    def __init__(self, state: ObservedGraph, device: torch.device) -> None:
        self.state, self.device = state, device

    def host_rows(self, numbers: np.ndarray, /) -> np.ndarray:
        """``float32[len(numbers), d]``, for the ``int32`` numbers of some candidates."""
        raise NotImplementedError

    def rows(self, numbers: np.ndarray) -> torch.Tensor:
        return to_device(self.host_rows(numbers.astype(np.int32, copy=False)), self.device)

    def row(self, number: int) -> torch.Tensor:
        return to_device(self.host_rows(np.array([number], np.int32))[0], self.device)

    def update(self, change: Change) -> None:
        pass

    def refresh(self, node: int) -> None:
        pass


def rows_of(features: Any, numbers: np.ndarray) -> torch.Tensor:
    """``[len(numbers), d]``: from the features' ``rows`` if they have it, and else one ``row`` at a time."""
    if callable(getattr(features, "rows", None)):
        return features.rows(numbers.astype(np.int32, copy=False))
    return torch.stack([features.row(number) for number in numbers.tolist()])


def best_place(scores: np.ndarray, chance: float) -> int:
    """The position of the best score. ``chance``, uniform in [0, 1), breaks ties."""
    return best_row(scores, np.ones(len(scores), np.int32), chance)[0]


def best_row(scores: np.ndarray, sizes: np.ndarray, chance: float) -> tuple[int, int]:
    """A uniform draw among the top-scoring nodes, where row ``i`` stands for ``sizes[i]`` nodes.

    Returns the row, and which of its nodes was drawn.
    """
    row, member = _draw_best_row(scores, sizes, chance)
    if row < 0:
        raise NoltError(DIVERGED)
    return row, member


@lean_kernel
def _draw_best_row(scores: np.ndarray, sizes: np.ndarray, chance: float) -> tuple[int, int]:
    """The row is -1 if a score is NaN."""
    best, tied, first = -np.inf, 0, 0
    for i in range(len(scores)):
        if not scores[i] < best and sizes[i] > 0:
            if np.isnan(scores[i]):
                return -1, 0
            if scores[i] > best:
                best, tied, first = scores[i], 0, i
            tied += sizes[i]
    draw = int(chance * tied)
    for i in range(first, len(scores)):
        if scores[i] == best:
            if draw < sizes[i]:
                return i, draw
            draw -= sizes[i]
    return -1, 0
