"""The main command: one simulated run, or a sweep of them."""

import argparse
import logging
from itertools import permutations
from pathlib import Path

from hydra._internal.callbacks import Callbacks
from hydra._internal.hydra import Hydra
from hydra.core import utils
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig

from nolt.cli.compose import inform, open_hydra, parse
from nolt.cli.job import run_job
from nolt.cli.overrides import key_of, quote_overrides
from nolt.cli.sweep import compose_sweep, run_sweep
from nolt.core.formatting import show
from nolt.runs.ownership import remove_if_empty
from nolt.tracking.closing_tables import run_table


def main(argv: list[str]) -> None:
    arguments = parse(argv)
    with open_hydra(arguments) as hydra:
        if not inform(hydra, arguments):
            config = compose_command(hydra, arguments)
            (run_sweep if config.hydra.mode == RunMode.MULTIRUN else _run_once)(hydra, config)


def compose_command(hydra: Hydra, arguments: argparse.Namespace) -> DictConfig:
    """The config, with ``hydra.mode`` set: ``-m`` makes a sweep, and so can a config file."""
    name, overrides = arguments.config_name, quote_overrides(arguments.overrides, arguments.multirun)
    keys = [key_of(line) for line in overrides]
    for given, other in permutations(
        ("hydra.run.dir", "hydra.sweep.dir")
    ):  # Hydra would ignore the wrong one
        if given in keys and other not in keys:
            overrides.append(f"{other}=${{{given}}}")
    config = compose_sweep(hydra, name, overrides)
    if arguments.multirun or config.hydra.mode == RunMode.MULTIRUN:
        config.hydra.mode = RunMode.MULTIRUN
        return config
    if any(item.is_sweep_override() for item in OverridesParser.create().parse_overrides(overrides)):
        config = hydra.compose_config(name, overrides, RunMode.RUN)  # which refuses, naming the override
    config.hydra.mode = RunMode.RUN
    return config


def _run_once(hydra: Hydra, config: DictConfig) -> None:
    context, name = HydraContext(hydra.config_loader, Callbacks(config)), config.hydra.job.config_name
    context.callbacks.on_run_start(config=config, config_name=name)
    HydraConfig.instance().set_config(config)
    with remove_if_empty(Path(config.hydra.run.dir)):
        job = utils.run_job(run_job, config, "hydra.run.dir", None, context)
    context.callbacks.on_run_end(config=config, config_name=name, job_return=job)
    if job.status != utils.JobStatus.COMPLETED:
        raise job._return_value
    outcome = job.return_value
    if outcome.skipped:
        by = ", by another release of nolt" * outcome.other_code
        logging.getLogger("nolt").info("This run is already done%s. Add overwrite=true to run it again.", by)
    if outcome.summary is not None:
        show(run_table(outcome.summary, outcome.folder))
    if outcome.interrupted:
        raise KeyboardInterrupt
