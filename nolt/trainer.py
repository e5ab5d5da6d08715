"""The one loop. Simulations, crawls, resuming and training all run it."""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

from nolt.core.answers import Answer, Oracle, Request, StopProbing
from nolt.core.protocols import Choice, Chooser, Source
from nolt.environment import Environment
from nolt.oracles.in_order import InOrder

BUDGET_SPENT, EXHAUSTED = "budget_spent", "nothing_left_to_probe"

AnAgent = TypeVar("AnAgent", bound=Chooser)


class Step(NamedTuple):
    node: int
    reward: float
    prediction: float
    explored: bool


class Trainer(Generic[AnAgent]):
    """The paper's Algorithm 1. ``run`` owns the loop; ``begin`` and ``complete`` let the caller own it.

    Attributes:
        awaited: the choice behind each request in flight, so that a late answer trains on what was seen.
    """

    def __init__(self, environment: Environment, agent: AnAgent) -> None:
        self.environment, self.agent, self.state = environment, agent, environment.state
        self.awaited: dict[Request, Choice] = {}
        self.steps: list[Step] = []

    @property
    def learner(self: "Trainer[Any]") -> Any:
        return self.agent.learner

    @property
    def features(self: "Trainer[Any]") -> Any:
        return self.agent.features

    def run(self, source: Source | Oracle, after_step: Callable[["Trainer"], None] | None = None) -> str:
        """Ask and learn until something ends the trial, and say what did."""
        source, environment = source if isinstance(source, Source) else InOrder(source), self.environment
        try:
            while True:
                while source.has_room() and environment.spent + len(self.awaited) < environment.budget:
                    if (request := self.begin(source.wanted())) is None:
                        break
                    source.send(request)
                if (answered := source.receive()) is None:
                    return EXHAUSTED if environment.spent < environment.budget else BUDGET_SPENT
                self.complete(*answered)
                if after_step is not None:
                    after_step(self)
        except StopProbing as stop:
            return str(stop)

    def begin(self, wanted: Request | None = None) -> Request | None:
        """The agent's next request, or the ``wanted`` one; ``None`` when there is no candidate."""
        if self.awaited:
            self._hold_awaited()
        choice = self.ask() if wanted is None else self._consider(wanted)
        if choice is None:
            return None
        request = self.environment.request(choice.node, choice.side)
        self.awaited[request] = choice
        return request

    def complete(self, request: Request, answer: Answer) -> Step:
        """Take in the answer to a request. It teaches if the request was begun and no fault cut it short."""
        choice = self.awaited.pop(request, None)
        if self.awaited:
            self._hold_awaited()
        if choice is None or (answer.failed and len(answer.neighbors)):
            node, side = self.environment.locate(request)
            choice, answer.failed = Choice(node, side=side), answer.failed and not len(answer.neighbors)
        return self.tell(choice, answer)

    def ask(self) -> Choice | None:
        return self.agent.choose(self.awaited.values()) if self.state.num_open else None

    def tell(self, choice: Choice, answer: Answer) -> Step:
        """Add the answer to the observed graph, and teach the agent what it earned."""
        environment, agent = self.environment, self.agent
        change, reward = environment.complete(choice.node, choice.side, answer)
        if answer.failed:
            agent.refresh(choice.node)
        else:
            agent.follow(change, reward)
            for request, whole_list in answer.carried:
                carried = environment.take_free(request, whole_list)
                agent.follow(*carried)
                reward += carried.reward
        self.steps.append(step := Step(choice.node, reward, choice.prediction, choice.explored))
        if choice.row is not None and not answer.failed:
            done = environment.spent >= environment.budget or not (self.awaited or self.state.num_open)
            agent.learn(choice, change, reward, answer.cost, done)
        return step

    def hold(self, node: int, held: bool = True, side: int = 0) -> None:
        """Keep a candidate from being chosen while its answer is awaited; ``held=False`` gives it back."""
        if self.environment.hold(node, side, held):
            self.agent.refresh(node)

    def _hold_awaited(self) -> None:
        """Holding waits until something else happens, so one request at a time never pays for it."""
        choice = next(reversed(self.awaited.values()))
        self.hold(choice.node, True, choice.side)

    def _consider(self, request: Request) -> Choice:
        node, side = self.environment.locate(request)
        if self.state.status(request.node) == "probed":  # A second try of a broken list teaches nothing.
            return Choice(node, side=side)
        self.hold(node, False, side)
        return self.agent.consider(node, side)
