"""One job: a config in, a run folder out."""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from nolt.cli import schema
from nolt.cli.compose import plain
from nolt.cli.existing_run import existing_run, settings_of
from nolt.cli.loading import FILE_KEYS, input_files, load_graph, modularity_of
from nolt.cli.schema import OPEN_GROUPS, check
from nolt.core.answers import Listing
from nolt.core.code import file_digest
from nolt.core.errors import NoltError
from nolt.core.parts import (
    BUILT_IN,
    PRETRAINED,
    build,
    factory,
    instantiate,
    name_in,
    options_of,
    part,
    unbound,
)
from nolt.runs.ownership import lock_folder
from nolt.runs.provenance import Provenance, protect_checkpoint
from nolt.runs.reader import is_generator

log = logging.getLogger("nolt")
#: Turns the config of another command into that of a run.
AsRun = Callable[[dict[str, Any]], dict[str, Any]]


@dataclass
class JobOutcome:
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
) -> JobOutcome:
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
        existing = None if config["overwrite"] else existing_run(folder, provenance)
        if (
            existing
            and existing.whole
            and (sweep or all(existing.config[key] == used[key] for key in ("save", "tracker")))
        ):
            other_release = existing.summary["versions"]["nolt"] != provenance.version
            return JobOutcome(folder, existing.summary, skipped=True, other_code=other_release)
        if existing and not existing.whole:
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
    return JobOutcome(files.folder, files.summary, interrupted=result.interrupted)


def as_used(config: dict[str, Any], chosen: Mapping[str, Any]) -> dict[str, Any]:
    """``config`` with the learner's own features and exploration filled in, and each group's choice."""
    strategy = check(config).strategy()
    chosen = {**config.get("choices", {}), **chosen}  # a saved config, run again, brings its own
    choices = {group: chosen.get(group) for group in (*OPEN_GROUPS, "experiment")}
    if choices["learner"] in (*BUILT_IN["learner"], "custom", None):
        choices["learner"] = strategy.name
    features, strategy = config["features"], strategy.suited_to(Listing())
    if not features or not strategy.trait("learns"):
        default = part("features", strategy.trait("default_features"))
        features, choices["features"] = _node(default), name_in("features", default)
    exploration = {
        key: strategy.trait(f"default_{key}") if value is None else value
        for key, value in config["exploration"].items()
    }
    return {**config, "features": features, "exploration": exploration, "choices": choices}


def _node(factory: Any) -> dict[str, Any]:
    kind = unbound(factory)
    options = {
        key: value for key, value in options_of(factory).items() if value is not None and "." not in key
    }
    return {"_target_": f"{kind.__module__}.{kind.__qualname__}", **options}


def input_digests(config: dict[str, Any]) -> list[str]:
    """The SHA-256 of each of the user's files, which tells an edited file from the one that was run."""
    checkpoint = None
    if config.get("checkpoint"):
        from nolt.agent.checkpoint import checkpoint_file

        checkpoint = checkpoint_file(config["checkpoint"])
    return list(map(file_digest, input_files(config["graph"]) + input_files({"path": checkpoint})))


def provenance_of(config: dict[str, Any], used: dict[str, Any]) -> Provenance:
    graph = {key: value for key, value in config["graph"].items() if key not in FILE_KEYS}
    parts = [config[group] for group in BUILT_IN]
    if not graph.get("_target_", "").startswith("nolt."):  # A data set's name may also be a folder's.
        parts.append(graph)
    return Provenance.of(settings_of(used), parts, input_digests(config))
