import json

import networkx as nx
import pytest

import nolt
from nolt.advice.gain import RULES
from nolt.core.errors import NoltError
from nolt.crawl.api import crawl

QUICK = {"learners": ["linear", "high_degree"], "trials": 2, "workers": 1}
NETWORK = nx.powerlaw_cluster_graph(1500, 3, 0.5, seed=0)


def crawled(path, budget, graph=NETWORK, **options):
    return crawl(graph.neighbors, [0], budget, path, learner="breadth_first", **options)


def test_the_trial_is_the_one_that_run_makes():
    advice = nolt.advise(NETWORK, budget=40, seed=3, **QUICK)
    for name in QUICK["learners"]:
        result = nolt.run(NETWORK, name, budget=40, trials=2, seed=3, workers=1)
        assert advice.trial.totals[name].tolist() == result.totals.tolist()


def test_learning_pays_where_high_degree_is_trapped_in_cliques():
    graph = nx.relaxed_caveman_graph(100, 15, 0.05, seed=0)
    advice = nolt.advise(graph, budget=80, learners=["scout", "high_degree"], workers=1, trials=4)
    assert (advice.use, advice.verdict) == ("scout", "learning_pays")
    assert advice.gain.low > 0.2
    assert advice.structure["modularity"] > 0.9


@pytest.mark.parametrize("graph", [nx.path_graph(2), nx.complete_graph(8), nx.star_graph(20)], ids=str)
def test_no_gain_is_claimed_where_there_is_none(graph):
    advice = nolt.advise(graph, budget=100, trials=2, workers=1)
    assert advice.verdict == "no_clear_difference"
    assert advice.use in ("high_degree", "random", "breadth_first")
    assert json.loads(json.dumps(advice.to_dict(), allow_nan=False))["format_version"] == 1
    assert "nan" not in str(advice)
    assert any("scout is the safer choice" in caution for caution in advice.cautions)


def test_a_crawl_gets_a_forecast_that_holds_and_is_left_unchanged(tmp_path):
    path = tmp_path / "crawl.db"
    before, content = crawled(path, 100), path.read_bytes()
    advice = nolt.advise(store=path, budget=80, **QUICK)
    assert path.read_bytes() == content
    rows = advice.forecasts["new_nodes"]
    assert [row.probes for row in rows] == [20, 40, 80]
    assert rows[-1].low <= len(crawled(path, 180).ids) - len(before.ids) <= rows[-1].high
    assert advice.structure["mean_degree"] == pytest.approx(
        sum(len(NETWORK[n]) for n in before.ids[before.probes]) / 100
    )
    assert "only the part crawled so far" in advice.cautions[0]
    assert advice.to_dict()["gain"]["mean"] is None  # the estimate is scout's, which was not tried
    assert "An estimate of the gain on the whole network needs" in advice.cautions[1]


def test_a_crawl_gets_the_gain_on_the_whole_network():
    graph = nx.relaxed_caveman_graph(300, 15, 0.1, seed=0)
    advice = nolt.advise(store=crawled(None, 60, graph), learners=["scout", *RULES], trials=4, workers=1)
    found = {
        name: nolt.run(graph, name, budget=120, trials=6, seed=1, sampler="seed", workers=1).mean
        for name in ("scout", *RULES)
    }
    assert (advice.use, advice.verdict) == ("scout", "learning_pays")
    assert advice.gain.low < found.pop("scout") / max(found.values()) - 1 < advice.gain.high
    assert advice.to_dict()["gain"]["probes"] == 120
    assert "On the whole network, in a crawl of 120 probes" in " ".join(str(advice).split())


def test_a_crawl_for_edges_is_advised_on_edges():
    advice = nolt.advise(store=crawled(None, 30, reward="new_edges"), budget=500, **QUICK)
    assert (advice.trial.reward, list(advice.forecasts)) == ("new_edges", ["new_nodes", "new_edges"])
    assert "untested" in advice.cautions[-1]


def test_a_short_crawl_and_a_finished_one():
    short = nolt.advise(store=crawled(None, 1), **QUICK)
    assert not short.forecasts
    assert "needs 20 probes" in str(short)
    done = nolt.advise(store=crawled(None, 50, nx.path_graph(6)), **QUICK)
    assert done.forecasts["new_nodes"][-1][1:] == (0, 0, 0)
    assert "Nothing is left to probe" in str(done)
    with pytest.raises(NoltError, match="Crawl further"):
        nolt.advise(store=crawled(None, 5, nx.empty_graph(1)))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"graph": None}, "either a graph or"),
        ({"store": "crawl.db"}, "not both"),
        ({"budget": 0}, "budget must be"),
        ({"trials": 1}, "at least 2"),
        ({"learners": "scout"}, "must be a list"),
        ({"learners": ["scout", "htr"]}, "one fixed rule"),
        ({"learners": ["htr", "htr", "random"]}, "twice"),
        ({"learners": ["htr", "clairvoyant"]}, "sees the hidden graph"),
        ({"learners": ["htr", "best"]}, "learner must be one of"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(NoltError, match=words):
        nolt.advise(**{"graph": nx.path_graph(5)} | options)
