"""Names from the code that earlier releases stored, and what each is called today.

A run folder's ``config.yaml`` and a store name their parts by ``_target_``, so a class that moves needs a
line here. The layouts of the files have their migrations beside their readers.
"""

from collections.abc import Mapping
from typing import Any

#: Names of learners in earlier checkpoints and stores.
STORED_LEARNERS = {"plain_htr": "htr", "plain_linear": "linear"}
#: Earlier modules.
_MODULES = {
    "nolt.crawl.demo": "nolt.sources.demo",
    "nolt.features.vectors": "nolt.features.joined",
    "nolt.learners.count_rules": "nolt.learners.heuristics",
    "nolt.learners.target_share": "nolt.learners.heuristics",
    "nolt.oracles.api": "nolt.oracles.simulated_api",
    "nolt.oracles.capped": "nolt.oracles.wrappers",
    "nolt.oracles.drifting": "nolt.oracles.wrappers",
    "nolt.oracles.farm": "nolt.oracles.simulated_api",
    "nolt.oracles.flaky": "nolt.oracles.wrappers",
    "nolt.oracles.hiding": "nolt.oracles.wrappers",
    "nolt.oracles.noisy": "nolt.oracles.wrappers",
    "nolt.oracles.web": "nolt.sources",
    "nolt.sampling.node": "nolt.sampling",
    "nolt.sampling.pool": "nolt.sampling",
    "nolt.sampling.seed": "nolt.sampling",
    "nolt.sampling.target": "nolt.sampling",
    "nolt.sampling.walk": "nolt.sampling",
}
#: Earlier classes that another has replaced. A null among their options stood for the default.
_CLASSES = {
    "nolt.learners.plain_htr.PlainHTR": "nolt.learners.htr.HTR",
    "nolt.learners.plain_linear.PlainLinear": "nolt.learners.linear.Linear",
}


def upgraded_config(config: Any) -> Any:
    """A config, or any part of one, with today's ``_target_`` paths.

    >>> upgraded_config({"source": {"_target_": "nolt.oracles.web.github.GitHub"}})
    {'source': {'_target_': 'nolt.sources.github.GitHub'}}
    """
    if not isinstance(config, Mapping):
        return config
    target, upgraded = config.get("_target_"), {key: upgraded_config(value) for key, value in config.items()}
    if not isinstance(target, str):
        return upgraded
    if target in _CLASSES:
        return {key: value for key, value in upgraded.items() if value is not None} | {
            "_target_": _CLASSES[target]
        }
    for old, new in _MODULES.items():
        if target.startswith(f"{old}."):
            upgraded["_target_"] = new + target.removeprefix(old)
    return upgraded
