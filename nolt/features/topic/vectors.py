"""Nodes' vectors as rows of about unit length."""

import numpy as np
from scipy import sparse

from nolt.core.arrays import grown

_GROWTH = 1.2  # The statistics are refreshed after this much growth, so a node costs a constant on average.
_SAMPLE = 4096  # nodes that they are taken over


class Vectors:
    """Each column is centred and scaled to the same spread, so that units do not matter.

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
            sample = self.vectors[np.flatnonzero(self.present)[:: 1 + self.size // _SAMPLE]]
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
