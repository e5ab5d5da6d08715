"""One learner's trials on one task, and the file that holds many of them."""

import csv
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np

from nolt.core.errors import NoltError
from nolt.runs.reader import Run
from nolt.runs.results import Result
from nolt.runs.writing import replacing

FORMAT_VERSION = 1
_POINTS = 20  # of a curve in the file
_COLUMNS = ("format_version", "task", "learner", "trial", "start", "budget", "ms_per_step", "area")


@dataclass(frozen=True, eq=False)
class Trials:
    """One learner's trials on one task.

    Attributes:
        steps, curves: ``[points]`` and ``[trials, points]``: the cumulative reward after those steps, the
            last of which is the budget.
        areas: ``[trials]``, the mean of the cumulative reward over all steps.
        ms_per_step: ``[trials]``, processor time in the trainer's loop.
        starts: ``[trials]``, a checksum of the first sample. Trials pair only if these agree.
        seen: whether the learner was trained or tuned on this task's graph.
    """

    task: str
    learner: str
    steps: np.ndarray
    curves: np.ndarray
    areas: np.ndarray
    ms_per_step: np.ndarray
    starts: np.ndarray
    seen: bool = False

    @property
    def totals(self) -> np.ndarray:
        return self.curves[:, -1]

    @property
    def budget(self) -> int:
        return int(self.steps[-1])

    def first(self, count: int) -> "Trials":
        names = ("curves", "areas", "ms_per_step", "starts")
        return replace(self, **{name: getattr(self, name)[:count] for name in names})

    @classmethod
    def of_result(cls, task: str, learner: str, result: Result) -> "Trials":
        times = [trial.cpu_seconds / max(len(trial.rewards), 1) for trial in result.trials]
        starts = [trial.initial_nodes.tolist() for trial in result.trials]
        return cls._of(task, learner, result.budget, result.curves, times, starts)

    @classmethod
    def of_run(cls, task: str, learner: str, run: Run) -> "Trials":
        times = [trial["cpu_seconds"] / max(trial["steps"], 1) for trial in run.summary["trials"]]
        first = run.table("initial_nodes", ("trial", "node"))
        starts = [first["node"][first["trial"] == trial].tolist() for trial in run.trials]
        return cls._of(task, learner, run.summary["budget"], run.curves, times, starts)

    @classmethod
    def _of(
        cls,
        task: str,
        learner: str,
        budget: int,
        curves: np.ndarray,
        times: Sequence[float],
        starts: Sequence[list[object]],
    ) -> "Trials":
        whole = np.pad(curves, ((0, 0), (0, budget - curves.shape[1])), mode="edge")
        checksums = [zlib.crc32(" ".join(map(str, nodes)).encode(errors="replace")) for nodes in starts]
        steps = np.arange(1, budget + 1)
        return cls(
            task, learner, steps, whole, whole.mean(axis=1), 1000 * np.array(times), np.array(checksums)
        )


def write_trials(path: Path, results: Iterable[Trials]) -> None:
    """A row for each trial. ``at_5`` is the cumulative reward after 5% of the budget, and so on."""
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*_COLUMNS, *(f"at_{100 * (i + 1) // _POINTS}" for i in range(_POINTS))])
        for own in results:
            kept = own.curves[:, np.searchsorted(own.steps, _kept_steps(own.budget))]
            for trial, curve in enumerate(kept.tolist()):
                figures = (
                    f"{own.ms_per_step[trial]:.3g}",
                    *(f"{x:.10g}" for x in (own.areas[trial], *curve)),
                )
                writer.writerow(
                    [FORMAT_VERSION, own.task, own.learner, trial, own.starts[trial], own.budget, *figures]
                )


def read_trials(path: Path) -> list[Trials]:
    with path.open(newline="", encoding="utf-8") as file:
        _, *rows = csv.reader(file)
    if any(int(row[0]) > FORMAT_VERSION for row in rows):
        raise NoltError(f"{path} has a newer format than this nolt reads. Upgrade nolt.")
    found = []
    for (task, learner), own in groupby(rows, lambda row: row[1:3]):
        table = np.array([row[4:] for row in own], float)
        starts, steps = table[:, 0].astype(np.int64), _kept_steps(int(table[0, 1]))
        found.append(Trials(task, learner, steps, table[:, 4:], table[:, 3], table[:, 2], starts))
    return found


def _kept_steps(budget: int) -> np.ndarray:
    return -(-budget * np.arange(1, _POINTS + 1) // _POINTS)
