"""What a training does: its graphs, and the simulation of each episode and of each validation."""

import functools
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from nolt.agent.checkpoint import Saved
from nolt.agent.strategy import Strategy
from nolt.benchmark.suites import Suite, Task, suite
from nolt.core.errors import NoltError
from nolt.core.fresh import Configured, fresh
from nolt.core.parts import options_of, part, unbound
from nolt.graphs import Graph, generators
from nolt.graphs.objects import each_graph
from nolt.runs.provenance import Provenance
from nolt.settings import TrainSettings
from nolt.simulation.trial import Simulation
from nolt.training.sources import GENERATED, Draws, GraphSource, graph_source, tasks_of

_EPISODES = {"practice": 20, "imitation": 160}
_BUDGET, _VALIDATION_TRIALS = 500, 3
# Each use of the seed has a stream of its own, and none shares a graph or a start with a plain run.
_TRAINING, _VALIDATION = 1, 2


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
        held_back = list(map(graph_source, each_graph(settings.validation.graphs)))
        if settings.suite is not None:
            if graphs or given:
                raise NoltError("A suite brings its own graphs. Leave out either suite or the graphs.")
            given = suite(settings.suite)
        if given is not None:
            _refuse_what_a_suite_sets(settings)
            graphs, tuning = tasks_of(given)
            first: Any = tuning[0]
            held_back, settings = held_back or tuning, _for_task(settings, first.options(), keep_budget=True)
        strategy = settings.strategy()
        if settings.method == "imitation":  # It teaches without update, and without random probes.
            has_update = hasattr(unbound(part("learner", strategy.learner)), "update")
            epsilon = strategy.epsilon if strategy.exploration_notice() is None else 0.0
            strategy = replace(strategy, freeze=not has_update, epsilon=epsilon)
        return cls(settings, strategy, graphs, held_back, given)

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
        simulation = self.episode(0, self.strategy.checkpoint)
        with simulation.own_torch(0):
            return simulation.prepare(0)[0].agent.learner

    @functools.cached_property
    def graphs_seen(self) -> set[str]:
        """The fingerprints of the given graphs, for training or for validation, and of the checkpoint's."""
        seen = set()
        for source in (*self.graphs, *self.validation_graphs):
            if isinstance(source, Graph) or (isinstance(source, Task) and source.graph != GENERATED):
                simulation = self._simulation(Draws([source], 0, 0), 0, self.strategy.checkpoint)
                seen.update(simulation.graphs_seen())
        return seen

    @property
    def length(self) -> int:
        return self.settings.episodes or _EPISODES[self.settings.method]

    def episode(self, index: int, start: Saved | None) -> Simulation:
        draws = Draws(self.graphs or [generators.bter], self.settings.seed, _TRAINING, varied=True)
        return self._simulation(draws, index, start)

    def validation(self, start: Saved | None) -> list[Simulation]:
        """The same graphs and first samples every time, none of which training sees."""
        return [replace(each, strategy=replace(each.strategy, checkpoint=start)) for each in self._held_back]

    @property
    def validation_trials(self) -> int:
        trials = self.settings.validation.trials
        return (1 if self.suite else _VALIDATION_TRIALS) if trials is None else trials

    @functools.cached_property
    def _held_back(self) -> list[Simulation]:
        sources = self.validation_graphs or self.graphs or [generators.bter]
        draws = Draws(sources, self.settings.seed, _VALIDATION)
        return [
            self._simulation(draws, index, None) for index in range(self.validation_trials * len(sources))
        ]

    def _simulation(self, draws: Draws, index: int, start: Saved | None) -> Simulation:
        graph, options = draws.draw(index)
        settings = _for_task(self.settings, options)
        strategy = replace(
            self.strategy, checkpoint=start, reward=options.get("reward", self.strategy.reward)
        )
        return Simulation.of(settings, graph, strategy, draws.seed(index))

    def provenance(self) -> Provenance:
        strategy, graphs = (
            self.strategy,
            [each for each in (*self.graphs, *self.validation_graphs) if not isinstance(each, Task)],
        )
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
    def described(own: TrainSettings, group: str) -> Any:
        chosen = part(group, own.part(group))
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
        options = {key: own for key, own in value.keywords.items() if key != "x" or own is not None}
        return _described([value.func, value.args, options])  # Before 0.2, generators had no x.
    if isinstance(value, dict):
        return _described(sorted(value.items(), key=lambda item: str(item[0])))
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_described, value))}]"
    if hasattr(value, "__qualname__"):
        return value.__qualname__
    if is_dataclass(value):
        return _described([type(value), [getattr(value, own.name) for own in fields(value) if own.compare]])
    return _described([type(value), vars(value)]) if hasattr(value, "__dict__") else repr(value)
