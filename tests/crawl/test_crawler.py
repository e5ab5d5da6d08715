import networkx as nx
import numpy as np
import pytest

from nolt.core.errors import NoltError
from nolt.crawl import Crawler
from nolt.crawl.rules import AttributeRule
from nolt.crawl.store.writer import Store


@pytest.mark.parametrize("learner", ["scout", "htr", "high_degree", "breadth_first", "random_walk"])
def test_several_asks_outstanding_cover_the_graph_once(learner):
    graph, asked = nx.les_miserables_graph(), []
    with Crawler("Valjean", learner=learner) as crawler:
        while batch := [node for _ in range(5) if (node := crawler.ask()) is not None]:
            assert crawler.pending == batch
            asked += batch
            for node in reversed(batch):
                crawler.tell(node, graph.neighbors(node))
        assert sorted(asked) == sorted(graph)
        assert nx.utils.edges_equal(crawler.result().to_networkx().edges, graph.edges)


def test_unanswered_asks_come_first_after_reopening_and_count_against_the_budget(tmp_path):
    with Crawler([0], tmp_path / "a.db", budget=3, learner="random") as crawler:
        assert crawler.tell(crawler.ask(), np.arange(10)) == 9
        waiting = [crawler.ask(), crawler.ask(), crawler.ask()]
    assert waiting[2] is None
    with Crawler(store=tmp_path / "a.db", budget=3, learner="random") as crawler:
        assert [crawler.ask(), crawler.ask(), crawler.ask()] == waiting


def test_mistakes_change_nothing():
    with Crawler(["a"], learner="htr") as crawler:
        crawler.tell("a", ["b", "c"])
        mistakes = [("a", ["z"], "already has"), ("z", [], "has not seen"), ("b", "xy", "must be a list")]
        for node, neighbors, message in mistakes:
            with pytest.raises(NoltError, match=message):
                crawler.tell(node, neighbors)
        assert len(crawler.result().ids) == 3 and not crawler.pending
        crawler.skip("b")
        crawler.skip("c", "private")
        assert crawler.ask() is None
        assert crawler.tell("b", ["d"], truncated=True) == 1 and crawler.ask() == "d"
        assert crawler.result().status.tolist() == ["probed", "truncated", "private", "partial"]
    with pytest.raises(NoltError, match="closed"):
        crawler.tell("d", [])
    with pytest.raises(NoltError, match="at least one seed"):
        Crawler(learner="htr")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seeds": []}, "at least one seed"),
        ({"seeds": b"ab"}, "seeds must be"),
        ({"counts": [1]}, "counts must name"),
        ({"store": 5}, "a file's path"),
    ],
)
def test_bad_arguments_make_no_store(tmp_path, options, message):
    with pytest.raises(NoltError, match=message):
        Crawler(**{"seeds": [0], "store": tmp_path / "a.db", "learner": "htr"} | options)
    assert not list(tmp_path.iterdir())


def test_numpy_truth_values_are_attributes():
    with Crawler(["a"], learner="htr", target="bot=true") as crawler:
        assert crawler.tell("a", {"b": {"bot": np.True_}, "c": {"bot": np.False_}}) == 1


def test_an_answer_that_could_not_be_stored_can_be_told_again(monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    with Crawler(["a"], learner="htr") as crawler:
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Store, "save_position", interrupted)
            crawler.tell(crawler.ask(), ["x", "y"])
        assert crawler.tell("a", ["b"]) == 1 and crawler.ask() == "b"
        assert crawler.result().ids.tolist() == ["a", "b"]


def test_a_target_rule_sets_the_reward():
    with Crawler(["a"], learner="htr", target="age>=18") as crawler:
        assert crawler.tell("a", {"b": {"age": 30}, "c": {"age": np.int64(3)}, "d": {}}) == 1
        assert crawler.tell("c", {"b": {"age": 30}, "d": {"age": 18.0}}) == 1
    with pytest.raises(NoltError, match="needs a rule"):
        Crawler(["a"], learner="htr", reward="target")


@pytest.mark.parametrize(
    ("rule", "label"),
    [
        *[
            (rule, 1)
            for rule in ("topic = graph THEORY", "topic~graph", "n<3", "n==2", "bot=false", "Graph theory")
        ],
        *[(rule, 0) for rule in ("topic!=Graph theory", "n>2", "topic>1", "Physics")],
        ("age>3", -1),
    ],
)
def test_target_rules(rule, label):
    assert AttributeRule(rule).label({"topic": "Graph theory", "n": 2, "bot": False}) == label


@pytest.mark.parametrize("rule", ["", "n>many", "=3", "topic="])
def test_bad_target_rules(rule):
    with pytest.raises(NoltError, match="must be a rule"):
        AttributeRule(rule)
