from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import nolt
from nolt.advice.progress import Progress
from nolt.advice.targets import LISTED, SCREENED, forecast_targets
from nolt.cli.main import main
from nolt.core.errors import NoltError
from nolt.crawl import Crawler, crawl, read_store
from nolt.graphs.generators import lfr
from scripts.calibration.targets import topic_crawl, topics

QUICK = {"learners": ["linear", "high_degree"], "trials": 2, "workers": 1}
NETWORK = nx.powerlaw_cluster_graph(1500, 3, 0.5, seed=0)


def listing(node):
    return {other: {"topic": "yes" if other % 4 == 0 else "no"} for other in NETWORK[node]}


def test_a_topic_crawl_is_told_of_its_targets_first():
    short, long = (crawl(listing, [1], n, learner="breadth_first", target="topic=yes") for n in (60, 120))
    advice = nolt.advise(store=short, **QUICK)
    _, expected, low, high = advice.forecasts["target"][-1]
    assert low <= long.rewards[60:].sum() <= high
    targets = sum(node % 4 == 0 for node in short.ids)
    assert " ".join(str(advice).split()).startswith(
        f"Expect about {expected} more targets from the next 60 probes (90% interval {low} to {high}). "
        f"The crawl has {targets} targets so far, by the rule topic=yes."
    )
    assert "no measure of recall" in advice.cautions[0]
    assert advice.to_dict()["crawl"]["rule"] == "topic=yes"

    without_rule = replace(short, info=short.info | {"rule": None})
    assert "target" in nolt.advise(store=without_rule, **QUICK).forecasts
    described = nolt.advise(store=replace(short, info=without_rule.info | {"about": "graphs"}), **QUICK)
    assert list(described.forecasts) == ["new_nodes"]


def test_screening_finds_at_most_one_target_a_probe(tmp_path):
    with Crawler(
        [1], learner="breadth_first", reward="target", text=["title"], store=tmp_path / "s.db"
    ) as crawler:
        for _ in range(30):
            node = crawler.ask()
            crawler.tell(node, list(NETWORK[node]), target=True)
    advice = nolt.advise(store=tmp_path / "s.db", budget=8, **QUICK)
    assert [row.high for row in advice.forecasts["target"]] == [2, 4, 8]
    assert "30 targets so far, accepted in screening" in " ".join(str(advice).split())


@pytest.mark.parametrize("kind", [LISTED, SCREENED])
def test_forecasts_of_targets_hold_on_a_new_graph(kind, tmp_path):
    graph = lfr(3000, 0.4, seed=5)
    crawls = [topic_crawl(graph, label, kind, "breadth_first", 5, tmp_path) for label in topics(graph, 5)]
    rows = [(found, *forecast_targets(*seen, kind)[2:]) for one in crawls for seen, found in one.cuts()]
    truth, low, high = np.array(rows).T
    assert np.mean((low <= truth) & (truth <= high)) >= 0.8
    assert np.median(high / low.clip(1)) < 30


def test_a_crawl_by_request_is_advised_in_requests(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = ["source=demo", "source.n=2000", "learner=by_count", "unit=request", "budget=40", "store=r.db"]
    main(["crawl", *command])
    stored = read_store("r.db")
    assert len(set(stored.probes)) < 40
    assert Progress.of(stored).unprobed == np.isin(stored.status, ("unprobed", "partial")).sum()
    advice = nolt.advise(store=stored, **QUICK)
    assert (advice.to_dict()["unit"], advice.trial.budget, advice.expected) == ("request", 20, None)
    assert "next requests" in str(advice) and "probes" not in str(advice)
    with pytest.raises(NoltError, match="made with unit=request"):
        nolt.advise(store=stored, unit="node", **QUICK)


def test_a_half_read_list_is_something_left_to_probe():
    star = crawl(nx.star_graph(30).neighbors, [0], 40, learner="breadth_first")
    assert Progress.of(star).unprobed == 0
    star.status[0] = "partial"
    assert Progress.of(star).unprobed == 1


def test_the_trial_by_request_is_the_one_that_run_makes():
    api = nolt.part("oracle", "api", page_size=5)
    options = {"budget": 30, "trials": 2, "workers": 1, "unit": "request", "oracle": api}
    advice = nolt.advise(NETWORK, learners=["linear", "fill"], **options)
    assert advice.trial.totals["fill"].tolist() == nolt.run(NETWORK, "fill", **options).totals.tolist()
