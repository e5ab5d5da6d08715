from dataclasses import replace

import numpy as np
import pytest
import torch

import nolt
from nolt.graphs import Graph
from nolt.graphs.generators import ba
from nolt.sampling import Sample
from nolt.simulation.blind import renumbered

GRAPH = ba(300)
HOW = {"budget": 25, "trials": 4, "blind": True, "epsilon": 0}


def test_a_renumbered_graph_is_the_same_graph():
    rng = np.random.default_rng(0)
    graph = Graph.from_edges(*rng.integers(30, size=(2, 200)), 30, directed=True)
    names = np.array([f"n{node}" for node in range(30)], object)
    graph = replace(graph, ids=names, labels=names.astype(str), texts=names, vectors=np.arange(30.0)[:, None])
    other, sample = renumbered(graph, Sample(np.arange(30), graph.edges()), rng)

    def named(own, edges):
        return set(map(tuple, own.ids_of(edges).tolist()))

    assert named(other, other.directed_edges()) == named(graph, graph.directed_edges())
    assert named(other, sample.edges) == named(other, other.edges())
    assert other.ids_of(sample.nodes).tolist() == names.tolist() != other.ids.tolist()
    assert other.ids.tolist() == other.labels.tolist() == other.texts.tolist()
    assert other.ids.tolist() == [f"n{value:.0f}" for value in other.vectors[:, 0]]


class Oldest(torch.nn.Module):
    """In a BA graph, the lowest ids are the hubs."""

    def __init__(self, state):
        super().__init__()
        self.state = state

    def forward(self, rows, nodes):
        return -torch.tensor(self.state.ids(nodes.numpy()), dtype=torch.float32)

    def update(self, row, reward):
        pass


@pytest.mark.parametrize("workers", [1, 2])
def test_ids_tell_nothing_and_results_keep_the_users_own(workers):
    blind, plain = (nolt.run(GRAPH, Oldest, **HOW | {"blind": own}, workers=workers) for own in (True, False))
    assert [trial.trial for trial in blind.trials] == [0, 1, 2, 3] and blind.mean < 0.7 * plain.mean
    for ours, theirs in zip(blind.trials, plain.trials, strict=True):
        np.testing.assert_array_equal(ours.initial_nodes, theirs.initial_nodes)
        found = {*ours.initial_nodes, *np.concatenate([GRAPH.neighbors(node) for node in ours.nodes])}
        assert len(found) - len(ours.initial_nodes) == ours.cumulative_reward
    assert blind.explain(5, trial=2).chosen.node == blind.trials[2].nodes[4]


def with_a_cache():
    class Cached(Oldest):
        rewards = {}  # noqa: RUF012

        def forward(self, rows, nodes):
            return torch.tensor([self.rewards.get(self.state.id(node), 1.0) for node in nodes.tolist()])

        def update(self, row, reward, node):
            self.rewards[self.state.id(node)] = float(reward)

    return Cached


def with_a_shared_network():
    network = torch.nn.Linear(5, 1)

    class Shared(torch.nn.Module):
        def forward(self, rows):
            return network(rows)[:, 0]

        def update(self, row, reward):
            network.weight.data += 0.01 * row * (reward - network(row).item())

    return Shared


def with_a_late_change():
    built = []

    class Late(torch.nn.Module):
        def __init__(self):
            super().__init__()
            built.append(self)

        def forward(self, rows):
            return rows[:, 0] * (1 if len(built) < 4 else -1)

        def update(self, row, reward):
            pass

    return Late


@pytest.mark.parametrize("make", [with_a_cache, with_a_shared_network, with_a_late_change])
def test_a_learner_that_carries_anything_over_is_refused(make):
    with pytest.raises(nolt.NoltError, match="carries something from one trial to the next"):
        nolt.run(GRAPH, make(), **HOW, workers=1)
