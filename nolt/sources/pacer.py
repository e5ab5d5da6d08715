"""Rate limits: when the next request may go out, and what a reply's headers say about that."""

import math
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

from nolt.core.answers import StopProbing

REQUESTS_SPENT, LONG_WAIT, HALTED = "max_requests_spent", "wait_above_max_wait", "interrupted"
_WEEK = 7 * 86_400
_PREFIXES = ("x-ratelimit-", "ratelimit-", "x-rate-limit-")


@dataclass
class Pacer:
    """Counts requests and sits out waits, for all threads. Tests replace ``clock`` and ``sleep``.

    Attributes:
        max_requests: the count at which :meth:`admit` stops the crawl.
        max_wait: the longest wait, in seconds, to sit out; a longer one stops the crawl.
        sleep: ``None`` sleeps until the time is up or ``halted`` is set.
        announce: called with the seconds and the reason before each wait.
        save: called with ``requests`` and ``not_before`` whenever they change, so both outlive the process.
        not_before: when the next request may go out. A free request need not wait for credit to return.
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


def _number(text: str | None) -> float | None:
    try:
        number = float(text or "")
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _moment(text: str | None) -> float | None:
    """An ISO 8601 or HTTP date as epoch seconds."""
    for parse in (datetime.fromisoformat, parsedate_to_datetime):
        try:
            moment = parse(text or "")
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        except (ValueError, OverflowError):
            continue
    return None


def _seconds_until(text: str | None, now: float) -> float | None:
    """Services send seconds to wait, epoch seconds, epoch milliseconds or a date; size tells them apart."""
    number = _number(text)
    if number is None:
        moment = _moment(text)
        return None if moment is None else max(moment - now, 0.0)
    if number > 1e12:
        number /= 1000
    return max(number - now if number > 1e8 else number, 0.0)


def _header(headers: Mapping[str, str], name: str) -> str | None:
    return next((headers[prefix + name] for prefix in _PREFIXES if prefix + name in headers), None)


def remaining(headers: Mapping[str, str]) -> float | None:
    """How many more requests the reply allows, if it says. Prepaid credit adds to the day's allowance."""
    allowance, prepaid = (_number(_header(headers, name)) for name in ("remaining", "onetime-remaining"))
    return None if allowance is None else max(allowance, 0) + (prepaid or 0)


def exhausted(headers: Mapping[str, str]) -> bool:
    """Whether the reply says that no requests remain."""
    left = remaining(headers)
    return left is not None and left <= 0


def asked_wait(headers: Mapping[str, str], now: float, *, refused: bool = False) -> float | None:
    """Seconds to let pass before the next request, never negative; ``None`` if the reply does not say.

    A moment is measured from the reply's own ``Date``, so a wrong local clock does no harm. The reset
    time counts when nothing remains, or when the request was ``refused`` and no remainder is given.
    """
    now = _moment(headers.get("date")) or now
    wait = _seconds_until(headers.get("retry-after"), now)
    if wait is None and (exhausted(headers) or (refused and remaining(headers) is None)):
        wait = _seconds_until(_header(headers, "reset"), now)
    return wait
