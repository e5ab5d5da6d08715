import networkx as nx
import numpy as np
import pytest

from nolt.advice import structure as module
from nolt.advice.structure import place_on_map, structure
from nolt.core.errors import NoltError
from nolt.graphs.convert import as_graph

HEADER = "format_version,graph,mu,gamma,modularity,degree_spread,gain_over_high_degree,gain_over_random\n"


def test_estimates_for_a_huge_graph_lie_near_the_exact_figures(monkeypatch):
    plain = nx.powerlaw_cluster_graph(2000, 3, 0.6, seed=0)
    exact = structure(as_graph(plain))
    assert exact["global_clustering"] == pytest.approx(nx.transitivity(plain))
    monkeypatch.setattr(module, "LOUVAIN_EDGES", 0)
    monkeypatch.setattr(module, "describe", None)
    quick = structure(as_graph(plain))
    assert quick == pytest.approx(exact, abs=0.02)
    assert quick["global_clustering"] == pytest.approx(exact["global_clustering"], abs=0.007)


def test_only_known_degrees_count():
    facts = structure(as_graph(nx.star_graph(9)), known=np.array([0]))
    assert (facts["mean_degree"], facts["degree_spread"], facts["nodes"]) == (9, 0, 10)


def test_place_on_a_map(tmp_path):
    path = tmp_path / "map.csv"
    rows = [f"1,lfr,{mu / 10},2,{1 - mu / 10},1.0,{mu},{-mu}\n" for mu in range(1, 8)]
    path.write_text(HEADER + "".join(rows) + "1,cora,,,0.88,1.0,99,99\n")
    place = place_on_map({"modularity": 0.88, "degree_spread": 1.1}, path)
    assert (place["on_map"], place["nearest"][0]["mu"]) == (True, 0.1)
    assert place["gain_over_high_degree"] == {"mean": 2.5, "least": 1, "most": 4}
    assert not place_on_map({"modularity": 0.88, "degree_spread": 0.0}, path)["on_map"]
    path.write_text(HEADER + "2" + rows[0][1:])
    with pytest.raises(NoltError, match="newer format"):
        place_on_map({"modularity": 0.5, "degree_spread": 1.0}, path)


def test_the_shipped_map_shows_the_papers_finding():
    modular, mixed = (place_on_map({"modularity": q, "degree_spread": 2.0}) for q in (0.9, 0.4))
    assert modular["on_map"]
    assert mixed["on_map"]
    assert modular["gain_over_high_degree"]["least"] > 0.1 > mixed["gain_over_high_degree"]["most"]
