"""A training, for Python and for the command."""

import os
import warnings
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import torch

from nolt.agent.checkpoint import Checkpoint
from nolt.agent.strategy import CopiedLearnerWarning
from nolt.core.parts import Part
from nolt.runs.guard import lock_folder, remove_if_empty
from nolt.settings import TrainSettings
from nolt.training.episodes import TrainingTracker, run_training
from nolt.training.folder import Training
from nolt.training.plan import Plan


def train(
    graphs: Any,
    learner: Part = TrainSettings.learner,
    *,
    folder: str | os.PathLike[str] | None = None,
    trackers: Sequence[TrainingTracker] = (),
    config: dict[str, Any] | None = None,
    **keywords: Any,
) -> Training:
    """Train ``learner`` over many episodes. Pass the result to ``nolt.run`` or a crawl as ``checkpoint=``.

    Args:
        graphs: one or a list of what ``nolt.run`` takes as a graph. A generator's name, or a function of
            ``seed``, gives a new graph each time.
        learner: a name or a class. A module that is passed as an instance also receives the kept weights.
        folder: where ``learner.pt`` is written; by default a new one under ``outputs/``. The same call with
            the same folder resumes.
        config: plain data to keep in the folder as ``config.yaml``.
        keywords: ``episodes``, ``budget``, ``validation_graphs``, ``validation_trials``, ``validate_every``,
            ``features``, ``reward``, ``checkpoint`` and the other :class:`nolt.settings.TrainSettings`.
    """
    settings = TrainSettings.of({"graphs": graphs, "learner": learner, **keywords})
    place = Path(folder or f"outputs/{datetime.now():%Y-%m-%d/%H-%M-%S-%f}").expanduser()
    with warnings.catch_warnings(action="ignore", category=CopiedLearnerWarning), remove_if_empty(place):
        plan = Plan.of(settings)
        place.mkdir(parents=True, exist_ok=True)
        with lock_folder(place):
            training = run_training(plan, place, trackers, config)
    if isinstance(learner, torch.nn.Module):
        learner.load_state_dict(Checkpoint.read(training).state_dict or {})
    return training
