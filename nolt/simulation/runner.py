"""``nolt.run``: many trials, on all cores, reported to trackers as they finish."""

import contextlib
import multiprocessing
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np

from nolt.core.answers import StopProbing
from nolt.core.errors import MOST_COLUMNS, NoltError, check_memory, warn_once
from nolt.core.parts import Part, instantiate, is_built_in, part
from nolt.graphs.convert import as_graph
from nolt.rewards import target_label
from nolt.runs.results import Result, TrialResult
from nolt.runs.summary import INTERRUPTED
from nolt.settings import NO_EXPLORATION, RunSettings
from nolt.simulation.blind import has_users_code, with_replays, without_replays
from nolt.simulation.devices import on_device, working_device
from nolt.simulation.explain import Explainer
from nolt.simulation.lockstep import batches, run_together
from nolt.simulation.trial import Simulation
from nolt.simulation.workers import PAUSE, WorkerDied, can_fork, can_start, free_cores, run_in_workers

_PER_STEP, _PER_CELL = 40, 16  # bytes of a finished trial's record, and of one feature of an observed node


class Tracker(Protocol):
    """Follows a run. It may add ``live(steps, earned)``, which gets each trial's steps and reward so far."""

    def progress(self, probes: int) -> None:
        """The number of probes made so far, over all trials."""

    def trial(self, trial: TrialResult) -> None:
        """A trial has ended. Trials arrive in order."""

    def close(self, result: Result) -> None:
        """The run has ended, also after an error or Ctrl-C; ``result`` holds what was done."""


def run(
    graph: Any,
    learner: Part = RunSettings.learner,
    *,
    fraction: float | None = None,
    text: str | Sequence[str] | None = None,
    directed: bool | None = None,
    trackers: Sequence[Tracker] = (),
    **keywords: Any,
) -> Result:
    """Hide ``graph``, reveal a first sample, and let ``learner`` probe it ``budget`` times.

    Args:
        graph: a NetworkX graph, a PyG ``Data``, a SciPy matrix, a file's path, or a built-in name.
        learner: a name or a class; ``nolt.part`` binds options.
        fraction: the share of the edges in the first sample; 0.01 unless given.
        text, directed: see :func:`nolt.graphs.convert.as_graph`.
        keywords: ``budget``, ``trials``, ``seed``, ``sampler``, ``features``, ``reward``, ``oracle``,
            ``epsilon``, ``checkpoint``, ``device`` and the other :class:`nolt.settings.RunSettings`.

    >>> import networkx as nx
    >>> run(nx.path_graph(10), "high_degree", sampler="seed").mean
    9.0
    """
    settings = RunSettings.of({"learner": learner, **keywords})
    if fraction is not None:
        settings.sampler = part("sampler", settings.part("sampler"), fraction=fraction)
    instantiate("sampler", settings.part("sampler"))  # Bad options are refused before the graph is read.
    strategy = settings.strategy()
    if not isinstance(trackers, Sequence) or not all(hasattr(tracker, "close") for tracker in trackers):
        raise NoltError(
            f"trackers must be a list of objects with progress, trial and close, not {trackers!r}."
        )
    if notice := strategy.exploration_notice(NO_EXPLORATION):
        warn_once(notice)
    simulation = Simulation.of(
        settings, as_graph(graph, text=text, directed=directed), strategy, settings.seed
    )
    return run_trials(simulation, settings.trials, settings.workers, trackers, settings.lockstep)


class SharedProgress:
    """How far each trial has come, in memory that workers write and the process that started them reads.

    Args:
        scored: also keep each trial's own steps and reward, for a tracker that draws them live.
    """

    def __init__(self, trials: int, scored: bool = False) -> None:
        #: The probes of each batch, at its first trial.
        self.probes = multiprocessing.RawArray("q", trials)
        #: Set to ask all trials to end.
        self.stop = multiprocessing.RawValue("b", 0)
        self._scores = multiprocessing.RawArray("d", 2 * trials) if scored else None

    @property
    def total(self) -> int:
        return int(np.frombuffer(self.probes, np.int64).sum())

    def scores(self, trials: range) -> np.ndarray | None:
        """``[len(trials), 2]``, a view: the steps and the reward so far."""
        if self._scores is None:
            return None
        return np.frombuffer(self._scores).reshape(-1, 2)[trials.start : trials.stop]


def run_trials(
    simulation: Simulation,
    trials: int,
    workers: int | None = None,
    trackers: Sequence[Tracker] = (),
    lockstep: int | None = None,
) -> Result:
    """Run ``trials`` trials; the result does not depend on ``workers`` (``None``: one for each core).

    ``lockstep`` is the most trials that step together (``None``: as many as are of use and fit into memory).
    A GPU is served by one process, whatever ``workers`` is, since each would open a context of its own.

    Ctrl-C ends each trial after its current probe and marks the result as interrupted.
    """
    _check_size(simulation, trials)
    workers = workers or max(1, free_cores() // simulation.threads)
    simulation = on_device(simulation, working_device(simulation, trials, workers, lockstep))
    graph, planned = simulation.graph, batches(simulation, trials, lockstep)
    workers = min(workers, len(planned)) if simulation.strategy.on_cpu else 1
    result = Result(simulation.strategy.name, graph.name, graph.num_nodes, graph.num_edges, simulation.budget)
    result.target = target_label(simulation.strategy.make_reward(), graph)
    result.explainer = Explainer(simulation, planned)
    drawing = [tracker.live for tracker in trackers if hasattr(tracker, "live")]
    progress = SharedProgress(trials, scored=bool(drawing))

    def show() -> None:
        for tracker in trackers:
            tracker.progress(progress.total)
        if (scores := progress.scores(range(trials))) is not None:
            for draw in drawing:
                draw(*scores.T.copy())

    with contextlib.ExitStack() as stack:
        for tracker in reversed(trackers):
            stack.callback(tracker.close, result)
        _warm_up(simulation, planned)
        # OpenMP's threads do not survive a fork.
        fork = simulation.threads == 1 and can_fork()
        strategy = simulation.strategy
        is_replayed = simulation.blind and has_users_code((strategy.learner, strategy.features))
        jobs = with_replays(planned) if is_replayed else [[batch] for batch in planned]
        run_job = partial(_run_batches, simulation)
        stack.enter_context(_gentle_interrupt(progress, result))
        if workers > 1 and can_start((strategy, simulation.sampler, simulation.wrappers), fork):
            outcomes = run_in_workers(run_job, jobs, workers, fork, (progress,), show)
        else:
            outcomes = (outcome for job in jobs for outcome in run_job(job, progress, show))
        stack.enter_context(contextlib.closing(outcomes))
        for outcome in without_replays(outcomes, planned[0], strategy.name) if is_replayed else outcomes:
            result.trials.append(outcome)
            show()
            for tracker in trackers:
                tracker.trial(outcome)
            if outcome.error:
                raise NoltError(outcome.error)
    return result


def _run_batches(
    simulation: Simulation,
    job: Sequence[range],
    progress: SharedProgress,
    show: Callable[[], None] | None = None,
) -> Iterator[TrialResult]:
    """Step each batch's trials together. After a fault they run again one by one, to find whose it is."""
    for batch in job:
        if len(batch) > 1 and not progress.stop.value:
            watch = _watch(progress, batch[0], show)
            if together := run_together(simulation, batch, watch, progress.scores(batch)):
                yield from together
                continue
        for trial in batch:
            if progress.stop.value:
                return
            if (scores := progress.scores(range(trial, trial + 1))) is not None:
                scores[:] = 0
            yield simulation.run_trial(trial, _watch(progress, trial, show), scores)


def _watch(progress: SharedProgress, trial: int, show: Callable[[], None] | None) -> Callable[[int], None]:
    """What runs after each probe: it reports the progress, and stops the trial after Ctrl-C."""
    counts, stop, due = progress.probes, progress.stop, 0.0

    def watch(probes: int) -> None:
        nonlocal due
        counts[trial] = probes
        if stop.value:
            raise StopProbing(INTERRUPTED)
        if show is not None and time.monotonic() >= due:
            show()
            due = time.monotonic() + PAUSE

    return watch


def _check_size(simulation: Simulation, trials: int) -> None:
    """Refuse a run that cannot fit into memory."""
    graph, strategy = simulation.graph, simulation.strategy
    whole_nodes = not simulation.wrappers and strategy.unit == "node"
    steps = min(simulation.budget, graph.num_nodes if whole_nodes else graph.num_nodes + 2 * graph.num_edges)
    check_memory(f"The records of {trials:,} trials", trials * steps * _PER_STEP, "Lower trials or budget.")
    if isinstance(width := strategy.feature_options().get("dim"), int) and width <= MOST_COLUMNS:
        nodes = min(graph.num_nodes, steps * (1 + 2 * graph.num_edges // graph.num_nodes))
        check_memory(
            f"{width:,} features of {nodes:,} nodes", nodes * width * _PER_CELL, "Lower features.dim."
        )


def _warm_up(simulation: Simulation, planned: Sequence[range]) -> None:
    """Load a built-in learner's kernels once: before workers fork, and outside every trial's clock."""
    if not is_built_in(part("learner", simulation.strategy.learner)):
        return
    miniature = simulation.miniature()
    learner = miniature.new_agent(1).learner
    if any(weights.requires_grad for weights in learner.parameters()):
        return  # Its backward would rule out a fork on a machine with a GPU.
    if any(len(batch) > 1 for batch in planned):
        run_together(miniature, (1, 2))
    if any(len(batch) == 1 for batch in planned):
        miniature.run_trial(1)


@contextlib.contextmanager
def _gentle_interrupt(progress: SharedProgress, result: Result) -> Iterator[None]:
    """The first Ctrl-C asks the trials to end; the second does not wait for them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def ask_to_stop(*_: object) -> None:
        if result.interrupted:
            raise KeyboardInterrupt
        progress.stop.value, result.interrupted = 1, True

    before = signal.signal(signal.SIGINT, ask_to_stop)
    try:
        yield
    except WorkerDied:
        if not result.interrupted:  # Ctrl-C also ends a worker that is still starting.
            raise
    finally:
        signal.signal(signal.SIGINT, before)
