"""``nolt train``: graphs in; a ``learner.pt`` for ``checkpoint=`` out."""

import inspect
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydra.core.config_store import ConfigStore
from omegaconf import MISSING, DictConfig

from nolt.cli.build import load_graph, make_strategy, required
from nolt.cli.compose import compose, plain
from nolt.cli.guard import alone_in, no_junk
from nolt.cli.overrides import key_of, literal, verbatim
from nolt.cli.schema import OPEN_GROUPS, Exploration
from nolt.core.errors import NoltError, check_int
from nolt.core.parts import build, factory
from nolt.tracking.table import training_table

if TYPE_CHECKING:
    from nolt.training.plan import Plan

log = logging.getLogger("nolt")
HELP = """nolt train fits a learner over many episodes, and writes learner.pt to its run folder.

  nolt train learner=gnn graph=lastfm hydra.run.dir=trained    the same command resumes
  nolt train learner=scout graphs=[a.csv,b.csv] validation.graphs=[c.csv]
  nolt learner=gnn graph=cora checkpoint=trained/learner.pt    use it, also in crawl and suggest

The groups are those of nolt --help. Keys, set as key=value:

$CONFIG
"""


@dataclass
class Validation:
    graphs: list[str] = MISSING
    trials: int = MISSING
    every: int = MISSING


@dataclass
class TrainSchema:
    learner: Any = MISSING
    graph: Any = None
    sampler: Any = MISSING
    features: Any = None
    reward: Any = MISSING
    oracle: Any = MISSING
    tracker: Any = MISSING
    graphs: list[str] = MISSING
    episodes: int | None = MISSING
    budget: int = MISSING
    unit: str = MISSING
    concurrency: int = MISSING
    about: str | None = MISSING
    checkpoint: str | None = MISSING
    seed: int = MISSING
    device: str = MISSING
    threads: int = 1
    workers: int | None = MISSING
    validation: Validation = field(default_factory=Validation)
    exploration: Exploration = field(default_factory=Exploration)
    overwrite: bool = MISSING


def compose_train(argv: Sequence[str]) -> DictConfig:
    """The command's config. ``--help`` and ``--cfg`` print and exit."""
    if {"-m", "--multirun"} & set(argv):
        raise NoltError(
            "Training cannot be swept with -m. For one learner on several graphs, write graphs=[a,b]."
        )
    ConfigStore.instance().store("train_schema", TrainSchema, provider="nolt")
    extra = [f"hydra.help.template={literal(HELP)}"] if {"-h", "--help"} & set(argv) else []
    keys = [key_of(argument) for argument in argv]
    if "graph.path" in keys and "graph" not in keys:
        extra.append("graph=file")
    return compose([*map(_as_list, argv), *extra], "train")


def main(argv: list[str]) -> None:
    composed = compose_train(argv)
    config, folder = plain(composed), Path(composed.hydra.run.dir)
    if config["workers"] is not None:
        check_int("workers", config["workers"], 1)
    plan = _plan(config)
    from nolt.training.episodes import run_training

    choices = {group: composed.hydra.runtime.choices.get(group) for group in OPEN_GROUPS}
    config["choices"] = choices | {"learner": plan.strategy.name, "graph": choices["graph"] or "training"}
    make_tracker = factory("tracker", config["tracker"])
    trackers = [build(make_tracker, config=config, folder=folder)] if make_tracker else []
    if not all(hasattr(tracker, "episode") and hasattr(tracker, "finish") for tracker in trackers):
        raise NoltError("A tracker of a training needs the methods episode(row) and finish(failed).")
    with no_junk(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with alone_in(folder):
            try:
                training = run_training(
                    plan, folder, config["overwrite"], config["workers"], trackers, config
                )
            except KeyboardInterrupt:
                if (folder / "training.pt").exists():
                    log.info("To resume, run the same command with hydra.run.dir=%s.", folder)
                raise
    print(
        training_table(
            plan.strategy.name, training.episodes, training.kept, training.validation, training.path
        )
    )


def _plan(config: dict[str, Any]) -> "Plan":
    graphs: list[Any] = list(config["graphs"])
    if make := factory("graph", config["graph"]):
        draws = "seed" in inspect.signature(make).parameters and inspect.isroutine(
            getattr(make, "func", make)
        )
        graphs.insert(0, make if draws else load_graph(config["graph"]))
    from nolt.training.plan import Plan, graph_source

    wrapper, validation = factory("oracle", config["oracle"]), config["validation"]
    return Plan(
        [graph_source(graph) for graph in graphs],
        make_strategy(config),
        required("sampler", config["sampler"]),
        [wrapper] if wrapper else [],
        config["episodes"],
        config["budget"],
        config["seed"],
        config["concurrency"],
        [graph_source(graph) for graph in validation["graphs"]],
        validation["trials"],
        validation["every"],
        config.get("threads", 1),
    )


def _as_list(argument: str) -> str:
    """Paths are taken as typed, and ``a,b`` means ``[a,b]``.

    >>> _as_list("graphs=my data.csv,ba")
    "graphs=['my data.csv','ba']"
    """
    key, _, value = argument.partition("=")
    if key not in ("graphs", "validation.graphs") or {"'", '"'} & set(value.lstrip("[")[:1]):
        return argument
    names = [name.strip() for name in value.removeprefix("[").removesuffix("]").split(",")]
    return f"{key}=[{','.join(verbatim(name) for name in names if name)}]"
