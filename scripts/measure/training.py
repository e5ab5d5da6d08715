"""What training gains: ``python -m scripts.measure.training layers|gnn|both|vectors``.

- ``layers``, ``gnn``, ``both``: taught by imitation with the defaults of ``nolt train suite=nodes``, and set
  against scout's shipped results on that suite. ``layers`` is the manual's example, and ``both`` reads
  subgraphs and scout's rows together.
- ``vectors``: no training; a random graph on which only ``x`` tells the targets.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from scipy import stats
from torch.nn import Linear, ReLU, Sequential
from torch_geometric.nn import SAGEConv

import nolt
from nolt.benchmark import suite
from nolt.features import context
from nolt.features.context import ContextFeatures
from nolt.features.subgraph import SubgraphFeatures
from nolt.graphs import Graph, generators
from nolt.state import Change, ObservedGraph


def compare(title: str, graph: Graph, players: dict[str, dict[str, Any]], **options: Any) -> None:
    """Each player's mean, and its paired difference from the first with a 95% interval."""
    first = None
    for name, player in players.items():
        totals = nolt.run(graph, **player, **options, workers=1).totals
        first = totals if first is None else first
        margin = stats.t.ppf(0.975, len(totals) - 1) * stats.sem(totals - first)
        gain = f"{totals.mean() / first.mean():.3f} times, {np.mean(totals - first):+,.0f} +/- {margin:,.0f}"
        print(f"{title:28} {name:14} {totals.mean():8,.0f} (least {totals.min():,.0f})  {gain}", flush=True)


class Layers(torch.nn.Module):
    default_features = "context"
    shortlist = 32

    def __init__(self, dim: int) -> None:
        super().__init__()
        self.net = Sequential(Linear(dim, 128), ReLU(), Linear(128, 64), ReLU(), Linear(64, 1))

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        return self.net(rows).squeeze(1)


class SubgraphsAndRows(SubgraphFeatures):
    """Adds ``batch.rows``, the ``context`` row of each candidate."""

    def __init__(self, state: ObservedGraph, device: torch.device) -> None:
        super().__init__(state, device)
        self.context = ContextFeatures(state, device)

    def update(self, change: Change) -> None:
        super().update(change)
        self.context.update(change)

    def rows(self, numbers: np.ndarray) -> Any:
        return super().rows(numbers).update({"rows": self.context.rows(numbers.astype(np.int32))})


class Both(torch.nn.Module):
    default_features = SubgraphsAndRows

    def __init__(self, dim: int) -> None:
        super().__init__()
        self.first, self.second = SAGEConv(dim, 32), SAGEConv(32, 32)
        self.head = Layers(32 + len(context.NAMES))

    def forward(self, batch: Any) -> torch.Tensor:
        hidden = self.second(self.first(batch.x.asinh(), batch.edge_index).relu(), batch.edge_index).relu()
        return self.head(torch.cat([hidden[batch.ptr[:-1]], batch.rows], dim=1))


def imitation(name: str, folder: Path, split: str, trials: int) -> None:
    """Train unless ``folder`` holds the result, and print the nodes found over scout's on each task."""
    learner: Any = {"layers": Layers, "gnn": "gnn", "both": Both}[name]
    start = time.process_time()
    if not (folder / "learner.pt").exists():
        print(nolt.train(suite("nodes"), learner, method="imitation", folder=folder, workers=1), end=" ")
        print(f"in {time.process_time() - start:.0f} processor seconds", flush=True)
    player = {name + ", trained": {"learner": learner, "checkpoint": folder}}
    compared = nolt.compare(suite("nodes", split, trials=trials), player, workers=1)
    means = {key: own.totals.mean() for key, own in compared.results.items()}
    ratios = {task: means[task, f"{name}, trained"] / means[task, "scout"] for task in compared.tasks}
    print(", ".join(f"{task} {ratio:.3f}" for task, ratio in ratios.items()))
    print(f"geometric mean {stats.gmean(list(ratios.values())):.3f}")


def vector_graph(noise: float) -> Graph:
    """Each node is of one of five kinds, whose ``x`` is a unit vector plus normal noise."""
    graph, rng = generators.er(n=3000), np.random.default_rng(0)
    kinds = rng.integers(5, size=graph.num_nodes)
    vectors = np.eye(8)[kinds] + noise * rng.standard_normal((graph.num_nodes, 8))
    return replace(graph, labels=kinds.astype(str), vectors=vectors.astype(np.float32))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["layers", "gnn", "both", "vectors"])
    parser.add_argument("--split", default="report")
    parser.add_argument("--trials", type=int, default=10)
    parser.add_argument("--work", type=Path, default=Path("outputs/training"))
    args = parser.parse_args()
    plain = {name: {"learner": name} for name in ("htr", "scout", "gnn")}
    if args.what != "vectors":
        imitation(args.what, args.work / args.what, args.split, args.trials)
    else:
        players = plain | {"htr, features=x": {"learner": "htr", "features": "x"}}
        for kind in range(5):
            target = nolt.part("reward", "target", label=kind)
            compare(
                f"class {kind}", vector_graph(0.3), players, reward=target, budget=200, trials=args.trials
            )


if __name__ == "__main__":
    main()
