"""The suites. Nothing in a released version of one may change; a change makes a new version."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from nolt.core.errors import NoltError, check_choice, check_int
from nolt.core.parts import BUILT_IN, part
from nolt.graphs.datasets.catalog import TRAINING_NODES
from nolt.graphs.datasets.reviews import REVIEWS

CEILING = "clairvoyant"
TRIALS = 20
#: The data sets on which each shipped learner was trained, or on which its settings were chosen.
TUNED_ON = {
    "scout": ("cora", "caida", "hepth", "higgs", *REVIEWS),
    "gnn": ("cora", "lastfm"),  # It ships untrained, but both served as its examples while it was written.
    "linear": ("cora", "caida", "enron"),
    "htr": ("cora", "caida", "enron"),
}


@dataclass(frozen=True)
class Task:
    """One graph with its start, reward and budget.

    Attributes:
        graph: a data set's name. Its edges are checked against a digest when it is loaded.
        parts: for ``sampler``, ``reward`` and perhaps ``oracle``, a built-in name and its options.
    """

    name: str
    graph: str
    budget: int
    parts: Mapping[str, tuple[str, Mapping[str, Any]]] = field(repr=False)
    unit: str = "node"
    seed: int = 0

    @property
    def label(self) -> str | None:
        return self.parts["reward"][1].get("label")

    def options(self) -> dict[str, Any]:
        """As arguments of ``nolt.run``."""
        parts = {group: part(group, name, **options) for group, (name, options) in self.parts.items()}
        return {"budget": self.budget, "unit": self.unit, "seed": self.seed, **parts}

    def config(self) -> dict[str, Any]:
        """As keys of a run's config."""
        nodes = {
            group: {"_target_": BUILT_IN[group][name], **own} for group, (name, own) in self.parts.items()
        }
        graph = {"_target_": "nolt.graphs.datasets.load_dataset", "name": self.graph}
        choices = {"graph": self.name, "oracle": "exact"} | {
            group: own[0] for group, own in self.parts.items()
        }
        plain = {"budget": self.budget, "unit": self.unit, "seed": self.seed, "concurrency": 1}
        unset: dict[str, Any] = {"oracle": {}, "about": None, "experiment": None}
        return unset | {"graph": graph, **nodes, **plain, "choices": choices}


@dataclass(frozen=True)
class Suite:
    """Tasks, and the learners whose results on them ship with nolt. :func:`suite` gives one.

    Attributes:
        split: ``report``, ``tune`` or ``train``. No results ship for ``train``.
        whole: false if tasks or trials were left out, so that the result is no entry for the leaderboard.

    >>> suite("topics").task("lastfm_3").budget
    500
    """

    name: str
    version: int
    split: str
    tasks: tuple[Task, ...]
    baselines: tuple[str, ...]
    trials: int = TRIALS
    whole: bool = True

    @property
    def title(self) -> str:
        notes = {"tune": ["tuning tasks"], "train": ["training tasks"]}.get(self.split, []) + ["in part"] * (
            not self.whole
        )
        return ", ".join([f"{self.name} v{self.version}", *notes])

    def task(self, name: str) -> Task:
        tasks = {task.name: task for task in self.tasks}
        return tasks[check_choice(f"A task of suite={self.name} split={self.split}", name, tasks)]


def suite(name: str, split: str = "report", tasks: Sequence[str] = (), trials: int = TRIALS) -> Suite:
    """A suite, to pass to ``nolt.compare`` or to ``nolt.gym``.

    Args:
        name: ``nodes``, ``requests``, ``topics`` or ``reviews``. ``nodes-v1`` insists on that version.
        split: ``report``, or ``tune`` for the tasks on which a learner may be tuned. ``nodes`` and
            ``requests`` also have ``train``, with 34 further graphs.
        tasks, trials: only these tasks, or fewer trials, for a quick look.

    >>> [task.name for task in suite("nodes", "tune").tasks]
    ['cora', 'hepph', 'as_2006', 'advogato', 'web_california']
    """
    name = check_choice("suite", str(name).removesuffix("-v1"), _SUITES)
    every, baselines = _SUITES[name]
    whole = Suite(
        name,
        1,
        split,
        every[check_choice(f"For suite={name}, split", split, every)],
        () if split == "train" else baselines,
    )
    if check_int("trials", trials, 1) > TRIALS:
        raise NoltError(
            f"A suite has {TRIALS} trials, so trials cannot be {trials}. Use nolt.compare for more."
        )
    names = [tasks] if isinstance(tasks, str) else dict.fromkeys(tasks)
    chosen = tuple(map(whole.task, names)) or whole.tasks
    return replace(
        whole, tasks=chosen, trials=trials, whole=(len(chosen), trials) == (len(whole.tasks), TRIALS)
    )


# A graph's budgets for whole nodes and for requests. Each is halved, or cut to 50, until the clairvoyant
# leaves a tenth of the nodes unfound.
_REPORTED = {
    "cannes": (1000, 500),
    "digg": (1000, 500),
    "slashdot": (1000, 500),
    "thesaurus": (1000, 500),
    "linux": (500, 500),
    "marvel": (500, 500),
    "reactome": (250, 250),
    "google_plus": (50, 250),
}
_TUNED = {
    "cora": (1000, 500),
    "hepph": (1000, 500),
    "as_2006": (500, 500),
    "advogato": (250, 250),
    "web_california": (250, 500),
}
# A tenth of the nodes, rounded down to 50, and within the range of the other tasks.
_TRAINED = {
    name: (min(max(nodes // 500 * 50, 100), 1000), min(max(nodes // 500 * 50, 100), 500))
    for name, nodes in TRAINING_NODES.items()
}
# LastFM's largest countries. A budget is at most the country's users, rounded down to 50.
_REPORTED_COUNTRIES = {"17": 1000, "10": 1000, "0": 1000, "6": 650, "14": 550, "3": 500}
_TUNED_COUNTRIES = {"8": 450, "5": 350, "15": 250, "16": 250}
# Each review's budget is 40% of its records, rounded down to ten.
_REVIEWS = dict(zip(REVIEWS, (100, 470, 390, 140, 380), strict=True))


def _nodes(graphs: Mapping[str, tuple[int, int]], seed: int) -> tuple[Task, ...]:
    parts: Any = {"sampler": ("node", {"fraction": 0.01}), "reward": ("new_nodes", {})}
    return tuple(Task(name, name, budgets[0], parts, "node", seed) for name, budgets in graphs.items())


def _requests(graphs: Mapping[str, tuple[int, int]], seed: int) -> tuple[Task, ...]:
    api = {"page_size": 100, "counts": True, "documented": True}
    parts: Any = {"sampler": ("seed", {"count": 1}), "reward": ("new_nodes", {}), "oracle": ("api", api)}
    return tuple(Task(name, name, budgets[1], parts, "request", seed) for name, budgets in graphs.items())


def _topics(countries: Mapping[str, int], seed: int) -> tuple[Task, ...]:
    def parts(label: str) -> Any:
        return {"sampler": ("target", {"count": 3, "label": label}), "reward": ("target", {"label": label})}

    return tuple(
        Task(f"lastfm_{label}", "lastfm", budget, parts(label), "node", seed)
        for label, budget in countries.items()
    )


def _reviews(seed: int) -> tuple[Task, ...]:
    parts: Any = {"sampler": ("pool", {"label": "1"}), "reward": ("target", {"label": "1"})}
    return tuple(Task(name, name, budget, parts, "node", seed) for name, budget in _REVIEWS.items())


_BASELINES = (
    *("scout", "gnn", "htr", "linear", "knn_ucb", "de_crawler", "max_out_probe"),
    *("high_degree", "high_degree_jump", "low_degree", "random", "breadth_first", "random_walk", CEILING),
)
_SUITES = {
    "nodes": (
        {"report": _nodes(_REPORTED, 0), "tune": _nodes(_TUNED, 1), "train": _nodes(_TRAINED, 2)},
        _BASELINES,
    ),
    "requests": (
        {"report": _requests(_REPORTED, 0), "tune": _requests(_TUNED, 1), "train": _requests(_TRAINED, 2)},
        (*_BASELINES, "by_count", "fill"),
    ),
    "topics": ({"report": _topics(_REPORTED_COUNTRIES, 0), "tune": _topics(_TUNED_COUNTRIES, 1)}, _BASELINES),
    "reviews": (
        {"report": _reviews(0), "tune": _reviews(1)},
        ("scout", "htr", "linear", "high_degree", "random", CEILING),
    ),
}
