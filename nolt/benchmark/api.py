"""The Python counterpart of ``nolt benchmark``, for any graphs."""

import itertools
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from nolt.agent.checkpoint import Checkpoint
from nolt.agent.strategy import Strategy
from nolt.benchmark.comparison import Comparison, chosen_baseline
from nolt.benchmark.entering import has_seen, with_baselines
from nolt.benchmark.suites import TRIALS, Suite
from nolt.benchmark.trials import Trials
from nolt.core.errors import NoltError
from nolt.graphs.convert import as_graph
from nolt.graphs.datasets import load_dataset
from nolt.graphs.fingerprint import was_seen
from nolt.graphs.objects import each_graph
from nolt.settings import MethodSettings, RunSettings
from nolt.simulation.api import run
from nolt.tracking.progress import ProgressBar

#: What a learner may choose for itself. All else defines the task, and is the same for all learners.
_METHOD = (*MethodSettings.keywords(), "about")
_EITHER = ("workers", "lockstep")  # Neither changes a task.


def compare(
    graphs: Any,
    learners: Any = (),
    budget: int | None = None,
    trials: int | None = None,
    baseline: str | None = None,
    **options: Any,
) -> Comparison:
    """Run every learner on every graph, from the same first samples.

    Args:
        graphs: one graph as ``nolt.run`` takes it, a list of them, or a dictionary from names to graphs. A
            :func:`nolt.benchmark.suite` brings its own settings, and the results of its baselines.
        learners: likewise one, a list, or a dictionary by name. A learner that needs its own ``features``,
            ``epsilon``, ``checkpoint`` or the like is given as a dictionary of those and ``learner``.
        budget, trials: 1,000 and 20, unless given.
        baseline: the name of the learner over which gains are given.
        options: further arguments of ``nolt.run``, for all learners.

    >>> compare(["ba", "er"], ["high_degree", "low_degree"], budget=20, trials=3, workers=1).learners
    ['high_degree', 'low_degree']
    """
    known = {*RunSettings.keywords(), "fraction", "text", "directed"} - {"learner"}
    if unknown := sorted(options.keys() - known):
        raise NoltError(f"compare has no argument {unknown[0]}. It takes: {', '.join(sorted(known))}.")
    suite = graphs if isinstance(graphs, Suite) else None
    players = _players(learners, {key: options.pop(key) for key in _METHOD if key in options}, suite)
    if suite is None:
        if not players:
            raise NoltError("compare needs at least one learner, such as learners=['scout', 'htr'].")
        chosen_baseline(baseline, list(players))
        options |= {
            "budget": 1000 if budget is None else budget,
            "trials": TRIALS if trials is None else trials,
        }
        reading: dict[str, Any] = {key: options.pop(key) for key in ("text", "directed") if key in options}
        results = [
            own for name, graph in _named(graphs, reading) for own in _play(name, graph, players, options)
        ]
        return Comparison(results, baseline)
    if frozen := [*options.keys() - _EITHER, *["budget"] * bool(budget), *["trials"] * bool(trials)]:
        raise NoltError(
            f"A suite is frozen, so it takes no {frozen[0]}. suite(trials=...) gives fewer trials."
        )
    chosen_baseline(baseline, [*players, *suite.baselines])
    results = []
    for task in suite.tasks if players else ():
        settings = options | task.options() | {"trials": suite.trials}
        for own in _play(task.name, load_dataset(task.graph), players, settings):
            kind = Strategy.name_of(players[own.learner]["learner"])
            results.append(replace(own, seen=own.seen or has_seen(task, kind)))
    return with_baselines(suite, results, baseline)


def _play(
    task: str, graph: Any, players: Mapping[str, dict[str, Any]], options: dict[str, Any]
) -> Iterable[Trials]:
    label = getattr(options.get("reward"), "keywords", {}).get("label")
    for name, own in players.items():
        bar = ProgressBar(options["trials"] * options["budget"], f"{name} on {task}")
        try:
            result = run(graph, **own, **options, trackers=[bar])
        except NoltError as error:
            raise NoltError(f"{name} on {task}: {error}") from error
        finally:
            bar.close()
        if result.interrupted:
            raise KeyboardInterrupt
        trained_on = () if own.get("checkpoint") is None else Checkpoint.read(own["checkpoint"]).graphs
        seen = was_seen(graph, None if label is None else str(label), trained_on)
        yield replace(Trials.of_result(task, name, result), seen=seen)


def _named(graphs: Any, reading: dict[str, Any]) -> list[tuple[str, Any]]:
    """All are read first, so that a bad one costs no time."""
    by_name = (
        isinstance(graphs, Mapping)
        and "edge_index" not in graphs
        and all(map(_is_named_graph, graphs.items()))
    )
    loaded = [as_graph(each, **reading) for each in (graphs.values() if by_name else each_graph(graphs))]
    if not loaded:
        raise NoltError("compare needs at least one graph.")
    return list(zip(_distinct(graphs if by_name else [graph.name for graph in loaded]), loaded, strict=True))


def _is_named_graph(item: tuple[Any, Any]) -> bool:
    """As against a node with the list of its neighbours."""
    name, value = item
    listed = isinstance(value, list | tuple | set) and all(
        isinstance(x, str | int | os.PathLike) for x in value
    )
    return isinstance(name, str) and not listed


def _players(learners: Any, shared: dict[str, Any], suite: Suite | None) -> dict[str, dict[str, Any]]:
    """Each learner's arguments for ``nolt.run``, by a name that tells it from the others."""
    by_name = isinstance(learners, Mapping) and "learner" not in learners
    given = (
        list(learners.values()) if by_name else learners if isinstance(learners, list | tuple) else [learners]
    )
    given = [dict(each) if isinstance(each, Mapping) else {"learner": each} for each in given]
    for own in given:
        if "learner" not in own or own.keys() - _METHOD:
            raise NoltError(
                f"A learner's dictionary needs the key learner, and may have {', '.join(_METHOD[1:])}."
            )
    players = [shared | own for own in given]
    names = list(map(str, learners)) if by_name else [Strategy.name_of(own["learner"]) for own in given]
    taken = [*names, *(suite.baselines if suite else ())]
    for place, own in enumerate(players if suite else given):
        if taken.count(names[place]) > 1 and own != {"learner": names[place]}:
            names[place] += f" ({_options(own) or 'yours'})"
    return dict(zip(_distinct(names), players, strict=True))


def _options(player: dict[str, Any]) -> str:
    options = getattr(player["learner"], "keywords", {}) | {k: v for k, v in player.items() if k != "learner"}
    plain = (str, int, float, os.PathLike)
    return ", ".join(f"{key}={value}" if isinstance(value, plain) else key for key, value in options.items())


def _distinct(names: Iterable[str]) -> Sequence[str]:
    found: list[str] = []
    for name in names:
        numbered = itertools.chain([name], (f"{name} {number}" for number in itertools.count(2)))
        found.append(next(each for each in numbered if each not in found))
    return found
