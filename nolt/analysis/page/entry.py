"""One strategy in a comparison."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nolt.analysis.intervals import Interval, mean_interval
from nolt.analysis.settings import limits_of
from nolt.analysis.style import Style
from nolt.core.formatting import unit_of
from nolt.runs.reader import Run


@dataclass(eq=False)
class Entry:
    """A learner with its options, over the trials that it shares with its rivals.

    Attributes:
        parts: for each seed, the run and a mask of its trials that count.
    """

    style: Style
    parts: list[tuple[Run, np.ndarray]]

    @property
    def run(self) -> Run:
        return self.parts[0][0]

    @property
    def label(self) -> str:
        return self.style.label

    @property
    def counted(self) -> str:
        """What its reward counts, such as "new nodes"."""
        return unit_of(self.run.reward)

    @property
    def is_yardstick(self) -> bool:
        return self.run.learner == "clairvoyant"

    @cached_property
    def totals(self) -> np.ndarray:
        """``[trials]`` cumulative rewards, in the same order for every entry of a comparison."""
        return np.concatenate([run.totals[keep] for run, keep in self.parts])

    @property
    def total(self) -> Interval:
        return mean_interval(self.totals, limits_of(self.run))

    @property
    def mean(self) -> float:
        return float(self.totals.mean()) if len(self.totals) else 0.0

    @cached_property
    def probes(self) -> int:
        """The length of the longest trial."""
        return max((run.curves.shape[1] for run, keep in self.parts if keep.any()), default=0)

    def at(self, steps: np.ndarray) -> np.ndarray:
        """``[trials, len(steps)]`` cumulative reward after each of ``steps``."""
        return self._stack(lambda run: np.column_stack([run.at(step) for step in steps]))

    def by_step(self, column: str, width: int) -> np.ndarray:
        """``[trials, width]`` of one column of the steps, NaN after a trial's end."""
        return self._stack(lambda run: _padded(run.by_step(column), width))

    def metrics(self, width: int) -> dict[str, np.ndarray]:
        """Likewise for each of the learner's own values."""
        tables = defaultdict(list)
        for run, keep in self.parts:
            for name, table in run.metrics().items():
                tables[name].append(_padded(table[keep], width))
        return {name: np.concatenate(own) for name, own in tables.items()}

    def _stack(self, read: Callable[[Run], np.ndarray]) -> np.ndarray:
        return np.concatenate([read(run)[keep] for run, keep in self.parts])


def _padded(table: np.ndarray, width: int) -> np.ndarray:
    return np.pad(table, ((0, 0), (0, width - table.shape[1])), constant_values=np.nan)
