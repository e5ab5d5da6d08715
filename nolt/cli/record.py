"""The config that a run folder keeps: what was used, with nothing left to the learner's defaults."""

import hashlib
import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nolt.cli.build import input_files, make_strategy
from nolt.cli.schema import OPEN_GROUPS
from nolt.core.answers import Listing
from nolt.core.parts import BUILT_IN, part, unbound


def as_used(config: dict[str, Any], chosen: Mapping[str, Any]) -> dict[str, Any]:
    """``config`` with the learner's own features and exploration filled in, and each group's choice."""
    strategy = make_strategy(config)
    chosen = {**config.get("choices", {}), **chosen}  # a saved config, run again, brings its own
    choices = {group: chosen.get(group) for group in (*OPEN_GROUPS, "experiment")}
    if choices["learner"] in (*BUILT_IN["learner"], "custom", None):
        choices["learner"] = strategy.name
    features, strategy = config["features"], strategy.suited_to(Listing())
    if not features or not strategy.trait("learns"):
        own = strategy.trait("default_features")
        features = _node(part("features", own))
        choices["features"] = own if isinstance(own, str) else "custom"
    exploration = {
        key: strategy.trait(f"default_{key}") if value is None else value
        for key, value in config["exploration"].items()
    }
    return {**config, "features": features, "exploration": exploration, "choices": choices}


def _node(factory: Any) -> dict[str, Any]:
    kind = unbound(factory)
    defaults = {key: value.default for key, value in inspect.signature(kind).parameters.items()}
    options = {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in {**defaults, **getattr(factory, "keywords", {})}.items()
        if isinstance(value, int | float | str | tuple) and key not in ("device", "labelled")
    }
    return {"_target_": f"{kind.__module__}.{kind.__qualname__}", **options}


def input_digests(config: dict[str, Any]) -> list[str]:
    """The SHA-256 of each of the user's files, which tells an edited file from the one that was run."""
    digests = []
    checkpoint = None
    if config.get("checkpoint"):
        from nolt.agent.checkpoint import checkpoint_file

        checkpoint = checkpoint_file(config["checkpoint"])
    for path in input_files(config["graph"]) + input_files({"path": checkpoint}):
        with Path(path).open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return digests
