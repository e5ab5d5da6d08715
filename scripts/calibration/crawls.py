"""Simulated runs and crawls, on which the advice is fitted and checked."""

from functools import partial

import numpy as np

import nolt
from nolt.advice.progress import Progress
from nolt.core.answers import Answer, Oracle
from nolt.graphs import Graph
from nolt.oracles.api import Api


def crawl(graph: Graph, learner: str, probes: int, seed: int, seeds: int = 1) -> Progress:
    """A simulated crawl that starts from ``seeds`` nodes."""
    sampler = nolt.part("sampler", "seed", count=seeds)
    return Progress.of_snapshot(nolt.run(graph, learner, budget=probes, sampler=sampler, seed=seed).observed)


class _LoggedApi(Api):
    def __init__(self, oracle: Oracle, graph: Graph, rng: np.random.Generator, log: list) -> None:
        super().__init__(oracle, graph, rng)
        self.log = log
        log.clear()  # A short warm-up trial may have come first.

    def page(self, node: int, side: str) -> Answer:
        answer = super().page(node, side)
        self.log.append((node, np.asarray(answer.neighbors).tolist()))
        return answer


def paged_crawl(graph: Graph, learner: str, requests: int, seed: int) -> Progress:
    """A crawl by request from one seed. Its pages are logged, since a snapshot cannot date their edges."""
    log: list[tuple[int, list[int]]] = []
    api = partial(_LoggedApi, log=log)
    nolt.run(graph, learner, budget=requests, sampler="seed", seed=seed, unit="request", oracle=api)
    found, edges = {log[0][0]: 0}, dict[tuple[int, int], int]()
    for step, (node, others) in enumerate(log, 1):
        for other in others:
            found.setdefault(other, step)
            edges.setdefault((min(node, other), max(node, other)), step)
    number = np.zeros(graph.num_nodes, np.int64)
    number[list(found)] = np.arange(len(found))
    probes, ends = number[[node for node, _ in log]], number[np.array(list(edges))]
    return Progress(probes, np.array(list(found.values())), ends, np.array(list(edges.values())))


def curves(graph: Graph, learner: str, probes: int, trials: int, seed: int, sampler: str) -> np.ndarray:
    """``[trials, probes]`` new nodes found so far, level after a trial's early end."""
    result = nolt.run(graph, learner, budget=probes, trials=trials, seed=seed, sampler=sampler, workers=1)
    return np.pad(result.curves, ((0, 0), (0, probes - result.curves.shape[1])), "edge")
