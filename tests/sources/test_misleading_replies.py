"""No service is trusted further than its own documentation goes."""

import html
import json
import threading
from urllib.parse import quote

import networkx as nx
import pytest
import rispy

from nolt.cli.main import main
from nolt.crawl import read_store
from nolt.crawl.starting_graph import starting_graph
from nolt.io.seeds import read_seed_file
from tests.crawl.kit import details, edges, spoil, star, statuses
from tests.crawl.server import Response
from tests.sources.kit import opened, read_list, run


def changed(change):
    """A reply that is the good one after ``change`` has edited its body."""
    return lambda good: (change(good.body), good)[1]


@pytest.mark.parametrize("paging", [{}, {"next": None, "cursor": "paging.after", "cursor_param": "after"}])
@pytest.mark.parametrize(
    ("words", "status", "length"),
    [
        ({"total": 9}, "complete", 9),
        ({"total": 10}, "truncated", 10),
        ({"hitCount": 5000}, "truncated", 5000),
        ({"has_more": True}, "truncated", None),
        ({"incomplete_results": True}, "truncated", None),
    ],
)
def test_a_list_is_complete_only_if_nothing_says_otherwise(serve, paging, words, status, length):
    service = serve(graph=star(9), page_size=4)
    spoil(service, changed(lambda body: body.update(words)))
    assert run(service, budget=1, source=paging).lists[0][2:] == (9, length, status)


def test_a_list_that_shrank_while_it_was_read_is_not_complete(serve):
    service = serve(graph=star(8), page_size=4)
    spoil(service, changed(lambda body: body.update(total=12 if len(service.log) == 1 else 8)))
    assert run(service, budget=1).lists[0][2:] == (8, 12, "truncated")


@pytest.mark.parametrize("unit", ["node", "request"])
def test_a_list_that_ends_short_of_an_exact_count_is_not_complete(serve, unit):
    graph = nx.karate_club_graph().to_directed()
    service = serve(graph=graph)
    spoil(
        service,
        changed(lambda body: body["data"].update(items=body["data"]["items"][:8])),
        lambda r: "/n0/" not in r.path,
    )
    found = run(service, unit=unit, learner="by_count")
    cut = {each.id: each.length for each in found.lists if each.status == "truncated"}
    assert cut == {f"n{node}": len(graph[node]) for node in graph if node and len(graph[node]) > 8}
    assert statuses(found)["n33"] == "truncated"


@pytest.mark.parametrize("unit", ["node", "request"])
def test_a_search_that_openalex_cut_short_proves_nothing(serve, unit):
    service = serve("openalex")

    def partial(body):
        body.update(results=body["results"][:1], meta={"count": 1, "db_response_time_ms": 5003})

    spoil(
        service, changed(partial), lambda request: request.path == "/works" and len(service.log) % 2, times=9
    )
    found = run(service, unit=unit)
    assert edges(found) == service.edges() and set(found.status) == {"probed"}


@pytest.mark.parametrize("unit", ["node", "request"])
def test_a_deleted_work_is_in_no_edge_and_earns_nothing(serve, unit):
    service = serve("openalex")
    service.gone = {33}
    found = run(service, unit=unit)
    assert edges(found) == {edge for edge in service.edges() if "W1033" not in edge}
    assert statuses(found)["W1033"] == "missing" and found.rewards.sum() == len(found.ids) - 2
    assert "/works/W1033" in [request.path for request in service.log]


@pytest.mark.parametrize(
    ("own_record", "status", "read"), [(True, "complete", 119), (False, "truncated", 99)]
)
def test_a_work_with_over_a_hundred_authors(serve, own_record, status, read):
    service = serve("openalex", star(1))
    work = {
        "id": "https://openalex.org/W5",
        "authorships": [{"author": service.author(n)} for n in range(120)],
    }

    def tamper(request, good):
        if request.path == "/works":
            good.body["results"] = [
                work | {"authorships": work["authorships"][:100], "is_authors_truncated": True}
            ]
        return Response(200, work) if own_record and request.path == "/works/W5" else good

    service.tamper = tamper
    (found,) = run(service, ["A1000"], 1, source={"network": "coauthors"}).lists
    assert (found.status, found.read) == (status, read)


@pytest.mark.parametrize("most", [20, 0])
@pytest.mark.parametrize(
    "refusal",
    [Response(502), Response(504), Response(200, {"errors": [{"type": "RESOURCE_LIMITS_EXCEEDED"}]})],
)
def test_a_query_that_github_gives_up_on_is_not_repeated(serve, monkeypatch, refusal, most):
    monkeypatch.setenv("GITHUB_TOKEN", "a-token-for-the-tests")
    service = serve("github", star(50))
    spoil(service, refusal, lambda request: request.body and f"first: {most}," not in request.body["query"])
    with opened(service) as source:
        records, cut = read_list(source, "User-0")
    queries = [json.dumps(request.body) for request in service.log if request.body]
    assert (len(records), cut, len(queries)) == (50, "", 4 if most else 2) and len(set(queries)) == len(
        queries
    )


@pytest.mark.parametrize("unit", ["node", "request"])
@pytest.mark.parametrize(
    ("kind", "mark", "kept"),
    [
        ("bluesky", {"labels": [{"val": "!no-unauthenticated"}]}, False),
        ("mastodon", {"noindex": True}, False),
        ("mastodon", {"hide_collections": True}, True),
    ],
)
def test_an_account_that_has_opted_out_is_never_asked_for(serve, kind, mark, kept, unit):
    service, method = serve(kind), "profile" if kind == "bluesky" else "account"
    describe, name = getattr(service, method), service.name(2)
    setattr(service, method, lambda node: describe(node) | (mark if node == 2 else {}))
    found = run(service, unit=unit)
    assert not any(quote(name) in request.target or name in request.target for request in service.log)
    assert statuses(found)[name] == "private" and len(found.ids) == 34
    assert ("handle" in found.attributes[found.ids.tolist().index(name)]) == kept
    if not kept:
        assert statuses(run(service, source={"opt_outs": False}))[name] == "probed"


@pytest.mark.parametrize("unit", ["node", "request"])
@pytest.mark.parametrize("given_as", ["seed", "node of a graph"])
def test_a_mastodon_account_that_no_list_has_described_is_checked_first(serve, given_as, unit):
    service = serve("mastodon")
    account, name = service.account, service.name(2)
    service.account = lambda node: account(node) | {"noindex": node == 2}
    seeds, start = [name, service.name(0)], None
    if given_as != "seed":
        seeds, start = [], starting_graph(nx.DiGraph([(service.name(0), name)]), [service.name(0)])
    found = run(service, seeds, unit=unit, start=start)
    assert [request.path for request in service.log if name in request.path] == [f"/api/v1/accounts/{name}"]
    assert statuses(found)[name] == "private" and "opted out" in details(found)[name]


@pytest.mark.parametrize(
    ("handle", "choices", "kept"),
    [
        ("u", {"noindex": False, "discoverable": None, "indexable": False}, True),
        ("u", {"discoverable": False}, False),
        ("u@far.example", {}, False),
        ("u@far.example", {"noindex": None, "discoverable": True}, False),
        ("u@far.example", {"discoverable": True, "indexable": False}, False),
        ("u@far.example", {"discoverable": None, "indexable": True}, False),
        ("u@far.example", {"discoverable": True, "indexable": True}, True),
    ],
)
def test_a_name_and_bio_are_kept_only_if_the_accounts_choice_is_known(serve, handle, choices, kept):
    account = {"id": "1", "acct": handle, "display_name": "U", "note": "Bio", "followers_count": 2} | choices
    rest = {"handle": handle, "followers": 2}
    whole, service = rest | {"name": "U", "bio": "Bio"}, serve("mastodon")
    with opened(service) as source, opened(service, opt_outs=False) as careless:
        assert source.record(account).attributes == (whole if kept else rest)
        assert careless.record(account).attributes == whole


def test_nobody_else_can_take_back_an_accounts_opt_out(serve):
    label = {"val": "!no-unauthenticated", "src": "did:plc:a"}
    with opened(serve("bluesky")) as source:
        for party, is_out in ("did:plc:b", True), ("did:plc:a", False):
            profile = {"did": "did:plc:a", "labels": [label, label | {"src": party, "neg": True}]}
            assert ("opted_out" in source.record(profile).attributes) == is_out


def test_a_work_without_a_doi_keeps_its_identity_in_ris(serve, tmp_path):
    service = serve("openalex", star(5))
    work = service.work
    service.work = lambda node: work(node) | {"doi": None, "ids": {}}
    run(service).write_ris(tmp_path / "a.ris")
    last = rispy.loads((tmp_path / "a.ris").read_text())[-1]
    assert (last["urls"], last["authors"]) == (["https://openalex.org/W1005"], ["Author 5", "Author 6"])
    assert (last["secondary_title"], last["language"], last["notes"]) == (
        "Notes on Clubs",
        "en",
        ["Retracted"],
    )
    assert read_seed_file(tmp_path / "a.ris", kind="openalex") == [f"W100{n}" for n in range(6)]


TOKEN = "se+cret/to&ken=="
ECHOES = [
    json.dumps(TOKEN)[1:-1].replace("=", "\\u003d").replace("/", "\\/"),
    quote(TOKEN, safe="").lower(),
    quote(quote(TOKEN, safe="")),
    html.escape(TOKEN).replace("+", "&#43;"),
    "".join(f"\\u{ord(character):04X}" for character in TOKEN),
]


@pytest.mark.parametrize("echo", ECHOES)
def test_a_token_appears_in_no_spelling(serve, tmp_path, monkeypatch, echo):
    monkeypatch.setenv("NOLT_TOKEN", TOKEN)
    service = serve(graph=star(1))
    listing = f'{{"data": {{"items": [{{"id": "n1", "bio": "<{echo}>"}}]}}}}'.encode()
    refusal = f'{{"message": "<{echo}>"}}'.encode()
    service.tamper = lambda request, _: (
        Response(400, refusal) if "n1" in request.path else Response(200, listing)
    )
    found = run(service, store=tmp_path / "a.db")
    assert found.attributes[1]["bio"] == "<NOLT-HIDDEN-TOKEN>" and details(found)["n1"].endswith(
        "<NOLT-HIDDEN-TOKEN>"
    )
    assert b"cret" not in (tmp_path / "a.db").read_bytes()


@pytest.mark.parametrize("unit", ["node", "request"])
@pytest.mark.parametrize(
    "value", [str(2**63 - 1), "1e308", "-1e999", "NaN", "9" * 5000, '"\\ud800\\u0000"'], ids=lambda v: v[:9]
)
def test_no_value_in_one_entry_ends_a_crawl(serve, tmp_path, unit, value):
    service = serve("mastodon", page_size=3)
    account = service.account
    service.account = lambda node: (
        account(node) | ({"followers_count": "ODD", "following_count": "ODD"} if node == 2 else {})
    )
    spoil(
        service,
        lambda good: Response(200, json.dumps(good.body).replace('"ODD"', value).encode(), good.headers),
    )
    for budget in (*range(8, 20, 2), 1000):
        found = run(service, unit=unit, budget=budget, learner="scout", store=tmp_path / "a.db")
    assert edges(found) == service.edges()
    (
        found.write_csv(tmp_path),
        found.write_gexf(tmp_path / "a.gexf"),
        read_store(tmp_path / "a.db").to_networkx(),
    )


def test_headers_that_drip_meet_the_timeout(serve):
    service, before = serve(graph=star(1)), set(threading.enumerate())
    spoil(service, Response(mode="drip headers"), lambda request: "/n1/" in request.path)
    found = run(service, source={"timeout": 0.3, "retries": 0})
    assert "too slowly" in details(found)["n1"] and set(threading.enumerate()) - before, (
        "it is still dripping"
    )


@pytest.mark.parametrize("source", ["demo", "openalex", "bluesky", "mastodon", "github", "wikipedia"])
def test_an_unknown_key_of_a_source_gets_the_usual_message(source, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        main(["crawl", f"source={source}", "+source.filter=x", "export=xlsx"])
    assert "'filter'. Its options are:" in capsys.readouterr().err and not list(tmp_path.iterdir())
