"""``nolt benchmark``: a sweep with one job for each task of a suite, and then its tables."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from omegaconf import DictConfig, OmegaConf

from nolt.cli.compose import Command, inform, open_hydra, parse
from nolt.cli.job import Outcome
from nolt.cli.overrides import key_of
from nolt.cli.schema import TASK_KEYS, Save
from nolt.cli.simulate import compose_command
from nolt.cli.sweep import launch_sweep, pin_folder, report_faults
from nolt.core.errors import NoltError
from nolt.core.parts import build, factory
from nolt.runs.ownership import BENCHMARK, OutputFolder
from nolt.settings import BenchmarkSettings

if TYPE_CHECKING:
    from nolt.benchmark import Suite
    from nolt.benchmark.trials import Trials

log = logging.getLogger("nolt")
HELP = """nolt benchmark runs a learner on a frozen suite, and ranks it among the shipped baselines.

  nolt benchmark learner._target_=mine.Mine suite=nodes         also requests, topics and reviews
  nolt benchmark --config-dir my_conf learner=mine split=tune   the tasks on which you may tune
  nolt benchmark suite=topics recompute=true                    run all the baselines again

It writes benchmark.csv, benchmark.tex and benchmark.pdf. The same command resumes.
hydra.run.dir=FOLDER names the folder, and hydra/launcher=NAME runs the tasks on a cluster.

Keys, set as key=value:

$CONFIG
"""
_OWN_KEYS = ("suite", "split", "tasks", "baseline", "recompute", "task")
_METHOD_KEYS = ("learner", "features", "exploration", "checkpoint", "freeze")


@dataclass
class BenchmarkKeys(BenchmarkSettings):
    recompute: bool = False  # Run all of the suite's baselines again, in place of a learner.
    task: str | None = None  # set for each job
    tracker: Any = None
    save: Save = field(default_factory=lambda: Save(False, False, False))  # in each task's run folder
    overwrite: bool = False  # Run finished tasks again.


def main(argv: list[str]) -> None:
    arguments = parse(argv, Command("benchmark", BenchmarkKeys, HELP))
    arguments.multirun = True
    _check_overrides(arguments.overrides)
    with open_hydra(arguments) as hydra:
        if inform(hydra, arguments):
            return
        config = compose_command(hydra, arguments)
        suite = _suite(config)
        if config.recompute:
            if not suite.baselines:
                raise NoltError("The training tasks have no baselines. Use split=report or split=tune.")
            if own := [line for line in arguments.overrides if key_of(line).split(".")[0] in _METHOD_KEYS]:
                raise NoltError(f"recompute=true runs the baselines as they are. Leave out {own[0]}.")
            config.hydra.overrides.task.append(f"learner={','.join(suite.baselines)}")
        from nolt.benchmark.comparison import FILES

        output = OutputFolder(pin_folder(config), BENCHMARK, config.overwrite)
        output.check(FILES)
        log.info("Suite %s: %d tasks of %d trials.", suite.title, len(suite.tasks), suite.trials)
        jobs, _ = launch_sweep(hydra, config, [[f"task={task.name}"] for task in suite.tasks], as_run)
    report_faults(jobs)
    _conclude(config, suite, _entries(suite, jobs), output)


def as_run(config: dict[str, Any]) -> dict[str, Any]:
    """One job's config as that of an ordinary run."""
    task = _suite(config).task(config["task"])
    return {key: value for key, value in config.items() if key not in _OWN_KEYS} | task.config()


def _suite(config: Any) -> "Suite":
    from nolt.benchmark.suites import suite

    tasks = config["tasks"] or ()
    return suite(
        config["suite"], config["split"], tasks if isinstance(tasks, str) else list(tasks), config["trials"]
    )


def _check_overrides(overrides: Sequence[str]) -> None:
    for line in overrides:
        key, value = key_of(line), line.partition("=")[2]
        if key.split(".")[0] in TASK_KEYS:
            way = (
                "tasks=[NAME] picks some of its tasks" if key == "task" else "nolt.compare takes any settings"
            )
            raise NoltError(f"A suite is frozen, so {key} cannot be set. {way}.")
        if key in (*_OWN_KEYS, "trials") and "," in value and not value.startswith("["):
            way = f"Write tasks=[{value}]" if key == "tasks" else "Run one command for each"
            raise NoltError(f"{key} cannot be swept. {way}.")


def _entries(suite: "Suite", jobs: list[tuple[list[str], Outcome]]) -> list["Trials"]:
    """A learner is named with the options that tell it from a baseline, or from another in this sweep."""
    from nolt.benchmark.entering import has_seen
    from nolt.benchmark.trials import Trials
    from nolt.runs.reader import Run

    entries = {}
    runs = [Run(outcome.folder) for _, outcome in jobs]
    for (lines, _), run in zip(jobs, runs, strict=True):
        options = [
            line for line in lines if key_of(line).split(".")[0] in _METHOD_KEYS and key_of(line) != "learner"
        ]
        built_in = str(run.setting("learner._target_")).startswith("nolt.")
        if run.learner not in suite.baselines:
            namesakes = [
                own for (own, _), other in zip(jobs, runs, strict=True) if other.learner == run.learner
            ]
            options = [line for line in options if not all(line in own for own in namesakes)]
        elif not built_in:
            options = options or ["yours"]
        name = run.learner + (
            f" ({', '.join(line.lstrip('+').removeprefix('learner.') for line in options)})"
            if options
            else ""
        )
        task = suite.task(run.setting("choices.graph"))
        seen = has_seen(task, run.learner if built_in else "", run.setting("checkpoint"))
        entries[task.name, name] = replace(Trials.of_run(task.name, name, run), seen=seen)
    return list(entries.values())


def _conclude(config: DictConfig, suite: "Suite", entries: list["Trials"], output: OutputFolder) -> None:
    from nolt.benchmark.comparison import chosen_baseline
    from nolt.benchmark.entering import with_baselines

    names = dict.fromkeys([*suite.baselines, *(own.learner for own in entries)])
    comparison = with_baselines(suite, entries, chosen_baseline(config.baseline, list(names)))
    with output.replaced() as stage:
        files = [output.path / file.name for file in comparison.save(stage)]
    folder = output.path
    print(f"{comparison}\nWrote {', '.join(file.name for file in files)} to {folder}")
    node: Any = OmegaConf.to_container(config.tracker, resolve=True)
    if make_tracker := factory("tracker", node):
        choices = {"learner": comparison.entries[0], "graph": f"benchmark-{suite.name}"}
        settings = {"suite": suite.title, "baseline": comparison.baseline, "choices": choices}
        tracker = build(make_tracker, config=settings, folder=folder, sweep=folder.name)
        if hasattr(tracker, "compared"):
            tracker.compared(comparison.overall, comparison.entries[0], files)
