"""A linear classifier over one space of content, refitted as labels arrive."""

import numpy as np

from nolt.core.arrays import grown
from nolt.features.topic.spaces import Space

_RIDGE = 0.6
_ROUNDS = 2  # of conjugate gradients per refit; the last fit is the start, so few are needed
_MISS = -0.3  # what a node that is no target is fitted to


class Classifier:
    """Ridge regression of the label, under which the average node scores 0 and a typical target near 1.

    The average node stands in for the negative examples that a search lacks while it goes well.
    The fit is kept as one amount for each example, which stays valid while the space rescales its rows.
    """

    def __init__(self, space: Space) -> None:
        self.space = space
        self.amounts = np.zeros(16)
        self.weights = space.combine(np.zeros(0, np.int64), np.zeros(0))

    def fit(self, nodes: np.ndarray, labels: np.ndarray) -> None:
        """Move towards the best fit to these examples, whose labels are 1 or 0."""
        space = self.space
        nodes, labels = nodes[space.present[nodes]], labels[space.present[nodes]]
        labels = np.where(labels > 0, 1.0, _MISS)
        self.amounts = grown(self.amounts, len(space.present))
        amounts = self.amounts[nodes]
        weights = space.combine(nodes, amounts)
        direction = error = labels - space.dot(nodes, weights) - _RIDGE * amounts
        for _ in range(_ROUNDS):
            if (size := error @ error) < 1e-9:
                break
            move = space.combine(nodes, direction)
            effect = space.dot(nodes, move) + _RIDGE * direction
            step = float(size / (direction @ effect))
            amounts, weights, error = amounts + step * direction, weights + step * move, error - step * effect
            direction = error + (error @ error) / size * direction
        self.amounts[nodes], self.weights = amounts, weights

    def __call__(self, nodes: np.ndarray) -> np.ndarray:
        return self.space.dot(nodes, self.weights)
