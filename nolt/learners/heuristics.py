"""The paper's four fixed rules."""

import torch

from nolt.learners.base import Learner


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
