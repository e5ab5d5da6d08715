"""KNN-UCB, the nonparametric bandit of Madhawa and Murata (2019)."""

from typing import Any

import torch

from nolt.core.errors import check_int, check_number
from nolt.learners.base import Learner
from nolt.learners.history import History, widest_float
from nolt.learners.knn_cache import ScoreCache

_MOST_NEIGHBORS = 1000
_PAIRS = 2**24  # distances held at once by the plain computation


class KnnUcb(Learner):
    """Scores a row by the ``k`` probes whose rows were nearest, the latest first among equals.

    The score is their mean reward, weighted by inverse distance, plus ``alpha`` times their mean
    distance. If some lie at distance 0, the mean reward is theirs alone.

    >>> learner = KnnUcb(dim=1, k=2, alpha=1.0)
    >>> learner.update(torch.tensor([0.0]), 8.0)
    >>> learner.update(torch.tensor([4.0]), 0.0)
    >>> learner(torch.tensor([[1.0]]))
    tensor([8.])
    """

    default_features = "knn"
    default_epsilon = 0.0
    pure = True

    def __init__(self, dim: int, k: int = 20, alpha: float = 2.0) -> None:
        super().__init__()
        check_number("learner.k", check_int("learner.k", k, 1), 1, _MOST_NEIGHBORS)
        self.dim, self.k, self.alpha = dim, int(k), check_number("learner.alpha", alpha)
        self.history, self._cache = History(dim), ScoreCache(dim, self.k, self.alpha)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        history = self.history
        if not history.count:
            return features.new_zeros(len(features))
        if not features.is_cpu:
            return torch.cat([self.plain(part) for part in features.split(1 + _PAIRS // history.count)])
        rows = features.float().contiguous().numpy(force=True)
        return torch.from_numpy(self._cache.scores(rows, history.table.numpy()[: history.count]))

    def update(self, features: torch.Tensor, reward: float) -> None:
        self.history.append(features, reward)

    def plain(self, features: torch.Tensor) -> torch.Tensor:
        """The scores from all distances, with no index and no wait for the device: what a GPU runs."""
        wide = widest_float(features.device)
        past = self.history.rows.flip(0).to(wide)
        distances = torch.cdist(features.to(wide), past[:, :-1], compute_mode="donot_use_mm_for_euclid_dist")
        distances = distances.float()
        # The bits of a distance sort as it does, which leaves the low half of a key for the age.
        keys = distances.view(torch.int32).long() * 2**32 + torch.arange(len(past), device=features.device)
        nearest = keys.topk(min(self.k, len(past)), largest=False).indices
        distances = distances.gather(1, nearest).to(wide)
        weights = torch.where(distances[:, :1] == 0, (distances == 0).to(wide), 1 / distances)
        mean = (weights * past[:, -1][nearest]).sum(1) / weights.sum(1)
        return (mean + self.alpha * distances.mean(1)).float()

    def _load_from_state_dict(self, *args: Any, **options: Any) -> None:
        self._cache = ScoreCache(self.dim, self.k, self.alpha)
        super()._load_from_state_dict(*args, **options)
