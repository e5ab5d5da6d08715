"""One more feature, or a vector of them, from a plain function."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from nolt.core.arrays import grown
from nolt.core.errors import NoltError
from nolt.features.transfer import to_device
from nolt.state import Change, ObservedGraph


class Column:
    """Calls ``function(state, node)`` for each first node, and again for a probed node and its neighbours.

    A function with the attribute ``all_nodes = True`` is called for every candidate at every step. That suits
    a value that a probe elsewhere can change.
    """

    def __init__(
        self, state: ObservedGraph, device: torch.device, function: Callable[..., Any], name: str
    ) -> None:
        self.state, self.device, self.function, self.name = state, device, function, name
        self._shape = _as_numbers(function(state, 0), name).shape if state.size else ()
        self.names = tuple(f"{name}_{i}" for i in range(self._shape[0])) if self._shape else (name,)
        self._values = np.zeros((0, len(self.names)), np.float32)
        self._all_nodes = bool(getattr(function, "all_nodes", False))
        if not self._all_nodes:
            self._rewrite(np.arange(state.size))

    def rows(self, nodes: np.ndarray) -> torch.Tensor:
        return to_device(self._call(nodes) if self._all_nodes else self._values[nodes], self.device)

    def update(self, change: Change) -> None:
        if not self._all_nodes:
            self._rewrite(np.append(self.state.neighbors(change.node), change.node))

    def refresh(self, node: int) -> None:
        pass

    def _rewrite(self, nodes: np.ndarray) -> None:
        self._values = grown(self._values, self.state.size)
        self._values[nodes], self.rewritten = self._call(nodes), nodes

    def _call(self, nodes: np.ndarray) -> np.ndarray:
        values = [self.function(self.state, node) for node in nodes.tolist()]
        if all(type(value) in (int, float) for value in values) and not self._shape:
            return _as_numbers(values, self.name).reshape(-1, 1) if values else self._values[:0]
        rows = [_as_numbers(value, self.name) for value in values]
        if other := {row.size for row in rows} - {len(self.names)}:
            raise NoltError(
                f"The feature {self.name} returned {len(self.names)} numbers for one node and {other.pop()} "
                "for another. It must always return as many."
            )
        return np.array([row.ravel() for row in rows], np.float32).reshape(len(nodes), len(self.names))


def _as_numbers(value: Any, name: str) -> np.ndarray:
    """A number, as an array without axes, or a vector of them."""
    try:
        numbers = np.asarray(value.detach().cpu() if isinstance(value, torch.Tensor) else value)
        is_plain = numbers.dtype.kind in "biuf" and numbers.ndim < 2 and numbers.size > 0
        if is_plain and (np.abs(numbers.astype(float)) < 3e38).all():
            return numbers.astype(np.float32).reshape(() if numbers.size == 1 else -1)
    except (TypeError, ValueError, RuntimeError):
        pass
    raise NoltError(
        f"The feature {name} returned {value!r:.80}. It must return one finite number, or a vector of them."
    )
