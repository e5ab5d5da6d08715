"""The CPU against a GPU, on the same trials."""

import time
from dataclasses import replace

import numpy as np

from nolt.agent.strategy import Strategy
from nolt.core.errors import NoltError
from nolt.core.tensors import candidate_devices
from nolt.graphs.generators import bter
from nolt.simulation.runner import run_trials
from nolt.simulation.trial import Simulation
from scripts.timing.harness import STRATEGIES, Bench

_TRIALS = {"node2vec": 8, "gnn": 2, "wide": 20}  # for the slow ones; the others have 32


def device(bench: Bench) -> None:
    """seconds by the clock for each trial on BTER, on one core and on a GPU; wide has 768 columns"""
    if (gpu := candidate_devices("auto")[0]).type == "cpu":
        raise NoltError("PyTorch finds no GPU here. See docs/methods.md.")
    plain = bter()
    wide = replace(
        plain, vectors=np.random.default_rng(0).standard_normal((plain.num_nodes, 768), np.float32)
    )
    strategies = STRATEGIES | {"wide": Strategy("htr", "x")}
    for name in bench.chosen("linear", "htr", "scout", "node2vec", "gnn", "wide"):
        graph, budget = (wide, min(bench.budget, 1500)) if name == "wide" else (plain, bench.budget)
        trials, seconds, found = _TRIALS.get(name, 32), [], []
        for place in ("cpu", gpu):
            simulation = Simulation(graph, replace(strategies[name], device=place), budget=budget)
            run_trials(replace(simulation, budget=min(20, bench.budget)), 2, workers=1)  # loads the kernels
            start = time.perf_counter()
            found.append(run_trials(simulation, trials, workers=1).mean)
            seconds.append((time.perf_counter() - start) / trials)
        bench.row(
            f"{name}, {trials} trials: cpu {seconds[0]:.2f} s, {gpu} {seconds[1]:.2f} s",
            seconds[0] / seconds[1],
            "x",
        )
        bench.row(f"  new nodes on {gpu}, where the CPU found {found[0]:,.0f}", found[1], "")


SECTIONS = {"device": device}
