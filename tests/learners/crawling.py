"""Small graphs, and a crawl that a test can inspect probe by probe."""

import networkx as nx
import numpy as np
import torch

from nolt.agent.strategy import Strategy
from nolt.core.answers import Answer
from nolt.core.parts import BUILT_IN, part
from nolt.graphs import Graph
from nolt.oracles.graph_oracle import GraphOracle
from nolt.oracles.wrappers import Capped, Flaky

LEARNERS = list(BUILT_IN["learner"])
LEARNING = [name for name in LEARNERS if Strategy(name).trait("learns")]
ROW_FEATURES = [name for name in BUILT_IN["features"] if not hasattr(part("features", name), "gives_graphs")]
ROW_FEATURES.remove("x")  # It needs a graph with vectors, and has tests of its own.
ROW_LEARNING = [name for name in LEARNING if Strategy(name).trait("default_features") in ROW_FEATURES]


def from_networkx(graph):
    """A ``Graph`` in which every third node is labelled ``a``."""
    count = len(graph)
    labels = np.where(np.arange(count) % 3, "b", "a")
    return Graph.from_edges(*np.array(graph.edges).T, count, labels=labels)


def clustered(n=120, seed=1):
    """Connected, with hubs, leaves and triangles."""
    graph = nx.powerlaw_cluster_graph(n - n // 4, 2, 0.6, seed=seed)
    graph.add_edges_from((leaf, leaf % 7) for leaf in range(n - n // 4, n))
    return from_networkx(graph)


def directed_graph(n=400, seed=1):
    """``clustered``, with most edges pointing at the older end, so that many lists are empty."""
    edges = clustered(n, seed).edges()
    flipped = np.random.default_rng(seed).random(len(edges)) < 0.8
    edges[flipped] = edges[flipped, ::-1]
    return Graph.from_edges(*edges.T, n, labels=np.where(np.arange(n) % 3, "b", "a"), directed=True)


def start(graph, learner, nodes=(0,), budget=np.inf, seed=0, **options):
    """A trainer that has seen ``nodes`` and the edges among them."""
    edges = graph.edges()
    torch.manual_seed(seed)  # as a trial does
    return Strategy(learner, **options).trainer(
        list(nodes),
        edges[np.isin(edges, nodes).all(axis=1)],
        budget=budget,
        seed=seed,
        hidden=GraphOracle(graph, graph.labels == "a"),
    )


def observed(state):
    """The observed graph over the state's own numbers."""
    return nx.Graph({node: state.neighbors(node).tolist() for node in range(state.size)})


def candidates(state):
    return state.frontier[: state.num_open].tolist()


def probe(trainer, graph, choice=None):
    """Answer the next choice in full, and return the node's outside id."""
    choice = choice or trainer.ask()
    node = trainer.state.id(choice.node)
    trainer.tell(choice, Answer(graph.neighbors(node)))
    return node


def rough_crawl(trainer, oracle, seed=0):
    """Yields each choice before it is answered, while other nodes are held and given back at random."""
    rng, state, held = np.random.default_rng(seed), trainer.state, []
    while state.num_open or held:
        if held and (not state.num_open or rng.random() < 0.2):
            trainer.hold(held.pop(0), False)
        elif state.num_open > 1 and rng.random() < 0.2:
            held.append(int(rng.choice(candidates(state))))
            trainer.hold(held[-1])
        choice = trainer.ask()
        yield choice
        trainer.tell(choice, oracle.probe(state.id(choice.node)))


def rough_oracle(graph, seed=0):
    """Answers in pages, with passing and lasting failures."""
    rng = np.random.default_rng(seed)
    return Flaky(Capped(GraphOracle(graph, graph.labels == "a"), rng, size=4), rng, 0.1, 0.05)
