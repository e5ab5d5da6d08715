"""This checkout against another checkout of nolt, within one run."""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from nolt.core.errors import NoltError
from scripts.timing.harness import Bench

#: The most that each job may take of the time of commit 5c9ba91. "No worse" allows for 5% of noise.
COMMANDS = dict.fromkeys(("high_degree", "linear", "htr", "scout"), 1.5)
JOBS = {"own": 1 / 1.8, "wide": 1 / 2.5, "node2vec": 1.05, "gnn": 1.05, "crawl": 1.05, "crawl_htr": 1.05}
_MOST_MEMORY, _LEAST_NODES = 1.05, 0.97
_ENVIRONMENT = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPATH": ""}
_JOB = Path(__file__).with_name("timed_job.py")


def _output(python: str, *arguments: object) -> str:
    """Runs in an empty folder, where each Python can import only the nolt that is installed in it."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            done = subprocess.run(
                [python, "-P", *map(str, arguments)],
                cwd=folder,
                env=_ENVIRONMENT,
                capture_output=True,
                text=True,
            )
        except OSError as error:
            raise NoltError(f"cannot run {python} ({error.strerror}). --against names a Python.") from None
    if done.returncode:
        raise NoltError(f"{python} failed: {done.stderr.strip()[-500:]}")
    return done.stdout.strip()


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


def _command(learner: str, python: str, seed: int) -> list[float]:
    """The processor seconds, peak bytes and mean new nodes of a whole default run."""
    with tempfile.TemporaryDirectory() as folder:
        words = f"-m nolt learner={learner} graph=cora seed={seed} hydra.run.dir=run".split()
        process = subprocess.Popen([python, *words], cwd=folder, env=_ENVIRONMENT, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise NoltError(f"{python} {' '.join(words)} failed.")
        summary = json.loads(Path(folder, "run", "summary.json").read_text())
    return [usage.ru_utime + usage.ru_stime, usage.ru_maxrss, summary["cumulative_reward"]["mean"]]


def _job(name: str, python: str, seed: int) -> list[float]:
    """The same for a job of timed_job.py. Both checkouts share one core, so a slow spell falls on both."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # of this thread and its children
    return json.loads(_output(python, _JOB, name, seed).splitlines()[-1])


def compare(bench: Bench) -> None:
    """processor time, memory and new nodes on Cora, over those of the checkout that --against names"""
    pythons = checkouts(bench)
    for name in bench.chosen(*COMMANDS, *JOBS):
        if name not in COMMANDS | JOBS:
            continue
        for python in pythons if name in COMMANDS else ():  # compiles the kernels and the bytecode
            _output(python, "-m", "nolt", f"learner={name}", "graph=cora", "budget=20")
        job = partial(_command if name in COMMANDS else _job, name)
        with ThreadPoolExecutor(2) as threads:
            runs = np.array([list(threads.map(job, pythons, [seed] * 2)) for seed in range(bench.repeats)])
        seconds, memory, _ = np.median(runs[:, 1] / runs[:, 0], axis=0)
        what = "{}: time, from {:.2f} to {:.2f} s".format(name, *np.median(runs[..., 0], axis=0))
        bench.row(what, seconds, "x", most=round((COMMANDS | JOBS)[name], 3))
        bench.row("  peak memory", memory, "x", most=_MOST_MEMORY)
        bench.row("  new nodes", runs[:, 1, 2].sum() / runs[:, 0, 2].sum(), "x", least=_LEAST_NODES)


SECTIONS = {"compare": compare}
