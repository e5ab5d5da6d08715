"""Trials in worker processes that share one copy of the hidden graph."""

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
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nolt.core.answers import StopProbing
from nolt.core.errors import NoltError
from nolt.runs.results import TrialResult
from nolt.runs.stop_reasons import INTERRUPTED
from nolt.simulation.board import Board
from nolt.simulation.lockstep import run_together
from nolt.simulation.trial import Simulation

_PAUSE = 0.05  # seconds between reports to the trackers
_DIED = "A worker process died, most often for lack of memory. Try fewer workers, or workers=1."
_UNGUARDED = 'In a script, the call of nolt.run must also stand under `if __name__ == "__main__":`.'
_worker: tuple[Simulation, Board]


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


def run_one(simulation: Simulation, board: Board, trial: int, show: Any = None) -> TrialResult | None:
    if board.stop.value:
        return None
    if (scores := board.scores(range(trial, trial + 1))) is not None:
        scores[:] = 0  # after a batch that met a fault
    return simulation.run_trial(trial, _watch(board, trial, show), scores)


def run_batch(
    simulation: Simulation, board: Board, trials: range, show: Any = None
) -> Iterator[TrialResult | None]:
    together = None
    if len(trials) > 1 and not board.stop.value:
        together = run_together(simulation, trials, _watch(board, trials[0], show), board.scores(trials))
    yield from together or (run_one(simulation, board, trial, show) for trial in trials)


def _watch(board: Board, place: int, show: Any) -> Callable[[int], None]:
    counts, stop, due = board.probes, board.stop, 0.0

    def watch(probes: int) -> None:
        nonlocal due
        counts[place] = probes
        if stop.value:
            raise StopProbing(INTERRUPTED)
        if show is not None and time.monotonic() >= due:
            show()
            due = time.monotonic() + _PAUSE

    return watch


def run_many(
    simulation: Simulation, board: Board, batches: Sequence[range], workers: int, fork: bool, show: Any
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
            futures: deque[Future[list[TrialResult | None]]] = deque()
            try:
                futures.extend(pool.submit(_work, batch) for batch in batches)
                while futures:
                    while wait([futures[0]], timeout=_PAUSE).not_done:
                        show()
                    yield from futures.popleft().result()
            except BrokenProcessPool:
                if not board.stop.value:  # Ctrl-C also ends a worker that is still starting
                    raise NoltError(_DIED if fork else f"{_DIED} {_UNGUARDED}") from None
            except KeyboardInterrupt:  # the second: keep what has ended behind a trial that is stuck
                for future in [each for each in futures if each.done() and not each.exception()]:
                    yield from future.result()
                raise
            finally:
                board.stop.value = 1
                if futures:  # Nobody will read these, and leaving the pool would wait for them.
                    for process in list(pool._processes.values()):
                        process.kill()


def _write_arrays(simulation: Simulation, folder: Path) -> dict[str, Path]:
    files = {}
    for name in ("indptr", "indices", "ids", "labels", "vectors"):
        array = getattr(simulation.graph, name)
        if array is not None and array.dtype.kind in "iufUS":
            files[name] = folder / f"{name}.npy"
            np.save(files[name], array)
    return files


def _start_worker(simulation: Simulation, files: dict[str, Path], board: Board) -> None:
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
