"""The Python counterpart of ``nolt advise``."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nolt.advice.advice import Advice
from nolt.advice.forecast import LEAST_PROBES
from nolt.advice.gain import LEARNER, LONGEST, RULES, expected_gain
from nolt.advice.outlook import add_outlook
from nolt.advice.progress import Progress
from nolt.advice.structure import place_on_map, structure
from nolt.advice.trial import LEARNERS, REQUEST_RULES, run_trial
from nolt.core.answers import UNITS
from nolt.core.errors import NoltError, check_choice, check_int
from nolt.core.parts import Part, part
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
    unit: str | None = None,
    oracle: Part | Sequence[Part] | None = None,
) -> Advice:
    """Say which strategy to use on ``graph``, or on the network behind a crawl's ``store``.

    Args:
        graph: anything that :func:`nolt.run` takes.
        budget: the probes or requests that you plan to make from now on. By default a fifth of a graph's
            nodes but at most 1,000, or as many as the crawl has made.
        trials: for each strategy; by default 6, and up to 20 where they are short.
        learners: the strategies to try; at least one that learns and one fixed rule.
        sampler: how trials start; by default ``node`` for a graph and ``seed`` for a crawl.
        reward: what the trial counts; by default new nodes, or new edges if that is the crawl's aim.
        unit: what ``budget`` counts: whole nodes, which is the default, or with ``"request"`` pages. A crawl
            has its own.
        oracle: the trial's wrappers, as in :func:`nolt.run`. With requests the default is ``api``.

    >>> advise("ba", budget=20, trials=2, learners=["htr", "random"]).to_dict()["unit"]
    'node'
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
    crawl = store if store is None or isinstance(store, StoredCrawl) else read_store(os.fspath(store))
    unit = _unit(unit, crawl)
    if unit == "request":
        learners = (*LEARNERS, *REQUEST_RULES) if tuple(learners) == LEARNERS else learners
        oracle = oracle or ("api" if crawl is None else _api_like(crawl))
    wrappers = [oracle] if isinstance(oracle, str) or callable(oracle) else oracle or ()
    options: dict[str, Any] = {"trials": trials, "learners": learners, "seed": seed, "workers": workers}
    options |= {"unit": unit, "oracle": wrappers}
    if crawl is None:
        options |= {"sampler": sampler or "node", "reward": reward or "new_nodes"}
        return on_graph(as_graph(graph), budget, **options)

    progress, aim = Progress.of(crawl), str(crawl.info["reward"])
    reward = reward or ("new_edges" if aim == "new_edges" else "new_nodes")
    advice = on_crawl(progress, crawl.graph.name, budget, sampler=sampler or "seed", reward=reward, **options)
    advice.crawl |= {"learner": crawl.info["learner"], "reward": aim}
    if aim in ("target", "custom"):
        advice.cautions.append(
            f"The crawl's own reward ({aim}) cannot be simulated, so the trial does not use it."
        )
    add_outlook(advice, crawl, progress, budget or len(crawl.probes))
    return advice


def _unit(unit: str | None, crawl: StoredCrawl | None) -> str:
    own = None if crawl is None else crawl.info["unit"]
    if unit and own and unit != own:
        raise NoltError(f"This crawl was made with unit={own}, and so is its advice. Leave unit out.")
    return check_choice("unit", own or unit or "node", UNITS)


def _api_like(crawl: StoredCrawl) -> Part:
    """A simulated API with the crawl's page size, and with counts if its listings had any."""
    longest_list = max((one.read for one in crawl.lists), default=1)
    page_size = max(1, min(int(Progress.of(crawl).new_edges.max(initial=1)), longest_list))
    counts = any(not isinstance(value, str) for told in crawl.attributes for value in told.values())
    return part("oracle", "api", page_size=page_size, counts=counts)


def on_graph(graph: Graph, budget: int | None, **options: Any) -> Advice:
    """``options`` are those of :func:`run_trial`."""
    advice = _advice_from_trial(graph, budget or min(SHORT_BUDGET, graph.num_nodes // 5), None, options)
    if budget is None:
        advice.cautions.append(
            f"Gains change with the budget: set it to the {advice.trial.step_name}s that you plan to make."
        )
    elif budget >= graph.num_nodes and advice.trial.unit == "node":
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
    if trial.unit == "request":
        advice.cautions.append(
            "The gain on the whole network is estimated only for crawls of whole nodes."
            + " Half-read lists make some degrees too low." * (progress.half_read > 0)
        )
    elif fitted and made >= LEAST_PROBES:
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
    probes = max(1, probes if options.get("unit") == "request" else min(probes, graph.num_nodes))
    options = options | {"trials": options["trials"] or max(6, min(20, 2000 // probes))}
    trial = run_trial(graph, budget=probes, **options)
    facts = structure(graph, options["seed"], known)
    return Advice(graph.name, facts, place_on_map(facts), trial)
