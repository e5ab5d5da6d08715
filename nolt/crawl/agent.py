"""An agent with a torch generator of its own."""

from collections.abc import Callable, Collection
from typing import Any, TypeVar

import torch

from nolt.agent.agent import Agent
from nolt.core.protocols import Change, Choice

Result = TypeVar("Result")


class CrawlAgent:
    """Dropout and the like draw from torch's global generator, as may the user's code between two steps.

    So the generator's state is swapped in for each call, and a seed fixes the crawl whatever else runs.
    """

    def __init__(self, agent: Agent) -> None:
        self.agent, self.learner, self.features = agent, agent.learner, agent.features
        self._generator_state = torch.get_rng_state()
        # The built-in parts draw from generators of their own, and are spared the swapping.
        self._draws = not all(
            type(part).__module__.startswith("nolt.") for part in (self.learner, self.features)
        )

    def choose(self, awaited: Collection[Choice]) -> Choice:
        return self._call(self.agent.choose, awaited)

    def consider(self, node: int, side: int = 0, explored: bool = False) -> Choice:
        return self._call(self.agent.consider, node, side, explored)

    def refresh(self, node: int) -> None:
        self._call(self.agent.refresh, node)

    def follow(self, change: Change, reward: float) -> None:
        self._call(self.agent.follow, change, reward)

    def learn(self, choice: Choice, change: Change, reward: float, cost: int) -> None:
        self._call(self.agent.learn, choice, change, reward, cost)

    def _call(self, method: Callable[..., Result], *arguments: Any) -> Result:
        if not self._draws:
            return method(*arguments)
        generator = torch.default_generator
        outside = generator.get_state()
        generator.set_state(self._generator_state)
        try:
            return method(*arguments)
        finally:
            self._generator_state = generator.get_state()
            generator.set_state(outside)
