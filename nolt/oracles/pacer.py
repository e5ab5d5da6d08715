"""Decide when the next request may go out."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from nolt.core.answers import StopProbing

REQUESTS_SPENT, LONG_WAIT = "max_requests_spent", "wait_above_max_wait"
_WEEK = 7 * 86_400


@dataclass
class Pacer:
    """Counts requests and sits out waits. ``clock`` and ``sleep`` can be replaced, so tests never sleep.

    Attributes:
        max_requests: the count at which :meth:`admit` stops the crawl.
        max_wait: the longest wait, in seconds, to sit out; a longer one stops the crawl.
        announce: told the seconds and the reason before each wait.
        save: told ``requests`` and ``not_before`` whenever they change, so both outlive the process.
    """

    max_requests: int | None = None
    max_wait: float = 90_000.0
    clock: Callable[[], float] = time.time
    sleep: Callable[[float], None] = time.sleep
    announce: Callable[[float, str], None] = lambda seconds, reason: None
    save: Callable[[int, float], None] = lambda requests, not_before: None
    requests: int = 0
    not_before: float = 0.0
    reason: str = "the service asked an earlier run to wait"

    def defer(self, seconds: float, reason: str) -> None:
        """Send nothing for this long."""
        moment = self.clock() + seconds
        if seconds > 0 and moment > self.not_before:
            self.not_before, self.reason = moment, reason
            if seconds <= _WEEK:  # One absurd header must not lock the store for years.
                self.save(self.requests, self.not_before)

    def admit(self) -> None:
        """Wait as long as is due, then count one request."""
        if self.max_requests is not None and self.requests >= self.max_requests:
            raise StopProbing(REQUESTS_SPENT)
        wait = self.not_before - self.clock()
        if wait > self.max_wait:
            raise StopProbing(LONG_WAIT)
        if wait > 0:
            self.announce(wait, self.reason)
            self.sleep(wait)
        self.not_before = 0.0
        self.requests += 1
        self.save(self.requests, self.not_before)
