"""The table of trials on which every comparison rests, and its file, ``trials.csv``."""

import csv
import itertools
import os
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nolt.analysis.intervals import UNLIMITED, Limits
from nolt.analysis.run_settings import limits_of
from nolt.core.errors import NoltError
from nolt.core.formatting import plain_cell, safe_cell
from nolt.runs.reader import Run
from nolt.runs.results import Result
from nolt.runs.writing import replacing

FORMAT_VERSION = 2
#: The learner that sees the hidden graph. It is a yardstick, and no rival.
CEILING = "clairvoyant"
#: The file keeps each curve after these percentages of the budget. Version 1 lacks the first four.
PERCENTS = (1, 2, 3, 4, *range(5, 101, 5))


def is_ceiling(learner: str) -> bool:
    return learner.partition(" (")[0] == CEILING


def distinct_names(names: Iterable[str]) -> list[str]:
    """
    >>> distinct_names(["a", "b", "a"])
    ['a', 'b', 'a 2']
    """
    found: list[str] = []
    for name in names:
        numbered = itertools.chain([name], (f"{name} {number}" for number in itertools.count(2)))
        found.append(next(candidate for candidate in numbered if candidate not in found))
    return found


class Method(NamedTuple):
    """What a learner ran with, whether it chose that or inherited it. Each is empty if it is not known.

    Attributes:
        random_probes: their share, such as ``30% decaying``.
        checkpoint: the name of the file that it started from.
    """

    features: str = ""
    random_probes: str = ""
    checkpoint: str = ""

    @classmethod
    def of(cls, recorded: Mapping[str, Any], checkpoint: object) -> "Method":
        """From a trial's record of its method, which runs before version 0.3.0 lack."""
        features, epsilon = str(recorded.get("features", "")), recorded.get("epsilon")
        share = "" if epsilon is None else f"{100 * epsilon:g}%"
        share += " decaying" if epsilon and recorded.get("decay") else ""
        if checkpoint is None:
            return cls(features, share)
        if isinstance(checkpoint, str | os.PathLike):
            return cls(features, share, "/".join(Path(checkpoint).parts[-2:]))
        return cls(features, share, "state_dict")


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
        graph: equal for tasks on one graph. Empty if the task has its graph to itself.
        conditions: the suite, its version and its split, or else the settings of the task. Empty for trials
            from a file of version 1.
        limits: the least and the most that a trial can earn.
    """

    task: str
    learner: str
    steps: np.ndarray
    curves: np.ndarray
    areas: np.ndarray
    ms_per_step: np.ndarray
    starts: np.ndarray
    seen: bool = False
    method: Method = Method()  # noqa: RUF009 (a named tuple cannot change)
    graph: str = ""
    conditions: str = ""
    limits: Limits = UNLIMITED

    @property
    def totals(self) -> np.ndarray:
        return self.curves[:, -1]

    @property
    def budget(self) -> int:
        return int(self.steps[-1])

    def first(self, count: int) -> "Trials":
        names = ("curves", "areas", "ms_per_step", "starts")
        return replace(self, **{name: getattr(self, name)[:count] for name in names})

    def as_saved(self) -> "Trials":
        """With the curves cut down to the points that the file keeps."""
        steps = _steps_at(PERCENTS, self.budget)
        known = np.append(0, self.steps)
        curves = np.array([np.interp(steps, known, np.append(0, curve)) for curve in self.curves])
        return replace(self, steps=steps, curves=curves)

    @classmethod
    def of_result(cls, task: str, learner: str, result: Result) -> "Trials":
        times = [trial.cpu_seconds / max(len(trial.rewards), 1) for trial in result.trials]
        starts = [_checksum(trial.initial_nodes.tolist()) for trial in result.trials]
        return cls._of(task, learner, result.budget, result.curves, times, starts)

    @classmethod
    def of_run(cls, task: str, learner: str, run: Run) -> "Trials":
        first = run.table("initial_nodes", ("trial", "node"))
        starts = [_checksum(first["node"][first["trial"] == trial].tolist()) for trial in run.trials]
        return replace(
            cls.pooled(task, learner, [(run, np.ones(len(run.trials), bool))]), starts=np.array(starts)
        )

    @classmethod
    def pooled(cls, task: str, learner: str, runs: Sequence[tuple[Run, np.ndarray]]) -> "Trials":
        """The trials that each run's mask keeps. The caller has found from the settings that they pair."""
        longest = max(run.curves.shape[1] for run, _ in runs)
        curves, times = [], []
        for run, kept in runs:
            curves.append(_padded(run.curves[kept], longest))
            records = [trial for trial, keep in zip(run.summary["trials"], kept, strict=True) if keep]
            times += [trial.get("cpu_seconds", np.nan) / max(trial.get("steps", 1), 1) for trial in records]
        first = runs[0][0]
        budget = first.summary.get("budget") or 0
        trials = cls._of(task, learner, budget, np.concatenate(curves), times, [0] * len(times))
        method = Method.of(first.summary.get("method") or {}, first.setting("checkpoint"))
        return replace(trials, method=method, limits=limits_of(first))

    @classmethod
    def _of(
        cls,
        task: str,
        learner: str,
        budget: int,
        curves: np.ndarray,
        times: Sequence[float],
        starts: Sequence[int],
    ) -> "Trials":
        made = max(curves.shape[1], 1)
        steps, budget = np.arange(1, made + 1), max(budget, made)
        if made < budget:  # Every trial ended early, and the budget may be vast.
            steps = np.append(steps, budget)
        curves = _padded(curves, len(steps))
        areas = curves @ np.diff(steps, prepend=0) / budget
        return cls(task, learner, steps, curves, areas, 1000 * np.array(times), np.array(starts))


def _padded(curves: np.ndarray, steps: int) -> np.ndarray:
    """A trial that ended early stays level."""
    return np.pad(curves, ((0, 0), (0, steps - curves.shape[1])), "edge" if curves.size else "constant")


def _checksum(nodes: Sequence[object]) -> int:
    return zlib.crc32(" ".join(map(str, nodes)).encode(errors="replace"))


def _steps_at(percents: Sequence[int], budget: int) -> np.ndarray:
    return -(-budget * np.array(percents) // 100)


def write_trials(path: Path, table: Iterable[Trials]) -> None:
    """A row for each trial. ``at_5`` is the cumulative reward after 5% of the budget, and so on."""
    names = ("format_version", "task", "learner", "trial", "start", "budget", "ms_per_step", "area")
    further = ("conditions", "graph", *Method._fields, "seen")
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*names, *(f"at_{percent}" for percent in PERCENTS), *further])
        for trials in map(Trials.as_saved, table):
            task, learner, *texts = map(
                safe_cell, (trials.task, trials.learner, trials.conditions, trials.graph, *trials.method)
            )
            for trial, curve in enumerate(trials.curves.tolist()):
                head = FORMAT_VERSION, task, learner, trial, trials.starts[trial], trials.budget
                rewards = (f"{reward:.10g}" for reward in (trials.areas[trial], *curve))
                writer.writerow(
                    [*head, f"{trials.ms_per_step[trial]:.3g}", *rewards, *texts, int(trials.seen)]
                )


def read_trials(path: Path) -> list[Trials]:
    """The file may have been through a spreadsheet, and its rows may stand in any order."""
    from nolt.io.table import read_table

    groups: dict[tuple[str, str], list[dict[str, str]]] = {}
    try:
        cells = read_table(path, is_header=lambda names: "learner" in map(str.lower, names))
        rows = [dict(zip(map(str.lower, cells.names), line, strict=False)) for _, line in cells.rows()]
    except NoltError as error:
        raise NoltError(f"Cannot read {path}: {error}") from None
    try:
        if any(int(row["format_version"]) > FORMAT_VERSION for row in rows):
            raise NoltError(f"{path} has a newer format than this nolt reads. Upgrade nolt.")
        for row in rows:
            groups.setdefault((row["task"], row["learner"]), []).append(row)
        table = [_trials_in(group) for group in groups.values()]
    except (KeyError, ValueError) as error:
        cause = f"it lacks the column {error}" if isinstance(error, KeyError) else error
        raise NoltError(
            f"Cannot read {path} as a trials.csv: {cause}. Use the file as nolt wrote it."
        ) from None
    if not table:
        raise NoltError(
            f"{path} holds no trial. Use a trials.csv that nolt benchmark or Comparison.save wrote."
        )
    return table


def _trials_in(rows: list[dict[str, str]]) -> Trials:
    rows = sorted(rows, key=lambda row: int(row["trial"]))
    first, is_version_1 = rows[0], int(rows[0]["format_version"]) == 1
    task, learner, conditions, graph, *method = (
        first.get(name, "") if is_version_1 else plain_cell(first[name])
        for name in ("task", "learner", "conditions", "graph", *Method._fields)
    )
    if [int(row["trial"]) for row in rows] != list(range(len(rows))):
        raise ValueError(f"some trials of {learner} on {task} are missing or repeated")
    percents = PERCENTS[4:] if is_version_1 else PERCENTS
    columns = ("area", *(f"at_{percent}" for percent in percents))
    rewards = np.array([[float(row[name]) for name in columns] for row in rows])
    if not np.isfinite(rewards).all() or int(first["budget"]) < 1:
        raise ValueError(f"a reward or the budget of {learner} on {task} is not a usable number")
    return Trials(
        task,
        learner,
        steps=_steps_at(percents, int(first["budget"])),
        curves=rewards[:, 1:],
        areas=rewards[:, 0],
        ms_per_step=np.array([float(row["ms_per_step"]) for row in rows]),
        starts=np.array([int(row["start"]) for row in rows]),
        seen=not is_version_1 and bool(int(first["seen"])),
        method=Method(*method),
        graph=graph,
        conditions=conditions,
    )
