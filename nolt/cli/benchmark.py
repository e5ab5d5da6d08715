"""``nolt benchmark``: a sweep with one job for each task of a suite, and then its tables."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from omegaconf import DictConfig, OmegaConf

from nolt.cli.compose import Command, inform, open_hydra, parse
from nolt.cli.overrides import key_of
from nolt.cli.schema import TASK_KEYS, Save
from nolt.cli.simulate import compose_command
from nolt.cli.sweep import Jobs, launch_sweep, pin_folder, report_faults
from nolt.core.errors import NoltError
from nolt.core.formatting import show
from nolt.core.parts import BUILT_IN, build, factory
from nolt.runs.ownership import BENCHMARK, OutputFolder
from nolt.runs.reader import Run
from nolt.settings import BenchmarkSettings

if TYPE_CHECKING:
    from nolt.analysis.comparison import Comparison
    from nolt.analysis.trials import Trials
    from nolt.benchmark.suites import Suite, Task

log = logging.getLogger("nolt")
HELP = """nolt benchmark runs a learner on a frozen suite, and ranks it among the shipped baselines.

  nolt benchmark learner._target_=mine.Mine suite=nodes         also requests, topics and reviews
  nolt benchmark --config-dir my_conf learner=mine split=tune   the tasks on which you may tune
  nolt benchmark suite=nodes 'entries=[run_a,other/trials.csv]'  rank earlier entries, and run nothing
  nolt benchmark suite=topics recompute=true                    run all the baselines again

It writes benchmark.csv, benchmark.tex and benchmark.pdf. The same command resumes.
hydra.run.dir=FOLDER names the folder, and hydra/launcher=NAME runs the tasks on a cluster.

Keys, set as key=value:

$CONFIG
"""
_OWN_KEYS = ("suite", "split", "tasks", "baseline", "entries", "recompute", "task")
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
        across = _jobs(config, suite, arguments.overrides)
        from nolt.analysis.comparison import FILES
        from nolt.benchmark.entries import ranked_on_suite, read_entries

        paths = [config.entries] if isinstance(config.entries, str) else config.entries or ()
        if entries := read_entries(map(str, paths)):
            ranked_on_suite(suite, [], entries)  # An entry that does not fit is refused before anything runs.
        output = OutputFolder(pin_folder(config), BENCHMARK, config.overwrite)
        output.check(FILES)
        log.info("Suite %s: %d tasks of %d trials.", suite.title, len(suite.tasks), suite.trials)
        is_search = not config.hydra.sweeper._target_.endswith(".BasicSweeper")
        jobs = launch_sweep(hydra, config, across, as_run)[0] if across else []
    if jobs:
        report_faults(jobs)
    comparison = ranked_on_suite(suite, _new_trials(suite, jobs, is_search), entries, config.baseline)
    _conclude(config, suite, comparison, output)


def _jobs(config: DictConfig, suite: "Suite", overrides: Sequence[str]) -> list[list[str]]:
    """The overrides that each of the sweep's jobs is run with: none at all if only ``entries`` are ranked."""
    learners: list[list[str]] = [[]]
    chosen = [line for line in overrides if _sets_method(line)]
    if config.recompute:
        if not suite.baselines:
            raise NoltError("The training tasks have no baselines. Use split=report or split=tune.")
        if chosen:
            raise NoltError(f"recompute=true runs the baselines as they are. Leave out {chosen[0]}.")
        learners = [f"learner={name}".replace("(", "").rstrip(")").split() for name in suite.baselines]
    elif config.entries and not chosen and config.learner._target_ == BUILT_IN["learner"]["scout"]:
        return []
    return [[f"task={task.name}", *learner] for learner in learners for task in suite.tasks]


def _sets_method(override: str) -> bool:
    return key_of(override).split(".")[0] in _METHOD_KEYS


def as_run(config: dict[str, Any]) -> dict[str, Any]:
    """One job's config as that of an ordinary run."""
    task = _suite(config).task(config["task"])
    method = {key: value for key, value in config.items() if key not in _OWN_KEYS}
    return method | task.config() | {"blind": True}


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
            way = f"Write {key}=[{value}]" if key in ("tasks", "entries") else "Run one command for each"
            raise NoltError(f"{key} cannot be swept. {way}.")


def _new_trials(suite: "Suite", jobs: Jobs, is_search: bool) -> list["Trials"]:
    """Each job's trials, marked if its learner was trained or tuned on that graph."""
    from nolt.analysis.trials import Trials
    from nolt.benchmark.entries import is_tuned_on, tuned_on_report

    runs = [Run(outcome.folder) for _, outcome in jobs]
    names = _names(suite, [lines for lines, _ in jobs], runs)
    kinds = {name: (run.learner, run.setting("checkpoint")) for name, run in zip(names, runs, strict=True)}
    tuned, table = tuned_on_report(suite, kinds), {}
    for name, run in zip(names, runs, strict=True):
        task = suite.task(run.setting("choices.graph"))
        seen = name in tuned or (is_search and suite.split == "report")
        seen = seen or (_is_built_in(run) and is_tuned_on(run.learner, task)) or _was_trained_on(run, task)
        table[task.name, name] = replace(Trials.of_run(task.name, name, run), seen=seen)
    return list(table.values())


def _names(suite: "Suite", overrides: Sequence[Sequence[str]], runs: Sequence[Run]) -> list[str]:
    """A learner is named with the options that tell it from a baseline, or from another in this sweep."""
    names = []
    for lines, run in zip(overrides, runs, strict=True):
        options = [line for line in lines if _sets_method(line) and key_of(line) != "learner"]
        if run.learner not in suite.baselines:
            namesakes = [
                own for own, other in zip(overrides, runs, strict=True) if other.learner == run.learner
            ]
            options = [line for line in options if not all(line in own for own in namesakes)]
        elif not _is_built_in(run):
            options = options or ["yours"]
        settings = ", ".join(line.lstrip("+").removeprefix("learner.") for line in options)
        names.append(f"{run.learner} ({settings})" if settings else run.learner)
    return names


def _is_built_in(run: Run) -> bool:
    return str(run.setting("learner._target_")).startswith("nolt.")


def _was_trained_on(run: Run, task: "Task") -> bool:
    if (checkpoint := run.setting("checkpoint")) is None:
        return False
    from nolt.agent.checkpoint import Checkpoint
    from nolt.graphs.datasets import load_dataset
    from nolt.graphs.graph import was_seen

    return was_seen(load_dataset(task.graph), task.label, Checkpoint.read(checkpoint).graphs)


def _conclude(config: DictConfig, suite: "Suite", comparison: "Comparison", output: OutputFolder) -> None:
    with output.replaced() as stage:
        files = [output.path / file.name for file in comparison.save(stage)]
    folder = output.path
    show(f"{comparison}\nWrote {', '.join(file.name for file in files)} to {folder}")
    node: Any = OmegaConf.to_container(config.tracker, resolve=True)
    if make_tracker := factory("tracker", node):
        choices = {"learner": comparison.entries[0], "graph": f"benchmark-{suite.name}"}
        settings = {"suite": suite.title, "baseline": comparison.baseline, "choices": choices}
        tracker = build(make_tracker, config=settings, folder=folder, sweep=folder.name)
        if hasattr(tracker, "compared"):
            tracker.compared(comparison.overall, comparison.entries[0], files)
