"""An agent with global generators of its own."""

from collections.abc import Callable, Collection
from typing import Any, TypeVar

from nolt.agent.agent import Agent
from nolt.core.global_state import global_states, restore
from nolt.core.parts import is_built_in
from nolt.core.protocols import Change, Choice

Result = TypeVar("Result")


class CrawlAgent:
    """Dropout and the like draw from the global generators, as may the user's code between two steps.

    So their states are swapped in for each call, and a seed fixes the crawl whatever else runs.
    """

    def __init__(self, agent: Agent) -> None:
        self.agent, self.learner, self.features = agent, agent.learner, agent.features
        self._generator_states = global_states()
        # The built-in parts draw from generators of their own, and are spared the swapping.
        parts = [agent.learner, *getattr(self.features, "parts", [self.features])]
        self._draws = bool(agent.learner._forward_hooks) or not all(map(is_built_in, parts))

    def choose(self, awaited: Collection[Choice]) -> Choice:
        return self._call(self.agent.choose, awaited)

    def consider(self, node: int, side: int = 0, explored: bool = False) -> Choice:
        return self._call(self.agent.consider, node, side, explored)

    def refresh(self, node: int) -> None:
        self._call(self.agent.refresh, node)

    def follow(self, change: Change, reward: float) -> None:
        self._call(self.agent.follow, change, reward)

    def learn(self, choice: Choice, change: Change, reward: float, cost: int, done: bool = False) -> None:
        self._call(self.agent.learn, choice, change, reward, cost, done)

    def _call(self, method: Callable[..., Result], *arguments: Any) -> Result:
        if not self._draws:
            return method(*arguments)
        outside = global_states()
        restore(self._generator_states)
        try:
            return method(*arguments)
        finally:
            self._generator_states = global_states()
            restore(outside)
