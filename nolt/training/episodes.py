"""The episodes of a training. Each is a trial whose learner starts where the last one's ended."""

import contextlib
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple, Protocol

import numpy as np
import torch

from nolt.agent.checkpoint import Checkpoint, Saved, unloadable
from nolt.core.errors import NoltError, warn_once
from nolt.rewards import kind_of
from nolt.runs.provenance import protect_checkpoint
from nolt.runs.results import TrialResult
from nolt.settings import NO_EXPLORATION
from nolt.simulation.devices import working_device
from nolt.simulation.trial import Simulation
from nolt.tracking.progress import ProgressBar
from nolt.training.folder import Training
from nolt.training.plan import Plan

log = logging.getLogger("nolt")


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
        stages = _rounds if plan.fits_prior else _episodes  # Bad settings fail here, and cost no file.
        _check_state(plan, plan.first_learner.state_dict(), 0)
        training = Training.open(folder, provenance, plan.settings.overwrite)
        failed, told = True, 0
        try:
            if training.episodes >= plan.length and (plan.graphs or not plan.fits_prior):
                log.info("This training is already done, with %d episodes.", training.episodes)
            elif training.history:
                log.info("Resuming after episode %d.", training.episodes)
            else:
                training.history.append({"episode": 0, **_validate(plan, start)})
            training.save(config)
            for stage in stages(plan, training, bar.progress):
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


def _episodes(plan: Plan, training: Training, *_: Any) -> Iterator[_Stage]:
    for episode in range(training.episodes + 1, plan.length + 1):
        start = plan.strategy.checkpoint if training.latest is None else training.latest
        trial = _play(plan.episode(episode - 1, start, training.optimisers))
        assert trial.state_dict is not None
        _check_state(plan, trial.state_dict, episode)
        training.latest, training.optimisers = trial.state_dict, _loadable(trial.optimisers)
        due, last = episode % plan.settings.validation.every == 0, episode == plan.length
        row = {"episode": episode, "reward": trial.cumulative_reward}
        row |= {f"metrics/{name}": float(np.nanmean(own)) for name, own in trial.metrics.items()}
        yield _Stage(row, trial.state_dict, due or last, last and not due)


def _loadable(optimisers: dict[str, Any]) -> dict[str, Any]:
    for key in unloadable(optimisers):
        warn_once(f"{key} starts afresh in each episode, since its state is not tensors and plain values.")
        del optimisers[key]
    return optimisers


def _check_state(plan: Plan, state: Mapping[str, Any], episode: int) -> None:
    """Refuse a state that could not be used again. What the folder holds stays."""
    if keys := unloadable(state):
        raise NoltError(
            f"The state_dict of {plan.strategy.name} could not be loaded again, because of {keys[0]}. Keep "
            "only tensors, numbers, text, lists and dictionaries in it; a NumPy array must become a tensor."
        )
    first = dict(_numbers(plan.first_learner.state_dict()))
    for key, values in _numbers(state):
        # A learner may start with an infinite bound or a NaN placeholder, and keep some.
        if not values.isfinite().all() and (key not in first or first[key].isfinite().all()):
            raise NoltError(
                f"{plan.strategy.name} diverged in episode {episode}: {key} holds NaN or infinity. Lower its "
                "step size, and train again in another folder or with overwrite=true."
            )


def _numbers(value: Any, key: str = "") -> Iterator[tuple[str, torch.Tensor]]:
    if isinstance(value, torch.Tensor | float):
        yield key, torch.as_tensor(value).detach().to_dense().cpu()
    elif isinstance(value, Mapping | list | tuple):
        for name, inner in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _numbers(inner, f"{key}.{name}" if key else str(name))


def _rounds(plan: Plan, training: Training, progress: Callable[[int, int], None]) -> Iterator[_Stage]:
    from nolt.training.prior.rounds import is_whole_round, train_priors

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
        episodes=plan.length if plan.graphs else plan.settings.episodes,
        budget=plan.settings.budget if plan.graphs else None,
        reward=None if every_prior else reward,
        unit=unit,
        start=None if start is None else start.source,
        seed=plan.settings.seed,
        workers=plan.settings.workers,
        progress=progress,
    ):
        if episode > training.episodes:
            yield _Stage({"episode": episode}, path, True, bool(plan.graphs) and not is_whole_round(episode))


def _record(plan: Plan, training: Training, stage: _Stage) -> None:
    """Keep the best by validation, but the last round of the recipe that makes the shipped prior."""
    training.reopen()
    if stage.off_schedule:
        training.before_end = training.kept, training.learner
    earlier = [score for episode, score in training.validation.items() if episode]
    row = stage.row | (_validate(plan, stage.learner) if stage.validated else {})
    by_validation = earlier and (plan.graphs or not plan.fits_prior)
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
