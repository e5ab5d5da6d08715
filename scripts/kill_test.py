"""Kill `nolt crawl` with SIGKILL at random moments, resume it, and compare with an uninterrupted crawl.

    python scripts/kill_test.py [--kills 50] [--learner scout] [--concurrency 8] [--unit request]

Each crawl is a fork of this process, so that torch is imported once. Exits with 1 on any difference.
With several requests in flight, answers arrive in no fixed order. The crawl then runs to the graph's end, and
must hold the same graph, with no more repeats after each kill than were in flight.
"""

import argparse
import contextlib
import http.client
import io
import itertools
import os
import random
import signal
import sqlite3
import sys
import tempfile
import threading
import time
import traceback
from pathlib import Path
from typing import Any

from nolt.cli import crawl as command
from nolt.core.answers import UNITS
from nolt.crawl import read_store, recovery
from nolt.graphs.generators import bter
from nolt.sources.demo import ROUTE, serving

KILLS_PER_STORE = 5
SNAPSHOT_EVERY = (0.0, 0.02, 1e9)  # Seconds of learning: after each probe, now and then, and never.


class Trigger:
    """Logs requests, and signals the one that brings the log to length ``at``.

    Later ones go unanswered until ``killed``, so that on a busy machine no crawl outruns its kill.
    """

    def __init__(self) -> None:
        self.log: list[str] = []
        self.lock = threading.Lock()
        self.at, self.reached, self.killed = 0, threading.Event(), threading.Event()

    def __call__(self, path: str) -> None:
        if path == "/":
            return
        with self.lock:
            self.log.append(path)
            count = len(self.log)
        if count == self.at:
            self.reached.set()
        elif 0 < self.at < count:
            self.killed.wait()


def settle(port: int) -> None:
    """Wait until the server has logged all that was sent to it. It accepts connections in order."""
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
        connection.request("GET", "/")
        connection.getresponse().read()
    for thread in threading.enumerate():
        if "process_request_thread" in thread.name:
            thread.join()


def content(store: Path, in_order: bool) -> dict[str, Any]:
    crawl = read_store(store)
    if not in_order:
        nodes = {node: rest for node, *rest in zip(crawl.ids, crawl.status, crawl.attributes, strict=True)}
        return {
            "nodes": nodes,
            "edges": set(map(tuple, crawl.ids[crawl.edges])),
            "rewards": crawl.rewards.sum(),
        }
    fields = ("ids", "status", "edges", "probes", "rewards", "explored", "pages")
    exact = {"predictions": crawl.predictions.tobytes(), "attributes": crawl.attributes}
    return {name: getattr(crawl, name).tolist() for name in fields} | exact


def start(arguments: list[str], store: Path) -> int:
    pid = os.fork()
    if pid:
        return pid
    try:
        run(arguments, store)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def run(arguments: list[str], store: Path) -> None:
    with contextlib.redirect_stdout(io.StringIO()):
        command.main([*arguments, f"store={store}", f"hydra.run.dir={store}.run"])


def kill_once(arguments: list[str], store: Path, trigger: Trigger, room: int, rng: random.Random) -> bool:
    """Most kills follow a random request by up to 4 ms; the rest fall while the store is being opened."""
    early = rng.random() < 0.2
    trigger.reached.clear()
    trigger.killed.clear()
    trigger.at = len(trigger.log) + rng.randint(1, room)
    pid, deadline = start(arguments, store), time.monotonic() + 120
    wal = Path(f"{store}-wal")
    before = wal.stat().st_mtime_ns if wal.exists() else None
    while not trigger.reached.wait(0.002) and time.monotonic() < deadline:
        with contextlib.suppress(FileNotFoundError):
            if early and wal.stat().st_mtime_ns != before:
                break
    time.sleep(rng.random() * 0.004)
    os.kill(pid, signal.SIGKILL)
    code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    trigger.killed.set()
    return code == -signal.SIGKILL


def check(options: argparse.Namespace, folder: Path) -> tuple[list[str], int]:
    """What differed, and how many requests were repeated in all."""
    kills, in_order = options.kills, options.concurrency == 1
    rng, trigger, faults, repeats = random.Random(options.seed), Trigger(), [], 0
    size, budget = (
        (3000, options.budget) if in_order and options.unit == "node" else (3 * options.budget, 10**6)
    )
    with serving(bter(size, seed=1000), 10, trigger) as port:
        arguments = ["source=http", f"source.url=http://127.0.0.1:{port}{ROUTE}", "source.neighbors=friends"]
        arguments += ["source.next=next", f"seeds=[u{size * 5 // 6},nobody]", f"budget={budget}"]
        arguments += [f"{key}={getattr(options, key)}" for key in ("learner", "unit", "concurrency")]
        run(arguments, folder / "whole.db")
        expected, requests = content(folder / "whole.db", in_order), list(trigger.log)
        for number, done in enumerate(range(0, kills, KILLS_PER_STORE)):
            store, count = folder / f"{number}.db", min(KILLS_PER_STORE, kills - done)
            trigger.log.clear()
            recovery.LEAST_WORK = SNAPSHOT_EVERY[number % len(SNAPSHOT_EVERY)]
            for _ in range(count):
                if not kill_once(arguments, store, trigger, len(requests) // (count + 1), rng):
                    faults.append(f"store {number}: a crawl ended before it was killed")
                settle(port)
            trigger.at = 0
            if os.waitpid(start(arguments, store), 0)[1]:
                faults.append(f"store {number}: the last run failed")
            with contextlib.closing(sqlite3.connect(store)) as sql:
                if sql.execute("PRAGMA integrity_check").fetchall() != [("ok",)]:
                    faults.append(f"store {number}: damaged")
            faults += [
                f"store {number}: {k} differ" for k, v in content(store, in_order).items() if v != expected[k]
            ]
            # Only requests in flight may come again: a lone one straight after itself.
            extra = len(trigger.log) - len(requests)
            made = [path for path, _ in itertools.groupby(trigger.log)]
            same = made == requests if in_order else set(made) == set(requests)
            if not same or extra > count * options.concurrency:
                faults.append(f"store {number}: other requests than those of the uninterrupted crawl")
            repeats += extra
    return faults, repeats


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--learner", default="scout")
    parser.add_argument("--budget", type=int, default=100)
    parser.add_argument("--concurrency", type=int, default=1)
    parser.add_argument("--unit", default="node", choices=UNITS)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        faults, repeats = check(options, Path(folder))
    print("\n".join(faults) or "Every resumed crawl equals the uninterrupted one.")
    print(f"{options.kills} kills, {repeats} requests repeated.")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
