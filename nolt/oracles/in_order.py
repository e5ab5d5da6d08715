"""An oracle as a source for the trainer."""

from collections import deque
from typing import Any, Protocol, runtime_checkable

from nolt.core.answers import Answer, Oracle, Request

_OPENS_EACH_STEP = 180  # the budget at which each answer makes room for one more request


@runtime_checkable
class PagedOracle(Protocol):
    def page(self, node: Any, side: str) -> Answer:
        """The next page of this list."""
        ...


def window(concurrency: int, answered: int, budget: float) -> int:
    """How many requests may be in flight in a search that began with seeds alone.

    The first answers build the frontier, and a request that does not wait for them is mostly wasted. A short
    search cannot make up for that, so its window opens slowly; that of a long one opens at once.

    >>> [window(8, answered, 50) for answered in (0, 20, 49)], window(8, 1, 500)
    ([1, 2, 4], 8)
    """
    return min(concurrency, 1 + int(answered * min(budget / _OPENS_EACH_STEP, concurrency) ** 2))


class InOrder:
    """Keeps ``concurrency`` requests in flight, and answers the oldest first.

    An oracle without pages answers a request for a list with its ``probe``. Given the ``budget`` of a search
    from seeds, it opens its :func:`window` as a crawl does.
    """

    def __init__(self, oracle: Oracle, concurrency: int = 1, budget: float | None = None) -> None:
        self.budget, self.answered = budget if concurrency > 1 else None, 0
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
        node, side = request = self._in_flight.popleft()
        return request, self._paged.page(node, side) if side and self._paged else self.oracle.probe(node)
