"""Trials in worker processes that share one copy of the hidden graph."""

import contextlib
import itertools
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nolt.core.answers import StopProbing
from nolt.core.errors import NoltError
from nolt.runs.results import INTERRUPTED, TrialResult
from nolt.simulation.lockstep import run_together
from nolt.simulation.trial import Simulation

# The board holds the probes of each batch at its first trial, and last a flag that asks all trials to end.
STOP = -1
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
    return None if board[STOP] else simulation.run_trial(trial, _watch(board, trial, show))


def run_batch(
    simulation: Simulation, board: Any, trials: range, show: Any = None
) -> Iterator[TrialResult | None]:
    together = None
    if len(trials) > 1 and not board[STOP]:
        together = run_together(simulation, trials, _watch(board, trials[0], show))
    yield from together or (run_one(simulation, board, trial, show) for trial in trials)


def _watch(board: Any, place: int, show: Any) -> Callable[[int], None]:
    calls = itertools.count(1)

    def watch(probes: int) -> None:
        board[place] = probes
        if board[STOP]:
            raise StopProbing(INTERRUPTED)
        if show is not None and not next(calls) % 64:
            show()

    return watch


def run_many(
    simulation: Simulation, board: Any, trials: int | Sequence[range], workers: int, fork: bool, show: Any
) -> Iterator[TrialResult | None]:
    """Forked workers share the graph's pages. Where forking is unsafe, fresh ones map it from files."""
    batches = [range(trial, trial + 1) for trial in range(trials)] if isinstance(trials, int) else trials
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
                futures = [pool.submit(_work, batch) for batch in batches]
                while futures:
                    while wait(futures[:1], timeout=0.1).not_done:
                        show()
                    yield from futures.pop(0).result()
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


def _work(trials: range) -> list[TrialResult | None]:
    return list(run_batch(*_worker, trials))
