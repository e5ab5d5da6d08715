"""The cost of a long crawl, and of resuming it: ``python -m scripts.long_crawl [--probes 50000]``.

The graph is Barabási-Albert with six nodes for each probe, text ids, and a count for each neighbour.
"""

import argparse
import tempfile
import time
from pathlib import Path

import torch

from nolt.crawl import Crawler, crawl
from nolt.graphs import generators
from scripts.timing.timed_command import peak_bytes


def seconds_to_next_choice(store: Path, learner: str) -> float:
    start = time.process_time()
    with Crawler(store=store, learner=learner) as crawler:
        crawler.ask()
        return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--probes", type=int, default=50_000)
    probes = parser.parse_args().probes
    torch.set_num_threads(1)
    graph = generators.ba(6 * probes, m=3)
    degrees = graph.degrees

    def neighbors(name: str) -> dict[str, dict[str, int]]:
        listed = graph.neighbors(int(name[1:])).tolist()
        return {f"u{other}": {"friends": int(degrees[other])} for other in listed}

    for learner in ("scout", "htr"):  # Compiling the kernels is no part of the cost.
        crawl(neighbors, ["u0"], budget=20, learner=learner)
    with tempfile.TemporaryDirectory() as folder:
        store, start = Path(folder) / "crawl.db", time.process_time()
        print(crawl(neighbors, ["u0"], budget=probes, store=store))
        whole, size = time.process_time() - start, store.stat().st_size
        print(
            f"the crawl: {whole:.0f} s, {peak_bytes() / 1e6:,.0f} MB at most, a store of {size / 1e6:.0f} MB"
        )
        for learner, how in (("scout", "from the snapshot"), ("htr", "rebuilt")):
            took = seconds_to_next_choice(store, learner)
            print(f"to the next choice of {learner}, {how}: {took:.1f} s, {took / whole:.1%} of the crawl")


if __name__ == "__main__":
    main()
