"""The wait of a new user, in fresh clones that are installed as the README says."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

from nolt.core.errors import NoltError
from scripts.timing.compare import checkouts
from scripts.timing.harness import Bench

_SHORT_RUN = ("budget=300", "trials=4")


def _seconds(*command: object, folder: Path) -> float:
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "NUMBA"))}
    start = time.perf_counter()
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=environment, capture_output=True, text=True
    )
    if done.returncode:
        raise NoltError(f"{command[0]} failed: {done.stderr.strip()[-500:]}")
    return time.perf_counter() - start


def first(bench: Bench) -> None:
    """seconds by the clock from a finished install to a first result, against the checkout of --against"""
    with tempfile.TemporaryDirectory() as scratch:
        clones = [Path(scratch, name) for name in ("theirs", "ours")]
        for root, clone in zip(checkouts(bench).values(), clones, strict=True):
            _seconds("git", "clone", root, clone, folder=Path(scratch))
        installs = [_seconds("scripts/install", folder=clone) for clone in clones]
        theirs, ours = (_seconds("scripts/run", *_SHORT_RUN, folder=clone) for clone in clones)
        bench.row("the install: {:.0f} to {:.0f} s".format(*installs), installs[1] / installs[0], "x")
        bench.row(
            f"scripts/run {' '.join(_SHORT_RUN)}: {theirs:.1f} to {ours:.1f} s", ours / theirs, "x", most=0.5
        )
        bench.row(
            "scripts/run alone, which compiles the kernels of htr",
            _seconds("scripts/run", folder=clones[1]),
            "s",
        )
        bench.row("scripts/run alone, once compiled", _seconds("scripts/run", folder=clones[1]), "s", most=15)


SECTIONS = {"first": first}
