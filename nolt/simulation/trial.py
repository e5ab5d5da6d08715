"""One seeded trial of a strategy on a hidden graph."""

import contextlib
import functools
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import torch

from nolt.agent.agent import Agent
from nolt.agent.checkpoint import labelled_state
from nolt.agent.strategy import Strategy
from nolt.core.answers import Oracle
from nolt.core.errors import NoltError, check_int
from nolt.core.parts import Part, build, instantiate, part
from nolt.graphs import Graph
from nolt.oracles.farm import Farm
from nolt.oracles.in_order import InOrder, PagedOracle
from nolt.oracles.memory import GraphOracle
from nolt.rewards import kind_of
from nolt.runs.results import FAILED, TrialResult
from nolt.sampling.sample import Sample, checked_sample
from nolt.trainer import Trainer

_WEIGHT_VALUES = 40_000  # at most about this many numbers per trial: each step of a default run's five


@dataclass(frozen=True)
class Simulation:
    """``(seed, trial)`` fixes the first sample whatever the strategy, so comparisons are paired.

    Attributes:
        wrappers: oracle wrappers, innermost first. Each is given those of ``oracle``, ``graph``
            and ``rng`` that it names.
        concurrency: requests in flight. Each answer arrives after the others that were sent before it.
    """

    graph: Graph
    strategy: Strategy = field(default_factory=Strategy)
    sampler: Part = "node"
    wrappers: Sequence[Part] = ()
    budget: int = 5000
    seed: int = 0
    concurrency: int = 1

    def __post_init__(self) -> None:
        check_int("budget", self.budget, 1)
        check_int("seed", self.seed, 0)
        check_int("concurrency", self.concurrency, 1)
        if not self.graph.num_edges:
            raise NoltError(f"The graph '{self.graph.name}' has no edges, so a probe can find nothing.")

    @functools.cached_property
    def targets(self) -> np.ndarray | None:
        reward = self.strategy.make_reward()
        if kind_of(reward) != "target":
            return None
        from nolt.graphs.labels import target_mask

        return target_mask(self.graph, getattr(reward, "label", None))

    def prepare(self, trial: int) -> tuple[Trainer[Agent], Oracle, Sample]:
        for_sample, for_oracle, for_strategy = np.random.SeedSequence([self.seed, trial]).spawn(3)
        drawn = instantiate("sampler", self.sampler)(self.graph, np.random.default_rng(for_sample))
        sample = checked_sample(drawn, self.graph)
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
        return trainer, oracle, sample

    def run_trial(self, trial: int, watch: Callable[[int], None] | None = None) -> TrialResult:
        """``watch(step)`` is called after each probe, and may raise ``StopProbing``."""
        with _own_torch(int(np.random.SeedSequence([self.seed, trial]).generate_state(1)[0])):
            trainer, oracle, sample = self.prepare(trial)
            log = _WeightLog(trainer, min(self.budget, self.graph.num_nodes), watch)
            error, wall, cpu = None, time.perf_counter(), time.process_time()
            try:
                reason = trainer.run(InOrder(oracle, self.concurrency), log.after_step)
            except NoltError as fault:
                reason, error = FAILED, str(fault)
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu

        nodes, rewards, predictions, explored = np.array(trainer.steps, np.float64).reshape(-1, 4).T
        graph = self.graph
        if isinstance(oracle, Farm):  # The learner was paid for fake accounts, but they do not count.
            graph = oracle.graph
            rewards -= oracle.fake_rewards(kind_of(trainer.environment.reward), len(rewards))
        result = TrialResult(
            trial=trial,
            initial_nodes=self.graph.ids_of(sample.nodes),
            nodes=graph.ids_of(trainer.state.ids(nodes.astype(np.int64))),
            rewards=rewards,
            predictions=predictions,
            explored=explored.astype(bool),
            feature_names=trainer.agent.features.names,
            weight_steps=np.array(log.steps, np.int64),
            weights=log.table(),
            stop_reason=reason,
            loop_seconds=wall,
            cpu_seconds=cpu,
            error=error,
        )
        if trial == 0:
            observed = trainer.state.snapshot()
            result.observed = replace(observed, ids=graph.ids_of(observed.ids))
            result.state_dict = labelled_state(
                trainer.agent.learner.cpu(), self.strategy.name, result.feature_names
            )
        return result


def _directed(graph: Graph, edges: np.ndarray) -> np.ndarray:
    """The first sample's edges, each in the direction or directions that it has."""
    pairs = np.concatenate([edges, edges[:, ::-1]])
    return pairs[np.array([b in graph.neighbors(a, "out") for a, b in pairs.tolist()], bool)]


class _WeightLog:
    """Copies of the learner's weights, left on its device until the trial ends."""

    def __init__(self, trainer: Trainer, probes: int, watch: Callable[[int], None] | None) -> None:
        self.dim = len(trainer.agent.features.names)
        self.read = getattr(trainer.agent.learner, "weights", None)
        self.read = self.read if callable(self.read) else None
        self.stride, self.watch = 1 + probes * self.dim // _WEIGHT_VALUES, watch
        self.steps: list[int] = []
        self.rows: list[torch.Tensor] = []

    def after_step(self, trainer: Trainer) -> None:
        step = trainer.environment.spent
        if self.read is not None and step % self.stride == 0:
            self.steps.append(step)
            weights = self.read()
            self.rows.append((weights.detach() if weights.requires_grad else weights).clone())
        if self.watch is not None:
            self.watch(step)

    def table(self) -> np.ndarray:
        return torch.stack(self.rows).numpy(force=True) if self.rows else np.zeros((0, self.dim), np.float32)


@contextlib.contextmanager
def _own_torch(seed: int) -> Iterator[None]:
    """One thread, and a seeded global generator for users' modules that draw from it; both restored."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)
