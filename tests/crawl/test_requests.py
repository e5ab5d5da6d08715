"""Crawls whose unit is the request, and crawls with several requests in flight."""

import shutil
import sqlite3
import threading
import time
from contextlib import closing
from pathlib import Path

import networkx as nx
import pytest

from nolt.core.errors import NoltError
from nolt.core.pages import Page, Record, Unavailable, WholeList
from nolt.core.parts import BUILT_IN
from nolt.crawl import crawl, read_store, recovery
from nolt.sources.demo import Demo
from nolt.sources.function import FunctionSource
from nolt.sources.pacer import Pacer
from tests.crawl.kit import driver, edges, run, spoil, star, statuses
from tests.crawl.resuming import history
from tests.crawl.server import Response

GRAPH = nx.DiGraph(nx.scale_free_graph(80, seed=2))
GRAPH.remove_edges_from(list(nx.selfloop_edges(GRAPH)))


class Paged(FunctionSource):
    """Both lists of ``GRAPH`` in pages of 5, whose entries tell both lengths and a year."""

    lists = ("out", "in")

    def __init__(self, documented=False, carries=False, broken=(), pause=0.0):
        super().__init__(print, None, True, None)
        self.length_fields = {"out": "b", "in": "a"} if documented else {}
        self.carries, self.broken, self.pause, self.log = carries, broken, pause, []

    def records(self, node, side):
        others = GRAPH.successors(node) if side == "out" else GRAPH.predecessors(node)
        return [Record(n, {"year": 2000, "a": GRAPH.in_degree(n), "b": GRAPH.out_degree(n)}) for n in others]

    def page(self, node, side, cursor, others=()):
        self._pacer.admit()
        self.log.append((node, side, start := cursor or 0))
        time.sleep(self.pause * (1 + len(self.log) % 3))
        if (node, side, start) in self.broken:
            raise Unavailable("failed", "broken")
        records = self.records(node, side)
        page = Page(records[start : start + 5], start + 5 if start + 5 < len(records) else None)
        if self.carries:
            page.lists = [WholeList(each.id, "out", self.records(each.id, "out")) for each in page.records]
        return page


def crawled(source, budget=10**4, store=None, learner="scout", unit="request", **options):
    return driver(source, learner, budget, unit=unit, **options).run([1], store)


@pytest.mark.parametrize("learner", [name for name in BUILT_IN["learner"] if name != "clairvoyant"])
def test_pages_add_up_to_the_graph_and_none_is_asked_for_twice(learner):
    found = crawled(source := Paged(), learner=learner, concurrency=4)
    assert edges(found) == set(GRAPH.edges) and set(found.status) == {"probed"}
    assert len(set(source.log)) == len(source.log) == found.info["requests"] == len(found.probes)
    assert found.rewards.sum() == len(GRAPH) - 1 and found.info["stop_reason"] == "nothing_left_to_probe"


@pytest.mark.parametrize("concurrency", [1, 8])
@pytest.mark.parametrize("budget", [1, 7, 20])
def test_the_budget_counts_requests_and_is_spent_exactly(concurrency, budget):
    found = crawled(source := Paged(pause=0.001), budget, concurrency=concurrency)
    assert (len(source.log), len(found.probes), found.info["stop_reason"]) == (budget, budget, "budget_spent")


def test_retries_count_against_the_budget(serve):
    service = serve(page_size=2)
    spoil(service, Response(503), lambda request: len(service.log) % 2)
    assert run(service, budget=9, unit="request").info["stop_reason"] == "budget_spent"
    assert len(service.log) == 9


@pytest.mark.parametrize(
    ("documented", "learner", "budget"), [(True, "by_count", 12), (False, "random", 110)]
)
def test_a_half_read_list_shows_how_much_was_read(tmp_path, documented, learner, budget):
    found = crawled(Paged(documented), budget, learner=learner)
    half = [each for each in found.lists if each.status == "partial" and each.id != 1]
    assert half and all(statuses(found)[each.id] == "partial" for each in half)
    for each in half:
        assert each.read % 5 == 0 < each.read < each.length == len(Paged().records(each.id, each.side))
    found.write_csv(tmp_path)
    assert "\n" + ",".join(map(str, half[0])) + ",20" in (tmp_path / "lists.csv").read_text()


@pytest.mark.parametrize("unit", ["node", "request"])
def test_a_documented_count_of_0_costs_no_request(unit):
    found = crawled(source := Paged(documented=True), unit=unit, learner="breadth_first")
    assert edges(found) == set(GRAPH.edges) and set(found.status) == {"probed"}
    assert all(source.records(node, side) for node, side, _ in source.log if node != 1)


def test_an_undocumented_count_of_0_is_believed_once_the_field_has_proved_itself():
    crawled(source := Paged(), learner="breadth_first")
    wasted = [not source.records(node, side) for node, side, _ in source.log]
    assert any(wasted[:40]) and not any(wasted[-20:])


@pytest.mark.parametrize("unit", ["node", "request"])
@pytest.mark.parametrize("concurrency", [1, 4])
def test_lists_that_come_with_a_page_are_not_paid_for(unit, concurrency):
    found = crawled(source := Paged(carries=True), unit=unit, concurrency=concurrency)
    assert edges(found) == set(GRAPH.edges) and set(found.status) == {"probed"}
    assert sum(side == "out" for _, side, _ in source.log) < len(GRAPH) / 2
    assert found.rewards.sum() == len(GRAPH) - 1


@pytest.mark.parametrize("least_work", [0, 1e9])
@pytest.mark.parametrize("carries", [False, True])
def test_a_resumed_crawl_asks_for_the_pages_of_an_uninterrupted_one(
    tmp_path, monkeypatch, least_work, carries
):
    monkeypatch.setattr(recovery, "LEAST_WORK", least_work)
    parts, whole = Paged(carries=carries), Paged(carries=carries)
    for budget in (1, 4, 11, 30):
        resumed = crawled(parts, budget, tmp_path / "a.db")
    assert history(resumed) == history(crawled(whole, 30)) and parts.log == whole.log


@pytest.mark.parametrize("unit", ["node", "request"])
def test_answers_that_came_in_any_order_are_replayed_exactly(tmp_path, monkeypatch, caplog, unit):
    monkeypatch.setattr(recovery, "LEAST_WORK", 1e9)
    crawled(Paged(carries=True, pause=0.002), 100, tmp_path / "a.db", unit=unit, concurrency=6)
    with closing(sqlite3.connect(tmp_path / "a.db")) as sql:
        asks = sql.execute("SELECT about FROM events WHERE kind = 'answered' ORDER BY n").fetchall()
        assert asks != sorted(asks)
        before = sql.execute("SELECT value FROM meta WHERE key = 'checkpoint'").fetchone()
    crawled(Paged(carries=True), 101, tmp_path / "a.db", unit=unit)
    with closing(sqlite3.connect(tmp_path / "a.db")) as sql:  # A learner that chose otherwise is built anew.
        assert sql.execute("SELECT value FROM meta WHERE key = 'checkpoint'").fetchone() == before


@pytest.mark.parametrize("units", [("node", "request"), ("request", "node")])
@pytest.mark.parametrize("requests", [3, 12, 25])
def test_a_store_goes_on_in_the_other_unit(tmp_path, units, requests):
    source = Paged()
    crawled(source, store=tmp_path / "a.db", unit=units[0], pacer=Pacer(requests))
    found = crawled(source, store=tmp_path / "a.db", unit=units[1])
    assert edges(found) == set(GRAPH.edges) and set(found.status) == {"probed"}
    assert len(set(source.log)) == len(source.log)


def test_a_failed_page_leaves_the_other_list_alone_and_can_be_tried_again(tmp_path):
    found = crawled(Paged(broken=[(1, "in", 5)]), store=tmp_path / "a.db", learner="breadth_first")
    assert statuses(found)[1] == "failed"
    assert {each.side: each.status for each in found.lists if each.id == 1} == {
        "in": "partial",
        "out": "complete",
    }
    found = crawled(source := Paged(), store=tmp_path / "a.db", learner="breadth_first", retry_failed=True)
    assert (
        source.log[0] == (1, "in", 5) and edges(found) == set(GRAPH.edges) and set(found.status) == {"probed"}
    )


def test_calls_overlap_up_to_the_limit():
    meeting, lock, running, most = threading.Barrier(4, timeout=20), threading.Lock(), set(), [0]

    def neighbors(node):
        with lock:
            running.add(node)
            most[0] = max(most[0], len(running))
        if node:
            meeting.wait()
        running.remove(node)
        return [] if node else range(1, 9)

    assert len(crawl(neighbors, [0], learner="random", concurrency=4).probes) == 9 and most == [4]


def test_a_bug_on_one_thread_keeps_the_answers_of_the_others(tmp_path):
    meeting = threading.Barrier(3, timeout=20)

    def neighbors(node):
        meeting.wait()
        time.sleep(0.05 * node)
        return [100 // node]

    with pytest.raises(ZeroDivisionError):
        crawl(neighbors, [0, 1, 2], store=tmp_path / "a.db", learner="random", concurrency=3)
    assert edges(read_store(tmp_path / "a.db")) == {(1, 100), (2, 50)}


def test_all_threads_sit_out_one_wait():
    sent, waiting = [], threading.Barrier(4, lambda: pacer.defer(0.3, "a longer wait"), timeout=20)
    pacer = Pacer(
        clock=lambda: 0.0, sleep=lambda seconds: sent.append(seconds) or seconds > 0.1 or waiting.wait()
    )
    pacer.defer(0.1, "rate limit")
    threads = [threading.Thread(target=pacer.admit) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert pacer.requests == 4 and sent[:5] == [0.1] * 4 + [0.3]


def test_a_stored_wait_ends_when_a_token_is_added(serve, tmp_path, monkeypatch):
    service, options = serve("github", star(3)), {"store": tmp_path / "a.db", "pacer": {"max_wait": 60}}
    spoil(service, Response(429, {}, {"Retry-After": "5000"}), times=1)
    for _ in range(2):
        assert run(service, **options).info["stop_reason"] == "wait_above_max_wait" and len(service.log) == 1
    monkeypatch.setenv("GITHUB_TOKEN", "a-token-for-the-tests")
    assert edges(run(service, source={"graphql": False}, **options)) == service.edges()


@pytest.mark.parametrize("options", [{"concurrency": 0}, {"unit": "page"}, {"horizon": 0}, {"text": 3}])
def test_bad_settings_make_no_store(tmp_path, options):
    with pytest.raises(NoltError, match=f"{next(iter(options))} must"):
        crawl(list, [0], store=tmp_path / "a.db", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("unit", ["node", "request"])
def test_the_released_store_opens_unchanged_and_resumes_inside_its_list(tmp_path, unit):
    store = shutil.copy(
        Path(__file__).parents[1] / "release" / "d544011" / "stopped.sqlite", tmp_path / "a.db"
    )
    data, before = store.read_bytes(), read_store(store)
    assert store.read_bytes() == data and (len(before.probes), before.info["requests"]) == (5, 25)
    (half,) = (each for each in before.lists if each.status == "partial")
    assert (half.side, half.read, half.length) == ("both", 10, None)

    demo = Demo(400, page_size=5, counts=["friends"])
    after = driver(demo, "htr", 26 if unit == "request" else 6, unit=unit).run([], store)
    assert after.rewards[:5].tolist() == before.rewards.tolist() and edges(before) < edges(after)
    (read,) = (each.read for each in after.lists if each.id == half.id)
    degree = demo.graph.degrees[int(half.id[1:])]
    assert (read, after.info["requests"]) == (
        (min(15, degree), 26) if unit == "request" else (degree, 23 - degree // -5)
    )


@pytest.mark.parametrize(("budget", "most"), [(12, 1), (50, 4), (150, 8)])
def test_the_window_opens_slowly_in_a_short_crawl(budget, most):
    awaited = []
    source = FunctionSource(lambda node: range(10 * node, 10 * node + 10), None, False, None)
    crawled(source, budget, learner="random", concurrency=8, watch=lambda e, _: awaited.append(len(e.open)))
    assert 1 + max(awaited) == most and awaited[0] == 0
