"""The types and ranges of the main job's keys. Their defaults are in ``conf/config.yaml``."""

import re
from dataclasses import dataclass, field
from typing import Any

from hydra.core.config_store import ConfigStore
from omegaconf import MISSING

from nolt.core.answers import UNITS
from nolt.core.errors import NoltError, check_choice, check_int, check_number
from nolt.core.limits import MOST_TRIALS, MOST_WORKERS
from nolt.core.parts import JOINED

#: Groups whose ``_target_`` a user may replace, starting from the empty choice ``custom``.
OPEN_GROUPS = ("learner", "features", "reward", "sampler", "oracle", "graph", "tracker")
#: Keys that do not change a job's results.
INCIDENTAL = ("workers", "lockstep", "tracker", "save", "overwrite")
#: Keys that say what a learner is run on. A search covers all their values, and chooses none.
TASK_KEYS = ("graph", "sampler", "reward", "oracle", "unit", "budget", "seed", "concurrency", "task")
#: Keys that a config or run folder of format 1 may lack, and the value that it then means.
ADDED = {
    "unit": "node",
    "concurrency": 1,
    "about": None,
    "checkpoint": None,
    "graph.directed": False,
    "lockstep": None,
    "graph.x": None,
    "threads": 1,
    "freeze": False,
}


@dataclass
class Exploration:
    epsilon: float | None = MISSING
    decay: bool | None = MISSING
    sample_first: bool | None = MISSING


@dataclass
class Save:
    plot: bool = MISSING
    weights: bool = MISSING
    observed: bool = MISSING


@dataclass
class Schema:
    """A group's own options are checked by the class that it names."""

    learner: Any = MISSING
    graph: Any = MISSING
    sampler: Any = MISSING
    features: Any = None
    reward: Any = MISSING
    oracle: Any = MISSING
    tracker: Any = MISSING
    budget: int = MISSING
    unit: str = "node"
    concurrency: int = 1
    about: str | None = None
    checkpoint: str | None = None
    trials: int = MISSING
    seed: int = MISSING
    device: str = MISSING
    workers: int | None = MISSING
    lockstep: int | None = None
    threads: int = 1
    freeze: bool = False
    exploration: Exploration = field(default_factory=Exploration)
    save: Save = field(default_factory=Save)
    overwrite: bool = MISSING
    experiment: dict[str, Any] | None = None  # whatever an experiment wants its run folders to record


def register() -> None:
    store = ConfigStore.instance()
    store.store("schema", Schema, provider="nolt")
    for group in OPEN_GROUPS:
        store.store("custom", {"_target_": MISSING}, group=group, provider="nolt")


def join_features(names: list[str]) -> str:
    """Offer these feature sets as one choice, and return its name. Each keeps its options under its name."""
    names = list(dict.fromkeys(names))
    if len(names) == 1 and "." not in names[0]:
        return names[0]
    node: dict[str, Any] = {"defaults": [], "_target_": JOINED}
    for name in names:
        if "." in name:  # a function of the user's
            node[name.rpartition(".")[2]] = {"_target_": "hydra.utils.get_method", "path": name}
        else:
            node["defaults"].append({f"/features@{name}": name})
            node[name] = {"_partial_": True}
    node["defaults"].insert(0, "_self_")
    choice = "+".join(names).replace(".", "-")
    ConfigStore.instance().store(choice, node, group="features", provider="nolt")
    return choice


def check(config: Any) -> None:
    """The checks that need neither the graph nor torch, so that they answer at once."""
    for node, kind in (
        (config, Schema),
        (config.get("exploration"), Exploration),
        (config.get("save"), Save),
    ):
        if absent := sorted(kind.__annotations__.keys() - set(node) - ADDED.keys()):
            raise NoltError(
                f"The config lacks {', '.join(absent)}. Its defaults list should start with config."
            )
    check_int("budget", config["budget"], 1)
    check_int("trials", config["trials"], 1, MOST_TRIALS)
    check_int("seed", config["seed"], 0)
    check_choice("unit", config.get("unit", "node"), UNITS)
    check_int("concurrency", config.get("concurrency", 1), 1)
    for key in ("workers", "threads"):
        if config.get(key) is not None:
            check_int(key, config[key], 1, MOST_WORKERS)
    if config.get("lockstep") is not None:
        check_int("lockstep", config["lockstep"], 1)
    if config["exploration"]["epsilon"] is not None:
        check_number("exploration.epsilon", config["exploration"]["epsilon"], 0, 1)
    if not re.fullmatch(r"cpu|cuda(:\d+)?|mps|auto", config["device"]):
        raise NoltError(f"device must be one of cpu, cuda, cuda:N, mps, auto, not {config['device']!r}.")
