"""Texts as sparse rows: their terms, in any script, and for records what they cite and are cited by."""

import functools
import re
import unicodedata
import zlib
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from nolt.core.answers import Citations
from nolt.core.arrays import grown
from nolt.core.kernels import kernel

_STEM = 5  # letters; a cut word stands in for a stemmer, which each language would need its own of
_LONGEST = 4000  # characters that are read of one text
# Thai and Lao, Tibetan and Myanmar, Khmer, kana, Han and Hangul: a space does not end each word there.
_UNSPACED = (
    "\u0e01-\u0eff\u0f40-\u109f\u1780-\u17d3\u3041-\u30fa\u30fc-\u30ff"
    "\u3400-\u9fff\uac00-\ud7af\U00020000-\U000323af"
)

#: The squared length of each part of a row, where the words have 1.
WEIGHTS = {"references": 0.25, "citers": 0.1, "links": 0.15, "cited": 0.003}
_TERMS = 1 << 21  # Terms are hashed, since a dictionary of a large search's word pairs would fill the memory.
_TITLE = 15  # words; the first ones of a text count up to double
_SHARED = 8.0  # the most extra weight of a term that the targets share
_FEW = 60  # labels, over which that weight fades to nothing


@functools.cache
def _pattern() -> re.Pattern[str]:
    """``\\w`` leaves out combining marks, which are the vowels of Indian scripts, and emoji."""
    marks = "".join(c for c in map(chr, range(0x300, 0x2000)) if unicodedata.category(c)[0] == "M")
    letter = f"[^\\W_{_UNSPACED}]"
    return re.compile(f"([{_UNSPACED}]+)|({letter}+(?:[{marks}]+{letter}*)*|[\U0001f300-\U0001faff])")


def terms(text: str) -> list[str]:
    """Words and the stems of long ones; single characters and their pairs where words run together.

    >>> terms("Neural nets 神经网")
    ['neural', 'neura-', 'nets', '神', '经', '网', '神经', '经网']
    """
    found = []
    for run, word in _pattern().findall(unicodedata.normalize("NFKC", text[:_LONGEST]).casefold()):
        if run:
            found += [*run, *(run[i : i + 2] for i in range(len(run) - 1))]
        elif len(word) >= _STEM:
            found += [word, word[:_STEM] + "-"]
        else:
            found.append(word)
    return found


def term_numbers(words: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """A number for each term and then for each pair of neighbouring words, and their places in the text."""
    numbers = np.array([zlib.crc32(word.encode(errors="replace")) for word in words], np.int64)
    is_word = np.array([not word.endswith("-") for word in words], bool)
    pairs = (numbers[is_word][:-1] * 1_000_003 + numbers[is_word][1:]) % 2_147_483_647
    return np.append(numbers, pairs) % _TERMS, np.append(is_word.cumsum() - 1, np.arange(len(pairs)))


class Corpus:
    """Rows are TF-IDF in blocks of fixed length, worked out when they are asked for.

    While labels are few, a term counts more if more targets share it than chance explains. Otherwise the
    terms that name a small topic are lost among the many that each example has to itself.

    Attributes:
        present: ``bool[nodes]``, whether a node has text.
        is_record: ``bool[nodes]``, whether its text came with its citations.
        holders, target_holders: ``int32[terms]``, how many nodes have a term, and how many targets.
        citations: each record's own name and those in its references, hashed.
    """

    def __init__(self) -> None:
        self.size = self.used = self.targets = 0
        self.bonus = 0.0
        self.present, self.is_record, self.is_target = (np.zeros(16, bool) for _ in range(3))
        self.spans = np.zeros((16, 2), np.int64)
        self.holders, self.target_holders = np.zeros(_TERMS, np.int32), np.zeros(_TERMS, np.int32)
        self.entries, self.counts = np.zeros(16, np.int32), np.zeros(16, np.float32)
        self.citations: dict[int, tuple[int, np.ndarray]] = {}
        self._links = _as_arrays(sparse.csr_array((0, 0), dtype=np.float32))

    def make_room(self, nodes: int) -> None:
        self.present, self.is_record = grown(self.present, nodes), grown(self.is_record, nodes)
        self.is_target, self.spans = grown(self.is_target, nodes), grown(self.spans, nodes)

    def add(self, nodes: Sequence[int], texts: Sequence[tuple[str, Citations | None]]) -> None:
        records = len(self.citations)
        for node, (text, citations) in zip(nodes, texts, strict=True):
            if self.present[node]:
                continue
            numbers, places = term_numbers(terms(text))
            numbers, first, counts = np.unique(numbers, return_index=True, return_counts=True)
            start, self.used = self.used, self.used + len(numbers)
            self.entries, self.counts = grown(self.entries, self.used), grown(self.counts, self.used)
            self.entries[start : self.used] = numbers
            self.counts[start : self.used] = (1 + np.log(counts)) * (1 + np.exp(-places[first] / _TITLE))
            self.holders[numbers] += 1
            self.spans[node], self.present[node], self.size = (start, self.used), True, self.size + 1
            if citations is not None:
                names = np.array([_name(work) for work in (citations.name, *citations.cited)], np.int64)
                self.citations[node], self.is_record[node] = (names.item(0), np.unique(names)), True
        if len(self.citations) > records:
            self._links = _as_arrays(self._link_rows())

    def favour_shared_terms(self, labels: np.ndarray) -> None:
        """``labels``, ``int8[nodes]``, is 1 for a target, 0 for none and -1 for unknown."""
        is_target = (labels == 1) & self.present[: len(labels)]
        for node in np.flatnonzero(is_target != self.is_target[: len(labels)]):
            self.target_holders[self.entries[slice(*self.spans[node])]] += 1 if is_target[node] else -1
        self.is_target[: len(labels)], self.targets = is_target, int(is_target.sum())
        self.bonus = _SHARED * max(1 - int((labels >= 0).sum()) / _FEW, 0) / max(self.targets, 1)

    def rows(self, nodes: np.ndarray) -> sparse.csr_array:
        """``[len(nodes), width]``. The columns of links change their meaning when records are added."""
        rarity = _rarity(np.arange(self.size + 1), self.size).astype(np.float32)
        words = self.spans, self.entries, self.counts, self.holders, rarity
        shared = self.target_holders, self.targets / (self.size + 1), self.bonus
        *links, width = self._links
        arrays = _gather(np.ascontiguousarray(nodes, np.int64), *words, *shared, *links)
        return sparse.csr_array(arrays, shape=(len(nodes), _TERMS + width))

    def query(self, text: str) -> np.ndarray:
        """Weights whose product with a row is the cosine of its words with those of ``text``."""
        numbers = np.unique(term_numbers(terms(text))[0])
        weights = np.zeros(_TERMS + self._links[3], np.float32)
        rarity = _rarity(self.holders[numbers], self.size)
        weights[numbers] = rarity / np.linalg.norm(rarity)
        return weights

    def telling_words(self, text: str, weights: np.ndarray, count: int = 3) -> list[str]:
        """The words of a text that add most to its product with ``weights``."""
        words = [word for word in dict.fromkeys(terms(text)) if word[-1] != "-"] if len(weights) else []
        numbers = term_numbers(words)[0][: len(words)]
        gains = weights[numbers] * (_rarity(self.holders[numbers], self.size) - 1)
        return [words[i] for i in np.argsort(-gains)[:count] if gains[i] > max(0, gains.max() / 4)]

    def link_counts(self, node: int, among: np.ndarray) -> tuple[int, int, int]:
        """How many of these records it cites, how many cite it, and with how many it shares a reference."""
        name, names = self.citations[node]
        references = set(names.tolist()) - {name}
        cites = cited = shared = 0
        for other in self.citations.keys() & set(among.tolist()) - {node}:
            other_name, other_names = self.citations[other]
            cites += other_name in references
            cited += name in other_names
            shared += not (references - {other_name}).isdisjoint(other_names.tolist())
        return cites, cited, shared

    def _link_rows(self) -> sparse.csr_array:
        """A record counts among its own references and citers, which ties it to those it is linked to."""
        nodes = np.array(list(self.citations))
        own_names, names = zip(*self.citations.values(), strict=True)
        size = nodes.max() + 1
        works, columns = np.unique(np.concatenate(names), return_inverse=True)
        references = _ones(np.repeat(nodes, list(map(len, names))), columns, (size, len(works)))
        cites = references @ _ones(np.searchsorted(works, np.array(own_names)), nodes, (len(works), size))
        cited, times = np.zeros((size, 1)), np.log(cites.sum(axis=0)[nodes])
        cited[nodes, 0] = (times - times.mean()) / (times.std() or 1)
        blocks = {
            "references": _tf_idf(references, len(nodes)),
            "citers": _tf_idf(cites.T, len(nodes)),
            "links": _tf_idf(cites + cites.T, len(nodes)),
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


def _rarity(holders: np.ndarray, size: int) -> np.ndarray:
    return 1 + np.log((1 + size) / (1 + holders))


def _tf_idf(block: sparse.sparray, records: int) -> sparse.csr_array:
    """Each entry weighs its column's rarity, in rows of unit length."""
    block = sparse.csr_array(block, copy=True)
    block.data = _rarity(np.bincount(block.indices)[block.indices], records)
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
    target_holders: np.ndarray,
    target_share: float,
    bonus: float,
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
        first, end = spans[node]
        place = starts[i] + end - first
        row, numbers, weights = values[starts[i] : place], entries[first:end], counts[first:end]
        row_columns = columns[starts[i] : place]
        for j in range(len(row)):  # Unsigned indices spare the check for a negative one.
            row[j] = weights[j] * rarity[np.uint32(holders[np.uint32(numbers[j])])]
            row_columns[j] = numbers[j]
        if bonus:
            for j, term in enumerate(numbers):
                row[j] *= 1 + bonus * max(target_holders[term] - 1 - target_share * holders[term], 0)
        square = np.float32(1e-12)
        for j in range(len(row)):
            square += row[j] * row[j]
        row *= 1 / np.sqrt(square)
        for entry in range(link_starts[min(node, last)], link_starts[min(node + 1, last)]):
            values[place], columns[place] = link_values[entry], len(holders) + link_columns[entry]
            place += 1
    return values, columns, starts
