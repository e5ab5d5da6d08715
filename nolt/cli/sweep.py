"""Sweeps on any of Hydra's launchers: finished jobs are skipped, and a failed one ends no other."""

import itertools
import logging
import os
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra._internal.hydra import Hydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from omegaconf import MISSING, DictConfig, OmegaConf, read_write

from nolt.cli import schema
from nolt.cli.job import AsRun, JobOutcome
from nolt.cli.launching import Launching
from nolt.cli.overrides import key_of, path_override
from nolt.core.errors import NoltError
from nolt.core.formatting import show
from nolt.runs.failures import note_outcomes
from nolt.runs.ownership import remove_if_empty
from nolt.runs.reader import Run
from nolt.settings import RunSettings
from nolt.tracking.closing_tables import sweep_table

log = logging.getLogger("nolt")
#: Each job's overrides, and how it ended.
Jobs = list[tuple[list[str], JobOutcome]]


def compose_sweep(hydra: Hydra, name: str, overrides: list[str]) -> DictConfig:
    """A swept group stands at its first choice, so that the options of its choices can be set."""
    first = []
    for item in OverridesParser.create(hydra.config_loader).parse_overrides(overrides):
        swept = item.is_choice_sweep() and item.key_or_group in schema.OPEN_GROUPS
        choice = next(item.sweep_string_iterator(), None) if swept else None
        first.append(f"{item.get_key_element()}={choice}" if choice else str(item.input_line))
    config = hydra.compose_config(name, first, RunMode.MULTIRUN)
    config.hydra.overrides.task = [
        line for line in overrides if not key_of(line).startswith(("hydra.", "hydra/"))
    ]
    return config


def run_sweep(hydra: Hydra, config: DictConfig) -> None:
    values: Any = OmegaConf.to_container(config)
    RunSettings.of(schema.keywords_of(_known_now(values)))  # A bad value is refused once, not by each job.
    jobs, folder = launch_sweep(hydra, config)
    named = _named(jobs)
    if done := [(name, outcome.summary) for name, outcome in named if outcome.summary is not None]:
        show(sweep_table(done, folder))
        _say_who_won([outcome.folder for _, outcome in jobs if outcome.summary is not None])
    report_faults(jobs)


def _say_who_won(folders: Sequence[Path]) -> None:
    """As the report will."""
    from nolt.analysis.contests import contests
    from nolt.analysis.verdict import overall_verdict

    results = contests(list(map(Run, dict.fromkeys(folders))))
    if any(len(contest.rivals) > 1 for contest in results):
        show(textwrap.fill(overall_verdict(results), 100))


def _known_now(values: dict[str, Any]) -> dict[str, Any]:
    """Without interpolations, some of which, such as ``${hydra:job.num}``, have a value only in a job."""
    return {
        key: _known_now(value) if isinstance(value, dict) else value
        for key, value in values.items()
        if not (isinstance(value, str) and ("${" in value or value == MISSING))
    }


def launch_sweep(
    hydra: Hydra, config: DictConfig, across: Sequence[Sequence[str]] = (), as_run: AsRun | None = None
) -> tuple[Jobs, Path]:
    """Run every job, and return them with the sweep's folder. ``Launching`` describes ``across``."""
    folder, launcher = pin_folder(config), config.hydra.launcher
    on_cpu = OmegaConf.to_container(config)["device"] == "cpu"  # type: ignore[index,call-overload]
    if not on_cpu and launcher._target_.endswith(".JoblibLauncher") and launcher.n_jobs == -1:
        launcher.n_jobs = 1  # Each job that runs beside others would open a CUDA context of its own.
    context, name = HydraContext(hydra.config_loader, Callbacks(config)), config.hydra.job.config_name
    context.callbacks.on_multirun_start(config=config, config_name=name)
    launching = Launching(config, across or _tasks_of_a_search(hydra, config), as_run)
    sweeper = Plugins.instance().instantiate_sweeper(
        hydra_context=context, task_function=launching.task, config=config
    )
    launching.attach(sweeper)
    with remove_if_empty(folder):
        try:
            sweeper.sweep(arguments=OmegaConf.to_container(config.hydra.overrides.task))  # type: ignore[arg-type]
        except KeyboardInterrupt:
            log.info("Finished jobs are kept in %s. The same command resumes the sweep.", folder)
            raise
        except ValueError:  # a search in which every job failed has no best job
            if not launching.jobs or any(outcome.summary for _, outcome in launching.jobs):
                raise
        finally:
            note_outcomes({outcome.folder: outcome.error for _, outcome in launching.jobs})
            if folder.is_dir() and os.listdir(folder) == ["multirun.yaml"]:
                (folder / "multirun.yaml").unlink()
    context.callbacks.on_multirun_end(config=config, config_name=name)
    return launching.jobs, folder


def _tasks_of_a_search(hydra: Hydra, config: DictConfig) -> list[list[str]]:
    """Take the lists of graphs, seeds and the like out of a search, which would just pick the easiest."""
    if config.hydra.sweeper._target_.endswith(".BasicSweeper"):
        return [[]]
    lists, rest = [], []
    for item in OverridesParser.create(hydra.config_loader).parse_overrides(
        list(config.hydra.overrides.task)
    ):
        if item.is_discrete_sweep() and item.key_or_group.split(".")[0] in schema.TASK_KEYS:
            lists.append([f"{item.get_key_element()}={value}" for value in item.sweep_string_iterator()])
        else:
            rest.append(item.input_line)
    config.hydra.overrides.task = rest
    return list(map(list, itertools.product(*lists)))


def pin_folder(config: DictConfig) -> Path:
    """Each job composes its config anew, and would name the sweep's folder after its own overrides."""
    HydraConfig.instance().set_config(config)
    folder = Path(config.hydra.sweep.dir).absolute()
    OmegaConf.set_readonly(config.hydra, False)
    with read_write(config.hydra):
        config.hydra.sweep.dir = str(folder).replace("${", "\\${")
        config.hydra.overrides.hydra.append(path_override("hydra.sweep.dir", str(folder)))
    return folder


def _named(jobs: Jobs) -> list[tuple[str, JobOutcome]]:
    if not jobs:
        raise NoltError("The sweep has no job. Give each list or range at least one value.")
    shared = set(jobs[0][0]).intersection(*(lines for lines, _ in jobs)) if len(jobs) > 1 else set()
    return [(" ".join(line for line in lines if line not in shared) or "default", own) for lines, own in jobs]


def report_faults(jobs: Jobs) -> None:
    """Warn of jobs from another release, and raise if any has failed."""
    failed = defaultdict(list)
    for name, outcome in _named(jobs):
        if outcome.summary is None:
            failed[outcome.error].append(name)
    if stale := sum(outcome.other_code for _, outcome in jobs):
        log.warning(
            "%d of these jobs were run by other code, in another release of nolt, so their results may not "
            "be comparable with new ones. Add overwrite=true to run every job again.",
            stale,
        )
    if failed:
        causes = [
            f"  {names[0]}{f' and {len(names) - 1} more' if names[1:] else ''}: {error}"
            for error, names in failed.items()
        ]
        raise NoltError("\n".join([f"{sum(map(len, failed.values()))} of {len(jobs)} jobs failed.", *causes]))
