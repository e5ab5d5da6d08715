"""The course of a training, by either method: validate, keep the best, save, and report."""

import contextlib
import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple, Protocol

from nolt.agent.checkpoint import Checkpoint, Saved, read_tensors
from nolt.core.errors import NoltError
from nolt.runs.provenance import protect_checkpoint
from nolt.runs.results import TrialResult
from nolt.settings import NO_EXPLORATION
from nolt.simulation.devices import working_device
from nolt.simulation.trial import Simulation
from nolt.tracking.progress import ProgressBar
from nolt.training.folder import Training
from nolt.training.imitation import NetworkPupil, Pupil, imitate, is_whole_round
from nolt.training.plan import Plan
from nolt.training.practice import practise
from nolt.training.prior_network import prior_pupils
from nolt.training.states import check_state

log = logging.getLogger("nolt")
_WORTH_VALIDATING = 64  # episodes of imitation, before which validation would cost more than training


class TrainingTracker(Protocol):
    """A tracker may add ``trained(checkpoint, table)``, which is given the paths of those two files."""

    def episode(self, row: dict[str, float]) -> None:
        """A row of ``Training.history``. A resumed training repeats the earlier ones first."""

    def finish(self, failed: bool) -> None: ...


class _Stage(NamedTuple):
    """The learner after an episode or a round of them. ``off_schedule``, it is validated only as the last."""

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
            NetworkPupil(plan).check()
        training = Training.open(folder, provenance, plan.settings.overwrite)
        failed, told = True, 0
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
                for row in training.history[told:]:
                    for tracker in trackers:
                        tracker.episode(row)
                told = len(training.history)
            for tracker in trackers:
                for row in training.history[told:]:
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
    pupils: Sequence[Pupil] = prior_pupils(plan, work) if plan.fits_prior else [NetworkPupil(plan)]
    done, total = 0, sum(pupil.rounds[-1] for pupil in pupils)
    for pupil in pupils:
        for episodes, path in imitate(plan, pupil, work, lambda own: bar.progress(done + own, total)):  # noqa: B023
            if done + episodes > training.episodes:
                row = {"episode": done + episodes, "loss": read_tensors(path).get("loss", math.nan)}
                due = plan.makes_shipped_priors or (
                    is_whole_round(episodes) and (plan.fits_prior or episodes >= _WORTH_VALIDATING)
                )
                last = episodes == pupil.rounds[-1]
                yield _Stage(row, path, due or last, last and not due)
        done += pupil.rounds[-1]


def _record(plan: Plan, training: Training, stage: _Stage) -> None:
    """Keep the best by validation, but the last round of the recipe that makes the shipped prior."""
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
