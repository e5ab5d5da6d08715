from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import torch
from torch_geometric.data import Batch

import nolt
from nolt.agent.strategy import Strategy
from nolt.learners.gnn import Replay
from nolt.simulation.trial import Simulation
from nolt.trainer import OracleSource
from tests.learners.crawling import directed_graph, from_networkx, start


def crawled(unit="node", wrappers=(), **options):
    """After 12 steps on a directed graph whose ``x`` is each node's own number."""
    graph = replace(directed_graph(200), vectors=np.arange(200, dtype=np.float32)[:, None])
    features = nolt.part("features", "subgraph", **{"standardize": False, **options})
    learner = nolt.part("learner", "gnn", train_every=0)
    trainer, oracle, _ = Simulation(
        graph, Strategy(learner, features, unit=unit), "node", wrappers, 12
    ).prepare(0)
    trainer.run(OracleSource(oracle))
    return graph, trainer


def test_subgraphs_hold_observed_edges_with_their_direction_and_x():
    graph, trainer = crawled(neighbors=[3, 2])
    state, names, arcs = (
        trainer.state,
        trainer.features.names,
        set(map(tuple, graph.directed_edges().tolist())),
    )
    batch = trainer.features.candidates()
    assert batch.num_graphs > 10 and 4 < batch.ptr.diff().max() <= 1 + 3 + 3 * 2
    for each in batch.to_data_list():
        ids = each.x[:, names.index("x_0")].long().numpy()
        numbers = state.numbers(ids)
        assert len(set(ids)) == len(ids) and state.is_open(numbers[0])
        assert each.x[:, names.index("candidate")].tolist() == [1] + [0] * (len(ids) - 1)
        np.testing.assert_allclose(
            each.x[:, names.index("log_degree")], state.degree[numbers].log1p() / 2, 1e-5
        )
        pairs = each.edge_index.T.tolist()
        assert sorted(pairs) == sorted(pair[::-1] for pair in pairs) and len(set(map(tuple, pairs))) == len(
            pairs
        )
        for (a, b), ways in zip(pairs, each.edge_attr.tolist(), strict=True):
            assert numbers[b] in state.neighbors(numbers[a])
            assert ways == [(ids[a], ids[b]) in arcs, (ids[b], ids[a]) in arcs]


def test_a_list_on_offer_tells_its_side_and_what_is_left_of_it():
    graph, trainer = crawled("request", [nolt.part("oracle", "api", page_size=3, documented=True)])
    state, names = trainer.state, trainer.features.names
    node = state.size - 1
    for side, name in enumerate(("out", "in")):
        own = dict(zip(names, trainer.features.row(2 * node + side).x[0].tolist(), strict=True))
        unseen = len(graph.neighbors(state.id(node), name)) - state.arcs.degree[node, side]
        assert (own["in_list"], own["length_stated"]) == (side, 1)
        assert own["log_unseen_entries"] == pytest.approx(np.log1p(unseen))


def test_x_is_standardised_by_the_observed_nodes_alone():
    _, trainer = crawled(standardize=True)
    batch = trainer.features.rows(np.arange(trainer.state.size))
    x = batch.x[batch.ptr[:-1], -1]
    assert abs(x.mean()) < 1e-4 and 0.9 < x.std() < 1.01


def test_replay_joins_graphs_as_pyg_does():
    _, trainer = crawled()
    rows, replay = [trainer.features.row(node) for node in range(6)], Replay(4, np.random.default_rng(0))
    for reward, row in enumerate(rows):
        replay.add(row, reward)
    batch, rewards = replay.sample(9)
    assert sorted(rewards.tolist()) == [2, 3, 4, 5]
    expected = Batch.from_data_list([rows[int(reward)][0] for reward in rewards])
    assert all(
        torch.equal(batch[key], expected[key]) for key in ("x", "edge_index", "edge_attr", "batch", "ptr")
    )


def test_a_batch_is_bounded_beside_a_hub_in_a_large_graph():
    trainer = start(from_networkx(nx.star_graph(20_000)), "gnn", range(20_001))
    batch = trainer.features.candidates()
    assert batch.num_graphs <= 96 and batch.num_nodes <= 96 * 25


@pytest.mark.parametrize(
    ("learner", "features", "message"),
    [
        ("gnn", "paper", "gnn reads subgraphs, but these features give rows"),
        ("htr", "subgraph", "htr reads rows"),
        ("gnn", nolt.part("features", "subgraph", neighbors=4), "a number for each hop"),
    ],
)
def test_features_that_cannot_serve_are_refused(learner, features, message):
    with pytest.raises(nolt.NoltError, match=message):
        nolt.run(nx.path_graph(5), learner, features=features)
