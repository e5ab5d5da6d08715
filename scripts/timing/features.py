"""Time each feature through the command and through Python, at its usual size and at ten times that.

    python -m scripts.timing.features [FEATURE...] [--seed 7]

Each line comes from a fresh process on one thread, in processor seconds. It does a tiny job first, whose time
is the start: imports, kernels and that job. Then it does the two sizes. Their inputs are generated from
the seed, and making them is not timed. The exit status is 1 if a job takes over 15 times as long at ten
times the size.
"""

import argparse
import contextlib
import csv
import io
import json
import logging
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import nolt
from nolt.cli.main import main as nolt_command
from nolt.graphs import Graph
from nolt.graphs.generators import bter

_TINY, _MOST_GROWTH = 0.05, 15


class Job(NamedTuple):
    """One piece of work, as a command's words and as a Python call. Either may be missing."""

    words: str | None
    call: Callable[[], object] | None


def _graph(nodes: float, seed: int) -> Graph:
    return bter(max(int(nodes), 500), seed=seed)


def _edge_file(nodes: float, seed: int) -> None:
    np.savetxt("edges.csv", _graph(nodes, seed).edges(), "n%d,n%d", header="source,target", comments="")


def run(learner: str, features: str | None, size: float, seed: int) -> Job:
    """1,000 probes on a file with 10,000 nodes"""
    _edge_file(10_000 * size, seed)
    budget, chosen = int(1000 * size), f" features={features}" if features else ""
    return Job(
        f"learner={learner}{chosen} graph=file graph.path=edges.csv budget={budget} trials=1",
        lambda: nolt.run("edges.csv", learner, features=features, budget=budget),
    )


def trials(size: float, seed: int) -> Job:
    """20 trials of htr, each of 200 probes"""
    _edge_file(10_000, seed)
    count = max(int(20 * size), 2)
    return Job(
        f"learner=htr graph=file graph.path=edges.csv budget=200 trials={count} workers=1",
        lambda: nolt.run("edges.csv", "htr", budget=200, trials=count, workers=1),
    )


def sweep(size: float, seed: int) -> Job:
    """3 learners on 3 generated graphs, with 3 trials of 100 probes"""
    seeds, learners = range(seed, seed + max(int(3 * size), 1)), ["htr", "high_degree", "random"]
    return Job(
        f"-m learner={','.join(learners)} graph=bter graph.n=2000 graph.seed={','.join(map(str, seeds))} "
        "budget=100 trials=3 workers=1 hydra.sweep.dir=sweep",
        lambda: str(nolt.compare([_graph(2000, each) for each in seeds], learners, 100, 3, workers=1)),
    )


def sweep_report(size: float, seed: int) -> Job:
    """the report on that sweep; from Python, only its page"""
    from nolt.analysis.page import write_page
    from nolt.runs.reader import find_runs

    nolt_command(str(sweep(size, seed).words).split())
    return Job("report sweep", lambda: write_page(find_runs("sweep"), "page.html"))


def train(size: float, seed: int) -> Job:
    """gnn by imitation, from 4 episodes of 200 probes"""
    _edge_file(10_000, seed)
    episodes = max(int(4 * size), 1)
    return Job(
        f"train method=imitation graphs=[edges.csv] episodes={episodes} budget=200 workers=1",
        lambda: nolt.train(
            "edges.csv", "gnn", method="imitation", episodes=episodes, budget=200, workers=1, folder="trained"
        ),
    )


def benchmark(size: float, seed: int) -> Job:
    """linear on the tuning tasks of suite=nodes, with 2 trials"""
    count = max(int(2 * size), 1)
    return Job(
        f"benchmark suite=nodes split=tune learner=linear trials={count} workers=1",
        lambda: str(nolt.compare(nolt.benchmark.suite("nodes", "tune", trials=count), "linear", workers=1)),
    )


def crawl(size: float, seed: int, further: int = 0) -> Job:
    """500 requests by scout; the command's go over HTTP to a server in the same process"""
    from nolt.crawl import crawl as crawl_function

    budget, graph = int(500 * size) + further, _graph(10_000 * size, seed)
    return Job(
        f"crawl source=demo source.n={max(int(10_000 * size), 2000)} budget={budget} store=crawl.db",
        lambda: crawl_function(lambda node: graph.neighbors(node).tolist(), [0, 1, 2], budget, "function.db"),
    )


def resume(size: float, seed: int) -> Job:
    """one more request for that crawl"""
    _do(crawl(size, seed))
    return crawl(size, seed, further=1)


def export(size: float, seed: int) -> Job:
    """that crawl as GraphML, and from the command also as CSV"""
    from nolt.crawl import read_store

    nolt_command(str(crawl(size, seed).words).split())
    return Job(
        "export store=crawl.db export=[csv,graphml]",
        lambda: read_store("crawl.db").write_graphml("a.graphml"),
    )


def crawl_report(size: float, seed: int) -> Job:
    """the report on that crawl"""
    nolt_command(str(crawl(size, seed).words).split())
    return Job("report crawl.db", None)


def _search_file(records: int, seed: int) -> None:
    rng = np.random.default_rng(seed)
    vocabulary = np.array(["".join(word) for word in rng.choice(list("abcdefghiklmnoprstu"), (20_000, 7))])
    with Path("search.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["title", "abstract", "doi", "year"])
        for number in range(records):
            words = vocabulary[rng.zipf(1.3, 160) % len(vocabulary)]
            writer.writerow(
                [" ".join(words[:10]), " ".join(words[10:]), f"10.5555/p{number}", 2000 + number % 20]
            )


def _screen(decisions: int) -> Job:
    answers = [number % 10 == 0 for number in range(decisions)]
    Path("answers.txt").write_text("".join("y\n" if answer else "n\n" for answer in answers))

    def call() -> None:
        with nolt.Review("search.csv", "function.db") as review:
            for answer in answers:
                if card := review.next():
                    review.decide(card.id, answer)
            review.export("exported")

    return Job(f"screen records=search.csv store=review.db budget={decisions}", call)


def review(size: float, seed: int) -> Job:
    """50 decisions among 1,000 records, and the export; the records grow"""
    _search_file(int(1000 * size), seed)
    return _screen(min(50, int(200 * size)))


def long_review(size: float, seed: int) -> Job:
    """50 decisions among 1,000 records, and the export; the decisions grow"""
    _search_file(1000 if size >= 1 else 50, seed)
    return _screen(int(50 * size))


def gym(size: float, seed: int) -> Job:
    """an episode of 1,000 steps on 10,000 nodes"""
    from nolt.gym import DiscoveryEnv

    graph, budget = _graph(10_000 * size, seed), int(1000 * size)

    def call() -> None:
        environment = DiscoveryEnv(graph, budget)
        seen, _ = environment.reset(seed=seed)
        for _ in range(budget):
            seen = environment.step(int(seen["rows"][:, 0].argmax()))[0]

    return Job(None, call)


FEATURES: dict[str, Callable[[float, int], Job]] = {
    **{name: partial(run, name, None) for name in ("high_degree", "htr", "scout", "gnn")},
    "node2vec": partial(run, "htr", "node2vec"),
    **{
        job.__name__: job
        for job in (trials, sweep, sweep_report, train, benchmark, resume, export, crawl_report)
    },
    "crawl": crawl,
    **{job.__name__: job for job in (review, long_review, gym)},
}
_WITHOUT = {("gym", "command"), ("crawl_report", "python")}


def _do(job: Job) -> None:
    """Through the interface that this process measures."""
    if os.environ["INTERFACE"] == "python" and job.call is not None:
        job.call()
        return
    # nolt screen reads its answers from the file descriptor.
    with open("answers.txt" if Path("answers.txt").exists() else os.devnull) as sys.stdin:
        nolt_command(str(job.words).split())


def _processor_seconds() -> float:
    """Of this process, and of the workers that it has waited for."""
    return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def measure(feature: str, seed: int) -> list[float]:
    """In a process of its own: the seconds of the start and of the two sizes, and the peak memory in GB."""
    logging.disable(logging.WARNING)
    seconds: list[float] = []
    for size in (_TINY, 1, 10):
        with (
            tempfile.TemporaryDirectory() as folder,
            contextlib.chdir(folder),
            contextlib.redirect_stdout(io.StringIO()),
        ):
            job = FEATURES[feature](size, seed)
            began = _processor_seconds() if seconds else 0.0
            _do(job)
            seconds.append(_processor_seconds() - began)
    return [*seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("features", nargs="*", metavar="FEATURE", help=", ".join(FEATURES))
    parser.add_argument("--seed", type=int, default=7)
    options = parser.parse_args()
    if unknown := set(options.features) - set(FEATURES):
        parser.error(f"no feature {min(unknown)!r}; choose from {', '.join(FEATURES)}")
    if "INTERFACE" in os.environ:
        print(json.dumps(measure(options.features[0], options.seed)))
        return 0
    print("| feature | through | start | usual size | ten times | growth | peak GB |")
    growths = []
    for feature in options.features or FEATURES:
        for interface in ("command", "python"):
            if (feature, interface) in _WITHOUT:
                continue
            threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
            words = [sys.executable, "-m", "scripts.timing.features", feature, f"--seed={options.seed}"]
            output = subprocess.check_output(words, env=os.environ | threads | {"INTERFACE": interface})
            start, usual, tenfold, memory = json.loads(output.splitlines()[-1])
            growths.append(tenfold / usual)
            figures = f"{start:.1f} | {usual:.2f} | {tenfold:.2f} | {growths[-1]:.1f} | {memory:.2f}"
            print(f"| {feature} | {interface} | {figures} |", flush=True)
    return int(max(growths) > _MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
