"""Training examples: rows from a simulated crawl, with the true reward of each row's candidate."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nolt.agent.checks import host_scores
from nolt.agent.strategy import Strategy
from nolt.core.answers import Answer, Oracle, Request
from nolt.core.parts import Part, part
from nolt.graphs import Graph
from nolt.oracles.disturb import listed
from nolt.oracles.in_order import InOrder
from nolt.oracles.memory import GraphOracle
from nolt.simulation.trial import Simulation
from nolt.state import ObservedGraph
from nolt.state import columns as c
from nolt.trainer import Trainer
from nolt.training.prior.growth import log_uniform
from nolt.training.prior.truth import Truth

BEST, LISTED, ANY = 8, 8, 4  # rows kept at a time: the best scored, others of the shortlist, any candidates
GROUP = BEST + LISTED + ANY
UNLIMITED = 10**9


@dataclass(frozen=True)
class Setting:
    """How one crawl starts and is answered. ``api`` holds further options of the ``api`` oracle."""

    unit: str
    sampler: Part
    budget: int
    page_size: int = UNLIMITED
    api: dict[str, Any] = field(default_factory=dict)
    concurrency: int = 1
    lists_labels: bool = False
    snowball: int = 0  # the first steps, which are not the learner's own choice


def random_setting(graph: Graph, unit: str, budget: int | None, rng: np.random.Generator) -> Setting:
    """Most crawls are brief, since the early choices vary most between graphs."""
    start = rng.choice(["node", "walk", "seed"], p=[0.3, 0.2, 0.5] if unit == "node" else [0.06, 0.04, 0.9])
    if start == "seed":
        sampler = part("sampler", "seed", count=1 if rng.random() < 0.7 else int(rng.integers(2, 12)))
    else:
        sampler = part("sampler", str(start), fraction=float(np.clip(rng.lognormal(-4.6, 0.9), 0.001, 0.15)))
    longest = (2500 if rng.random() < 0.85 else 7000) if unit == "node" else 1100
    steps = max(1, min(budget or int(log_uniform(rng, 150, longest)), int(0.6 * graph.num_nodes)))
    setting = Setting(unit, sampler, steps, lists_labels=rng.random() < (0.2 if unit == "node" else 0.5))
    if unit == "node" and start == "seed" and rng.random() < 0.6:
        return replace(setting, snowball=int(log_uniform(rng, 20, 500)))
    if unit == "node":
        return replace(setting, page_size=int(log_uniform(rng, 5, 200))) if rng.random() < 0.1 else setting
    api: dict[str, Any] = {
        "counts": rng.random() < 0.75,
        "missing": rng.uniform(0, 0.6) * (rng.random() < 0.12),
        "noise": rng.uniform(0, 0.8) * (rng.random() < 0.2),
        "decoys": int(rng.integers(1, 4)) * (rng.random() < 0.25),
        "documented": rng.random() < 0.3,
    }
    if graph.directed and rng.random() < 0.2:
        api["only"] = "out" if rng.random() < 0.6 else "in"
        setting = replace(setting, sampler=part("sampler", "seed", count=10))  # One seed may list nothing.
    page_size = rng.choice([100, int(log_uniform(rng, 10, 500)), UNLIMITED], p=[0.5, 0.42, 0.08])
    concurrency = rng.choice([1, 8, int(rng.integers(2, 17))], p=[0.6, 0.25, 0.15])
    return replace(setting, page_size=int(page_size), api=api, concurrency=int(concurrency))


class ListsLabels:
    """Tells the label of each entry, as a crawl's rule for targets does."""

    def __init__(self, oracle: GraphOracle) -> None:
        self.oracle = oracle

    def probe(self, node: int) -> Answer:
        answer, targets = self.oracle.probe(node), self.oracle.targets
        return (
            answer
            if targets is None
            else replace(answer, neighbor_labels=targets[listed(answer)].astype(np.int8))
        )


class Snowball(InOrder):
    """Dictates the first probes, as when a user brings a crawl that was made breadth-first or at random."""

    def __init__(
        self, oracle: Oracle, state: ObservedGraph, setting: Setting, rng: np.random.Generator
    ) -> None:
        super().__init__(oracle, setting.concurrency)
        self.state, self.steps, self.rng = state, setting.snowball, rng
        self.at_random = bool(self.steps) and rng.random() < 0.2

    def wanted(self) -> Request | None:
        state = self.state
        if state.step >= self.steps or not state.num_open:
            return None
        frontier = state.frontier[: state.num_open]
        return Request(state.id(int(self.rng.choice(frontier) if self.at_random else frontier.min())))


def prepare(graph: Graph, strategy: Strategy, setting: Setting, seed: int) -> tuple[Trainer, Oracle, Truth]:
    wrappers: list[Part] = [ListsLabels] if setting.lists_labels else []
    if setting.unit == "request":
        wrappers.append(part("oracle", "api", page_size=setting.page_size, **setting.api))
    elif setting.page_size < UNLIMITED:
        wrappers.append(part("oracle", "capped", size=setting.page_size))
    simulation = Simulation(
        graph, replace(strategy, unit=setting.unit), setting.sampler, wrappers, setting.budget, seed
    )
    trainer, oracle, _ = simulation.prepare(0)
    return (
        trainer,
        oracle,
        Truth(graph, trainer, oracle, setting.page_size, simulation.targets, setting.lists_labels),
    )


def episode(graph: Graph, strategy: Strategy, setting: Setting, rng: np.random.Generator) -> np.ndarray:
    """Crawl, and now and then note some candidates: ``[times, GROUP, dim + 3]``.

    Each note is a row, the two figures of :meth:`Truth.worth`, and a weight that keeps graphs with large
    rewards from deciding the fit. The columns for a listing's fields are left out.
    """
    trainer, oracle, truth = prepare(graph, strategy, setting, int(rng.integers(2**31)))
    state, shortlist = trainer.state, trainer.agent.features
    dim = len(shortlist.names) - 3 * len(state.attribute_names)
    # An opened list is read only if its count shows that it is long.
    noticed = 1 - setting.api.get("missing", 0) if setting.api.get("counts", True) else 0.1
    groups: list[np.ndarray] = []
    due = pace = 0.0

    def note(trainer: Trainer) -> None:
        nonlocal due, pace
        if state.step < due or not state.num_open:
            return
        due = state.step + 1 + state.step / 50
        scores = host_scores(trainer.agent.learner, shortlist.candidates())
        shortlist.pick(scores, 0.0)
        ranked = shortlist.listed[np.argsort(-scores, kind="stable")]
        frontier = state.frontier[: state.num_open]
        if (
            0 < state.step <= setting.snowball
        ):  # The best connected are not used up, as they are in scout's own crawl.
            connected = frontier[np.argsort(-state.nodes[frontier, c.DEGREE], kind="stable")[:50]]
            ranked = np.append(rng.choice(ranked[:50], BEST), connected)
        anywhere = rng.choice(frontier, ANY)
        anywhere = rng.choice(state.lists.open_lists(anywhere), ANY) if state.lists else anywhere
        numbers = np.concatenate(
            [ranked[:BEST], rng.choice(ranked, GROUP - ANY - len(ranked[:BEST])), anywhere]
        )
        weight = np.full(GROUP, (pace + 0.5) ** -0.5 if groups else 0.3)
        worth = truth.worth(numbers, pace) * [1, noticed]
        pace += (worth[:BEST, 0].mean() - pace) / min(len(groups) + 1, 10)
        rows = shortlist.features.rows(numbers).numpy()[:, :dim]
        groups.append(np.column_stack([rows, np.minimum(worth, 60_000), weight]).astype(np.float16))

    note(trainer)
    trainer.run(Snowball(oracle, state, setting, rng), note)
    return np.stack(groups)
