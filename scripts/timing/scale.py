"""How the time of a probe grows with the graph, the budget and the largest degree."""

import time
from functools import partial
from itertools import pairwise, product

import numpy as np

from nolt.graphs import Graph
from nolt.oracles.graph_oracle import GraphOracle
from nolt.simulation.lockstep import run_together, steps_together
from nolt.simulation.trial import Simulation
from scripts.timing.harness import HEURISTICS, STRATEGIES, Bench, probe_seconds, timed

_TOGETHER = 4


def probe_costs(graphs: list[Graph], name: str, budget: int, trials: int, seed: int) -> np.ndarray:
    """Seconds for each probe and for each edge in its answer, by least squares over all steps on the graphs.

    The step's number, centred, is a third term, because ``htr`` slows as its history grows.
    """
    terms, seconds = [], []
    clock: list[float] = []

    def tick(_: int) -> None:
        clock.append(time.process_time())

    for graph in graphs:
        simulation = Simulation(graph, STRATEGIES[name], budget=budget, seed=seed)
        clock.clear()
        done = (
            run_together(simulation, range(trials), tick) if trials > 1 else [simulation.run_trial(0, tick)]
        )
        steps = min(len(trial.nodes) for trial in done or ())
        edges = np.mean([np.diff(graph.indptr)[trial.nodes[1:steps]] for trial in done or ()], axis=0)
        terms.append(np.column_stack([np.ones(steps - 1), edges, np.linspace(-1, 1, steps - 1)]))
        seconds.append(np.diff(clock[:steps]) / trials)
    return np.linalg.lstsq(np.concatenate(terms), np.concatenate(seconds))[0][:2]


def nodes(bench: Bench) -> None:
    """the cost of a probe and of an edge as the graphs grow tenfold, twice"""
    graphs = [[bench.graph(family, size) for family in bench.families] for size in bench.sizes]
    for name, trials in product(bench.chosen("high_degree", "linear", "htr", "scout"), (1, _TOGETHER)):
        if trials > 1 and not steps_together(Simulation(graphs[0][0], STRATEGIES[name])):
            continue
        probe_costs(graphs[0][:1], name, 50, trials, 0)  # loads the kernels
        runs = [
            [probe_costs(some, name, bench.budget, trials, seed) for some in graphs]
            for seed in range(bench.repeats)
        ]
        for what, costs in zip(("probe", "edge"), 1e6 * np.median(runs, axis=0).T, strict=True):
            for size, (small, large) in zip(bench.sizes[1:], pairwise(costs), strict=True):
                row = (
                    f"{name}, {trials} at once, each {what}, to {size:,} nodes: {small:.3g} to {large:.3g} us"
                )
                bench.row(row, large / small, "x", most=2)


def budget(bench: Bench) -> None:
    """time of a trial on the largest graph as the budget grows tenfold"""
    graph, budgets = bench.graph(bench.families[-1], bench.largest), (bench.budget, 10 * bench.budget)
    for name in bench.chosen(*HEURISTICS, "linear", "htr_scheduled", "scout"):
        each = bench.medians({probes: partial(probe_seconds, graph, name, probes) for probes in budgets})
        short, long = (each[probes] * probes for probes in budgets)
        what = f"{name}, {graph.name}: {short:.2f} to {long:.2f} s"
        bench.row(what, long / short, "x", most=None if name == "htr" else 15)


def two_hubs(leaves: int) -> Graph:
    """Nodes 0 and 1 are joined to every leaf, and the leaves to each other at random."""
    leaf = np.arange(2, leaves + 2)
    other = np.random.default_rng(0).permutation(leaf)
    source = np.concatenate([np.zeros_like(leaf), np.ones_like(leaf), leaf])
    return Graph.from_edges(source, np.concatenate([leaf, leaf, other]), leaves + 2)


def around_hubs(graph: Graph, name: str, probes: int, seed: int) -> tuple[float, float]:
    """Seconds for the probe of hub 0, and for each probe after it.

    Hub 1 starts with a tenth of its edges and is held back, so that later probes keep adding to it.
    """
    oracle, seen = GraphOracle(graph), graph.neighbors(1)[::10]
    edges = np.column_stack([np.ones_like(seen), seen])
    trainer = STRATEGIES[name].trainer(
        np.append(seen, [0, 1]), edges, budget=1 + probes, seed=seed, hidden=oracle
    )
    trainer.hold(trainer.state.number(1))
    choice = trainer.agent.consider(trainer.state.number(0))
    first = timed(lambda: trainer.tell(choice, oracle.probe(0)))
    return first, timed(lambda: trainer.run(oracle)) / (len(trainer.steps) - 1)


def hub(bench: Bench) -> None:
    """a hub grows tenfold; quadratic work would show as 100x for its probe, or 10x for later ones"""
    small, large = (two_hubs(leaves) for leaves in bench.sizes[1:])
    for name in bench.chosen("high_degree", "random", "linear", "htr", "scout"):
        around_hubs(two_hubs(1000), name, 20, 0)  # loads the kernels
        runs = [
            [around_hubs(g, name, bench.budget, seed) for g in (small, large)]
            for seed in range(bench.repeats)
        ]
        (own, later), (large_own, large_later) = np.median(runs, axis=0)
        bench.row(f"{name}, the hub's probe: {own:.3f} to {large_own:.3f} s", large_own / own, "x", most=20)
        times = f"{1e6 * later:.0f} to {1e6 * large_later:.0f} us"
        bench.row(f"{name}, each later probe: {times}", large_later / later, "x", most=2)


SECTIONS = {"nodes": nodes, "budget": budget, "hub": hub}
