"""Each adapter against a server that follows its service's documentation."""

import itertools
import sqlite3
from contextlib import closing
from dataclasses import replace

import networkx as nx
import pytest

from nolt.core.errors import NoltError
from nolt.sources.github import GitHub
from nolt.sources.wikipedia import Wikipedia
from tests.crawl.kit import SERVICES, details, edges, karate, spoil, star, statuses
from tests.crawl.kit import run as paced_run
from tests.crawl.server import Response
from tests.sources.kit import opened, read_list, run

NAMED = [kind for kind in SERVICES if kind != "http"]
every_service = pytest.mark.parametrize("kind", SERVICES)


def both_ways(kind):
    return {} if kind == "http" else {"direction": "both"}


def one_list_a_call(kind):
    return {"batch": False} if kind == "openalex" else {}


@every_service
def test_crawled_edges_equal_served_ones_under_faults(serve, kind):
    service = serve(kind, page_size=4)
    faults = [
        lambda good: service.refusal(service.clock() + 3),
        lambda good: Response(500, b"<h1>Oops</h1>"),
        lambda good: Response(503, {}, {"Retry-After": 2}),
        lambda good: replace(good, mode="reset"),
        lambda good: replace(good, mode="cut"),
        lambda good: Response(200, b'{"half": [1, '),
        lambda good: Response(200, b"[" * 100_000),
    ]
    turns, count = itertools.cycle(faults), itertools.count()
    service.tamper = lambda request, good: next(turns)(good) if next(count) % 5 > 2 else None
    crawl = run(service, source=both_ways(kind))
    assert edges(crawl) == service.edges()
    assert set(crawl.status) == {"probed"}
    assert crawl.info["requests"] == len(service.log) > 70


@every_service
def test_the_first_page_is_not_taken_for_the_whole_list(serve, kind):
    service = serve(kind, star(520))
    crawl = run(service, budget=1)
    assert edges(crawl) == service.edges()
    # The largest pages that the service allows, and one for an empty other side of unknown length.
    assert (
        crawl.pages[0]
        == {"openalex": 6, "bluesky": 8, "mastodon": 8, "github": 7, "wikipedia": 2, "http": 1}[kind]
    )


@pytest.mark.parametrize("kind", NAMED)
@pytest.mark.parametrize("direction", ["out", "in"])
def test_direction(serve, kind, direction):
    service = serve(kind, nx.DiGraph([(0, 1), (2, 0), (1, 2)]))
    crawl = run(service, budget=1, source={"direction": direction} | one_list_a_call(kind))
    a, b = (0, 1) if direction == "out" else (2, 0)
    assert edges(crawl) == {(service.name(a), service.name(b))}


@pytest.mark.parametrize("kind", NAMED[:4])
def test_announced_limits_are_never_exceeded(serve, kind):
    service = serve(kind, limit=10)
    run(service, budget=12, source=one_list_a_call(kind))
    assert service.refusals == 0
    assert len(service.clock.sleeps) == (len(service.log) - 1) // 10 >= 2
    assert all(service.window <= seconds <= service.window + 1 for seconds in service.clock.sleeps)


@every_service
def test_a_rate_limit_answer_neither_ends_the_run_nor_cuts_the_list(serve, kind):
    service = serve(kind, star(30), page_size=4, limit=3)
    headers = service.limit_headers  # Somebody else shares the allowance, so the refusal is a surprise.
    service.limit_headers = lambda left, reset: headers(0 if service._used > service.limit else 9, reset)
    waits = []
    crawl = run(service, budget=1, pacer={"announce": lambda seconds, why: waits.append((seconds, why))})
    assert edges(crawl) == service.edges() and crawl.status[0] == "probed"
    assert len(waits) == service.refusals >= 2
    assert all(why == "rate limit" and abs(seconds - service.window) <= 1 for seconds, why in waits)


def test_github_secondary_limit_waits_a_minute_and_then_longer(serve):
    service = serve("github")
    spoil(service, Response(403, {"message": "You have exceeded a secondary rate limit."}), times=2)
    assert run(service, budget=1).status[0] == "probed"
    assert service.clock.sleeps == [60, 120]


@pytest.mark.parametrize(
    ("words", "status", "sleeps"),
    [("Rate limit exceeded", "probed", [1]), ("Invalid query parameters", "failed", [])],
)
def test_openalex_has_nothing_private(serve, words, status, sleeps):
    service = serve("openalex", star(1))
    spoil(service, Response(403, {"error": words}), lambda request: "cites" in request.target, times=1)
    assert run(service).status[1] == status and service.clock.sleeps == sleeps


@pytest.mark.parametrize("kind", ["openalex", "bluesky"])
def test_a_malformed_cursor_does_not_end_a_list_in_silence(serve, kind):
    service = serve(kind, star(5), page_size=2)
    odd = {"cursor": ["a"], "meta": {"next_cursor": ["a"]}}
    spoil(service, lambda good: replace(good, body=good.body | odd))
    crawl = run(service, budget=1)
    assert crawl.status[0] == "truncated" and "cursor" in crawl.detail[0]


@pytest.mark.parametrize(
    ("kind", "seeds"),
    [
        ("openalex", ["w1000", "https://openalex.org/W1000", "https://openalex.org/works/w1000", "W999"]),
        ("openalex", ["10.5555/demo(0)", "doi:10.5555/demo(0)", "https://doi.org/10.5555/demo%280%29"]),
        ("openalex", ["pmid:90", "PMID: 90", "https://pubmed.ncbi.nlm.nih.gov/90/"]),
        (
            "bluesky",
            ["@user0.bsky.social", "User0.bsky.social", "https://bsky.app/profile/user0.bsky.social/"],
        ),
        ("bluesky", [f"https://bsky.app/profile/did:plc:{0:024}/post/3k", f"at://did:plc:{0:024}"]),
        ("mastodon", ["@user0", "user0@remote.example", "https://remote.example/@user0", "{url}/@user0/123"]),
        (
            "github",
            ["user-0", "@User-0", "https://github.com/USER-0?tab=followers", "github.com/user-0/repo"],
        ),
        ("wikipedia", ["café_&_Co/0?", "Shortcut", "{url}/wiki/Caf%C3%A9_%26_Co/0%3F#History"]),
    ],
)
def test_seeds_as_people_paste_them(serve, kind, seeds):
    service = serve(kind)
    crawl = run(service, [seed.replace("{url}", service.url) for seed in seeds], budget=1)
    assert crawl.ids[crawl.seeds].tolist() == [service.name(0)]
    assert crawl.status[crawl.seeds].tolist() == ["probed"]


@pytest.mark.parametrize(
    ("kind", "seed"),
    [("openalex", "some title"), ("github", "two words"), ("wikipedia", "A|B"), ("mastodon", "a b")],
)
def test_a_seed_of_the_wrong_kind_is_named(serve, kind, seed):
    service = serve(kind)
    with pytest.raises(NoltError, match="The seed"):
        run(service, [seed])
    assert not service.log


@every_service
def test_missing_nodes_and_seeds_are_recorded_and_skipped(serve, kind):
    service = serve(kind, star(3))
    service.graph.add_node(9)
    service.gone = {2, 9}
    crawl = run(service, [service.name(9), service.name(0)])
    expected = {service.name(node): "missing" if node in service.gone else "probed" for node in service.graph}
    if kind in ("openalex", "wikipedia"):  # A deleted work or a red link is no node.
        del expected[service.name(2)]
    assert statuses(crawl) == expected
    assert not service.clock.sleeps


@every_service
def test_one_malformed_record_is_skipped_and_noted(serve, kind):
    service = serve(kind, star(3))

    def damage(good):
        items = good.body
        path = {"openalex": ["results"], "bluesky": ["follows"], "http": ["data", "items"]}
        for key in (path | {"wikipedia": ["query", "pages"]}).get(kind, []):
            items = items[key]
        broken = {key: "\ud83d" for key in ("id", "did", "login", "title")}
        items[1:1] = [None, 1.5, {"id": None}, {"id": {"a": 1}}, broken]
        return good

    lists = ("cited_by", "getFollows", "following", "links")
    spoil(service, damage, lambda request: any(word in request.target for word in lists), times=1)
    crawl = run(service, budget=1)
    assert edges(crawl) == service.edges()
    assert (crawl.status[0], crawl.detail[0]) == ("probed", "malformed records skipped: 5")


@every_service
def test_a_bad_token_stops_at_once_and_a_good_one_resumes(serve, kind, monkeypatch, tmp_path):
    service, options = serve(kind, star(3)), {"store": tmp_path / "a.db", "source": {"token_env": "KEY"}}
    service.token = "right-secret"
    monkeypatch.setenv("KEY", "wrong-secret")
    with pytest.raises(NoltError, match=r"rejected the token .* in KEY") as caught:
        run(service, **options)
    assert len(service.log) == 1 and "wrong-secret" not in str(caught.value)
    monkeypatch.setenv("KEY", "right-secret\n")
    assert edges(run(service, **options)) == service.edges()


def test_listings_are_kept_as_attributes(serve):
    crawl = run(serve("openalex"), budget=1)
    told = crawl.attributes[crawl.ids.tolist().index("W1002")]
    graph = karate()
    assert told == {
        "title": "Paper 2",
        "doi": "https://doi.org/10.5555/demo(2)",
        "year": 2002,
        "citations": graph.in_degree(2),
        "references": graph.out_degree(2),
        "topic": "Topic 2",
        "field": "Mathematics",
        "abstract": "On paper 2, a paper",
        "authors": "Author 2; Author 3",
        "journal": "Notes on Clubs",
        "type": "article",
        "language": "en",
        "pmid": "92",
        "retracted": False,
    }


def test_coauthors_leave_out_placeholders(serve):
    service = serve("openalex", page_size=10)
    crawl = run(service, ["https://orcid.org/0000-0000-0000-0000"], source={"network": "coauthors"})
    assert not crawl.directed and len(crawl.edges) == 78
    assert set(map(frozenset, edges(crawl))) == {frozenset(f"A{1000 + n}" for n in e) for e in karate().edges}
    assert set(crawl.detail) == {""}


def test_mastodon_tells_hidden_and_locked_lists_from_empty_ones(serve):
    service = serve("mastodon", star(3))
    service.hidden = {1}
    locked = Response(401, {"error": "This API requires an authenticated user"})
    spoil(service, locked, lambda request: service.name(2) in request.path)
    crawl = run(service)
    assert [statuses(crawl)[service.name(node)] for node in range(4)] == [
        "probed",
        "private",
        "private",
        "probed",
    ]
    assert "hidden" in details(crawl)[service.name(1)]


def test_the_user_agent_is_honest_and_wikipedia_needs_a_contact(serve):
    service = serve("wikipedia")
    run(service, budget=1, source={"contact": "ops@example.org\r\nX: é"})
    agent = service.log[0].headers["User-Agent"]
    assert agent.startswith("nolt/") and "(ops@example.org" in agent and "X" not in service.log[0].headers
    assert all(request.query["maxlag"] == "5" for request in service.log)
    with pytest.raises(NoltError, match="contact="):
        Wikipedia()


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        ("openalex", "W999"),
        ("bluesky", "user0.bsky.social"),
        ("mastodon", "@user0"),
        ("github", "user-0"),
        ("wikipedia", "Shortcut"),
    ],
)
def test_a_look_up_that_returns_the_wrong_json_is_asked_again(serve, kind, seed):
    service = serve(kind)
    spoil(service, Response(200, {}), times=1)
    assert run(service, [seed], budget=1).ids[0] == service.name(0)


def ids(records):
    return {record.id for record in records}


def test_an_openalex_403_means_no_access_and_is_not_waited_out(serve):
    service = serve("openalex")
    spoil(service, Response(403, {"error": "Forbidden"}))
    with pytest.raises(NoltError, match="OPENALEX_API_KEY"):
        run(service)
    assert len(service.log) == 1


@pytest.mark.parametrize(("prepaid", "waits"), [(500, False), (0, True)])
def test_prepaid_credit_is_used_before_any_wait(serve, prepaid, waits):
    service = serve("openalex")
    spent = {"X-RateLimit-Remaining": 0, "X-RateLimit-Onetime-Remaining": prepaid, "X-RateLimit-Reset": 999}
    service.limit_headers = lambda left, reset: spent
    run(service, budget=1)
    assert bool(service.clock.sleeps) == waits


def test_openalex_fetches_a_hundred_reference_lists_in_one_call(serve):
    service = serve("openalex", nx.gnm_random_graph(120, 900, seed=0, directed=True))
    service.gone, service.expansion = {7}, {8}
    names = [service.name(node) for node in range(120)]
    with opened(service) as source:
        page = source.page(names[0], "out", None, names[1:])
    found = {(names[0], x.id) for x in page.records} | {(w.node, x.id) for w in page.lists for x in w.records}
    answered = set(names[:100]) - {names[7]}
    assert found == {edge for edge in service.edges() if edge[0] in answered}
    assert [request.path for request in service.log] == ["/works", f"/works/{names[7]}"]
    assert {record.id for record in page.described if record.attributes["title"]} == answered
    assert page.missing == [names[7]]


def test_every_work_that_openalex_lists_brings_its_references(serve):
    service = serve("openalex")
    deleted = "https://openalex.org/W4285719527"
    spoil(
        service, lambda good: [w["referenced_works"].append(deleted) for w in good.body["results"]] and good
    )
    with opened(service) as source:
        page = source.page("W1000", "in", None)
    graph = nx.relabel_nodes(service.graph, service.name)
    assert {w.node: ids(w.records) for w in page.lists} == {x: set(graph[x]) for x in graph.pred["W1000"]}
    assert page.total == 16


@pytest.mark.parametrize("options", [{"batch": False}, {"direction": "in"}])
def test_without_batches_every_openalex_work_has_a_title(serve, options):
    crawl = run(serve("openalex"), budget=4, source=options)
    assert all(attributes["title"] for attributes in crawl.attributes)


def test_an_openalex_list_that_ends_before_its_count_is_cut(serve):
    service = serve("openalex", star(30).reverse(), page_size=10)
    spoil(service, lambda good: replace(good, body=good.body | {"meta": {"count": 30, "next_cursor": None}}))
    with opened(service) as source:
        assert read_list(source, "W1000", "in")[1] == "the service counts 30 entries but listed 10"


@pytest.mark.parametrize(
    ("kind", "side", "cursor"),
    [
        ("openalex", "out", ["I4==", 4]),
        ("wikipedia", "out", {"plcontinue": "0|0|4", "continue": "||"}),
        ("wikipedia", "in", {"lhcontinue": "0|0|4", "continue": "||"}),
    ],
)
def test_cursors_of_version_1_stores_go_on(serve, kind, side, cursor):
    service = serve(kind, star(9).to_undirected().to_directed(), page_size=4)
    with opened(service, direction="both") as source:
        records, cut = read_list(source, service.name(0), side, cursor)
    assert ids(records) == {service.name(node) for node in range(5, 10)} and not cut


@pytest.mark.parametrize(
    ("handle", "claimed", "status"),
    [
        ("ann@far.example", 50_000, "truncated"),
        ("ann@far.example", 21, "truncated"),
        ("ann", 50_000, "truncated"),
        ("ann", 21, "probed"),
    ],
)
def test_a_list_far_shorter_than_its_count_is_not_complete(serve, handle, claimed, status):
    service = serve("mastodon", star(20).reverse())
    claim = {"acct": handle, "followers_count": claimed}
    spoil(service, lambda good: replace(good, body=good.body | claim), lambda asked: "lookup" in asked.path)
    crawl = run(service, ["@user0"], budget=1)
    assert crawl.status[0] == status and len(crawl.edges) == 20
    assert (f"counts {claimed:,} entries but listed 20" in crawl.detail[0]) == (status == "truncated")


@pytest.mark.parametrize(("kind", "a_minute"), [("wikipedia", 200), ("openalex", 600), ("bluesky", 600)])
def test_the_default_pace_keeps_to_the_services_limit(serve, kind, a_minute):
    service = serve(kind, star(40), page_size=4)
    paced_run(service, budget=1)
    assert service.log[-1].time - service.log[0].time >= (len(service.log) - 2) * 60 / a_minute > 0.5


def test_a_wiki_batch_is_dropped_rather_than_the_page(serve):
    service = serve("wikipedia")
    others = [service.name(node) for node in range(1, 20)]
    for allowed, lists in ((3, 19), (2, 0)):
        with opened(service, {"max_requests": allowed}) as source:
            page = source.page(service.name(0), "out", None, others)
        assert (len(page.records), len(page.lists)) == (16, lists)


def test_long_wiki_lists_are_not_batched(serve):
    service = serve("wikipedia", star(200))
    with opened(service) as source:
        source.page(service.name(0), "out", None, [service.name(node) for node in range(1, 50)])
    assert len(service.log) == 1


def test_github_with_a_token_lists_counts_through_graphql(serve, monkeypatch):
    monkeypatch.setenv("GITHUB_TOKEN", "right-secret")
    service = serve("github", page_size=4)
    service.organisations = {0}
    crawl = run(service)
    assert edges(crawl) == service.edges() and set(crawl.status) == {"probed"}
    told = crawl.attributes[crawl.ids.tolist().index("User-33")]
    assert told == {"type": "User", "bio": "Bio 33"} | service.counts(33)
    assert {r.path.split("/")[2] for r in service.log if r.path != "/graphql"} == {"User-0", "0"}


def test_github_graphql_refusals_are_waited_out_and_rest_stands_in(serve, monkeypatch):
    monkeypatch.setenv("GITHUB_TOKEN", "right-secret")
    service = serve("github", star(3))
    refusal = Response(200, {"errors": [{"type": "RATE_LIMITED", "message": "API rate limit exceeded"}]})
    spoil(service, refusal, lambda request: request.body, times=1)
    assert edges(run(service, budget=1)) == service.edges() and service.clock.sleeps == [60]
    service.log.clear()
    spoil(service, Response(404, {}), lambda request: request.body)
    assert edges(run(service)) == service.edges()
    assert sum(request.path == "/graphql" for request in service.log) == 1


@pytest.mark.parametrize(
    ("kind", "text", "link"),
    [
        ("openalex", "Paper 1 On paper 1, a paper", "https://doi.org/10.5555/demo(1)"),
        ("bluesky", "User 1 Bio 1", f"https://bsky.app/profile/did:plc:{1:024}"),
        ("mastodon", "Birds & #bees No. 1", "{url}/@user1"),
        ("github", "Bio 1", "{url}/User-1"),
        ("wikipedia", "Café & Co/1?", "{url}/w/index.php?title=Caf%C3%A9%20%26%20Co%2F1%3F"),
        ("http", "", ""),
    ],
)
def test_a_nodes_text_and_page(serve, monkeypatch, kind, text, link):
    monkeypatch.setenv("GITHUB_TOKEN", "right-secret")
    service = serve(kind, star(1))
    with opened(service) as source:
        [record] = source.page(source.resolve(service.name(0)).id, "out", None).records
    assert " ".join(record.attributes.get(name, "") for name in source.text_fields).strip() == text
    assert source.link(*record) == link.replace("{url}", service.url)


def test_the_public_github_links_to_its_site():
    assert GitHub().link("ann", {}) == "https://github.com/ann"


@pytest.mark.parametrize(("kind", "variable"), [("openalex", "OPENALEX_API_KEY"), ("github", "GITHUB_TOKEN")])
def test_a_wait_without_a_key_names_it_and_each_key_is_told_apart(serve, monkeypatch, kind, variable):
    service, seen = serve(kind), []
    for key in ("", "first-secret", "other-secret"):
        monkeypatch.setenv(variable, key)
        with opened(service) as source:
            seen.append(source.credential)
            assert (variable in source.wait_hint) == (not key)
    assert seen[0] == "" and len(set(seen)) == 3 and "secret" not in "".join(seen)


@pytest.mark.parametrize("kind", NAMED)
@pytest.mark.parametrize("concurrency", [1, 4])
def test_a_crawl_by_request_finds_every_edge(serve, monkeypatch, kind, concurrency):
    monkeypatch.setenv("GITHUB_TOKEN", "right-secret")
    service = serve(kind, page_size=12)
    crawl = run(service, source={"direction": "both"}, unit="request", concurrency=concurrency)
    assert edges(crawl) == service.edges() and set(crawl.status) == {"probed"}


@pytest.mark.parametrize("unit", ["node", "request"])
def test_works_known_by_id_are_described_or_found_missing(serve, unit):
    service = serve("openalex", nx.balanced_tree(2, 5, nx.DiGraph))
    service.gone = {3}
    crawl = run(service, source={"direction": "out"}, unit=unit)
    titled = {node for node, told in zip(crawl.ids, crawl.attributes, strict=True) if told.get("title")}
    assert titled == set(crawl.ids) - {"W1003"} and len(titled) == 63 - 15
    assert statuses(crawl) == dict.fromkeys(titled, "probed") | {"W1003": "missing"}


def test_short_wiki_lists_share_requests(serve):
    service = serve("wikipedia", nx.gnm_random_graph(150, 1200, seed=0, directed=True))
    assert edges(run(service, unit="request")) == service.edges() and len(service.log) < 30


def test_a_stored_wait_ends_when_a_key_is_added(serve, monkeypatch, tmp_path):
    service, options = serve("github", limit=3), {"store": tmp_path / "a.db", "pacer": {"max_wait": 60}}
    assert run(service, budget=3, **options).info["stop_reason"] == "wait_above_max_wait"
    service.limit = 5000
    assert run(service, budget=3, **options).info["stop_reason"] == "wait_above_max_wait"
    monkeypatch.setenv("GITHUB_TOKEN", "right-secret")
    assert len(run(service, budget=3, **options).probes) == 3 and not service.clock.sleeps


def test_bluesky_counts_lead_the_learner_to_a_hub_also_after_a_resume(serve, tmp_path):
    graph = star(25)
    graph.add_edges_from((17, leaf) for leaf in range(100, 190))
    service = serve("bluesky", graph)
    options = {"unit": "request", "learner": "by_count", "store": tmp_path / "a.db"}
    run(service, budget=3, **options)  # The seed's two lists, and the counts of those it follows.
    assert "getProfiles" in service.log[-1].path
    with closing(sqlite3.connect(options["store"])) as store, store:
        store.execute("DELETE FROM snapshot")
    assert len(run(service, budget=4, **options).ids) == 116
