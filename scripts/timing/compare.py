"""Processor time, memory and new nodes on Cora, over those of another checkout of nolt within one run.

python -m scripts.timing.compare OTHER/.venv/bin/python [JOB...]
"""

import argparse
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

COMMANDS = ("high_degree", "linear", "htr", "scout")
JOBS = ("own", "wide", "node2vec", "gnn", "crawl", "crawl_htr")
_ENVIRONMENT = os.environ | {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONDONTWRITEBYTECODE": "",
    "PYTHONPATH": "",
}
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
            raise NoltError(
                f"cannot run {python} ({error.strerror}). Name another checkout's Python."
            ) from None
    if done.returncode:
        raise NoltError(f"{python} failed: {done.stderr.strip()[-500:]}")
    return done.stdout.strip()


def checkouts(other: Path) -> tuple[str, str]:
    """The other Python and this one, which must import different checkouts."""
    pythons = (str(other.absolute()), sys.executable)
    packages = [_output(python, "-c", "import nolt; print(nolt.__path__[0])") for python in pythons]
    if packages[0] == packages[1]:
        raise NoltError(f"both Pythons import the nolt in {packages[0]}. Name that of another checkout.")
    print(f"  from {packages[0]} to {packages[1]}")
    return pythons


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


def compare(other: Path, names: list[str], repeats: int) -> None:
    pythons = checkouts(other)
    for name in names:
        for python in pythons if name in COMMANDS else ():  # compiles the kernels and the bytecode
            _output(python, "-m", "nolt", f"learner={name}", "graph=cora", "budget=20")
        job = partial(_command if name in COMMANDS else _job, name)
        with ThreadPoolExecutor(2) as threads:
            runs = np.array([list(threads.map(job, pythons, [seed] * 2)) for seed in range(repeats)])
        seconds, memory, _ = np.median(runs[:, 1] / runs[:, 0], axis=0)
        before = np.median(runs[:, 0, 0])
        nodes = runs[:, 1, 2].sum() / runs[:, 0, 2].sum()
        print(f"{name}: time {seconds:.2f} ({before:.1f} s before), memory {memory:.2f}, nodes {nodes:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("other", type=Path, help="the other checkout's Python")
    parser.add_argument("names", nargs="*", metavar="JOB", default=[*COMMANDS, *JOBS])
    parser.add_argument("--repeats", type=int, default=3, help="each ratio is the median of so many")
    try:
        compare(**vars(parser.parse_args()))
    except NoltError as error:
        sys.exit(f"Error: {error}")
