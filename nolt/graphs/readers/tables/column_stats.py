"""What the values in a table say about which columns hold the same kind of thing."""

import itertools
import math
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.graphs.readers.tables.rows import NUMBER, Rows, all_match, among, matches

Pair = tuple[int, int]
_SAMPLE = 5000
_SHUFFLES = 8  # Random pairings that show how many loops and repeats chance gives.


class ColumnStats:
    """The ends of edges share many values, yet seldom within one row. Unrelated numbers meet by chance.

    Args:
        top: the table's first rows.
        blocks: all of its rows, if ``top`` is not enough.

    Attributes:
        values, numeric: for each column, its distinct cells, and whether they are numbers.
        overlap: for each pair, the values that both have, as a share of those that either has.
    """

    def __init__(self, columns: list[int], top: Rows, blocks: Iterable[Rows] | None = None) -> None:
        parts: dict[int, list[pa.Array]] = {i: [] for i in columns}
        self.rows = 0
        for block in blocks or [top]:
            self.rows += len(block)
            for i in columns:
                parts[i].append(pc.unique(block.column(i)))
        self.values = {i: pc.unique(pa.chunked_array(parts.pop(i))) for i in columns}
        self.numeric = {i: self.all_match(i, NUMBER) for i in columns}
        self.overlap = {}
        for i, j in itertools.combinations(columns, 2):
            both = int(among(self.values[i], self.values[j]).sum())
            self.overlap[i, j] = both / (self.size(i) + self.size(j) - both)
        self._top = {i: top[:_SAMPLE].column(i) for i in columns}

    def size(self, column: int) -> int:
        return len(self.values[column])

    def all_match(self, column: int, pattern: str) -> bool:
        return all_match(self.values[column][:_SAMPLE], pattern)

    def is_key(self, column: int) -> bool:
        """Whether no value comes twice."""
        return self.size(column) == self.rows

    def is_few(self, column: int, beside: Iterable[int]) -> bool:
        """Whether it has at most a third as many values as each of the others, as a rating or a kind has."""
        return self.size(column) <= max(1, min(map(self.size, beside)) // 3)

    def loops(self, pair: Pair) -> int:
        """The rows at the top in which both cells are the same."""
        return pc.sum(pc.equal(*(self._top[i] for i in pair))).as_py()

    def often_agree(self, pair: Pair) -> bool:
        """Whether the two cells are often equal, as in columns that describe the two ends."""
        return self.loops(pair) >= max(3, len(self._top[pair[0]]) / 5)

    def tidiness(self, pair: Pair) -> float:
        """Log odds that these numbers are edges: sorted, with fewer loops and repeats than chance."""
        cells = pa.concat_arrays([self._top[i] for i in pair])
        source, target = np.split(pc.rank(pc.utf8_lpad(cells, 24, "0"), tiebreaker="dense").to_numpy(), 2)
        rng = np.random.default_rng(0)
        chance = np.mean([_flaws(source, rng.permutation(target)) for _ in range(_SHUFFLES)], axis=0)
        run = source[1:] == source[:-1]
        rising = np.count_nonzero(run & (target[1:] > target[:-1]))
        order = max(0.0, 0.7 * rising - 2.0 * (run.sum() - rising))
        return order + sum(map(_surprise, _flaws(source, target), chance))

    def counts_rows(self, column: int) -> bool:
        """Whether the column goes 0, 1, 2, ... or 1, 2, 3, ..."""
        cells = self._top[column]
        if len(cells) < 2 or not matches(cells, "^[0-9]{1,9}$").all():
            return False
        numbers = cells.cast(pa.int64()).to_numpy()
        return bool(numbers[0] <= 1 and (np.diff(numbers) == 1).all())


def _flaws(source: np.ndarray, target: np.ndarray) -> tuple[int, int]:
    """The loops, and the repeats."""
    return int((source == target).sum()), len(source) - len(np.unique(source * 2 * len(source) + target))


def _surprise(count: int, chance: float) -> float:
    """Log odds of this many flaws in a list of edges, which mostly has none, against a Poisson count."""
    mean = max(chance, count)
    by_chance = -mean + (count * math.log(mean) - math.lgamma(count + 1) if count else 0.0)
    return max(-2.0, (math.log(0.3 / (count * (count + 1))) if count else 0.0) - by_chance)
