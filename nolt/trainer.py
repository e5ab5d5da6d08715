"""The loop of choosing, probing and learning. Simulations, crawls and trainings all run it."""

from collections import deque
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

from nolt.core.answers import Answer, Oracle, PagedOracle, Request, StopProbing
from nolt.core.protocols import Choice, Chooser, Source
from nolt.environment import Environment

BUDGET_SPENT, EXHAUSTED = "budget_spent", "nothing_left_to_probe"

AnAgent = TypeVar("AnAgent", bound=Chooser)

_OPENS_EACH_STEP = 180  # the budget at which each answer allows one more request in flight


class Step(NamedTuple):
    """One answered probe. ``explored`` tells whether it was a random one."""

    node: int
    reward: float
    prediction: float
    explored: bool


class Trainer(Generic[AnAgent]):
    """The paper's Algorithm 1.

    ``run`` is the whole loop. A caller with a loop of its own uses ``begin`` and ``complete``, which allow
    several requests in flight, or ``ask`` and ``tell`` for one at a time.

    Attributes:
        awaited: the choice behind each request in flight, so that a late answer trains the learner on the
            row that it saw when it chose.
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
        """Probe and learn until something ends the trial, and return the reason."""
        source, environment = source if isinstance(source, Source) else OracleSource(source), self.environment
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
        """Take in the answer to a request.

        The learner learns from it only if ``begin`` made the request and no fault cut the answer short.
        """
        choice = self.awaited.pop(request, None)
        if self.awaited:
            self._hold_awaited()
        if choice is None or (answer.failed and len(answer.neighbors)):
            node, side = self.environment.locate(request)
            choice, answer.failed = Choice(node, side=side), answer.failed and not len(answer.neighbors)
        return self.tell(choice, answer)

    def ask(self) -> Choice | None:
        """The agent's next choice; ``None`` when there is no candidate."""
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
        """Hold the newest request's candidate. This is put off, since a lone request never needs it."""
        choice = next(reversed(self.awaited.values()))
        self.hold(choice.node, True, choice.side)

    def _consider(self, request: Request) -> Choice:
        node, side = self.environment.locate(request)
        if self.state.status(request.node) == "probed":  # A second try of a broken list teaches nothing.
            return Choice(node, side=side)
        self.hold(node, False, side)
        return self.agent.consider(node, side)


def window(concurrency: int, answered: int, budget: float) -> int:
    """How many requests may be in flight in a search that began with seeds alone.

    The first answers build the frontier, and a request that does not wait for them is mostly wasted. A short
    search cannot make up for that, so its window opens slowly; that of a long one opens at once.

    >>> [window(8, answered, 50) for answered in (0, 20, 49)], window(8, 1, 500)
    ([1, 2, 4], 8)
    """
    return min(concurrency, 1 + int(answered * min(budget / _OPENS_EACH_STEP, concurrency) ** 2))


class OracleSource:
    """An oracle as the trainer's source. It answers the oldest of ``concurrency`` requests in flight.

    An oracle without pages answers a request for a list with its ``probe``. Given the ``budget`` of a search
    from seeds, the number in flight grows with :func:`window`, as in a crawl.
    """

    def __init__(self, oracle: Oracle, concurrency: int = 1, budget: float | None = None) -> None:
        self.budget = budget if concurrency > 1 else None
        self.answered = 0
        self.oracle, self.concurrency = oracle, concurrency
        self._paged = oracle if isinstance(oracle, PagedOracle) else None
        self._in_flight: deque[Request] = deque()

    def has_room(self) -> bool:
        if self.budget is None:
            return len(self._in_flight) < self.concurrency
        return len(self._in_flight) < window(self.concurrency, self.answered, self.budget)

    def wanted(self) -> Request | None:
        return None

    def send(self, request: Request) -> None:
        self._in_flight.append(request)

    def receive(self) -> tuple[Request, Answer] | None:
        if not self._in_flight:
            return None
        self.answered += 1
        request = self._in_flight.popleft()
        return request, self.answer(request)

    def answer(self, request: Request) -> Answer:
        """Ask the oracle at once."""
        node, side = request
        return self._paged.page(node, side) if side and self._paged else self.oracle.probe(node)
