"""The keys of the main command: a run's settings, and what the command adds to them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from hydra.core.config_store import ConfigStore
from omegaconf import MISSING

from nolt.core.errors import NoltError
from nolt.core.parts import JOINED
from nolt.settings import RunSettings

#: Groups whose ``_target_`` a user may replace, starting from the empty choice ``custom``.
OPEN_GROUPS = ("learner", "features", "reward", "sampler", "oracle", "graph", "tracker")
#: Keys that do not change a job's results.
INCIDENTAL = ("workers", "tracker", "save", "overwrite")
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
    "row_features": None,
    "blind": False,
}


@dataclass
class Save:
    plot: bool = True  # reward.png
    weights: bool = True  # weights.csv
    observed: bool = True  # observed_nodes.csv, observed_edges.csv and learner.pt


@dataclass
class RunKeys(RunSettings):
    """A group's own options are checked by the class that it names."""

    graph: Any = None
    tracker: Any = None
    save: Save = field(default_factory=Save)  # files that a big sweep can do without
    overwrite: bool = False  # Replace a finished run in the run folder.
    experiment: dict[str, Any] | None = None  # whatever an experiment wants its run folders to record


def keywords_of(config: Mapping[str, Any], settings: type = RunSettings) -> dict[str, Any]:
    """Those of a command's keys that its Python call takes."""
    return {each.name: config[each.name] for each in fields(settings) if each.name in config}


def register() -> None:
    store = ConfigStore.instance()
    for group in OPEN_GROUPS:
        store.store("custom", {"_target_": MISSING}, group=group, provider="nolt")


def register_data_sets() -> None:
    """Offer as ``graph=NAME`` each data set that has no file in ``conf/graph``."""
    from nolt.graphs.datasets.catalog import CORPUS
    from nolt.graphs.datasets.reviews import REVIEWS

    for name in (*CORPUS, *REVIEWS):
        node = {
            "_target_": "nolt.graphs.datasets.load_dataset",
            "name": name,
            "largest_component": False,
            "x": None,
        }
        ConfigStore.instance().store(name, node, group="graph", provider="nolt")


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


def check(config: Mapping[str, Any]) -> RunSettings:
    """The checks that need neither the graph nor torch, so that they answer at once."""
    needed = {each.name for each in fields(RunKeys)} | {f"save.{each.name}" for each in fields(Save)}
    present = {*config, *(f"save.{key}" for key in config.get("save") or ())}
    if absent := sorted(needed - present - ADDED.keys()):
        raise NoltError(f"The config lacks {', '.join(absent)}. Its defaults list should start with config.")
    return RunSettings.of(keywords_of(config))
