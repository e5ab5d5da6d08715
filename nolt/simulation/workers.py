"""Trials in worker processes that share one copy of the hidden graph."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nolt.core.answers import StopProbing
from nolt.core.errors import NoltError
from nolt.runs.results import INTERRUPTED, TrialResult
from nolt.simulation.trial import Simulation

STOP = -1  # the board holds each trial's step count, and last a flag that asks all trials to end
_DIED = "A worker process died, most often for lack of memory. Try fewer workers, or workers=1."
_UNGUARDED = 'In a script, the call of nolt.run must also stand under `if __name__ == "__main__":`.'
_worker: tuple[Simulation, Any]


def forks(on_cpu: bool) -> bool:
    """GPU drivers and Apple's system libraries do not survive a fork, and Windows has none.

    Nor do the threads that torch starts at the first ``backward`` on a machine with a GPU, used or not.
    """
    return (
        on_cpu and sys.platform == "linux" and not any(name.startswith("pt_autograd") for name in _threads())
    )


def _threads() -> Iterator[str]:
    for file in Path("/proc/self/task").glob("*/comm"):
        with contextlib.suppress(OSError):  # the thread has just ended
            yield file.read_text(errors="replace")


def can_start(simulation: Simulation, fork: bool) -> bool:
    """Whether workers can be had. Fresh ones cannot be sent a lambda, or a class defined in a notebook."""
    if multiprocessing.current_process().daemon:
        return False
    try:
        sent = b"" if fork else pickle.dumps((simulation.strategy, simulation.sampler, simulation.wrappers))
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return b"__main__" not in sent or hasattr(sys.modules["__main__"], "__file__")


def run_one(simulation: Simulation, board: Any, trial: int, show: Any = None) -> TrialResult | None:
    def watch(step: int) -> None:
        board[trial] = step
        if board[STOP]:
            raise StopProbing(INTERRUPTED)
        if show is not None and not step % 64:
            show()

    return None if board[STOP] else simulation.run_trial(trial, watch)


def run_many(
    simulation: Simulation, board: Any, trials: int, workers: int, fork: bool, show: Any
) -> Iterator[TrialResult | None]:
    """Forked workers share the graph's pages. Where forking is unsafe, fresh ones map it from files."""
    with tempfile.TemporaryDirectory(prefix="nolt-", ignore_cleanup_errors=True) as folder:
        files = {} if fork else _write_arrays(simulation, Path(folder))
        graph = replace(simulation.graph, **dict.fromkeys(files, np.zeros(2, np.int64)))  # type: ignore[arg-type]
        with ProcessPoolExecutor(
            workers,
            multiprocessing.get_context("fork" if fork else "spawn"),
            initializer=_start_worker,
            initargs=(replace(simulation, graph=graph), files, board),
        ) as pool:
            try:
                futures = [pool.submit(_work, trial) for trial in range(trials)]
                while futures:
                    while wait(futures[:1], timeout=0.1).not_done:
                        show()
                    yield futures.pop(0).result()
            except BrokenProcessPool:
                if not board[STOP]:  # Ctrl-C also ends a worker that is still starting
                    raise NoltError(_DIED if fork else f"{_DIED} {_UNGUARDED}") from None
            finally:
                board[STOP] = 1


def _write_arrays(simulation: Simulation, folder: Path) -> dict[str, Path]:
    files = {}
    for name in ("indptr", "indices", "ids", "labels"):
        array = getattr(simulation.graph, name)
        if array is not None and array.dtype.kind in "iuUS":
            files[name] = folder / f"{name}.npy"
            np.save(files[name], array)
    return files


def _start_worker(simulation: Simulation, files: dict[str, Path], board: Any) -> None:
    global _worker
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    arrays: dict[str, Any] = {name: np.asarray(np.load(path, mmap_mode="c")) for name, path in files.items()}
    _worker = replace(simulation, graph=replace(simulation.graph, **arrays)), board


def _leave_with_parent() -> None:
    """A killed parent must leave no idle workers behind."""
    parent, pause = os.getppid(), threading.Event()
    while os.getppid() == parent:
        pause.wait(1.0)
    os._exit(1)


def _work(trial: int) -> TrialResult | None:
    return run_one(*_worker, trial)
