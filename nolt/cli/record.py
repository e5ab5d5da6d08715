"""The config that a run folder keeps: what was used, with nothing left to the learner's defaults."""

from collections.abc import Mapping
from typing import Any

from nolt.cli.build import FILE_KEYS, input_files
from nolt.cli.held import settings_of
from nolt.cli.schema import OPEN_GROUPS, check
from nolt.core.answers import Listing
from nolt.core.code import file_digest
from nolt.core.parts import BUILT_IN, name_in, options_of, part, unbound
from nolt.runs.provenance import Provenance


def as_used(config: dict[str, Any], chosen: Mapping[str, Any]) -> dict[str, Any]:
    """``config`` with the learner's own features and exploration filled in, and each group's choice."""
    strategy = check(config).strategy()
    chosen = {**config.get("choices", {}), **chosen}  # a saved config, run again, brings its own
    choices = {group: chosen.get(group) for group in (*OPEN_GROUPS, "experiment")}
    if choices["learner"] in (*BUILT_IN["learner"], "custom", None):
        choices["learner"] = strategy.name
    features, strategy = config["features"], strategy.suited_to(Listing())
    if not features or not strategy.trait("learns"):
        own = strategy.trait("default_features")
        features = _node(part("features", own))
        choices["features"] = name_in("features", part("features", own))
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
