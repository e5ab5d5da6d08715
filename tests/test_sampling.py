import math

import networkx as nx
import numpy as np
import pytest
from scipy.stats import chisquare

from nolt.core.errors import NoltError
from nolt.graphs.convert import as_graph
from nolt.sampling import NodeSampler, SeedSampler, WalkSampler

NETWORK = nx.disjoint_union_all(
    [nx.path_graph(5), nx.barabasi_albert_graph(300, 3, seed=0), nx.empty_graph(20)]
)
GRAPH = as_graph(NETWORK)
FRACTIONS = [1e-9, 0.01, 0.3, 1.0]


def pairs(edges):
    return sorted(sorted(edge) for edge in np.array(list(edges)).tolist())


@pytest.mark.parametrize("fraction", FRACTIONS)
@pytest.mark.parametrize("seed", range(3))
def test_node_sample_is_induced_and_stops_at_the_fraction(fraction, seed):
    nodes, edges = NodeSampler(fraction)(GRAPH, np.random.default_rng(seed))
    assert len(set(nodes.tolist())) == len(nodes)
    assert pairs(edges) == pairs(NETWORK.subgraph(nodes.tolist()).edges)
    wanted = max(1, math.ceil(fraction * GRAPH.num_edges))
    assert NETWORK.subgraph(nodes[:-1].tolist()).number_of_edges() < wanted <= len(edges)


def test_node_sample_is_uniform_and_keeps_nodes_without_an_edge():
    ring, rng = as_graph(nx.cycle_graph(40)), np.random.default_rng(0)
    samples = [NodeSampler(0.05)(ring, rng) for _ in range(400)]
    assert chisquare(np.bincount(np.concatenate([nodes for nodes, _ in samples]))).pvalue > 0.001
    assert np.mean([len(nodes) - len(np.unique(edges)) for nodes, edges in samples]) > 3


@pytest.mark.parametrize("fraction", FRACTIONS)
def test_walk_crosses_exactly_the_fraction(fraction):
    nodes, edges = WalkSampler(fraction)(GRAPH, np.random.default_rng(0))
    assert len(set(map(frozenset, edges.tolist()))) == len(edges) == math.ceil(fraction * GRAPH.num_edges)
    assert all(NETWORK.has_edge(*edge) for edge in edges.tolist())
    assert set(edges.ravel()) <= set(nodes)


def test_walk_jumps_as_often_as_asked():
    graph = as_graph(nx.complete_graph(400))
    _, edges = WalkSampler(0.02, jump=0.4)(graph, np.random.default_rng(0))
    assert np.mean(edges[1:, 0] != edges[:-1, 1]) == pytest.approx(0.4, abs=0.05)


def test_seeds_come_from_the_largest_component():
    nodes, edges = SeedSampler(300)(GRAPH, np.random.default_rng(0))
    assert sorted(nodes) == list(range(5, 305)) and not len(edges)
    with pytest.raises(NoltError, match="largest component has 300"):
        SeedSampler(301)(GRAPH, np.random.default_rng(0))


@pytest.mark.parametrize("sampler", [NodeSampler(0.1), WalkSampler(0.1), SeedSampler(5)])
def test_the_generator_alone_fixes_the_sample(sampler):
    first, same, other = (sampler(GRAPH, np.random.default_rng(seed)).nodes.tolist() for seed in (0, 0, 1))
    assert first == same != other


@pytest.mark.parametrize("sampler", [NodeSampler, WalkSampler])
@pytest.mark.parametrize("fraction", [0, -0.1, 1.5, math.nan, "1%"])
def test_bad_fraction(sampler, fraction):
    with pytest.raises(NoltError, match=r"sampler\.fraction must"):
        sampler(fraction)
