"""A fixed rule for the search for targets."""

import numpy as np
import torch

from nolt.features.degree import DegreeFeatures
from nolt.learners.heuristics import Heuristic
from nolt.state import Change
from nolt.state import columns as c


class TargetCounts(DegreeFeatures):
    """A node's observed degree, and how many of its probed neighbours are targets."""

    names = ("degree", "target_neighbors")

    def host_rows(self, nodes: np.ndarray) -> np.ndarray:
        return self.state.nodes[nodes[:, None], [c.DEGREE, c.TARGET_NEIGHBORS]].astype(np.float32)

    def update(self, change: Change) -> None:
        touched = np.append(self.state.neighbors(change.node), change.node).astype(np.int32)
        self._groups.place(touched, self.host_rows(touched))


class TargetShare(Heuristic):
    """Probes the node with the highest ``target neighbours / (degree + 1)``."""

    default_features = TargetCounts  # type: ignore[assignment]
    pure = True

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        degree, targets = features.unbind(1)
        return targets / (degree + 1)
