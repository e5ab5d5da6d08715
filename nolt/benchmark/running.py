"""``nolt.compare``: run learners on any graphs or on a suite, and rank them with earlier entries."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from nolt.agent.checkpoint import Checkpoint
from nolt.agent.strategy import Strategy
from nolt.analysis.comparison import Comparison, chosen_baseline
from nolt.analysis.trials import Method, Trials, distinct_names
from nolt.benchmark.entries import (
    THIS_RUN,
    Sources,
    fitted,
    is_tuned_on,
    merged,
    ranked_on_suite,
    read_entries,
    tuned_on_report,
)
from nolt.benchmark.suites import TRIALS, Suite
from nolt.core.errors import NoltError
from nolt.core.parts import BUILT_IN, is_built_in, name_in, options_of, part
from nolt.graphs import Graph
from nolt.graphs.convert import as_graph
from nolt.graphs.datasets import load_dataset
from nolt.graphs.graph import fingerprint, was_seen
from nolt.graphs.objects import each_graph
from nolt.settings import MethodSettings, RunSettings
from nolt.simulation.runner import run
from nolt.tracking.progress import ProgressBar

#: What a learner may choose for itself. All else defines the task, and is the same for all learners.
_METHOD = (*MethodSettings.keywords(), "about")
_EITHER = ("workers", "lockstep")  # Neither changes a task.
#: Each learner's arguments for ``nolt.run``, by its name in the tables.
Players = Mapping[str, dict[str, Any]]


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
            :func:`nolt.benchmark.suite` brings its own settings, and the results of its baselines. With
            ``None``, earlier entries are ranked on their own tasks.
        learners: likewise one, a list, or a dictionary by name. A learner that needs its own ``features``,
            ``epsilon``, ``checkpoint`` or the like is given as a dictionary of those and ``learner``.
            The path of a ``trials.csv``, or of its folder, stands for the learners in it.
        budget, trials: those of the earlier entries, or else 1,000 and 20, unless given.
        baseline: the name of the learner over which gains are given.
        options: further arguments of ``nolt.run``, for all learners.

    >>> compare(["ba", "er"], ["high_degree", "low_degree"], budget=20, trials=3, workers=1).learners
    ['high_degree', 'low_degree']
    """
    known = {*RunSettings.keywords(), "fraction", "text", "directed"} - {"learner"}
    if unknown := sorted(options.keys() - known):
        raise NoltError(f"compare has no argument {unknown[0]}. It takes: {', '.join(sorted(known))}.")
    suite = graphs if isinstance(graphs, Suite) else None
    method = {key: options.pop(key) for key in _METHOD if key in options}
    learners, entries = _split(learners)
    players = _players(learners, method, suite)
    if not (suite or players or entries):
        raise NoltError("compare needs at least one learner, such as learners=['scout', 'htr'].")
    if baseline is not None and not entries:
        chosen_baseline(baseline, [*players, *(suite.baselines if suite else ())])
    options |= {key: value for key, value in (("budget", budget), ("trials", trials)) if value is not None}
    if suite is None:
        return _on_graphs(graphs, players, entries, baseline, options)
    return _on_suite(suite, players, entries, baseline, options)


def _on_suite(
    suite: Suite, players: Players, entries: Sources, baseline: str | None, options: dict[str, Any]
) -> Comparison:
    if frozen := sorted(options.keys() - _EITHER):
        raise NoltError(
            f"A suite is frozen, so it takes no {frozen[0]}. suite(trials=...) gives fewer trials."
        )
    if entries:
        ranked_on_suite(suite, [], entries)  # An entry that does not fit is refused before anything runs.
    learners = {name: part("learner", player["learner"]) for name, player in players.items()}
    kinds = {name: (Strategy.name_of(learners[name]), players[name].get("checkpoint")) for name in players}
    tuned, results = tuned_on_report(suite, kinds), []
    for task in suite.tasks if players else ():
        settings = options | task.options() | {"trials": suite.trials, "blind": True}
        for trials in _play(task.name, load_dataset(task.graph), players, settings):
            learner = learners[trials.learner]
            was_tuned_by_us = is_built_in(learner) and is_tuned_on(Strategy.name_of(learner), task)
            results.append(replace(trials, seen=trials.seen or was_tuned_by_us or trials.learner in tuned))
    return ranked_on_suite(suite, results, entries, baseline)


def _on_graphs(
    graphs: Any, players: Players, entries: Sources, baseline: str | None, options: dict[str, Any]
) -> Comparison:
    earlier = next(iter(entries.values()), ())
    counts = [len(trials.totals) for table in entries.values() for trials in table]
    options = {
        "budget": earlier[0].budget if earlier else 1000,
        "trials": min(counts, default=TRIALS),
    } | options
    if graphs is None and not players:
        named, budgets = [], {trials.task: trials.budget for trials in earlier}
        conditions = {trials.task: trials.conditions for trials in earlier}
    else:
        named = _named(graphs, {key: options.pop(key) for key in ("text", "directed") if key in options})
        budgets = {name: options["budget"] for name, _ in named}
        conditions = {name: _conditions(graph, options) for name, graph in named}
    fitted(entries, budgets, options["trials"], conditions)  # before anything runs
    new = [
        replace(trials, graph=fingerprint(graph), conditions=conditions[name])
        for name, graph in named
        for trials in _play(name, graph, players, options)
    ]
    table = merged(fitted({THIS_RUN: new, **entries}, budgets, options["trials"], conditions))
    title = earlier[0].conditions if not named and earlier[0].conditions.startswith("suite=") else ""
    return Comparison(sorted(table, key=lambda trials: list(budgets).index(trials.task)), baseline, title)


def _conditions(graph: Graph, options: Mapping[str, Any]) -> str:
    """All that makes a task, apart from its budget and its starts, which are compared by themselves."""
    settings = RunSettings.of({key: value for key, value in options.items() if key != "fraction"})
    words = [f"graph={fingerprint(graph)}", f"directed={graph.directed}", f"unit={settings.unit}"]
    parts = [("reward", settings.part("reward")), *(("oracle", wrapper) for wrapper in settings.wrappers())]
    for group, given in parts:
        words.append(f"{group}={name_in(group, part(group, given))}")
        words += [f"{key}={value}" for key, value in options_of(part(group, given)).items()]
    return " ".join([*words, f"concurrency={settings.concurrency}"])


def _play(task: str, graph: Graph, players: Players, options: dict[str, Any]) -> Iterator[Trials]:
    label = getattr(options.get("reward"), "keywords", {}).get("label")
    for name, player in players.items():
        bar = ProgressBar(options["trials"] * options["budget"], f"{name} on {task}")
        try:
            result = run(graph, **player, **options, trackers=[bar])
        except NoltError as error:
            raise NoltError(f"{name} on {task}: {error}") from error
        finally:
            bar.close()
        if result.interrupted:
            raise KeyboardInterrupt
        checkpoint = player.get("checkpoint")
        trained_on = () if checkpoint is None else Checkpoint.read(checkpoint).graphs
        seen = was_seen(graph, None if label is None else str(label), trained_on)
        method = Method.of(result.trials[0].method, checkpoint)
        yield replace(Trials.of_result(task, name, result), seen=seen, method=method)


def _split(learners: Any) -> tuple[Any, Sources]:
    """The learners that are to run, and the trials of those that are given as paths."""
    if isinstance(learners, Mapping) and "learner" not in learners:
        entries = {}
        for name, path in learners.items():
            for table in read_entries([path] if _is_path(path) else []).values():
                is_alone = len({trials.learner for trials in table}) == 1
                entries[str(path)] = (
                    [replace(trials, learner=str(name)) for trials in table] if is_alone else table
                )
        return {name: given for name, given in learners.items() if not _is_path(given)}, entries
    listed = learners if isinstance(learners, list | tuple) else [learners]
    return [given for given in listed if not _is_path(given)], read_entries(filter(_is_path, listed))


def _is_path(given: object) -> bool:
    if isinstance(given, str) and given not in BUILT_IN["learner"]:
        return os.path.exists(given) or os.sep in given or given.endswith(".csv")
    return isinstance(given, os.PathLike)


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
    return list(
        zip(distinct_names(graphs if by_name else [graph.name for graph in loaded]), loaded, strict=True)
    )


def _is_named_graph(item: tuple[Any, Any]) -> bool:
    """As against a node with the list of its neighbours."""
    name, value = item
    listed = isinstance(value, list | tuple | set) and all(
        isinstance(x, str | int | os.PathLike) for x in value
    )
    return isinstance(name, str) and not listed


def _players(learners: Any, shared: dict[str, Any], suite: Suite | None) -> Players:
    """Each learner gets a name that tells it from the others, and from the suite's baselines."""
    by_name = isinstance(learners, Mapping) and "learner" not in learners
    given = (
        list(learners.values()) if by_name else learners if isinstance(learners, list | tuple) else [learners]
    )
    given = [dict(each) if isinstance(each, Mapping) else {"learner": each} for each in given]
    for player in given:
        if "learner" not in player or player.keys() - _METHOD:
            raise NoltError(
                f"A learner's dictionary needs the key learner, and may have {', '.join(_METHOD[1:])}."
            )
    players = [shared | player for player in given]
    names = list(map(str, learners)) if by_name else [Strategy.name_of(player["learner"]) for player in given]
    taken = [*names, *(suite.baselines if suite else ())]
    for place, player in enumerate(players if suite else given):
        if taken.count(names[place]) > 1 and player != {"learner": names[place]}:
            names[place] += f" ({_options(player) or 'yours'})"
    return dict(zip(distinct_names(names), players, strict=True))


def _options(player: dict[str, Any]) -> str:
    options = getattr(player["learner"], "keywords", {}) | {k: v for k, v in player.items() if k != "learner"}
    plain = (str, int, float, os.PathLike)
    return ", ".join(f"{key}={value}" if isinstance(value, plain) else key for key, value in options.items())
