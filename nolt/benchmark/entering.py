"""A learner's trials on a suite, set beside those of the baselines."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from nolt.agent.checkpoint import Checkpoint, Saved
from nolt.benchmark.comparison import Comparison
from nolt.benchmark.suites import TUNED_ON, Suite, Task
from nolt.benchmark.trials import Trials, read_trials
from nolt.core.errors import NoltError
from nolt.graphs.datasets import load_dataset
from nolt.graphs.fingerprint import was_seen


def baselines_file(suite: Suite) -> Path:
    return Path(__file__).with_name("baselines") / f"{suite.name}-v{suite.version}-{suite.split}.csv"


def with_baselines(suite: Suite, entries: Sequence[Trials], baseline: str | None = None) -> Comparison:
    """An entry under a baseline's name takes its place."""
    names, tasks = (
        list(dict.fromkeys(own.learner for own in entries)),
        {task.name: task for task in suite.tasks},
    )
    shipped = [] if set(names) >= set(suite.baselines) else read_trials(baselines_file(suite))
    shipped = [own.first(suite.trials) for own in shipped if own.task in tasks]
    starts = {own.task: own.starts.tolist() for own in shipped}
    for own in entries:
        if starts.get(own.task, own.starts.tolist()) != own.starts.tolist():
            raise NoltError(
                f"The first samples of {own.task} are not those of the shipped baselines, most likely "
                "because this NumPy draws differently. Install the one in constraints.txt."
            )
    rivals = [
        replace(own, seen=has_seen(tasks[own.task], own.learner))
        for own in shipped
        if own.learner not in names
    ]
    ordered = sorted([*entries, *rivals], key=lambda own: list(tasks).index(own.task))
    return Comparison(ordered, baseline, suite.title, [] if set(names) >= set(suite.baselines) else names)


def has_seen(task: Task, learner: str, checkpoint: Saved | None = None) -> bool:
    """Whether this built-in learner was tuned on the task's graph, or the checkpoint trained on it."""
    if task.graph in TUNED_ON.get(learner, ()):
        return True
    return checkpoint is not None and was_seen(
        load_dataset(task.graph), task.label, Checkpoint.read(checkpoint).graphs
    )
