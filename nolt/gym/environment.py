"""Network discovery as a Gymnasium environment."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from nolt.agent.strategy import Strategy
from nolt.benchmark.suites import Suite
from nolt.core.errors import NoltError, check_choice, check_int
from nolt.core.parts import Part, Parts
from nolt.core.protocols import Choice
from nolt.graphs.convert import as_graph
from nolt.graphs.objects import each_graph
from nolt.gym.slots import BOUND, Observation, Slots
from nolt.learners import Learner
from nolt.oracles.in_order import InOrder
from nolt.settings import RunSettings
from nolt.simulation.trial import Simulation


class _Bystander(Learner):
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
            strategy = Strategy(_Bystander, features, reward, unit=unit)
            return Simulation(
                as_graph(graph), strategy, sampler, RunSettings(oracle=oracle).wrappers(), budget
            )

        if isinstance(graph, Suite):
            self._simulations = [simulation(task.graph, **task.options()) for task in graph.tasks]
        else:
            self._simulations = [
                simulation(own, reward, sampler, budget, unit, oracle) for own in each_graph(graph)
            ]
        self._seed: int | None = None
        self._trial, names = 0, set()
        for own in self._simulations:
            self._start(own, np.random.default_rng(0))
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
            self._source.send(environment.request(node, side))
            answered, edges = self._source.receive(), trainer.state.num_edges
            assert answered is not None
            reward = float(trainer.tell(Choice(node, side=side), answered[1]).reward)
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
        with simulation.own_torch(self._trial):
            self._trainer, oracle, _ = simulation.prepare(self._trial)
        self._source = InOrder(oracle)
        self._slots = Slots(self._trainer.state, self._trainer.agent.features, self.candidates, rng)

    def _over(self) -> bool:
        environment = self._trainer.environment
        return environment.spent >= environment.budget or not self._trainer.state.num_open

    def _observe(self) -> tuple[Observation, dict[str, Any]]:
        environment = self._trainer.environment
        observation = self._slots.observe(1 - environment.spent / environment.budget)
        return observation, {"action_mask": observation["action_mask"].copy()}
