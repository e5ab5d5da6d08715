"""Nodes found by a learner and by breadth-first search, at the same number of HTTP requests.

    python scripts/crawl_ratio.py [--graphs demo cora enron] [--requests 300] [--trials 5]

Each crawl goes through the real client and store to a loopback server, from one random seed in the
largest component. The learner runs twice: blind, and told the friend count of each listed user.
"""

import argparse

import numpy as np
import torch
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from nolt.crawl.driver import Driver
from nolt.crawl.settings import CrawlSettings
from nolt.graphs import Graph
from nolt.graphs.convert import as_graph
from nolt.sources.demo import Demo


def found(graph: Graph, learner: str, told: bool, start: int, requests: int, seed: int) -> int:
    source = Demo(graph=graph, counts=["friends"] if told else [])
    settings = CrawlSettings(learner=learner, budget=requests, max_requests=requests, seed=seed)
    crawl = Driver(source, settings).run([f"u{start}"], None)
    assert crawl.info["requests"] == requests, "the crawl ran out of nodes"
    return len(crawl.ids)


def ratio(own: np.ndarray, plain: np.ndarray) -> str:
    """Of the means, then the least and greatest of the paired trials."""
    return f"{own.mean() / plain.mean():.2f} ({min(own / plain):.1f}-{max(own / plain):.1f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--graphs", nargs="+", default=["demo", "cora", "enron", "lastfm"])
    parser.add_argument("--learner", default="scout")
    parser.add_argument("--requests", type=int, default=300)
    parser.add_argument("--trials", type=int, default=5)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    torch.set_num_threads(1)
    name = options.learner
    print(f"| graph | breadth-first | {name} | ratio (range) | {name} with counts | ratio (range) |")
    print("|---|---|---|---|---|---|")
    for label in options.graphs:
        graph = Demo().graph if label == "demo" else as_graph(label)
        parts = connected_components(csr_array((np.ones(len(graph.indices)), graph.indices, graph.indptr)))[1]
        giant = np.flatnonzero(parts == np.bincount(parts).argmax())
        starts = np.random.default_rng(options.seed).choice(giant, options.trials)
        trials = [(start, options.requests, options.seed + i) for i, start in enumerate(starts)]
        plain, *others = (
            np.array([found(graph, learner, told, *trial) for trial in trials])
            for learner, told in (("breadth_first", False), (name, False), (name, True))
        )
        cells = [f"{own.mean():,.0f} | {ratio(own, plain)}" for own in others]
        print(f"| {label} | {plain.mean():,.0f} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
