"""The pool of worker processes.

It forks where it can, since a fresh worker spends seconds on imports. joblib has no backend that both forks
and notices a dead worker.
"""

import contextlib
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any, TypeVar

import joblib
import torch

from nolt.core.errors import NoltError

Outcome = TypeVar("Outcome")

PAUSE = 0.05  # seconds between reports of progress
_DIED = "A worker process died, most often for lack of memory. Try fewer workers, or workers=1."
_UNGUARDED = 'In a script, the call of nolt must also stand under `if __name__ == "__main__":`.'
_worker: tuple[Callable[..., Iterable[Any]], tuple[Any, ...]]


class WorkerDied(NoltError):
    """A worker ended before its task did."""


def free_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def can_fork() -> bool:
    """Apple's system libraries do not survive a fork, and Windows has none.

    Nor do the threads that torch starts at the first ``backward`` on a machine with a GPU, used or not.
    """
    for thread in Path("/proc/self/task").glob("*/comm"):
        with contextlib.suppress(OSError):  # the thread has just ended
            if thread.read_bytes().startswith(b"pt_autograd"):
                return False
    return sys.platform == "linux"


def can_start(parts: object, fork: bool) -> bool:
    """Whether workers can be had. Fresh ones cannot be sent a lambda, or a class defined in a notebook."""
    if multiprocessing.current_process().daemon:
        return False
    try:
        sent = b"" if fork else pickle.dumps(parts)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return b"__main__" not in sent or hasattr(sys.modules["__main__"], "__file__")


def run_in_workers(
    job: Callable[..., Iterable[Outcome]],
    tasks: Iterable[Any],
    workers: int,
    fork: bool = False,
    shared: tuple[Any, ...] = (),
    while_waiting: Callable[[], None] = lambda: None,
) -> Generator[Outcome, None, None]:
    """All that ``job(task, *shared)`` yields for each task, in order. ``shared`` may hold shared memory.

    Workers share the arrays in ``job``, such as a graph: forked ones its pages, and fresh ones a mapped file.
    They ignore Ctrl-C, and are killed once nobody reads on.
    """
    context = multiprocessing.get_context("fork" if fork else "spawn")
    others = multiprocessing.active_children()
    with tempfile.TemporaryDirectory(prefix="nolt-", ignore_cleanup_errors=True) as folder:
        sent = job if fork else joblib.dump(job, Path(folder, "job"))[0]
        with ProcessPoolExecutor(workers, context, _start_worker, (sent, shared)) as pool:
            futures: deque[Future[list[Outcome]]] = deque()
            try:
                futures.extend(pool.submit(_work, task) for task in tasks)
                while futures:
                    while wait([futures[0]], timeout=PAUSE).not_done:
                        while_waiting()
                    yield from futures.popleft().result()
            except BrokenProcessPool:
                raise WorkerDied(_DIED if fork else f"{_DIED} {_UNGUARDED}") from None
            except KeyboardInterrupt:  # Keep what has ended behind a task that is stuck.
                for future in [future for future in futures if future.done() and not future.exception()]:
                    yield from future.result()
                raise
            finally:
                if futures:  # Leaving the pool would wait for them.
                    for process in set(multiprocessing.active_children()).difference(others):
                        process.kill()


def _start_worker(sent: Any, shared: tuple[Any, ...]) -> None:
    global _worker
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    torch.set_num_threads(1)
    _worker = sent if callable(sent) else joblib.load(sent, mmap_mode="c"), shared


def _leave_with_parent() -> None:
    """A killed parent must leave no idle workers behind."""
    parent = os.getppid()
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _work(task: Any) -> list[Any]:
    job, shared = _worker
    return list(job(task, *shared))
