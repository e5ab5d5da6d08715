"""The graph's own vectors, such as a PyG graph's ``x``."""

import numpy as np
import torch

from nolt.core.errors import NoltError, check_flag
from nolt.features.joined import Joined
from nolt.features.paper import PaperFeatures
from nolt.features.transfer import to_device
from nolt.state import Change, ObservedGraph


class VectorFeatures(Joined):
    """The columns ``x_0``, ``x_1`` and so on. A node's vector is known once the node is observed.

    Args:
        with_paper: add the paper's five features.
    """

    def __init__(
        self,
        state: ObservedGraph,
        device: torch.device,
        rng: np.random.Generator,
        labelled: bool = False,
        with_paper: bool = False,
    ) -> None:
        more = {"paper": PaperFeatures} if check_flag("features.with_paper", with_paper) else {}
        super().__init__(state, device, rng, labelled, None, x=_Vectors, **more)


class _Vectors:
    """What listings have told, and 0 for a node of which they have told nothing."""

    def __init__(self, state: ObservedGraph, device: torch.device) -> None:
        if state.content is None or not state.listing.vector_width:
            raise NoltError(
                "features=x reads the nodes' own vectors, but they have none. Add graph.x=FILE, or in Python "
                "pass a graph with the node attribute x."
            )
        self.content, self.device = state.content, device
        self.names = tuple(f"x_{i}" for i in range(state.listing.vector_width))
        self.rewritten, self._read = np.zeros(0, np.int64), len(self.content.described)

    def rows(self, nodes: np.ndarray) -> torch.Tensor:
        return to_device(self.host_rows(nodes), self.device)

    def host_rows(self, nodes: np.ndarray) -> np.ndarray:
        vectors = self.content.vectors[nodes]
        vectors[np.isnan(vectors[:, 0])] = 0
        return vectors

    def update(self, change: Change) -> None:
        self.rewritten = np.array(self.content.described[self._read :], np.int64)
        self._read += len(self.rewritten)

    def refresh(self, node: int) -> None:
        pass
