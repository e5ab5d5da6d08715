"""One more feature, from a plain function."""

import math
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
        self.state, self.device, self.function, self.names = state, device, function, (name,)
        self._values = np.zeros(0, np.float32)
        self._all_nodes = bool(getattr(function, "all_nodes", False))
        if not self._all_nodes:
            self._rewrite(np.arange(state.size))

    def rows(self, nodes: np.ndarray) -> torch.Tensor:
        return to_device(
            (self._call(nodes) if self._all_nodes else self._values[nodes])[:, None], self.device
        )

    def update(self, change: Change) -> None:
        if not self._all_nodes:
            self._rewrite(np.append(self.state.neighbors(change.node), change.node))

    def refresh(self, node: int) -> None:
        pass

    def _rewrite(self, nodes: np.ndarray) -> None:
        self._values = grown(self._values, self.state.size)
        self._values[nodes], self.rewritten = self._call(nodes), nodes

    def _call(self, nodes: np.ndarray) -> np.ndarray:
        return np.array(
            [self._checked(self.function(self.state, node)) for node in nodes.tolist()], np.float32
        )

    def _checked(self, value: Any) -> float:
        try:
            if math.isfinite(value) and abs(value) < 3e38:
                return float(value)
        except (TypeError, ValueError, RuntimeError):
            pass
        raise NoltError(
            f"The feature {self.names[0]} returned {value!r:.80}. It must return one finite number."
        )
