"""Start-up time and memory, of the real command in a fresh process."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import nolt
from nolt.runs.writing import replacing
from nolt.sampling import Sample
from scripts.timing.harness import REFIT_GROWTH, Bench
from scripts.timing.loading import FILES, write
from scripts.timing.timed_command import proc_bytes

_OVERRIDES = {
    "htr_scheduled": ["learner=htr", f"learner.refit_growth={REFIT_GROWTH}"],
    "node2vec": ["learner=htr", "features=node2vec"],
}


def run_command(name: str, *overrides: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        chosen = [*_OVERRIDES.get(name, [f"learner={name}"]), "trials=1", f"hydra.run.dir='{folder}'"]
        done = subprocess.run(
            [sys.executable, "-m", "scripts.timing.timed_command", *chosen, *overrides],
            cwd=Path(__file__).parents[2],
            env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""},  # or no start would be a warm one
            capture_output=True,
            text=True,
        )
    if done.returncode:
        raise nolt.NoltError(f"the command failed: {done.stderr.strip()}")
    return json.loads(done.stdout.splitlines()[-1])


def command(bench: Bench) -> None:
    """a warm start of the command on Cora, after torch is imported, and its peak memory"""
    for name in bench.chosen("htr", "scout"):
        run_command(name, "graph=cora", "budget=20")  # fills the caches
        runs = [run_command(name, "graph=cora", f"budget={bench.budget}") for _ in range(bench.repeats)]
        wall, cpu, peak = (median(run[key] for run in runs) for key in ("wall", "cpu", "peak"))
        bench.row(f"{name}: processor time to the first probe ({wall:.2f} s by the clock)", cpu, "s", most=2)
        bench.row(f"{name}: peak memory", peak / 1e9, "GB", most=1)


def memory(bench: Bench) -> None:
    """the command's peak memory for one long trial and for 20, on the largest graph as a text file"""
    path, edges, budget = bench.folder / f"edges-{bench.largest}.txt", 10 * bench.largest, 10 * bench.budget
    if not path.exists():
        with replacing(path) as scratch:
            write(scratch, *FILES["numbers"], bench.largest, edges)
    graph = "graph=file", f"graph.path='{path.resolve()}'"
    for name in bench.chosen("htr_scheduled", "scout"):
        peak = run_command(name, *graph, f"budget={budget}")["peak"]
        bench.row(f"{name}: {budget:,} probes on {edges:,} edges", peak / 1e9, "GB", most=3)
        peak = run_command(name, *graph, f"budget={bench.budget}", "trials=20", "workers=1")["peak"]
        bench.row(f"{name}: 20 trials of {bench.budget:,} probes, in one worker", peak / 1e9, "GB", most=4)


def _first_node(graph: nolt.Graph, rng: np.random.Generator) -> Sample:
    """Reads the whole graph, so that all of it is in the worker's memory, as its own or as shared."""
    graph.indices.max(), graph.indptr.max()
    return Sample(graph.indices[:1], np.empty((0, 2), np.int64))


def _own_memory(*_: Any) -> float:
    return proc_bytes("smaps_rollup", "Private_Dirty:")


def workers(bench: Bench) -> None:
    """memory that a worker shares with no other process; a copy of the graph would show as 100%"""
    if sys.platform != "linux":
        raise nolt.NoltError("this section reads Linux's /proc.")
    own, size = [], []
    for nodes in (bench.sizes[0], bench.largest):
        graph = bench.graph(bench.families[-1], nodes)
        own.append(
            nolt.run(
                graph, "htr", sampler=_first_node, reward=_own_memory, budget=1, trials=2, workers=2
            ).mean
        )
        size.append(graph.indptr.nbytes + graph.indices.nbytes)
    what = "graph {:.0f} to {:.0f} MB, worker {:.0f} to {:.0f} MB".format(*np.array([*size, *own]) / 1e6)
    bench.row(what, 100 * (own[1] - own[0]) / (size[1] - size[0]), "%", most=10)


SECTIONS = {"command": command, "memory": memory, "workers": workers}
