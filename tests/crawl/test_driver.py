"""Budgets, caps, and nodes that give no answer."""

import itertools

import networkx as nx
import numpy as np
import pytest

from nolt.core.errors import NoltError
from nolt.core.parts import part
from nolt.crawl import crawl as crawl_function
from nolt.learners import Learner
from tests.crawl.kit import details, edges, run, spoil, star, statuses
from tests.crawl.server import Response


def spy():
    """A learner class, and the list of what its instances are taught."""
    lessons = []

    class Spy(Learner):
        default_features = "context"

        def __init__(self, names):
            super().__init__()
            self.names = names

        def forward(self, features):
            return features[:, 0]

        def update(self, features, reward):
            lessons[:] = [lesson for lesson in lessons if lesson[0] is self]  # A rebuilt one starts over.
            lessons.append((self, reward, dict(zip(self.names, features.tolist(), strict=True))))

    return Spy, lessons


def test_a_hub_with_a_million_followers_is_capped(serve):
    service = serve(graph=star(2))
    pages = itertools.count()

    def endless(good):
        page = next(pages)
        return Response(
            200, {"data": {"items": [f"{page}-{i}" for i in range(400)]}, "paging": {"next": f"?p={page}"}}
        )

    spoil(service, endless, lambda request: "/n1/" in request.path, times=2500)
    crawl = run(service, ["n1", "n0"], budget=2)
    assert len(service.log) == 8 + 1 and len(crawl.edges) == 3000 + 2
    assert (statuses(crawl)["n1"], statuses(crawl)["n0"]) == ("truncated", "probed")


@pytest.mark.parametrize(
    ("cap", "status"), [(5, "truncated"), (6, "truncated"), (9, "probed"), (None, "probed")]
)
def test_only_a_list_that_was_cut_is_truncated(serve, cap, status):
    crawl = run(serve(graph=star(9), page_size=3), budget=1, max_neighbors=cap)
    assert (crawl.status[0], len(crawl.edges)) == (status, cap or 9)


@pytest.mark.parametrize(("cursors", "requests"), [(["a"], 2), (["a", "b", "c"], 4), (range(10**6), 26)])
def test_a_list_that_never_ends_is_cut_and_marked(serve, cursors, requests):
    service, turns = serve(), itertools.cycle(cursors)
    spoil(
        service,
        lambda good: Response(200, {"data": {"items": ["x"]}, "paging": {"next": f"?c={next(turns)}"}}),
    )
    crawl = run(service, budget=1)
    assert len(service.log) == requests and crawl.status[0] == "truncated" and edges(crawl) == {("n0", "x")}


def test_an_empty_frontier_ends_cleanly_and_more_seeds_go_on(serve, tmp_path):
    service = serve(graph=nx.DiGraph([(0, 1), (2, 3)]))
    assert run(service, store=tmp_path / "a.db").info["stop_reason"] == "nothing_left_to_probe"
    assert edges(run(service, ["n2"], store=tmp_path / "a.db")) == service.edges()
    assert len(service.log) == 4


def test_budget_and_requests_count_over_the_life_of_the_store(serve, tmp_path):
    service, store = serve(page_size=4), tmp_path / "a.db"
    for limit in (2, 2, 7):
        crawl = run(service, store=store, pacer={"max_requests": limit})
        assert len(service.log) == limit and crawl.info["stop_reason"] == "max_requests_spent"
        assert limit > 2 or (crawl.status[0] == "partial" and len(crawl.edges) == 8)
    for budget in (10, 10, 4, 12):
        crawl = run(service, store=store, budget=budget)
        assert len(crawl.probes) == len({request.path for request in service.log}) == max(budget, 10)
    assert len({request.target for request in service.log}) == len(service.log)


def test_an_interruption_inside_a_list_goes_on_from_that_page(serve, tmp_path):
    service, store = serve("mastodon", star(20), page_size=4), tmp_path / "a.db"
    spoil(service, Response(500), lambda request: request.query.get("max_id") == "12", times=1)

    def ctrl_c(seconds, reason):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(service, store=store, budget=1, pacer={"announce": ctrl_c})
    assert edges(run(service, store=store, budget=1)) == service.edges()
    look_up, *pages = service.log
    assert look_up.path == f"/api/v1/accounts/{service.name(0)}"
    assert [request.query.get("max_id") for request in pages] == [None, "4", "8", "12", "12", "16", None]


def test_passing_faults_are_not_taught_and_can_be_tried_again(serve, tmp_path):
    service = serve(
        graph=nx.DiGraph([(0, 1), (0, 2), (0, 3), (3, 4), (3, 5), (3, 6), (3, 7), (1, 8)]), page_size=3
    )
    service.gone = {2}
    spoil(service, Response(503), lambda request: "/n1/" in request.path or "after" in request.query)
    learner, lessons = spy()
    crawl = run(service, store=tmp_path / "a.db", learner=learner)
    assert [statuses(crawl)[f"n{i}"] for i in range(7)] == ["probed", "failed", "missing", "failed"] + [
        "probed"
    ] * 3
    assert [reward for _, reward, _ in lessons] == [3, 0, 0, 0, 0] and details(crawl)["n1"].startswith(
        "HTTP 503"
    )

    service.tamper, before = lambda request, good: None, len(service.log)
    run(service, store=tmp_path / "a.db", learner=learner)
    assert len(service.log) == before
    crawl = run(service, store=tmp_path / "a.db", learner=learner, retry_failed=True)
    assert edges(crawl) == service.edges() and crawl.rewards.sum() == 8 and "failed" not in crawl.status
    assert "/nodes/n3/links" not in [request.target for request in service.log[before:]]


def test_a_second_try_starts_a_list_over_if_its_cursor_has_expired(serve, tmp_path):
    service = serve(graph=star(60), page_size=2)
    pages = itertools.count()
    spoil(service, Response(400), lambda request: next(pages) in (28, 29))
    assert run(service, store=tmp_path / "a.db", budget=1).status[0] == "failed"
    crawl = run(service, store=tmp_path / "a.db", budget=1, retry_failed=True)
    assert (crawl.status[0], len(crawl.edges), len(service.log)) == ("probed", 60, 30 + 30)


def test_an_outage_does_not_burn_the_frontier(serve, tmp_path):
    service = serve(graph=star(25))
    spoil(service, Response(503), lambda request: "/n0/" not in request.path)
    with pytest.raises(NoltError, match="10 nodes in a row gave no answer"):
        run(service, store=tmp_path / "a.db", budget=26, source={"retries": 0})
    service.tamper = lambda request, good: None
    assert run(service, store=tmp_path / "a.db", budget=26).status.tolist() == ["probed"] * 26


def test_an_outage_without_a_store_returns_what_was_found(serve, caplog):
    service = serve(graph=star(25))
    spoil(service, Response(503), lambda request: "/n0/" not in request.path)
    crawl = run(service, source={"retries": 0})
    assert edges(crawl) == service.edges() and (len(crawl.probes), crawl.info["stop_reason"]) == (
        11,
        "failed",
    )
    assert "10 nodes in a row gave no answer" in caplog.text


def test_one_count_needs_no_list():
    learner, lessons = spy()
    crawl_function(lambda node: {node + 1: {"fans": np.int32(5)}}, [0], 2, learner=learner, counts="fans")
    assert [row["fans_known"] for *_, row in lessons] == [0, 1]


def test_seeds_that_all_fail_are_an_error_and_get_another_try(serve, tmp_path):
    service = serve(graph=star(2))
    spoil(service, Response(404), times=1)
    with pytest.raises(NoltError, match="No seed gave an answer: n0 is missing"):
        run(service, store=tmp_path / "a.db")
    assert edges(run(service, store=tmp_path / "a.db")) == service.edges()


def test_the_learner_gets_reward_per_request_and_the_listed_counts(serve):
    learner, lessons = spy()
    crawl = run(serve(page_size=4), budget=8, learner=learner, per_request=True)
    assert [reward for _, reward, _ in lessons] == (crawl.rewards / crawl.pages).tolist()
    assert crawl.pages[0] == 4
    assert [row["fans_known"] for *_, row in lessons] == [0] + [1] * 7


@pytest.mark.parametrize(("rule", "wanted"), [("topic=B", range(1, 34, 2)), ("a", range(0, 34, 2))])
def test_targets_come_from_listings(serve, rule, wanted):
    crawl = run(serve(), learner="htr", reward=part("reward", "target", label=rule))
    assert crawl.rewards.sum() == len(wanted)


def test_clairvoyant_is_refused_before_anything_is_made(serve, tmp_path):
    service = serve()
    with pytest.raises(NoltError, match="simulations only"):
        run(service, store=tmp_path / "a.db", learner="clairvoyant")
    assert not service.log and not list(tmp_path.iterdir())


def test_a_function_is_a_source():
    def neighbors(node):
        errors = {"gone": KeyError(), "slow": TimeoutError("?token=secret"), 2**70: PermissionError()}
        if node in errors:
            raise errors[node]
        return {7: ["7", 7, "7", "gone", "slow", 2**70, "hub"], "7": None, "hub": itertools.count(100)}[node]

    crawl = crawl_function(neighbors, [7], budget=6, learner="breadth_first", max_neighbors=10)
    expected = {7: "probed", "7": "missing", "gone": "missing", "slow": "failed", 2**70: "private"}
    assert statuses(crawl) == expected | {"hub": "truncated"} | dict.fromkeys(range(100, 110), "unprobed")
    assert "secret" not in "".join(crawl.detail)


@pytest.mark.parametrize("answer", ["abc", 5, [1.5], [(1, 2)], [True], [""]])
def test_a_function_that_answers_nonsense_is_told_so(answer):
    with pytest.raises(NoltError, match="must be"):
        crawl_function(lambda node: answer, [0], learner="breadth_first")
