"""What a probe has not revealed cannot change a choice: neither the hidden graph nor the ids."""

import networkx as nx
import numpy as np
import pytest

import nolt
from nolt.agent.strategy import Strategy
from nolt.core.answers import IN, OUT, Answer, Listing
from nolt.core.global_state import seeded
from nolt.core.parts import BUILT_IN
from nolt.graphs import Graph
from nolt.rewards import Target
from nolt.sampling import Sample
from nolt.simulation.trial import Simulation
from tests.learners.crawling import directed_graph

HONEST = [name for name in BUILT_IN["learner"] if name != "clairvoyant"]
STRATEGIES = [
    *(pytest.param(Strategy(name), id=name) for name in HONEST),
    *(pytest.param(Strategy("linear", name), id=f"linear-{name}") for name in ("context", "node2vec")),
]
HIDDEN = nx.powerlaw_cluster_graph(600, 3, 0.5, seed=0)
SAMPLE = Sample(np.arange(7, 600, 15), np.array(HIDDEN.subgraph(range(7, 600, 15)).edges))
SHARED = 40


def probes(strategy, network, targets=()):
    labels = np.array(["yes" if node in targets else "no" for node in range(len(network))])
    graph = Graph.from_edges(*np.array(network.edges).T, len(network), labels=labels)
    trial = Simulation(graph, strategy, lambda graph, rng: SAMPLE, budget=80).run_trial(0)
    assert trial.error is None
    return trial


def changed_beyond(probed):
    """The same edges at ``probed``; all others are dropped, and strangers are joined to their ends."""
    other = nx.empty_graph(900)
    other.add_edges_from([*HIDDEN.edges(probed), *SAMPLE.edges.tolist()])
    rng = np.random.default_rng(0)
    for node in sorted(set(HIDDEN) - set(probed)):
        other.add_edges_from((node, int(new)) for new in rng.integers(600, 900, rng.integers(1, 30)))
    return other


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_choices_stay_the_same_until_a_probe_touches_the_change(strategy):
    before = probes(strategy, HIDDEN)
    after = probes(strategy, changed_beyond(before.nodes[:SHARED].tolist()))
    np.testing.assert_array_equal(after.nodes[: SHARED + 1], before.nodes[: SHARED + 1])
    np.testing.assert_array_equal(after.predictions[: SHARED + 1], before.predictions[: SHARED + 1])
    assert after.rewards[SHARED:].tolist() != before.rewards[SHARED:].tolist()


def test_that_check_catches_a_learner_that_peeks():
    before = probes(Strategy("clairvoyant"), HIDDEN)
    after = probes(Strategy("clairvoyant"), changed_beyond(before.nodes[:SHARED].tolist()))
    assert after.nodes[:SHARED].tolist() != before.nodes[:SHARED].tolist()


@pytest.mark.parametrize("name", ["linear", "htr", "scout"])
def test_labels_of_unprobed_nodes_change_nothing(name):
    strategy, targets = Strategy(name, reward=Target("yes")), set(range(0, 600, 3))
    before = probes(strategy, HIDDEN, targets)
    after = probes(strategy, HIDDEN, targets ^ (set(HIDDEN) - set(before.nodes[:SHARED].tolist())))
    np.testing.assert_array_equal(after.nodes[: SHARED + 1], before.nodes[: SHARED + 1])
    assert after.rewards[SHARED] != before.rewards[SHARED]


class Renamed:
    def __init__(self, network, names):
        self.network, self.names, self.node_of = network, names, {name: i for i, name in enumerate(names)}

    def probe(self, name):
        return Answer([self.names[other] for other in sorted(self.network[self.node_of[name]])])

    def probed_by(self, strategy, nodes, edges, budget, seed=0):
        names = self.names
        edges = [(names[a], names[b]) for a, b in edges]
        with seeded(seed):  # as a trial is
            trainer = strategy.trainer([names[node] for node in nodes], edges, budget=budget, seed=seed)
            trainer.run(self)
        return [self.node_of[trainer.state.id(step.node)] for step in trainer.steps]


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_other_ids_give_the_same_choices(strategy):
    shuffled = np.random.default_rng(0).permutation(600).tolist()
    plain, *renamed = (
        Renamed(HIDDEN, names).probed_by(strategy, *SAMPLE, budget=40)
        for names in (range(600), shuffled, [f"user{i}" for i in shuffled])
    )
    assert renamed == [plain, plain]


@pytest.mark.parametrize("name", HONEST)
@pytest.mark.parametrize("sample", [[0], range(1, 201)], ids=["answer", "sample"])
def test_ties_do_not_favour_the_old_or_the_young(name, sample):
    """A star's leaves differ only in id, and arrive in its order, as BA's nodes do in order of age."""
    oracle = Renamed(nx.star_graph(200), range(201))
    runs = [oracle.probed_by(Strategy(name, epsilon=0), sample, [], 16, seed) for seed in range(8)]
    leaves = np.array([node for run in runs for node in run if node])
    assert abs(leaves.mean() - 100.5) < 4 * 57.7 / np.sqrt(len(leaves))
    assert len(set(leaves.tolist())) > len(leaves) / 2


def requests_made(learner, graph, budget):
    api = nolt.part("oracle", "api", page_size=30, documented=learner != "scout")
    start = Sample(np.array([5]), np.empty((0, 2), np.int64))
    trainer, oracle, _ = Simulation(
        graph, Strategy(learner, unit="request"), lambda *_: start, [api]
    ).prepare(0)
    made = []
    for _ in range(budget):
        made.append(request := trainer.begin())
        trainer.complete(request, oracle.page(*request))
    return made


@pytest.mark.parametrize("learner", ["by_count", "fill", "scout", "htr", "clairvoyant"])
def test_only_the_yardstick_is_swayed_by_lists_that_no_request_has_read(learner):
    """The ends of the edges among unread nodes are swapped, which keeps every count."""
    graph = directed_graph(1500)
    before = requests_made(learner, graph, 30)
    edges, rng = graph.directed_edges(), np.random.default_rng(0)
    present = set(map(tuple, edges.tolist()))
    unread = np.flatnonzero(~np.isin(edges, [request.node for request in before]).any(axis=1))
    for i, j in rng.choice(unread, (5000, 2)):
        (a, b), (c, d) = edges[[i, j]].tolist()
        if len({a, b, c, d}) == 4 and not present & {(a, d), (d, a), (c, b), (b, c)}:
            present ^= {(a, b), (c, d), (a, d), (c, b)}
            edges[[i, j], 1] = d, b
    after = requests_made(learner, Graph.from_edges(*edges.T, 1500, directed=True), 30)
    assert (after == before) == (learner != "clairvoyant")


@pytest.mark.parametrize("learner", ["by_count", "fill", "scout"])
def test_other_ids_give_the_same_requests(learner):
    graph, sides = directed_graph(), {"out": OUT, "in": IN}

    def requested(names):
        listing, node_of = Listing(tuple(sides), ("a", "b")), {name: i for i, name in enumerate(names)}
        trainer, made = Strategy(learner, unit="request").trainer([names[0]], budget=40, listing=listing), []
        for _ in range(40):
            request = trainer.begin()
            entries = graph.neighbors(node_of[request.node], request.side)
            counts = np.array([[len(graph.neighbors(entry, side)) for side in sides] for entry in entries])
            directions = np.full(len(entries), sides[request.side], np.uint8)
            trainer.complete(
                request, Answer([names[i] for i in entries], attributes=counts, directions=directions)
            )
            made.append((node_of[request.node], request.side))
        return made

    assert requested([f"user{i}" for i in np.random.default_rng(0).permutation(400)]) == requested(range(400))
