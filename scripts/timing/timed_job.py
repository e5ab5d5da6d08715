"""Does one job with the nolt that this Python has, and prints the processor seconds that it took.

It runs under older checkouts too, so it uses only documented names and imports nothing from scripts/.
"""

import sys
import tempfile
import time
from pathlib import Path

import nolt
from nolt.crawl import crawl
from nolt.graphs.datasets import load_dataset

_WARM_UP = 150  # probes that load the kernels and the lazy imports before the clock starts


def main(job: str, learner: str, probes: int, seed: int) -> None:
    cora = load_dataset("cora")

    def trial(budget: int) -> None:
        nolt.run(cora, learner, budget=budget, trials=1, seed=seed, workers=1)

    def function_crawl(budget: int) -> None:
        with tempfile.TemporaryDirectory() as folder:
            store = Path(folder, "crawl.db")
            crawl(lambda node: cora.neighbors(node).tolist(), [0], budget, store, learner=learner, seed=seed)

    work = {"trial": trial, "crawl": function_crawl}[job]
    work(min(probes, _WARM_UP))
    start = time.process_time()
    work(probes)
    print(time.process_time() - start)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4]))
