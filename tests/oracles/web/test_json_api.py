"""The shapes that other people's APIs have."""

import networkx as nx
import pytest

from nolt.core.errors import NoltError
from nolt.oracles.web.json_api import JsonApi
from tests.crawl.kit import edges, run, spoil, star
from tests.crawl.server import Response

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
        ({"info": {"total": 9}}, "probed"),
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
