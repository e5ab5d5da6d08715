"""A look-up calls a paper absent only if that is proven, and never waits for credit."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import nolt
from nolt.core.answers import StopProbing
from nolt.core.pages import Unavailable
from nolt.review.references import look_up
from nolt.sources.openalex import OpenAlex
from nolt.sources.pacer import Pacer
from tests.crawl.server import Response
from tests.review.kit import library  # noqa: F401

DOIS = [f"10.5555/p{i}" for i in range(120)]
ABSENT, ODD = "10.5555/none", "10.5555/a,b<c>"


@pytest.fixture
def service(library, monkeypatch, tmp_path):  # noqa: F811
    monkeypatch.setenv("NOLT_CACHE_DIR", str(tmp_path))
    return library


def opened(service, **pacer):
    source = OpenAlex(service.url, interval=0, retries=0)
    source.describe_fully()
    source.open(Pacer(clock=service.clock, sleep=service.clock.sleep, **pacer))
    return closing(source)


def ids(service, keys, cached=False, **pacer):
    with opened(service, **pacer) as source:
        pairs = [pair for batch in look_up(source, keys, cached) for pair in batch.items()]
    assert sorted(key for key, _ in pairs) == sorted(set(keys))
    return {key: work and work.id for key, work in pairs}


def test_a_work_is_fetched_once_whichever_keys_name_it(service):
    found = ids(service, [*DOIS, *(f"pmid:{500 + i}" for i in range(120)), "W1003", DOIS[0]])
    assert found[DOIS[7]] == found["pmid:507"] == "W1007" and len(service.log) == 4


def test_absent_odd_and_merged_keys(service):
    assert ids(service, [ABSENT, ODD, "W999", "W5", "nonsense"]) == dict.fromkeys(
        [ABSENT, ODD, "W5", "nonsense"]
    ) | {"W999": "W1000"}


def test_a_doi_that_spoils_every_request_is_absent_and_spoils_no_other(service):
    service.tamper = lambda request, response: Response(400, {}) if "none" in request.target else None
    assert ids(service, [ABSENT]) == {ABSENT: None}
    assert ids(service, [ABSENT, DOIS[1]]) == {ABSENT: None, DOIS[1]: "W1001"}


@pytest.mark.parametrize("status", [400, 404, 410, 503])
@pytest.mark.parametrize("keys", [DOIS[:3], [ODD], ["W1001"]])
def test_an_outage_proves_nothing_and_is_not_cached(service, status, keys):
    service.tamper = lambda request, response: Response(status, b"<html>")
    with pytest.raises(Unavailable, match=f"HTTP {status}"):
        ids(service, keys, cached=True)
    service.tamper, before = lambda request, response: None, len(service.log)
    assert all(ids(service, keys, cached=True).values()) == (keys != [ODD]) and len(service.log) > before


@pytest.mark.parametrize("length", range(1, 5))
def test_an_outage_that_ends_in_a_batch_loses_no_paper(service, length):
    service.tamper = lambda request, response: Response(404, {}) if len(service.log) <= length else None
    assert all(ids(service, DOIS[:3]).values())


def test_the_cache_keeps_works_under_all_keys_and_forgets_absences(service, monkeypatch):
    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(lambda _: ids(service, [*DOIS, ABSENT], cached=True), range(3))
    service.log.clear()
    assert others == [first, first] and ids(service, [*DOIS, ABSENT], cached=True) == first
    assert ids(service, ["pmid:501", "W1002"], cached=True)["pmid:501"] == "W1001" and not service.log
    later = time.time() + 8 * 86_400
    monkeypatch.setattr(time, "time", lambda: later)
    assert ids(service, [*DOIS, ABSENT], cached=True) == first
    assert service.log and all("none" in request.target for request in service.log)


def test_a_damaged_cache_stops_nothing(service, tmp_path):
    ids(service, DOIS[:1], cached=True)
    next(tmp_path.glob("*.sqlite")).write_bytes(b"damaged" * 200)
    assert ids(service, DOIS[:1], cached=True) == {DOIS[0]: "W1000"}


@pytest.mark.parametrize("credit", [0, 1])
def test_spent_credit_holds_list_calls_only(service, credit):
    service.limit = credit
    assert all(ids(service, DOIS, max_wait=60).values()) and not service.clock.sleeps


def test_a_stored_wait_holds_list_calls_only(service):
    with opened(service, not_before=service.clock() + 5000) as source:
        assert source.resolve(DOIS[1]).id == "W1001" and not service.clock.sleeps
        source.find_works("doi", DOIS[:2])
    assert service.clock.sleeps == [5000]


def test_a_refused_look_up_waits_as_told(service):
    refusal = Response(429, {}, {"Retry-After": 700, "X-RateLimit-Remaining": 0})
    service.tamper = lambda request, response: refusal if len(service.log) == 1 else None
    with opened(service) as source:
        assert source.resolve(DOIS[1]).id == "W1001" and service.clock.sleeps == [700]
    service.tamper = lambda request, response: refusal
    with pytest.raises(StopProbing):
        ids(service, DOIS, max_wait=60)


def test_the_environment_gives_the_default_address(monkeypatch):
    monkeypatch.delenv("NOLT_OPENALEX_URL", raising=False)
    assert OpenAlex().identity["base_url"] == "https://api.openalex.org"
    monkeypatch.setenv("NOLT_OPENALEX_URL", "http://127.0.0.1:9/")
    assert OpenAlex().base_url == nolt.part("source", "openalex")().base_url == "http://127.0.0.1:9"
    assert OpenAlex("http://127.0.0.1:8").base_url == "http://127.0.0.1:8"
