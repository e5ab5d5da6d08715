"""Fit the gain that `nolt advise` expects from a crawl.

On each graph, full crawls give the true gain, and three shorter ones give what the advice would have seen.
The graphs are generated, or Cora, Caida and HepTh, and seeds start at 1000. Each is kept in --cache, so the
same command resumes; remove that folder after changing scout. Writes nolt/advice/gain.json.
"""

import argparse
import json
import pickle
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from nolt.advice.forecast import LEAST_PROBES
from nolt.advice.gain import LEARNER, LONGEST, MODEL, RULES, log_gain, predictors
from nolt.advice.structure import structure
from nolt.advice.trial import WIDE_LEAD, run_trial
from nolt.graphs import Graph
from nolt.graphs.datasets import load_dataset
from nolt.runs.writing import replacing
from nolt.training.prior.growth import log_uniform
from nolt.training.prior.worlds import random_graph
from scripts.calibration.crawls import crawl, curves
from scripts.calibration.regression import Case, fit, left_out

REAL = ("cora", "caida", "hepth")
WORLDS, FIRST_SMALL, SMALL = 128, 108, 3000  # The last ones are small enough for a crawl to use up.
SHORTEST, STRETCHES = 400, (1.25, 2, 5, 15)  # A stretch is the probes planned in all over those made.


def graph_of(index: int, rng: np.random.Generator) -> Graph:
    if index < FIRST_SMALL:
        return load_dataset(REAL[index // 9 % 3]) if index % 9 == 8 else random_graph(index - index // 9, rng)
    graph = random_graph(index, rng)
    while graph.num_nodes > SMALL:
        graph = random_graph(int(rng.integers(1000)), rng)
    return graph


def simulate(index: int) -> dict[str, Any]:
    rng, seed = np.random.default_rng([1000, index]), 1000 + 10 * index
    graph, length = graph_of(index, rng), int(log_uniform(rng, SHORTEST, LONGEST))
    trials = int(np.clip(round(2400 / length), 2, 4))
    full = {name: curves(graph, name, length, trials, seed, "seed") for name in (LEARNER, *RULES)}
    parts = []
    for i, crawler in enumerate((LEARNER, LEARNER, ("htr", *RULES)[index % 4]), 1):
        made = int(log_uniform(rng, LEAST_PROBES, length * 0.6))
        seen = crawl(graph, crawler, made, seed + i, int(rng.choice([1, 1, 5])))
        if seen.unprobed:
            options: dict[str, Any] = {"sampler": "seed", "reward": "new_nodes", "trials": 4, "workers": 1}
            trial = run_trial(seen.graph(), list(full), budget=made // 2, seed=seed + i, **options)
            parts.append((crawler, seen, trial))
    return {"graph": graph.name, "full": full, "parts": parts}


def worlds(cache: Path) -> Iterator[dict[str, Any]]:
    cache.mkdir(parents=True, exist_ok=True)
    for index in range(WORLDS):
        path = cache / f"{index}.pickle"
        if not path.exists():
            with replacing(path) as scratch:
                scratch.write_bytes(pickle.dumps(simulate(index)))
        yield pickle.loads(path.read_bytes())


def cases(world: dict[str, Any]) -> Iterator[tuple[Case, float]]:
    """Each case, with the lower end of the best rule's lead over scout in its trial."""
    full = world["full"]
    for _, seen, trial in world["parts"]:
        clustering, lead = structure(seen.graph())["global_clustering"], trial.gain(trial.best_rule, LEARNER)
        for probes in sorted({min(full[LEARNER].shape[1], round(len(seen.probes) * s)) for s in STRETCHES}):
            truth = log_gain({name: found[:, probes - 1] for name, found in full.items()})
            yield (world["graph"], predictors(trial, seen, clustering, probes), truth), lead.low


def report(data: list[Case], leads: np.ndarray) -> None:
    """Print the docs' table: how each kind of graph fares under a fit that left the whole kind out."""
    rows = {name: left_out(data, name) for name in sorted({case[0] for case in data})}
    groups = {"all": list(rows), "Cora, Caida and HepTh": [name for name in rows if name in REAL]}
    print("| left out of the fit | cases | in the 90% interval | median error | median width |")
    print("|---|---|---|---|---|")
    for label, names in (groups | {name: [name] for name in rows}).items():
        middle, low, high, _, truth = np.expm1(np.concatenate([rows[name] for name in names])).T
        error, width = 100 * np.median(np.abs(middle - truth)), 100 * np.median(high - low)
        covered = np.mean((low <= truth) & (truth <= high))
        print(f"| {label} | {len(truth):,} | {covered:.0%} | {error:.0f} points | {width:.0f} points |")
    gains = np.expm1([truth for _, _, truth in data])
    for margin in (0, WIDE_LEAD):
        if len(own := gains[leads > margin]):
            print(f"A rule clearly led by {margin:.0%} in {len(own)} cases; scout gained {own.mean():+.1%}")


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, default=Path("outputs/fit_gain"))
    parser.add_argument("--out", type=Path, default=MODEL)
    arguments = parser.parse_args(argv)
    data, leads = zip(*(case for world in worlds(arguments.cache) for case in cases(world)), strict=True)
    report(list(data), np.array(leads))
    model = {"format_version": 1} | fit(list(data))
    arguments.out.write_text(json.dumps(model, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
