"""The one comparison of learners. The benchmark, the report and the terminal only format what it says."""

import math
import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nolt.analysis import tables
from nolt.analysis.intervals import (
    Interval,
    chance_of_beating,
    mean_interval,
    mean_over_groups,
    paired_difference,
    paired_gain,
    rounding_variance,
)
from nolt.analysis.style import distinct_lines
from nolt.analysis.trials import Trials, is_ceiling, write_trials
from nolt.core.errors import check_choice
from nolt.core.formatting import data_frame
from nolt.runs.tables import Row, write_rows
from nolt.runs.writing import write_text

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

    A method that takes a ``task`` speaks of the rewards there, and without one of the scores over all tasks.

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
        self.reference = next(filter(is_ceiling, names), self.baseline)
        self.learners = sorted(names, key=lambda name: (is_ceiling(name), -self.scores(name).mean()))
        self.entries = [name for name in self.learners if name in entries] or self.learners[:1]

    def scores(self, learner: str, of: str = "totals", task: str | None = None) -> np.ndarray:
        """``[tasks, trials]``, of the ``totals`` or of the ``areas``."""
        scale = np.abs(self.table(self.reference, of, task).mean(axis=1, keepdims=True))
        return self.table(learner, of, task) / np.where(scale > 0, scale, 1)

    def table(self, learner: str, of: str = "totals", task: str | None = None) -> np.ndarray:
        """``[tasks, trials]``: the ``totals`` or the ``areas`` themselves."""
        tasks = self.tasks if task is None else [task]
        return np.array([getattr(self.results[name, learner], of) for name in tasks])

    def reward(self, learner: str, task: str) -> Interval:
        trials = self.results[task, learner]
        return mean_interval(trials.totals, trials.limits, rounding_variance(trials.totals))

    def score(self, learner: str, of: str = "totals", task: str | None = None) -> Interval:
        """The mean score, with the interval for other trials on the same tasks.

        A trial has the same seed on every task, so the independent units are its means over the tasks. The
        reference's mean is an estimate too, so each trial is set against the reference's from the same start.
        """
        ours, theirs = self.scores(learner, of, task), self.scores(self.reference, of, task)
        level = theirs.mean(axis=1, keepdims=True)
        return mean_interval(
            (ours - ours.mean(axis=1, keepdims=True) * level * (theirs - level)).mean(axis=0)
        )

    def score_over_graphs(self, learner: str) -> Interval:
        """The same mean, with the interval for other graphs like these."""
        graphs = [self.results[task, learner].graph or task for task in self.tasks]
        scores = self.scores(learner).mean(axis=1)
        interval = mean_over_groups(scores, graphs)
        return interval._replace(low=0.0) if interval.low < 0 <= scores.min() else interval

    def difference(self, learner: str, rival: str, task: str | None = None) -> Interval:
        """The learner's lead over the rival, trial by trial."""
        return paired_difference(self._by_trial(learner, task), self._by_trial(rival, task))

    def gain(self, learner: str, rival: str, task: str | None = None) -> Interval:
        """That lead as a share of the rival's mean. Its interval lies above 0 just when the lead's does."""
        gain = paired_gain(self._by_trial(learner, task), self._by_trial(rival, task))
        return gain._replace(low=gain.mean, high=gain.mean) if learner == rival else gain

    def pooled_gains(self, learner: str) -> tuple[Interval, Interval]:
        """The gain over the baseline in the rewards of all tasks together, for draws of one kind of graph.

        The first interval is for other trials on these graphs, and the second for other graphs.
        """
        ours, theirs = self.table(learner), self.table(self.baseline)
        return paired_gain(ours.mean(0), theirs.mean(0)), paired_gain(ours.mean(1), theirs.mean(1))

    def rivals(self, task: str | None = None) -> list[str]:
        """The learners that can win, best first."""
        names = (name for name in self.learners if not is_ceiling(name))
        return sorted(names, key=lambda name: -self._by_trial(name, task).mean())

    def not_clearly_behind(self, task: str | None = None) -> list[str]:
        """The rivals over which the best one's lead may be chance."""
        rivals = self.rivals(task)
        return [name for name in rivals[1:] if self.difference(rivals[0], name, task).sign < 1]

    def winner(self, task: str | None = None) -> str | None:
        """The learner whose lead over every rival has an interval above 0, if there is one."""
        rivals = self.rivals(task)
        return rivals[0] if len(rivals) > 1 and not self.not_clearly_behind(task) else None

    def standings(self, task: str | None = None) -> dict[str, str]:
        """For each learner ``winner``, ``not clearly behind``, ``yardstick`` or nothing."""
        standings = {name: "yardstick" if is_ceiling(name) else "" for name in self.learners}
        standings |= dict.fromkeys(self.not_clearly_behind(task), "not clearly behind")
        return standings | ({winner: "winner"} if (winner := self.winner(task)) else {})

    def steps_to_match(self, learner: str, task: str) -> float:
        """After how many steps its mean reward reaches the baseline's final one; infinite if it never does.

        It is read between the points that ``trials.csv`` keeps, so that saved trials give the same number.
        """
        trials, goal = self.results[task, learner].as_saved(), self.results[task, self.baseline].totals.mean()
        steps, curve = np.append(0, trials.steps), np.append(0, trials.curves.mean(axis=0))
        reached = np.flatnonzero((curve >= goal) | np.isclose(curve, goal, rtol=1e-9))
        if not len(reached):
            return math.inf
        last_stretch = slice(max(reached[0] - 1, 0), reached[0] + 1)
        return math.ceil(round(float(np.interp(goal, curve[last_stretch], steps[last_stretch])), 6))

    @cached_property
    def by_task(self) -> list[Row]:
        """A row for each task and learner, with 95% intervals over trials. Gains are paired."""
        rows = []
        for task in self.tasks:
            standings = self.standings(task)
            for name in self.learners:
                trials = self.results[task, name]
                row: Row = {
                    "task": task,
                    "learner": name,
                    "trials": len(trials.totals),
                    "budget": trials.budget,
                }
                row |= self.reward(name, task).columns("reward")
                row["worst_trial"] = trials.totals.min()
                row |= self._scores_and_gain(name, task)
                row |= {"standing": standings[name], "probes_to_match": self.steps_to_match(name, task)}
                row |= {"ms_per_step": trials.ms_per_step.mean(), "seen": trials.seen}
                rows.append(row | trials.method._asdict())
        return rows

    @cached_property
    def overall(self) -> list[Row]:
        """A row for each learner, with 95% intervals over trials, and over graphs for ``score_over_graphs``.

        ``budget_to_match`` is the median over the tasks of ``probes_to_match`` as a share of the budget.
        """
        rows, standings = [], self.standings()
        for name in self.learners:
            scores, trials = self.scores(name), [self.results[task, name] for task in self.tasks]
            row: Row = {"task": ALL, "learner": name, "trials": scores.size} | self._scores_and_gain(
                name, None
            )
            row |= self.score_over_graphs(name).columns("score_over_graphs") | {"standing": standings[name]}
            shares = [self.steps_to_match(name, each.task) / each.budget for each in trials]
            row["budget_to_match"] = float(np.median(shares))
            row["ms_per_step"] = np.mean([each.ms_per_step.mean() for each in trials])
            row["seen"] = any(each.seen for each in trials)
            means = scores.mean(axis=1)
            row |= {"worst_task": self.tasks[means.argmin()], "worst_task_score": means.min()}
            rows.append(row | trials[0].method._asdict())
        return rows

    @cached_property
    def chances(self) -> list[Row]:
        """For each pair, the chance that a trial of the learner beats one of the rival."""
        totals = {name: self.table(name) for name in self.learners}
        return [
            {"learner": name, "rival": rival}
            | chance_of_beating(totals[name], totals[rival]).columns("chance")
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
            write_text(Path(path), text)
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
        from nolt.analysis.drawing import Series, curves_figure, write_figure

        wanted = dict.fromkeys([*self.entries, self.baseline, self.reference, *self.learners])
        shown = (
            list(wanted)[:7]
            if learners is None
            else [check_choice("A learner", n, self.learners) for n in learners]
        )
        names = [name for name in self.learners if name in shown]
        panels = [(task, list[Series]()) for task in self.tasks]
        for name, line in zip(names, distinct_lines(names), strict=True):
            for task, series in panels:
                trials = self.results[task, name]
                series.append(Series(trials.curves, line, {}, trials.steps, trials.limits, "step"))
        figure, _ = curves_figure(panels, "Cumulative reward", columns=4 if len(panels) > 6 else 3)
        if path is not None:
            write_figure(figure, Path(path))
        return figure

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

    def _by_trial(self, learner: str, task: str | None) -> np.ndarray:
        return self.scores(learner).mean(axis=0) if task is None else self.results[task, learner].totals

    def _scores_and_gain(self, learner: str, task: str | None) -> Row:
        columns: Row = self.score(learner, "totals", task).columns("score")
        columns |= self.score(learner, "areas", task).columns("curve_score")
        return columns | self.gain(learner, self.baseline, task).columns("gain") | {"baseline": self.baseline}


def chosen_baseline(baseline: str | None, learners: Sequence[str]) -> str:
    if baseline is None:
        return "htr" if "htr" in learners else learners[0]
    return check_choice("baseline", baseline, learners)
