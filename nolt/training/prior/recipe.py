"""How each of scout's priors is trained: its size, and the starts and services that its crawls meet."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from nolt.core.parts import Part, part
from nolt.graphs import Graph
from nolt.training.prior.growth import log_uniform
from nolt.training.truth import UNLIMITED, ListsLabels


class Size(NamedTuple):
    rounds: list[int]
    hidden: list[int]


#: For each reward and unit, the crawls done after each round, and the widths of the hidden layers.
SIZES = {
    ("new_nodes", "node"): Size([60, 240, 720, 2000], [128, 64, 48]),
    ("new_edges", "node"): Size([12, 50, 200], [64, 48]),
    ("target", "node"): Size([25, 100, 400], [64, 48]),
    ("new_nodes", "request"): Size([32, 128, 256], [96, 64, 48]),
    ("new_edges", "request"): Size([3, 12, 48], [48, 48]),
    ("target", "request"): Size([6, 24, 96], [48, 48]),
}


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
