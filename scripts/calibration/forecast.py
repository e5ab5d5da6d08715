"""Fit the crawl forecast of `nolt advise`, and write nolt/advice/forecast.json.

It learns from crawls of generated graphs, Cora, Caida and HepTh, on seeds from 1000 up. Enron, Higgs and
LastFM are left for check.py. Crawls are kept in --cache, so a second fit takes seconds.
"""

import argparse
import functools
import json
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from nolt.advice.forecast import LEAST_PROBES, MODEL, REACH, predictors
from nolt.advice.progress import Progress
from nolt.graphs import Graph
from nolt.graphs.datasets import load_dataset
from nolt.graphs.generators import ba, bter, er, lfr
from scripts.calibration.crawls import crawl
from scripts.calibration.regression import Case, fit, left_out

GRAPHS: dict[str, Callable[[], Graph]] = {
    **{name: functools.partial(load_dataset, name) for name in ("cora", "caida", "hepth")},
    "ba_small": lambda: ba(800, 2, seed=1000),
    "ba_tree": lambda: ba(20_000, 1, seed=1001),
    "ba_large": lambda: ba(100_000, 4, seed=1002),
    "er_small": lambda: er(400, 0.01, seed=1003),
    "er": lambda: er(8000, seed=1004),
    "bter_small": lambda: bter(1500, 6, seed=1005),
    "bter_dense": lambda: bter(20_000, 30, seed=1006),
    "bter_large": lambda: bter(60_000, seed=1007),
    "lfr_tight": lambda: lfr(20_000, 0.03, seed=1008),
    "lfr_modular": lambda: lfr(6000, 0.15, 2.5, seed=1009),
    "lfr_mixed": lambda: lfr(20_000, 0.4, mean_degree=6, seed=1010),
}
PROBES = dict.fromkeys(("scout", "htr", "linear"), 2000)  # The fixed rules are cheap enough for long crawls.
PROBES |= dict.fromkeys(("high_degree", "random", "breadth_first"), 16_000)
CUTS, AHEAD = (LEAST_PROBES, 50, 100, 200, 400, 800, 1600, 3200, 8000), (0.1, 0.25, 0.5, 1, 2, REACH)


def crawls(cache: Path) -> Iterator[tuple[str, Progress]]:
    cache.mkdir(parents=True, exist_ok=True)
    for i, (name, make) in enumerate(GRAPHS.items()):
        graph = functools.cache(make)
        for j, (learner, probes) in enumerate(PROBES.items()):
            path = cache / f"{name}-{learner}.npz"
            if not path.exists():
                np.savez(
                    path, **vars(crawl(graph(), learner, probes, 1000 + 10 * i + j, 1 + 4 * ((i + j) % 2)))
                )
            yield name, Progress(**np.load(path))


def cases(name: str, whole: Progress, rewards: np.ndarray | None) -> Iterator[Case]:
    """What was seen at a cut, and ``log(1 + yield)`` of the probes after it."""
    series = whole.new_nodes if rewards is None else rewards
    for cut in (cut for cut in CUTS if cut < len(series)):
        past = whole.first(cut)
        for probes in (round(cut * share) for share in AHEAD):
            if cut + probes <= len(series) or not whole.unprobed:
                seen = predictors(past, probes, None if rewards is None else rewards[:cut])
                yield name, seen, float(np.log1p(series[cut : cut + probes].sum()))


def cross_check(data: list[Case]) -> None:
    """Print how each graph fares under a fit that left it out."""
    for name in GRAPHS:
        middle, low, high, guess, truth = left_out(data, name).T
        error, plain = (np.expm1(np.median(np.abs(value - truth))) for value in (middle, guess))
        covered = np.mean((low <= truth) & (truth <= high))
        print(
            f"  {name:12} covered {covered:4.0%}  median error {error:4.0%}  at the recent rate {plain:4.0%}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, default=Path("outputs/fit_forecast"))
    parser.add_argument("--out", type=Path, default=MODEL)
    arguments, rng = parser.parse_args(), np.random.default_rng(1000)
    data: dict[str, list[Case]] = {"new_nodes": [], "other": []}
    for name, whole in crawls(arguments.cache):
        targets = rng.binomial(whole.new_nodes.astype(np.int64), 0.05).astype(np.float64)
        data["new_nodes"] += cases(name, whole, None)
        data["other"] += [*cases(name, whole, whole.new_edges), *cases(name, whole, targets)]
    for kind, own in data.items():
        print(f"{kind}: {len(own)} cases")
        cross_check(own)
    models = {"format_version": 1} | {kind: fit(own) for kind, own in data.items()}
    arguments.out.write_text(json.dumps(models, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
