"""The real command in a process of its own, without the wait for imports. Any test may use it::

done = nolt("learner=htr", *SMALL, cwd=tmp_path)
assert done.returncode == 0, done.stderr
"""

import atexit
import csv
import functools
import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
SMALL = ("graph=ba", "graph.n=300", "budget=30", "trials=2", "workers=1", "save.plot=false")
# W&B keeps to this machine: no run, error report or telemetry is sent.
QUIET = {"WANDB_MODE": "offline", "WANDB_ERROR_REPORTING": "false", "OMP_NUM_THREADS": "1"}


@functools.cache
def warm_bin():
    """A folder whose ``python``, ``python3`` and ``nolt`` fork from one warm interpreter."""
    folder, here = Path(tempfile.mkdtemp(prefix="warm")), Path(__file__).parent
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(folder / "socket"))
        listener.listen()
        server = subprocess.Popen(
            [sys.executable, here / "warm_server.py", str(listener.fileno())],
            pass_fds=[listener.fileno()],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={**os.environ, **QUIET, "OPENBLAS_NUM_THREADS": "1"},
        )
    atexit.register(lambda: (server.stdin.close(), server.wait(), shutil.rmtree(folder)))
    client = shlex.join([sys.executable, "-IS", str(here / "warm_client.py"), str(folder / "socket")])
    for name, start in (("python", ""), ("python3", ""), ("nolt", "-m nolt")):
        write_script(folder / name, f'exec {client} {start} "$@"')
    return folder


def write_script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


def environment(**changes):
    """This process's, less the user's own W&B settings. A value of ``None`` removes a variable."""
    own = {key: value for key, value in os.environ.items() if not key.startswith("WANDB_")}
    return {key: str(value) for key, value in {**own, **QUIET, **changes}.items() if value is not None}


def start(*arguments, cwd, env=None, program="nolt", **streams):
    """A running command. Signals sent to it reach its whole process group, as from a terminal."""
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
    command = [warm_bin() / program, *map(str, arguments)]
    return subprocess.Popen(command, cwd=cwd, env=environment(**env or {}), text=True, **streams)


def nolt(*arguments, cwd, timeout=300, **options):
    with start(*arguments, cwd=cwd, **options) as process:
        try:
            stdout, stderr = process.communicate(timeout=timeout)
        finally:
            process.kill()
    stderr = stderr and re.sub("Compiling kernels.*\n", "", stderr)  # whichever test comes first would see it
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def succeeds(*arguments, **options):
    done = nolt(*arguments, **options)
    assert done.returncode == 0, f"{done.stdout}{done.stderr}"
    return done


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def steps_by_job(sweep):
    return {path.parent.name: path.read_text() for path in sweep.glob("*/steps.csv")}
