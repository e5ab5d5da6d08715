"""Training scout's priors by imitation. Each is fitted as a plain network, and folded into scout's form."""

import functools
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch

from nolt.agent.checkpoint import Checkpoint
from nolt.agent.strategy import Strategy
from nolt.core.errors import NoltError
from nolt.core.global_state import seeded, threads
from nolt.core.parts import Part, part
from nolt.core.tensors import resolve_device
from nolt.features import context, list_context
from nolt.graphs import Graph
from nolt.learners.prior import FORMAT_VERSION, Prior, fitting_prior, prior_key, read_priors
from nolt.simulation.trial import Simulation
from nolt.training.examples import SHORTLIST, Example, Examples, collect_examples
from nolt.training.imitation import LEAST_STEPS, MAX_LOG, deviance, fit, objective, rounds_for
from nolt.training.plan import Plan
from nolt.training.random_graphs import log_uniform, random_targets, training_graph
from nolt.training.true_rewards import UNLIMITED, ListsLabels

DIRECTIONS = 24  # of the last hidden layer, handed to online learning
CRAWL_NOISE = 0.15  # in standard deviations; without it these columns give away which graph a row is from
ANCHOR = 0.3  # in fine-tuning, the cost of moving away from the predictions of the prior that it starts from
_TYPICAL = 10_000  # examples, from which the columns' means and ranges are taken


class PriorSize(NamedTuple):
    rounds: list[int]
    hidden: list[int]


#: For each reward and unit, the crawls done after each round, and the widths of the hidden layers.
SIZES = {
    ("new_nodes", "node"): PriorSize([60, 240, 720, 2000], [128, 64, 48]),
    ("new_edges", "node"): PriorSize([12, 50, 200], [64, 48]),
    ("target", "node"): PriorSize([25, 100, 400], [64, 48]),
    ("new_nodes", "request"): PriorSize([32, 128, 256], [96, 64, 48]),
    ("new_edges", "request"): PriorSize([3, 12, 48], [48, 48]),
    ("target", "request"): PriorSize([6, 24, 96], [48, 48]),
}


@dataclass(frozen=True)
class CrawlScenario:
    """How one crawl starts and is answered. ``api`` holds further options of the ``api`` oracle."""

    unit: str
    sampler: Part
    budget: int
    page_size: int = UNLIMITED
    api: dict[str, Any] = field(default_factory=dict)
    concurrency: int = 1
    lists_labels: bool = False
    snowball: int = 0  # the first steps, which are not the learner's own choice

    def wrappers(self) -> list[Part]:
        wrappers: list[Part] = [ListsLabels] if self.lists_labels else []
        if self.unit == "request":
            wrappers.append(part("oracle", "api", page_size=self.page_size, **self.api))
        elif self.page_size < UNLIMITED:
            wrappers.append(part("oracle", "capped", size=self.page_size))
        return wrappers

    @property
    def noticed(self) -> float:
        """The share of the long lists that a page opens which are read, as their counts show their length."""
        if self.unit != "request":
            return 0.0
        return 1 - self.api.get("missing", 0) if self.api.get("counts", True) else 0.1


def random_scenario(graph: Graph, unit: str, budget: int | None, rng: np.random.Generator) -> CrawlScenario:
    """Most crawls are brief, since the early choices vary most between graphs."""
    start = rng.choice(["node", "walk", "seed"], p=[0.3, 0.2, 0.5] if unit == "node" else [0.06, 0.04, 0.9])
    if start == "seed":
        sampler = part("sampler", "seed", count=1 if rng.random() < 0.7 else int(rng.integers(2, 12)))
    else:
        sampler = part("sampler", str(start), fraction=float(np.clip(rng.lognormal(-4.6, 0.9), 0.001, 0.15)))
    longest = (2500 if rng.random() < 0.85 else 7000) if unit == "node" else 1100
    steps = max(1, min(budget or int(log_uniform(rng, 150, longest)), int(0.6 * graph.num_nodes)))
    scenario = CrawlScenario(
        unit, sampler, steps, lists_labels=rng.random() < (0.2 if unit == "node" else 0.5)
    )
    if unit == "node" and start == "seed" and rng.random() < 0.6:
        return replace(scenario, snowball=int(log_uniform(rng, 20, 500)))
    if unit == "node":
        return replace(scenario, page_size=int(log_uniform(rng, 5, 200))) if rng.random() < 0.1 else scenario
    api: dict[str, Any] = {
        "counts": rng.random() < 0.75,
        "missing": rng.uniform(0, 0.6) * (rng.random() < 0.12),
        "noise": rng.uniform(0, 0.8) * (rng.random() < 0.2),
        "decoys": int(rng.integers(1, 4)) * (rng.random() < 0.25),
        "documented": rng.random() < 0.3,
    }
    if graph.directed and rng.random() < 0.2:
        api["only"] = "out" if rng.random() < 0.6 else "in"
        scenario = replace(scenario, sampler=part("sampler", "seed", count=10))  # One seed may list nothing.
    page_size = rng.choice([100, int(log_uniform(rng, 10, 500)), UNLIMITED], p=[0.5, 0.42, 0.08])
    concurrency = rng.choice([1, 8, int(rng.integers(2, 17))], p=[0.6, 0.25, 0.15])
    return replace(scenario, page_size=int(page_size), api=api, concurrency=int(concurrency))


def prior_students(plan: Plan, work: Path) -> list["PriorStudent"]:
    """The prior of the plan's reward and unit. For the usual ones and no graph, all six in turn."""
    saved = None if plan.strategy.checkpoint is None else Checkpoint.read(plan.strategy.checkpoint)
    if saved is not None and saved.state_dict is not None:
        raise NoltError(
            f"Scout is trained on from a prior, and {saved.source} holds none. Leave out checkpoint."
        )
    wanted = (plan.strategy.reward_kind, plan.strategy.unit)
    if wanted not in SIZES:
        raise NoltError("Scout's prior can be trained only for the rewards new_nodes, new_edges and target.")
    start = others = None if saved is None else saved.source
    students = []
    for reward, unit in SIZES if not plan.graphs and wanted == ("new_nodes", "node") else [wanted]:
        students.append(student := PriorStudent(plan, reward, unit, start, others))
        others = str(work / f"{student.name}-{student.rounds[-1]}.pt")
    return students


@dataclass(frozen=True)
class PriorStudent:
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
        labels = context.LABEL_NAMES if self.reward == "target" else ()
        return (list_context.NAMES if self.unit == "request" else ()) + context.NAMES + labels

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
        prior: str | bool = False
        if latest is not None:
            prior = str(latest)
        elif self.first() is not None:
            prior = self.start or True  # True is the shipped one.
        strategy = Strategy(
            part("learner", "scout", prior=prior, shortlist=SHORTLIST, roam=0),
            reward=part("reward", self.reward, **({} if targets is None else {"label": "yes"})),
            unit=self.unit,
        )
        scenario, seed = random_scenario(graph, self.unit, budget, rng), int(rng.integers(2**31))
        simulation = Simulation(
            graph,
            strategy,
            scenario.sampler,
            scenario.wrappers(),
            scenario.budget,
            seed,
            scenario.concurrency,
        )
        examples = collect_examples(simulation, rng, None, scenario.snowball, scenario.noticed)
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
            *[module for layer in self.layers for module in (layer, torch.nn.ReLU())][:-1]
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
    buffers = {f"weight{i}": weight.contiguous() for i, weight in enumerate(weights)}
    return buffers | {f"bias{i}": bias for i, bias in enumerate(biases)}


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
