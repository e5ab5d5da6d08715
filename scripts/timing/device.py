"""Seconds for each trial on BTER, on one core and on a GPU: ``python -m scripts.timing.device``."""

import sys
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nolt.agent.strategy import Strategy
from nolt.core.errors import NoltError
from nolt.core.tensors import candidate_devices
from nolt.graphs.generators import bter
from nolt.simulation.runner import run_trials
from nolt.simulation.trial import Simulation

_TRIALS = {"node2vec": 8, "gnn": 2, "wide": 20}  # for the slow ones; the others have 32
LEARNERS = ("linear", "htr", "scout", "node2vec", "gnn", "wide")  # wide is htr on 768 columns


def device(names: Sequence[str] = LEARNERS, probes: int = 5000) -> None:
    if (gpu := candidate_devices("auto")[0]).type == "cpu":
        raise NoltError("PyTorch finds no GPU here. See docs/methods.md.")
    plain = bter()
    wide = replace(
        plain, vectors=np.random.default_rng(0).standard_normal((plain.num_nodes, 768), np.float32)
    )
    strategies = {"node2vec": Strategy("htr", "node2vec"), "wide": Strategy("htr", "x")}
    for name in names:
        graph, budget = (wide, min(probes, 1500)) if name == "wide" else (plain, probes)
        trials, seconds, found = _TRIALS.get(name, 32), [], []
        for place in ("cpu", gpu):
            simulation = Simulation(
                graph, replace(strategies.get(name) or Strategy(name), device=place), budget=budget
            )
            run_trials(replace(simulation, budget=min(20, probes)), 2, workers=1)  # loads the kernels
            start = time.perf_counter()
            found.append(run_trials(simulation, trials, workers=1).mean)
            seconds.append((time.perf_counter() - start) / trials)
        print(f"{name}, {trials} trials: cpu {seconds[0]:.2f} s, {gpu} {seconds[1]:.2f} s", end="; ")
        print(f"new nodes on the cpu {found[0]:,.0f}, on {gpu} {found[1]:,.0f}")


if __name__ == "__main__":
    try:
        device(sys.argv[1:] or LEARNERS)
    except NoltError as error:
        sys.exit(f"Error: {error}")
