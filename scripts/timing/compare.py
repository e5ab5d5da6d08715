"""This checkout against another checkout of nolt, within one run."""

import json
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from nolt.core.errors import NoltError
from scripts.timing.harness import Bench

MOST = 1.1  # this checkout's time over the other's
LEARNERS = ("high_degree", "linear", "htr", "scout")
#: The speed wanted over commit 382bfc6: each job's learner, settings, probes and trials, and the least ratio.
EMBEDDINGS = (
    ("htr", "features=node2vec", 5000, 6, 1.5),
    ("htr", "features=node2vec features.dim=768", 300, 1, 10),
    ("linear", "features=node2vec features.dim=768", 300, 1, None),
    ("gnn", "", 500, 2, 1 / MOST),
)
_JOB = Path(__file__).with_name("timed_job.py")


def _output(python: str, *arguments: object) -> str:
    """Runs in an empty folder, where each Python can import only the nolt that is installed in it."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            done = subprocess.run(
                [python, "-P", *map(str, arguments)],
                cwd=folder,
                env=os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPATH": ""},
                capture_output=True,
                text=True,
            )
        except OSError as error:
            raise NoltError(f"cannot run {python} ({error.strerror}). --against names a Python.") from None
    if done.returncode:
        raise NoltError(f"{python} failed: {done.stderr.strip()[-500:]}")
    return done.stdout.strip()


def _job(job: str, learner: str, probes: int, python: str, seed: int, trials: int = 24) -> dict[str, Any]:
    """``learner`` may be followed by further settings."""
    return json.loads(_output(python, _JOB, job, learner, probes, seed, trials).splitlines()[-1])


def _start_seconds(python: str, seed: int) -> float:
    """Processor time of a whole command that makes one probe."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    _output(python, "-m", "nolt", "graph=cora", "budget=1", "trials=1", f"seed={seed}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def checkouts(bench: Bench) -> dict[str, Path]:
    """The other Python and this one, each with the checkout that it imports."""
    if bench.against is None:
        raise NoltError("give the other checkout's Python, as in --against ../nolt-old/.venv/bin/python.")
    pythons = (str(bench.against.absolute()), sys.executable)
    packages = [_output(python, "-c", "import nolt; print(nolt.__path__[0])") for python in pythons]
    if packages[0] == packages[1]:
        raise NoltError(f"both Pythons import the nolt in {packages[0]}. Name that of another checkout.")
    print(f"  from {packages[0]} to {packages[1]}")
    return {python: Path(package).parent for python, package in zip(pythons, packages, strict=True)}


def _side_by_side(job: Callable[[str], dict[str, Any]], pythons: Iterable[str]) -> list[dict[str, Any]]:
    """Both jobs share one core at once, so that a slow spell of the machine falls on them alike."""

    def on_one_core(python: str) -> dict[str, Any]:
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # of this thread and its children
        return job(python)

    with ThreadPoolExecutor(2) as threads:
        return list(threads.map(on_one_core, pythons))


def compare(bench: Bench) -> None:
    """processor time on Cora, over that of the checkout whose Python --against names"""
    pythons = checkouts(bench)
    for python in pythons:
        _start_seconds(python, 0)  # compiles the kernels and the bytecode
    theirs, ours = bench.medians({python: partial(_start_seconds, python) for python in pythons}).values()
    what = f"start-up, to the end of a run of one probe: {theirs:.2f} to {ours:.2f} s"
    bench.row(what, ours / theirs, "x", most=MOST)
    for job, probes, most, learners in (
        ("trial", bench.budget, MOST, LEARNERS),
        ("crawl", max(1, bench.budget * 2 // 5), MOST, ("high_degree", "scout")),
    ):
        for name in bench.chosen(*learners):
            jobs = (partial(_job, job, name, probes, seed=seed) for seed in range(bench.repeats))
            pairs = np.array([[run["seconds"] for run in _side_by_side(one, pythons)] for one in jobs])
            what = "{}, a {} of {:,} probes: {:.2f} to {:.2f} s".format(
                name, job, probes, *np.median(pairs, 0)
            )
            bench.row(what, float(np.median(pairs[:, 1] / pairs[:, 0])), "x", most=most)


def throughput(bench: Bench) -> None:
    """processor time for each of 24 trials on Cora with their files, against the same in --against"""
    pythons = checkouts(bench)
    for name in bench.chosen(*LEARNERS):
        _race(bench, pythons, name, bench.budget, 24, 1 / MOST)


def embeddings(bench: Bench) -> None:
    """processor time for each trial with embeddings on Cora, against the same in --against"""
    pythons = checkouts(bench)
    for name, settings, probes, trials, least in EMBEDDINGS:
        if name in bench.chosen(name):
            _race(bench, pythons, f"{name} {settings}".strip(), min(probes, bench.budget), trials, least)


def _race(
    bench: Bench, pythons: Iterable[str], job: str, probes: int, trials: int, least: float | None
) -> None:
    jobs = (partial(_job, "trials", job, probes, seed=seed, trials=trials) for seed in range(bench.repeats))
    runs = [_side_by_side(one, pythons) for one in jobs]
    theirs, ours = np.median([[run["seconds"] for run in pair] for pair in runs], axis=0)
    bench.row(f"{job}: {theirs:.3f} to {ours:.3f} s", theirs / ours, "x", least=least and round(least, 2))
    old, new = (np.concatenate([pair[side]["totals"] for pair in runs]) for side in (0, 1))
    what = f"  share of its reward, in {len(old)} trials of which {(old == new).sum()} are equal"
    bench.row(what, new.sum() / old.sum(), "x", least=0.97 if len(old) >= 6 else None)


SECTIONS = {"compare": compare, "throughput": throughput, "embeddings": embeddings}
