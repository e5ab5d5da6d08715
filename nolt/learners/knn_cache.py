"""KNN-UCB's scores on the CPU, kept from one probe to the next."""

import numpy as np

from nolt.core.arrays import grown
from nolt.core.errors import NoltError
from nolt.core.kernels import kernel
from nolt.learners.knn_tree import SLACK, KdTree, offer, search, squared


class ScoreCache:
    """Remembers the row last seen at each position, with its nearest points and its score.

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
