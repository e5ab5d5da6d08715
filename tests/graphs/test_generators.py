import inspect
import random
from pathlib import Path

import igraph
import numpy as np
import pytest
import yaml

from nolt.core.errors import NoltError
from nolt.graphs import generators
from nolt.graphs.convert import to_igraph
from nolt.graphs.datasets import DATASETS, load_dataset
from nolt.graphs.generators import ba, bter, er, lfr, lfr_settings, regular
from nolt.graphs.lfr_process import generate
from nolt.graphs.readers import read_graph
from nolt.graphs.stats import clustering_by_degree, degree_exponent
from tests.graphs.helpers import same


@pytest.mark.parametrize("make", [er, ba, bter, regular])
def test_the_seed_alone_decides_the_graph(make):
    states = random.getstate(), np.random.get_state()[1].tolist()
    assert same(make(n=200), make(n=200)) and not same(make(n=200), make(n=200, seed=1))
    assert states == (random.getstate(), np.random.get_state()[1].tolist())


def test_igraph_goes_back_to_its_own_generator():
    before = random.getstate()
    expected = igraph.Graph.Erdos_Renyi(n=30, p=0.2).get_edgelist()
    random.setstate(before)
    er(n=200)
    assert igraph.Graph.Erdos_Renyi(n=30, p=0.2).get_edgelist() == expected


@pytest.mark.parametrize("n", [500, 10_000])
def test_er_keeps_its_mean_degree(n):
    assert er(n=n).degrees.mean() == pytest.approx(10, abs=0.5)
    assert er(n=n, p=20 / n).degrees.mean() == pytest.approx(20, abs=1)


def test_ba():
    graph = ba()
    assert graph.num_edges == 10 + 5 * 9995
    assert degree_exponent(graph.degrees)[0] == pytest.approx(3, abs=0.3)


@pytest.mark.parametrize(("n", "k"), [(10_000, 6), (30, 28), (30, 29)])
def test_regular(n, k):
    assert regular(n=n, k=k).degrees.tolist() == [k] * n


@pytest.mark.parametrize(
    ("n", "degree", "clustering"),
    [(10_000, 10, 0.15), (10_000, 20, 0.3), (2000, 6, 0.08), (500, 10, 0.15), (200, 10, 0.15)],
)
def test_bter_meets_its_targets(n, degree, clustering):
    graph = bter(n=n, mean_degree=degree, clustering=clustering)
    assert graph.degrees.mean() == pytest.approx(degree, rel=0.03)
    assert to_igraph(graph).transitivity_undirected() == pytest.approx(clustering, abs=0.01)


def test_bter_has_hubs_and_clustering_that_falls_from_its_maximum():
    graph = bter()
    degrees, local = clustering_by_degree(graph)
    assert graph.degrees.max() > 250 and graph.degrees.min() >= 1
    assert local[0] == pytest.approx(0.95, abs=0.07) and local[degrees > 100].mean() < 0.1


def mixing(edges, community):
    return np.mean(community[edges[:, 0]] != community[edges[:, 1]])


def test_lfr_at_the_papers_size():
    graph = lfr()
    assert graph.num_nodes == 34_546 and 800 <= graph.degrees.max() <= 850
    assert graph.degrees.mean() == pytest.approx(12, rel=0.02)
    assert mixing(graph.edges(), graph.labels) == pytest.approx(0.1, abs=0.01)
    assert degree_exponent(graph.degrees)[0] == pytest.approx(2, abs=0.15)


def test_lfr_depends_on_the_seed_and_not_on_threads(monkeypatch):
    first = lfr(n=200)
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    assert same(first, lfr(n=200)) and not same(first, lfr(n=200, seed=1))


@pytest.mark.parametrize("mu", np.arange(8) / 10)
def test_lfr_over_the_papers_grid(mu):
    for gamma in np.linspace(2, 3.5, 7):
        edges, community = generate(**lfr_settings(600, mu, gamma, 2, 12, None, None, None, 0))
        assert 2 * len(edges) / 600 == pytest.approx(12, rel=0.03)
        assert mixing(edges, community) == pytest.approx(mu, abs=0.015)


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (er, {"n": -1}),
        (er, {"p": 2}),
        (er, {"p": 1e-12}),
        (er, {"n": 10**9}),
        (er, {"seed": "a"}),
        (ba, {"n": 5}),
        (ba, {"m0": 2}),
        (regular, {"n": 11, "k": 3}),
        (bter, {"clustering": 0.99}),
        (bter, {"max_degree": 5}),
        (lfr, {"mu": 1.5}),
        (lfr, {"gamma": 1}),
        (lfr, {"n": 200, "max_degree": 150}),
        (lfr, {"max_community": 100}),
    ],
)
def test_impossible_parameters(make, options):
    with pytest.raises(NoltError, match=f"graph.({'|'.join(options)})"):
        make(**options)


@pytest.mark.parametrize("name", [*generators.__all__, *DATASETS, "file"])
def test_each_config_lists_every_option_with_its_default(name):
    config = yaml.safe_load((Path(__file__).parents[2] / "conf" / "graph" / f"{name}.yaml").read_text())
    make = getattr(generators, name, load_dataset if name in DATASETS else read_graph)
    defaults = {key: option.default for key, option in inspect.signature(make).parameters.items()}
    defaults.pop("edge_fields", None)  # A crawl sets it, from source.edge_fields.
    if name in DATASETS:
        defaults |= {"name": name, "largest_component": DATASETS[name].stand_in}
    assert config.pop("_target_").endswith(f".{make.__name__}")
    assert config == defaults | ({"path": "???"} if name == "file" else {})
