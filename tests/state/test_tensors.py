from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import torch

import nolt
from nolt.agent.strategy import Strategy
from nolt.simulation import Simulation
from nolt.trainer import OracleSource
from tests.gpu.pretend import CUDA, PretendCuda, on_device
from tests.learners.crawling import clustered, directed_graph, from_networkx, probe, start


@pytest.mark.parametrize("every", [1, 7])
@pytest.mark.parametrize("graph", [clustered(), directed_graph(120)], ids=["undirected", "directed"])
@pytest.mark.parametrize(
    ("unit", "oracles"),
    [("node", []), ("node", [nolt.part("oracle", "capped", size=3), "flaky"]), ("request", ["api"])],
)
def test_the_tensors_equal_the_state_whenever_they_are_read(graph, unit, oracles, every):
    graph = replace(graph, vectors=np.random.default_rng(0).random((120, 2), np.float32))
    trainer, oracle, _ = Simulation(graph, Strategy("random", unit=unit), "walk", oracles, 90).prepare(0)
    state = trainer.state

    def check(_):
        if state.step % every == 0:
            tensors, copy = state.tensors, state.to_pyg()
            edges = copy.arc_index if graph.directed else copy.edge_index
            assert sorted(tensors.edge_index.T.tolist()) == sorted(edges.T.tolist())
            assert torch.equal(tensors.x, copy.x) and torch.equal(tensors.probed, state.probed)
            assert tensors.candidate.nonzero().ravel().tolist() == sorted(state.frontier[: state.num_open])

    assert not state.has_tensors
    trainer.run(OracleSource(oracle, 3), check)
    assert state.has_tensors and state.step == 90


def test_a_write_to_a_view_reaches_no_later_reader():
    trainer = start(clustered(), "random", range(30))
    tensors = trainer.state.tensors
    edges = tensors.edge_index.clone()
    tensors.edge_index.zero_()
    assert torch.equal(tensors.edge_index, edges) and tensors.x is None


def test_they_grow_in_place_on_the_device_at_the_cost_of_what_a_probe_touched():
    graph = from_networkx(nx.fast_gnp_random_graph(6000, 0.001, seed=0))
    with PretendCuda() as gpu:
        trainer = start(graph, "breadth_first", range(3000), device=CUDA)
        tensors = trainer.state.tensors
        address, gpu.sent = tensors.edge_index.data_ptr(), 0
        gpu.waits.clear()
        for _ in range(20):
            probe(trainer, graph)
            assert on_device(tensors.candidate) and tensors.edge_index.data_ptr() == address
    assert 0 < gpu.sent < 20 * 60 and not gpu.waits
