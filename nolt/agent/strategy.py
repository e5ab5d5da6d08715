"""A strategy: a learner with its features, exploration and reward, ready to become a trainer."""

import copy
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from nolt.agent.exploration import EpsilonGreedy
from nolt.core.device import resolve_device
from nolt.core.errors import NoltError
from nolt.core.parts import BUILT_IN, Part, build, instantiate, part, unbound
from nolt.learners import Learner
from nolt.rewards import Reward, kind_of
from nolt.state import ObservedGraph
from nolt.trainer import Trainer


@dataclass(frozen=True)
class Strategy:
    """Each ``None`` stands for the learner's own default.

    Attributes:
        learner: a name, a class, or a module of which each trial gets a copy.
        epsilon, decay, sample_first: see :class:`nolt.agent.exploration.EpsilonGreedy`.
        per_cost: teach the learner reward per request.
    """

    learner: Part = "scout"
    features: Part | None = None
    reward: Part = "new_nodes"
    epsilon: float | None = None
    decay: bool | None = None
    sample_first: bool | None = None
    device: str | torch.device = "cpu"
    per_cost: bool = False

    @property
    def name(self) -> str:
        """The learner's built-in name, or else the name of its class."""
        kind = unbound(part("learner", self.learner))
        kind = kind if hasattr(kind, "__name__") else type(kind)
        names = {path: name for name, path in BUILT_IN["learner"].items()}
        return names.get(f"{kind.__module__}.{kind.__name__}", kind.__name__)

    def trait(self, name: str) -> Any:
        """One of the class attributes that :class:`Learner` describes."""
        return getattr(unbound(part("learner", self.learner)), name, getattr(Learner, name))

    def make_reward(self) -> Reward:
        return instantiate("reward", self.reward)

    def trainer(
        self,
        nodes: Sequence[Hashable] | np.ndarray,
        edges: Sequence[Sequence[Hashable]] | np.ndarray = (),
        *,
        budget: float,
        seed: int | np.random.SeedSequence = 0,
        attribute_names: Sequence[str] = (),
        hidden: Any = None,
    ) -> Trainer:
        """A trainer that starts from this first sample, or from a crawl's seeds.

        ``hidden``, a simulation's ``GraphOracle``, reaches only a learner with ``sees_hidden_graph``.
        """
        peek = {"hidden": hidden} if self.trait("sees_hidden_graph") else {}
        if peek and hidden is None:
            raise NoltError(
                f"learner={self.name} is a yardstick that reads the hidden graph, so it runs in simulations "
                "only. Use learner=scout for a crawl."
            )
        for_state, for_ties, for_jumps, for_features, for_learner = np.random.default_rng(seed).spawn(5)
        device, reward = resolve_device(self.device), self.make_reward()
        state = ObservedGraph(nodes, edges, for_state, attribute_names)

        own = self.features is None or not self.trait("learns")
        kind: Any = self.trait("default_features") if own else self.features
        shared: dict[str, Any] = {"state": state, "device": device}
        features = build(
            part("features", kind), **shared, rng=for_features, labelled=kind_of(reward) == "target"
        )
        if isinstance(self.learner, torch.nn.Module):
            learner = copy.deepcopy(self.learner)
        else:
            shared |= {"dim": len(features.names), "names": features.names, **peek}
            learner = build(
                part("learner", self.learner), **shared, rng=for_learner, reward=reward, budget=budget
            )
        if not isinstance(learner, torch.nn.Module) or not hasattr(learner, "update"):
            raise NoltError(
                f"{self.name} is no learner: it must be a torch.nn.Module with forward(features) "
                "and update(features, reward)."
            )
        if getattr(learner, "shortlist", None) and hasattr(features, "shortlisted"):
            features = features.shortlisted(learner.shortlist)
        jumps = {key: self._setting(key) for key in ("epsilon", "decay", "sample_first")}
        exploration = EpsilonGreedy(state, for_jumps, **jumps)
        return Trainer(
            state, features, learner.to(device), exploration, reward, for_ties, budget, self.per_cost
        )

    def _setting(self, name: str) -> Any:
        value = getattr(self, name)
        return self.trait(f"default_{name}") if value is None else value
