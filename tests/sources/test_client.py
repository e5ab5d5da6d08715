"""Retries, waits, and what never leaves the origin."""

import gzip
import json
import logging
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from nolt.core.errors import NoltError
from nolt.crawl import read_store
from nolt.sources.pacer import Pacer, asked_wait
from tests.crawl.kit import details, driver, edges, source_for, spoil, star, statuses
from tests.crawl.server import Response
from tests.sources.kit import opened, run

NOW = 1_800_000_000  # 2027-01-15 08:00:00 UTC
SECRET = "s3cret/t0ken+value"


def about(name):
    return lambda request: f"/{name}/" in request.path


@pytest.mark.parametrize(
    ("headers", "wait"),
    [
        ({"retry-after": "7"}, 7),
        ({"retry-after": "Fri, 15 Jan 2027 08:01:00 GMT"}, 60),
        ({"retry-after": "-3"}, 0),
        ({"retry-after": "soon"}, None),
        ({"retry-after": "inf"}, None),
        ({"x-ratelimit-remaining": "0", "x-ratelimit-reset": "43200"}, 43200),
        ({"x-ratelimit-remaining": "0", "x-ratelimit-reset": str(NOW + 9)}, 9),
        ({"x-ratelimit-remaining": "0", "x-ratelimit-reset": str(NOW * 1000 + 9000)}, 9),
        ({"x-ratelimit-remaining": "0", "x-ratelimit-reset": "2027-01-15T08:05:00.000000Z"}, 300),
        ({"ratelimit-remaining": "0", "ratelimit-reset": str(NOW - 500)}, 0),
        ({"x-ratelimit-remaining": "1", "x-ratelimit-reset": str(NOW + 9)}, None),
        (
            {
                "date": "Fri, 15 Jan 2027 09:00:00 GMT",
                "ratelimit-remaining": "0",
                "ratelimit-reset": str(NOW + 3605),
            },
            5,
        ),
    ],
)
def test_waits_in_every_form(headers, wait):
    assert asked_wait(headers, NOW) == wait


def test_a_reset_time_in_the_past_gives_short_growing_waits(serve):
    service = serve(graph=star(2))
    spoil(service, Response(429, {}, {"X-RateLimit-Remaining": 0, "X-RateLimit-Reset": NOW - 99}), times=3)
    assert edges(run(service)) == service.edges()
    assert service.clock.sleeps == [0.25, 0.5, 1]


def test_endless_refusals_stop_the_crawl_and_blame_no_node(serve, tmp_path):
    service = serve()
    spoil(service, Response(429, {}))
    with pytest.raises(NoltError, match="in a row for its rate limit"):
        run(service, store=tmp_path / "a.db")
    assert read_store(tmp_path / "a.db").status.tolist() == ["partial"]


def test_a_wait_outlives_the_process(serve, tmp_path):
    service = serve("github", limit=5)
    crawl = run(service, store=tmp_path / "a.db", budget=3, pacer={"max_wait": 60})
    assert crawl.info["stop_reason"] == "wait_above_max_wait" and not service.clock.sleeps
    assert len(run(service, store=tmp_path / "a.db", budget=3).probes) == 3
    assert service.refusals == 0 and service.clock.sleeps == [3600]


def test_interval_spaces_requests(serve):
    service = serve()
    run(service, budget=4, source={"interval": 2})
    assert [request.time - NOW for request in service.log] == [0, 2, 4, 6]


def test_a_retry_repeats_one_page_and_no_row(serve):
    service = serve(graph=star(9), page_size=3)
    spoil(service, Response(502, b""), lambda request: request.query.get("after") == "6", times=3)
    crawl = run(service, budget=1)
    assert [request.query.get("after") for request in service.log] == [None, "3", "6", "6", "6", "6"]
    assert edges(crawl) == service.edges() and service.clock.sleeps == [0.25, 0.5, 1]


@pytest.mark.parametrize("mode", ["slow", "drip"])
def test_a_slow_reply_is_given_up_and_asked_again(serve, mode):
    service, dawdled, reasons = serve(graph=star(9)), threading.Event(), []
    spoil(service, lambda good: dawdled.set() or replace(good, mode=mode), times=1)
    source = source_for(service, timeout=0.1)

    def before_retry(seconds, why):  # Only the dawdling reply races the clock, and it cannot win.
        assert dawdled.wait(60)
        source.client.connection.timeout = 60
        reasons.append(why)

    pacer = Pacer(clock=service.clock, sleep=service.clock.sleep, announce=before_retry)
    crawl = driver(source, budget=1, pacer=pacer).run(["n0"], None)
    assert edges(crawl) == service.edges() and len(reasons) == 1 and "Timeout" in reasons[0]


def test_an_unreachable_service_blames_no_node(serve, tmp_path):
    with socket.socket() as deaf, pytest.raises(NoltError, match=r"Cannot reach 127\.0\.0\.1"):
        deaf.bind(("127.0.0.1", 0))  # Held, so that no other test's server gets the port.
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}/{{id}}"
        run(serve(), store=tmp_path / "a.db", source={"url": url})
    assert read_store(tmp_path / "a.db").status.tolist() == ["partial"]


@pytest.mark.parametrize(
    ("body", "headers"),
    [
        ({"error": "Invalid API key"}, {}),
        ({"error": {"message": "The access token has expired"}}, {}),
        ({"error": "This action is outside the authorized scopes"}, {}),
        ({}, {"WWW-Authenticate": 'Bearer error="insufficient_scope"'}),
    ],
)
def test_a_403_that_blames_the_token_stops_at_once(serve, monkeypatch, tmp_path, body, headers):
    monkeypatch.setenv("NOLT_TOKEN", SECRET)
    service = serve(graph=star(3))
    spoil(service, Response(403, body, headers), lambda request: len(service.log) > 1)
    with pytest.raises(NoltError, match="rejected the token"):
        run(service, store=tmp_path / "a.db")
    assert len(service.log) == 2 and "private" not in read_store(tmp_path / "a.db").status


@pytest.mark.parametrize(
    ("words", "status"),
    [("Rate Limit Exceeded", "probed"), ("quotaExceeded", "probed"), ("The user quota is hidden", "private")],
)
def test_a_403_that_means_too_fast_is_waited_out(serve, words, status):
    service = serve(graph=star(1))
    spoil(service, Response(403, {"error": {"message": words}}), about("n1"), times=1)
    crawl = run(service)
    assert crawl.status[1] == status and service.clock.sleeps == [1] * (status == "probed")
    assert crawl.detail[1] == ("" if status == "probed" else f"HTTP 403: {words}")


@pytest.mark.parametrize("way", ["redirect", "next", "link"])
def test_nothing_is_followed_to_another_origin(serve, way):
    service, other = serve(graph=star(2)), serve()
    away = other.url + "/nodes/n0/links"
    lure = {
        "redirect": Response(302, {}, {"Location": away}),
        "next": Response(200, {"data": {"items": ["n2"]}, "paging": {"next": away}}),
        "link": Response(200, {"data": {"items": ["n2"]}}, {"Link": f'<{away[5:]}>; rel="next"'}),
    }
    spoil(service, lure[way], about("n1"))
    crawl = run(service)
    assert not other.log
    assert statuses(crawl)["n1"] == ("failed" if way == "redirect" else "truncated")
    assert "origin" in details(crawl)["n1"]


def test_a_redirect_loop_ends(serve):
    service = serve(graph=star(2))
    spoil(service, Response(307, {}, {"Location": "links"}), about("n1"))
    assert "redirects" in details(run(service))["n1"]


@pytest.mark.parametrize("packed", [False, True])
def test_an_oversized_reply_is_refused(serve, packed):
    service = serve(graph=star(2))
    body = json.dumps({"data": {"items": ["x" * 200_000]}}).encode()
    big = Response(200, gzip.compress(body), {"Content-Encoding": "gzip"}) if packed else Response(200, body)
    spoil(service, big, about("n1"))
    crawl = run(service, source={"max_reply_bytes": 10_000})
    assert statuses(crawl) == {"n0": "probed", "n1": "failed", "n2": "probed"}
    assert "max_reply_bytes" in details(crawl)["n1"] and len(service.log) == 3


def test_a_compressed_reply_is_read(serve):
    service = serve(graph=star(2))
    spoil(
        service,
        lambda good: Response(
            200, gzip.compress(json.dumps(good.body).encode()), {"Content-Encoding": "gzip"}
        ),
    )
    assert edges(run(service)) == service.edges()


@pytest.mark.parametrize("where", [{}, {"token_param": "key"}, {"token_header": "X-Key"}])
def test_a_token_that_the_server_echoes_is_kept_nowhere(serve, monkeypatch, tmp_path, caplog, where):
    monkeypatch.setenv("NOLT_TOKEN", SECRET)
    service = serve(graph=star(6), page_size=2)

    def echo(request, good):
        if "/n1/" in request.path:
            return Response(403, {"message": f"{SECRET} may not see this"})
        for item in good.body["data"]["items"]:
            item["via"] = SECRET
        if good.body["paging"]["next"]:
            good.body["paging"]["next"] += "&key=s3cret%2Ft0ken%2Bvalue"
        return good

    service.tamper = echo
    with caplog.at_level(logging.INFO):
        run(service, store=tmp_path / "a.db", source=where, pacer={"max_requests": 2})
        kept = (tmp_path / "a.db").read_bytes()  # With a cursor in it.
        crawl = run(service, store=tmp_path / "a.db", source=where)
    assert edges(crawl) == service.edges()
    assert b"s3cret" not in kept + (tmp_path / "a.db").read_bytes() + caplog.text.encode()
    for request in service.log:
        sent = request.headers["X-Key"] or request.headers["Authorization"] or request.query["key"]
        assert sent == (SECRET if where else f"Bearer {SECRET}")
    assert service.log[2].query["key"] == SECRET


def fetch_together(source, times):
    with ThreadPoolExecutor(8) as pool:
        return list(pool.map(lambda _: source.page("User-0", "out", None), range(times)))


def test_threads_have_their_requests_in_flight_together(serve):
    service, all_arrived = serve("github"), threading.Barrier(8, timeout=60)
    service.tamper = lambda request, good: all_arrived.wait() and None
    with opened(service) as source:
        assert [len(page.records) for page in fetch_together(source, 8)] == [16] * 8


def test_threads_share_the_interval(serve):
    service = serve("github")
    with opened(service, interval=2) as source:
        fetch_together(source, 24)
    assert service.clock.sleeps == [2] * 23


def test_threads_do_not_overrun_the_announced_allowance(serve):
    service = serve("github", limit=10)
    service.tamper = lambda request, good: threading.Event().wait(0.005) or None  # So that requests overlap.
    with opened(service) as source:
        source.resolve("user-0")
        fetch_together(source, 39)
    assert service.refusals == 0 and len(service.clock.sleeps) == 3
