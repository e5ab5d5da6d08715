"""The observed graph, the reward and the budget. It does no I/O and knows no learner."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from nolt.core.answers import Answer, Request
from nolt.core.errors import NoltError
from nolt.rewards import Reward
from nolt.state import Change, ObservedGraph

_new = tuple.__new__  # builds a named tuple in a third of the time of its constructor


class Transition(NamedTuple):
    """What an answer added, and what that earned.

    >>> environment = Environment(ObservedGraph(["a"]), lambda state, change: change.new_edges, budget=1)
    >>> environment.complete(0, 0, Answer(["b"]))
    Transition(change=Change(node=0, new_nodes=1, new_edges=1, new_targets=0), reward=1)
    """

    change: Change
    reward: float


class Environment:
    """Adds answers to the observed graph, computes their rewards and counts the budget.

    A candidate is a node's number and the index of one of its lists, which is 0 for a whole node.

    Attributes:
        unit: what one step of the budget buys: a whole ``node``, or one ``request`` for a page.
        spent: the steps that have been answered.

    >>> environment = Environment(ObservedGraph(["a"]), lambda state, change: change.new_nodes, budget=10)
    >>> environment.complete(0, 0, Answer(["b", "c"])).reward
    2
    """

    def __init__(self, state: ObservedGraph, reward: Reward, budget: float, unit: str = "node") -> None:
        self.state, self.reward, self.budget, self.unit = state, reward, budget, unit
        self.spent = 0
        self._sides: tuple[str | None, ...] = state.listing.sides if unit == "request" else (None,)

    def request(self, node: int, side: int) -> Request:
        """What to ask the source for this candidate."""
        return _new(Request, (self.state.id(node), self._sides[side]))

    def locate(self, request: Request) -> tuple[int, int]:
        """The candidate that a request names."""
        if (node := self.state.number(request.node)) < 0:
            raise NoltError(f"The node {request.node!r} is asked for, but no answer has named it.")
        return node, self._sides.index(request.side) if self._sides[0] else 0

    def hold(self, node: int, side: int, held: bool) -> bool:
        """Keep a candidate from being chosen, or release it. Returns whether that changed anything."""
        if held != self.state.is_open(node, side):
            return False
        self.state.set_open(node, not held, side)
        return True

    def complete(self, node: int, side: int, answer: Answer) -> Transition:
        """Spend a step of the budget on this answer."""
        self.spent += 1
        change = self.state.absorb(node, answer, side)
        reward = 0.0 if answer.failed else self.reward(self.state, change)
        return _new(Transition, (change, reward if type(reward) is int else checked_reward(reward)))

    def take_free(self, request: Request, answer: Answer) -> Transition:
        """Take in a list that came with another answer. It reopens no node that is held or finished."""
        node, side = self.locate(request)
        change = self.state.absorb(node, replace(answer, more=answer.more and self.state.is_open(node)), side)
        return Transition(change, checked_reward(self.reward(self.state, change)))


def checked_reward(reward: Any) -> float:
    """What a reward function returned, as a plain number."""
    if type(reward) is int:
        return reward
    try:
        if math.isfinite(reward):
            return float(reward)
    except (TypeError, ValueError, RuntimeError):
        pass
    raise NoltError(f"The reward function returned {reward!r:.80}. It must return one finite number.")
