"""Weights & Biases."""

import contextlib
import hashlib
import logging
import math
import re
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch

from nolt.core.errors import check_choice, check_int
from nolt.core.installation import VERSION
from nolt.runs.results import Result, TrialResult


def history(result: Result, every: int = 1) -> Iterator[dict[str, float]]:
    """Means over the trials that reached the step, and each trial's cumulative reward as ``trials/N``.

    ``prediction_error`` is the mean absolute one. A value that no trial has is left out of its row.
    """
    trials, curves = result.trials, result.curves
    length = curves.shape[1]
    if not length:
        return

    def mean(values: Sequence[np.ndarray], steps: Sequence[np.ndarray] | None = None) -> np.ndarray:
        places = np.concatenate([s - 1 for s in steps] if steps else [np.arange(len(v)) for v in values])
        flat = np.concatenate(values).astype(float)
        places, flat = places[np.isfinite(flat)], flat[np.isfinite(flat)]
        with np.errstate(invalid="ignore"):
            return np.bincount(places, flat, length) / np.bincount(places, minlength=length)

    columns = {
        "reward": mean([trial.rewards for trial in trials]),
        "cumulative_reward": curves.mean(axis=0),
        "prediction_error": mean([np.abs(trial.predictions - trial.rewards) for trial in trials]),
        "explored": mean([trial.explored for trial in trials]),
    }
    if not all(trial.predicts for trial in trials):
        del columns["prediction_error"]
    for name in dict.fromkeys(name for trial in trials for name in trial.metrics):
        columns[f"metrics/{name}"] = mean([trial.metrics[name] for trial in trials if name in trial.metrics])
    weighted = [trial for trial in trials if trial.weights.shape[1:] == (len(trial.feature_names),)]
    for i, name in enumerate(weighted[0].feature_names if weighted else ()):
        columns[f"weights/{name}"] = mean(
            [t.weights[:, i] for t in weighted], [t.weight_steps for t in weighted]
        )
    columns |= {f"trials/{trial.trial}": curve for trial, curve in zip(trials, curves, strict=True)}
    table = np.column_stack(list(columns.values()))
    for step in (*range(every, length, every), length):
        row = zip(columns, table[step - 1].tolist(), strict=True)
        yield {"probe": step, **{name: value for name, value in row if not math.isnan(value)}}


log = logging.getLogger("nolt")
_PATIENCE = 30  # seconds to wait for the server at the start; ten times that for the upload at the end
_PAUSE = 0.5  # seconds between the points of a live curve, unless the run has moved on by _STRIDE
_STRIDE = 0.05
_LIVE_TRIALS = 20  # that get a live curve of their own
_LONGEST = {"job_type": 64}  # characters that the server takes; 128 for the other labels
_MAIN_CURVES = {
    "probe": ("cumulative_reward",),
    "trial": ("trial_reward",),
    "episode": ("training/reward", "training/loss", "episode"),
}
_AXES = {
    "trial": ("trial_reward",),
    "episode": ("training/*",),
    "live/probe": ("live/cumulative_reward",),
    "live/trial_probe": ("live/trials/*",),
    "probe": (
        "reward",
        "cumulative_reward",
        "prediction_error",
        "explored",
        "weights/*",
        "trials/*",
        "metrics/*",
    ),
}


class WandbTracker:
    """One W&B run for all of a job's trials, or for a training. A failure of W&B is only a warning.

    If you have opened a run with ``wandb.init``, that one is used and left open. Its steps are yours, so it
    gets the curves as tables, at the end. Otherwise the client starts with the first probe and is shut down
    with the job, so that workers are never forked from a process in which its threads run.

    Args:
        config: the job's resolved config.
        folder: where the client keeps its ``wandb/`` folder.
        sweep: the name of the sweep that the job belongs to.
        varied: the overrides that tell the job from the sweep's others.
    """

    def __init__(
        self,
        config: dict[str, Any] | None = None,
        folder: Path | None = None,
        sweep: str | None = None,
        project: str = "nolt",
        entity: str | None = None,
        mode: str | None = None,
        group: str | None = None,
        name: str | None = None,
        tags: Sequence[str] = (),
        every: int = 1,
        varied: Sequence[str] = (),
    ) -> None:
        self.mode: Any = mode and check_choice("tracker.mode", mode, ("online", "offline", "disabled"))
        self.every, self.config = check_int("tracker.every", every, 1), config or {}
        choices = self.config.get("choices", {})
        if not name and choices:
            name = f"{choices['learner']}-{choices['graph']}"
            varied = [line for line in varied if not line.startswith(("learner=", "graph="))]
        labels = {
            "project": project,
            "entity": entity,
            "group": group or sweep or choices.get("graph"),
            "name": name and " ".join([str(name), *varied]),
            "job_type": choices.get("learner"),
        }
        self._options: dict[str, Any] = {
            key: _shortened(str(value), _LONGEST.get(key, 128)) for key, value in labels.items() if value
        }
        self._options |= {"config": config, "dir": folder}
        self._options["tags"] = [
            _shortened(str(tag), 64) for tag in (tags if isinstance(tags, list | tuple) else [tags])
        ]
        self._run: Any = None
        self._failed = self._owns_run = False
        self._held_back: list[dict[str, Any]] = []  # the rows for a run that the user has opened
        self._drawn, self._drawn_at = np.zeros(1), 0.0

    def progress(self, probes: int) -> None:
        pass

    def live(self, steps: np.ndarray, earned: np.ndarray) -> None:
        """Each trial's steps and reward so far. A trial that has not begun counts as 0 in the means."""
        moved = steps.sum() - self._drawn.sum()
        if moved <= 0 or (time.monotonic() < self._drawn_at + _PAUSE and moved < _STRIDE * steps.sum()):
            return
        self._send({"live/probe": float(steps.mean()), "live/cumulative_reward": float(earned.mean())})
        for trial in np.flatnonzero((steps > self._drawn)[:_LIVE_TRIALS]).tolist():
            self._send({"live/trial_probe": int(steps[trial]), f"live/trials/{trial}": float(earned[trial])})
        self._drawn, self._drawn_at = steps, time.monotonic()

    def trial(self, trial: TrialResult) -> None:
        self._send({"trial": trial.trial, "trial_reward": trial.cumulative_reward})

    def episode(self, row: dict[str, float]) -> None:
        self._send({key if key == "episode" else f"training/{key}": value for key, value in row.items()})

    def trained(self, checkpoint: Path, table: Path) -> None:
        """A training has ended, and left these files."""
        if self._run is not None:
            with self._harmless():
                for kind, path in (("model", checkpoint), ("results", table)):
                    with self._artifact(kind) as artifact:
                        artifact.add_file(str(path))

    def compared(self, ranking: Sequence[dict[str, Any]], entry: str, files: Sequence[Path]) -> None:
        """A benchmark has ended. Its ranking and its files make a run of their own."""
        with self._harmless():
            import wandb

            self._send({"ranking": wandb.Table(list(ranking[0]), [list(row.values()) for row in ranking])})
            self._run.summary.update(next(row for row in ranking if row["learner"] == entry))
            with self._artifact("results") as artifact:
                for file in files:
                    artifact.add_file(str(file))
        self.finish(failed=False)

    def close(self, result: Result) -> None:
        try:
            if self._run is not None and result.trials:
                with self._harmless():
                    self._log(result)
                    self._log_artifacts(result)
        finally:
            self.finish(result.interrupted or any(trial.error for trial in result.trials))

    def finish(self, failed: bool) -> None:
        if self._owns_run:
            import wandb

            with self._harmless():
                if self._run is not None:
                    self._run.finish(exit_code=int(failed))
            with self._harmless():
                wandb.teardown()
        elif self._held_back:
            with self._harmless():
                self._run.log(_as_tables(self._held_back), commit=False)
        self._run, self._owns_run, self._drawn, self._held_back = None, False, np.zeros(1), []

    def _send(self, row: dict[str, Any]) -> None:
        if not self._failed:
            with self._harmless():
                self._run = self._run or self._start()
                if self._owns_run:
                    self._run.log(row)
                else:
                    self._held_back.append(row)

    def _start(self) -> Any:
        run = getattr(sys.modules.get("wandb"), "run", None)
        if run is None:
            run = self._open()
            for axis, metrics in _AXES.items():
                for metric in metrics:
                    run.define_metric(metric, step_metric=axis)
        else:
            run.config.update({key: value for key, value in self.config.items() if key not in run.config})
        run.summary["nolt_version"] = VERSION
        return run

    def _open(self) -> Any:
        import wandb

        self._owns_run = True
        mode: Any = self.mode or wandb.setup().settings.mode
        if mode == "online" and not wandb.login(prompt=False, verify=False):
            log.warning("You are not logged in to W&B, so this run is kept offline. `wandb sync` uploads it.")
            mode = "offline"
        settings = wandb.Settings(
            console="off",
            quiet=True,
            x_disable_stats=True,
            init_timeout=_PATIENCE,
            finish_timeout=10 * _PATIENCE,
        )
        return wandb.init(**self._options, mode=mode, reinit="create_new", settings=settings)

    def _log(self, result: Result) -> None:
        self._run.summary.update(
            {
                "cumulative_reward_mean": result.mean,
                "cumulative_reward_std": result.std,
                "cumulative_reward_worst": result.worst,
                "graph_nodes": result.num_nodes,
                "graph_edges": result.num_edges,
                "loop_seconds": sum(trial.loop_seconds for trial in result.trials),
                "stop_reasons": [trial.stop_reason for trial in result.trials],
            }
        )
        for row in history(result, self.every):
            self._send(row)

    def _log_artifacts(self, result: Result) -> None:
        import wandb

        columns: Any = [
            "learner",
            "graph",
            "trial",
            "cumulative_reward",
            "steps",
            "stop_reason",
            "loop_seconds",
        ]
        rows = [
            [
                result.learner,
                result.graph,
                t.trial,
                t.cumulative_reward,
                len(t.rewards),
                t.stop_reason,
                t.loop_seconds,
            ]
            for t in result.trials
        ]
        with self._artifact("results") as artifact:
            artifact.add(wandb.Table(columns, rows), "results")
        if state := result.trials[0].state_dict:
            with self._artifact("model") as artifact, artifact.new_file("learner.pt", "wb") as file:
                torch.save(state, file)

    @contextlib.contextmanager
    def _artifact(self, kind: str) -> Iterator[Any]:
        import wandb

        name = re.sub(r"[^\w.-]+", "-", f"{kind}-{self._run.id}", flags=re.ASCII)
        yield (artifact := wandb.Artifact(name, kind, metadata={"nolt_version": VERSION}))
        self._run.log_artifact(artifact)

    @contextlib.contextmanager
    def _harmless(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not self._failed:
                log.warning("W&B failed, and the results are kept without it: %s", error)
            self._failed = True


def _shortened(label: str, longest: int) -> str:
    """A digest keeps labels apart that were cut."""
    if len(label) <= longest:
        return label
    return f"{label[: longest - 9]}-{hashlib.sha256(label.encode(errors='replace')).hexdigest()[:8]}"


def _as_tables(rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """A table for each axis, and a chart of the main curve, all of which fit into one step of a run."""
    import wandb

    logged = {key: value for row in rows if not row.keys() & _AXES.keys() for key, value in row.items()}
    for axis, metrics in _MAIN_CURVES.items():
        if along := [row for row in rows if axis in row]:
            columns: Any = list(dict.fromkeys(key for row in along for key in row))
            table = wandb.Table(columns, [[row.get(column) for column in columns] for row in along])
            metric = next(name for name in metrics if name in columns)
            logged[f"nolt/by_{axis}"] = wandb.plot.line(table, axis, metric, title=metric)
    return logged
