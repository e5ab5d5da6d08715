"""The runs of the paper's experiments, looked up by what they ran. One run may serve several figures."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from nolt.analysis.run_settings import METHOD, settings_of
from nolt.analysis.style import graph_label, graph_order, method_order
from nolt.runs.reader import Run

HEURISTICS = ("high_degree", "high_degree_jump", "low_degree", "random")
LEARNERS = ("htr", "linear")
REAL = ("cora", "caida", "enron", "hepth", "higgs")

#: A run's graph in figures (the keys of ``nolt.graphs.stats.describe``) and its distributions as
#: ``[x, y]`` lists under ``degrees``, ``clustering`` and ``components``; ``None`` if it is not to be had.
Describe = Callable[[Run], dict[str, Any] | None]


class Job(NamedTuple):
    """All that the experiments vary on one graph. The defaults are the paper's."""

    learner: str
    sampler: str = "node"
    fraction: float = 0.01
    features: str = "paper"
    k: str = "ln"
    epsilon: float = 0.3
    decay: bool = True
    distance: str = "minus"

    @classmethod
    def of(cls, run: Run) -> "Job":
        names = settings_of(run, ("sampler", "features"))
        job = cls(run.learner, names.get("sampler", "node"), run.setting("sampler.fraction", 0.01))
        if run.learner not in LEARNERS:
            return job
        epsilon = float(run.setting("exploration.epsilon", 0.3))
        return job._replace(
            features=names.get("features", "paper")
            + " afresh" * (run.setting("features.warm_start") is False),
            k=str(run.setting("learner.k", "ln")),
            epsilon=epsilon,
            decay=bool(run.setting("exploration.decay", True)) or not epsilon,
            distance=run.setting("learner.distance", "minus"),
        )


class Study:
    """Sorts runs by graph and job.

    A graph is used at one size, budget and seed: that of its largest runs. Of two runs of one job, the one
    with more trials is used.

    Attributes:
        data: a run for each graph of the data table.
        others: the runs that are no part of it, such as those of no experiment or those cut short.
    """

    def __init__(self, runs: Sequence[Run], describe: Describe) -> None:
        self.describe = describe
        self.jobs: dict[str, dict[Job, Run]] = defaultdict(dict)
        self.data: dict[str, Run] = {}
        self.others: list[Run] = []
        tasks: dict[str, dict[str, str]] = {}
        for run in sorted(runs, key=_size, reverse=True):
            experiment, graph = run.setting("choices.experiment"), _graph_key(run)
            if experiment is None or not run.complete or run.unit != "node":
                self.others.append(run)
            elif experiment == "data":
                self.data.setdefault(graph, run)
            else:
                task = settings_of(run, ("graph", "reward", "oracle", "budget", "seed"))
                fits = tasks.setdefault(graph, task) == task
                if not fits or _options(self.jobs[graph].setdefault(Job.of(run), run)) != _options(run):
                    self.others.append(run)
        self.others.sort(key=lambda run: run.path)
        self.graphs = sorted((g for g in tasks if not g.startswith("lfr ")), key=graph_order)
        self.lfr_graphs = sorted(g for g in tasks if g.startswith("lfr "))

    def get(self, graph: str, learner: str, **changes: Any) -> Run | None:
        """The run of ``learner`` on ``graph`` with the paper's settings, but for ``changes``."""
        return self.jobs.get(graph, {}).get(Job(learner, **changes))

    def methods(self, graph: str, **changes: Any) -> dict[str, Run]:
        """What :meth:`get` gives for each learner that has such a run."""
        names = sorted({job.learner for job in self.jobs.get(graph, {})}, key=method_order)
        return {name: run for name in names if (run := self.get(graph, name, **changes))}

    def varied(self, graph: str, *fields: str) -> dict[Job, Run]:
        """The runs of NOL-HTR that have the paper's settings in everything but ``fields``."""
        usual = {field: Job._field_defaults[field] for field in fields}
        jobs = self.jobs.get(graph, {})
        return {job: run for job, run in jobs.items() if job._replace(**usual) == Job("htr")}


def short_label(name: str) -> str:
    """A stand-in gets an asterisk, which the figure or table must explain."""
    label, stand_in, _ = graph_label(name).partition(" (stand-in")
    return label + "*" * bool(stand_in)


def budget_of(run: Run) -> int:
    return int(run.summary.get("budget") or run.setting("budget", 0))


def early(run: Run) -> int:
    """The step that stands for "the beginning": a tenth of the budget."""
    return max(budget_of(run) // 10, 1)


def _size(run: Run) -> tuple[int, int, int]:
    return run.summary["graph"].get("nodes") or 0, budget_of(run), len(run.trials)


def _options(run: Run) -> dict[str, str]:
    """Two runs of one ``Job`` are repeats unless they differ in these."""
    options = settings_of(run, (*METHOD, "sampler"))
    return options if run.setting("exploration.epsilon") else options | {"exploration.decay": ""}


def _graph_key(run: Run) -> str:
    if run.graph != "lfr":
        return run.graph
    return f"lfr mu={run.setting('graph.mu', 0.1):.2f} gamma={run.setting('graph.gamma', 2):.2f}"
