"""How far each trial has come, in memory that the workers share."""

import multiprocessing

import numpy as np


class Board:
    """Workers write to it as they go, and the process that started them reads it.

    Args:
        scored: also keep each trial's own steps and reward, for a tracker that draws them live.
    """

    def __init__(self, trials: int, scored: bool = False) -> None:
        #: The probes of each batch, at its first trial.
        self.probes = multiprocessing.RawArray("q", trials)
        #: Set to ask all trials to end.
        self.stop = multiprocessing.RawValue("b", 0)
        self._scores = multiprocessing.RawArray("d", 2 * trials) if scored else None

    @property
    def total(self) -> int:
        return int(np.frombuffer(self.probes, np.int64).sum())

    def scores(self, trials: range) -> np.ndarray | None:
        """``[len(trials), 2]``, a view: the steps and the reward so far."""
        if self._scores is None:
            return None
        return np.frombuffer(self._scores).reshape(-1, 2)[trials.start : trials.stop]
