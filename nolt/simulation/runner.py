"""Many trials, on all cores, reported to trackers as they finish."""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np

from nolt.core.errors import NoltError, check_int
from nolt.core.limits import MOST_COLUMNS, MOST_TRIALS, MOST_WORKERS, check_memory
from nolt.core.parts import part, unbound
from nolt.runs.numbers import csv_rows
from nolt.runs.results import Result, TrialResult
from nolt.simulation.board import Board
from nolt.simulation.devices import on_device, working_device
from nolt.simulation.explain import Explainer
from nolt.simulation.lockstep import batches, run_together
from nolt.simulation.precompile import load_kernels
from nolt.simulation.trial import Simulation
from nolt.simulation.workers import can_start, forks, run_batch, run_many

_PER_STEP, _PER_CELL = 40, 16  # bytes of a finished trial's record, and of one feature of an observed node


class Tracker(Protocol):
    """A tracker may add ``live(steps, earned)``, which is told each trial's steps and reward so far."""

    def progress(self, probes: int) -> None:
        """The number of probes made so far, over all trials."""

    def trial(self, trial: TrialResult) -> None:
        """A trial has ended. Trials arrive in order."""

    def close(self, result: Result) -> None:
        """The run has ended, also after an error or Ctrl-C; ``result`` holds what was done."""


def run_trials(
    simulation: Simulation,
    trials: int,
    workers: int | None = None,
    trackers: Sequence[Tracker] = (),
    lockstep: int | None = None,
) -> Result:
    """Run ``trials`` trials; the result does not depend on ``workers`` (``None``: one for each core).

    Nor does it depend on ``lockstep``, the most trials that a worker steps together (``None``: as many as
    are of use and fit into memory).

    Ctrl-C ends each trial after its current probe and marks the result as interrupted.
    """
    check_int("trials", trials, 1, MOST_TRIALS)
    workers = None if workers is None else check_int("workers", workers, 1, MOST_WORKERS)
    lockstep = None if lockstep is None else check_int("lockstep", lockstep, 1)
    _check_size(simulation, trials)
    simulation = on_device(simulation, working_device(simulation))
    graph, on_cpu = simulation.graph, simulation.strategy.on_cpu
    workers = workers or (max(1, _cores() // simulation.threads) if on_cpu else 1)
    fork = forks(on_cpu) and simulation.threads == 1  # OpenMP's threads do not survive a fork either.
    result = Result(simulation.strategy.name, graph.name, graph.num_nodes, graph.num_edges, simulation.budget)
    result.explainer = Explainer(simulation)
    drawing = [tracker.live for tracker in trackers if hasattr(tracker, "live")]
    board = Board(trials, scored=bool(drawing))

    def show() -> None:
        for tracker in trackers:
            tracker.progress(board.total)
        if (scores := board.scores(range(trials))) is not None:
            for draw in drawing:
                draw(*scores.T.copy())

    with contextlib.ExitStack() as stack:
        for tracker in reversed(trackers):
            stack.callback(tracker.close, result)
        workers = workers if workers > 1 and can_start(simulation, fork) else 1
        compilers, workers = workers if fork else 1, min(workers, trials)
        planned = load_kernels(partial(_plan_and_warm_up, simulation, trials, workers, lockstep), compilers)
        stack.enter_context(_gentle_interrupt(board, result))
        if workers == 1:
            outcomes: Any = (done for batch in planned for done in run_batch(simulation, board, batch, show))
        else:
            outcomes = run_many(simulation, board, planned, workers, fork, show)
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


def _check_size(simulation: Simulation, trials: int) -> None:
    graph, strategy = simulation.graph, simulation.strategy
    whole_nodes = not simulation.wrappers and strategy.unit == "node"
    steps = min(simulation.budget, graph.num_nodes if whole_nodes else graph.num_nodes + 2 * graph.num_edges)
    check_memory(f"The records of {trials:,} trials", trials * steps * _PER_STEP, "Lower trials or budget.")
    if isinstance(width := strategy.feature_options().get("dim"), int) and width <= MOST_COLUMNS:
        nodes = min(graph.num_nodes, steps * (1 + 2 * graph.num_edges // graph.num_nodes))
        check_memory(
            f"{width:,} features of {nodes:,} nodes", nodes * width * _PER_CELL, "Lower features.dim."
        )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _plan_and_warm_up(simulation: Simulation, trials: int, workers: int, lockstep: int | None) -> list[range]:
    """Load a built-in learner's kernels once: before workers fork, and outside every trial's clock."""
    planned = batches(simulation, trials, lockstep)
    if getattr(unbound(part("learner", simulation.strategy.learner)), "__module__", "").startswith("nolt."):
        if len(planned) < trials:
            run_together(simulation.miniature(), (1, 2))
        if 1 in map(len, planned):
            simulation.miniature().run_trial(1)
        csv_rows(np.zeros((1, 1)), np.zeros((1, 1)))
    return planned


@contextlib.contextmanager
def _gentle_interrupt(board: Board, result: Result) -> Iterator[None]:
    """The first Ctrl-C asks the trials to end; the second does not wait for them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def ask_to_stop(*_: object) -> None:
        if result.interrupted:
            raise KeyboardInterrupt
        board.stop.value, result.interrupted = 1, True

    before = signal.signal(signal.SIGINT, ask_to_stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
