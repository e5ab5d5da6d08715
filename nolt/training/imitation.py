"""Training by imitation, in rounds: collect examples in crawls, fit to them, and crawl with the result."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import torch

from nolt.agent.checkpoint import Checkpoint, labelled_state, write_tensors
from nolt.agent.strategy import Strategy
from nolt.core.errors import NoltError
from nolt.core.parts import part
from nolt.core.protocols import FeatureRows
from nolt.learners import Learner
from nolt.learners.base import optional_arguments, scores_are_predictions
from nolt.simulation.workers import can_fork, can_start, free_cores, run_in_workers
from nolt.training.examples import (
    SHORTLIST,
    Example,
    Examples,
    collect_examples,
    read_examples,
    write_examples,
)
from nolt.training.plan import Plan
from nolt.training.state_checks import check_state

LEAST_STEPS = 200
_SMALLEST_MEAN = 0.05  # what a predicted reward of 0 stands for, since the loss takes its logarithm
_EPISODES_PER_TASK = 4  # Neighbouring episodes may share a generated graph.
_EPISODES_PER_WORKER = 8  # Fewer do not pay for starting a process.

#: From candidates and their labels, as :meth:`Examples.batch` gives them, to the number to minimise.
Loss = Callable[[FeatureRows, Mapping[str, torch.Tensor]], torch.Tensor]
MAX_LOG = 12.0  # of a prediction


class Student(Protocol):
    """A network that imitation teaches. ``latest`` is the file of its last round, if there was one."""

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
    plan: Plan, student: Student, work: Path, progress: Callable[[int], None]
) -> Iterator[tuple[int, Path]]:
    """Yields the episodes so far and a checkpoint, after each round. It resumes from ``work``."""
    latest = None
    for total in student.rounds:
        path = work / f"{student.name}-{total}.pt"
        if not path.exists():
            files = [_examples_file(work, student, index) for index in range(total)]
            missing = [index for index, file in enumerate(files) if not file.exists()]
            for index in in_workers(plan, partial(_collect, work, student, latest), missing):
                progress(index + 1)
            examples = Examples(example for file in files for example in read_examples(file))
            if not len(examples):
                raise NoltError(
                    "These crawls had no candidate to choose. Use a larger graph or another sampler."
                )
            write_tensors(student.fit(examples, total, latest), path)
        yield total, (latest := path)


def _examples_file(work: Path, student: Student, index: int) -> Path:
    return work / f"{student.name}-episode-{index}.npz"


def _collect(work: Path, student: Student, latest: Path | None, index: int) -> int:
    write_examples(_examples_file(work, student, index), student.crawl(index, latest))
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
    """Whether this is a power of four."""
    return episodes.bit_count() == 1 and episodes.bit_length() % 2 == 1


@dataclass(frozen=True)
class NetworkStudent:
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
        with simulation.isolated(0), torch.enable_grad():
            agent = simulation.prepare(0)[0].agent
            if optional_arguments(agent.learner, "forward"):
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
        strategy = replace(simulation.strategy, freeze=True, epsilon=self.plan.strategy.epsilon or 0.0)
        teacher = None
        # The turns go in pairs, so that scout and the network both meet each of two alternating graphs.
        if latest is None or index % 4 not in (1, 2):
            scout = part("learner", "scout", shortlist=SHORTLIST)
            teacher = Strategy(scout, reward=strategy.reward, unit=strategy.unit)
            if latest is not None:  # Scout's crawls need the network's features, but not the network.
                strategy = replace(strategy, carried=Learner())
        budget = max(1, min(simulation.budget, int(0.6 * simulation.graph.num_nodes)))
        rng = np.random.default_rng([simulation.seed, 1])
        return collect_examples(replace(simulation, strategy=strategy, budget=budget), rng, teacher)

    def fit(self, examples: Examples, episodes: int, latest: Path | None) -> dict[str, Any]:
        plan, fitting = self.plan, self.plan.settings.fitting
        simulation = plan.episode(0, latest or plan.strategy.checkpoint)
        floor = min(0.0, *(float(example["reward"].min()) for example in examples.examples))

        def loss(candidates: FeatureRows, labels: Mapping[str, torch.Tensor]) -> torch.Tensor:
            scores = learner(candidates).reshape(labels["reward"].shape).float()
            if predicts:
                scores = ((scores - floor) / (2 * _SMALLEST_MEAN)).asinh() + math.log(_SMALLEST_MEAN)
            return objective(scores, {**labels, "reward": labels["reward"] - floor})

        with simulation.isolated(episodes):
            trainer = simulation.prepare(0)[0]
            learner, names = trainer.agent.learner.train(), trainer.agent.features.names
            predicts = scores_are_predictions(learner)
            rng = np.random.default_rng([simulation.seed, episodes])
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


def deviance(log_mean: torch.Tensor, reward: torch.Tensor) -> torch.Tensor:
    """Half the Tweedie deviance for a variance of ``mean ** 1.5``."""
    root = (log_mean / 2).exp()
    return 2 * (reward / root + root - 2 * reward.sqrt())


def objective(log_mean: torch.Tensor, labels: Mapping[str, torch.Tensor]) -> torch.Tensor:
    """For ``[examples, candidates]`` predictions of the log of the reward.

    The order of an example's candidates matters more than their level. So most of the loss is taken after
    each example is moved to its best level, and a last term is the reward of a choice that nearly follows the
    scores.
    """
    reward, weight, emphasis = labels["reward"], labels["weight"], labels["emphasis"]
    log_mean = log_mean + (log_mean.clamp(-MAX_LOG, MAX_LOG) - log_mean).detach()  # A cut one still learns.
    root = (log_mean.detach() / 2).exp()
    level = (((reward / root).sum(1, keepdim=True) + 0.1) / (root.sum(1, keepdim=True) + 0.1)).log()
    misfit = 0.35 * deviance(log_mean, reward) + 0.65 * deviance(log_mean + level, reward)
    earned = ((5 * log_mean).softmax(1) * reward * weight**2).sum(1)
    return (misfit * weight * emphasis).mean() - 0.05 * (earned * emphasis[:, 0]).mean()


def fit(
    network: torch.nn.Module,
    loss: Loss,
    examples: Examples,
    steps: int,
    step_size: float,
    batch_size: int,
    rng: np.random.Generator,
) -> float:
    """Take ``steps`` of AdamW on the network's device, and return the mean loss of their last tenth."""
    parameters = [weights for weights in network.parameters() if weights.requires_grad]
    device = parameters[0].device
    optimiser = torch.optim.AdamW(parameters, weight_decay=0.05, fused=device.type in ("cpu", "cuda"))
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser,
        step_size,
        total_steps=steps,
        pct_start=0.05,
        anneal_strategy="linear",
        cycle_momentum=False,
    )
    losses = []
    with torch.enable_grad():
        for _ in range(steps):
            value = loss(*examples.batch(rng.integers(len(examples), size=batch_size).tolist(), device))
            optimiser.zero_grad()
            value.backward()
            torch.nn.utils.clip_grad_norm_(parameters, 2.0)
            optimiser.step()
            schedule.step()
            losses.append(value.detach())
    optimiser.zero_grad()
    return torch.stack(losses[-1 - steps // 10 :]).mean().item()
