"""A simulated run, for Python and for the command."""

from collections.abc import Sequence
from typing import Any

from nolt.core.errors import NoltError, warn_once
from nolt.core.parts import Part, instantiate, part
from nolt.graphs.convert import as_graph
from nolt.runs.results import Result
from nolt.settings import NO_EXPLORATION, RunSettings
from nolt.simulation.runner import Tracker, run_trials
from nolt.simulation.trial import Simulation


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
