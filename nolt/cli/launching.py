"""What stands between Hydra's sweeper and its launcher, and the task that the launcher runs."""

import contextlib
import logging
import math
import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.utils import JobReturn
from omegaconf import DictConfig, OmegaConf

from nolt.cli.compose import find_modules_in
from nolt.cli.job import AsRun, JobOutcome, run_job
from nolt.cli.main import MENDABLE, describe, show_log
from nolt.cli.overrides import key_of
from nolt.cli.schema import OPEN_GROUPS
from nolt.core.errors import no_exit

log = logging.getLogger("nolt")


@dataclass
class SweepTask:
    """One job of a sweep, wherever it runs. ``workers`` is its share of the cores; ``None`` is all.

    ``fixed`` are the keys that the command sets to one value for all jobs.
    """

    workers: int | None = None
    fixed: frozenset[str] = frozenset()
    as_run: AsRun | None = None

    def __call__(self, config: DictConfig) -> JobOutcome:
        show_log()
        hydra = HydraConfig.get()
        folder = Path(hydra.runtime.output_dir)
        own = [each.path for each in hydra.runtime.config_sources if each.provider == "command-line"]
        find_modules_in([hydra.runtime.cwd, *own])
        try:
            varied = [line.lstrip("+") for line in hydra.overrides.task if key_of(line) not in self.fixed]
            with no_exit():
                outcome = run_job(config, Path(hydra.sweep.dir).name, self.workers, varied, self.as_run)
        except Exception as error:
            message = describe(error) if isinstance(error, MENDABLE) else traceback.format_exc()
            outcome = JobOutcome(folder, error=message)
        finally:
            with contextlib.suppress(OSError):
                folder.rmdir()  # only if the job wrote nothing
        if outcome.interrupted:
            raise KeyboardInterrupt
        state = "failed" if outcome.summary is None else "already done" if outcome.skipped else "done"
        log.info("Job %d %s: %s", hydra.job.num + 1, state, folder.name)
        return outcome


class Launching:
    """Keeps each job's overrides and outcome, and hands the sweeper its mean cumulative reward.

    Args:
        across: overrides for several tasks. Each of the sweeper's jobs is run with all of them, and earns the
            geometric mean of their rewards, in which a small graph counts as much as a large one.
    """

    def __init__(self, config: DictConfig, across: Sequence[Sequence[str]], as_run: AsRun | None) -> None:
        self.across = across
        lines = OverridesParser.create().parse_overrides(list(config.hydra.overrides.task))
        fixed = frozenset(key_of(str(line.input_line)) for line in lines if not line.is_sweep_override())
        self.config, self.task = config, SweepTask(fixed=fixed, as_run=as_run)
        self.jobs: list[tuple[list[str], JobOutcome]] = []

    def attach(self, sweeper: Any) -> None:
        inner = getattr(sweeper, "sweeper", sweeper)  # a plugin's sweeper wraps its implementation
        self._launcher, self._validate = inner.launcher, inner.validate_batch_is_legal
        inner.launcher, inner.validate_batch_is_legal = self, self.validate

    def validate(self, batch: Sequence[Sequence[str]]) -> None:
        """Composing is most of a small job's cost, so only jobs with a new value or new choices are tried.

        Hydra does not check the value of a part's option, so there only a new key counts.
        """
        seen: set[object] = set()
        for lines in self._spread(batch):
            choices = tuple(line for line in lines if key_of(line) in (*OPEN_GROUPS, "experiment"))
            options = [line for line in lines if key_of(line).rpartition(".")[0] in OPEN_GROUPS]
            marks = {choices, *map(key_of, options), *set(lines).difference(options)}
            if not marks <= seen:
                self._validate([lines])
                seen |= marks

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> Sequence[JobReturn]:
        spread, count = self._spread(job_overrides), len(self.across)
        self.task.workers = share_of_cores(self.config.hydra.launcher, len(spread))
        returns = self._launcher.launch(spread, initial_job_idx * count)
        outcomes = [job.return_value for job in returns]
        self.jobs += zip(spread, outcomes, strict=True)
        for first in range(0, len(spread), count):
            returns[first].return_value = _objective(outcomes[first : first + count])
        return returns[::count]

    def _spread(self, batch: Sequence[Sequence[str]]) -> list[list[str]]:
        return [[*task, *lines] for lines in batch for task in self.across]


def _objective(outcomes: Sequence[JobOutcome]) -> float | None:
    """``asinh`` is a logarithm that also takes rewards of 0 and less."""
    means = [each.summary["cumulative_reward"]["mean"] for each in outcomes if each.summary]
    if len(means) < len(outcomes):
        return None
    return means[0] if len(means) == 1 else math.sinh(fmean(map(math.asinh, means)))


def share_of_cores(launcher: DictConfig, jobs: int) -> int | None:
    """The workers of a job with ``workers=null``: what its launcher leaves to it."""
    if launcher._target_.endswith(".BasicLauncher"):
        return None
    if launcher._target_.endswith(".JoblibLauncher"):
        import joblib

        return max(1, joblib.cpu_count() // min(joblib.effective_n_jobs(launcher.n_jobs), jobs))
    booked = OmegaConf.select(launcher, "cpus_per_task") or OmegaConf.select(launcher, "ray.remote.num_cpus")
    return max(1, int(booked or 1))
