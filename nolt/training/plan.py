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
from nolt.core.errors import NoltError
from nolt.core.fresh import Configured, fresh
from nolt.core.parts import unbound
from nolt.graphs import Graph, generators
from nolt.graphs.convert import as_graph
from nolt.graphs.objects import each_graph
from nolt.runs.provenance import Provenance
from nolt.settings import TrainSettings
from nolt.simulation.trial import Simulation

#: A graph, or a function that draws one from a ``seed``.
GraphSource = Graph | Callable[..., Any]
DEFAULT_EPISODES = 20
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


class Draws(Sequence[Graph]):
    """The sources in turn. A generator gives a new graph each time that its turn comes."""

    def __init__(self, sources: Sequence[GraphSource], length: int, seed: int, stream: int) -> None:
        self.sources, self.length, self._entropy = sources, length, (seed, stream)

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, index: Any) -> Any:
        source = self.sources[range(self.length)[index] % len(self.sources)]
        return source if isinstance(source, Graph) else as_graph(source(seed=self.seed(index)))

    def seed(self, index: int) -> int:
        return int(np.random.SeedSequence([*self._entropy, index]).generate_state(1)[0] >> 1)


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

    @classmethod
    def of(cls, settings: TrainSettings) -> "Plan":
        graphs = list(map(graph_source, each_graph(settings.graphs)))
        held_back = list(map(graph_source, each_graph(settings.validation.graphs)))
        return cls(settings, settings.strategy(), graphs, held_back)

    def __post_init__(self) -> None:
        if not self.strategy.trait("learns"):
            raise NoltError(
                f"{self.strategy.name} is a fixed rule, so it cannot be trained. Try learner=gnn."
            )

    @functools.cached_property
    def fits_prior(self) -> bool:
        """Scout learns online in a few dozen weights only, so what training improves is its prior."""
        return self.strategy.name == "scout" and hasattr(self.first_learner, "prior")

    @functools.cached_property
    def first_learner(self) -> torch.nn.Module:
        simulation = self.episode(0, self.strategy.checkpoint)
        with simulation.own_torch(0):
            return simulation.prepare(0)[0].agent.learner

    @functools.cached_property
    def graphs_seen(self) -> set[str]:
        """The fingerprints of the given graphs, for training or for validation, and of the checkpoint's."""
        given = [graph for graph in (*self.graphs, *self.validation_graphs) if isinstance(graph, Graph)]
        return {seen for graph in given for seen in Simulation(graph, self.strategy).graphs_seen()}

    @property
    def length(self) -> int:
        return self.settings.episodes or DEFAULT_EPISODES

    def training_graphs(self) -> Draws:
        return Draws(self.graphs or [generators.bter], self.length, self.settings.seed, _TRAINING)

    def episode(
        self, index: int, start: Saved | None, optimisers: Mapping[str, Any] | None = None
    ) -> Simulation:
        simulation = self._simulation(self.training_graphs(), index, start)
        return replace(simulation, strategy=replace(simulation.strategy, optimisers=optimisers))

    def validation(self, start: Saved | None) -> list[Simulation]:
        """The same graphs and first samples every time, none of which training sees."""
        return [self._simulation(self._held_back, index, start) for index in range(len(self._held_back))]

    @functools.cached_property
    def _held_back(self) -> Draws:
        sources = self.validation_graphs or self.training_graphs().sources
        draws = Draws(
            sources, self.settings.validation.trials * len(sources), self.settings.seed, _VALIDATION
        )
        draws.sources = list(draws)  # generated once
        return draws

    def _simulation(self, draws: Draws, index: int, start: Saved | None) -> Simulation:
        strategy = replace(self.strategy, checkpoint=start)
        return self.settings.simulation(draws[index], strategy, draws.seed(index))

    def provenance(self) -> Provenance:
        strategy, graphs = self.strategy, [*self.graphs, *self.validation_graphs]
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
            "budget": settings.budget,
            "seed": settings.seed,
            "concurrency": settings.concurrency,
            "validation_graphs": self.validation_graphs,
            "validation_trials": settings.validation.trials,
            "validate_every": settings.validation.every,
        }
        if isinstance(self.strategy.checkpoint, str):
            values["checkpoint"] = Path(self.strategy.checkpoint).read_bytes()
        free = ("device", "optimisers", "freeze")
        return {
            key: hashlib.sha256(_described(value).encode()).hexdigest()
            for key, value in values.items()
            if key not in free
        }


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
