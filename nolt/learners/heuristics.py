"""Fixed rules that rank candidates: the paper's four, two for lists with counts, and one for targets."""

import numpy as np
import torch

from nolt.features.degree import DegreeFeatures
from nolt.features.list_counts import ListCounts
from nolt.learners.base import Learner
from nolt.state import Change
from nolt.state import columns as c


class Heuristic(Learner):
    """A rule that learns nothing and, unless it says so, looks at observed degree alone."""

    default_features = "degree"
    default_epsilon = 0.0
    default_decay = False
    learns = False


class HighDegree(Heuristic):
    """Probes the node with the most observed edges."""

    pure = True
    per_trial = ()

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return features.ravel()


class HighDegreeJump(HighDegree):
    """High degree, but three probes in ten go to any candidate at random."""

    default_epsilon = 0.3
    default_sample_first = False
    pure = True
    per_trial = ()


class LowDegree(Heuristic):
    """Probes the node with the fewest observed edges."""

    pure = True
    per_trial = ()

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return features.ravel().neg()


class Random(Heuristic):
    """Scores all candidates alike, so that the tie-break draws one uniformly."""

    pure = True
    per_trial = ()

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return features.new_zeros(features.shape[0])


class CountRule(Heuristic):
    default_features = ListCounts  # type: ignore[assignment]
    shortlist = 16


class ByCount(CountRule):
    """Takes the list with the most entries not yet known from the other end, and reads it to its end."""

    pure = True

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        length, known, started, _, _ = features.unbind(1)
        return (length - known).masked_fill_(started > 0, torch.finfo(features.dtype).max)


class Fill(CountRule):
    """Takes the list whose next page should hold the most new nodes.

    A page is expected to be as fresh as the list's last one or, in an unread list, as its unknown entries.
    """

    pure = True

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        length, known, started, next_page, last_share = features.unbind(1)
        return next_page * torch.where(started > 0, last_share, 1 - known / (length + 1))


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
