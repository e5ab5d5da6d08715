"""The episodes of a training. Each is a trial whose learner starts where the last one's ended."""

import contextlib
import logging
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple, Protocol

from nolt.agent.checkpoint import Checkpoint, Saved, checkpoint_file
from nolt.core.errors import NoltError
from nolt.rewards import kind_of
from nolt.runs.results import TrialResult
from nolt.simulation.trial import Simulation
from nolt.tracking.progress import ProgressBar
from nolt.training.folder import Training
from nolt.training.plan import Plan

log = logging.getLogger("nolt")


class TrainingTracker(Protocol):
    def episode(self, row: dict[str, float]) -> None:
        """A row of ``Training.history``. A resumed training repeats the earlier ones first."""

    def finish(self, failed: bool) -> None: ...


class _Stage(NamedTuple):
    """The learner after an episode, or after a round of them."""

    row: dict[str, float]
    learner: Saved
    validated: bool = True


def run_training(
    plan: Plan,
    folder: Path,
    overwrite: bool = False,
    workers: int | None = None,
    trackers: Sequence[TrainingTracker] = (),
    config: dict[str, Any] | None = None,
) -> Training:
    """Train in ``folder``, going on from what it holds. ``workers`` serve scout's prior only."""
    if (start := plan.strategy.checkpoint) is not None:
        source = Checkpoint.read(start).source
        if checkpoint_file(source).resolve() == (folder / "learner.pt").resolve():
            raise NoltError(
                f"This training would replace its own checkpoint, {source}. Choose another folder."
            )
    with contextlib.closing(ProgressBar(plan.length, plan.strategy.name, "episodes")) as bar:
        stages = _rounds if plan.fits_prior else _episodes  # Bad settings fail here, and cost no file.
        training = Training.open(folder, plan.settings(), overwrite)
        failed, told = True, 0
        try:
            if training.history:
                log.info("Resuming after episode %d.", training.episodes)
            else:
                training.history.append({"episode": 0, **_validate(plan, start)})
                training.save(config)
            for stage in stages(plan, training, workers, bar.progress):
                _record(plan, training, stage)
                training.save(config)
                bar.progress(training.episodes)
                if (score := training.history[-1].get("validation")) is not None:
                    bar.note(f"validation {score:,.1f} after episode {training.episodes}")
                for row in training.history[told:]:
                    for tracker in trackers:
                        tracker.episode(row)
                told = len(training.history)
            failed = False
        finally:
            for tracker in trackers:
                tracker.finish(failed)
    if (scores := training.validation) and scores[training.kept] <= scores[0]:
        log.warning(
            "The trained learner did no better in validation than the one that training started from."
        )
    return training


def _episodes(plan: Plan, training: Training, *_: Any) -> Iterator[_Stage]:
    for episode in range(training.episodes + 1, plan.length + 1):
        start = plan.strategy.checkpoint if training.latest is None else training.latest
        trial = _play(plan.episode(episode - 1, start))
        assert trial.state_dict is not None
        training.latest = trial.state_dict
        due = episode % plan.validate_every == 0 or episode == plan.length
        yield _Stage({"episode": episode, "reward": trial.cumulative_reward}, trial.state_dict, due)


def _rounds(
    plan: Plan, training: Training, workers: int | None, progress: Callable[[int, int], None]
) -> Iterator[_Stage]:
    from nolt.training.prior import train_priors

    start = None if plan.strategy.checkpoint is None else Checkpoint.read(plan.strategy.checkpoint)
    if start is not None and start.state_dict is not None:
        raise NoltError(
            f"Scout is trained on from a prior, and {start.source} holds none. Leave out checkpoint."
        )
    reward, unit = plan.strategy.make_reward(), plan.strategy.unit
    every_prior = not plan.graphs and (kind_of(reward), unit) == ("new_nodes", "node")
    for episode, path in train_priors(
        training.folder / "prior",
        plan.training_graphs() if plan.graphs else (),
        episodes=plan.length if plan.graphs else plan.episodes,
        budget=plan.budget if plan.graphs else None,
        reward=None if every_prior else reward,
        unit=unit,
        start=None if start is None else start.source,
        seed=plan.seed,
        workers=workers,
        progress=progress,
    ):
        if episode > training.episodes:
            yield _Stage({"episode": episode}, path)


def _record(plan: Plan, training: Training, stage: _Stage) -> None:
    """Keep the best by validation, but the last round of the recipe that makes the shipped prior."""
    earlier = [score for episode, score in training.validation.items() if episode]
    row = stage.row | (_validate(plan, stage.learner) if stage.validated else {})
    by_validation = earlier and (plan.graphs or not plan.fits_prior)
    if not by_validation or (stage.validated and row["validation"] >= max(earlier)):
        training.keep(stage.learner, int(row["episode"]))
    training.history.append(row)


def _validate(plan: Plan, learner: Saved | None) -> dict[str, float]:
    """The learner goes on learning within each trial, as it will when it is used."""
    totals = [_play(simulation).cumulative_reward for simulation in plan.validation(learner)]
    return {"validation": fmean(totals)} if totals else {}


def _play(simulation: Simulation) -> TrialResult:
    trial = simulation.run_trial(0)
    if trial.error:
        raise NoltError(trial.error)
    return trial
