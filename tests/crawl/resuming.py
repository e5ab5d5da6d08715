"""A graph with failing nodes, and crawls of it that leave a snapshot."""

import networkx as nx

from nolt.crawl import crawl, recovery

GRAPH = nx.powerlaw_cluster_graph(400, 3, 0.4, seed=1)


def neighbors(node):
    if node % 17 == 3:
        raise TimeoutError
    return {other: {"degree": GRAPH.degree(other)} for other in GRAPH[node]}


def history(result):
    return result.ids[result.probes].tolist(), result.rewards.tolist(), result.predictions.tobytes()


def snapshot_at(monkeypatch, store, budget, **options):
    """Crawl to ``budget``, and leave a snapshot of that step and none later."""
    monkeypatch.setattr(recovery, "LEAST_WORK", 1e9)
    crawl(neighbors, [0], budget - 1, store, **options)
    monkeypatch.setattr(recovery, "LEAST_WORK", 0)
    crawl(neighbors, [0], budget, store, **options)
    monkeypatch.setattr(recovery, "LEAST_WORK", 1e9)
