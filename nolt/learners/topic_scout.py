"""Scout for one topic: it learns how far to trust links, text and vectors on the graph at hand."""

import numpy as np
import torch

from nolt.core.errors import NoltError
from nolt.features.topic import TopicFeatures
from nolt.learners.base import Learner
from nolt.learners.topic_reasons import reason
from nolt.learners.topic_regression import Regression
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c

#: The weights that a search starts from: a compromise between citation graphs and an encyclopaedia, from
#: fits to the tuning topics of scripts/measure/topics.py. A column that is not named is left out.
CHANCE_PRIOR = {
    **{"bias": -2.0, "hit_rate": 0.1, "labels_so_far": -0.5, "seed": 5.0},
    **{"words": 0.9, "meaning": 0.9, "vector": 0.9, "neighbor_content": -0.1, "sibling_content": 0.3},
    **{"links_to_targets": 0.8, "links_from_targets": 0.5},
    **{"links_to_others": -0.15, "links_from_others": -0.1},
    **{"shared_references": 1.0, "co_citation": 0.3, "target_share": 0.6},
    **{"about": 1.0, "neighbor_about": 0.3, "sibling_about": 0.7},
}
#: Likewise for the targets that a node's list will name. A column that is not named starts at 0.
YIELD_PRIOR = {
    **{"bias": 0.5, "hit_rate": 0.25, "labels_so_far": -1.0, "known_target": 0.5, "degree": 0.5},
    **{"words": 0.1, "meaning": 0.1, "vector": 0.1, "about": 0.3, "neighbor_content": 0.1},
    **{"links_to_targets": -0.7, "links_from_targets": 0.5, "shared_references": -0.7, "target_share": 0.1},
    **{"links_to_others": -0.4, "links_from_others": -0.3, "probed": -0.5, "last_yield": 0.7},
    **{"neighbor_yield": 0.45, "neighbor_probed": -0.35, "sibling_yield": 0.2, "sibling_probed": -0.8},
}
_CHANCE_RIDGE, _YIELD_RIDGE = 5.0, 3.0
_SEED_RIDGE = 0.3  # Seeds may or may not be targets.
_WAY_IN = 0.15  # what an unread page of a known target is worth for the candidates that it names


class TopicScout(Learner):
    """Scores a node by the targets that probing it should reveal.

    That is the chance that it is one, while its label is unknown, plus the targets that its list should
    name, where listings tell labels. A probe that tells no label teaches nothing about the chance.
    """

    default_features = "topic"
    default_epsilon = 0.0
    predicts = True
    pure = True

    def __init__(
        self, names: tuple[str, ...], state: ObservedGraph, device: torch.device | None = None
    ) -> None:
        super().__init__()
        if not set(CHANCE_PRIOR) <= set(names):
            raise NoltError(f"TopicScout reads the rows of {TopicFeatures.__name__}. Use features=topic.")
        self.state, self.names = state, names
        self.target, self.other = names.index("known_target"), names.index("known_other")
        ridge = [_CHANCE_RIDGE if name in CHANCE_PRIOR else 1e6 for name in names]
        ridge[names.index("seed")] = _SEED_RIDGE
        starts = [
            torch.tensor([prior.get(name, 0.0) for name in names]) for prior in (CHANCE_PRIOR, YIELD_PRIOR)
        ]
        self.chance = Regression(starts[0], torch.tensor(ridge), False, device)
        self.yields = Regression(starts[1], torch.full((len(names),), _YIELD_RIDGE), True, device)
        self.lists_pay = False
        self.samples: dict[int, int] = {}  # each judged node's place among the samples of ``chance``
        self.taught: list[torch.Tensor] = []

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        target = features[:, self.target]
        known = target + features[:, self.other]
        yields = self.yields(features)
        if not self.lists_pay:  # Until a list has named a target, yields only order the labelled nodes.
            yields = yields * known / 1000
        return (1 - known) * self.chance(features) + yields + _WAY_IN * target

    def chances(self, features: TopicFeatures) -> np.ndarray:
        """``[state.size]``: each observed node's chance of being a target, or its label if that is known."""
        nodes = np.arange(self.state.size)
        labels = self.state.nodes[nodes, c.LABEL]
        return np.where(labels < 0, self.chance(features.rows(nodes)).numpy(force=True), labels)

    def reason(self, features: TopicFeatures, node: int, noun: str = "target") -> str:
        """Why the node is suggested, in a few words."""
        return reason(self.chance.theta, features, node, noun)

    def weights(self) -> torch.Tensor:
        return (self.yields if self.lists_pay else self.chance).theta

    def update(self, features: torch.Tensor, reward: float) -> None:
        """Learning waits for ``observe``, which names the node and so its label."""
        self.taught = [features]

    def correct(self, node: int, label: bool | None) -> None:
        """The user has changed or withdrawn a verdict."""
        if node in self.samples:
            self.chance.correct(self.samples[node] if label is not None else self.samples.pop(node), label)

    def observe(self, change: Change, reward: float, prediction: float) -> None:
        row, label = self.taught.pop(), self.state.nodes.item(change.node, c.LABEL)
        known = bool(row[self.target] + row[self.other])
        if not known and label >= 0:
            self.samples[change.node] = self.chance.history.count
            self.chance.learn(row, label)
        listed = max(reward - (label == 1 and not row[self.target]), 0)
        self.lists_pay |= listed > 0
        if self.lists_pay:
            self.yields.learn(row, listed)
