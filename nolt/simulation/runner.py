"""Many trials, on all cores, reported to trackers as they finish."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from nolt.core.device import resolve_device
from nolt.core.errors import NoltError, check_int
from nolt.core.parts import part, unbound
from nolt.runs.results import Result, TrialResult
from nolt.simulation.trial import Simulation
from nolt.simulation.workers import STOP, can_start, forks, run_many, run_one


class Tracker(Protocol):
    def progress(self, probes: int) -> None:
        """The number of probes made so far, over all trials."""

    def trial(self, trial: TrialResult) -> None:
        """A trial has ended. Trials arrive in order."""

    def close(self, result: Result) -> None:
        """The run has ended, also after an error or Ctrl-C; ``result`` holds what was done."""


def run_trials(
    simulation: Simulation, trials: int, workers: int | None = None, trackers: Sequence[Tracker] = ()
) -> Result:
    """Run ``trials`` trials; the result does not depend on ``workers`` (``None``: one for each core).

    Ctrl-C ends each trial after its current probe and marks the result as interrupted.
    """
    check_int("trials", trials, 1)
    on_cpu = resolve_device(simulation.strategy.device).type == "cpu"
    workers = (_cores() if on_cpu else 1) if workers is None else check_int("workers", workers, 1)
    graph = simulation.graph
    result = Result(simulation.strategy.name, graph.name, graph.num_nodes, graph.num_edges, simulation.budget)
    board = multiprocessing.RawArray("q", trials + 1)

    def show() -> None:
        for tracker in trackers:
            tracker.progress(sum(board[:trials]))

    with contextlib.ExitStack() as stack:
        for tracker in reversed(trackers):
            stack.callback(tracker.close, result)
        _warm_up(simulation)
        stack.enter_context(_gentle_interrupt(board, result))
        if min(workers, trials) == 1 or not can_start(simulation, forks(on_cpu)):
            outcomes: Any = (run_one(simulation, board, trial, show) for trial in range(trials))
        else:
            outcomes = run_many(simulation, board, trials, min(workers, trials), forks(on_cpu), show)
        for outcome in stack.enter_context(contextlib.closing(outcomes)):
            if outcome is None:
                continue
            result.trials.append(outcome)
            show()
            for tracker in trackers:
                tracker.trial(outcome)
            if outcome.error:
                raise NoltError(outcome.error)
    return result


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _warm_up(simulation: Simulation) -> None:
    """Load a built-in learner's kernels once: before workers fork, and outside every trial's clock."""
    if getattr(unbound(part("learner", simulation.strategy.learner)), "__module__", "").startswith("nolt."):
        from nolt.sampling import Sample

        start = Sample(simulation.graph.indices[:1], np.empty((0, 2), np.int64))
        replace(simulation, sampler=lambda graph, rng: start, budget=4).run_trial(1)


@contextlib.contextmanager
def _gentle_interrupt(board: Any, result: Result) -> Iterator[None]:
    """The first Ctrl-C asks the trials to end; the second does not wait for them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def ask_to_stop(*_: object) -> None:
        if result.interrupted:
            raise KeyboardInterrupt
        board[STOP], result.interrupted = 1, True

    before = signal.signal(signal.SIGINT, ask_to_stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
