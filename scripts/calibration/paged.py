"""Check `nolt advise` on crawls with unit=request: ``python -m scripts.calibration.paged``.

Crawls of 500 requests, with pages of 100 and counts, are cut short. The forecast is set against what then
followed, and the strategy advised after 100 requests against the best one in the full crawls.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

import nolt
from nolt.advice.api import on_crawl
from nolt.advice.forecast import forecast
from nolt.graphs.datasets import DATASETS, load_dataset
from scripts.calibration.crawls import paged_crawl

STRATEGIES = ("scout", "by_count", "fill", "breadth_first")
REQUESTS, TRIALS, CUTS, ADVICE_AFTER = 500, 2, (50, 120, 250), 100


def main() -> None:
    rows = []
    for name in DATASETS:
        graph, totals, own = load_dataset(name), {}, []
        for strategy in STRATEGIES:
            crawls = [paged_crawl(graph, strategy, REQUESTS, seed) for seed in range(1, TRIALS + 1)]
            totals[strategy] = np.mean([whole.new_nodes.sum() for whole in crawls])
            own += [
                (whole.new_nodes[cut : cut + ahead].sum(), *forecast(whole.first(cut), ahead)[1:])
                for whole in crawls
                for cut in CUTS
                for ahead in (cut // 4, cut)
            ]
        seen = paged_crawl(graph, "scout", ADVICE_AFTER, 0)
        options: dict[str, Any] = {
            "learners": STRATEGIES,
            "sampler": "seed",
            "reward": "new_nodes",
            "unit": "request",
        }
        api = [nolt.part("oracle", "api", page_size=int(seen.new_edges.max()))]
        use = on_crawl(seen, name, trials=6, seed=0, workers=1, oracle=api, **options).use
        print(f"{name}: {_summary(own)}; advised {use}, {totals[use] / max(totals.values()):.0%} of the best")
        rows += own
    print(f"all: {_summary(rows)}")


def _summary(rows: Sequence[tuple[float, ...]]) -> str:
    truth, expected, low, high = np.array(rows).T
    covered, error = np.mean((low <= truth) & (truth <= high)), np.abs(expected - truth) / truth.clip(1)
    return (
        f"{len(rows)} forecasts, {covered:.0%} in the interval, median error {np.median(error):.0%}, "
        f"upper end {np.median(high / low.clip(1)):.1f} times the lower"
    )


if __name__ == "__main__":
    main()
