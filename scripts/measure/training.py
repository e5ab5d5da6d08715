"""What training gains on another graph: ``python -m scripts.measure.training gnn|scout|vectors``.

- ``gnn``: trained on LastFM, tested on Cora.
- ``scout``: trained on one citation graph and tested on the other, both ways. It needs ``--hepth``.
- ``vectors``: no training; a random graph on which only ``x`` tells the targets.

Training uses the defaults of ``nolt train``. Tests use seed 0, so all players get the same first samples.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import nolt
from nolt.graphs import Graph, generators
from nolt.graphs.convert import as_graph


def compare(title: str, graph: Graph, players: dict[str, dict[str, Any]], **options: Any) -> None:
    """Each player's mean, and its paired difference from the first with a 95% interval."""
    first = None
    for name, player in players.items():
        totals = nolt.run(graph, **player, **options, workers=1).totals
        first = totals if first is None else first
        margin = stats.t.ppf(0.975, len(totals) - 1) * stats.sem(totals - first)
        gain = f"{totals.mean() / first.mean():.3f} times, {np.mean(totals - first):+,.0f} +/- {margin:,.0f}"
        print(f"{title:28} {name:14} {totals.mean():8,.0f} (least {totals.min():,.0f})  {gain}", flush=True)


def trained(graph: Graph, learner: str, folder: Path, **options: Any) -> dict[str, Any]:
    start = time.process_time()
    training = nolt.train(graph, learner, folder=folder, workers=1, **options)
    print(f"{training} in {time.process_time() - start:.0f} CPU seconds", flush=True)
    return {"learner": learner, "checkpoint": training}


def vector_graph(noise: float) -> Graph:
    """Each node is of one of five kinds, whose ``x`` is a unit vector plus normal noise."""
    graph, rng = generators.er(n=3000), np.random.default_rng(0)
    kinds = rng.integers(5, size=graph.num_nodes)
    vectors = np.eye(8)[kinds] + noise * rng.standard_normal((graph.num_nodes, 8))
    return replace(graph, labels=kinds.astype(str), vectors=vectors.astype(np.float32))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["gnn", "scout", "vectors"])
    parser.add_argument("--hepth", type=Path, help="an edge list of SNAP's cit-HepTh")
    parser.add_argument("--trials", type=int, default=10)
    parser.add_argument("--work", type=Path, default=Path("outputs/training"))
    args = parser.parse_args()
    plain = {name: {"learner": name} for name in ("htr", "scout", "gnn")}
    if args.what == "gnn":
        players = plain | {"gnn, trained": trained(as_graph("lastfm"), "gnn", args.work / "gnn")}
        compare("cora", as_graph("cora"), players, budget=500, trials=args.trials)
    elif args.what == "vectors":
        players = plain | {"htr, features=x": {"learner": "htr", "features": "x"}}
        for kind in range(5):
            target = nolt.part("reward", "target", label=kind)
            compare(
                f"class {kind}", vector_graph(0.3), players, reward=target, budget=200, trials=args.trials
            )
    elif args.hepth is None:
        parser.error("scout needs --hepth FILE")
    else:
        graphs = {"cora": as_graph("cora"), "cit-HepTh": as_graph(args.hepth)}
        for source, other in (graphs, reversed(graphs)):
            players = {
                "scout": plain["scout"],
                "scout, trained": trained(graphs[source], "scout", args.work / source),
            }
            compare(f"from {source} to {other}", graphs[other], players, budget=500, trials=args.trials)


if __name__ == "__main__":
    main()
