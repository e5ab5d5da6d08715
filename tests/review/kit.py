"""Made-up papers, files of them, and a loopback OpenAlex that serves any papers."""

import csv
import re
from contextlib import closing
from dataclasses import replace
from urllib.parse import unquote

import networkx as nx
import numpy as np
import pytest

import nolt
from nolt.io.bibliography.work import Work
from tests.crawl.server import Response
from tests.crawl.services import OpenAlexService


def papers(count=120):
    """Every sixth is relevant. Those cite each other and share references, while their words tell little."""
    rng, works = np.random.default_rng(0), []
    for i in range(count):
        relevant = i % 6 == 0
        kin = [j for j in range(i) if (j % 6 == 0) == relevant]
        cited = [f"W{1000 + j}" for j in rng.permutation(kin)[:3]] + [f"W{1000 + i - 1}"] * (i > 0)
        cited += [f"W{9000 + j}" for j in rng.integers(8 if relevant else 200, size=5) + 8 * (not relevant)]
        words = " ".join(f"word{w}" for w in rng.integers(150, size=25)) + " moss" * (i % 24 == 0)
        names = {"doi": f"10.5555/P{i}", "pmid": str(500 + i), "openalex": f"W{1000 + i}"}
        texts = f"Paper {i}", words, ["Author, A.", "Author, B."], "Notes on Moss", str(2000 + i % 20)
        works.append(Work(0, *texts, **names, references=sorted(set(cited)), decision=relevant))
    return works


def unlabelled(works, **changes):
    return [replace(work, decision=None, **changes) for work in works]


def write_search(path, works, columns=("title", "abstract", "doi")):
    """As a database exports them: without references, or ids of OpenAlex."""
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = ([getattr(work, column) for column in columns] for work in works)
        csv.writer(file).writerows([columns, *rows])
    return path


class Library(OpenAlexService):
    def __init__(self, works):
        self.held, number = works, {work.openalex: i for i, work in enumerate(works)}
        self.keys = {f"doi:{work.doi.lower()}": work.openalex for work in works if work.doi}
        self.keys |= {f"pmid:{work.pmid}": work.openalex for work in works if work.pmid}
        graph = nx.empty_graph(len(works), nx.DiGraph)
        graph.add_edges_from(
            (i, number[own]) for i, w in enumerate(works) for own in w.references if own in number
        )
        super().__init__(graph)
        self.source = nolt.part(
            "source", "openalex", base_url=self.url, interval=0, retries=0, token_env=None
        )
        self.arguments = "source=openalex", f"source.base_url={self.url}", "source.interval=0"

    def name(self, node):
        return self.held[node].openalex

    def work(self, node):
        own, places = self.held[node], {}
        for place, word in enumerate(own.abstract.split()):
            places.setdefault(word, []).append(place)
        return super().work(node) | {
            "doi": f"https://doi.org/{own.doi.lower()}" if own.doi else None,
            "ids": {"pmid": f"https://pubmed.ncbi.nlm.nih.gov/{own.pmid}"} if own.pmid else {},
            "display_name": own.title,
            "publication_year": int(own.year) if own.year else None,
            "abstract_inverted_index": places,
            "referenced_works": [f"https://openalex.org/{each}" for each in own.references],
        }

    def route(self, request):
        if match := re.fullmatch(r"/works/((?:doi|pmid):.*)", unquote(request.path)):
            node = self.number(self.keys.get(match[1].lower()))
            return Response(404, {"error": "Not found"}) if node is None else Response(200, self.work(node))
        return super().route(request)

    def works(self, query):
        kind, _, keys = query["filter"].partition(":")
        if kind in ("doi", "pmid"):
            if "," in keys:  # A comma begins another filter.
                return Response(400, {"error": "Invalid query parameters error."})
            found = (self.keys.get(f"{kind}:{key.lower()}", "W0") for key in keys.split("|"))
            query = query | {"filter": f"openalex:{'|'.join(found)}"}
        return super().works(query)


@pytest.fixture
def library(monkeypatch):
    monkeypatch.delenv("OPENALEX_API_KEY", raising=False)
    with closing(Library(papers())) as service:
        yield service


def screen(review, works, most=10**9):
    """Decide as the works' labels say. Returns the cards in the order of reading."""
    truth, cards = {work.title: work.decision for work in works}, []
    while len(cards) < most and (card := review.next()):
        review.decide(card.id, truth[card.title])
        cards.append(card)
    return cards
