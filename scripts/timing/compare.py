"""This checkout against another checkout of nolt, taking turns within one run."""

import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from nolt.core.errors import NoltError
from scripts.timing.harness import Bench

MOST = 1.1  # this checkout's time over the other's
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


def _job_seconds(job: str, learner: str, probes: int, python: str, seed: int) -> float:
    return float(_output(python, _JOB, job, learner, probes, seed).splitlines()[-1])


def _start_seconds(python: str, seed: int) -> float:
    """Processor time of a whole command that makes one probe."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    _output(python, "-m", "nolt", "graph=cora", "budget=1", "trials=1", f"seed={seed}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compare(bench: Bench) -> None:
    """processor time on Cora, over that of the checkout whose Python --against names"""
    if bench.against is None:
        raise NoltError("give the other checkout's Python, as in --against ../nolt-old/.venv/bin/python.")
    pythons = (str(bench.against.absolute()), sys.executable)
    packages = [_output(python, "-c", "import nolt; print(nolt.__path__[0])") for python in pythons]
    if packages[0] == packages[1]:
        raise NoltError(f"both Pythons import the nolt in {packages[0]}. Name that of another checkout.")
    print(f"  from {packages[0]} to {packages[1]}")
    for python in pythons:
        _start_seconds(python, 0)  # compiles the kernels and the bytecode

    jobs: dict[str, Callable[[str, int], float]] = {
        "start-up, to the end of a run of one probe": _start_seconds
    }
    for job, probes, learners in (
        ("trial", bench.budget, ("high_degree", "linear", "htr", "scout")),
        ("crawl", max(1, bench.budget * 2 // 5), ("high_degree", "scout")),
    ):
        for name in bench.chosen(*learners):
            jobs[f"{name}, a {job} of {probes:,} probes"] = partial(_job_seconds, job, name, probes)
    for what, seconds in jobs.items():
        theirs, ours = bench.medians({python: partial(seconds, python) for python in pythons}).values()
        bench.row(f"{what}: {theirs:.2f} to {ours:.2f} s", ours / theirs, "x", most=MOST)


SECTIONS = {"compare": compare}
