"""Network discovery as a Gymnasium environment. Importing this module registers ``nolt/Discovery-v0``."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from nolt.agent.strategy import Strategy
from nolt.core.errors import NoltError, check_int
from nolt.core.parts import Part
from nolt.core.protocols import Choice
from nolt.graphs.convert import as_graph
from nolt.learners import Learner
from nolt.oracles.in_order import InOrder
from nolt.simulation.api import wrappers_of
from nolt.simulation.trial import Simulation
from nolt.state import columns as c

Observation = dict[str, np.ndarray]
_BOUND = 1e6  # Rows are cut off here, since a space needs bounds that do not depend on the graph.


class _Bystander(Learner):
    """Stands in for the learner, as the choices are made outside."""


class DiscoveryEnv(gymnasium.Env):
    """An episode is a trial: ``reset(seed=s)`` gives the first sample of ``nolt.run``'s trial 0 at that seed,
    and each further ``reset()`` that of the next trial.

    An observation offers up to ``candidates`` nodes, or with ``unit="request"`` lists, in a random order.
    Where there are more, half are those of highest observed degree and half are drawn from the rest.

    - ``rows``, ``float32[candidates, d]``: their features, which are named in ``feature_names``.
    - ``action_mask``, ``int8[candidates]``: 1 for each slot that holds one.

    An action is a slot. An empty slot spends a step and earns nothing. The episode terminates when the
    budget is spent or nothing is left to probe. The other arguments are those of ``nolt.run``.
    """

    def __init__(
        self,
        graph: Any = "bter",
        budget: int = 500,
        candidates: int = 64,
        features: Part = "paper",
        reward: Part = "new_nodes",
        sampler: Part = "node",
        oracle: Part | Sequence[Part] = (),
        unit: str = "node",
    ) -> None:
        self.candidates = check_int("candidates", candidates, 1)
        strategy = Strategy(_Bystander, features, reward, unit=unit)
        self._simulation = Simulation(as_graph(graph), strategy, sampler, wrappers_of(oracle), budget)
        self._trial: int | None = None
        self._start(0)
        if getattr(self._trainer.agent.features, "gives_graphs", False):
            raise NoltError("An observation holds rows, not subgraphs. Use features='paper' or 'context'.")
        self.feature_names = self._trainer.agent.features.names
        self.action_space = spaces.Discrete(candidates)
        rows = spaces.Box(-_BOUND, _BOUND, (candidates, len(self.feature_names)), np.float32)
        self.observation_space = spaces.Dict(rows=rows, action_mask=spaces.MultiBinary(candidates))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        if seed is not None or self._trial is None:
            first = int(self.np_random.integers(2**31)) if seed is None else seed
            self._simulation, self._trial = replace(self._simulation, seed=first), 0
        else:
            self._trial += 1
        self._start(self._trial)
        return self._observe()

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        trainer, environment = self._trainer, self._trainer.environment
        if not self.action_space.contains(action):
            raise NoltError(f"An action is a slot from 0 to {self.candidates - 1}, not {action!r}.")
        if self._over():
            raise NoltError("The episode has ended. Call reset() before the next step.")
        reward = 0.0
        if action < len(self._offered):
            node, side = self._offered[action].tolist()
            self._source.send(environment.request(node, side))
            answered = self._source.receive()
            assert answered is not None
            reward = float(trainer.tell(Choice(node, side=side), answered[1]).reward)
        else:
            environment.spent += 1
        observation, info = self._observe()
        return observation, reward, self._over(), False, info

    def action_masks(self) -> np.ndarray:
        """``bool[candidates]``, under the name that sb3-contrib looks for."""
        return np.arange(self.candidates) < len(self._offered)

    def _start(self, trial: int) -> None:
        self._trainer, oracle, _ = self._simulation.prepare(trial)
        self._source, self._offered = InOrder(oracle), np.zeros((0, 2), np.int64)

    def _over(self) -> bool:
        return self._trainer.environment.spent >= self._simulation.budget or not self._trainer.state.num_open

    def _observe(self) -> tuple[Observation, dict[str, Any]]:
        agent, self._offered = self._trainer.agent, self._offer()
        rows = np.zeros((self.candidates, len(self.feature_names)), np.float32)
        for slot, (node, side) in enumerate(self._offered.tolist()):
            rows[slot] = agent.features.row(agent.selector.number(node, side)).numpy()
        observation = {"rows": rows.clip(-_BOUND, _BOUND), "action_mask": self.action_masks().astype(np.int8)}
        return observation, {"action_mask": self.action_masks().astype(np.int8)}

    def _offer(self) -> np.ndarray:
        """``[k, 2]``: each candidate's node and side."""
        state, most = self._trainer.state, self.candidates
        nodes = self.np_random.permutation(state.frontier[: state.num_open])
        hubs = np.argsort(-state.nodes[nodes, c.DEGREE], kind="stable")[: most // 2]
        sides = range(1 if state.lists is None else len(state.lists.sides))
        best, others = (
            [(node, side) for node in some.tolist() for side in sides if state.is_open(node, side)]
            for some in (nodes[hubs], np.delete(nodes, hubs)[:most])
        )
        offered = (best[: most // 2] + others + best[most // 2 :])[:most]
        return self.np_random.permutation(np.array(offered, np.int64).reshape(-1, 2))


gymnasium.register("nolt/Discovery-v0", entry_point="nolt.gym:DiscoveryEnv")
