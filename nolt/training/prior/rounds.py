"""Each round crawls with the last round's prior, and fits a new one to the examples of all rounds so far."""

import functools
import os
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch

from nolt.agent.strategy import Strategy
from nolt.core.answers import UNITS
from nolt.core.errors import NoltError, check_choice, check_int
from nolt.core.parts import part
from nolt.features import context_rows, list_rows
from nolt.graphs import Graph
from nolt.graphs.labels import target_mask
from nolt.learners.prior import FORMAT_VERSION, fitting_prior, prior_key, read_priors
from nolt.rewards import Reward, kind_of
from nolt.runs.writing import replacing
from nolt.simulation.workers import run_in_workers
from nolt.training.prior.episodes import episode, random_setting
from nolt.training.prior.fit import fit, with_emphasis
from nolt.training.prior.worlds import random_targets, training_graph


class Size(NamedTuple):
    rounds: list[int]
    hidden: list[int]


#: For each reward and unit, the crawls done after each round, and the widths of the hidden layers.
SIZES = {
    ("new_nodes", "node"): Size([60, 240, 720, 2000], [128, 64, 48]),
    ("new_edges", "node"): Size([12, 50, 200], [64, 48]),
    ("target", "node"): Size([25, 100, 400], [64, 48]),
    ("new_nodes", "request"): Size([32, 128, 256], [96, 64, 48]),
    ("new_edges", "request"): Size([3, 12, 48], [48, 48]),
    ("target", "request"): Size([6, 24, 96], [48, 48]),
}
_STEPS_PER_EPISODE, _LEAST_STEPS = 30, 200


def train_priors(
    work: Path,
    graphs: Sequence[Graph] = (),
    *,
    reward: Reward | None = None,
    unit: str = "node",
    episodes: int | None = None,
    budget: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    start: str | Path | None = None,
) -> Iterator[tuple[int, Path]]:
    """Yields, after each round, the episodes so far and a file of priors in ``work``.

    Args:
        work: keeps finished episodes and rounds, so that the same call resumes.
        graphs: crawled in turn; generated graphs if there are none.
        reward, unit: which prior to train. With neither ``graphs`` nor ``reward``, all of them are trained.
        episodes, budget: the crawls for each prior, and the steps of each; ``SIZES`` and a random number
            unless given.
        progress: called with the episodes that are done, and their total.
        start: a file of priors to fine-tune. With ``graphs`` it is the shipped one unless given, and without
            them training starts from nothing. Priors that are not trained are copied from it, or from the
            shipped file.

    >>> from tempfile import TemporaryDirectory
    >>> from nolt.graphs.convert import as_graph
    >>> with TemporaryDirectory() as work:
    ...     [path.name for _, path in train_priors(Path(work), [as_graph("ba")], episodes=1, budget=20)]
    ['prior-new_nodes-node-1.pt']
    """
    kind = "new_nodes" if reward is None else kind_of(reward)
    if kind == "custom":
        raise NoltError("Scout's prior can be trained only for the rewards new_nodes, new_edges and target.")
    wanted = [(kind, check_choice("unit", unit, UNITS))] if len(graphs) or reward else list(SIZES)
    plans = [SIZES[each].rounds if episodes is None else _rounds_for(episodes) for each in wanted]
    start = None if start is None else str(start)
    earlier = read_priors(start) if start or len(graphs) else {}
    priors, done = read_priors() | earlier, 0
    work.mkdir(parents=True, exist_ok=True)
    for (kind, unit), rounds in zip(wanted, plans, strict=True):
        key, names = prior_key(kind, unit), _columns(kind, unit)
        first = fitting_prior(key, names, start) if key in earlier else None
        crawls = _Crawls(work, graphs, kind, getattr(reward, "label", None), unit, budget, seed)
        latest: bool | str = first is not None and (start or True)
        for total in rounds:
            for index in replace(crawls, prior=latest).run(total, workers):
                if progress is not None:
                    progress(done + index + 1, sum(plan[-1] for plan in plans))
            path = work / f"prior-{kind}-{unit}-{total}.pt"
            if not path.exists():
                examples = np.concatenate([with_emphasis(np.load(crawls.path(i))) for i in range(total)])
                steps = max(_STEPS_PER_EPISODE * total, _LEAST_STEPS)
                entry = fit(examples, names, SIZES[kind, unit].hidden, steps, seed, unit == "request", first)
                with replacing(path) as partial:
                    torch.save({"format_version": FORMAT_VERSION, "priors": priors | {key: entry}}, partial)
            priors, latest = priors | {key: read_priors(path)[key]}, str(path)
            yield done + total, path
        done += rounds[-1]


def _rounds_for(episodes: int) -> list[int]:
    """Rounds end at the powers of four, so that stages play the same episodes as one long training.

    >>> _rounds_for(20)
    [1, 4, 16, 20]
    """
    return [*filter(is_whole_round, range(1, check_int("episodes", episodes, 1))), episodes]


def is_whole_round(episodes: int) -> bool:
    return episodes.bit_count() == 1 and episodes.bit_length() % 2 == 1


def _columns(reward: str, unit: str) -> tuple[str, ...]:
    labels = context_rows.LABEL_NAMES if reward == "target" else ()
    return (list_rows.NAMES if unit == "request" else ()) + context_rows.NAMES + labels


@dataclass(frozen=True)
class _Crawls:
    """The episodes behind one prior. Each is fixed by ``seed``, its index and ``prior``."""

    work: Path
    graphs: Sequence[Graph]
    reward: str
    label: str | None
    unit: str
    budget: int | None
    seed: int
    prior: bool | str = False

    def path(self, index: int) -> Path:
        return self.work / f"episode-{self.reward}-{self.unit}-{index}.npy"

    def run(self, total: int, workers: int | None) -> Iterator[int]:
        """Play those of the first ``total`` episodes that are missing, and yield the index of each."""
        missing = [index for index in range(total) if not self.path(index).exists()]
        workers = min(workers or os.cpu_count() or 1, len(missing) // 16)  # Starting a process takes seconds.
        if workers < 2:
            yield from map(self.play, missing)
            return
        # Neighbouring episodes share a generated graph, so they go to one worker.
        tasks = [missing[start : start + 4] for start in range(0, len(missing), 4)]
        yield from run_in_workers(functools.partial(map, self.play), tasks, workers)

    def play(self, index: int) -> int:
        stream = (self.seed, zlib.crc32(prior_key(self.reward, self.unit).encode()))
        rng = np.random.default_rng([*stream, index, 1])
        if len(self.graphs):
            graph = self.graphs[index % len(self.graphs)]
        else:
            graph = _generated(stream, index // 2, self.unit == "request")
        if self.reward == "target":
            targets = target_mask(graph, self.label) if len(self.graphs) else random_targets(graph, rng)
            graph = replace(graph, labels=np.where(targets, "yes", "no"))
        graph = replace(graph, texts=None, vectors=None)
        reward = part("reward", self.reward, **({"label": "yes"} if self.reward == "target" else {}))
        strategy = Strategy(part("learner", "scout", prior=self.prior, shortlist=24, roam=0), reward=reward)
        examples = episode(graph, strategy, random_setting(graph, self.unit, self.budget, rng), rng)
        with replacing(self.path(index)) as partial, partial.open("wb") as file:
            np.save(file, examples)
        return index


@functools.lru_cache(1)
def _generated(stream: tuple[int, int], index: int, directed: bool) -> Graph:
    return training_graph(index, np.random.default_rng([*stream, index]), directed)
