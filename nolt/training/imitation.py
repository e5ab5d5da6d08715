"""Training by imitation, in rounds: crawl and note true rewards, fit, and crawl again with the result."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import torch

from nolt.agent.checkpoint import Checkpoint, labelled_state, write_tensors
from nolt.agent.requests import named_by, scores_are_predictions
from nolt.agent.strategy import Strategy
from nolt.core.errors import NoltError
from nolt.core.parts import part
from nolt.simulation.workers import can_fork, can_start, free_cores, run_in_workers
from nolt.training.examples import Example, Examples, read_examples, write_examples
from nolt.training.fitting import fit, objective
from nolt.training.noting import SHORTLIST, noted_crawl
from nolt.training.plan import Plan
from nolt.training.states import check_state

LEAST_STEPS = 200
_SMALLEST_MEAN = 0.05  # what a predicted reward of 0 stands for, since the loss takes its logarithm
_EPISODES_PER_TASK = 4  # Neighbouring episodes may share a generated graph.
_EPISODES_PER_WORKER = 8  # Fewer do not pay for starting a process.


class Pupil(Protocol):
    """What is taught. ``latest`` is the file of its last round, and ``None`` in the first."""

    @property
    def name(self) -> str:
        """Starts the names of its files."""

    @property
    def rounds(self) -> Sequence[int]:
        """The episodes that are done at the end of each round."""

    def crawl(self, index: int, latest: Path | None) -> list[Example]: ...

    def fit(self, examples: Examples, episodes: int, latest: Path | None) -> dict[str, Any]:
        """The content of the round's checkpoint, with its ``loss``."""


def imitate(
    plan: Plan, pupil: Pupil, work: Path, progress: Callable[[int], None]
) -> Iterator[tuple[int, Path]]:
    """Yields the episodes so far and a checkpoint, after each round. It resumes from ``work``."""
    latest = None
    for total in pupil.rounds:
        path = work / f"{pupil.name}-{total}.pt"
        if not path.exists():
            files = [_examples_file(work, pupil, index) for index in range(total)]
            missing = [index for index, file in enumerate(files) if not file.exists()]
            for index in in_workers(plan, partial(_collect, work, pupil, latest), missing):
                progress(index + 1)
            examples = Examples(example for file in files for example in read_examples(file))
            if not len(examples):
                raise NoltError(
                    "These crawls had no candidate to choose. Use a larger graph or another sampler."
                )
            write_tensors(pupil.fit(examples, total, latest), path)
        yield total, (latest := path)


def _examples_file(work: Path, pupil: Pupil, index: int) -> Path:
    return work / f"{pupil.name}-episode-{index}.npz"


def _collect(work: Path, pupil: Pupil, latest: Path | None, index: int) -> int:
    write_examples(_examples_file(work, pupil, index), pupil.crawl(index, latest))
    return index


def in_workers(plan: Plan, job: Callable[[int], Any], episodes: Sequence[int]) -> Iterator[Any]:
    """``job`` for each episode in order, on as many cores as the settings allow."""
    settings = plan.settings
    workers = min(settings.workers or free_cores(), len(episodes) // _EPISODES_PER_WORKER)
    fork = can_fork() and plan.strategy.on_cpu and settings.threads == 1
    if workers < 2 or not can_start(
        (settings.learner, settings.features, settings.reward, plan.graphs), fork
    ):
        return map(job, episodes)
    tasks = [episodes[at : at + _EPISODES_PER_TASK] for at in range(0, len(episodes), _EPISODES_PER_TASK)]
    return run_in_workers(partial(map, job), tasks, workers, fork)


def rounds_for(episodes: int) -> list[int]:
    """Rounds end at the powers of four, so that stages play the same episodes as one long training.

    >>> rounds_for(20)
    [1, 4, 16, 20]
    """
    return [*filter(is_whole_round, range(1, episodes)), episodes]


def is_whole_round(episodes: int) -> bool:
    return episodes.bit_count() == 1 and episodes.bit_length() % 2 == 1


@dataclass(frozen=True)
class NetworkPupil:
    """Any learner whose ``forward`` can be differentiated.

    Scout chooses the probes of every other crawl, and the network those of the rest, in which it meets the
    results of its own mistakes (DAgger: Ross, Gordon and Bagnell 2011).
    """

    plan: Plan
    name: str = "round"

    @property
    def rounds(self) -> list[int]:
        return rounds_for(self.plan.length)

    def check(self) -> None:
        """Refuse a learner that imitation cannot teach, before any crawl."""
        simulation, name = self.plan.episode(0, self.plan.strategy.checkpoint), self.plan.strategy.name
        with simulation.own_torch(0), torch.enable_grad():
            agent = simulation.prepare(0)[0].agent
            if named_by(agent.learner, "forward"):
                raise NoltError(
                    f"{name}.forward names nodes, whose numbers mean nothing in another crawl. Let it read "
                    "its features alone, or use method=practice."
                )
            if not getattr(agent.learner(agent.features.candidates()), "requires_grad", False):
                raise NoltError(
                    f"Imitation follows the gradient of {name}.forward, which has none. Compute the scores "
                    "from parameters, without detach() or no_grad(), or use method=practice."
                )

    def crawl(self, index: int, latest: Path | None) -> list[Example]:
        simulation = self.plan.episode(index, latest or self.plan.strategy.checkpoint)
        own = replace(simulation.strategy, freeze=True, epsilon=self.plan.strategy.epsilon or 0.0)
        scout = Strategy(part("learner", "scout", shortlist=SHORTLIST), reward=own.reward, unit=own.unit)
        teacher = None if latest is not None and index % 4 in (1, 2) else scout  # whatever the graphs' turns
        budget = max(1, min(simulation.budget, int(0.6 * simulation.graph.num_nodes)))
        rng = np.random.default_rng([simulation.seed, 1])
        return noted_crawl(replace(simulation, strategy=own, budget=budget), rng, teacher)

    def fit(self, examples: Examples, episodes: int, latest: Path | None) -> dict[str, Any]:
        plan, fitting = self.plan, self.plan.settings.fitting
        simulation = plan.episode(0, latest or plan.strategy.checkpoint)
        floor = min(0.0, *(float(example["reward"].min()) for example in examples.examples))

        def loss(candidates: Any, labels: Mapping[str, torch.Tensor]) -> torch.Tensor:
            scores = learner(candidates).reshape(labels["reward"].shape).float()
            if predicts:
                scores = ((scores - floor) / (2 * _SMALLEST_MEAN)).asinh() + math.log(_SMALLEST_MEAN)
            return objective(scores, {**labels, "reward": labels["reward"] - floor})

        with simulation.own_torch(episodes):
            trainer = simulation.prepare(0)[0]
            learner, names = trainer.agent.learner.train(), trainer.agent.features.names
            predicts, rng = (
                scores_are_predictions(learner),
                np.random.default_rng([simulation.seed, episodes]),
            )
            with torch.no_grad():
                loss(*examples.batch([0], trainer.state.device))  # Lazy layers get their weights.
            steps = max(LEAST_STEPS, fitting.steps * episodes)
            last = fit(learner, loss, examples, steps, fitting.step_size, fitting.batch_size, rng)
        if callable(imitated := getattr(learner, "imitated", None)):
            imitated()
        options = plan.strategy.suited_to(trainer.state.listing).feature_options()
        state = labelled_state(learner.cpu(), plan.strategy.name, names, options)
        check_state(plan, state, episodes)
        return replace(Checkpoint.read(state), imitated=True).content() | {"loss": last}
