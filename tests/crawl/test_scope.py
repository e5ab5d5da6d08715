"""Who is queried, who is only listed, and who is never stored."""

import networkx as nx
import pytest

from nolt import suggest
from nolt.core.errors import NoltError
from nolt.core.parts import BUILT_IN
from nolt.crawl import Crawler, crawl, recovery
from tests.crawl import test_requests as paged
from tests.crawl.kit import edges, run, star, statuses
from tests.crawl.resuming import history

GRAPH = nx.connected_watts_strogatz_graph(150, 4, 0.3, seed=1)
LEARNERS = [name for name in BUILT_IN["learner"] if name != "clairvoyant"]


def neighbors(node):
    return {other: {"fans": other % 10} for other in GRAPH[node]}


def queried(found):
    return set(found.ids[found.probes].tolist())


@pytest.mark.parametrize("unit", ["node", "request"])
@pytest.mark.parametrize("learner", LEARNERS)
def test_every_learner_queries_exactly_the_nodes_in_scope(learner, unit):
    options = {"learner": learner, "unit": unit, "concurrency": 3 if unit == "node" else 1}
    found = crawl(neighbors, [9], max_depth=4, only="fans<8", **options)
    allowed = GRAPH.subgraph(node for node in GRAPH if node % 10 < 8 or node == 9)
    assert set(nx.single_source_shortest_path_length(allowed, 9, 3)) <= queried(found)
    seen = nx.Graph(edges(found))
    depths = nx.single_source_shortest_path_length(seen, 9)
    assert queried(found) == {node for node in allowed if depths.get(node, 9) < 4}
    assert found.depths == [depths[node] for node in found.ids] and len(found.probes) == len(queried(found))


@pytest.mark.parametrize("unit", ["node", "request"])
@pytest.mark.parametrize("documented", [False, True])
def test_lists_that_come_for_free_stay_in_scope_too(unit, documented):
    source = paged.Paged(documented, carries=True)
    found = paged.crawled(source, unit=unit, max_depth=2, only="a<4")
    near = set(paged.GRAPH.to_undirected()[1])
    allowed = {1} | {node for node in near if paged.GRAPH.in_degree(node) < 4}
    assert {node for node, _, _ in source.log} <= allowed < near | {1}
    assert edges(found) == {edge for edge in paged.GRAPH.edges if allowed & set(edge)}


def test_a_depth_shrinks_when_a_shorter_way_appears():
    with Crawler(["a"], learner="breadth_first", directed=True, max_depth=3) as crawler:
        for node, listed in (("a", ["b", "s"]), ("b", ["c"]), ("c", ["d", "a"])):
            crawler.tell(node, listed)
        assert (crawler.ask(), crawler.ask()) == ("s", None)
        assert crawler.result().kept_out[-1] == "max_depth=3"
        with pytest.raises(NoltError, match="outside the scope"):
            crawler.tell("d", [])
        crawler.tell("s", ["d"])
        assert crawler.ask() == "d" and crawler.result().depths == [0, 1, 1, 2, 2]


def test_a_node_is_queried_only_once_it_is_known_to_meet_the_rules():
    with Crawler(["a", "b"], learner="htr", only=["fans<5", "bot!=true"]) as crawler:
        crawler.tell("a", {"x": {}, "y": {"fans": 9, "bot": False}, "z": {"fans": 1, "bot": True}})
        assert (crawler.ask(), crawler.ask()) == ("b", None)
        crawler.tell("b", {"x": {"fans": 1, "bot": False}})
        assert (crawler.ask(), crawler.ask()) == ("x", None)
        assert crawler.result().kept_out == ["", "", "", "only=fans<5", "only=bot!=true"]


@pytest.mark.parametrize("least_work", [0, 1e9])
def test_a_scoped_crawl_resumes_with_the_same_choices(tmp_path, monkeypatch, least_work):
    monkeypatch.setattr(recovery, "LEAST_WORK", least_work)
    options = {"learner": "htr", "max_depth": 5, "only": "fans>1"}
    for budget in (2, 9, 30):
        resumed = crawl(neighbors, [0], budget, tmp_path / "a.db", **options)
    assert history(resumed) == history(crawl(neighbors, [0], 30, **options))


def test_a_scope_can_be_narrowed_and_widened(tmp_path):
    store, near = tmp_path / "a.db", nx.single_source_shortest_path_length(GRAPH, 0, 2)
    with Crawler([0], store, learner="random") as crawler:
        for _ in range(20):
            crawler.tell(node := crawler.ask(), neighbors(node))
        earlier, _ = queried(crawler.result()), [crawler.ask() for _ in range(9)]
    assert queried(crawl(neighbors, store=store, max_depth=3)) == earlier | set(near)
    assert suggest(store=store) == []
    assert queried(crawl(neighbors, store=store, budget=2000)) == earlier | set(near)
    found = crawl(neighbors, store=store, max_depth=None)
    assert len(queried(found)) == len(GRAPH) and not any(found.kept_out)


def test_a_starting_graph_counts_as_seeds():
    found = crawl(neighbors, graph=[(0, other) for other in GRAPH[0]], probed=[0], max_depth=2)
    assert queried(found) == set(GRAPH[0])


@pytest.mark.parametrize("kind", ["http", "openalex", "bluesky", "mastodon", "github", "wikipedia"])
def test_an_excluded_node_is_never_stored_or_asked_for(serve, tmp_path, kind):
    service, store = serve(kind), tmp_path / "a.db"
    hidden = service.name(33)
    run(service, budget=3, store=store, exclude=[hidden])
    found = run(service, store=store)
    assert edges(found) == edges(run(serve(kind), exclude=[hidden])) and hidden not in found.ids
    assert edges(found) <= {edge for edge in service.edges() if hidden not in edge} and len(found.ids) > 25
    assert set(found.status) == {"probed"} and hidden.encode() not in store.read_bytes()


def test_a_handle_in_the_exclusions_is_looked_up_once(serve, tmp_path):
    service = serve("openalex", star(3))
    for _ in range(2):
        found = run(service, store=tmp_path / "a.db", exclude=["10.5555/demo(2)"])
    assert set(statuses(found)) == {"W1000", "W1001", "W1003"}
    assert sum("doi:" in request.path for request in service.log) == 1


def test_exclusions_reach_seeds_a_starting_graph_and_what_is_already_stored(tmp_path):
    (tmp_path / "out.txt").write_text("b\nd\n")
    with Crawler(
        ["a", "b"], graph=[("a", "d"), ("a", "c")], probed=[], exclude=tmp_path / "out.txt"
    ) as crawler:
        assert crawler.result().ids.tolist() == ["a", "c"]
    crawl(neighbors, [0], 5, tmp_path / "a.db")
    assert 1 not in crawl(neighbors, [0], 9, tmp_path / "a.db", exclude=[1]).ids


@pytest.mark.parametrize("options", [{"max_depth": 0}, {"only": "fans<few"}, {"only": 3}, {"exclude": 1.5}])
def test_a_bad_scope_makes_no_store(tmp_path, options):
    with pytest.raises(NoltError, match=f"{next(iter(options))} must"):
        crawl(neighbors, [0], store=tmp_path / "a.db", **options)
    assert not list(tmp_path.iterdir())
