"""One job: a config in, a run folder out."""

import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from nolt.cli import schema
from nolt.cli.build import FILE_KEYS, load_graph, modularity_of
from nolt.cli.compose import plain
from nolt.cli.held import held_run
from nolt.cli.record import as_used, provenance_of
from nolt.core.errors import NoltError
from nolt.core.parts import PRETRAINED, build, factory, instantiate
from nolt.runs.guard import lock_folder
from nolt.runs.provenance import protect_checkpoint
from nolt.runs.reader import is_generator

log = logging.getLogger("nolt")
#: Turns the config of another command into that of a run.
AsRun = Callable[[dict[str, Any]], dict[str, Any]]


@dataclass
class Outcome:
    """How a job ended: with a ``summary``, which an earlier run may have left, or with an ``error``."""

    folder: Path
    summary: dict[str, Any] | None = None
    error: str | None = None
    skipped: bool = False
    other_code: bool = False
    interrupted: bool = False


def run_job(
    node: DictConfig,
    sweep: str | None = None,
    workers: int | None = None,
    varied: Sequence[str] = (),
    as_run: AsRun | None = None,
) -> Outcome:
    """Run the job, unless its folder holds it finished. ``workers`` replaces ``workers=null``.

    In a ``sweep``, given by name, ``varied`` are the overrides that tell this job from the others.
    """
    config, hydra = as_run(plain(node)) if as_run else plain(node), HydraConfig.get()
    folder = Path(hydra.runtime.output_dir)
    settings = schema.check(config)
    if not os.access(folder, os.W_OK):
        raise NoltError(f"Cannot write to {folder}. Choose another folder with hydra.run.dir=FOLDER.")
    if os.getcwd() != hydra.runtime.cwd:  # after hydra.job.chdir, or on a cluster's worker
        for holder, key in (*((config["graph"], key) for key in FILE_KEYS), (config, "checkpoint")):
            if isinstance(path := holder.get(key), str) and path != PRETRAINED:
                holder[key] = os.path.join(hydra.runtime.cwd, os.path.expanduser(path))
    protect_checkpoint(config.get("checkpoint"), folder)
    if not (folder / "summary.json").exists():
        instantiate("sampler", settings.part("sampler"))  # refused before the wait for torch
        load_graph(config["graph"])
    used = as_used(config, hydra.runtime.choices)
    provenance = provenance_of(config, used)
    with lock_folder(folder):
        held = None if config["overwrite"] else held_run(folder, provenance)
        if (
            held
            and held.whole
            and (sweep or all(held.config[key] == used[key] for key in ("save", "tracker")))
        ):
            other_release = held.summary["versions"]["nolt"] != provenance.version
            return Outcome(folder, held.summary, skipped=True, other_code=other_release)
        if held and not held.whole:
            log.info("The run in %s is unfinished or damaged, so it starts afresh.", folder)

        from nolt.runs.folder import RunFolder
        from nolt.simulation.runner import run
        from nolt.tracking.progress import ProgressBar

        graph, learner = load_graph(config["graph"]), used["choices"]["learner"]
        if config["features"] not in (None, used["features"]):
            log.info("%s is a fixed rule, so it keeps its own features.", learner)
        # The report draws gains against it, and must not run the generator that a folder names.
        sets_graph = any(line.lstrip("+").startswith("graph.") for line in hydra.overrides.task)
        modularity = modularity_of(graph) if sweep and sets_graph and is_generator(config["graph"]) else None
        files = RunFolder(folder, used, graph, provenance, modularity=modularity)
        trackers: list[Any] = [files]
        if make_tracker := factory("tracker", config["tracker"]):
            trackers.append(build(make_tracker, config=used, folder=folder, sweep=sweep, varied=varied))
        trackers.insert(0, ProgressBar(config["trials"] * config["budget"], learner))
        keywords = schema.keywords_of(config)
        keywords["workers"] = config["workers"] or workers
        result = run(graph, trackers=trackers, **keywords)
    return Outcome(files.folder, files.summary, interrupted=result.interrupted)
