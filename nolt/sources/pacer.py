"""Decide when the next request may go out."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from nolt.core.answers import StopProbing

REQUESTS_SPENT, LONG_WAIT, HALTED = "max_requests_spent", "wait_above_max_wait", "interrupted"
_WEEK = 7 * 86_400


@dataclass
class Pacer:
    """Counts requests and sits out waits, for all threads. Tests replace ``clock`` and ``sleep``.

    Attributes:
        max_requests: the count at which :meth:`admit` stops the crawl.
        max_wait: the longest wait, in seconds, to sit out; a longer one stops the crawl.
        sleep: ``None`` sleeps until the time is up or ``halted`` is set.
        announce: told the seconds and the reason before each wait.
        save: told ``requests`` and ``not_before`` whenever they change, so both outlive the process.
        not_before: the end of the wait. A request that costs no credit is held only by those waits of
            this process that are not for credit.
        halted: once set, no further request is admitted.
    """

    max_requests: int | None = None
    max_wait: float = 90_000.0
    clock: Callable[[], float] = time.time
    sleep: Callable[[float], None] | None = None
    announce: Callable[[float, str], None] = lambda seconds, reason: None
    save: Callable[[int, float], None] = lambda requests, not_before: None
    requests: int = 0
    not_before: float = 0.0
    reason: str = "the service asked an earlier run to wait"
    halted: threading.Event = field(default_factory=threading.Event, repr=False)
    _free_not_before: float = field(default=0.0, repr=False)
    _free_reason: str = field(default="", repr=False)
    _lock: threading.Lock = field(default_factory=threading.Lock, repr=False)

    def defer(self, seconds: float, reason: str, for_credit: bool = False) -> None:
        """Send nothing for this long or, if the wait is ``for_credit``, nothing that costs credit."""
        with self._lock:
            moment = self.clock() + seconds
            if seconds > 0 and moment > self._free_not_before and not for_credit:
                self._free_not_before, self._free_reason = moment, reason
            if seconds <= 0 or moment <= self.not_before:
                return
            self.not_before, self.reason = moment, reason
        if seconds <= _WEEK:  # One absurd header must not lock the store for years.
            self.save(self.requests, self.not_before)

    def admit(self, is_free: bool = False) -> None:
        """Wait as long as is due, then count one request."""
        waited_for = None
        while True:
            with self._lock:
                if self.halted.is_set():
                    raise StopProbing(HALTED)
                if self.max_requests is not None and self.requests >= self.max_requests:
                    raise StopProbing(REQUESTS_SPENT)
                due = self._free_not_before if is_free else self.not_before
                wait = due - self.clock()
                if wait <= 0 or due == waited_for:
                    if due == self.not_before:
                        self.not_before = 0.0
                    self._free_not_before, self.requests = 0.0, self.requests + 1
                    break
                waited_for = due  # Another thread may put it off further meanwhile.
            if wait > self.max_wait:
                raise StopProbing(LONG_WAIT)
            self.announce(wait, self._free_reason if is_free else self.reason)
            (self.sleep or self.halted.wait)(wait)
        self.save(self.requests, self.not_before)
