"""One seeded trial of a strategy on a hidden graph."""

import contextlib
import functools
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import torch

from nolt.agent.agent import Agent
from nolt.agent.checkpoint import Checkpoint, labelled_state, optimiser_states
from nolt.agent.strategy import Strategy
from nolt.core.answers import Oracle, PagedOracle, StopProbing
from nolt.core.errors import NoltError, check_int, no_exit
from nolt.core.global_state import seeded, threads
from nolt.core.parts import Part, build, instantiate, is_built_in, part
from nolt.core.tensors import resolve_device
from nolt.graphs import Graph
from nolt.graphs.graph import fingerprint
from nolt.graphs.labels import target_mask
from nolt.oracles.graph_oracle import GraphOracle
from nolt.oracles.simulated_api import Farm
from nolt.rewards import kind_of
from nolt.runs.results import TrialResult, by_name
from nolt.runs.summary import FAILED
from nolt.sampling import Sample, check_edges, checked_sample
from nolt.settings import RunSettings, TrialSettings
from nolt.simulation.blind import FixedSampler, renumbered
from nolt.trainer import OracleSource, Trainer

_WEIGHT_VALUES = 40_000  # at most about this many numbers per trial: each step of a default run's five


@dataclass(frozen=True)
class Simulation:
    """A strategy on a hidden graph, from which any number of trials can be run.

    ``(seed, trial)`` fixes the first sample whatever the strategy, so comparisons are paired.

    Attributes:
        wrappers: oracle wrappers, innermost first. Each is given those of ``oracle``, ``graph``
            and ``rng`` that it names.
        concurrency: requests in flight. Each answer arrives after the others that were sent before it.
        threads: torch's, in each trial.
        blind: number the nodes anew in each trial, and check that the learner carries nothing over.

    >>> from nolt.graphs.generators import ba
    >>> len(Simulation(ba(n=500), Strategy("random"), budget=5).run_trial(0).rewards)
    5
    """

    graph: Graph
    strategy: Strategy = field(default_factory=Strategy)
    sampler: Part = "node"
    wrappers: Sequence[Part] = ()
    budget: int = 5000
    seed: int = 0
    concurrency: int = 1
    threads: int = 1
    blind: bool = False

    def __post_init__(self) -> None:
        check_int("budget", self.budget, 1)
        if not self.graph.num_edges:
            raise NoltError(f"The graph '{self.graph.name}' has no edges, so a probe can find nothing.")

    @classmethod
    def of(cls, settings: TrialSettings, graph: Graph, strategy: Strategy, seed: int) -> "Simulation":
        sampler, wrappers = settings.part("sampler"), settings.wrappers()
        blind = isinstance(settings, RunSettings) and settings.blind
        return cls(
            graph,
            strategy,
            sampler,
            wrappers,
            settings.budget,
            seed,
            settings.concurrency,
            settings.threads,
            blind,
        )

    @functools.cached_property
    def targets(self) -> np.ndarray | None:
        """``bool[nodes]``, whether each is a target; ``None`` unless the reward counts targets."""
        reward = self.strategy.make_reward()
        if kind_of(reward) != "target":
            return None
        return target_mask(self.graph, getattr(reward, "label", None))

    def first_sample(self, trial: int) -> FixedSampler:
        sampler, rng = instantiate("sampler", self.sampler), np.random.default_rng(self._seeds(trial)[0])
        sample = checked_sample(sampler(self.graph, rng), self.graph)
        if not is_built_in(sampler):
            check_edges(sample, self.graph)
        return FixedSampler(sample, getattr(sampler, "probed_first", 0))

    def as_trial_sees_it(self, trial: int) -> "Simulation":
        """With ``blind``, this simulation with the nodes numbered at random for this trial."""
        if not self.blind:
            return self
        start = self.first_sample(trial)
        graph, sample = renumbered(self.graph, start.sample, np.random.default_rng(self._seeds(trial)[3]))
        return replace(self, graph=graph, sampler=replace(start, sample=sample))

    def _seeds(self, trial: int) -> list[np.random.SeedSequence]:
        """For the first sample, the oracle, the strategy, and the nodes' numbers."""
        return np.random.SeedSequence([self.seed, trial]).spawn(4)

    def prepare(self, trial: int) -> tuple[Trainer[Agent], Oracle, Sample]:
        """Draw the trial's first sample, stack the oracle's wrappers, and build its trainer."""
        _, for_oracle, for_strategy, _ = self._seeds(trial)
        start = self.first_sample(trial)
        sample = start.sample
        hidden = GraphOracle(self.graph, self.targets)
        oracle: Oracle = hidden
        listing, streams = hidden.listing, np.random.default_rng(for_oracle).spawn(len(self.wrappers))
        for wrapper, rng in zip(self.wrappers, streams, strict=True):
            if isinstance(oracle, Farm):
                raise NoltError("The farm oracle is an API itself, so it must be the last of the wrappers.")
            if isinstance(oracle, PagedOracle) and self.strategy.unit == "request":
                raise NoltError("With unit=request, the api oracle must be the last of the wrappers.")
            oracle = build(part("oracle", wrapper), oracle=oracle, graph=self.graph, rng=rng)
            listing = getattr(oracle, "listing", listing)
        if self.strategy.unit == "request" and not isinstance(oracle, PagedOracle):
            listing = replace(listing, sides=("both",))  # One request gives all of a node's neighbours.
        trainer = self.strategy.trainer(
            sample.nodes,
            _directed(self.graph, sample.edges) if listing.directed else sample.edges,
            budget=self.budget,
            seed=for_strategy,
            hidden=oracle.hidden(self.targets) if isinstance(oracle, Farm) else hidden,
            listing=listing,
            described=hidden.describe(sample.nodes) if listing.has_content else None,
            oracle=oracle,
        )
        for node in sample.nodes[: start.probed_first].tolist():  # These probes are free.
            request = trainer.environment.request(trainer.state.number(node), 0)
            trainer.complete(request, hidden.probe(node))
            trainer.environment.spent, trainer.steps = 0, []
        return trainer, oracle, sample

    def new_agent(self, trial: int = 0) -> Agent:
        """The agent with which this trial starts."""
        with self.isolated(trial):
            return self.prepare(trial)[0].agent

    def graphs_seen(self) -> list[str]:
        """The fingerprints of this graph, and of those that the checkpoint has been on."""
        checkpoint = self.strategy.checkpoint
        label = None if self.targets is None else getattr(self.strategy.make_reward(), "label", None)
        earlier = () if checkpoint is None else Checkpoint.read(checkpoint).graphs
        return sorted({*earlier, fingerprint(self.graph, label)})

    def miniature(self) -> "Simulation":
        """A tiny run with the same parts and kernels: four probes from one node."""
        start = Sample(self.graph.indices[:1], np.empty((0, 2), np.int64))
        return replace(self, sampler=FixedSampler(start, 0), budget=4, blind=False)

    def run_trial(
        self, trial: int, watch: Callable[[int], None] | None = None, scores: np.ndarray | None = None
    ) -> TrialResult:
        """Run one trial. ``watch(step)`` is called after each probe, and may raise ``StopProbing``.

        ``scores``, ``[1, 2]``, is updated with the steps and the reward so far.
        """
        with self.isolated(trial):
            started = Trial(self, trial)
            started.run(watch, scores)
        return started.result()

    @contextlib.contextmanager
    def isolated(self, trial: int) -> Iterator[None]:
        """Set the trial's threads and seed the global generators within the block."""
        seed = int(np.random.SeedSequence([self.seed, trial]).generate_state(1)[0])
        device = resolve_device(self.strategy.device)
        with threads(self.threads), seeded(seed, device), no_exit():
            yield


class Trial:
    """A trial under way, with its log. It runs alone, or in lockstep with others."""

    def __init__(self, simulation: Simulation, number: int) -> None:
        self.simulation, self.number = simulation.as_trial_sees_it(number), number
        self.trainer, self.oracle, self._sample = self.simulation.prepare(number)
        probes = min(simulation.budget, simulation.graph.num_nodes)
        self.stride = 1 + probes * len(self.trainer.agent.features.names) // _WEIGHT_VALUES
        self.log = StepLog()

    def run(self, watch: Callable[[int], None] | None = None, scores: np.ndarray | None = None) -> None:
        """Run to the end, alone."""
        budget = None if self.trainer.state.num_edges else self.trainer.environment.budget
        source = OracleSource(self.oracle, self.simulation.concurrency, budget)
        agent, weights = self.trainer.agent, WeightCopies(self.trainer.learner, self.stride)

        def after_step(trainer: Trainer) -> None:
            step = trainer.environment.spent
            weights.take(step)
            if agent.metrics:
                self.log.metrics[len(trainer.steps)], agent.metrics = agent.metrics, {}
            if scores is not None:
                scores[:, 0], scores[:, 1] = step, scores[:, 1] + trainer.steps[-1].reward
            if watch is not None:
                watch(step)

        with recording([self.log], weights):
            self.log.stop_reason = self.trainer.run(source, after_step)
            agent.conclude()

    def result(self) -> TrialResult:
        """The record of the trial, with the graph's own ids. Trial 0 also keeps its graph and learner."""
        trainer, oracle, graph = self.trainer, self.oracle, self.simulation.graph
        strategy = self.simulation.strategy.suited_to(trainer.state.listing)
        log, fields = self.log, list(zip(*trainer.steps, strict=True)) or [()] * 4
        nodes, rewards, predictions, explored = (np.array(values, np.float64) for values in fields)
        initial_nodes, names = graph.ids_of(self._sample.nodes), trainer.agent.features.names
        if isinstance(oracle, Farm):  # The learner was paid for fake accounts, but they do not count.
            graph = oracle.graph
            rewards -= oracle.fake_rewards(kind_of(trainer.environment.reward), len(rewards))
        result = TrialResult(
            trial=self.number,
            initial_nodes=initial_nodes,
            nodes=graph.ids_of(trainer.state.ids(nodes.astype(np.int64))),
            rewards=rewards,
            predictions=predictions,
            explored=explored.astype(bool),
            feature_names=names,
            weight_steps=np.array(log.weight_steps, np.int64),
            weights=np.concatenate(log.weights) if log.weights else np.zeros((0, len(names)), np.float32),
            stop_reason=log.stop_reason,
            loop_seconds=log.loop_seconds,
            cpu_seconds=log.cpu_seconds,
            error=log.error,
            metrics=by_name(log.metrics, len(rewards)),
            predicts=trainer.agent.predicts,
            method=strategy.method(),
        )
        if self.number == 0:
            observed = trainer.state.snapshot()
            result.observed = replace(observed, ids=graph.ids_of(observed.ids))
            name, options = self.simulation.strategy.name, strategy.feature_options()
            result.optimisers = optimiser_states(trainer.agent.learner)
            result.state_dict = labelled_state(
                trainer.agent.learner.cpu(), name, names, options, self.simulation.graphs_seen()
            )
        return result


def _directed(graph: Graph, edges: np.ndarray) -> np.ndarray:
    """The first sample's edges, each in the direction or directions that it has."""
    pairs = np.concatenate([edges, edges[:, ::-1]])
    return pairs[np.array([b in graph.neighbors(a, "out") for a, b in pairs.tolist()], bool)]


@dataclass
class StepLog:
    """What is recorded of a trial beside its steps. ``weights`` were read after the ``weight_steps``."""

    stop_reason: str = ""
    error: str | None = None
    loop_seconds: float = 0.0
    cpu_seconds: float = 0.0
    weight_steps: list[int] = field(default_factory=list)
    weights: list[np.ndarray] = field(default_factory=list)
    metrics: dict[int, dict[str, float]] = field(default_factory=dict)


class WeightCopies:
    """A learner's ``weights()`` at every ``stride`` steps. They stay on its device until the end."""

    def __init__(self, learner: torch.nn.Module, stride: int) -> None:
        read = getattr(learner, "weights", None)
        self._read, self._stride = read if callable(read) else None, stride
        self._table = torch.empty(0)
        self.steps: list[int] = []

    def take(self, step: int) -> None:
        if self._read is None or step % self._stride:
            return
        weights, count = self._read().detach(), len(self.steps)
        if count == self._table.shape[0]:
            room = weights.new_empty((count + 64, *weights.shape))
            self._table = torch.cat([self._table, room]) if count else room
        self._table[count] = weights
        self.steps.append(step)

    def on_host(self) -> np.ndarray:
        return self._table[: len(self.steps)].numpy(force=True)


@contextlib.contextmanager
def recording(logs: Sequence[StepLog], weights: WeightCopies) -> Iterator[None]:
    """Wraps the loop of some trials, and writes their weights, time and any early end to their logs."""
    wall, cpu = time.perf_counter(), time.process_time()
    try:
        yield
    except StopProbing as stop:
        for log in logs:
            log.stop_reason = str(stop)
    except NoltError as fault:
        for log in logs:
            log.stop_reason, log.error = FAILED, str(fault)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    for log in logs:
        log.loop_seconds += wall / len(logs)
        log.cpu_seconds += cpu / len(logs)
    if weights.steps:
        taken = weights.on_host().reshape(len(weights.steps), len(logs), -1)
        for place, log in enumerate(logs):
            log.weight_steps += weights.steps
            log.weights.append(taken[:, place])
