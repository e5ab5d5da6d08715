"""Epsilon-greedy exploration."""

import math

import numpy as np

from nolt.core.errors import check_flag, check_number
from nolt.state import ObservedGraph


class EpsilonGreedy:
    """With chance ``epsilon``, or ``epsilon * exp(-t / budget)`` with ``decay``, probes at random.

    With ``sample_first`` the draw is among the first sample's unprobed nodes while there are any.
    """

    def __init__(
        self,
        state: ObservedGraph,
        rng: np.random.Generator,
        epsilon: float,
        decay: bool = True,
        sample_first: bool = True,
    ) -> None:
        self.state, self.rng, self.decay = state, rng, check_flag("exploration.decay", decay)
        self.epsilon = check_number("exploration.epsilon", epsilon, 0, 1)
        self._sample = np.arange(state.sample_size)
        self._left = state.sample_size if check_flag("exploration.sample_first", sample_first) else 0

    def rate(self, budget: float) -> float:
        return self.epsilon * math.exp(-self.state.step / budget) if self.decay else self.epsilon

    def choose(self, budget: float) -> int | None:
        """A random candidate, or ``None`` to let the learner choose."""
        if not self.epsilon or self.rng.random() >= self.rate(budget):
            return None
        return self.draw()

    def draw(self) -> int:
        while self._left:
            place = int(self.rng.random() * self._left)
            node = self._sample.item(place)
            if self.state.is_open(node):
                return node
            self._left -= 1
            self._sample[place] = self._sample[self._left]
        return self.state.frontier.item(int(self.rng.random() * self.state.num_open))
