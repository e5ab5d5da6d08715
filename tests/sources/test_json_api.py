"""The shapes that other people's APIs have."""

import json
from dataclasses import replace

import networkx as nx
import pytest

from nolt.core.errors import NoltError
from nolt.core.pages import Unavailable
from nolt.sources.json_api import JsonApi
from tests.crawl.kit import edges, spoil, star
from tests.crawl.server import Response
from tests.sources.kit import opened, read_list, run

BY_CURSOR = {"next": None, "cursor": "info.end"}


def probe(serve, *replies, **source):
    """Probe one node, whose list is at ``items`` in these replies. Returns the crawl and the requests."""
    service, left = serve(), list(replies)
    spoil(service, lambda good: Response(200, reply) if isinstance(reply := left.pop(0), dict) else reply)
    crawl = run(
        service, ["n0", "n1"], budget=1, source={"neighbors": "items", "next": None, "retries": 0} | source
    )
    return crawl, service.log


@pytest.mark.parametrize("way", ["next", "cursor", "link"])
def test_each_way_of_paging_with_ids_of_any_shape(serve, way):
    names = [
        "007",
        "7",
        "..",
        "a/b?c=d#e",
        "50% é 😀",
        "'); DROP TABLE nodes;--",
        "{id}",
        "1234567890123456789",
    ]
    graph = nx.complete_graph(len(names), nx.DiGraph)
    nx.set_node_attributes(graph, dict(enumerate(names)), "name")
    service = serve(graph=graph, page_size=3)
    service.without = () if way == "link" else ("Link",)
    options = {"next": {}, "cursor": {"next": None, "cursor": "paging.after", "cursor_param": "after"}}
    assert edges(run(service, source=options.get(way, {"next": None}))) == service.edges()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"url": "https://example.org/users"}, "with {id}"),
        ({"url": "https://{id}.example.org/users"}, "with {id}"),
        ({"url": "ftp://example.org/{id}"}, "starts with https"),
        ({"url": "https://me:hunter2@example.org/{id}"}, "password"),
        ({"url": "https://example.org/{id}?api_key=hunter2"}, "must not hold a token"),
        ({"headers": {"Authorization": "hunter2"}}, "must not hold a token"),
        ({"headers": {"PRIVATE-TOKEN": "hunter2"}}, "must not hold a token"),
        ({"headers": {"X-RapidAPI-Key": "hunter2"}}, "must not hold a token"),
        ({"headers": {"two words": "a"}}, "one word"),
        ({"token_header": "X-Key: hunter2"}, "one word"),
        ({"token_header": 5}, "one word"),
        ({"counts": 5}, "source.counts"),
        ({"token_env": "hunter2-value"}, "name of an environment variable"),
        ({"next": "a", "cursor": "b"}, "not both"),
        ({"direction": "up"}, "source.direction"),
        ({"direction": "both"}, "source.in_url"),
        ({"in_url": "https://example.org/fans"}, "source.in_url must be an address with {id}"),
        ({"in_url": "https://example.com/{id}"}, "same server"),
        ({"url": "https://example.org/{id}?p={page}", "next": "a"}, "not both"),
        ({"url": "https://example.org/{id}/{last_id}"}, "query parameter"),
        ({"url": "https://example.org/{id}?c={cursor}"}, "Set source.cursor"),
        ({"body": '{"user": '}, "source.body must be JSON"),
        ({"body": '{"auth": {"api_key": "hunter2"}}'}, "must not hold a token"),
        ({"body": {"query": "SELECT b FROM edges WHERE a = '{id}'"}}, "could act as code"),
        ({"url": "https://example.org/graphql", "body": "{ users {id} }"}, "with {id}"),
        ({"id": "a,b,c"}, "source.id"),
        ({"first_page": -1}, "source.first_page"),
        ({"timeout": 0}, "source.timeout"),
    ],
)
def test_bad_settings_are_named_without_their_secrets(options, message):
    with pytest.raises(NoltError, match=message) as caught:
        JsonApi(**{"url": "https://example.org/{id}"} | options)
    assert "hunter2" not in str(caught.value)


def test_a_wrong_path_names_the_keys_and_the_mended_command_may_reuse_the_store(serve, tmp_path):
    service = serve()
    with pytest.raises(
        NoltError, match=r"no list at source.neighbors=friends; its keys are \['data', 'paging'\]"
    ):
        run(service, store=tmp_path / "a.db", source={"neighbors": "friends"})
    with pytest.raises(NoltError, match=r"source\.id=name"):
        run(service, store=tmp_path / "a.db", source={"id": "name"})
    assert edges(run(service, store=tmp_path / "a.db")) == service.edges()


@pytest.mark.parametrize("path", [None, "pagin.next"])
def test_a_forgotten_or_mistyped_next_path_is_noticed(serve, path):
    crawl = run(serve(graph=star(5), page_size=3), source={"next": path})
    assert crawl.status.tolist() == ["truncated", "probed", "probed", "probed"]
    assert "'paging.next' points to more pages" in crawl.detail[0]


@pytest.mark.parametrize(("times", "found"), [(1, 2), (2, 0)])
def test_null_for_a_list_is_believed_the_second_time(serve, times, found):
    service = serve(graph=star(2))
    spoil(service, Response(200, {"data": {"items": None}}), times=times)
    crawl = run(service, budget=1)
    assert (crawl.status[0], len(crawl.edges), len(service.log)) == ("probed", found, 2)


@pytest.mark.parametrize("cursor", [0, 1700000000.25, "c" * 2500], ids=["zero", "fraction", "long"])
@pytest.mark.parametrize("end", [None, "", False])
def test_any_plain_cursor_is_sent_back(serve, cursor, end):
    pages = {"items": ["a"], "info": {"end": cursor}}, {"items": ["b"], "info": {"end": end}}
    crawl, log = probe(serve, *pages, **BY_CURSOR)
    assert (crawl.status[0], len(crawl.edges), log[1].query) == ("probed", 2, {"cursor": str(cursor)})


@pytest.mark.parametrize(
    ("more", "status"),
    [
        ({"info": {"end": {"key": 7}}}, "truncated"),
        ({"info": {"end": "c1", "hasNextPage": False}}, "probed"),
        ({"info": {"total": 9}}, "truncated"),
        ({"info": {"total": 1}}, "probed"),
    ],
)
def test_a_cursor_that_is_not_followed(serve, more, status):
    crawl, log = probe(serve, {"items": ["a"]} | more, **BY_CURSOR)
    assert (crawl.status[0], len(log)) == (status, 1)


@pytest.mark.parametrize("after", [[], ["a"]], ids=["empty", "first_again"])
def test_a_list_that_ends_with_the_cursor_zero_is_whole(serve, after):
    pages = (["a"], 7), (["b"], 0), (after, 7 if after else 0)
    crawl, log = probe(serve, *({"items": items, "info": {"end": end}} for items, end in pages), **BY_CURSOR)
    assert (crawl.status[0], len(crawl.edges), len(log)) == ("probed", 2, 3)


def test_another_lists_flag_does_not_end_this_one(serve):
    first = {"items": ["a"], "info": {"end": "c1"}, "posts": {"has_more": False}}
    assert len(probe(serve, first, {"items": ["b"]}, **BY_CURSOR)[0].edges) == 2


@pytest.mark.parametrize(
    ("more", "hint"),
    [
        ({"@odata.nextLink": "/a"}, "@odata.nextLink"),
        ({"_links": {"next": {"href": "/a"}}}, "_links.next.href"),
        ({"a": {"b": {"pageInfo": {"hasNextPage": True}}}}, "a.b.pageInfo.hasNextPage"),
        ({"meta": {"totalCount": 3}}, "meta.totalCount"),
        ({"total_pages": 2}, "total_pages"),
        ({"cursor": "c1"}, "cursor"),
        ({"total": 2, "total_pages": 1, "next": None, "user": {"posts": {"total": 50}}}, None),
        ({"cursor": "c1", "has_more": False}, None),
    ],
)
def test_without_paging_a_first_page_does_not_pass_for_the_list(serve, more, hint):
    crawl, _ = probe(serve, {"items": ["a", "b"]} | more)
    assert crawl.status[0] == ("truncated" if hint else "probed")
    assert crawl.detail[0].startswith(f"the reply's {hint!r}") == bool(hint)


def test_only_the_relation_next_is_followed(serve):
    crawl, log = probe(serve, Response(200, {"items": ["a"]}, {"Link": '</x>; rel="next-archive"'}))
    assert (crawl.status[0], len(log)) == ("probed", 1)


@pytest.mark.parametrize(
    ("reply", "path", "status"),
    [
        (Response(204, b""), "items", "probed"),
        (Response(200, b""), "items?", "failed"),
        ({"user": "n0"}, "items", "failed"),
        ({"user": "n0"}, "items?", "probed"),
        ({"items": None}, "items?", "probed"),
        ({"error": "Try later"}, "items?", "failed"),
    ],
)
def test_an_empty_list_is_told_from_a_fault(serve, reply, path, status):
    assert probe(serve, reply, neighbors=path)[0].status[0] == status


def test_nested_values_are_attributes_and_whole_floats_are_ids(serve):
    entry = {"since": 2020, "node": {"id": 7.0, "stats": {"fans": 3}, "tags": ["a"]}}
    crawl, _ = probe(serve, {"items": [entry]}, id="node.id")
    assert (crawl.ids[-1], crawl.attributes[-1]) == ("7", {"since": 2020, "node.stats.fans": 3})


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_a_declared_charset_counts_unless_the_text_is_utf_8(serve, encoding):
    body, headers = (
        '{"items": ["Zoë", "Zoé"]}'.encode(encoding),
        {"Content-Type": "text/json; charset=ISO-8859-1"},
    )
    assert probe(serve, Response(200, body, headers))[0].ids[2:].tolist() == ["Zoë", "Zoé"]


NAMES = [f"u{number}" for number in range(79)]


def listing(serve, answer, address="", side="out", **source):
    """Read the list of ``me`` from an API that gives ``answer(request)``: records, cut and requests."""
    service = serve()
    service.route = lambda request: r if isinstance(r := answer(request), Response) else Response(200, r)
    settings = {"url": service.url + "/{id}" + address, "neighbors": None, "next": None, "retries": 0}
    with opened(service, **settings | source) as api:
        return *read_list(api, "me", side), service.log


def ids(records):
    return [record.id for record in records]


@pytest.mark.parametrize(
    ("address", "more", "headers", "advice"),
    [
        ("?page=1", {}, {"X-Total-Count": 79}, "write page={page} in source.url"),
        ("", {}, {"X-Next-Page": 2}, "write page={page} in source.url"),
        ("", {}, {"X-WP-TotalPages": 2, "Link": '</api>; rel="https://api.w.org/"'}, "{page}"),
        ("", {}, {"Content-Range": "0-49/79"}, "{offset}"),
        ("", {"count": 79, "offset": 0, "limit": 50}, {}, "write offset={offset} in source.url"),
        ("?skip=0&limit=50", {}, {}, "write skip={offset} in source.url"),
        ("?per_page=50", {"count": 50}, {}, "{page}"),
        ("", {"limit": 50}, {}, "{offset}"),
        ("", {"has_more": True}, {}, "{last_id}"),
        ("", {"truncated": True}, {}, "{offset}"),
        ("", {"has_more": True, "links": {"next": "/me?p=2"}}, {}, "set source.next=links.next"),
        ("", {"pageInfo": {"hasNextPage": True, "endCursor": "c"}}, {}, "source.cursor=pageInfo.endCursor"),
        ("?limit=50", {}, {"X-Total-Count": 50}, ""),
        ("?limit=50", {"has_more": False}, {}, ""),
        ("?limit=60", {"count": 50, "offset": 0, "limit": 60}, {"X-Next-Page": ""}, ""),
        ("", {"count": 900, "owner": {"limit": 50}}, {}, ""),
    ],
)
def test_every_sign_of_more_cuts_the_list_and_names_the_key(serve, address, more, headers, advice):
    reply = Response(200, {"items": NAMES[:50]} | more, headers)
    records, cut, _ = listing(serve, lambda request: reply, address, neighbors="items")
    assert len(records) == 50 and advice in cut and bool(cut) == bool(advice)


@pytest.mark.parametrize("link", ['</p;2>; rel="next"', '</p;2>; title="a=b"; REL="last next"'])
def test_links_that_a_simpler_parser_would_miss(serve, link):
    pages = {"/me": Response(200, ["a"], {"Link": link}), "/p;2": ["b"]}
    assert ids(listing(serve, lambda request: pages[request.path])[0]) == ["a", "b"]


def fifty(request):
    """An API that pages in every way, and gives 50 entries at most whatever is asked."""
    asked = request.query | (request.body or {})
    start = int(asked.get("skip", 0)) + 50 * (int(asked.get("page", 1)) - 1) + 50 * int(asked.get("p0", 0))
    start += NAMES.index(asked["after"]) + 1 if asked.get("after") is not None else 0
    return [{"id": name} for name in NAMES[start : start + 50]]


@pytest.mark.parametrize(
    "source",
    [
        {"address": "?limit=100&page={page}"},
        {"address": "?p0={page}", "first_page": 0},
        {"address": "?skip={offset}"},
        {"address": "?after={last_id}&limit=100"},
        {"body": '{"skip": {offset}}'},
        {"body": {"page": "{page}"}},
        {"body": {"after": "{last_id}"}},
    ],
)
def test_paging_by_number_offset_and_last_id(serve, source):
    records, cut, log = listing(serve, fifty, **source)
    assert (ids(records), cut, len(log)) == (NAMES, "", 3)


@pytest.mark.parametrize(
    ("wrap", "source", "requests"),
    [
        (lambda items: Response(200, {"items": items}, {"X-Total-Count": 79}), {}, 2),
        (lambda items: {"items": items, "meta": {"total_pages": 2}}, {}, 2),
        (lambda items: {"items": items, "has_more": len(items) == 50}, {}, 2),
        (lambda items: {"items": items}, {"page_size": 50}, 2),
        (lambda items: {"items": items, "count": len(items), "limit": 50}, {}, 3),
        (lambda items: {"items": items, "posts": {"has_more": False}}, {}, 3),
        (lambda items: {"items": items} if items else Response(404, {}), {}, 3),
    ],
)
def test_a_known_end_saves_the_request_for_an_empty_page(serve, wrap, source, requests):
    records, cut, log = listing(serve, lambda r: wrap(fifty(r)), "?page={page}", neighbors="items", **source)
    assert (ids(records), cut, len(log)) == (NAMES, "", requests)


def test_a_total_of_what_is_left_does_not_end_the_list(serve):
    def answer(request):
        left = [name for name in "abcdef" if name > request.query.get("after", "")]
        return {"items": left[:2], "total": len(left)}

    records, cut, _ = listing(serve, answer, "?after={last_id}", neighbors="items")
    assert (ids(records), cut) == (list("abcdef"), "")


def test_a_wrong_page_parameter_or_first_page_is_noticed(serve):
    assert "check {page} in source.url" in listing(serve, fifty, "?paeg={page}")[1]
    records, cut, _ = listing(serve, lambda r: Response(200, fifty(r), {"X-Total": 79}), "?p0={page}")
    assert len(records) == 29 and "source.first_page=0" in cut


def test_both_lists_of_any_api(serve):
    service = serve()

    def route(request):
        _, name, key = request.path.split("/")
        page, _ = service.cut(service.number(name), key == "follows", int(request.query["skip"]), 5)
        return Response(200, {key: [service.entry(other) for other in page]})

    service.route = route
    addresses = {"url": "/{id}/follows?skip={offset}", "in_url": "/{id}/fans?skip={offset}"}
    source = {key: service.url + path for key, path in addresses.items()}
    crawl = run(
        service, budget=1, source=source | {"neighbors": "follows", "in_neighbors": "fans", "next": None}
    )
    assert edges(crawl) == {edge for edge in service.edges() if "n0" in edge} and crawl.status[0] == "probed"


def test_a_store_of_version_1_has_the_same_identity():
    assert JsonApi("https://example.org/{id}", "a?", "b", direction="in").identity == {
        **{"name": "http", "url": "https://example.org/{id}", "direction": "in"},
        **{"neighbors": "a", "id": "id", "next": "b", "cursor": None},
    }


ODD = 'a"} \\ {page} $id\n\0é'


@pytest.mark.parametrize(
    ("body", "node", "sent"),
    [
        ('{"user": "{id}", "tags": ["of/{id}"]}', ODD, {"user": ODD, "tags": [f"of/{ODD}"]}),
        ('{"user": {id}, "name": "{id}"}', "7", {"user": 7, "name": "7"}),
        ('{"user": {id}}', "007", {"user": "007"}),
        ('{"user": {id}}', '1, "admin": true', {"user": '1, "admin": true'}),
        ("query($id: ID!) { u(id: $id) {id} }", ODD, {"variables": {"id": ODD}}),
        ("query($id: Int!) { u(id: $id) {id} }", "7", {"variables": {"id": 7}}),
        (
            {"query": "query($n: ID!) { u(id: $n) {id} }", "variables": {"n": "{id}"}},
            ODD,
            {"variables": {"n": ODD}},
        ),
        (
            '{ u(id: "{id}") {id} }',
            ODD,
            {"query": f"{{ u(id: {json.dumps(ODD, ensure_ascii=False)}) {{id}} }}"},
        ),
        ("{ u(id: {id}) {id} }", "1) { secret", {"query": '{ u(id:"1) { secret") {id} }'}),
    ],
)
def test_an_id_in_a_body_stays_data(serve, body, node, sent):
    service = serve()
    service.route = lambda request: Response(200, [])
    with opened(service, url=service.url + "/api", body=body, neighbors=None, next=None) as api:
        api.page(node, "out", None)
    assert service.log[0].body.items() >= sent.items()
    assert service.log[0].headers["Content-Type"] == "application/json"


FRIENDS = {
    "body": "query($id: ID!, $after: String) { user(id: $id) { friends(first: 50, after: $after) {...F} } }",
    "neighbors": "data.user.friends.nodes",
    "cursor": "data.user.friends.pageInfo.endCursor",
}


def test_graphql_pages_by_its_cursor(serve):
    def answer(request):
        nodes = fifty(replace(request, body=request.body["variables"]))
        info = {"endCursor": nodes[-1]["id"], "hasNextPage": len(nodes) == 50}
        return {"data": {"user": {"friends": {"nodes": nodes, "pageInfo": info}}}}

    records, cut, log = listing(serve, answer, **FRIENDS)
    assert (ids(records), cut, len(log)) == (NAMES, "", 2)


@pytest.mark.parametrize(
    ("reply", "status", "words"),
    [
        ({"data": {"user": None}}, "missing", "null"),
        ({"errors": [{"extensions": {"code": "FORBIDDEN"}, "message": "Locked"}]}, "private", "Locked"),
        ({"data": {"user": {"friends": {"nodes": None}}}, "errors": [{"message": "Oops"}]}, "failed", "Oops"),
    ],
)
def test_graphql_errors_do_not_pass_for_empty_lists(serve, reply, status, words):
    with pytest.raises(Unavailable, match=words) as caught:
        listing(serve, lambda request: reply, **FRIENDS)
    assert caught.value.status == status


@pytest.mark.parametrize("path", [None, "users"])
def test_a_map_from_ids_to_objects(serve, path):
    users = {"ann": {"fans": 3, "total": 90}, "next": {"fans": 5}}
    records, cut, _ = listing(serve, lambda request: {"users": users} if path else users, neighbors=path)
    assert (dict(records), cut) == (users, "")


def test_a_reply_that_wraps_the_list_is_not_taken_for_a_map(serve):
    with pytest.raises(Unavailable, match=r"no list at source\.neighbors"):
        listing(serve, lambda request: {"data": {"users": ["a"]}, "paging": {"next": None}})


def rows(first, second):
    pairs = [("me", "a", 1, 2), ("b", "me", 3, 1)]
    return [{first: a, second: b, f"{first}_fans": x, f"{second}_fans": y} for a, b, x, y in pairs]


@pytest.mark.parametrize(
    ("ends", "path"),
    [(("source", "target"), "target"), (("from", "to"), "id"), (("one", "other"), "[one, other]")],
)
def test_rows_of_edges_with_the_node_at_either_end(serve, ends, path):
    records, cut, _ = listing(serve, lambda request: rows(*ends), id=path, direction="undirected")
    assert (dict(records), cut) == ({"a": {f"{ends[1]}_fans": 2}, "b": {f"{ends[1]}_fans": 3}}, "")


@pytest.mark.parametrize(
    ("ends", "advice"),
    [(("source", "target"), "source.direction=undirected"), (("one", "other"), "source.id=")],
)
def test_rows_that_the_settings_would_lose_are_noticed(serve, ends, advice):
    assert advice in listing(serve, lambda request: rows(*ends), id=ends[1])[1]


def test_a_link_to_oneself_is_no_row_of_edges(serve):
    assert listing(serve, lambda request: [{"id": "me", "fans": 1}, {"id": "a", "fans": 2}])[1] == ""
