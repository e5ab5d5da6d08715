"""A training, for Python and for the command, and the examples from which imitation learns."""

import os
import warnings
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import torch

from nolt.agent.checkpoint import Checkpoint
from nolt.agent.strategy import CopiedLearnerWarning
from nolt.core.parts import Part, Parts
from nolt.learners import Learner
from nolt.runs.guard import lock_folder, remove_if_empty
from nolt.settings import TrainSettings
from nolt.training.examples import Examples
from nolt.training.folder import Training
from nolt.training.imitation import NetworkPupil, in_workers
from nolt.training.loop import TrainingTracker, run_training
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
            ``seed``, gives a new graph each time. A :func:`nolt.benchmark.suite` brings its training tasks.
        learner: a name or a class. A module that is passed as an instance also receives the kept weights.
        folder: where ``learner.pt`` is written; by default a new one under ``outputs/``. The same call with
            the same folder resumes.
        config: plain data to keep in the folder as ``config.yaml``.
        keywords: ``method``, ``episodes``, ``budget``, ``validation_graphs``, ``validation_trials``,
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


def examples(graphs: Any, features: Parts = "context", **keywords: Any) -> Examples:
    """What imitation learns from, for a training loop of your own. Scout makes the crawls.

    Args:
        graphs, keywords: as in :func:`train`. ``episodes`` is the number of crawls.

    >>> candidates, true_rewards = examples("ba", "degree", episodes=1, budget=10)[0]
    >>> candidates.shape, true_rewards.shape
    (torch.Size([20, 1]), torch.Size([20]))
    """
    given = {"graphs": graphs, "learner": Learner, "features": features, "method": "imitation"}
    plan = Plan.of(TrainSettings.of(given | keywords))
    crawls = in_workers(plan, partial(NetworkPupil(plan).crawl, latest=None), range(plan.length))
    names = plan.episode(0, None).prepare(0)[0].agent.features.names
    return Examples((example for crawl in crawls for example in crawl), names)
