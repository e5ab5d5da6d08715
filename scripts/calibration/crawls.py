"""Simulated runs and crawls, on which the advice is fitted and checked."""

import numpy as np

import nolt
from nolt.advice.progress import Progress
from nolt.graphs import Graph


def crawl(graph: Graph, learner: str, probes: int, seed: int, seeds: int = 1) -> Progress:
    """A simulated crawl that starts from ``seeds`` nodes."""
    sampler = nolt.part("sampler", "seed", count=seeds)
    return Progress.of_snapshot(nolt.run(graph, learner, budget=probes, sampler=sampler, seed=seed).observed)


def curves(graph: Graph, learner: str, probes: int, trials: int, seed: int, sampler: str) -> np.ndarray:
    """``[trials, probes]`` new nodes found so far, level after a trial's early end."""
    result = nolt.run(graph, learner, budget=probes, trials=trials, seed=seed, sampler=sampler, workers=1)
    return np.pad(result.curves, ((0, 0), (0, probes - result.curves.shape[1])), "edge")
