"""Training examples: context rows from simulated crawls, with the true reward of each row's node."""

from typing import Any

import numpy as np

from nolt.agent.strategy import Strategy
from nolt.core.answers import Answer
from nolt.core.parts import part
from nolt.graphs import Graph
from nolt.sampling import Sample
from nolt.state import ObservedGraph
from nolt.trainer import Choice
from scripts.prior.growth import log_uniform

BEST, LISTED, ANY = 8, 8, 4  # rows kept at a time: the best scored, others of the shortlist, any candidates
GROUP = BEST + LISTED + ANY


class World:
    """An oracle that can also tell what a probe would earn. It may page its lists, and list labels."""

    def __init__(
        self,
        graph: Graph,
        reward: str,
        targets: np.ndarray | None = None,
        page: int = 2**30,
        lists: bool = False,
    ) -> None:
        self.graph, self.reward, self.targets, self.page, self.lists = graph, reward, targets, page, lists
        self.seen, self.read = np.zeros(graph.num_nodes, bool), np.zeros(graph.num_nodes, np.int64)
        self.probed = np.zeros(graph.num_nodes, bool)

    def _next_page(self, node: int) -> np.ndarray:
        neighbors = self.graph.neighbors(node)
        if len(neighbors) > self.page:
            neighbors = np.random.default_rng(node).permutation(neighbors)
        return neighbors[self.read[node] : self.read[node] + self.page]

    def probe(self, node: int) -> Answer:
        page = self._next_page(node)
        self.seen[page] = self.probed[node] = True
        self.read[node] += len(page)
        answer = Answer(page, more=self.read[node] < len(self.graph.neighbors(node)))
        if self.targets is not None:
            answer.label = bool(self.targets[node])
            answer.neighbor_labels = self.targets[page].astype(np.int8) if self.lists else None
        return answer

    def worth(self, state: ObservedGraph, number: int) -> int:
        """What a probe of the node with this number would earn now."""
        node: Any = state.id(number)
        if self.targets is not None and not self.lists:
            return int(self.targets[node] and not self.probed[node])
        page = self._next_page(node)
        if self.reward == "new_edges":
            return len(page) - int(np.isin(page, state.ids(state.neighbors(number))).sum())
        fresh = page[~self.seen[page]]
        return len(fresh) if self.targets is None else int(self.targets[fresh].sum())


def random_sample(graph: Graph, rng: np.random.Generator) -> Sample:
    kind = str(rng.choice(["node", "walk", "seed"], p=[0.45, 0.25, 0.3]))
    if kind == "seed":
        return part("sampler", kind)(1 if rng.random() < 0.7 else int(rng.integers(2, 12)))(graph, rng)
    return part("sampler", kind)(float(np.clip(0.01 * np.exp(rng.normal(0, 0.9)), 0.001, 0.15)))(graph, rng)


def random_length(graph: Graph, rng: np.random.Generator, brief: bool = False) -> int:
    probes = log_uniform(rng, 250, 2500) if brief else log_uniform(rng, 400, 7000)
    return int(min(0.6 * graph.num_nodes, probes))


def episode(world: World, sample: Sample, probes: int, learner: Any, rng: np.random.Generator) -> np.ndarray:
    """Crawl, and now and then note some candidates: ``[times, GROUP, dim + 2]``.

    Each note is a row, its reward, and a weight that keeps graphs with large rewards from deciding the
    fit. To save time, a crawl that is under way probes its few best candidates before it scores again.
    """
    strategy = Strategy(learner, reward=world.reward)
    trainer = strategy.trainer(*sample, budget=probes, seed=int(rng.integers(2**31)))
    world.seen[sample.nodes] = True
    state: Any = trainer.state
    shortlist: Any = trainer.features
    groups: list[np.ndarray] = []
    due, pace = 0.0, 0.0
    while state.step < probes and state.num_open:
        scores = trainer.learner(shortlist.candidates()).numpy()
        shortlist.pick(scores, 0.0)
        ranked = shortlist.listed[np.argsort(-scores, kind="stable")]
        if state.step >= due:
            due = state.step + 1 + state.step / 100
            others = rng.choice(ranked, GROUP - ANY - len(ranked[:BEST]))
            nodes = np.concatenate([ranked[:BEST], others, rng.choice(state.frontier[: state.num_open], ANY)])
            worth = np.array([world.worth(state, node) for node in nodes.tolist()])
            weight = np.full(GROUP, (pace + 0.5) ** -0.5 if groups else 0.3)
            pace += (worth[:BEST].mean() - pace) / min(len(groups) + 1, 10)
            rows = shortlist.features.rows(nodes).numpy()
            groups.append(np.column_stack([rows, np.minimum(worth, 60_000), weight]).astype(np.float16))
        for rank, node in enumerate(ranked[: 1 + min(state.step // 250, 5)].tolist()):
            choice = Choice(node, None if rank else shortlist.row(node), 0.0, False)
            trainer.tell(choice, world.probe(state.id(node)))
    return np.stack(groups)
