"""How often the benchmark's 95% intervals hold the truth.

    python -m scripts.measure.coverage

A suite's 20 shipped trials on each task stand for all that could be run, so their figures are the truth. A
few are drawn from them with replacement, the same for every learner. Each figure is the share of the
intervals from such draws, over all baselines, that hold the truth.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

import nolt
from nolt.analysis.comparison import Comparison
from nolt.analysis.intervals import Interval, chance_of_beating
from nolt.benchmark import Suite, suite


def intervals(comparison: Comparison) -> dict[str, list[Interval]]:
    base, found = comparison.baseline, defaultdict(list)
    for name in sorted(set(comparison.rivals()) - {base}):
        found["score"].append(comparison.score(name))
        found["gain"].append(comparison.gain(name, base))
        found["lead"].append(comparison.difference(name, base))
        found["chance"].append(chance_of_beating(comparison.table(name), comparison.table(base)))
        found["reward on a task"] += [comparison.reward(name, task) for task in comparison.tasks]
        found["gain on a task"] += [comparison.gain(name, base, task) for task in comparison.tasks]
    return found


def coverage(shipped: Suite, trials: int, draws: int = 500) -> dict[str, float]:
    whole, rng = nolt.compare(shipped), np.random.default_rng(0)
    held: dict[str, list[bool]] = defaultdict(list)
    truths = intervals(whole)
    for _ in range(draws):
        drawn = {task: rng.integers(shipped.trials, size=trials) for task in whole.tasks}
        table = [
            replace(each, curves=each.curves[drawn[each.task]], areas=each.areas[drawn[each.task]])
            for each in whole.results.values()
        ]
        for kind, found in intervals(Comparison(table)).items():
            pairs = zip(found, truths[kind], strict=True)
            held[kind] += [own.low - 1e-9 <= truth.mean <= own.high + 1e-9 for own, truth in pairs]
    return {kind: float(np.mean(hits)) for kind, hits in held.items()}


if __name__ == "__main__":
    for name in ("nodes", "requests", "topics", "reviews"):
        for trials in (3, 5, 10, 20):
            shares = coverage(suite(name), trials)
            print(
                name, trials, ", ".join(f"{kind} {share:.1%}" for kind, share in shares.items()), flush=True
            )
