"""Nodes as points: TF-IDF rows for text, and standardised rows for vectors.

Each space is centred on its average node and keeps its rows at about unit length. The statistics behind
that are refreshed whenever the space has grown by a share, so that a node costs a constant on average.
"""

from collections import Counter
from typing import Protocol

import numpy as np

from nolt.core.arrays import grown
from nolt.core.kernels import kernel
from nolt.features.topic.terms import terms

_GROWTH = 1.2
_LONE = 0.3  # the weight of a term that one node alone has, and that so ties it to no other
_SAMPLE = 4096  # nodes that a mean or a spread is taken over


class Space(Protocol):
    """``present[node]`` tells whether a node has a row. A missing row counts as the average one."""

    present: np.ndarray
    size: int

    def dot(self, nodes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """``rows[nodes] @ weights``."""
        ...

    def combine(self, nodes: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        """``amounts @ rows[nodes]``."""
        ...


def _spread_sample(present: np.ndarray) -> np.ndarray:
    nodes = np.flatnonzero(present)
    return nodes[:: 1 + len(nodes) // _SAMPLE]


def _emphasis(count: int) -> np.ndarray:
    """A text's first terms, which are its title, count up to double."""
    return 1 + np.exp(np.arange(count) / -25)


class WordSpace:
    """Sparse rows: ``spans[node]`` bounds the node's part of ``entries`` (term numbers) and ``counts``."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self.present, self.spans = np.zeros(16, bool), np.zeros((16, 2), np.int64)
        self.entries, self.counts = np.zeros(16, np.int32), np.zeros(16, np.float32)
        self.holders, self.rarity, self.mean = (np.zeros(16, np.float32) for _ in range(3))
        self.used = self.size = self.refreshed_at = 0

    def make_room(self, nodes: int) -> None:
        self.present, self.spans = grown(self.present, nodes), grown(self.spans, nodes)

    def add(self, nodes: list[int], texts: list[str]) -> None:
        known = len(self.numbers)
        for node, text in zip(nodes, texts, strict=True):
            if not self.present[node] and (counted := Counter(terms(text))):
                self._store(node, counted)
        width = len(self.numbers)
        self.rarity, self.mean = grown(self.rarity, width), grown(self.mean, width)
        stale = self.size > _GROWTH * self.refreshed_at
        changed = slice(0 if stale else known, width)
        holders = self.holders[changed]
        self.rarity[changed] = self._rarity(holders) * np.where(holders > 1, 1, _LONE)
        if stale:
            sample, self.refreshed_at = _spread_sample(self.present), self.size
            self.mean[:] = 0
            self.mean[:width] = self.combine(sample, np.full(len(sample), 1 / len(sample)))

    def _rarity(self, holders: np.ndarray) -> np.ndarray:
        return 1 + np.log((1 + self.size) / (1 + holders))

    def _store(self, node: int, counted: Counter[str]) -> None:
        numbers, start, end = self.numbers, self.used, self.used + len(counted)
        self.entries, self.counts = grown(self.entries, end), grown(self.counts, end)
        self.entries[start:end] = [numbers.setdefault(term, len(numbers)) for term in counted]
        self.counts[start:end] = (1 + np.log(list(counted.values()))) * _emphasis(len(counted))
        self.holders = grown(self.holders, len(numbers))
        self.holders[self.entries[start:end]] += 1
        self.present[node], self.spans[node], self.used, self.size = True, (start, end), end, self.size + 1

    def dot(self, nodes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        weights = grown(weights, len(self.numbers))[: len(self.numbers)]  # Terms may have joined since.
        products = _dot(self.spans, self.entries, self.counts, self.rarity, nodes, weights)
        return (products - self.mean[: len(weights)] @ weights) * self.present[nodes]

    def combine(self, nodes: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        total = self.mean[: len(self.numbers)] * -np.float32(amounts.sum())
        _add_rows(self.spans, self.entries, self.counts, self.rarity, nodes, amounts, total)
        return total

    def query(self, text: str) -> np.ndarray:
        """Weights whose ``dot`` is the cosine with ``text``, less that of the average node."""
        numbers = np.array([self.numbers.get(term, -1) for term in dict.fromkeys(terms(text))], np.int64)
        known, weights = numbers >= 0, np.zeros(len(self.numbers), np.float32)
        rarity = self._rarity(self.holders[numbers] * known)
        weights[numbers[known]] = rarity[known] / np.linalg.norm(rarity)
        return weights

    def telling_words(self, node: int, text: str, weights: np.ndarray, count: int = 3) -> list[str]:
        """The words of a node's ``text`` that add most to its ``dot`` with ``weights``."""
        weights, gains = grown(weights, len(self.numbers)), Counter[str]()
        for word in dict.fromkeys(terms(text) if self.present[node] else ()):
            if not word.endswith("-"):
                own = [self.numbers[term] for term in terms(word) if term in self.numbers]
                gains[word] = weights[own] @ self.rarity[own]
        best = gains.most_common(count)
        return [word for word, gain in best if gain > max(0, best[0][1] / 4)]


class VectorSpace:
    """Dense rows. Each column is scaled to the same spread, so that units do not matter."""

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
            sample, self.refreshed_at = self.vectors[_spread_sample(self.present)], self.size
            self.mean, spread = sample.mean(axis=0), sample.std(axis=0, dtype=np.float64)
            varies = spread > 1e-6 * np.abs(self.mean)
            self.scale[:] = 0
            self.scale[varies] = 1 / (spread[varies] * np.sqrt(varies.sum()))

    def dot(self, nodes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return (self.vectors[nodes] - self.mean) @ (weights * self.scale) * self.present[nodes]

    def combine(self, nodes: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        return amounts.astype(np.float32) @ (self.vectors[nodes] - self.mean) * self.scale

    def query(self, vector: np.ndarray) -> np.ndarray:
        """Weights whose ``dot`` is about the cosine with ``vector``."""
        row = (vector - self.mean) * self.scale
        return row / (np.linalg.norm(row) or 1)


@kernel(fastmath=True)
def _dot(
    spans: np.ndarray,
    entries: np.ndarray,
    counts: np.ndarray,
    rarity: np.ndarray,
    nodes: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    products = np.zeros(len(nodes), np.float32)
    for i, node in enumerate(nodes):
        product, square = np.float32(0), np.float32(1e-12)
        for entry in range(spans[node, 0], spans[node, 1]):
            term = np.uint32(entries[np.uint64(entry)])  # unsigned, so no check for a negative is compiled
            value = counts[np.uint64(entry)] * rarity[term]
            product += value * weights[term]
            square += value * value
        products[i] = product / np.sqrt(square)
    return products


@kernel(fastmath=True)
def _add_rows(
    spans: np.ndarray,
    entries: np.ndarray,
    counts: np.ndarray,
    rarity: np.ndarray,
    nodes: np.ndarray,
    amounts: np.ndarray,
    total: np.ndarray,
) -> None:
    for i, node in enumerate(nodes):
        square = 1e-12
        for entry in range(spans[node, 0], spans[node, 1]):
            square += (counts[entry] * rarity[entries[entry]]) ** 2
        amount = amounts[i] / np.sqrt(square)
        for entry in range(spans[node, 0], spans[node, 1]):
            total[entries[entry]] += amount * counts[entry] * rarity[entries[entry]]
