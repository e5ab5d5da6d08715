"""KNN-UCB, the nonparametric bandit of Madhawa and Murata (2019)."""

from typing import Any

import numpy as np
import torch

from nolt.core.arrays import grown
from nolt.core.errors import NoltError, check_int, check_number
from nolt.core.kernels import kernel
from nolt.core.tensors import widest_float
from nolt.learners.base import Learner
from nolt.learners.history import History
from nolt.learners.knn_tree import SLACK, KdTree, offer, search, squared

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


class ScoreCache:
    """Keeps the scores on the CPU from one probe to the next.

    It remembers the row last seen at each position, with its nearest points and its score.

    A row that has changed is looked up in the tree. One that has not is rescored only if a new point
    lies within the distance of its ``k``-th.
    """

    def __init__(self, dim: int, k: int, alpha: float) -> None:
        self.alpha, self.tree, self.count = alpha, KdTree(dim, k), 0
        self._rows = np.zeros((0, dim), np.float32)
        self._distances, self._points = np.zeros((0, k), np.float32), np.zeros((0, k), np.int32)
        self._bounds, self._scores = np.zeros(0), np.zeros(0, np.float32)
        self._seen = np.zeros(0, np.int32)  # how many points each position has taken in; 0 for no row yet

    def scores(self, rows: np.ndarray, table: np.ndarray) -> np.ndarray:
        """``[n]`` for ``float32[n, dim]`` rows. ``table`` is the history, which may only have grown."""
        if rows.shape[1:] != self._rows.shape[1:] or not np.isfinite(table[self.count :]).all():
            raise NoltError(
                f"learner=knn_ucb needs rows of {self._rows.shape[1]} finite features, and finite rewards."
            )
        for point in range(self.count, len(table)):
            self.tree.add(table, point)
        self.count = len(table)
        if len(rows) > len(self._rows):
            for name in ("_rows", "_distances", "_points", "_bounds", "_scores", "_seen"):
                setattr(self, name, grown(getattr(self, name), len(rows)))
        _refresh(
            self.tree.cells, self.tree.boxes, table, rows, self._rows, self._distances, self._points,
            self._bounds, self._scores, self._seen, self.alpha,
        )  # fmt: skip
        return self._scores[: len(rows)].copy()


@kernel
def _refresh(
    cells: np.ndarray,
    boxes: np.ndarray,
    table: np.ndarray,
    rows: np.ndarray,
    kept: np.ndarray,
    distances: np.ndarray,
    points: np.ndarray,
    bounds: np.ndarray,
    scores: np.ndarray,
    seen: np.ndarray,
    alpha: float,
) -> None:
    dim, count, stack = rows.shape[1], len(table), np.empty(len(cells) + 1, np.int32)
    for i in range(len(rows)):
        moved = seen[i] == 0
        for axis in range(dim):
            moved |= rows[i, axis] != kept[i, axis]
        changed = moved
        if moved:
            for axis in range(dim):
                kept[i, axis] = rows[i, axis]
            search(cells, boxes, table, rows, i, distances, points, stack)
        else:
            for point in range(seen[i], count):
                square = squared(rows, i, table, point, dim)
                if square <= bounds[i]:
                    offer(distances, points, i, square, point)
                    changed = True
        seen[i] = count
        if changed:
            bounds[i] = np.float64(distances[i, -1]) ** 2 * SLACK
            found, total, weights, length = min(count, points.shape[1]), 0.0, 0.0, 0.0
            for j in range(found):
                weight = 1 / np.float64(distances[i, j]) if distances[i, 0] else 1.0 * (distances[i, j] == 0)
                total += weight * table[points[i, j], dim]
                weights += weight
                length += distances[i, j]
            scores[i] = total / weights + alpha * length / found if weights else np.nan
