"""The Python counterpart of ``nolt advise``."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nolt.advice.advice import Advice
from nolt.advice.forecast import LEAST_PROBES, REACH, Forecast, forecast
from nolt.advice.gain import LEARNER, LONGEST, RULES, expected_gain
from nolt.advice.progress import Progress
from nolt.advice.structure import place_on_map, structure
from nolt.advice.trial import LEARNERS, run_trial
from nolt.core.errors import NoltError, check_int
from nolt.core.parts import Part
from nolt.crawl.stored import StoredCrawl, read_store
from nolt.graphs import Graph
from nolt.graphs.convert import as_graph

SHORT_BUDGET, SMALL_GRAPH = 1000, 500


def advise(
    graph: Any = None,
    *,
    store: str | os.PathLike[str] | StoredCrawl | None = None,
    budget: int | None = None,
    trials: int | None = None,
    learners: Sequence[Part] = LEARNERS,
    sampler: Part | None = None,
    reward: Part | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> Advice:
    """Say which strategy to use on ``graph``, or on the network behind a crawl's ``store``.

    Args:
        graph: anything that :func:`nolt.run` takes.
        budget: the probes that you plan to make, from now on. By default a fifth of a graph's nodes but
            at most 1,000, or as many as the crawl has made.
        trials: for each strategy; by default 6, and up to 20 where they are short.
        learners: the strategies to try; at least one that learns and one fixed rule.
        sampler: how trials start; by default ``node`` for a graph and ``seed`` for a crawl.
        reward: what the trial counts; by default new nodes, or new edges if that is the crawl's aim.
    """
    if (graph is None) == (store is None):
        raise NoltError(
            "Advice needs either a graph or a crawl's store: give graph=... or store=..., not both."
        )
    budget = None if budget is None else check_int("budget", budget, 1)
    trials = None if trials is None else check_int("trials", trials, 2)
    check_int("seed", seed, 0)
    if isinstance(learners, str) or not isinstance(learners, Sequence):
        raise NoltError("learners must be a list, as in learners=[scout,high_degree].")
    options: dict[str, Any] = {"trials": trials, "learners": learners, "seed": seed, "workers": workers}
    if store is None:
        return on_graph(
            as_graph(graph), budget, sampler=sampler or "node", reward=reward or "new_nodes", **options
        )

    crawl = store if isinstance(store, StoredCrawl) else read_store(os.fspath(store))
    progress, kind = Progress.of(crawl), str(crawl.info["reward"])
    aim = reward or ("new_edges" if kind == "new_edges" else "new_nodes")
    advice = on_crawl(progress, crawl.graph.name, budget, sampler=sampler or "seed", reward=aim, **options)
    if kind in ("target", "custom"):
        advice.cautions.append(
            f"The crawl's own reward ({kind}) cannot be simulated, so the trial does not use it."
        )
    rewards = {"new_nodes": progress.new_nodes} | (
        {kind: crawl.rewards} if kind in ("new_edges", "target") else {}
    )
    _add_forecasts(advice, progress, rewards, budget or len(crawl.probes))
    advice.crawl["learner"] = crawl.info["learner"]
    return advice


def on_graph(graph: Graph, budget: int | None, **options: Any) -> Advice:
    """``options`` are those of :func:`run_trial`."""
    advice = _advice_from_trial(graph, budget or min(SHORT_BUDGET, graph.num_nodes // 5), None, options)
    if budget is None:
        advice.cautions.append(
            "Gains change with the budget: set budget to the probes that you plan to make."
        )
    elif budget >= graph.num_nodes:
        advice.cautions.append("This budget probes every node, so all strategies end with the same graph.")
    if advice.use in advice.trial.rules:
        advice.cautions.append(
            "A part of a network can hide what learning gains on the whole. If this is only a part, "
            "scout is the safer choice."
        )
    if graph.num_nodes < SMALL_GRAPH:
        advice.cautions.append("The graph is small. If it is a sample, the whole network may differ.")
    return advice


def on_crawl(progress: Progress, name: str, budget: int | None = None, **options: Any) -> Advice:
    """The trial runs on the observed graph, and is shorter than the crawl so as not to use that graph up."""
    graph, made = progress.graph(name), len(progress.probes)
    known = np.unique(progress.probes[graph.degrees[progress.probes] > 0])
    if not len(known):
        raise NoltError("This crawl has not yet finished a probe that found an edge. Crawl further first.")
    advice, planned = (
        _advice_from_trial(graph, min(SHORT_BUDGET, made // 2), known, options),
        made + (budget or made),
    )
    advice.crawl = {"probes": made, "planned": planned, "unprobed": progress.unprobed}
    if not progress.unprobed:
        return advice
    trial = advice.trial = replace(advice.trial, partial=True)
    advice.cautions.append(
        "The trial and the graph's figures describe only the part crawled so far. On the whole network, "
        "gains and modularity may be far higher or lower."
    )
    fitted = trial.reward == "new_nodes" and all(one in options["learners"] for one in (LEARNER, *RULES))
    if fitted and made >= LEAST_PROBES:
        advice.expected = expected_gain(trial, progress, advice.structure["global_clustering"], planned)
        if planned > LONGEST:
            advice.cautions.append(f"The gain to expect is untested beyond {LONGEST:,} probes in all.")
    else:
        advice.cautions.append(
            f"An estimate of the gain on the whole network needs {LEAST_PROBES} probes, reward=new_nodes, "
            f"and {', '.join((LEARNER, *RULES))} among the learners."
        )
    return advice


def _advice_from_trial(
    graph: Graph, probes: int, known: np.ndarray | None, options: dict[str, Any]
) -> Advice:
    """``known`` lists the nodes whose true degree is known; ``None`` means all."""
    probes = max(1, min(probes, graph.num_nodes))
    options = options | {"trials": options["trials"] or max(6, min(20, 2000 // probes))}
    trial = run_trial(graph, budget=probes, **options)
    facts = structure(graph, options["seed"], known)
    return Advice(graph.name, facts, place_on_map(facts), trial)


def _add_forecasts(advice: Advice, progress: Progress, rewards: dict[str, np.ndarray], probes: int) -> None:
    made = len(progress.probes)
    recent = min(made, max(10, made // 10))
    advice.crawl["recent_probes"] = recent
    advice.crawl["recent_yield"] = {kind: float(values[-recent:].mean()) for kind, values in rewards.items()}
    if made < LEAST_PROBES and progress.unprobed:
        advice.cautions.append(f"A forecast needs {LEAST_PROBES} probes, and this crawl has made {made}.")
        return
    horizons = sorted({max(1, probes // share) for share in (4, 2, 1)})
    for kind, values in rewards.items():
        rows = [forecast(progress, ahead, None if kind == "new_nodes" else values) for ahead in horizons]
        rising = np.maximum.accumulate([row[1:] for row in rows]).tolist()  # More probes cannot yield less.
        advice.forecasts[kind] = [Forecast(ahead, *row) for ahead, row in zip(horizons, rising, strict=True)]
    if probes > REACH * made and progress.unprobed:
        advice.cautions.append(f"Beyond {REACH * made:,} more probes the forecast is an untested guess.")
