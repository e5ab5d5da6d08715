"""``nolt.train`` and ``nolt.examples``, and the loop of a training: validate, keep the best, save, report."""

import contextlib
import logging
import math
import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple, Protocol

import torch

from nolt.agent.checkpoint import Checkpoint, Saved, read_tensors
from nolt.agent.strategy import CopiedLearnerWarning
from nolt.core.errors import NoltError
from nolt.core.parts import Part, Parts
from nolt.learners import Learner
from nolt.runs.ownership import lock_folder, remove_if_empty
from nolt.runs.provenance import protect_checkpoint
from nolt.runs.results import TrialResult
from nolt.settings import NO_EXPLORATION, TrainSettings
from nolt.simulation.devices import working_device
from nolt.simulation.trial import Simulation
from nolt.tracking.progress import ProgressBar
from nolt.training.examples import Examples
from nolt.training.folder import Training
from nolt.training.imitation import NetworkStudent, Student, imitate, in_workers, is_whole_round
from nolt.training.plan import Plan
from nolt.training.practice import practise
from nolt.training.scout_prior import prior_students
from nolt.training.state_checks import check_state

log = logging.getLogger("nolt")
_WORTH_VALIDATING = 64  # episodes of imitation, before which validation would cost more than training


class TrainingTracker(Protocol):
    """A tracker may add ``trained(checkpoint, table)``, which is given the paths of those two files."""

    def episode(self, row: dict[str, float]) -> None:
        """A row of ``Training.history``. A resumed training repeats the earlier ones first."""

    def finish(self, failed: bool) -> None: ...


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
    crawls = in_workers(plan, partial(NetworkStudent(plan).crawl, latest=None), range(plan.length))
    names = plan.episode(0, None).prepare(0)[0].agent.features.names
    return Examples((example for crawl in crawls for example in crawl), names)


class _Stage(NamedTuple):
    """The learner after an episode or a round. ``off_schedule`` means validated only for being the last."""

    row: dict[str, float]
    learner: Saved
    validated: bool = True
    off_schedule: bool = False


def run_training(
    plan: Plan,
    folder: Path,
    trackers: Sequence[TrainingTracker] = (),
    config: dict[str, Any] | None = None,
) -> Training:
    """Train in ``folder``, going on from what it holds."""
    if (start := plan.strategy.checkpoint) is not None:
        protect_checkpoint(Checkpoint.read(start).source, folder)
    provenance = plan.provenance()
    if notice := plan.strategy.exploration_notice(NO_EXPLORATION):
        log.warning(notice)
    plan = replace(plan, strategy=replace(plan.strategy, device=working_device(plan.episode(0, start))))
    with contextlib.closing(ProgressBar(plan.length, plan.strategy.name, "episodes")) as bar:
        check_state(plan, plan.first_learner.state_dict(), 0)  # Bad settings fail here, and cost no file.
        if plan.imitates and not plan.fits_prior:
            NetworkStudent(plan).check()
        training = Training.open(folder, provenance, plan.settings.overwrite)
        failed, reported = True, 0
        try:
            if training.episodes >= plan.length and not plan.makes_shipped_priors:
                log.info("This training is already done, with %d episodes.", training.episodes)
            elif training.history:
                log.info("Resuming after episode %d.", training.episodes)
            else:
                training.history.append({"episode": 0, **_validate(plan, start)})
            training.save(config)
            for stage in _stages(plan, training, bar):
                _record(plan, training, stage)
                training.save(config)
                bar.progress(training.episodes)
                if (score := training.history[-1].get("validation")) is not None:
                    bar.note(f"validation {score:,.1f} after episode {training.episodes}")
                for row in training.history[reported:]:
                    for tracker in trackers:
                        tracker.episode(row)
                reported = len(training.history)
            for tracker in trackers:
                for row in training.history[reported:]:
                    tracker.episode(row)
                if hasattr(tracker, "trained"):
                    tracker.trained(training.path, folder / "training.csv")
            failed = False
        finally:
            for tracker in trackers:
                tracker.finish(failed)
    if (scores := training.validation) and scores[training.kept] <= scores[0]:
        log.warning(
            "The trained learner did no better in validation than the one that training started from."
        )
    return training


def _stages(plan: Plan, training: Training, bar: ProgressBar) -> Iterator[_Stage]:
    if not plan.imitates:
        for row, state in practise(plan, training):
            due, last = row["episode"] % plan.settings.validation.every == 0, row["episode"] == plan.length
            yield _Stage(row, state, due or last, last and not due)
        return
    work = training.folder / ("prior" if plan.fits_prior else "imitation")
    students: Sequence[Student] = prior_students(plan, work) if plan.fits_prior else [NetworkStudent(plan)]
    done, total = 0, sum(student.rounds[-1] for student in students)
    for student in students:
        for episodes, path in imitate(plan, student, work, lambda count: bar.progress(done + count, total)):  # noqa: B023
            if done + episodes > training.episodes:
                row = {"episode": done + episodes, "loss": read_tensors(path).get("loss", math.nan)}
                due = plan.makes_shipped_priors or (
                    is_whole_round(episodes) and (plan.fits_prior or episodes >= _WORTH_VALIDATING)
                )
                last = episodes == student.rounds[-1]
                yield _Stage(row, path, due or last, last and not due)
        done += student.rounds[-1]


def _record(plan: Plan, training: Training, stage: _Stage) -> None:
    """Validate a stage, and keep its learner if it is the best. The shipped priors keep their last round."""
    training.reopen()
    if stage.off_schedule:
        training.before_end = training.kept, training.learner
    earlier = [score for episode, score in training.validation.items() if episode]
    row = stage.row | (_validate(plan, stage.learner) if stage.validated else {})
    by_validation = earlier and not plan.makes_shipped_priors
    if not by_validation or (stage.validated and row["validation"] >= max(earlier)):
        training.keep(stage.learner, int(row["episode"]), plan.graphs_seen)
    training.history.append(row)


def _validate(plan: Plan, learner: Saved | None) -> dict[str, float]:
    """The learner goes on learning within each trial, as it will when it is used."""
    totals = [_play(simulation).cumulative_reward for simulation in plan.validation(learner)]
    return {"validation": fmean(totals), "validation_worst": min(totals)} if totals else {}


def _play(simulation: Simulation) -> TrialResult:
    trial = simulation.run_trial(0)
    if trial.error:
        raise NoltError(trial.error)
    return trial
