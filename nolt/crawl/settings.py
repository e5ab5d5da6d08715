"""Read the arguments that the Python entry points share."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

from nolt.agent.strategy import Strategy
from nolt.core.errors import NoltError
from nolt.core.pages import NodeId
from nolt.core.parts import Part, part
from nolt.oracles.function import node_id


def make_strategy(
    learner: Part, features: Part | None, reward: Part | None, target: str | None, per_request: bool
) -> Strategy:
    if target is not None:
        if reward not in (None, "target"):
            raise NoltError("A target rule makes the reward 'target'. Leave out either reward or target.")
        reward = part("reward", "target", label=target)
    return Strategy(learner, features, reward or "new_nodes", per_cost=per_request)


def seed_list(seeds: Any) -> list[NodeId]:
    """One seed or several. A set is sorted, since its own order differs from process to process."""
    if isinstance(seeds, str | Integral):
        seeds = [seeds]
    if isinstance(seeds, bytes) or not isinstance(seeds, Iterable):
        raise NoltError(f"seeds must be a list of ids, not {seeds!r}.")
    return list(map(node_id, sorted(seeds, key=repr) if isinstance(seeds, set | frozenset) else seeds))
