"""How the time of a probe grows with the graph, the budget and the largest degree."""

from functools import partial
from itertools import pairwise

import numpy as np

from nolt.graphs import Graph
from nolt.oracles.memory import GraphOracle
from scripts.timing.harness import HEURISTICS, STRATEGIES, Bench, probe_seconds, timed

#: These score every distinct row before each choice, and rows grow more varied with the graph.
EXACT = ("linear", "htr", "htr_scheduled")


def nodes(bench: Bench) -> None:
    """time for each probe as the graph grows tenfold, twice"""
    for family in bench.families:
        graphs = {size: bench.graph(family, size) for size in bench.sizes}
        for name in bench.chosen(*HEURISTICS, "linear", "htr", "scout"):
            each = bench.medians(
                {size: partial(probe_seconds, graph, name, bench.budget) for size, graph in graphs.items()}
            )
            for small, large in pairwise(bench.sizes):
                what = f"{name}, {family}, {small:,} to {large:,} nodes"
                times = f"{1e6 * each[small]:.0f} to {1e6 * each[large]:.0f} us"
                bench.row(
                    f"{what}: {times}", each[large] / each[small], "x", most=None if name in EXACT else 2
                )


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
