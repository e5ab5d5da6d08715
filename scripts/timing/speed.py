"""Speed on the real graphs."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from nolt.analysis.intervals import paired_gain
from nolt.graphs import Graph
from nolt.graphs.convert import to_networkx
from nolt.graphs.datasets import load_dataset
from nolt.sampling import NodeSampler
from nolt.simulation.runner import run_trials
from nolt.simulation.trial import Simulation
from scripts.timing.harness import HEURISTICS, REFIT_GROWTH, STRATEGIES, Bench, probe_seconds, timed
from tests.plain import algorithms
from tests.plain.observed import PlainObserved

#: Processor seconds of the authors' program for 5,000 probes on Cora, on a 2.6 GHz Xeon, and the
#: speed-up wanted. Their high degree stands for all four baselines.
AUTHORS = {"htr": (55, 25), "linear": (54, 50), **dict.fromkeys(HEURISTICS, (27, 100))}
TIMES_HTR = {"scout": 5, "node2vec": 30}
_REFIT_TRIALS = 10


def plain_seconds(graph: Graph, hidden: Any, name: str, budget: int) -> float:
    rng = np.random.default_rng(0)
    nodes, edges = NodeSampler()(graph, rng)
    observed = PlainObserved(nodes.tolist(), edges.tolist(), degree_only=name in HEURISTICS)
    return timed(lambda: algorithms.run(hidden, observed, name, budget, rng))


def speed(bench: Bench) -> None:
    """one trial on Cora, in processor seconds of the loop"""
    cora, names = load_dataset("cora"), bench.chosen(*AUTHORS, *TIMES_HTR)
    needed = [*names, "htr"] if set(names) - set(AUTHORS) else names
    each = bench.medians({name: partial(probe_seconds, cora, name, bench.budget) for name in needed})
    hidden = to_networkx(replace(cora, ids=None, labels=None))
    for name in names:
        seconds = each[name] * bench.budget
        bench.row(name, seconds, "s")
        if name not in AUTHORS:
            bench.row("  over htr", each[name] / each["htr"], "x", most=TIMES_HTR.get(name))
            continue
        plain, (theirs, wanted) = plain_seconds(cora, hidden, name, bench.budget), AUTHORS[name]
        bench.row(f"  faster than the plain transcription ({plain:.2f} s)", plain / seconds, "x")
        if bench.budget == 5000:
            bench.row(f"  faster than the authors' program ({theirs} s)", theirs / seconds, "x", least=wanted)


def refit(bench: Bench) -> None:
    """what htr's refit schedule saves and costs on Cora, over paired trials"""
    cora, totals = load_dataset("cora"), []
    for name, growth in (("htr", 0), ("htr_scheduled", REFIT_GROWTH)):
        result = run_trials(Simulation(cora, STRATEGIES[name], budget=bench.budget), _REFIT_TRIALS, workers=1)
        seconds = np.median([trial.cpu_seconds for trial in result.trials])
        bench.row(f"new nodes with refit_growth={growth} ({seconds:.2f} s a trial)", result.mean, "")
        totals.append(result.totals)
    gain = paired_gain(totals[1], totals[0])
    bench.row(f"change in reward (95% interval {gain.low:+.2%} to {gain.high:+.2%})", 100 * gain.mean, "%")


def long(bench: Bench) -> None:
    """ten times the budget on higgs, where the paper's KNN-UCB did not finish"""
    higgs, budget = load_dataset("higgs"), 10 * bench.budget
    for name in bench.chosen("knn_ucb"):
        (trial,) = run_trials(Simulation(higgs, STRATEGIES[name], budget=budget), trials=1).trials
        bench.row(f"{name}: probes made, in {trial.cpu_seconds:.1f} s", len(trial.rewards), "", least=budget)


SECTIONS = {"speed": speed, "refit": refit, "long": long}
