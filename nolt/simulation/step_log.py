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
        self.steps: list[int] = []
        self.copies: list[torch.Tensor] = []

    def take(self, step: int) -> None:
        if self._read is not None and step % self._stride == 0:
            weights = self._read()
            self.steps.append(step)
            self.copies.append((weights.detach() if weights.requires_grad else weights).clone())


@contextlib.contextmanager
def recording(logs: Sequence[StepLog], weights: WeightCopies) -> Iterator[None]:
    """Run a loop of the trials with these logs. Each gets its weights, an equal share of the time, and any end."""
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
        taken = torch.stack(weights.copies).numpy(force=True).reshape(len(weights.steps), len(logs), -1)
        for place, log in enumerate(logs):
            log.weight_steps += weights.steps
            log.weights.append(taken[:, place])
