"""Records as sparse rows: their words, and what they cite and are cited by."""

import zlib
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from nolt.core.arrays import grown
from nolt.core.citations import Citations
from nolt.core.kernels import kernel
from nolt.features.topic.terms import terms

#: The squared length of each part of a row, where the words have 1.
WEIGHTS = {"references": 0.25, "citers": 0.1, "links": 0.15, "year": 0.03, "cited": 0.003}
_TERMS = 1 << 21  # Terms are hashed, since a dictionary of a large search's word pairs would fill the memory.
_YEARS, _YEAR_WIDTH = np.arange(1900, 2060, 2), 5.0


def term_numbers(words: Sequence[str]) -> np.ndarray:
    """A number for each term, and then for each pair of neighbouring words."""
    own = np.array([zlib.crc32(word.encode(errors="replace")) for word in words], np.int64)
    whole = own[np.array([not word.endswith("-") for word in words], bool)]
    return np.append(own, (whole[:-1] * 1_000_003 + whole[1:]) % 2_147_483_647) % _TERMS


class Corpus:
    """Rows are TF-IDF in blocks of fixed length, worked out when they are asked for.

    Attributes:
        is_record: ``bool[nodes]``, whether a node's text came with its citations.
        citations: those, by node.
    """

    def __init__(self) -> None:
        self.size, self.used = 0, 0
        self.present, self.is_record = np.zeros(16, bool), np.zeros(16, bool)
        self.spans, self.holders = np.zeros((16, 2), np.int64), np.zeros(_TERMS, np.int32)
        self.entries, self.counts = np.zeros(16, np.int32), np.zeros(16, np.float32)
        self.citations: dict[int, tuple[int, int, np.ndarray]] = {}
        self._links = _as_arrays(sparse.csr_array((0, 0), dtype=np.float32))

    def make_room(self, nodes: int) -> None:
        self.present, self.is_record = grown(self.present, nodes), grown(self.is_record, nodes)
        self.spans = grown(self.spans, nodes)

    def add(self, nodes: Sequence[int], texts: Sequence[tuple[str, Citations | None]]) -> None:
        records = len(self.citations)
        for node, (text, citations) in zip(nodes, texts, strict=True):
            if self.present[node]:
                continue
            numbers, counts = np.unique(term_numbers(terms(text)), return_counts=True)
            start, self.used = self.used, self.used + len(numbers)
            self.entries, self.counts = grown(self.entries, self.used), grown(self.counts, self.used)
            self.entries[start : self.used], self.counts[start : self.used] = numbers, 1 + np.log(counts)
            self.holders[numbers] += 1
            self.spans[node], self.present[node], self.size = (start, self.used), True, self.size + 1
            if citations is not None:
                names = np.array([_name(each) for each in (citations.own, *citations.cited)], np.int64)
                self.citations[node], self.is_record[node] = (
                    (names.item(0), citations.year, np.unique(names)),
                    True,
                )
        if len(self.citations) > records:
            self._links = _as_arrays(self._link_rows())

    def rows(self, nodes: np.ndarray) -> sparse.csr_array:
        """``[len(nodes), width]``. The columns of links change their meaning when records are added."""
        rarity = (1 + np.log((1 + self.size) / np.arange(1, self.size + 2))).astype(np.float32)
        *links, width = self._links
        nodes = np.ascontiguousarray(nodes, np.int64)
        arrays = _gather(nodes, self.spans, self.entries, self.counts, self.holders, rarity, *links)
        return sparse.csr_array(arrays, shape=(len(nodes), _TERMS + width))

    def link_counts(self, node: int, among: np.ndarray) -> tuple[int, int, int]:
        """How many of these records it cites, how many cite it, and with how many it shares a reference."""
        own, _, names = self.citations[node]
        others = [
            self.citations[other] for other in among.tolist() if other in self.citations and other != node
        ]
        mine = set(names.tolist()) - {own}
        cites, cited = sum(other[0] in mine for other in others), sum(own in other[2] for other in others)
        return cites, cited, sum(not (mine - {other[0]}).isdisjoint(other[2].tolist()) for other in others)

    def _link_rows(self) -> sparse.csr_array:
        """A record counts among its own references and citers, which ties it to those it is linked to."""
        nodes, (owns, years, names) = (
            np.array(list(self.citations)),
            zip(*self.citations.values(), strict=True),
        )
        size = nodes.max() + 1
        works, columns = np.unique(np.concatenate(names), return_inverse=True)
        references = _ones(np.repeat(nodes, list(map(len, names))), columns, (size, len(works)))
        cites = references @ _ones(np.searchsorted(works, np.array(owns)), nodes, (len(works), size))
        dates, date = np.unique(years, return_inverse=True)
        near = np.exp(-2 * ((dates[:, None] - _YEARS) / _YEAR_WIDTH) ** 2)
        dated = _ones(nodes, date, (size, len(dates))) @ _unit(sparse.csr_array(near * (near > 0.01)))
        cited, times = np.zeros((size, 1)), np.log(cites.sum(axis=0)[nodes])
        cited[nodes, 0] = (times - times.mean()) / (times.std() or 1)
        blocks = {
            "references": _unit(_by_rarity(references, len(nodes))),
            "citers": _unit(_by_rarity(cites.T, len(nodes))),
            "links": _unit(_by_rarity(cites + cites.T, len(nodes))),
            "year": dated.sorted_indices(),
            "cited": sparse.csr_array(cited),
        }
        return sparse.hstack(
            [block * WEIGHTS[name] ** 0.5 for name, block in blocks.items()], "csr", np.float32
        )


def _name(work: str) -> int:
    data = work.encode(errors="replace")
    return zlib.crc32(data) << 30 ^ zlib.crc32(data[::-1])


def _ones(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows), np.float32), (rows, columns)), shape=shape)


def _by_rarity(block: sparse.sparray, records: int) -> sparse.csr_array:
    block = sparse.csr_array(block, copy=True)
    block.data = 1 + np.log((1 + records) / (1 + np.bincount(block.indices)[block.indices]))
    return block


def _unit(block: sparse.csr_array) -> sparse.csr_array:
    block.data /= np.repeat(np.sqrt((block * block).sum(axis=1)), np.diff(block.indptr))
    return block


def _as_arrays(block: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """As a kernel takes them, and as a snapshot can save them."""
    return (
        block.data.copy(),
        block.indices.astype(np.int32),
        block.indptr.astype(np.int64),
        int(block.shape[1]),
    )


@kernel(fastmath=True)
def _gather(
    nodes: np.ndarray,
    spans: np.ndarray,
    entries: np.ndarray,
    counts: np.ndarray,
    holders: np.ndarray,
    rarity: np.ndarray,
    link_values: np.ndarray,
    link_columns: np.ndarray,
    link_starts: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The values, columns and row starts of these nodes' words and links, side by side."""
    starts, last = np.zeros(len(nodes) + 1, np.int32), len(link_starts) - 1
    for i, node in enumerate(nodes):
        links = link_starts[min(node + 1, last)] - link_starts[min(node, last)]
        starts[i + 1] = starts[i] + spans[node, 1] - spans[node, 0] + links
    values, columns = np.empty(starts[-1], np.float32), np.empty(starts[-1], np.int32)
    for i, node in enumerate(nodes):
        place, square = starts[i], 1e-12
        for entry in range(spans[node, 0], spans[node, 1]):
            values[place], columns[place] = counts[entry] * rarity[holders[entries[entry]]], entries[entry]
            square += values[place] ** 2
            place += 1
        values[starts[i] : place] *= np.float32(1 / np.sqrt(square))
        for entry in range(link_starts[min(node, last)], link_starts[min(node + 1, last)]):
            values[place], columns[place] = link_values[entry], len(holders) + link_columns[entry]
            place += 1
    return values, columns, starts
