"""A strategy: a learner with its features, exploration and reward, ready to become a trainer."""

import copy
import functools
import inspect
import os
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import torch

from nolt.agent.agent import Agent
from nolt.agent.checkpoint import Checkpoint, Mismatch, Saved, checkpoint_file, load_optimisers
from nolt.agent.learner_checks import warn_of_shared_state
from nolt.agent.selector import EpsilonGreedy, Selector
from nolt.core.answers import UNITS, Answer, Listing, Oracle
from nolt.core.errors import NoltError, check_choice, check_flag, warn_once
from nolt.core.parts import (
    BUILT_IN,
    JOINED,
    PRETRAINED,
    Part,
    Parts,
    build,
    instantiate,
    is_built_in,
    name_in,
    options_of,
    part,
    path_of,
    unbound,
)
from nolt.core.protocols import Learns
from nolt.core.tensors import resolve_device
from nolt.environment import Environment
from nolt.features.base import Shortlists
from nolt.features.paper import PAPER_NAMES
from nolt.learners import Learner
from nolt.oracles.graph_oracle import GraphOracle
from nolt.rewards import Reward, kind_of
from nolt.state import ObservedGraph
from nolt.trainer import Trainer


class CopiedLearnerWarning(UserWarning):
    """A module was passed as an instance, and only copies of it will learn."""


@dataclass(frozen=True)
class Strategy:
    """Builds the trainer of a trial or a crawl. Each ``None`` stands for the learner's own default.

    Attributes:
        learner: a name, a class, or a module of which each trial gets a copy.
        epsilon, decay, sample_first: see :class:`nolt.agent.selector.EpsilonGreedy`.
        per_cost: teach the learner reward per request.
        unit: what the budget counts: whole nodes (``node``) or pages of lists (``request``).
        about: a description of the targets, for a learner that reads text.
        checkpoint: what the learner starts from: a ``learner.pt``, a prior or a ``state_dict``.
        optimisers: what its optimisers and schedules start from, between the episodes of a training.
        carried: a learner to use as it is, such as the one that the last episode of a training left.
        freeze: teach the learner nothing, so that it keeps what it started with.
        row_features: the features of a learner that declares none, in place of the paper's.
    """

    learner: Part = "scout"
    features: Parts | None = None
    reward: Part = "new_nodes"
    epsilon: float | None = None
    decay: bool | None = None
    sample_first: bool | None = None
    device: str | torch.device = "cpu"
    per_cost: bool = False
    unit: str = "node"
    about: str | None = None
    checkpoint: Saved | None = None
    optimisers: Mapping[str, Any] | None = None
    freeze: bool = False
    carried: torch.nn.Module | None = None
    row_features: Part | None = None

    def __post_init__(self) -> None:
        check_choice("unit", self.unit, UNITS)
        check_flag("freeze", self.freeze)
        if self.checkpoint == PRETRAINED and (self.reward_kind != "new_nodes" or self.unit != "node"):
            raise NoltError(
                "The pretrained weights are for reward=new_nodes and unit=node. For another task, make your "
                "own with nolt train learner=gnn method=imitation."
            )
        if isinstance(self.checkpoint, str | os.PathLike):
            object.__setattr__(self, "checkpoint", str(checkpoint_file(self.checkpoint)))
        if isinstance(self.learner, torch.nn.Module) and self.trait("learns") and not self.freeze:
            warnings.warn(
                f"A copy of this {self.name} will learn, and the module itself stays untrained. Use "
                "nolt.train, or after nolt.run call module.load_state_dict(result.trials[0].state_dict).",
                CopiedLearnerWarning,
                stacklevel=5,
            )

    @property
    def name(self) -> str:
        return self.name_of(self.learner)

    @staticmethod
    def name_of(learner: Part) -> str:
        """The learner's built-in name, or else the name of its class."""
        return name_in("learner", part("learner", learner))

    @property
    def on_cpu(self) -> bool:
        return resolve_device(self.device).type == "cpu"

    def trait(self, name: str) -> Any:
        """One of the class attributes that :class:`Learner` describes."""
        if name == "default_epsilon" and not self._declares_epsilon() and self._is_imitated:
            return 0.0
        if name == "default_features" and self.row_features:
            is_settled = self._declares(name) or self._has_paper_checkpoint
            if not is_settled:
                return self.row_features
        return getattr(unbound(part("learner", self.learner)), name, getattr(Learner, name))

    @functools.cached_property
    def _has_paper_checkpoint(self) -> bool:
        """Whether its checkpoint was trained on the paper's features, or does not say."""
        if self.checkpoint is None:
            return False
        names = Checkpoint.read(self.checkpoint).features
        return names is None or names[:4] == PAPER_NAMES

    def method(self) -> dict[str, Any]:
        """The features and the exploration in use, for the record. A fixed rule's features are left blank."""
        features = self._features()
        name = name_in("features", features)
        if path_of(features) == JOINED:
            name = "+".join(getattr(features, "keywords", ()))
        exploration = {key: self._setting(key) for key in ("epsilon", "decay")}
        return {"features": name if self.trait("learns") else "", **exploration}

    def feature_options(self) -> dict[str, Any]:
        """The options that decide what the columns mean. A shortlist's length only decides who is scored."""
        options = options_of(self._features())
        return {key: value for key, value in options.items() if key.rpartition(".")[2] != "shortlist"}

    def exploration_notice(self, way_out: str = "exploration.epsilon=0") -> str | None:
        """What to tell a user whose learner would make random probes without having asked for any."""
        if self.epsilon is not None or self._declares_epsilon() or self._is_imitated:
            return None
        return (
            f"{self.name} makes {self._setting('epsilon'):.0%} of its first probes at random, as the paper's "
            f"learners do. For none, pass {way_out} or give it the attribute default_epsilon = 0."
        )

    def _declares_epsilon(self) -> bool:
        return is_built_in(part("learner", self.learner)) or self._declares("default_epsilon")

    def _declares(self, trait: str) -> bool:
        """Whether the learner sets this itself, and does not just inherit it from :class:`Learner`."""
        kind = unbound(part("learner", self.learner))
        classes = (kind, *(kind if isinstance(kind, type) else type(kind)).__mro__)
        return any(trait in getattr(base, "__dict__", ()) for base in classes if base is not Learner)

    @functools.cached_property
    def _is_imitated(self) -> bool:
        """Whether imitation taught its checkpoint. Such a learner gains nothing from random probes."""
        return self.checkpoint is not None and Checkpoint.read(self.checkpoint).imitated

    @property
    def reward_kind(self) -> str:
        return kind_of(self.make_reward())

    def make_reward(self) -> Reward:
        return instantiate("reward", self.reward)

    def suited_to(self, listing: Listing) -> "Strategy":
        """This strategy with the learner's variant for such a source, unless other features were chosen."""
        factory = part("learner", self.learner)
        kind = unbound(factory)
        if not (isinstance(kind, type) and issubclass(kind, Learner)):
            return self
        variant = kind.variant(self.unit, self.reward_kind, listing)
        defaults = [unbound(part("features", learner.default_features)) for learner in (kind, variant)]
        chosen = self.features and unbound(part("features", self.features))
        suits_variant = isinstance(chosen, type) and issubclass(chosen, defaults[1])
        if variant is kind or not (chosen in (None, defaults[0]) or suits_variant):
            return self
        named = inspect.signature(variant).parameters
        given, usual = getattr(factory, "keywords", {}), inspect.signature(kind).parameters
        options = {key: value for key, value in given.items() if key in named}
        for key in given.keys() - options.keys():
            if key not in usual or given[key] != usual[key].default:
                raise NoltError(
                    f"For this reward and source, {self.name} is {variant.__name__}, which has no option "
                    f"{key}. Leave out learner.{key}."
                )
        features = self.features if suits_variant else None
        return replace(self, learner=functools.partial(variant, **options), features=features)

    def trainer(
        self,
        nodes: Sequence[Hashable] | np.ndarray,
        edges: Sequence[Sequence[Hashable]] | np.ndarray = (),
        *,
        budget: float,
        seed: int | np.random.SeedSequence = 0,
        hidden: GraphOracle | None = None,
        listing: Listing | None = None,
        described: Answer | None = None,
        oracle: Oracle | None = None,
    ) -> Trainer[Agent]:
        """A trainer that starts from this first sample, or from a crawl's seeds.

        Args:
            hidden, oracle: a simulation's ``GraphOracle`` and its outermost wrapper. They reach only a
                learner with ``sees_hidden_graph``.
            listing: what the source's answers hold; by default only undirected neighbours.
            described: what is known of ``nodes`` beforehand, as a listing of them.
        """
        listing = listing or Listing()
        suited = self.suited_to(listing)
        privileged = {"hidden": hidden, "oracle": oracle} if suited.trait("sees_hidden_graph") else {}
        if privileged and hidden is None:
            raise NoltError(
                f"learner={self.name} is a yardstick that reads the hidden graph, so it runs in simulations "
                "only. Use learner=scout for a crawl."
            )
        if self.about:
            suited._check_about(self.name, listing)

        device = resolve_device(self.device)

        def start(listing: Listing) -> Trainer[Agent]:
            for_state, *streams = np.random.default_rng(seed).spawn(5)
            sides: tuple[str, ...] = ("both",) if suited._ranks_lists() else ()
            if self.unit == "request":
                sides = listing.sides
            state = ObservedGraph(nodes, edges, for_state, listing=listing, list_sides=sides, device=device)
            if described is not None:
                state.describe(described)
            environment = Environment(state, self.make_reward(), budget, self.unit)
            return Trainer(environment, suited._agent(self.name, environment, streams, privileged))

        try:
            return start(listing)
        except Mismatch:  # The checkpoint may have been trained where listings gave no counts.
            if not listing.attribute_names:
                raise
        trainer = start(replace(listing, attribute_names=(), length_fields={}))
        counts = ", ".join(listing.attribute_names)
        warn_once(
            f"The checkpoint was trained without the counts {counts}, so the learner does not see them."
        )
        return trainer

    def agent(self, environment: Environment, rng: np.random.Generator) -> Agent:
        """An agent for an environment that another strategy has made."""
        return self.suited_to(environment.state.listing)._agent(self.name, environment, rng.spawn(4), {})

    def _check_about(self, name: str, listing: Listing) -> None:
        """Refuse a useless ``about``. A learner that reads no text only warns, so that sweeps go on."""
        if "about" in inspect.signature(unbound(part("learner", self.learner))).parameters:
            return
        if self.reward_kind != "target":
            raise NoltError("about describes the targets, but the reward has none. Add reward=target.")
        if not listing.has_text:
            raise NoltError(
                "about is compared with the nodes' text, but they have none. Name it with graph.text_column "
                "for a file, or with text in a crawl or in Python."
            )
        if "about" not in inspect.signature(unbound(self._features())).parameters:
            warn_once(f"{name} with these features reads no text, so it ignores about. Scout's own use it.")

    def _agent(
        self,
        name: str,
        environment: Environment,
        streams: list[np.random.Generator],
        privileged: dict[str, Any],
    ) -> Agent:
        """Build the features, the learner and the selector. Each constructor gets the arguments it names."""
        for_ties, for_exploration, for_features, for_learner = streams
        state, reward, device = environment.state, environment.reward, environment.state.device
        arguments: dict[str, Any] = {"state": state, "device": device, "about": self.about}
        features = build(
            self._features(), **arguments, rng=for_features, labelled=kind_of(reward) == "target"
        )
        arguments |= {"dim": len(features.names), "names": features.names, "budget": environment.budget}
        saved = None if self.checkpoint is None else Checkpoint.read(self.checkpoint)
        learner = self.carried
        if learner is None:
            learner = self._learner(name, saved, for_learner, **arguments, **privileged, reward=reward).to(
                device
            )
            warn_of_shared_state(learner, name)
            load_optimisers(learner, self.optimisers or {})
        elif saved is not None:
            saved.check_features(name, features.names, self.feature_options())
        length = getattr(learner, "shortlist", None) or getattr(features, "shortlist", None)
        if length and isinstance(features, Shortlists):
            features = features.shortlisted(length)
        rates = {key: self._setting(key) for key in ("epsilon", "decay", "sample_first")}
        exploration = EpsilonGreedy(state, for_exploration, environment.budget, **rates)
        overlaps = self.unit == "node" and kind_of(environment.reward) == "new_nodes"
        selector = Selector(state, exploration, for_ties, self._ranks_lists(), overlaps)
        frozen = self.freeze or not hasattr(learner, "update")
        return Agent(features, cast(Learner, learner), selector, self.per_cost, frozen)

    def _learner(
        self, name: str, saved: Checkpoint | None, rng: np.random.Generator, **arguments: Any
    ) -> torch.nn.Module:
        factory = part("learner", self.learner)
        if saved is not None and saved.state_dict is None:
            if "prior" not in inspect.signature(unbound(factory)).parameters:
                fix = "Leave out checkpoint" if name == "scout" else "Add learner=scout"
                raise NoltError(f"{saved.source} holds a prior, which {self.name} does not use. {fix}.")
            factory = part("learner", factory, prior=saved.source)
        is_module = isinstance(factory, torch.nn.Module)
        learner = copy.deepcopy(factory) if is_module else build(factory, **arguments, rng=rng)
        needs_update = saved is None and not self.freeze
        if not isinstance(learner, torch.nn.Module) or (needs_update and not isinstance(learner, Learns)):
            raise NoltError(
                f"{self.name} is no learner: it must be a torch.nn.Module with forward(features) and "
                "update(features, reward). It needs no update if it is trained with method=imitation, and "
                "then given its checkpoint."
            )
        if saved is not None:
            unloaded = rng.bit_generator.state  # A learner may save its generator, but trials must differ.
            saved.check_features(name, arguments["names"], self.feature_options())
            saved.load_into(learner, name)
            rng.bit_generator.state = unloaded
        return learner

    def _features(self) -> Callable[..., Any]:
        default = part("features", self.trait("default_features"))
        if self.features is None or not self.trait("learns"):
            return default
        chosen = part("features", self.features)
        wants, gets = (getattr(unbound(factory), "gives_graphs", False) for factory in (default, chosen))
        if wants != gets and (wants or self.name in BUILT_IN["learner"]):
            kinds = ("subgraphs", "rows") if wants else ("rows", "subgraphs")
            raise NoltError(
                "{} reads {}, but these features give {}. Leave out features.".format(self.name, *kinds)
            )
        return chosen

    def _ranks_lists(self) -> bool:
        return self.trait("ranks_lists") or getattr(unbound(self._features()), "ranks_lists", False)

    def _setting(self, name: str) -> Any:
        value = getattr(self, name)
        return self.trait(f"default_{name}") if value is None else value
