"""What is recorded of a trial beside its steps: weights, metrics, time, and how it ended."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import torch

from nolt.core.answers import StopProbing
from nolt.core.errors import NoltError
from nolt.runs.stop_reasons import FAILED


@dataclass
class StepLog:
    """``weights`` were taken after the ``weight_steps``, and ``metrics`` are kept by step."""

    stop_reason: str = ""
    error: str | None = None
    loop_seconds: float = 0.0
    cpu_seconds: float = 0.0
    weight_steps: list[int] = field(default_factory=list)
    weights: list[np.ndarray] = field(default_factory=list)
    metrics: dict[int, dict[str, float]] = field(default_factory=dict)


class WeightCopies:
    """A learner's ``weights()`` at every ``stride`` steps. They stay on its device until the end."""

    def __init__(self, learner: torch.nn.Module, stride: int) -> None:
        read = getattr(learner, "weights", None)
        self._read, self._stride = read if callable(read) else None, stride
        self._table = torch.empty(0)
        self.steps: list[int] = []

    def take(self, step: int) -> None:
        if self._read is None or step % self._stride:
            return
        weights, count = self._read().detach(), len(self.steps)
        if count == self._table.shape[0]:
            room = weights.new_empty((count + 64, *weights.shape))
            self._table = torch.cat([self._table, room]) if count else room
        self._table[count] = weights
        self.steps.append(step)

    def on_host(self) -> np.ndarray:
        return self._table[: len(self.steps)].numpy(force=True)


@contextlib.contextmanager
def recording(logs: Sequence[StepLog], weights: WeightCopies) -> Iterator[None]:
    """Around the loop of some trials. Each log gets its weights, a share of the time, and any early end."""
    wall, cpu = time.perf_counter(), time.process_time()
    try:
        yield
    except StopProbing as stop:
        for log in logs:
            log.stop_reason = str(stop)
    except NoltError as fault:
        for log in logs:
            log.stop_reason, log.error = FAILED, str(fault)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    for log in logs:
        log.loop_seconds += wall / len(logs)
        log.cpu_seconds += cpu / len(logs)
    if weights.steps:
        taken = weights.on_host().reshape(len(weights.steps), len(logs), -1)
        for place, log in enumerate(logs):
            log.weight_steps += weights.steps
            log.weights.append(taken[:, place])
