"""The settings of a run, a training and a benchmark. Those of a crawl are in :mod:`nolt.crawl.settings`.

Each class is at once its command's schema and the keywords of its Python call, and its comments are the
command's help. Creating one checks what can be checked without the graph and without torch.

A part, such as ``learner`` or ``sampler``, is a name, a class, a ``nolt.part`` or a config with a
``_target_``.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from typing import TYPE_CHECKING, Any, Self

from nolt.core.answers import UNITS
from nolt.core.errors import MOST_TRIALS, MOST_WORKERS, NoltError, check_choice, check_int, check_number
from nolt.core.parts import Part, factory

if TYPE_CHECKING:
    from nolt.agent.strategy import Strategy

#: Python's short keywords for the keys of a nested class.
SHORT_KEYWORDS = {
    "epsilon": ("exploration", "epsilon"),
    "decay": ("exploration", "decay"),
    "sample_first": ("exploration", "sample_first"),
    "validation_graphs": ("validation", "graphs"),
    "validation_trials": ("validation", "trials"),
    "validate_every": ("validation", "every"),
}
NO_EXPLORATION = "exploration.epsilon=0 (in Python, epsilon=0)"


@dataclass
class Exploration:
    epsilon: float | None = None  # the chance of a random probe
    decay: bool | None = None  # whether that chance shrinks as the budget is spent
    sample_first: bool | None = None  # whether random probes go to the first sample while it lasts


@dataclass
class JobSettings:
    """What the settings of every job share: how they are given, and how their parts are looked up."""

    @classmethod
    def keywords(cls) -> list[str]:
        """The names that the Python call accepts."""
        names = [setting.name for setting in fields(cls)]
        return names + [short for short, (holder, _) in SHORT_KEYWORDS.items() if holder in names]

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """From a call's keywords, in which a nested class is a dictionary or its keys have short names.

        >>> RunSettings.of({"epsilon": 0.1, "exploration": {"decay": False}}).exploration
        Exploration(epsilon=0.1, decay=False, sample_first=None)
        """
        if unknown := sorted(keywords.keys() - set(cls.keywords())):
            raise NoltError(
                f"There is no setting {unknown[0]}. The settings are: {', '.join(cls.keywords())}."
            )
        values = {key: value for key, value in keywords.items() if key not in SHORT_KEYWORDS}
        for nested in fields(cls):
            if isinstance(nested.type, type) and is_dataclass(nested.type):
                inner = dict(values.get(nested.name) or {})
                for short, (holder, key) in SHORT_KEYWORDS.items():
                    if holder == nested.name and short in keywords:
                        inner[key] = keywords[short]
                for key in inner:
                    check_choice(
                        f"A key of {nested.name}", key, [setting.name for setting in fields(nested.type)]
                    )
                values[nested.name] = nested.type(**inner)
        return cls(**values)

    def part(self, group: str) -> Any:
        """One of the parts, with a config turned into its class."""
        chosen = getattr(self, group)
        chosen = factory(group, chosen) if isinstance(chosen, Mapping) else chosen
        if chosen is None and group not in ("features", "row_features", "oracle"):
            raise NoltError(f"No {group} is chosen. Add {group}=NAME; --help lists the names.")
        return chosen


@dataclass
class MethodSettings(JobSettings):
    """What a learner may choose for itself, also in a comparison."""

    learner: Any = "scout"
    features: Any = None  # None is the learner's own. A list joins the columns of several.
    exploration: Exploration = field(default_factory=Exploration)  # None is the learner's own.
    checkpoint: Any = None  # a learner.pt or a prior to start from, or for gnn "pretrained"
    freeze: bool = False  # Teach the learner nothing, so that it keeps what it started with.
    device: str = "cpu"  # cpu, cuda, cuda:N, mps or auto
    threads: int = 1  # torch's, in each worker

    def __post_init__(self) -> None:
        check_int("threads", self.threads, 1, MOST_WORKERS)
        if self.exploration.epsilon is not None:
            check_number("exploration.epsilon", self.exploration.epsilon, 0, 1)
        if not re.fullmatch(r"cpu|cuda(:\d+)?|mps(:0)?|auto", str(self.device)):
            raise NoltError(f"device must be one of cpu, cuda, cuda:N, mps, auto, not {self.device!r}.")


@dataclass
class WorkerSettings(MethodSettings):
    """A method, and how much of the processor it may use."""

    workers: int | None = None  # processes for the trials; None is one for each free core

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.workers is not None:
            check_int("workers", self.workers, 1, MOST_WORKERS)


@dataclass
class RepeatedSettings(WorkerSettings):
    """A method that is tried several times."""

    trials: int = 1  # Each has its own first sample, which is the same for every learner.
    lockstep: int | None = None  # the most trials that a worker steps together; None chooses

    def __post_init__(self) -> None:
        super().__post_init__()
        check_int("trials", self.trials, 1, MOST_TRIALS)
        if self.lockstep is not None:
            check_int("lockstep", self.lockstep, 1)


@dataclass
class TrialSettings(WorkerSettings):
    """A method, and the task on which one trial tries it."""

    sampler: Any = "node"  # what is known before the first probe
    reward: Any = "new_nodes"
    oracle: Any = None  # what caps or disturbs the answers; in Python also a list, innermost first
    budget: Any = None
    unit: str = "node"  # what a step reads: a whole node, or with "request" one page of oracle=api
    concurrency: int = 1  # requests in flight when the learner chooses
    about: str | None = None  # a description of the targets, for a graph with text
    row_features: Any = None  # what a learner without features of its own gets; None is paper
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.budget is not None:
            check_int("budget", self.budget, 1)
        check_choice("unit", self.unit, UNITS)
        check_int("concurrency", self.concurrency, 1)
        check_int("seed", self.seed, 0)

    def strategy(self) -> "Strategy":
        from nolt.agent.strategy import Strategy

        return Strategy(
            self.part("learner"),
            self.part("features"),
            self.part("reward"),
            **vars(self.exploration),
            device=self.device,
            unit=self.unit,
            about=self.about,
            checkpoint=self.checkpoint,
            freeze=self.freeze,
            row_features=self.part("row_features"),
        )

    def wrappers(self) -> Sequence[Part]:
        """The oracle wrappers as a list, innermost first."""
        oracle = self.part("oracle")
        return [oracle] if isinstance(oracle, str) or callable(oracle) else oracle or []


@dataclass
class RunSettings(RepeatedSettings, TrialSettings):
    """The keys of ``python -m nolt``, and the keywords of ``nolt.run``."""

    budget: int = 5000  # steps in one trial
    blind: bool = False  # Give nodes new ids in each trial, and refuse a learner that carries anything over.


@dataclass
class Validation:
    graphs: Any = field(default_factory=list)  # Without any, other starts on the training graphs serve.
    trials: int | None = None  # on each graph: 3, or 1 for a suite; 0 keeps the last learner unvalidated
    every: int = 5  # episodes of practice


@dataclass
class Fitting:
    steps: int = 30  # gradient steps in a round, for each episode so far
    batch_size: int = 32  # examples in a step, each of 20 candidates
    step_size: float = 3e-3  # AdamW's highest learning rate


@dataclass
class TrainSettings(TrialSettings):
    """The keys of ``nolt train``, and the keywords of ``nolt.train``. An episode is one trial."""

    learner: Any = "gnn"
    budget: int | None = None  # steps in one episode; None is 500, or each task's own in a suite
    method: str = "practice"  # or imitation, which teaches the true rewards of many candidates
    suite: str | None = None  # nodes, requests or topics: train on its training tasks, validate on split=tune
    graphs: Any = field(default_factory=list)  # files, data sets or generators, taken in turn
    episodes: int | None = None  # None is 20 of practice or 160 of imitation; for scout, see the manual.
    validation: Validation = field(default_factory=Validation)  # learner.pt is the best learner here.
    fitting: Fitting = field(default_factory=Fitting)  # for imitation
    overwrite: bool = False  # Start afresh; otherwise a training in the folder resumes.

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.episodes is not None:
            check_int("episodes", self.episodes, 1, 10 * MOST_TRIALS)
        check_choice("method", self.method, ("practice", "imitation"))
        check_int("fitting.steps", self.fitting.steps, 1)
        check_int("fitting.batch_size", self.fitting.batch_size, 1, 2**16)
        check_number("fitting.step_size", self.fitting.step_size, above=True)
        if self.validation.trials is not None:
            check_int("validation.trials", self.validation.trials, 0, 1000)
        check_int("validation.every", self.validation.every, 1)
        if self.freeze:
            raise NoltError("A frozen learner cannot be trained. Leave out freeze.")


@dataclass
class BenchmarkSettings(RepeatedSettings):
    """The keys of ``nolt benchmark``. In Python, the first four are the arguments of ``suite()``."""

    suite: str = "nodes"  # nodes, requests, topics or reviews
    split: str = "report"  # or tune and train, for the tasks on which you may tune and train
    tasks: Any = field(default_factory=list)  # only these, for a quick look
    trials: int = 20  # fewer, for a quick look
    baseline: str | None = None  # the learner over which gains are given; None is htr
    entries: Any = field(default_factory=list)  # earlier benchmarks' folders or trials.csv, to rank as well
