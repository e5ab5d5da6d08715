"""Weights & Biases."""

import contextlib
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from nolt.core.errors import check_choice, check_int
from nolt.runs.results import Result, TrialResult
from nolt.tracking.history import history

log = logging.getLogger("nolt")
_PATIENCE = 30  # seconds to wait for the server at the start; ten times that for the upload at the end


class WandbTracker:
    """One W&B run for all of a job's trials, or for a training. A failure of W&B is only a warning.

    The client starts when the first trial ends and is shut down with the job, so that workers are
    never forked from a process in which its threads run.

    Args:
        config: the job's resolved config.
        folder: where the client keeps its ``wandb/`` folder.
        sweep: the name of the sweep that the job belongs to.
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
    ) -> None:
        self.mode: Any = mode and check_choice("tracker.mode", mode, ("online", "offline", "disabled"))
        self.every = check_int("tracker.every", every, 1)
        choices = (config or {}).get("choices", {})
        labels = {
            "project": project,
            "entity": entity,
            "group": group or sweep or choices.get("graph"),
            "name": name or (choices and f"{choices['learner']}-{choices['graph']}"),
            "job_type": choices.get("learner"),
        }
        self._options: dict[str, Any] = {key: str(value) for key, value in labels.items() if value}
        self._options |= {"config": config, "dir": folder}
        self._options["tags"] = [str(tag) for tag in (tags if isinstance(tags, list | tuple) else [tags])]
        self._run: Any = None
        self._failed = self._owns_client = False

    def progress(self, probes: int) -> None:
        pass

    def trial(self, trial: TrialResult) -> None:
        self._send({"trial": trial.trial, "trial_reward": trial.cumulative_reward})

    def episode(self, row: dict[str, float]) -> None:
        self._send({key if key == "episode" else f"training/{key}": value for key, value in row.items()})

    def close(self, result: Result) -> None:
        try:
            if self._run is not None:
                with self._harmless():
                    self._log(result)
        finally:
            self.finish(result.interrupted or any(trial.error for trial in result.trials))

    def finish(self, failed: bool) -> None:
        if self._run is not None:
            with self._harmless():
                self._run.finish(exit_code=int(failed))
        if self._owns_client:
            import wandb

            with self._harmless():
                wandb.teardown()

    def _send(self, row: dict[str, Any]) -> None:
        if not self._failed:
            with self._harmless():
                self._run = self._run or self._start()
                self._run.log(row)

    def _start(self) -> Any:
        import wandb

        self._owns_client = wandb.run is None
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
        run = wandb.init(**self._options, mode=mode, reinit="create_new", settings=settings)
        run.define_metric("trial_reward", step_metric="trial")
        run.define_metric("training/*", step_metric="episode")
        for metric in (
            "reward",
            "cumulative_reward",
            "prediction_error",
            "explored",
            "weights/*",
            "trials/*",
        ):
            run.define_metric(metric, step_metric="probe")
        return run

    def _log(self, result: Result) -> None:
        self._run.summary.update(
            {
                "cumulative_reward_mean": result.mean,
                "cumulative_reward_std": result.std,
                "graph_nodes": result.num_nodes,
                "graph_edges": result.num_edges,
                "loop_seconds": sum(trial.loop_seconds for trial in result.trials),
                "stop_reasons": [trial.stop_reason for trial in result.trials],
            }
        )
        for row in history(result, self.every):
            self._run.log(row)

    @contextlib.contextmanager
    def _harmless(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not self._failed:
                log.warning("W&B failed, and the results are kept without it: %s", error)
            self._failed = True
