"""The Python counterpart of the command."""

from collections.abc import Sequence
from typing import Any

from nolt.agent.checkpoint import Saved
from nolt.agent.strategy import Strategy
from nolt.core.errors import NoltError, warn_once
from nolt.core.parts import Part, Parts, instantiate, part
from nolt.graphs.convert import as_graph
from nolt.runs.results import Result
from nolt.simulation.runner import Tracker, run_trials
from nolt.simulation.trial import Simulation


def run(
    graph: Any,
    learner: Part = "scout",
    *,
    budget: int = 5000,
    trials: int = 1,
    seed: int = 0,
    sampler: Part = "node",
    fraction: float | None = None,
    features: Parts | None = None,
    reward: Part = "new_nodes",
    oracle: Part | Sequence[Part] = (),
    epsilon: float | None = None,
    decay: bool | None = None,
    device: str = "cpu",
    workers: int | None = None,
    trackers: Sequence[Tracker] = (),
    unit: str = "node",
    concurrency: int = 1,
    about: str | None = None,
    checkpoint: Saved | None = None,
    text: str | Sequence[str] | None = None,
    directed: bool | None = None,
    lockstep: int | None = None,
    threads: int = 1,
    freeze: bool = False,
) -> Result:
    """Hide ``graph``, reveal a first sample, and let ``learner`` probe it ``budget`` times.

    Args:
        graph: a NetworkX graph, a PyG ``Data``, a SciPy matrix, a file's path, or a built-in name.
        learner, sampler, features, reward: each a name or a class; ``nolt.part`` binds options. A list
            of features joins their columns.
        fraction: the share of the edges in the first sample; 0.01 unless given.
        oracle: wrappers that cap or disturb the answers, innermost first.
        epsilon, decay: random exploration; the learner's own unless given.
        unit: what ``budget`` counts: whole nodes, or with ``"request"`` the pages of ``oracle="api"``.
        concurrency: how many requests are in flight when the learner chooses.
        about: a description of the targets, for a graph with text.
        checkpoint: a ``learner.pt``, a prior or a ``state_dict``, from which each trial's learner starts.
        text, directed: see :func:`nolt.graphs.convert.as_graph`.
        lockstep: the most trials that a worker steps together. It changes the time, and no result.
        threads: torch's, in each worker. More than one helps only a large network.
        freeze: teach the learner nothing, to tell what was trained from what is learned online.

    >>> import networkx as nx
    >>> run(nx.path_graph(10), "high_degree", sampler="seed").mean
    9.0
    """
    sampler = part("sampler", sampler, **({} if fraction is None else {"fraction": fraction}))
    instantiate("sampler", sampler)  # Bad options are refused before the graph is read.
    strategy = Strategy(
        learner,
        features,
        reward,
        epsilon,
        decay,
        device=device,
        unit=unit,
        about=about,
        checkpoint=checkpoint,
        freeze=freeze,
    )
    if not isinstance(trackers, Sequence) or not all(hasattr(tracker, "close") for tracker in trackers):
        raise NoltError(
            f"trackers must be a list of objects with progress, trial and close, not {trackers!r}."
        )
    if notice := strategy.exploration_notice("epsilon=0"):
        warn_once(notice)
    return run_trials(
        Simulation(
            as_graph(graph, text=text, directed=directed),
            strategy,
            sampler,
            wrappers_of(oracle),
            budget,
            seed,
            concurrency,
            threads,
        ),
        trials,
        workers,
        trackers,
        lockstep,
    )


def wrappers_of(oracle: Part | Sequence[Part]) -> Sequence[Part]:
    """One oracle wrapper or several, as a list."""
    return [oracle] if isinstance(oracle, str) or callable(oracle) else oracle or ()
