"""Play matches, and keep each result so that an interrupted league resumes."""

import functools
import hashlib
import os
from pathlib import Path

import numpy as np

import nolt
from nolt.graphs import Graph
from nolt.graphs.convert import as_graph
from nolt.learners.prior import prior_key, read_priors
from nolt.runs.writing import replacing
from scripts.measure.league.plan import (
    COUNT_RULES,
    DIRECTED,
    DIVISIONS,
    REQUESTS,
    VARIANTS,
    Match,
    budget_for,
)


@functools.lru_cache(1)
def graph_named(name: str) -> Graph:
    if name not in DIRECTED:
        return as_graph(name)
    source = DIRECTED[name]
    return as_graph(
        Path(os.environ.get("NOLT_DATA_DIR", ""), source) if "/" in source else source, directed=True
    )


def path_of(match: Match, folder: Path, trials: int, budget: int, seed: int) -> Path:
    """Scout's results are filed under its prior, so a rebuilt prior is played again."""
    name, division = "-".join(match), DIVISIONS[match.division]
    if match.player.startswith("scout"):
        unit = "node" if match.player == "scout_by_node" else division.unit
        weights = read_priors()[prior_key(division.reward, unit)]["state"]["weight0"]
        name += "-" + hashlib.sha256(weights.numpy().tobytes()).hexdigest()[:8]
    return folder / f"matches-{trials}x{budget}-seed{seed}" / f"{name}.npy"


def play(match: Match, path: Path, trials: int, budget: int, seed: int, workers: int | None) -> None:
    """Save the ``[trials, budget]`` cumulative rewards."""
    graph, division = graph_named(match.graph), DIVISIONS[match.division]
    budget, oracle = budget_for(graph.num_nodes, budget), division.oracle
    if oracle and division.unit == "request":
        # The rules are told which field is which, and scout must work it out.
        oracle = nolt.part("oracle", oracle, documented=match.player in COUNT_RULES)
        budget = min(budget, REQUESTS)
    result = nolt.run(
        graph,
        **VARIANTS.get(match.player, {"learner": match.player}),
        budget=budget,
        trials=trials,
        seed=seed,
        sampler=match.start,
        reward=division.reward,
        oracle=oracle or (),
        unit=division.unit,
        workers=workers,
    )
    if result.interrupted:
        raise KeyboardInterrupt
    curves = np.pad(result.curves, ((0, 0), (0, budget - result.curves.shape[1])), mode="edge")
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.save(file, curves.astype(np.int32))
