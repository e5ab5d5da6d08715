"""A program that follows the manual of this release. Every later release runs it too."""

from pathlib import Path

import networkx as nx
import numpy as np
import torch

import nolt
from nolt.analysis.page import write_page
from nolt.crawl import Crawler, StoredCrawl, crawl, read_store
from nolt.features.base import Features
from nolt.graphs import generators, stats
from nolt.graphs.convert import as_graph, to_networkx
from nolt.graphs.datasets import load_dataset
from nolt.graphs.labels import target_mask
from nolt.graphs.readers import read_graph
from nolt.runs.reader import find_runs
from nolt.sampling import Sample

hidden = nx.powerlaw_cluster_graph(200, 3, 0.5, seed=0)
nx.set_node_attributes(hidden, {node: "ab"[node % 2] for node in hidden}, "label")


class Mine(torch.nn.Module):
    default_features, default_epsilon, default_decay = "paper", 0.1, False

    def __init__(self, dim, names, rng, state, reward, budget, device, step_size=0.05):
        super().__init__()
        assert (dim, budget, device.type) == (len(names), 10, "cpu") and callable(reward) and rng.random() < 1
        self.state, self.layer = state, torch.nn.Linear(dim, 1)
        self.optimiser = torch.optim.SGD(self.parameters(), step_size)

    def forward(self, features):
        return self.layer(features).squeeze(1)

    def update(self, features, reward):
        self.optimiser.zero_grad()
        (self.layer(features) - reward).abs().backward()
        self.optimiser.step()

    def weights(self):
        return self.layer.weight[0]

    def observe(self, change, reward, prediction):
        state = self.state
        assert state.status(state.id(change.node)) == "probed" and state.probed[change.node]
        assert state.number(state.id(change.node)) == change.node and state.step > 0
        assert len(state.neighbors(change.node)) == state.degree[change.node] >= change.new_edges
        assert state.size >= change.new_nodes and change.new_targets == 0
        assert state.to_networkx().number_of_edges() == state.num_edges


class First(nolt.Learner):
    learns = False

    def __init__(self, state):
        super().__init__()
        self.state = state

    def propose(self):
        return int(self.state.frontier[: self.state.num_open].min())


class Flat(Features):
    names = ("one",)

    def __init__(self, state):
        self.state = state

    def candidates(self):
        return torch.ones(1, 1)

    def pick(self, scores, chance):
        return int(self.state.frontier[int(chance * self.state.num_open)]), 0

    def row(self, node):
        return torch.ones(1)

    def update(self, change):
        pass

    def refresh(self, node):
        pass


result = nolt.run(
    hidden, nolt.part("learner", Mine, step_size=0.01), budget=10, trials=2, seed=1, sampler="walk",
    fraction=0.05, features="paper", reward=lambda state, change: change.new_nodes, epsilon=0.2, decay=True,
    oracle="noisy", device="cpu", workers=1,
)  # fmt: skip
assert result.curves.shape == (2, 10)
assert result.mean == result.totals.mean() and result.std >= 0
trial = result.trials[0]
assert len(trial.nodes) == len(trial.rewards) == len(trial.predictions) == len(trial.explored) == 10
assert len(trial.initial_nodes) and trial.weights.shape == (10, 5) and trial.stop_reason == "budget_spent"
assert result.observed.to_pyg().num_nodes == len(result.observed.to_networkx())
assert nolt.run(
    hidden, First, budget=5, sampler=lambda graph, rng: Sample(np.array([0]), np.zeros((0, 2)))
).mean
assert nolt.run(hidden, "linear", features=Flat, budget=5).mean
try:
    nolt.run(hidden, "nobody")
except nolt.NoltError as error:
    assert "scout" in str(error)
else:
    raise AssertionError("an unknown learner was accepted")

graph = as_graph(hidden, label="label")
assert len(to_networkx(graph)) == 200 and target_mask(graph, "a").sum() == 100
assert stats.describe(graph) and callable(load_dataset)
assert all(callable(getattr(generators, name)) for name in ("er", "ba", "bter", "lfr", "regular"))
Path("edges.csv").write_text("from;to\na;b\nb;c\n")
assert read_graph("edges.csv", source="from", target="to", delimiter="semicolon", header=True).num_edges == 2


def neighbors(node):
    return {other: {"fans": hidden.degree(other), "topic": "ab"[other % 2]} for other in hidden[node]}


options = {
    "learner": "htr",
    "features": "context",
    "reward": None,
    "counts": ["fans"],
    "directed": True,
    "seed": 1,
}
found = crawl(neighbors, [0], 8, "a.db", target="topic=a", max_neighbors=50, retry_failed=True, **options)
assert isinstance(found, StoredCrawl) and read_store("a.db").rewards.tolist() == found.rewards.tolist()
assert len(found.ids) == len(found.status) == len(found.to_networkx()) == found.to_pyg().num_nodes
assert len(found.probes) == 8 and len(found.edges) > 8
found.write_csv("tables"), found.write_graphml("a.graphml"), found.write_gexf("a.gexf")
with Crawler([0], store="b.db", budget=4, per_request=True, **options) as crawler:
    while (node := crawler.ask()) is not None:
        assert crawler.pending == [node]
        crawler.skip(node, "missing") if node % 5 == 4 else crawler.tell(node, neighbors(node), requests=2)
    assert len(crawler.result().probes) == 4

write_page(find_runs(Path(__file__).parent / "run"), "page.html")
assert Path("page.html").stat().st_size
