"""The graphs of a training: given ones, generated ones, and the tasks of a suite."""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nolt.benchmark.suites import Suite, Task, suite
from nolt.core.errors import NoltError
from nolt.core.parts import unbound
from nolt.graphs import Graph, generators
from nolt.graphs.convert import as_graph
from nolt.graphs.datasets import load_dataset
from nolt.training.prior.growth import log_uniform
from nolt.training.prior.worlds import random_graph, random_targets

#: A graph, a function that draws one from a ``seed``, or a task with its own settings.
GraphSource = Graph | Callable[..., Any] | Task
GENERATED = "generated"  # the graph of a task that draws a new one each time
_FROM_SEEDS = 0.2  # the share of a suite's episodes that start from a few nodes, as a real crawl does


def graph_source(given: Any) -> GraphSource:
    """Anything that ``nolt.run`` takes as a graph, or a generator by name or as a function."""
    if isinstance(given, str) and given in generators.__all__:
        return getattr(generators, given)
    if not inspect.isroutine(unbound(given)):
        return as_graph(given)
    if "seed" not in inspect.signature(given).parameters:
        raise NoltError("A function that draws graphs must take the argument seed. Or pass the graph itself.")
    return given


def tasks_of(given: Suite) -> tuple[list[GraphSource], list[GraphSource]]:
    """The tasks to train on, and those to validate on. No reporting task is among them.

    A suite's reporting split stands for its training split. Every third episode has a generated graph.
    """
    if given.name == "reviews":
        raise NoltError("The suite reviews has no tasks to train on. Use nodes, requests or topics.")
    tuning = suite(given.versioned_name, "tune").tasks
    generated = replace(tuning[0], name=GENERATED, graph=GENERATED)
    if given.split == "report" and given.name == "topics":
        return [generated], list(tuning)
    real = suite(given.versioned_name, "train").tasks if given.split == "report" else given.tasks
    tasks: list[GraphSource] = []
    for start in range(0, len(real), 2):
        tasks += [*real[start : start + 2], generated]
    return tasks, list(tuning)


class Draws:
    """The sources in turn. A generator gives a new graph each time that its turn comes.

    Args:
        varied: draw a task's start, and a generated task's budget.
    """

    def __init__(self, sources: Sequence[GraphSource], seed: int, stream: int, varied: bool = False) -> None:
        self.sources, self._entropy, self.varied = sources, (seed, stream), varied

    def seed(self, index: int) -> int:
        return int(np.random.SeedSequence([*self._entropy, index]).generate_state(1)[0] >> 1)

    def draw(self, index: int) -> tuple[Graph, dict[str, Any]]:
        """The graph, and the settings that its task brings."""
        source, seed = self.sources[index % len(self.sources)], self.seed(index)
        if not isinstance(source, Task):
            return (source if isinstance(source, Graph) else as_graph(source(seed=seed))), {}
        task, rng = source, np.random.default_rng(seed)
        if self.varied and task.parts["sampler"][0] == "node" and rng.random() < _FROM_SEEDS:
            task = replace(
                task, parts={**task.parts, "sampler": ("seed", {"count": int(rng.integers(1, 9))})}
            )
        if task.graph != GENERATED:
            return data_set(task.graph), task.options()
        graph = random_graph(int(rng.integers(2**31)), rng, "mention" if rng.random() < 0.2 else None)
        if task.label is not None:
            targets = random_targets(graph, rng)
            targets[rng.choice(graph.num_nodes, 5, replace=False)] = True  # A search starts from some.
            graph = replace(graph, labels=np.where(targets, task.label, "other"))
        else:
            graph = replace(graph, labels=None)
        return graph, replace(task, budget=int(log_uniform(rng, 150, 1200))).options()


@functools.lru_cache(64)
def data_set(name: str) -> Graph:
    return load_dataset(name)
