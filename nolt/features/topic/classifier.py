"""A linear support vector machine over words or vectors, refitted as labels arrive."""

import numpy as np
from scipy import sparse

from nolt.core.arrays import grown
from nolt.core.kernels import kernel
from nolt.features.topic.corpus import Corpus

_GROWTH = 1.2  # The statistics are refreshed after this much growth, so a node costs a constant on average.
_MOST_MEASURED = 4096  # nodes that they are taken over

#: The penalty on errors, and how much more the targets weigh in total than the others: those of ASReview 3.
PENALTY, RATIO = 0.11, 9.8
_LEAST_OTHERS = 25  # While fewer non-targets are known, a sample of unlabelled nodes weighs as the rest.
_SAMPLE = 100  # nodes that stand for the average one
_TOLERANCE, _MOST_PASSES = 0.01, 50


class Vectors:
    """The nodes' vectors, as rows of about unit length.

    Each column is centred and scaled to the same spread, so that units do not matter.

    Attributes:
        present: ``bool[nodes]``, whether a node has a vector.
    """

    def __init__(self, width: int) -> None:
        self.present, self.vectors = np.zeros(16, bool), np.zeros((16, width), np.float32)
        self.mean, self.scale = np.zeros(width, np.float32), np.zeros(width, np.float32)
        self.size = self.refreshed_at = 0

    def make_room(self, nodes: int) -> None:
        self.present, self.vectors = grown(self.present, nodes), grown(self.vectors, nodes)

    def add(self, nodes: list[int], vectors: np.ndarray) -> None:
        news = np.isfinite(vectors).all(axis=1) & ~self.present[nodes]
        fresh = np.array(nodes, np.int64)[news]
        self.vectors[fresh], self.present[fresh] = vectors[news], True
        self.size += len(fresh)
        if self.size > _GROWTH * self.refreshed_at:
            sample = self.vectors[np.flatnonzero(self.present)[:: 1 + self.size // _MOST_MEASURED]]
            self.mean, spread = sample.mean(axis=0), sample.std(axis=0, dtype=np.float64)
            varies = spread > 1e-6 * np.abs(self.mean)
            self.scale[:] = 0
            self.scale[varies] = 1 / (spread[varies] * np.sqrt(varies.sum()))
            self.refreshed_at = self.size

    def rows(self, nodes: np.ndarray) -> sparse.csr_array:
        """``[len(nodes), width]``, in the form of a corpus's rows."""
        rows = self.vectors[nodes]
        rows -= self.mean
        rows *= self.scale
        columns = np.tile(np.arange(len(self.mean), dtype=np.int32), len(nodes))
        starts = np.arange(len(nodes) + 1, dtype=np.int32) * len(self.mean)
        return sparse.csr_array((rows.ravel(), columns, starts), shape=rows.shape)

    def query(self, vector: np.ndarray) -> np.ndarray:
        """Weights whose product with a row is about its cosine with ``vector``."""
        row = (vector - self.mean) * self.scale
        return row / (np.linalg.norm(row) or 1)


def sample(among: np.ndarray) -> np.ndarray:
    """Evenly spread nodes from the mask ``among``."""
    nodes = np.flatnonzero(among)
    return nodes[:: 1 + len(nodes) // _SAMPLE]


class OnlineSvm:
    """Squared hinge loss, by dual coordinate descent (Hsieh et al. 2008) from where the last fit ended.

    Some unlabelled nodes stand in for the non-targets that a search lacks while it goes well.
    """

    def __init__(self, space: Corpus | Vectors) -> None:
        self.space = space
        self.amounts, self.weights = np.zeros(16), np.zeros(0, np.float32)
        self.mean, self.spread = 0.0, 1.0

    def fit(self, labels: np.ndarray) -> None:
        """``labels``, ``int8[nodes]``, is 1 for a target, 0 for none and -1 for unknown."""
        present = self.space.present[: len(labels)]
        lacking = _LEAST_OTHERS - np.count_nonzero(present & (labels == 0))
        presumed = sample(present & (labels < 0) & (lacking > 0))
        nodes = np.append(np.flatnonzero(present & (labels >= 0)), presumed)
        is_target = labels[nodes] == 1
        if is_target.all() or not is_target.any():
            self.weights = self.weights[:0]
            return
        worth = np.where(labels[nodes] < 0, lacking / max(len(presumed), 1), 1)
        shares = (
            worth * np.where(is_target, RATIO / is_target.sum(), 1 / worth[~is_target].sum()) / (1 + RATIO)
        )
        rows, self.amounts = self.space.rows(nodes), grown(self.amounts, len(labels))
        amounts, self.weights = self.amounts[nodes], np.zeros(rows.shape[1], np.float32)
        penalties, signs = PENALTY * worth.sum() * shares, np.where(is_target, 1.0, -1.0)
        _descend(rows.data, rows.indices, rows.indptr, signs, penalties, amounts, self.weights)
        self.amounts[nodes] = amounts
        margins = self.space.rows(sample(present)) @ self.weights
        self.mean, self.spread = float(margins.mean()), float(margins.std()) or 1.0

    def __call__(self, rows: sparse.csr_array) -> np.ndarray:
        """In standard deviations above the average node; 0 until there is a fit."""
        if not len(self.weights):
            return np.zeros(rows.shape[0], np.float32)
        return (rows @ self.weights - self.mean) / self.spread


@kernel(fastmath=True)
def _descend(
    values: np.ndarray,
    columns: np.ndarray,
    starts: np.ndarray,
    signs: np.ndarray,
    penalties: np.ndarray,
    amounts: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Move ``amounts`` to the optimum, and fill ``weights``. The intercept is the weight of a constant 1."""
    bias, squares = 0.0, np.ones(len(signs))
    for i in range(len(signs)):
        bias += signs[i] * amounts[i]
        for entry in range(starts[i], starts[i + 1]):
            weights[columns[entry]] += signs[i] * amounts[i] * values[entry]
            squares[i] += values[entry] ** 2
    stride = 7919 if len(signs) % 7919 else 1  # A prime stride mixes the order, which converges sooner.
    for turn in range(_MOST_PASSES):
        largest = 0.0
        for place in range(len(signs)):
            i = (place * stride + turn) % len(signs)
            score, slack = bias, 0.5 / penalties[i]
            for entry in range(starts[i], starts[i + 1]):
                score += weights[columns[entry]] * values[entry]
            step = max((1 - signs[i] * score - slack * amounts[i]) / (squares[i] + slack), -amounts[i])
            if step != 0:
                amounts[i] += step
                bias += signs[i] * step
                for entry in range(starts[i], starts[i + 1]):
                    weights[columns[entry]] += signs[i] * step * values[entry]
                largest = max(largest, abs(step) * (squares[i] + slack))
        if largest < _TOLERANCE:
            return
