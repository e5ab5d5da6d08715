"""One call of the trainer's loop, timed and recorded."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch

from nolt.core.errors import NoltError
from nolt.core.protocols import Source
from nolt.runs.results import by_name
from nolt.runs.stop_reasons import FAILED
from nolt.trainer import Trainer


@dataclass(frozen=True)
class Stretch:
    """``steps`` is ``[T, 4]`` and ``weights`` ``[W, d]``. Trials in lockstep add an axis after the first."""

    steps: np.ndarray
    weight_steps: list[int]
    weights: np.ndarray | None
    stop_reason: str
    loop_seconds: float
    cpu_seconds: float
    error: str | None
    metrics: dict[str, np.ndarray]

    def of_trial(self, trial: int, count: int) -> "Stretch":
        """One of ``count`` trials that ran together, with an equal share of their time."""
        return replace(
            self,
            steps=self.steps.reshape(-1, count, 4)[:, trial],
            weights=None if self.weights is None else self.weights[:, trial],
            loop_seconds=self.loop_seconds / count,
            cpu_seconds=self.cpu_seconds / count,
        )


def run_stretch(
    trainer: Trainer,
    source: Source,
    stride: int,
    watch: Callable[[int], None] | None,
    scores: np.ndarray | None = None,
) -> Stretch:
    """The learner's weights are copied every ``stride`` steps, and left on its device until the end.

    ``scores``, ``[trials, 2]``, counts each trial's steps and reward as they come.
    """
    environment, read = trainer.environment, getattr(trainer.agent.learner, "weights", None)
    read, weight_steps, copies = read if callable(read) else None, [], []
    agent: Any = trainer.agent
    reported: dict[int, dict[str, float]] = {}

    def after_step(_: Trainer) -> None:
        step = environment.spent
        if read is not None and step % stride == 0:
            weight_steps.append(step)
            weights = read()
            copies.append((weights.detach() if weights.requires_grad else weights).clone())
        if agent.metrics:
            reported[len(trainer.steps)], agent.metrics = agent.metrics, {}
        if scores is not None:
            scores[:, 0], scores[:, 1] = step, scores[:, 1] + trainer.steps[-1].reward
        if watch is not None:
            watch(step)

    error, wall, cpu = None, time.perf_counter(), time.process_time()
    try:
        reason = trainer.run(source, after_step)
        agent.conclude()
    except NoltError as fault:
        reason, error = FAILED, str(fault)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    fields = [np.array(field, np.float64) for field in zip(*trainer.steps, strict=True)]
    steps = np.stack(fields, -1) if fields else np.zeros((0, 4))
    return Stretch(
        steps,
        weight_steps,
        torch.stack(copies).numpy(force=True) if copies else None,
        reason,
        wall,
        cpu,
        error,
        by_name(reported, len(steps)),
    )


def joined(stretches: Sequence[Stretch]) -> Stretch:
    """The stretches of one trial, end to end."""
    weights = [stretch.weights for stretch in stretches if stretch.weights is not None]
    return replace(
        stretches[-1],
        steps=np.concatenate([stretch.steps for stretch in stretches]),
        weight_steps=[step for stretch in stretches for step in stretch.weight_steps],
        weights=np.concatenate(weights) if weights else None,
        loop_seconds=sum(stretch.loop_seconds for stretch in stretches),
        cpu_seconds=sum(stretch.cpu_seconds for stretch in stretches),
    )
