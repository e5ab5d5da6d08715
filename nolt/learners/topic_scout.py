"""Scout for one topic: it learns how far to trust links, text and vectors on the graph at hand."""

import numpy as np
import torch

from nolt.core.errors import NoltError
from nolt.core.formatting import counted
from nolt.core.tensors import widest_float
from nolt.features.topic import TopicFeatures
from nolt.learners.base import Learner
from nolt.learners.history import History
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

_MEMORY = 300  # the age, in samples, at which a sample's weight has fallen to 1 / e
_MAX_MOVE = 2.0  # the most that one step may change any remembered logit or log

_LEAST = 0.1  # what a reason must add to the log odds
_SHOWN = 3
_NOTHING = "nothing in particular speaks for it"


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
        return _reason(self.chance.theta, features, node, noun)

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


class Regression(torch.nn.Module):
    """An online regression that starts from a prior and forgets slowly.

    It is logistic for a chance, or log-linear for ``counts``. Each sample is followed by one Newton step.

    Args:
        start, ridge: ``[dim]``, the prior's weights and how firmly each is held.
    """

    theta: torch.Tensor
    start: torch.Tensor
    ridge: torch.Tensor

    def __init__(
        self, start: torch.Tensor, ridge: torch.Tensor, counts: bool, device: torch.device | None
    ) -> None:
        super().__init__()
        self.register_buffer("theta", start.clone())
        self.register_buffer("start", start)
        self.register_buffer("ridge", ridge.to(widest_float(device)))
        self.counts, self.history = counts, History(len(start))

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        linear = torch.mv(rows, self.theta)
        return linear.clamp(max=10).exp() if self.counts else linear.sigmoid()

    def learn(self, row: torch.Tensor, outcome: float) -> None:
        self.history.append(row, outcome)
        self._step()

    def correct(self, place: int, outcome: float | None) -> None:
        """Give an earlier sample another outcome. ``None`` blanks it, and it then bears on no weight."""
        sample = self.history.rows[place]
        sample[-1] = float(outcome or 0)
        sample *= outcome is not None
        self._step()

    def _step(self) -> None:
        samples = self.history.rows[-3 * _MEMORY :]
        rows, outcomes = samples[:, :-1], samples[:, -1]
        weight = torch.arange(1 - len(rows), 1, device=rows.device).div(_MEMORY).exp()
        mean = self(rows)
        if self.counts:  # A variance of mean ** 1.5 keeps one rich list from deciding the fit.
            weight = weight * (mean + 1).rsqrt()
        curvature = weight * ((mean + outcomes) / 2 if self.counts else mean * (1 - mean)).clamp(min=0.05)
        gradient = torch.mv(rows.T, weight * (outcomes - mean)) - self.ridge * (self.theta - self.start)
        hessian = torch.mm(rows.T * curvature, rows).to(self.ridge.dtype) + torch.diag(self.ridge)
        step = torch.linalg.solve_ex(hessian, gradient).result.float()
        self.theta += step / (torch.mv(rows, step).abs().max() / _MAX_MOVE).clamp(min=1)


def _reason(weights: torch.Tensor, features: TopicFeatures, node: int, noun: str = "target") -> str:
    """The columns that raise the node's chance most, strongest first. A target is called ``noun``."""
    row = features.row(node).clamp(min=0)  # The lack of something is never given as a reason.
    gains = dict(zip(features.names, (weights * row).tolist(), strict=True))
    if features.reading.corpus.is_record[node]:
        return _reason_for_record(features, node, gains, noun)
    to, by = features.links.tallies[node, :, 1].tolist()
    words, asked = (", ".join(features.reading.telling_words(node, about)) for about in (False, True))
    phrases = {
        "seed": "it is a seed",
        "words": words and f"it shares words with {noun}s ({words})",
        "meaning": f"its text is close in meaning to {noun}s",
        "vector": f"its vector is close to those of {noun}s",
        "about": f"it matches the description ({asked})" if asked else "it is close to the description",
        "sibling_about": "it is listed with others that match the description",
        "sibling_content": f"it is listed with others that read like {noun}s",
        "links_to_targets": f"it links to {counted(to, noun)}",
        "links_from_targets": f"it is linked from {counted(by, noun)}",
        "shared_references": f"it links to what {noun}s link to",
        "co_citation": f"it is listed together with {noun}s",
    }
    if not features.state.listing.directed:  # Each edge then counts both ways.
        del phrases["links_from_targets"], phrases["shared_references"]
        gains["links_to_targets"] += gains["links_from_targets"]
        gains["co_citation"] += gains["shared_references"]
    ranked = sorted(phrases, key=lambda name: -gains[name])
    reasons = [phrases[name] for name in ranked if phrases[name] and gains[name] > _LEAST]
    return "; ".join(reasons[:_SHOWN]) or _NOTHING


def _reason_for_record(features: TopicFeatures, node: int, gains: dict[str, float], noun: str) -> str:
    reading = features.reading
    cites, cited, shared = reading.corpus.link_counts(node, np.flatnonzero(features.links.labels == 1))
    words, asked = (", ".join(reading.telling_words(node, about)) for about in (False, True))
    phrases = {
        f"it cites {counted(cites, noun)}": cites > 0,
        f"it is cited by {counted(cited, noun)}": cited > 0,
        f"it shares words with {noun}s ({words})": gains["words"] > _LEAST and bool(words),
        f"it matches the description ({asked})": gains["about"] > _LEAST and bool(asked),
        f"it shares references with {counted(shared, noun)}": shared > 0,
    }
    return "; ".join([phrase for phrase, applies in phrases.items() if applies][:_SHOWN]) or _NOTHING
