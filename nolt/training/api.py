"""The Python counterpart of ``nolt train``."""

import os
import warnings
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import torch

from nolt.agent.checkpoint import Checkpoint, Saved
from nolt.agent.strategy import CopiedLearnerWarning, Strategy
from nolt.core.parts import Part
from nolt.graphs.objects import each_graph
from nolt.simulation.api import wrappers_of
from nolt.training.episodes import TrainingTracker, run_training
from nolt.training.folder import Training
from nolt.training.plan import GraphSource, Plan, graph_source


def train(
    graphs: Any,
    learner: Part = "gnn",
    *,
    folder: str | os.PathLike[str] | None = None,
    episodes: int | None = None,
    budget: int = 500,
    seed: int = 0,
    validation_graphs: Any = (),
    validation_trials: int = 3,
    validate_every: int = 5,
    sampler: Part = "node",
    oracle: Part | Sequence[Part] = (),
    concurrency: int = 1,
    checkpoint: Saved | None = None,
    overwrite: bool = False,
    workers: int | None = 1,
    trackers: Sequence[TrainingTracker] = (),
    threads: int = 1,
    **strategy: Any,
) -> Training:
    """Train ``learner`` over many episodes. Pass the result to ``nolt.run`` or a crawl as ``checkpoint=``.

    Args:
        graphs, validation_graphs: one or a list of what ``nolt.run`` takes as a graph. A generator's name, or
            a function of ``seed``, gives a new graph each time.
        learner: a name or a class. A module that is passed as an instance also receives the kept weights.
        folder: where ``learner.pt`` is written; by default a new one under ``outputs/``. The same call with
            the same folder resumes.
        checkpoint: what the first episode starts from.
        workers: processes for the training of scout's prior; ``None`` is one for each core.
        strategy: ``features``, ``reward``, ``unit``, ``epsilon``, ``decay``, ``about`` and ``device``, as in
            ``nolt.run``. :class:`nolt.training.plan.Plan` describes the other arguments.
    """
    place = Path(folder or f"outputs/{datetime.now():%Y-%m-%d/%H-%M-%S-%f}").expanduser()
    with warnings.catch_warnings(action="ignore", category=CopiedLearnerWarning):
        plan = Plan(
            _sources(graphs),
            Strategy(learner, checkpoint=checkpoint, **strategy),
            sampler,
            wrappers_of(oracle),
            episodes,
            budget,
            seed,
            concurrency,
            _sources(validation_graphs),
            validation_trials,
            validate_every,
            threads,
        )
        training = run_training(plan, place, overwrite, workers, trackers)
    if isinstance(learner, torch.nn.Module):
        learner.load_state_dict(Checkpoint.read(training).state_dict or {})
    return training


def _sources(given: Any) -> list[GraphSource]:
    return list(map(graph_source, each_graph(given)))
