"""How many real nodes each strategy loses to an adversary: ``python -m scripts.measure.adversaries``.

Every strategy makes 500 requests for pages of 100 with counts, from ten seed nodes, in paired trials. The
table gives geometric means over the graphs, and docs/figures/adversaries.csv has each graph's figures.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

import nolt
from nolt.analysis.intervals import COUNT, mean_interval, paired_gain
from nolt.core.parts import Part
from nolt.graphs.datasets import load_dataset
from nolt.runs.tables import Row, write_rows

GRAPHS = ("cora", "lastfm", "caida")
STRATEGIES = ("scout", "by_count", "fill", "htr", "high_degree", "breadth_first", "random")
ADVERSARIES: dict[str, list[Part]] = {
    "none": ["api"],
    "hiding": ["hiding", "api"],
    "farm with true counts": [nolt.part("oracle", "farm", inflation=1)],
    "farm": ["farm"],
}


def measure(name: str, strategy: str, trials: int, seeds: int) -> list[Row]:
    sampler = nolt.part("sampler", "seed", count=seeds)
    run = partial(
        nolt.run, load_dataset(name), strategy, budget=500, unit="request", sampler=sampler, workers=1
    )
    totals = {
        adversary: run(trials=trials, oracle=wrappers).totals for adversary, wrappers in ADVERSARIES.items()
    }
    return [
        {"graph": name, "strategy": strategy, "adversary": adversary, "trials": trials}
        | mean_interval(found, COUNT).columns("real_nodes")
        | paired_gain(found, totals["none"]).columns("change")
        for adversary, found in totals.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--strategies", nargs="+", default=STRATEGIES)
    parser.add_argument("--graphs", nargs="+", default=GRAPHS)
    parser.add_argument("--seeds", type=int, default=10, help="from one, hiding can end a crawl at its start")
    parser.add_argument("--trials", type=int, default=3)
    parser.add_argument("--out", type=Path, default=Path("docs/figures/adversaries.csv"))
    options = parser.parse_args()
    print(f"| strategy | {' | '.join(ADVERSARIES)} |", "|---" * (len(ADVERSARIES) + 1) + "|", sep="\n")
    rows = []
    for strategy in options.strategies:
        own = [
            row for name in options.graphs for row in measure(name, strategy, options.trials, options.seeds)
        ]
        found = np.reshape([row["real_nodes"] for row in own], (len(options.graphs), -1))
        usual, *attacked = np.exp(np.log(found).mean(axis=0))
        changes = " | ".join(f"{nodes / usual - 1:+z.0%}" for nodes in attacked)
        print(f"| `{strategy}` | {usual:,.0f} | {changes} |", flush=True)
        rows += own
        write_rows(options.out, rows)


if __name__ == "__main__":
    main()
