"""Requests a second, and nodes found, with one request in flight and with eight.

    python -m scripts.measure.concurrency [--latency 0.2] [--requests 500] [--trials 3]

Scout crawls a loopback server through the real client and store. The server takes ``--latency`` seconds for
each page of 100. Paired crawls start from the same node.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import torch

from nolt.crawl.driver import Driver
from nolt.crawl.settings import CrawlSettings
from nolt.graphs import Graph
from nolt.graphs.convert import as_graph
from nolt.sampling import SeedSampler
from nolt.sources.demo import ROUTE, serving
from nolt.sources.json_api import JsonApi

IN_FLIGHT = 8


def crawl(graph: Graph, trial: int, concurrency: int, requests: int, latency: float) -> tuple[int, float]:
    """The nodes found, and the requests made in a second."""
    start = SeedSampler()(graph, np.random.default_rng(trial)).nodes[0]
    with (
        serving(graph, 100, lambda path: time.sleep(latency)) as port,
        tempfile.TemporaryDirectory() as folder,
    ):
        source = JsonApi(f"http://127.0.0.1:{port}{ROUTE}", "friends", "next", direction="undirected")
        driver = Driver(
            source, CrawlSettings(unit="request", budget=requests, seed=trial, concurrency=concurrency)
        )
        found = driver.run([f"u{start}"], Path(folder) / "crawl.db")
    return len(found.ids), found.info["requests"] / found.info["seconds"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--graphs", nargs="+", default=["cora", "caida", "enron", "higgs", "lastfm"])
    parser.add_argument("--latency", type=float, default=0.2)
    parser.add_argument("--requests", type=int, default=500)
    parser.add_argument("--trials", type=int, default=3)
    options = parser.parse_args()
    torch.set_num_threads(1)
    crawl(as_graph("ba"), 0, IN_FLIGHT, 30, 0.0)  # Loading the kernels is no part of a rate.
    rate = crawl(as_graph(options.graphs[0]), 0, 1, options.requests, options.latency)[1]
    print(f"One request in flight: {rate:.2f} a second. Its choices do not depend on the latency.")
    print(f"| graph | nodes with 1 | nodes with {IN_FLIGHT} | share (target 95%) | rate over 1 (target 6) |")
    for name in options.graphs:
        graph, trials = as_graph(name), range(options.trials)
        alone = np.mean([crawl(graph, trial, 1, options.requests, 0.0)[0] for trial in trials])
        runs = [crawl(graph, trial, IN_FLIGHT, options.requests, options.latency) for trial in trials]
        nodes, quick = np.mean(runs, axis=0)
        print(
            f"| {name} | {alone:,.0f} | {nodes:,.0f} | {nodes / alone:.1%} | {quick / rate:.1f} |", flush=True
        )


if __name__ == "__main__":
    main()
