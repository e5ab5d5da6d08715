import networkx as nx
import numpy as np

import nolt
from nolt.crawl.snapshot import freeze, thaw
from tests.learners.crawling import clustered, probe, start


def test_finds_targets_that_only_x_tells():
    network, rng = nx.fast_gnp_random_graph(2000, 0.004, seed=0), np.random.default_rng(0)
    for node, kind in zip(network, rng.integers(5, size=2000), strict=True):
        network.nodes[node].update(label=str(kind), x=np.eye(5)[kind] + 0.3 * rng.normal(size=5))
    assert nolt.run(network, "gnn", reward=nolt.part("reward", "target", label="2"), budget=200).mean >= 140


def test_learns_a_negative_reward():
    trial = nolt.run(clustered(), "gnn", reward=lambda state, change: -3, budget=50).trials[0]
    assert abs(trial.predictions[-10:].mean() + 3) < 1


def test_a_snapshot_keeps_a_request_in_flight_and_a_users_own_graphs():
    graph = clustered(60)
    trainer = start(graph, "gnn", seed=0)
    for _ in range(6):
        probe(trainer, graph)
    request = trainer.begin()
    trainer.learner.kept = [trainer.awaited[request].row[0].clone()]
    resumed = thaw(freeze(trainer))
    assert resumed.learner.kept[0].x.equal(trainer.learner.kept[0].x)
    for each in (trainer, resumed):
        each.complete(request, nolt.Answer(graph.neighbors(request.node)))
        for _ in range(6):
            probe(each, graph)
    assert resumed.steps == trainer.steps
