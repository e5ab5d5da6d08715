"""How long the jobs take that docs/performance.md lists."""

import subprocess
import sys
import tempfile
import time
from statistics import median

import nolt
from nolt.graphs.datasets import load_dataset
from nolt.graphs.generators import ba
from scripts.timing.harness import Bench
from scripts.timing.timed_job import OwnLinear

_SMALL_TRIALS = 3000
#: Each job's arguments for ``nolt.run``, and how many trials are timed together, if they can step together.
_JOBS: dict[str, tuple[dict[str, object], int]] = {
    **{name: ({"learner": name}, 20) for name in ("high_degree", "linear", "htr", "scout")},
    "own": ({"learner": OwnLinear}, 0),
    "gnn": ({"learner": "gnn"}, 0),
    "node2vec": ({"learner": "htr", "features": "node2vec"}, 0),
}


def sizes(bench: Bench) -> None:
    """processor seconds for each trial on Cora; then many small trials from the command and from Python"""
    cora = load_dataset("cora")
    for name in bench.chosen(*_JOBS):
        options, together = _JOBS[name]
        for trials in filter(None, (1, together)):
            result = nolt.run(cora, budget=bench.budget, trials=trials, workers=1, **options)  # type: ignore[arg-type]
            bench.row(f"{name}, {trials} at once", sum(t.cpu_seconds for t in result.trials) / trials, "s")
    start = time.perf_counter()
    nolt.run(ba(200), "high_degree", budget=10, trials=_SMALL_TRIALS, workers=1)
    in_python, start = time.perf_counter() - start, time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        job = f"learner=high_degree graph=ba graph.n=200 budget=10 trials={_SMALL_TRIALS} workers=1".split()
        subprocess.run([sys.executable, "-m", "nolt", *job], cwd=folder, check=True, capture_output=True)
    bench.row(f"{_SMALL_TRIALS:,} small trials from Python", in_python, "s")
    bench.row("  and from the command, with its start-up and files", time.perf_counter() - start, "s")


def gym(bench: Bench) -> None:
    """processor time for a step of the Gymnasium environment on Higgs, early and late in an episode"""
    from nolt.gym import DiscoveryEnv

    env, seconds = DiscoveryEnv("higgs", bench.budget, sampler="seed"), []
    seen, _ = env.reset(seed=0)
    for _ in range(bench.budget):
        start = time.process_time()
        seen = env.step(int(seen["rows"][:, 0].argmax()))[0]
        seconds.append(time.process_time() - start)
    early, late = (
        1000 * median(own) for own in (seconds[: len(seconds) // 50 + 1], seconds[-len(seconds) // 5 :])
    )
    bench.row("the median step among the first 2%", early, "ms")
    bench.row(f"  among the last 20%, {late:.2f} ms, over that", late / early, "x", most=1.5)


SECTIONS = {"sizes": sizes, "gym": gym}
