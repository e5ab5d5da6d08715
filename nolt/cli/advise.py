"""``nolt advise``: a graph or a crawl's store in; advice out, as text and as JSON."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from omegaconf import MISSING, DictConfig

from nolt.cli.build import input_files, load_graph
from nolt.cli.compose import Command, compose, plain
from nolt.cli.overrides import key_of, literal
from nolt.core.errors import NoltError
from nolt.core.parts import factory

HELP = """nolt advise says which strategy suits a network, and what a crawl's next probes will yield.

  nolt advise graph=file graph.path=sample.csv      your own graph
  nolt advise graph=cora budget=5000                any graph of nolt --help, at your budget
  nolt advise graph=cora unit=request               where you pay for each page
  nolt advise store=crawl.db budget=500             a crawl, and its next 500 probes

Keys, set as key=value. Add a graph to see its own, as in: nolt advise graph=file --help

$CONFIG
"""


@dataclass
class AdviseSchema:
    graph: Any = None
    sampler: Any = None
    reward: Any = None
    oracle: Any = None
    store: str | None = MISSING
    budget: int | None = MISSING
    unit: str | None = MISSING
    trials: int | None = MISSING
    learners: Any = MISSING
    seed: int = MISSING
    workers: int | None = MISSING
    json: str | None = MISSING


def compose_advise(argv: Sequence[str]) -> DictConfig:
    """The command's config. ``--help`` and ``--cfg`` print and exit."""
    keys = [key_of(argument) for argument in argv]
    if {"-m", "--multirun"} & set(argv):
        raise NoltError("Advice cannot be swept with -m. Run one command for each graph.")
    if "learner" in keys:
        raise NoltError("Advice compares several strategies. List them as learners=[scout,high_degree].")
    extra = []
    if "graph.path" in keys and "graph" not in keys:
        extra.append("graph=file")
    if "sampler" not in keys and any(
        key.startswith("sampler.") and key != "sampler._target_" for key in keys
    ):
        extra.append("sampler=seed" if "store" in keys else "sampler=node")
    if "oracle" not in keys and any(key.startswith("oracle.") and key != "oracle._target_" for key in keys):
        extra.append("oracle=api")
    return compose([*map(_as_typed, argv), *extra], Command("advise", AdviseSchema, HELP))


def main(argv: list[str]) -> None:
    config = plain(compose_advise(argv))
    if bool(config.get("graph")) == bool(config.get("store")):
        raise NoltError(
            "Give one thing to advise on: graph=file graph.path=FILE, graph=NAME or store=crawl.db."
        )
    target = _json_path(config)
    graph = load_graph(config["graph"]) if config.get("graph") else None
    options: dict[str, Any] = {
        key: config[key]
        for key in ("budget", "unit", "trials", "learners", "seed", "workers")
        if key in config
    }
    options |= {group: factory(group, config.get(group)) for group in ("sampler", "reward", "oracle")}

    from nolt.advice.api import advise

    advice = advise(graph, store=config.get("store") or None, **options)
    data = json.dumps(advice.to_dict(), indent=2)
    print(data if config.get("json") == "-" else advice)
    if target is not None:
        target.write_text(data + "\n", encoding="utf-8")


def _json_path(config: dict[str, Any]) -> Path | None:
    """Checked before the trial, so that its time is not lost and no input is overwritten."""
    if config.get("json") in (None, "-"):
        return None
    path = Path(config["json"]).expanduser()
    if config["json"].lower() in ("true", "false") or path.is_dir():
        raise NoltError("json names a file, as in json=advice.json; json=- prints it.")
    inputs = input_files(config.get("graph") or {"path": config["store"]})
    if path.exists() and any(path.samefile(name) for name in inputs):
        raise NoltError(f"json={path} would overwrite the input. Choose another file.")
    path.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise NoltError(f"Cannot write to {path}. Choose another file for json.")
    return path


def _as_typed(argument: str) -> str:
    """Hydra would read a file's name as a number or a list, and ``a,b`` as a sweep."""
    key, _, value = argument.partition("=")
    if key == "json" and value != "null" and not value.startswith(("'", '"')):
        return f"json={literal(value)}"
    return f"learners=[{value}]" if key == "learners" and not value.startswith("[") else argument
