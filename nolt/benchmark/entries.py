"""New trials, earlier entries and the shipped baselines, checked against each other and put in one table."""

import os
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from nolt.analysis.comparison import Comparison
from nolt.analysis.trials import Trials, distinct_names, read_trials
from nolt.benchmark.suites import TUNED_ON, Suite, Task
from nolt.core.errors import NoltError

#: What each source holds, by the name that messages give it.
Sources = Mapping[str, Sequence[Trials]]
THIS_RUN = "this run"
_SHIPPED = "the shipped baselines"


def baselines_file(suite: Suite) -> Path:
    return Path(__file__).with_name("baselines") / f"{suite.versioned_name}-{suite.split}.csv"


def read_entries(paths: Iterable[str | os.PathLike[str]]) -> dict[str, list[Trials]]:
    """Each path is a ``trials.csv``, or the folder of an earlier benchmark or saved comparison."""
    entries = {}
    for given in map(Path, paths):
        path = given.expanduser()
        if not (file := path / "trials.csv" if path.is_dir() else path).is_file():
            fault = "holds no trials.csv" if path.is_dir() else "does not exist"
            raise NoltError(
                f"The entry {given} {fault}. Give the folder of a finished benchmark, or its trials.csv."
            )
        entries[str(given)] = read_trials(file)
    return entries


def ranked_on_suite(
    suite: Suite, new: Sequence[Trials], entries: Sources, baseline: str | None = None
) -> Comparison:
    """New trials under a baseline's name take its place, and an earlier entry's copy of it is left out."""
    tasks, names = {task.name: task for task in suite.tasks}, {trials.learner for trials in new}
    is_recomputed = names >= set(suite.baselines)
    shipped = [] if is_recomputed else read_trials(baselines_file(suite))
    for source, table in entries.items():
        # Only the first version of each suite was released with the first format, which does not name it.
        if not table[0].conditions and suite.version > 1:
            raise NoltError(f"{source} was made on version 1 of a suite. Rank it with suite={suite.name}-v1.")
    budgets = {task.name: task.budget for task in suite.tasks}
    sources = fitted(
        {_SHIPPED: shipped, **entries, THIS_RUN: new},
        budgets,
        suite.trials,
        dict.fromkeys(tasks, suite.conditions),
    )
    shipped, new = sources.pop(_SHIPPED), sources.pop(THIS_RUN)
    rivals = [
        replace(trials, seen=trials.seen or is_tuned_on(trials.learner, tasks[trials.task]))
        for trials in shipped
        if trials.learner not in names
    ]
    earlier = {source: _without_copies(table, shipped) for source, table in sources.items()}
    ranked = merged({THIS_RUN: new, _SHIPPED: rivals, **earlier})
    table = [
        replace(trials.as_saved(), graph=tasks[trials.task].network, conditions=suite.conditions)
        for trials in sorted(ranked, key=lambda trials: list(tasks).index(trials.task))
    ]
    if not table:
        raise NoltError(
            "The training tasks have no baselines. Give a learner, or use split=report or split=tune."
        )
    entered = [trials.learner for trials in ranked if trials.learner not in suite.baselines]
    entered = list(names) if names and not is_recomputed else entered
    return Comparison(table, baseline, suite.title, entered)


def _without_copies(table: Sequence[Trials], shipped: Sequence[Trials]) -> list[Trials]:
    """Without the baselines, unless the entry ran one itself. Format 1 has those of another release."""
    copies = {trials.learner for trials in shipped}
    originals = {(trials.task, trials.learner): trials for trials in shipped}
    for trials in table:
        original = originals.get((trials.task, trials.learner))
        if original and trials.conditions and not _are_alike([trials], [original]):
            copies.discard(trials.learner)
    return [trials for trials in table if trials.learner not in copies]


def fitted(
    sources: Sources, budgets: Mapping[str, int], count: int, conditions: Mapping[str, str]
) -> dict[str, list[Trials]]:
    """The first ``count`` trials on these tasks. Refuses a source whose trials pair with no other's."""
    kept: dict[str, list[Trials]] = {}
    starts: dict[str, tuple[str, list[int]]] = {}
    for source, table in sources.items():
        kept[source] = [trials.first(count) for trials in table if trials.task in budgets]
        for trials in table:
            wanted = conditions.get(trials.task) or next(iter(conditions.values()))
            is_relevant = trials.task in budgets or not kept[source]
            if is_relevant and wanted and trials.conditions not in ("", wanted):
                raise NoltError(
                    f"{source} was made with {trials.conditions}, and this table is of {wanted}. "
                    "Leave it out, or run it again with these settings."
                )
        _require_all(source, table, budgets, count)
        for trials in kept[source]:
            other, expected = starts.setdefault(trials.task, (source, trials.starts.tolist()))
            if trials.budget != budgets[trials.task]:
                raise NoltError(
                    f"In {source}, {trials.task} has the budget {trials.budget:,}, and not "
                    f"{budgets[trials.task]:,}. Leave it out, or run it again with this suite or budget."
                )
            if trials.starts.tolist() != expected:
                raise NoltError(
                    f"On {trials.task}, the starts of {source} are not those of {other}, so the trials "
                    "do not pair. Both need the same suite, split or seed, and a NumPy that draws alike, "
                    "such as the one in constraints.txt."
                )
    return kept


def _require_all(source: str, table: Sequence[Trials], tasks: Collection[str], count: int) -> None:
    counts = {(trials.task, trials.learner): len(trials.totals) for trials in table}
    for learner in dict.fromkeys(trials.learner for trials in table):
        has = [task for task in tasks if (task, learner) in counts]
        if len(has) < len(tasks):
            lacking = next(task for task in tasks if task not in has)
            fix = (
                f"Add tasks=[{','.join(has)}] to rank all on those."
                if has
                else "It may be of another suite or split."
            )
            raise NoltError(f"{source} has no trials of {learner} on {lacking}. {fix}")
        if (least := min(counts[task, learner] for task in has)) < count:
            raise NoltError(f"{source} has only {least} of {count} trials of {learner}. Add trials={least}.")


def merged(sources: Sources) -> list[Trials]:
    """A learner that two sources hold alike stands once. A namesake is named after its source."""
    learners: dict[str, list[Trials]] = {}
    for source, table in sources.items():
        for learner in dict.fromkeys(trials.learner for trials in table):
            tasks = sorted(
                (trials for trials in table if trials.learner == learner), key=lambda trials: trials.task
            )
            namesakes = (name for name in learners if name == learner or name.startswith(f"{learner} ("))
            if twin := next((name for name in namesakes if _are_alike(tasks, learners[name])), None):
                pairs = zip(learners[twin], tasks, strict=True)
                learners[twin] = [replace(kept, seen=kept.seen or again.seen) for kept, again in pairs]
                continue
            name = f"{learner} ({source})" if learner in learners else learner
            name = distinct_names([*learners, name])[-1]
            learners[name] = [replace(trials, learner=name) for trials in tasks]
    return [trials for tasks in learners.values() for trials in tasks]


def _are_alike(first: Sequence[Trials], second: Sequence[Trials]) -> bool:
    return all(
        np.allclose([a.totals, a.areas], [b.totals, b.areas], rtol=1e-9)
        for a, b in zip(first, second, strict=True)
    )


def is_tuned_on(learner: str, task: Task) -> bool:
    """Whether the settings of this built-in learner were chosen on the task's graph."""
    return task.graph in TUNED_ON.get(learner.partition(" (")[0], ())


def tuned_on_report(suite: Suite, learners: Mapping[str, tuple[str, object]]) -> set[str]:
    """The learners that one command tries in several settings on the tasks for reporting.

    ``learners`` gives each name's class and checkpoint. A learner with a checkpoint and one without count
    apart, since showing what training adds is no tuning.
    """
    kinds = {
        name: (kind, checkpoint is None)
        for name, (kind, checkpoint) in learners.items()
        if name not in suite.baselines and suite.split == "report"
    }
    counts = Counter(kinds.values())
    return {name for name, kind in kinds.items() if counts[kind] > 1}
