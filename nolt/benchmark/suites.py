"""The suites. Nothing in a released version of one may change; a change makes a new version."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from nolt.analysis.trials import CEILING
from nolt.core.errors import NoltError, check_choice, check_int
from nolt.core.parts import BUILT_IN, part
from nolt.graphs.datasets.catalog import TRAINING_NODES, TWITCH
from nolt.graphs.datasets.reviews import REVIEWS

TRIALS = 20
#: The data sets on which each shipped learner was trained, or on which its settings were chosen.
TUNED_ON = {
    "scout": ("cora", "caida", "hepth", "higgs", *REVIEWS),
    "gnn": ("cora", "lastfm"),  # Both served as its examples while it was written.
    "linear": ("cora", "caida", "enron"),
    "htr": ("cora", "caida", "enron"),
}


@dataclass(frozen=True)
class Task:
    """One graph with its start, reward and budget.

    Attributes:
        graph: a data set's name. Its edges are checked against a digest when it is loaded.
        parts: for ``sampler``, ``reward`` and perhaps ``oracle`` and ``row_features``, a built-in name and
            its options.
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

    @property
    def network(self) -> str:
        """What tasks on one graph have in common, whichever labels they look for."""
        return self.graph.rpartition("_")[0] if self.graph in TWITCH else self.graph

    def options(self) -> dict[str, Any]:
        """As arguments of ``nolt.run``."""
        parts = {key: part(_group(key), name, **options) for key, (name, options) in self.parts.items()}
        return {"budget": self.budget, "unit": self.unit, "seed": self.seed, **parts}

    def config(self) -> dict[str, Any]:
        """As keys of a run's config."""
        nodes = {
            key: {"_target_": BUILT_IN[_group(key)][name], **own} for key, (name, own) in self.parts.items()
        }
        graph = {"_target_": "nolt.graphs.datasets.load_dataset", "name": self.graph}
        choices = {"graph": self.name, "oracle": "exact"} | {
            group: own[0] for group, own in self.parts.items()
        }
        plain = {"budget": self.budget, "unit": self.unit, "seed": self.seed, "concurrency": 1}
        unset: dict[str, Any] = {"oracle": {}, "about": None, "experiment": None}
        return unset | {"graph": graph, **nodes, **plain, "choices": choices}


def _group(key: str) -> str:
    return key.removeprefix("row_")


@dataclass(frozen=True)
class Suite:
    """Tasks, and the learners whose results on them ship with nolt. :func:`suite` gives one.

    Attributes:
        split: ``report``, ``tune`` or ``train``. No results ship for ``train``.
        baselines: their names. What stands in brackets behind a learner are its settings.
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
    def versioned_name(self) -> str:
        return f"{self.name}-v{self.version}"

    @property
    def conditions(self) -> str:
        """What its trials are marked with, so that those of another suite, version or split are known."""
        return f"suite={self.versioned_name} split={self.split}"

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
        name: ``nodes``, ``requests``, ``topics`` or ``reviews``. Without a version, as in ``topics-v1``, it
            is the latest.
        split: ``report``, or ``tune`` for the tasks on which a learner may be tuned. ``nodes`` and
            ``requests`` also have ``train``, with 34 further graphs.
        tasks, trials: only these tasks, or fewer trials, for a quick look.

    >>> [task.name for task in suite("nodes", "tune").tasks]
    ['cora', 'hepph', 'as_2006', 'advogato', 'web_california']
    """
    latest = {own: f"{own}-v{version}" for own, version in _SUITES}
    versions = {f"{own}-v{version}": (own, version) for own, version in _SUITES}
    check_choice("suite", name, [*latest, *versions])
    name, version = versions[latest.get(name, name)]
    every, baselines = _SUITES[name, version]
    whole = Suite(
        name,
        version,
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
# Cora's four smallest top-level topics, with a quarter of a topic's papers as the budget, rounded down to 50.
_TUNED_TOPICS = {
    "Databases": 250,
    "Encryption_and_Compression": 200,
    "Hardware_and_Architecture": 200,
    "Information_Retrieval": 100,
}
# For both of a Twitch graph's labels, the budget is the number of its partners, rounded down to 50.
_REPORTED_LANGUAGES = {"de": 550, "fr": 400, "ru": 450}
_TUNED_LANGUAGES = {"es": 350, "ptbr": 250}
# Each review's budget is 40% of its records, rounded down to ten.
_REVIEWS = dict(zip(REVIEWS, (100, 470, 390, 140, 380), strict=True))


def _nodes(graphs: Mapping[str, tuple[int, int]], seed: int) -> tuple[Task, ...]:
    parts: Any = {"sampler": ("node", {"fraction": 0.01}), "reward": ("new_nodes", {})}
    return tuple(Task(name, name, budgets[0], parts, "node", seed) for name, budgets in graphs.items())


def _requests(graphs: Mapping[str, tuple[int, int]], seed: int, version: int) -> tuple[Task, ...]:
    api = {"page_size": 100, "counts": True, "documented": True}
    parts: Any = {"sampler": ("seed", {"count": 1}), "reward": ("new_nodes", {}), "oracle": ("api", api)}
    if version > 1:  # The paper's features do not hold the counts.
        parts["row_features"] = ("list_context", {"shortlist": 48})
    return tuple(Task(name, name, budgets[1], parts, "request", seed) for name, budgets in graphs.items())


def _search(name: str, graph: str, label: str, budget: int, seed: int) -> Task:
    parts: Any = {"sampler": ("target", {"count": 3, "label": label}), "reward": ("target", {"label": label})}
    return Task(name, graph, budget, parts, "node", seed)


def _topics(graph: str, labels: Mapping[str, int], seed: int) -> tuple[Task, ...]:
    return tuple(
        _search(f"{graph}_{label.partition('_')[0].lower()}", graph, label, budget, seed)
        for label, budget in labels.items()
    )


def _streamers(languages: Mapping[str, int], seed: int) -> tuple[Task, ...]:
    return tuple(
        _search(name, name, "True", budget, seed)
        for language, budget in languages.items()
        for name in (f"twitch_{language}_partner", f"twitch_{language}_mature")
    )


def _reviews(seed: int) -> tuple[Task, ...]:
    parts: Any = {"sampler": ("pool", {"label": "1"}), "reward": ("target", {"label": "1"})}
    return tuple(Task(name, name, budget, parts, "node", seed) for name, budget in _REVIEWS.items())


_BASELINES = (
    *("scout", "gnn", "htr", "linear", "knn_ucb", "de_crawler", "max_out_probe"),
    *("high_degree", "high_degree_jump", "low_degree", "random", "breadth_first", "random_walk", CEILING),
)
_SPLITS = (("report", _REPORTED), ("tune", _TUNED), ("train", _TRAINED))
#: For each name and version, the tasks of each split and the baselines.
_SUITES = {
    ("nodes", 1): (
        {split: _nodes(graphs, seed) for seed, (split, graphs) in enumerate(_SPLITS)},
        (*_BASELINES, "gnn (checkpoint=pretrained)"),
    ),
    ("requests", 1): (
        {split: _requests(graphs, seed, 1) for seed, (split, graphs) in enumerate(_SPLITS)},
        (*_BASELINES, "by_count", "fill"),
    ),
    ("requests", 2): (
        {split: _requests(graphs, seed, 2) for seed, (split, graphs) in enumerate(_SPLITS)},
        (*_BASELINES, "by_count", "fill", "htr (features=paper)"),
    ),
    ("topics", 1): (
        {"report": _topics("lastfm", _REPORTED_COUNTRIES, 0), "tune": _topics("lastfm", _TUNED_COUNTRIES, 1)},
        _BASELINES,
    ),
    ("topics", 2): (
        {
            "report": _topics("lastfm", _REPORTED_COUNTRIES, 0) + _streamers(_REPORTED_LANGUAGES, 0),
            "tune": _topics("cora", _TUNED_TOPICS, 1) + _streamers(_TUNED_LANGUAGES, 1),
        },
        (*_BASELINES, "target_share"),
    ),
    ("reviews", 1): (
        {"report": _reviews(0), "tune": _reviews(1)},
        ("scout", "scout (features=text)", "htr", "linear", "high_degree", "random", CEILING),
    ),
}
