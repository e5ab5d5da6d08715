"""A policy that was trained in the environment, as a learner."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from nolt.core.errors import NoltError, check_int
from nolt.core.parts import Parts, build, part
from nolt.gym.slots import Observation, Slots
from nolt.learners.procedure import Procedure
from nolt.rewards import Reward, kind_of
from nolt.state import Change, ObservedGraph


class Policy(Procedure):
    """Shows ``policy`` what the environment would, so that it can enter any run or the benchmark.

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
        offers = {"state": state, "device": torch.device("cpu"), "rng": rng, "about": None}
        own = build(part("features", features), **offers, labelled=kind_of(reward) == "target")
        self.state, self.policy, self.budget, self.spent = state, policy, budget, 0
        self.slots = Slots(state, own, check_int("learner.candidates", candidates, 1), rng)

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
