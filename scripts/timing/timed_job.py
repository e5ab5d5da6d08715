"""Does one job with the nolt that this Python has, and prints its processor seconds and rewards as JSON.

It runs under older checkouts too, so it uses only documented names and imports nothing from scripts/.
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import nolt
from nolt.cli.main import main as command
from nolt.crawl import crawl
from nolt.graphs.datasets import load_dataset

_WARM_UP = 150  # probes that load the kernels and the lazy imports before the clock starts


def main(job: str, learner: str, probes: int, seed: int, count: int) -> None:
    cora, totals = load_dataset("cora"), {}

    def trial(budget: int) -> None:
        nolt.run(cora, learner, budget=budget, trials=1, seed=seed, workers=1)

    def function_crawl(budget: int) -> None:
        with tempfile.TemporaryDirectory() as folder:
            store = Path(folder, "crawl.db")
            crawl(lambda node: cora.neighbors(node).tolist(), [0], budget, store, learner=learner, seed=seed)

    def many_trials(budget: int, trials: int = count) -> None:
        with tempfile.TemporaryDirectory() as folder:
            settings = f"graph=cora learner={learner} budget={budget} trials={trials} seed={seed} workers=1"
            sys.argv[1:] = [*settings.split(), f"hydra.run.dir='{folder}'"]
            command()  # as from a shell
            done = json.loads(Path(folder, "summary.json").read_text())["trials"]
            totals[budget] = [trial["cumulative_reward"] for trial in done]

    work = {"trial": trial, "crawl": function_crawl, "trials": many_trials}[job]
    work(min(probes // 10 + 1, _WARM_UP))
    seconds = _seconds(work, probes)
    if job == "trials":  # What a command of one probe costs is no trial's.
        seconds = (seconds - min(_seconds(many_trials, 1, 1) for _ in range(3))) / count
    print(json.dumps({"seconds": seconds, "totals": totals.get(probes)}))


def _seconds(work: Callable[..., None], *arguments: int) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], *map(int, sys.argv[3:6]))
