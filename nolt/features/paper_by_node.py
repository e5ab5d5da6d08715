"""The paper's features in a form that can be joined to others."""

import numpy as np
import torch

from nolt.features.every_node import EveryNode
from nolt.features.paper import PaperFeatures
from nolt.state import ObservedGraph


class PaperByNode(PaperFeatures):
    """The paper's five, with ``candidates()`` in the order of the nodes."""

    def __init__(self, state: ObservedGraph, device: torch.device, labelled: bool) -> None:
        super().__init__(state, device, labelled)
        self._groups = EveryNode(state, len(self.names))  # type: ignore[assignment]
        self._place(np.arange(state.size, dtype=np.int32))

    def changed_rows(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodes whose rows have changed since the last call, and those rows."""
        rows = self.host_candidates()
        nodes = self._mirror.changed(rows)
        return nodes, rows[nodes]
