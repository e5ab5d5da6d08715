"""One job: a config in, a run folder out."""

import logging
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from nolt.cli import schema
from nolt.cli.build import factory, load_graph, make_simulation, required
from nolt.cli.compose import plain
from nolt.cli.guard import alone_in, finished_summary
from nolt.cli.record import as_used, input_digests
from nolt.core.code import code_digest
from nolt.core.errors import NoltError
from nolt.core.parts import BUILT_IN, build, instantiate

log = logging.getLogger("nolt")


@dataclass
class Outcome:
    """How a job ended: with a ``summary``, which an earlier run may have left, or with an ``error``."""

    folder: Path
    summary: dict[str, Any] | None = None
    error: str | None = None
    skipped: bool = False
    other_code: bool = False
    interrupted: bool = False


def run_job(node: DictConfig, sweep: str | None = None, workers: int | None = None) -> Outcome:
    """In a ``sweep``, given by name, a finished job is skipped. ``workers`` replaces ``workers=null``."""
    config, hydra = plain(node), HydraConfig.get()
    folder = Path(hydra.runtime.output_dir)
    schema.check(config)
    if not os.access(folder, os.W_OK):
        raise NoltError(f"Cannot write to {folder}. Choose another folder with hydra.run.dir=FOLDER.")
    if os.getcwd() != hydra.runtime.cwd:  # after hydra.job.chdir, or on a cluster's worker
        for holder, key in ((config["graph"], "path"), (config["graph"], "labels"), (config, "checkpoint")):
            if isinstance(path := holder.get(key), str):
                holder[key] = os.path.join(hydra.runtime.cwd, os.path.expanduser(path))
    if not (folder / "summary.json").exists():
        instantiate("sampler", required("sampler", config["sampler"]))  # refused before the wait for torch
        load_graph(config["graph"])
    used, inputs = as_used(config, hydra.runtime.choices), input_digests(config)
    code = code_digest(factory(group, config[group]) for group in BUILT_IN)
    with alone_in(folder):
        summary = finished_summary(folder, used, inputs)
        if summary is not None and sweep is not None:
            return Outcome(folder, summary, skipped=True, other_code=summary.get("code_sha256") != code)

        from nolt.runs.folder import RunFolder
        from nolt.simulation.runner import run_trials
        from nolt.tracking.progress import ProgressBar

        simulation, learner = make_simulation(config), used["choices"]["learner"]
        if config["features"] not in (None, used["features"]):
            log.info("%s is a fixed rule, so it keeps its own features.", learner)
        files = RunFolder(folder, used, simulation.graph, inputs, code)
        trackers: list[Any] = [files]
        if make_tracker := factory("tracker", config["tracker"]):
            trackers.append(build(make_tracker, config=used, folder=folder, sweep=sweep))
        trackers.insert(0, ProgressBar(config["trials"] * config["budget"], learner))
        result = run_trials(
            simulation, config["trials"], config["workers"] or workers, trackers, config.get("lockstep")
        )
    return Outcome(folder, files.summary, interrupted=result.interrupted)
