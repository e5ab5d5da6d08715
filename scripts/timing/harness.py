"""What the sections share: strategies, graphs, the clock and the printed rows."""

import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import TypeVar

import numpy as np

from nolt.agent.strategy import Strategy
from nolt.core.parts import BUILT_IN, part
from nolt.graphs import Graph, generators
from nolt.runs.writing import replacing
from nolt.simulation.runner import run_trials
from nolt.simulation.trial import Simulation

REFIT_GROWTH = 0.01
HEURISTICS = ("high_degree", "high_degree_jump", "low_degree", "random")
STRATEGIES = {
    **{name: Strategy(name) for name in BUILT_IN["learner"]},
    "htr_scheduled": Strategy(part("learner", "htr", refit_growth=REFIT_GROWTH)),
    "node2vec": Strategy("htr", "node2vec"),
}
#: Each has about ten edges for each node.
FAMILIES: dict[str, Callable[[int], Graph]] = {
    "er": lambda n: generators.er(n, p=20 / n),
    "ba": lambda n: generators.ba(n, m=10),
    "bter": lambda n: generators.bter(n, mean_degree=20),
}
Key = TypeVar("Key", bound=Hashable)


@dataclass
class Bench:
    """The command's options, and a count of the targets met and missed."""

    folder: Path
    learners: Sequence[str] | None
    families: Sequence[str]
    largest: int
    budget: int
    repeats: int
    against: Path | None = None
    met: int = 0
    missed: int = 0

    @property
    def sizes(self) -> list[int]:
        return [self.largest // 100, self.largest // 10, self.largest]

    def chosen(self, *usual: str) -> Sequence[str]:
        return self.learners or usual

    def graph(self, family: str, nodes: int) -> Graph:
        path = self.folder / f"{family}-{nodes}.npz"
        if not path.exists():
            graph = FAMILIES[family](nodes)
            with replacing(path) as scratch, scratch.open("wb") as file:
                np.savez(file, indptr=graph.indptr, indices=graph.indices)
        with np.load(path) as arrays:
            return Graph(arrays["indptr"], arrays["indices"], name=family)

    def medians(self, jobs: Mapping[Key, Callable[[int], float]]) -> dict[Key, float]:
        """The median of each ``job(repeat)``. Jobs take turns, so that a slow spell falls on all alike."""
        seen = defaultdict(list)
        for repeat in range(self.repeats):
            for key, job in jobs.items():
                seen[key].append(job(repeat))
        return {key: median(values) for key, values in seen.items()}

    def row(
        self, what: str, value: float, unit: str, least: float | None = None, most: float | None = None
    ) -> None:
        verdict = ""
        if least is not None or most is not None:
            met = (least is None or value >= least) and (most is None or value <= most)
            self.met, self.missed = self.met + met, self.missed + (not met)
            target = f"at least {least:g}" if most is None else f"at most {most:g}"
            verdict = f"{target:<13} {'met' if met else 'MISSED'}"
        print(f"  {what:<68} {value:>9,.2f} {unit:<3} {verdict}".rstrip(), flush=True)


def probe_seconds(graph: Graph, name: str, budget: int, seed: int) -> float:
    """Processor time for each probe of one trial, in the trainer's loop as every run has it."""
    simulation = Simulation(graph, STRATEGIES[name], budget=budget, seed=seed)
    (trial,) = run_trials(simulation, trials=1).trials
    return trial.cpu_seconds / len(trial.rewards)


def timed(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start
