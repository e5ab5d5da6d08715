"""What a training does: its graphs, and the simulation of each episode and of each validation."""

import functools
import hashlib
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from nolt.agent.checkpoint import Saved
from nolt.agent.strategy import Strategy
from nolt.benchmark.suites import Suite, Task, suite
from nolt.core.errors import NoltError
from nolt.core.parts import Configured, fresh, options_of, part, unbound
from nolt.graphs import Graph, generators
from nolt.graphs.convert import as_graph
from nolt.graphs.datasets import load_dataset
from nolt.graphs.objects import each_graph
from nolt.runs.provenance import Provenance
from nolt.settings import TrainSettings
from nolt.simulation.trial import Simulation
from nolt.training.random_graphs import log_uniform, random_graph, random_targets

#: A graph, a function that draws one from a ``seed``, or a task with its own settings.
GraphSource = Graph | Callable[..., Any] | Task
GENERATED = "generated"  # the graph of a task that draws a new one each time
_FROM_SEEDS = 0.2  # the share of a suite's episodes that start from a few nodes, as a real crawl does

_EPISODES = {"practice": 20, "imitation": 160}
_BUDGET, _VALIDATION_TRIALS = 500, 3
# Each use of the seed has a stream of its own, and none shares a graph or a start with a plain run.
_TRAINING, _VALIDATION = 1, 2


def graph_source(given: Any) -> GraphSource:
    """Anything that ``nolt.run`` takes as a graph, or a generator by name or as a function."""
    if isinstance(given, str) and given in generators.__all__:
        return getattr(generators, given)
    if not inspect.isroutine(unbound(given)):
        return as_graph(given)
    if "seed" not in inspect.signature(given).parameters:
        raise NoltError("A function that draws graphs must take the argument seed. Or pass the graph itself.")
    return given


def tasks_of(given: Suite) -> tuple[list[GraphSource], list[GraphSource]]:
    """The tasks to train on, and those to validate on. No reporting task is among them.

    A suite's reporting split stands for its training split. Every third episode has a generated graph.
    """
    if given.name == "reviews":
        raise NoltError("The suite reviews has no tasks to train on. Use nodes, requests or topics.")
    tuning = suite(given.versioned_name, "tune").tasks
    generated = replace(tuning[0], name=GENERATED, graph=GENERATED)
    if given.split == "report" and given.name == "topics":
        return [generated], list(tuning)
    real = suite(given.versioned_name, "train").tasks if given.split == "report" else given.tasks
    tasks: list[GraphSource] = []
    for start in range(0, len(real), 2):
        tasks += [*real[start : start + 2], generated]
    return tasks, list(tuning)


class GraphDraws:
    """The sources in turn. A generator gives a new graph each time that its turn comes.

    Args:
        varied: draw a task's start, and a generated task's budget.
    """

    def __init__(self, sources: Sequence[GraphSource], seed: int, stream: int, varied: bool = False) -> None:
        self.sources, self._entropy, self.varied = sources, (seed, stream), varied

    def seed(self, index: int) -> int:
        return int(np.random.SeedSequence([*self._entropy, index]).generate_state(1)[0] >> 1)

    def draw(self, index: int) -> tuple[Graph, dict[str, Any]]:
        """The graph, and the settings that its task brings."""
        source, seed = self.sources[index % len(self.sources)], self.seed(index)
        if not isinstance(source, Task):
            return (source if isinstance(source, Graph) else as_graph(source(seed=seed))), {}
        task, rng = source, np.random.default_rng(seed)
        if self.varied and task.parts["sampler"][0] == "node" and rng.random() < _FROM_SEEDS:
            task = replace(
                task, parts={**task.parts, "sampler": ("seed", {"count": int(rng.integers(1, 9))})}
            )
        if task.graph != GENERATED:
            return data_set(task.graph), task.options()
        graph = random_graph(int(rng.integers(2**31)), rng, "mention" if rng.random() < 0.2 else None)
        if task.label is not None:
            targets = random_targets(graph, rng)
            targets[rng.choice(graph.num_nodes, 5, replace=False)] = True  # A search starts from some.
            graph = replace(graph, labels=np.where(targets, task.label, "other"))
        else:
            graph = replace(graph, labels=None)
        return graph, replace(task, budget=int(log_uniform(rng, 150, 1200))).options()


@functools.lru_cache(64)
def data_set(name: str) -> Graph:
    return load_dataset(name)


@dataclass(frozen=True)
class Plan:
    """An episode is one trial of ``budget`` steps, from a new first sample.

    Attributes:
        graphs: taken in turn. Without any, scout's prior is made as the shipped one was, and any other
            learner trains on ``bter`` graphs.
        validation_graphs: without any, validation uses other starts on ``graphs``, or other draws of them.
    """

    settings: TrainSettings
    strategy: Strategy
    graphs: Sequence[GraphSource]
    validation_graphs: Sequence[GraphSource]
    suite: Suite | None = None

    @classmethod
    def of(cls, settings: TrainSettings) -> "Plan":
        given = settings.graphs if isinstance(settings.graphs, Suite) else None
        graphs = [] if given else list(map(graph_source, each_graph(settings.graphs)))
        for_validation = list(map(graph_source, each_graph(settings.validation.graphs)))
        if settings.suite is not None:
            if graphs or given:
                raise NoltError("A suite brings its own graphs. Leave out either suite or the graphs.")
            given = suite(settings.suite)
        if given is not None:
            _refuse_what_a_suite_sets(settings)
            graphs, tuning = tasks_of(given)
            first: Any = tuning[0]
            for_validation = for_validation or tuning
            settings = _for_task(settings, first.options(), keep_budget=True)
        strategy = settings.strategy()
        if settings.method == "imitation":  # It teaches without update, and without random probes.
            has_update = hasattr(unbound(part("learner", strategy.learner)), "update")
            epsilon = strategy.epsilon if strategy.exploration_notice() is None else 0.0
            strategy = replace(strategy, freeze=not has_update, epsilon=epsilon)
        return cls(settings, strategy, graphs, for_validation, given)

    def __post_init__(self) -> None:
        if not self.strategy.trait("learns"):
            raise NoltError(
                f"{self.strategy.name} is a fixed rule, so it cannot be trained. Try learner=gnn."
            )

    @functools.cached_property
    def fits_prior(self) -> bool:
        """Scout learns online in a few dozen weights only, so what training improves is its prior."""
        return self.strategy.name == "scout" and hasattr(self.first_learner, "prior")

    @property
    def makes_shipped_priors(self) -> bool:
        return self.fits_prior and not self.graphs

    @property
    def imitates(self) -> bool:
        return self.settings.method == "imitation" or self.fits_prior

    @functools.cached_property
    def first_learner(self) -> torch.nn.Module:
        return self.episode(0, self.strategy.checkpoint).new_agent().learner

    @functools.cached_property
    def graphs_seen(self) -> set[str]:
        """The fingerprints of the given graphs, for training or for validation, and of the checkpoint's."""
        seen = set()
        for source in (*self.graphs, *self.validation_graphs):
            if isinstance(source, Graph) or (isinstance(source, Task) and source.graph != GENERATED):
                simulation = self._simulation(GraphDraws([source], 0, 0), 0, self.strategy.checkpoint)
                seen.update(simulation.graphs_seen())
        return seen

    @property
    def length(self) -> int:
        return self.settings.episodes or _EPISODES[self.settings.method]

    def episode(self, index: int, start: Saved | None) -> Simulation:
        draws = GraphDraws(self.graphs or [generators.bter], self.settings.seed, _TRAINING, varied=True)
        return self._simulation(draws, index, start)

    def validation(self, start: Saved | None) -> list[Simulation]:
        """The same graphs and first samples every time, none of which training sees."""
        return [
            replace(trial, strategy=replace(trial.strategy, checkpoint=start))
            for trial in self._validation_runs
        ]

    @property
    def validation_trials(self) -> int:
        trials = self.settings.validation.trials
        return (1 if self.suite else _VALIDATION_TRIALS) if trials is None else trials

    @functools.cached_property
    def _validation_runs(self) -> list[Simulation]:
        sources = self.validation_graphs or self.graphs or [generators.bter]
        draws = GraphDraws(sources, self.settings.seed, _VALIDATION)
        return [
            self._simulation(draws, index, None) for index in range(self.validation_trials * len(sources))
        ]

    def _simulation(self, draws: GraphDraws, index: int, start: Saved | None) -> Simulation:
        graph, options = draws.draw(index)
        settings = _for_task(self.settings, options)
        strategy = replace(
            self.strategy, checkpoint=start, reward=options.get("reward", self.strategy.reward)
        )
        return Simulation.of(settings, graph, strategy, draws.seed(index))

    def provenance(self) -> Provenance:
        strategy, sources = self.strategy, (*self.graphs, *self.validation_graphs)
        graphs = [source for source in sources if not isinstance(source, Task)]
        parts = [strategy.learner, strategy.features, strategy.reward]
        parts += [self.settings.part("sampler"), *self.settings.wrappers()]
        return Provenance.of(self._settings(), [part for part in parts if not isinstance(part, str)] + graphs)

    def _settings(self) -> dict[str, str]:
        """A digest of each setting that must stay the same for a training to resume."""
        settings = self.settings
        values = {field.name: getattr(self.strategy, field.name) for field in fields(self.strategy)} | {
            "graphs": self.graphs,
            "sampler": settings.part("sampler"),
            "wrappers": settings.wrappers(),
            "budget": settings.budget or _BUDGET,
            "seed": settings.seed,
            "concurrency": settings.concurrency,
            "validation_graphs": self.validation_graphs,
            "validation_trials": self.validation_trials,
            "validate_every": settings.validation.every,
        }
        if isinstance(self.strategy.checkpoint, str):
            values["checkpoint"] = Path(self.strategy.checkpoint).read_bytes()
        free = ("device", "optimisers", "carried", "freeze")
        digests = {key: _digest(value) for key, value in values.items() if key not in free}
        imitates = self.imitates and not self.fits_prior
        return digests | {
            "method": _digest(settings.fitting) if imitates else "",
            "suite": _digest([self.suite.title, settings.budget]) if self.suite else "",
        }


def _for_task(
    settings: TrainSettings, options: Mapping[str, Any], keep_budget: bool = False
) -> TrainSettings:
    """The settings with a task's own. A ``budget`` that was given is the most that any task gets."""
    budget = options.get("budget", settings.budget or _BUDGET)
    budget = settings.budget if keep_budget else min(budget, settings.budget or budget)
    return replace(settings, **{**options, "budget": budget, "seed": settings.seed})


def _refuse_what_a_suite_sets(settings: TrainSettings) -> None:
    def described(candidate: TrainSettings, group: str) -> Any:
        chosen = part(group, candidate.part(group))
        return unbound(chosen), options_of(chosen)

    usual = TrainSettings()
    changed = [
        group for group in ("sampler", "reward") if described(settings, group) != described(usual, group)
    ]
    changed += ["oracle"] if settings.wrappers() else []
    changed += ["unit"] if settings.unit != usual.unit else []
    if changed:
        raise NoltError(
            f"A suite's tasks bring their own {changed[0]}. Leave it out, or give graphs instead."
        )


def _digest(value: Any) -> str:
    return hashlib.sha256(_described(value).encode()).hexdigest()


def _described(value: Any) -> str:
    """Text that tells values apart, and is the same in every process."""
    if isinstance(value, torch.Tensor):
        value = value.numpy(force=True)
    if isinstance(value, np.ndarray):
        content = repr(value.tolist()).encode() if value.dtype == object else value.tobytes()
        return hashlib.sha256(content).hexdigest()
    if isinstance(value, torch.nn.Module):
        return type(value).__name__  # Its weights are not compared, as nolt.train itself changes them.
    if isinstance(value, Configured):
        value = fresh(value)
    if isinstance(value, functools.partial):
        options = {key: bound for key, bound in value.keywords.items() if key != "x" or bound is not None}
        return _described([value.func, value.args, options])  # Before 0.2, generators had no x.
    if isinstance(value, dict):
        return _described(sorted(value.items(), key=lambda item: str(item[0])))
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_described, value))}]"
    if hasattr(value, "__qualname__"):
        return value.__qualname__
    if is_dataclass(value):
        return _described(
            [type(value), [getattr(value, field.name) for field in fields(value) if field.compare]]
        )
    return _described([type(value), vars(value)]) if hasattr(value, "__dict__") else repr(value)
