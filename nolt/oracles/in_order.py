"""An oracle as a source for the trainer."""

from collections import deque
from typing import Any, Protocol, runtime_checkable

from nolt.core.answers import Answer, Oracle, Request


@runtime_checkable
class PagedOracle(Protocol):
    def page(self, node: Any, side: str) -> Answer:
        """The next page of this list."""
        ...


class InOrder:
    """Keeps ``concurrency`` requests in flight, and answers the oldest first.

    An oracle without pages answers a request for a list with its ``probe``.
    """

    def __init__(self, oracle: Oracle, concurrency: int = 1) -> None:
        self.oracle, self.concurrency = oracle, concurrency
        self._paged = oracle if isinstance(oracle, PagedOracle) else None
        self._in_flight: deque[Request] = deque()

    def has_room(self) -> bool:
        return len(self._in_flight) < self.concurrency

    def wanted(self) -> Request | None:
        return None

    def send(self, request: Request) -> None:
        self._in_flight.append(request)

    def receive(self) -> tuple[Request, Answer] | None:
        if not self._in_flight:
            return None
        node, side = request = self._in_flight.popleft()
        return request, self._paged.page(node, side) if side and self._paged else self.oracle.probe(node)
