"""New nodes found by 50 nodes that are chosen at once, after a breadth-first snowball of 100.

    python -m scripts.measure.batches [--graphs cora FILE ...] [--trials 20] [--seed 0]
    python -m scripts.measure.batches --million

``nolt.suggest`` and a ``Crawler``'s outstanding asks are set against the 50 of highest observed degree and
50 at random. ``--million`` times the command on a file of a million edges instead.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import torch

import nolt
from nolt.crawl import Crawler
from nolt.graphs import Graph, generators
from nolt.graphs.convert import as_graph

SNOWBALL, BATCH = 100, 50
GRAPHS = ("cora", "caida", "hepth", "higgs", "enron", "lastfm")


def trial(graph: Graph, seed: int) -> list[float]:
    """The new nodes of suggest, of outstanding asks, of top degree and of a random choice."""
    snowball = nolt.run(graph, "breadth_first", budget=SNOWBALL, sampler="seed", seed=seed)
    seen, done, rng = snowball.observed, snowball.trials[0].nodes.tolist(), np.random.default_rng(seed)
    assert seen is not None

    def found(nodes: list[int]) -> int:
        return len(np.setdiff1d(np.concatenate([graph.neighbors(node) for node in nodes]), seen.ids))

    part = Graph.from_edges(seen.edges[:, 0], seen.edges[:, 1], len(seen.ids), ids=seen.ids)
    suggested = [each.id for each in nolt.suggest(part, done, BATCH, seed=seed)]
    with Crawler(done[:1], seed=seed) as crawler:
        for node in done:
            crawler.tell(node, graph.neighbors(node))
        asked = [int(node) for _ in range(BATCH) if (node := crawler.ask()) is not None]
    others, degrees = seen.ids[~seen.probed], part.degrees[~seen.probed]
    top = [found(others[np.argsort(-degrees - rng.random(len(others)))[:BATCH]]) for _ in range(5)]
    drawn = [found(rng.permutation(others)[:BATCH].tolist()) for _ in range(5)]
    return [found(suggested), found(asked), float(np.mean(top)), float(np.mean(drawn))]


def time_a_million_edges() -> None:
    graph = generators.ba(1_000_000, m=5)
    done = np.arange(graph.num_nodes - 200_000, graph.num_nodes)
    edges = graph.edges()[graph.edges()[:, 1] >= done[0]]
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "edges.csv"), edges, "%d", ",", header="source,target", comments="")
        np.savetxt(Path(folder, "done.txt"), done, "%d")
        for probed in (["probed=done.txt"], []):
            start = time.perf_counter()
            command = [sys.executable, "-m", "nolt", "suggest", "graph=file", "graph.path=edges.csv", *probed]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            took = time.perf_counter() - start
            print(f"{len(edges):,} edges, {probed or 'no probed='}: {took:.0f} s (target 60)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--graphs", nargs="+", default=GRAPHS)
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0, help="0 is the published one; tune on others")
    parser.add_argument("--million", action="store_true")
    options = parser.parse_args()
    if options.million:
        return time_a_million_edges()
    torch.set_num_threads(1)
    print("| graph | top degree | random | suggest | over the better | outstanding asks, likewise |")
    ratios = []
    for name in options.graphs:
        whole = as_graph(name)
        graph, first = Graph(whole.indptr, whole.indices), 1000 * options.seed
        suggested, asked, top, drawn = np.mean(
            [trial(graph, first + i) for i in range(options.trials)], axis=0
        )
        ratios.append(np.array([suggested, asked]) / max(top, drawn))
        cells = [f"{value:,.0f}" for value in (top, drawn, suggested)] + [
            f"{value:.2f}" for value in ratios[-1]
        ]
        print(f"| {whole.name} | {' | '.join(cells)} |", flush=True)
    print("Geometric means (target 1.2):", np.exp(np.log(ratios).mean(axis=0)).round(2))


if __name__ == "__main__":
    main()
