"""What a request buys at each service: ``python -m scripts.measure.services [SERVICE ...]``.

Each service is the tests' loopback copy, filled from a real graph. The ways of crawling it start from the
same random seed nodes and make the same number of requests. docs/figures/services.csv gets the means.
"""

import argparse
import csv
import gzip
import os
import random
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from statistics import mean
from typing import Any

import networkx as nx

from nolt.core.pages import NodeId, Page, Record
from nolt.runs.tables import Row, write_rows
from nolt.sources.bluesky import Bluesky
from tests.crawl import kit

FILES = {
    "cit-HepTh": "directed/cit-HepTh.csv.gz",
    "wikispeedia": "topics/wikispeedia_edges.csv.gz",
    "twitter-politics": "directed/twitter-politics.csv.gz",
    "higgs": "higgs-mention_network.edgelist.gz",
    "enron": "email-Enron.txt.gz",
}
SOCIAL = ("twitter-politics", "higgs", "enron")
# For each service: its graphs, the requests of a crawl, and the ways to crawl it, the plainest first.
PLANS: dict[str, tuple[Sequence[str], int, dict[str, dict[str, Any]]]] = {
    "openalex": (
        ["cit-HepTh"],
        300,
        {
            "batch=false": {"source": {"batch": False}, "unit": "node"},
            "default": {"unit": "node"},
        },
    ),
    "wikipedia": (["wikispeedia"], 300, {"batch=false": {"source": {"batch": False}}, "default": {}}),
    "github": (
        SOCIAL,
        500,
        {
            "REST": {"source": {"graphql": False}},
            "GraphQL": {},
            "GraphQL at 2 points a page": {"budget": 250},
        },
    ),
    "bluesky": (
        SOCIAL,
        500,
        {
            "profiles=false": {"source": {"profiles": False}},
            "counts of all": {"kind": "count_all"},
            "default": {},
        },
    ),
}


class CountAll(Bluesky):
    """The way that is not built in: one more request for the counts of every 25 accounts that are new."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.profiles: dict[NodeId, Record] = {}

    def page(self, node: str, side: str, cursor: Any, others: Sequence[NodeId] = ()) -> Page:
        page = super().page(node, side, cursor)
        new = [record.id for record in page.records if record.id not in self.profiles]
        for start in range(0, len(new), 25):
            self.profiles |= {record.id: record for record in self._counts_of(new[start : start + 25])}
        page.records = [self.profiles[record.id] for record in page.records]
        return page


def load(name: str) -> nx.DiGraph:
    """The graph on the numbers from 0, in a shuffled order, so that no list is sorted by anything."""
    with gzip.open(Path(os.environ["NOLT_DATA_DIR"], FILES[name]), "rt", encoding="utf-8") as lines:
        is_table = ".csv" in FILES[name]
        rows = list(csv.reader(lines))[1:] if is_table else [x.split()[:2] for x in lines if x[0] != "#"]
    nodes = sorted({node for row in rows for node in row})
    random.Random(0).shuffle(nodes)
    numbers = {node: number for number, node in enumerate(nodes)}
    return nx.DiGraph((numbers[a], numbers[b]) for a, b in rows if a != b)


def crawl(service: Any, seed: int, learner: str, requests: int, way: dict[str, Any]) -> tuple[int, int]:
    """The nodes and edges that one way of crawling finds."""
    service.kind, requests = way.get("kind", service.kind), way.get("budget", requests)
    source, unit = {"interval": 0} | way.get("source", {}), way.get("unit", "request")
    options = {"source": source, "learner": learner, "pacer": {"max_requests": requests}, "concurrency": 1}
    found = kit.run(
        service, [service.name(seed)], requests if unit == "request" else 10**6, unit=unit, **options
    )
    return len(found.ids), len(found.edges)


def crawl_with(checkout: Path, service: Any, seed: int, learner: str, requests: int) -> tuple[int, int]:
    """The same for another checkout of nolt, at its defaults."""
    with tempfile.TemporaryDirectory() as folder:
        keys = [f"source={service.kind}", f"source.base_url={service.url}", "source.interval=0"]
        keys += [f"seeds=[{service.name(seed)}]", f"learner={learner}", f"max_requests={requests}"]
        keys += ["budget=1000000", f"store={folder}/crawl.db", f"hydra.run.dir={folder}/run"]
        command = [str(checkout / ".venv/bin/python"), "-m", "nolt", "crawl", *keys]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        nodes, edges = (len(read_rows(Path(folder, "run", f"{name}.csv"))) for name in ("nodes", "edges"))
    return nodes, edges


def read_rows(path: Path) -> list[Row]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def measure(kind: str, name: str, options: argparse.Namespace) -> list[Row]:
    graph, (_, requests, ways) = load(name), PLANS[kind]
    reach = max(nx.strongly_connected_components(graph), key=len)
    seeds, rows = random.Random(0).sample(sorted(reach), options.trials), []
    baseline: dict[str, Any] = {"baseline": None} if options.baseline and kind == "openalex" else {}
    for label, way in (baseline | ways).items():
        service: Any = kit.SERVICES[kind][0](graph)
        with closing(service):
            service.kind, service.gaps = kind, False
            found = [
                crawl_with(options.baseline, service, seed, options.learner, requests)
                if way is None
                else crawl(service, seed, options.learner, requests, way)
                for seed in seeds
            ]
            # OpenAlex charges nothing for the look-up of one record.
            paid = sum(not request.path.startswith("/works/") for request in service.log) / len(seeds)
        nodes, edges = (mean(column) for column in zip(*found, strict=True))
        row: Row = {"service": kind, "graph": name, "learner": options.learner, "way": label}
        row |= {"trials": len(seeds), "paid_calls": round(paid), "nodes": round(nodes), "edges": round(edges)}
        rows.append(row | {"edges_per_call": round(edges / paid, 1)})
        print(*rows[-1].values(), sep="\t", flush=True)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("services", nargs="*", default=list(PLANS))
    parser.add_argument("--learner", default="scout")
    parser.add_argument("--trials", type=int, default=3)
    parser.add_argument("--baseline", type=Path, help="a checkout of another commit to compare on OpenAlex")
    parser.add_argument("--out", type=Path, default=Path("docs/figures/services.csv"))
    options = parser.parse_args()
    os.environ["GITHUB_TOKEN"] = "only-for-the-copy"
    os.environ.pop("OPENALEX_API_KEY", None)
    kit.SERVICES["count_all"] = (None, CountAll)
    rows = [
        row for kind in options.services for name in PLANS[kind][0] for row in measure(kind, name, options)
    ]
    write_rows(options.out, rows)


if __name__ == "__main__":
    main()
