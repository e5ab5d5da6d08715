"""Network discovery as a Gymnasium environment. Importing this module registers ``nolt/Discovery-v0``."""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import gymnasium
import numpy as np
import torch
from gymnasium import spaces

from nolt.agent.strategy import Strategy
from nolt.benchmark.suites import Suite
from nolt.core.errors import NoltError, check_choice, check_int
from nolt.core.parts import Part, Parts, build, part
from nolt.core.protocols import Choice
from nolt.features.base import Features, rows_of
from nolt.graphs.convert import as_graph
from nolt.graphs.objects import each_graph
from nolt.learners import Learner
from nolt.learners.procedure import Procedure
from nolt.rewards import Reward, kind_of
from nolt.settings import RunSettings
from nolt.simulation.trial import Simulation
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c
from nolt.trainer import OracleSource

Observation = dict[str, np.ndarray]
BOUND = 1e6  # Rows are cut off here, since a space needs bounds that do not depend on the graph.


class _NoLearner(Learner):
    """Stands in for the learner, as the choices are made outside."""


class DiscoveryEnv(gymnasium.Env):
    """An episode is a trial: ``reset(seed=s)`` gives the first sample of ``nolt.run``'s trial 0 at that seed,
    and each further ``reset()`` that of the next trial.

    An observation offers up to ``candidates`` nodes, or with ``unit="request"`` lists, in a random order.
    Where there are more, half are those of highest observed degree and half are drawn from the rest.

    - ``rows``, ``float32[candidates, d]``: their features, which are named in ``feature_names``.
    - ``action_mask``, ``int8[candidates]``: 1 for each slot that holds one.
    - ``budget_left``, ``float32[1]``: the share of the budget that is not yet spent.

    An action is a slot. An empty slot spends a step and earns nothing. The episode terminates when the
    budget is spent or nothing is left to probe.

    Args:
        graph: one graph, or a list from which each episode draws one. A :func:`nolt.benchmark.suite` brings
            each task's own budget, reward, sampler, oracle and unit.
        render_mode: ``None``, or ``ansi`` for a line of text.
        budget, features, reward, sampler, oracle, unit: as in ``nolt.run``.

    >>> env = DiscoveryEnv(["ba", "er"], budget=10, candidates=8)
    >>> env.reset(seed=0)[0]["rows"].shape
    (8, 5)
    """

    metadata = {"render_modes": ["ansi"], "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        graph: Any = "bter",
        budget: int = 500,
        candidates: int = 64,
        features: Parts = "paper",
        reward: Part = "new_nodes",
        sampler: Part = "node",
        oracle: Part | Sequence[Part] = (),
        unit: str = "node",
        render_mode: str | None = None,
    ) -> None:
        self.candidates = check_int("candidates", candidates, 1, 2**20)
        self.render_mode = render_mode and check_choice("render_mode", render_mode, ["ansi"])

        def simulation(
            graph: Any, reward: Part, sampler: Part, budget: int, unit: str, oracle: Any = (), **_: Any
        ) -> Simulation:
            strategy = Strategy(_NoLearner, features, reward, unit=unit)
            return Simulation(
                as_graph(graph), strategy, sampler, RunSettings(oracle=oracle).wrappers(), budget
            )

        if isinstance(graph, Suite):
            self._simulations = [simulation(task.graph, **task.options()) for task in graph.tasks]
        else:
            self._simulations = [
                simulation(task_graph, reward, sampler, budget, unit, oracle)
                for task_graph in each_graph(graph)
            ]
        self._seed: int | None = None
        self._trial, names = 0, set()
        for prepared in self._simulations:
            self._start(prepared, np.random.default_rng(0))
            names.add(self._slots.features.names)
        if len(names) != 1:
            raise NoltError(
                "Give one or more graphs that all have the same features, such as the same width of x."
            )
        (self.feature_names,) = names
        self.action_space = spaces.Discrete(candidates)
        rows = spaces.Box(-BOUND, BOUND, (candidates, len(self.feature_names)), np.float32)
        self.observation_space = spaces.Dict(
            rows=rows,
            action_mask=spaces.MultiBinary(candidates),
            budget_left=spaces.Box(0, 1, (1,), np.float32),
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        if seed is not None or self._seed is None:
            self._seed, self._trial = int(self.np_random.integers(2**31)) if seed is None else seed, 0
        else:
            self._trial += 1
        drawn = self._simulations[self.np_random.integers(len(self._simulations))]
        self._start(replace(drawn, seed=self._seed), self.np_random)
        return self._observe()

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        trainer, environment = self._trainer, self._trainer.environment
        if not self.action_space.contains(action):
            raise NoltError(f"An action is a slot from 0 to {self.candidates - 1}, not {action!r}.")
        if self._over():
            raise NoltError("The episode has ended. Call reset() before the next step.")
        reward = 0.0
        if action < len(self._slots.offered):
            node, side = self._slots.offered[action].tolist()
            answer, edges = self._source.answer(environment.request(node, side)), trainer.state.num_edges
            reward = float(trainer.tell(Choice(node, side=side), answer).reward)
            self._slots.follow(node, trainer.state.num_edges - edges)
        else:
            environment.spent += 1
        observation, info = self._observe()
        return observation, reward, self._over(), False, info

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        state, environment = self._trainer.state, self._trainer.environment
        return (
            f"Step {environment.spent} of {environment.budget}: {state.size} nodes, {state.num_edges} edges."
        )

    def action_masks(self) -> np.ndarray:
        """``bool[candidates]``, under the name that sb3-contrib looks for."""
        return self._slots.mask

    def _start(self, simulation: Simulation, rng: np.random.Generator) -> None:
        with simulation.isolated(self._trial):
            self._trainer, oracle, _ = simulation.prepare(self._trial)
        self._source = OracleSource(oracle)
        self._slots = Slots(self._trainer.state, self._trainer.agent.features, self.candidates, rng)

    def _over(self) -> bool:
        environment = self._trainer.environment
        return environment.spent >= environment.budget or not self._trainer.state.num_open

    def _observe(self) -> tuple[Observation, dict[str, Any]]:
        environment = self._trainer.environment
        observation = self._slots.observe(1 - environment.spent / environment.budget)
        return observation, {"action_mask": observation["action_mask"].copy()}


class Slots:
    """The fixed number of candidates in an observation: half of highest observed degree, half at random.

    Filling them costs what the last probe touched, however many candidates there are.

    Attributes:
        offered: ``[k, 2]``, the node and the side in each filled slot.
    """

    def __init__(
        self, state: ObservedGraph, features: Features, count: int, rng: np.random.Generator
    ) -> None:
        if getattr(features, "gives_graphs", False):
            raise NoltError("An observation holds rows, not subgraphs. Use features='paper' or 'context'.")
        self.state, self.features, self.count, self.rng = state, features, count, rng
        self._sides = 1 if state.lists is None else len(state.lists.sides)
        self._per_node = self._sides if getattr(features, "ranks_lists", False) else 1
        self.offered = np.zeros((0, 2), np.int64)
        # Nodes by falling degree, with ties in a random order. An entry is dropped once it is out of date.
        self._heap: list[tuple[int, float, int]] = []
        self.touch(np.arange(state.size))

    @property
    def mask(self) -> np.ndarray:
        return np.arange(self.count) < len(self.offered)

    def follow(self, node: int, new_edges: int) -> None:
        """Take note of an answer for ``node``."""
        around = self.state.neighbors(node)
        self.touch(np.append(around[len(around) - new_edges :], node))

    def touch(self, nodes: np.ndarray) -> None:
        keys = (-self.state.nodes[nodes, c.DEGREE]).tolist(), self.rng.random(len(nodes)).tolist()
        for entry in zip(*keys, nodes.tolist(), strict=True):
            heapq.heappush(self._heap, entry)

    def observe(self, budget_left: float) -> Observation:
        """Fill the slots anew, in a random order. ``budget_left`` is a share of the budget."""
        state, half = self.state, self.count // 2
        hubs = self._hubs(half)
        drawn = self.rng.choice(state.num_open, min(state.num_open, self.count + half), replace=False)
        others = [node for node in state.frontier[drawn].tolist() if node not in hubs]
        best = list(self._lists(hubs))
        offered = [*best[:half], *islice(self._lists(others), self.count), *best[half:]][: self.count]
        self.offered = self.rng.permutation(np.array(offered, np.int64).reshape(-1, 2))
        rows = np.zeros((self.count, len(self.features.names)), np.float32)
        if offered:
            nodes, sides = self.offered.T
            numbers = nodes * self._per_node + sides if self._per_node > 1 else nodes
            rows[: len(offered)] = rows_of(self.features, numbers).numpy(force=True)
        return {
            "rows": rows.clip(-BOUND, BOUND),
            "action_mask": self.mask.astype(np.int8),
            "budget_left": np.array([max(budget_left, 0)], np.float32),
        }

    def _hubs(self, count: int) -> dict[int, tuple[int, float, int]]:
        heap, table = self._heap, self.state.nodes
        hubs: dict[int, tuple[int, float, int]] = {}
        while heap and len(hubs) < count:
            entry = heapq.heappop(heap)
            if table.item(entry[2], c.PLACE) >= 0 and table.item(entry[2], c.DEGREE) == -entry[0]:
                hubs[entry[2]] = entry
        for entry in hubs.values():
            heapq.heappush(heap, entry)
        return hubs

    def _lists(self, nodes: Iterable[int]) -> Iterator[tuple[int, int]]:
        if self._sides == 1:
            return ((node, 0) for node in nodes)
        return (
            (node, side) for node in nodes for side in range(self._sides) if self.state.is_open(node, side)
        )


class Policy(Procedure):
    """A policy that was trained in the environment, as a learner for any run or the benchmark.

    Args:
        policy: from an observation to a filled slot.
        candidates, features: those of the environment in which it was trained.

    >>> import nolt
    >>> greedy = nolt.part("learner", Policy, policy=lambda seen: seen["rows"][:, 0].argmax())
    >>> len(nolt.run("ba", greedy, budget=5).trials[0].nodes)
    5
    """

    ranks_lists = True

    def __init__(
        self,
        state: ObservedGraph,
        rng: np.random.Generator,
        reward: Reward,
        budget: float,
        policy: Callable[[Observation], Any],
        candidates: int = 64,
        features: Parts = "paper",
    ) -> None:
        super().__init__()
        arguments = {"state": state, "device": torch.device("cpu"), "rng": rng, "about": None}
        built = build(part("features", features), **arguments, labelled=kind_of(reward) == "target")
        self.state, self.policy, self.budget, self.spent = state, policy, budget, 0
        self.slots = Slots(state, built, check_int("learner.candidates", candidates, 1), rng)

    def propose(self) -> int:
        slot = int(self.policy(self.slots.observe(1 - self.spent / self.budget)))
        if not 0 <= slot < len(self.slots.offered):
            raise NoltError(f"The policy chose slot {slot}, which is empty. Have it follow action_mask.")
        node, side = self.slots.offered[slot].tolist()
        return node * (1 if self.state.lists is None else len(self.state.lists.sides)) + side

    def observe(self, change: Change, reward: float, prediction: float) -> None:
        self.spent += 1
        self.slots.features.update(change)
        self.slots.follow(change.node, change.new_edges)


gymnasium.register("nolt/Discovery-v0", entry_point="nolt.gym:DiscoveryEnv")
