"""Several learners on several tasks, as tables and a figure."""

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nolt.analysis.intervals import mean_interval, paired_gain
from nolt.benchmark import statistics, tables
from nolt.benchmark.suites import CEILING
from nolt.benchmark.trials import Trials, write_trials
from nolt.core.errors import check_choice
from nolt.core.extras import data_frame
from nolt.runs.tables import Row, write_rows
from nolt.runs.writing import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: In the column ``task``, this marks the rows that sum up all tasks.
ALL = "all"

FILES = ("benchmark.csv", "benchmark.tex", "benchmark.pdf", "chances.csv", "trials.csv")


class Comparison:
    """What :func:`nolt.compare` returns. Printing it gives the ranking.

    A trial's *score* is its reward over the mean reward of the ``reference`` on that task. That is the
    clairvoyant if it took part, and else the baseline. Its *curve score* is the same for the area under the
    curve, so it also rewards finding early. Across tasks, each is given as the mean.

    Args:
        results: each learner's trials on each task.
        baseline: the learner over which gains are given; by default ``htr``, or without it the first.
        title: for captions.
        entries: the learners whose chance of beating each rival the tables show; by default the best.

    Attributes:
        tasks, learners: their names. Learners are best first, with the clairvoyant last.

    >>> import nolt
    >>> nolt.compare(nolt.benchmark.suite("nodes")).overall[0]["learner"]
    'scout'
    """

    def __init__(
        self,
        results: Sequence[Trials],
        baseline: str | None = None,
        title: str = "",
        entries: Sequence[str] = (),
    ) -> None:
        self.results, self.title = {(own.task, own.learner): own for own in results}, title
        self.tasks = list(dict.fromkeys(own.task for own in results))
        names = list(dict.fromkeys(own.learner for own in results))
        self.baseline = chosen_baseline(baseline, names)
        self.reference = CEILING if CEILING in names else self.baseline
        self.learners = sorted(names, key=lambda name: (name == CEILING, -self._summary(name, "totals").mean))
        self.entries = [name for name in self.learners if name in entries] or self.learners[:1]

    def scores(self, learner: str, of: str = "totals") -> np.ndarray:
        """``[tasks, trials]``, of the ``totals`` or of the ``areas``."""
        return statistics.shares(self.table(learner, of), self.table(self.reference, of))

    def table(self, learner: str, of: str = "totals") -> np.ndarray:
        """``[tasks, trials]``: the ``totals`` or the ``areas`` themselves."""
        return np.array([getattr(self.results[task, learner], of) for task in self.tasks])

    @cached_property
    def by_task(self) -> list[Row]:
        """A row for each task and learner, with Student's 95% intervals. Gains are paired."""
        rows = []
        for name in self.learners:
            scores, curve_scores = (self.scores(name, of) for of in ("totals", "areas"))
            for place, task in enumerate(self.tasks):
                own, baseline = self.results[task, name], self.results[task, self.baseline]
                row: Row = {"task": task, "learner": name, "trials": len(own.totals), "budget": own.budget}
                row |= mean_interval(own.totals).columns("reward") | {"worst_trial": own.totals.min()}
                row |= mean_interval(scores[place]).columns("score")
                row |= mean_interval(curve_scores[place]).columns("curve_score")
                row |= paired_gain(own.totals, baseline.totals).columns("gain")
                rows.append(
                    row | {"baseline": self.baseline, "ms_per_step": own.ms_per_step.mean(), "seen": own.seen}
                )
        return sorted(rows, key=lambda row: self.tasks.index(row["task"]))

    @cached_property
    def overall(self) -> list[Row]:
        """A row for each learner, with 95% intervals over trials. ``score_over_graphs`` is over tasks."""
        rows = []
        for name in self.learners:
            scores, own = self.scores(name), [self.results[task, name] for task in self.tasks]
            row: Row = {"task": ALL, "learner": name, "trials": scores.size}
            row |= self._summary(name, "totals").columns("score")
            totals = self.table(name), self.table(self.reference)
            row |= statistics.mean_score_over_graphs(*totals).columns("score_over_graphs")
            row |= self._summary(name, "areas").columns("curve_score")
            row |= paired_gain(scores.mean(axis=0), self.scores(self.baseline).mean(axis=0)).columns("gain")
            row["baseline"] = self.baseline
            row["ms_per_step"] = np.mean([each.ms_per_step.mean() for each in own])
            row["seen"] = any(each.seen for each in own)
            means = scores.mean(axis=1)
            rows.append(row | {"worst_task": self.tasks[means.argmin()], "worst_task_score": means.min()})
        return rows

    @cached_property
    def chances(self) -> list[Row]:
        """For each pair, the chance that a trial of the learner beats one of the rival."""
        scores = {name: self.scores(name) for name in self.learners}
        return [
            {"learner": name, "rival": rival}
            | statistics.chance_of_beating(scores[name], scores[rival]).columns("chance")
            for name in self.learners
            for rival in self.learners
            if rival != name
        ]

    def to_pandas(self, table: str = "tasks") -> Any:
        """A ``DataFrame``: ``tasks``, ``overall``, ``chances``, or ``trials`` with a row for each."""
        check_choice("table", table, ("tasks", "overall", "chances", "trials"))
        if table != "trials":
            return data_frame(self.by_task if table == "tasks" else getattr(self, table))
        return data_frame(
            {
                "task": own.task,
                "learner": own.learner,
                "trial": trial,
                "reward": total,
                "area": own.areas[trial],
            }
            for own in self.results.values()
            for trial, total in enumerate(own.totals)
        )

    def to_latex(self, path: str | os.PathLike[str] | None = None) -> str:
        """Booktabs tables of the ranking and of each task's rewards. With ``path``, also as that file."""
        text = tables.latex(self)
        if path is not None:
            with replacing(Path(path)) as scratch:
                scratch.write_text(text, encoding="utf-8")
        return text

    def to_markdown(self) -> str:
        """The ranking."""
        return tables.markdown(self)

    def plot(
        self, path: str | os.PathLike[str] | None = None, learners: Sequence[str] | None = None
    ) -> "Figure":
        """The curves on each task, as a Matplotlib figure of a column's or a page's width.

        Args:
            path: also save it there.
            learners: whose curves. Of more than seven, by default the entries, the baseline and the best.
        """
        from nolt.benchmark.figure import draw

        wanted = dict.fromkeys([*self.entries, self.baseline, self.reference, *self.learners])
        shown = (
            list(wanted)[:7]
            if learners is None
            else [check_choice("A learner", n, self.learners) for n in learners]
        )
        return draw(
            self, [name for name in self.learners if name in shown], None if path is None else Path(path)
        )

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write ``benchmark.csv``, ``.tex``, ``.pdf``, ``chances.csv`` and ``trials.csv``."""
        table, tex, pdf, chances, trials = paths = [Path(folder, name) for name in FILES]
        self.to_latex(tex)
        write_rows(table, ({"suite": self.title} | row for row in (*self.by_task, *self.overall)))
        write_rows(chances, self.chances)
        write_trials(trials, self.results.values())
        self.plot(pdf)
        return paths

    def __repr__(self) -> str:
        return tables.text(self)

    def _repr_markdown_(self) -> str:
        return self.to_markdown()

    def _summary(self, learner: str, of: str) -> Any:
        return statistics.mean_score(self.table(learner, of), self.table(self.reference, of))


def chosen_baseline(baseline: str | None, learners: Sequence[str]) -> str:
    if baseline is None:
        return "htr" if "htr" in learners else learners[0]
    return check_choice("baseline", baseline, learners)
