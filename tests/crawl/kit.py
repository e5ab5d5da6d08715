"""Fixtures and helpers for crawls against the loopback services."""

import networkx as nx
import pytest

from nolt.crawl.driver import Driver
from nolt.crawl.settings import CrawlSettings
from nolt.sources.bluesky import Bluesky
from nolt.sources.github import GitHub
from nolt.sources.json_api import JsonApi
from nolt.sources.mastodon import Mastodon
from nolt.sources.openalex import OpenAlex
from nolt.sources.pacer import Pacer
from nolt.sources.wikipedia import Wikipedia
from tests.crawl import services

SERVICES = {
    "openalex": (services.OpenAlexService, OpenAlex),
    "bluesky": (services.BlueskyService, Bluesky),
    "mastodon": (services.MastodonService, Mastodon),
    "github": (services.GitHubService, GitHub),
    "wikipedia": (services.WikipediaService, Wikipedia),
    "http": (services.PlainService, JsonApi),
}


def karate():
    """Zachary's karate club. Each tie points from the older number to the newer, and some also back."""
    ties = list(nx.karate_club_graph().edges)
    return nx.DiGraph(ties + [(b, a) for a, b in ties if a == 0 or (a + b) % 2 or b > 31])


def star(leaves):
    return nx.DiGraph((0, leaf) for leaf in range(1, leaves + 1))


@pytest.fixture
def serve(monkeypatch):
    """Starts services, in an environment without the developer's own tokens."""
    for name in ("GITHUB_TOKEN", "MASTODON_TOKEN", "OPENALEX_API_KEY", "NOLT_TOKEN", "NOLT_CONTACT"):
        monkeypatch.delenv(name, raising=False)
    started = []

    def start(kind="http", graph=None, **options):
        service = SERVICES[kind][0](karate() if graph is None else graph, **options)
        service.kind = kind
        started.append(service)
        return service

    yield start
    for service in started:
        service.close()


def source_for(service, **options):
    if service.kind == "http":
        plain = {"url": service.url + "/nodes/{id}/links", "neighbors": "data.items", "next": "paging.next"}
        return JsonApi(**plain | options)
    return SERVICES[service.kind][1](service.url, **options)


def run(
    service, seeds=None, budget=1000, store=None, source=(), learner="breadth_first", pacer=(), **options
):
    """Crawl ``service`` on its clock. ``source`` and ``pacer`` hold those parts' options."""
    pacer = dict(pacer)
    options |= {key: pacer.pop(key) for key in ("max_requests", "max_wait") if key in pacer}
    pacing = Pacer(clock=service.clock, sleep=service.clock.sleep, **pacer)
    options = {"concurrency": 1, "per_request": False} | options
    made = driver(source_for(service, **dict(source)), learner, budget, pacer=pacing, **options)
    return made.run([service.name(0)] if seeds is None else seeds, store)


def driver(source, learner="breadth_first", budget=1000, **options):
    """``options`` are settings, or fields of the driver."""
    own = {key: options.pop(key) for key in list(options) if key in Driver.__dataclass_fields__}
    return Driver(source, CrawlSettings(learner=learner, budget=budget, **options), **own)


def edges(crawl):
    pairs = [tuple(pair) for pair in crawl.ids[crawl.edges].tolist()]
    assert len(pairs) == len(set(pairs))
    return set(pairs)


def statuses(crawl):
    return dict(zip(crawl.ids, crawl.status, strict=True))


def details(crawl):
    return dict(zip(crawl.ids, crawl.detail, strict=True))


def spoil(service, response, when=lambda request: True, times=10**9):
    """Send ``response``, or what it makes of the good one, to the first ``times`` matching requests."""
    left = [times]

    def tamper(request, good):
        if left[0] and when(request):
            left[0] -= 1
            return response(good) if callable(response) else response
        return None

    service.tamper = tamper
