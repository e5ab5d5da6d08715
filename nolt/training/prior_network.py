"""Scout's priors as pupils of imitation: each is fitted as a plain network, and folded into scout's form."""

import functools
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import torch

from nolt.agent.checkpoint import Checkpoint
from nolt.agent.strategy import Strategy
from nolt.core.device import resolve_device
from nolt.core.errors import NoltError
from nolt.core.generators import seeded
from nolt.core.parts import part
from nolt.core.threads import threads
from nolt.features import context_rows, list_rows
from nolt.graphs import Graph
from nolt.learners.prior import FORMAT_VERSION, Prior, fitting_prior, prior_key, read_priors
from nolt.rewards import kind_of
from nolt.simulation.trial import Simulation
from nolt.training.examples import Example, Examples
from nolt.training.fitting import MAX_LOG, deviance, fit, objective
from nolt.training.imitation import LEAST_STEPS, rounds_for
from nolt.training.noting import SHORTLIST, noted_crawl
from nolt.training.plan import Plan
from nolt.training.prior.recipe import SIZES, random_setting
from nolt.training.prior.worlds import random_targets, training_graph

DIRECTIONS = 24  # of the last hidden layer, handed to online learning
CRAWL_NOISE = 0.15  # in standard deviations; without it these columns give away which graph a row is from
ANCHOR = 0.3  # in fine-tuning, the cost of moving away from the predictions of the prior that it starts from
_TYPICAL = 10_000  # examples, from which the columns' means and ranges are taken


def prior_pupils(plan: Plan, work: Path) -> list["PriorPupil"]:
    """The prior of the plan's reward and unit. For the usual ones and no graph, all six in turn."""
    saved = None if plan.strategy.checkpoint is None else Checkpoint.read(plan.strategy.checkpoint)
    if saved is not None and saved.state_dict is not None:
        raise NoltError(
            f"Scout is trained on from a prior, and {saved.source} holds none. Leave out checkpoint."
        )
    own = (kind_of(plan.strategy.make_reward()), plan.strategy.unit)
    if own not in SIZES:
        raise NoltError("Scout's prior can be trained only for the rewards new_nodes, new_edges and target.")
    start = others = None if saved is None else saved.source
    pupils = []
    for reward, unit in SIZES if not plan.graphs and own == ("new_nodes", "node") else [own]:
        pupils.append(pupil := PriorPupil(plan, reward, unit, start, others))
        others = str(work / f"{pupil.name}-{pupil.rounds[-1]}.pt")
    return pupils


@dataclass(frozen=True)
class PriorPupil:
    """One prior. Scout crawls with the last round's, and each round fits it anew to all examples so far.

    Attributes:
        start: a file of priors to fine-tune. With graphs it is the shipped one unless given, and without them
            training starts from nothing.
        others: the file from which the priors for other rewards and units are copied.
    """

    plan: Plan
    reward: str
    unit: str
    start: str | None
    others: str | None

    @property
    def name(self) -> str:
        return f"prior-{self.reward}-{self.unit}"

    @property
    def rounds(self) -> Sequence[int]:
        if self.plan.graphs or self.plan.settings.episodes:
            return rounds_for(self.plan.length)
        return SIZES[self.reward, self.unit].rounds

    @property
    def columns(self) -> tuple[str, ...]:
        labels = context_rows.LABEL_NAMES if self.reward == "target" else ()
        return (list_rows.NAMES if self.unit == "request" else ()) + context_rows.NAMES + labels

    def first(self) -> Prior | None:
        key = prior_key(self.reward, self.unit)
        is_tuned = (self.start or self.plan.graphs) and key in read_priors(self.start)
        return fitting_prior(key, self.columns, self.start) if is_tuned else None

    def crawl(self, index: int, latest: Path | None) -> list[Example]:
        stream = (self.plan.settings.seed, zlib.crc32(prior_key(self.reward, self.unit).encode()))
        rng, budget, targets = np.random.default_rng([*stream, index, 1]), None, None
        if self.plan.graphs:
            given = self.plan.episode(index, None)
            graph, budget, targets = given.graph, given.budget, given.targets
        else:
            graph = _generated(stream, index // 2, self.unit == "request")
            targets = random_targets(graph, rng) if self.reward == "target" else None
        labels = graph.labels if targets is None else np.where(targets, "yes", "no")
        graph = replace(graph, labels=labels, texts=None, vectors=None)
        prior = str(latest) if latest else self.first() is not None and (self.start or True)
        strategy = Strategy(
            part("learner", "scout", prior=prior, shortlist=SHORTLIST, roam=0),
            reward=part("reward", self.reward, **({} if targets is None else {"label": "yes"})),
            unit=self.unit,
        )
        setting, seed = random_setting(graph, self.unit, budget, rng), int(rng.integers(2**31))
        simulation = Simulation(
            graph, strategy, setting.sampler, setting.wrappers(), setting.budget, seed, setting.concurrency
        )
        examples = noted_crawl(simulation, rng, None, setting.snowball, setting.noticed)
        # The last columns are for a listing's fields, of which each service has its own.
        return [example | {"rows": example["rows"][:, : len(self.columns)]} for example in examples]

    def fit(self, examples: Examples, episodes: int, latest: Path | None) -> dict[str, Any]:
        settings, first = self.plan.settings, self.first()
        rng, fitting = np.random.default_rng([settings.seed, episodes]), settings.fitting
        with threads(settings.threads), seeded(settings.seed):
            typical = examples.batch(rng.integers(len(examples), size=_TYPICAL).tolist())[0]
            hidden = SIZES[self.reward, self.unit].hidden
            network = PriorNetwork(typical, self.columns, hidden, self.unit == "request", first)
            network.to(resolve_device(self.plan.strategy.device))
            steps, step_size = max(LEAST_STEPS, fitting.steps * episodes), fitting.step_size
            step_size = step_size if first is None else step_size / 5
            loss = fit(network, network.loss, examples, steps, step_size, fitting.batch_size, rng)
            entry = {"names": list(self.columns)} | network.cpu().folded(typical)
        priors = read_priors() | read_priors(self.others) | {prior_key(self.reward, self.unit): entry}
        return {"format_version": FORMAT_VERSION, "priors": priors, "loss": loss}


@functools.lru_cache(1)
def _generated(stream: tuple[int, int], index: int, directed: bool) -> Graph:
    return training_graph(index, np.random.default_rng([*stream, index]), directed)


class PriorNetwork(torch.nn.Module):
    """Plain layers on standardised rows.

    Args:
        typical: rows, whose means, spreads and ranges are those of the columns.
        per_entry: fit a prior for requests, as :class:`nolt.learners.scout.RequestScout` describes it.
        start: a prior to fine-tune, whose widths then replace ``hidden``.
    """

    mean: torch.Tensor
    scale: torch.Tensor
    blur: torch.Tensor

    def __init__(
        self,
        typical: torch.Tensor,
        names: Sequence[str],
        hidden: Sequence[int],
        per_entry: bool,
        start: Prior | None,
    ) -> None:
        super().__init__()
        self.per_entry, self.start = per_entry, start
        self.register_buffer("mean", typical.mean(0))
        self.register_buffer("scale", typical.std(0).clamp(min=0.05))
        self.register_buffer(
            "blur", CRAWL_NOISE * torch.tensor([name.startswith("crawl_") for name in names])
        )
        if start is None:
            self.layers = [torch.nn.Linear(a, b) for a, b in pairwise([len(names), *hidden, 1 + per_entry])]
        else:
            self.layers = _unfolded(start, self.mean, self.scale, per_entry)
        self.net = torch.nn.Sequential(
            *[each for layer in self.layers for each in (layer, torch.nn.ReLU())][:-1]
        )

    def loss(self, candidates: torch.Tensor, labels: Mapping[str, torch.Tensor]) -> torch.Tensor:
        rows = candidates.unflatten(0, labels["reward"].shape)
        blurred = rows + self.scale * self.blur * torch.randn_like(rows[:, :1])
        outputs = self.net((blurred - self.mean) / self.scale)
        logs = (outputs + rows[..., :1] * self.per_entry).clamp(-MAX_LOG, MAX_LOG)
        loss = objective(logs[..., 0], labels)
        if self.per_entry:
            loss = loss + 0.03 * (deviance(logs[..., 1], labels["opened"]) * labels["weight"]).mean()
        if self.start is not None:
            moved = outputs[..., 0] - self.start(blurred.flatten(0, 1))[:, 0].view(len(rows), -1)
            loss = loss + ANCHOR * (moved.square() * labels["emphasis"]).mean()
        return loss

    @torch.no_grad()
    def folded(self, typical: torch.Tensor) -> dict[str, Any]:
        """The ``widths`` and ``state`` of a :class:`Prior` that predicts the same."""
        low, high = typical.min(0).values, typical.max(0).values
        if self.start is not None:
            low, high = torch.minimum(low, self.start.low), torch.maximum(high, self.start.high)
        last = self.net[:-1]((typical - self.mean) / self.scale)
        state = {"low": low, "high": high} | _folded(self.layers, self.mean, self.scale, last)
        return {
            "widths": [len(low), *(len(state[f"bias{i}"]) for i in range(len(self.layers)))],
            "state": state,
        }


def _folded(
    layers: list[torch.nn.Linear], mean: torch.Tensor, scale: torch.Tensor, last: torch.Tensor
) -> dict[str, torch.Tensor]:
    """The buffers of a prior that takes raw rows. ``last`` holds typical values of the last hidden layer."""
    variance, axes = torch.linalg.eigh(torch.cov(last.T))
    axes = axes[:, -DIRECTIONS:] / variance[-DIRECTIONS:].clamp(min=1e-4).sqrt()
    weights, biases = [layer.weight.T.clone() for layer in layers], [layer.bias.clone() for layer in layers]
    weights[0] /= scale[:, None]
    biases[0] -= mean @ weights[0]
    weights[-1] = torch.cat([weights[-1][:, :1], torch.zeros(len(axes), 1), axes, weights[-1][:, 1:]], dim=1)
    biases[-1] = torch.cat([biases[-1][:1], torch.ones(1), -last.mean(0) @ axes, biases[-1][1:]])
    held = {f"weight{i}": weight.contiguous() for i, weight in enumerate(weights)}
    return held | {f"bias{i}": bias for i, bias in enumerate(biases)}


def _unfolded(
    prior: Prior, mean: torch.Tensor, scale: torch.Tensor, per_entry: bool
) -> list[torch.nn.Linear]:
    """Layers that predict from standardised rows what ``prior`` predicts from raw ones."""
    layers = []
    for i in range(prior.depth):
        weight, bias = prior.get_buffer(f"weight{i}"), prior.get_buffer(f"bias{i}")
        if i == 0:
            weight, bias = weight * scale[:, None], bias + mean @ weight
        if i == prior.depth - 1:
            outputs = [0, -1] if per_entry else [0]
            weight, bias = weight[:, outputs], bias[outputs]
        layers.append(torch.nn.Linear(*weight.shape))
        layers[-1].load_state_dict({"weight": weight.T, "bias": bias})
    return layers
