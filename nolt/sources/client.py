"""Fetch one page, whatever it takes: redirects, rate limits, server faults and malformed replies."""

import math
import threading
from collections.abc import Callable
from typing import Any, TypeVar

import httpx

from nolt.core.errors import NoltError
from nolt.core.pages import Unavailable
from nolt.sources.connection import NO_CONTENT, Connection, Reply
from nolt.sources.json_values import ABSENT
from nolt.sources.pacer import Pacer, asked_wait, exhausted, remaining

T = TypeVar("T")

MAX_REDIRECTS = 5
MAX_REFUSALS = 50
OUTAGE_RETRIES = 20  # With the back-off below, about twelve minutes without a network.


class Throttled(Exception):
    """The service said to slow down. ``default`` is the wait, in seconds, if its headers name none."""

    def __init__(self, default: float) -> None:
        self.default = default


class Fault(Exception):
    """The same request may well succeed in a moment."""


class Client:
    """A retry repeats only the request that failed, so a list never restarts and is never cut silently.

    Several threads may share one. They take turns to start, so ``interval`` and the limits hold for all.
    """

    def __init__(self, connection: Connection, pacer: Pacer, retries: int, interval: float) -> None:
        self.connection, self.pacer, self.retries, self.interval = connection, pacer, retries, interval
        self.has_succeeded = False
        self._answered = threading.Condition()
        self._paid_turn, self._free_turn = threading.Lock(), threading.Lock()
        self._in_flight = self._replies = 0
        self._allowance = math.inf  # The requests that the service last said it would still answer.

    def fetch(
        self,
        url: httpx.URL,
        check: Callable[[Reply], None],
        read: Callable[[Reply], T],
        body: Any = None,
        is_free: bool = False,
    ) -> T:
        """``read`` the reply that passes ``check``. Both may raise :class:`Throttled` or :class:`Fault`.

        A request that ``is_free`` does not wait for spent credit, unless it is refused itself.
        """
        faults = refusals = redirects = 0
        while True:
            try:
                reply = self._send(url, body, is_free)
                if reply.status in (301, 302, 303, 307, 308):
                    redirects += 1
                    url, body = self._redirect(reply, redirects), None if reply.status == 303 else body
                    continue
                check(reply)
                if reply.data is ABSENT and reply.status != NO_CONTENT:
                    raise Fault("the reply is not JSON")
                result = read(reply)
            except Throttled as refusal:
                refusals += 1
                self._slow_down(reply, refusal.default, refusals, is_free)
            except (Fault, httpx.HTTPError) as fault:
                faults += 1
                self._back_off(fault, faults)
            else:
                self.has_succeeded = True
                return result

    def _send(self, url: httpx.URL, body: Any, is_free: bool) -> Reply:
        """One request, sent when the pace allows it and those in flight cannot use up the allowance."""
        with self._free_turn if is_free else self._paid_turn:
            with self._answered:
                self._answered.wait_for(lambda: is_free or self._in_flight < max(self._allowance, 1))
            self.pacer.admit(is_free)
            self.pacer.defer(self.interval, "")
            with self._answered:
                self._in_flight += 1
                replies_before = self._replies
        left = None
        try:
            reply = self.connection.send(url, body)
            wait = asked_wait(reply.headers, self.pacer.clock()) or 0.0
            is_refusal = reply.status == 429 and not is_free
            is_spent = exhausted(reply.headers) and "retry-after" not in reply.headers
            self.pacer.defer(wait, "rate limit", for_credit=is_refusal or is_spent)
            left = remaining(reply.headers)
            return reply
        finally:
            with self._answered:
                if left is not None:  # Replies that overlap may arrive out of order, so the least counts.
                    self._allowance = left if self._replies == replies_before else min(left, self._allowance)
                self._in_flight -= 1
                self._replies += 1
                self._answered.notify_all()

    def _redirect(self, reply: Reply, count: int) -> httpx.URL:
        url = self.connection.follow(reply.url, reply.headers.get("location", ""))
        if url is None:
            raise Unavailable("failed", "a redirect to another origin was not followed")
        if count > MAX_REDIRECTS:
            raise Unavailable("failed", f"more than {MAX_REDIRECTS} redirects")
        return url

    def _slow_down(self, reply: Reply, default: float, count: int, is_free: bool) -> None:
        if count > MAX_REFUSALS:
            raise NoltError(
                f"{reply.url.host} refused {count} requests in a row for its rate limit, despite the waits. "
                "Nothing is lost: run the same command later."
            )
        wait = asked_wait(reply.headers, self.pacer.clock(), refused=True)
        if wait is None:
            wait = min(default * 2 ** (count - 1), 900.0)
        # The floor grows, so a reset time that stays in the past cannot make a tight loop.
        self.pacer.defer(max(wait, min(0.25 * 2 ** (count - 1), 60.0)), "rate limit", for_credit=not is_free)

    def _back_off(self, fault: Exception, count: int) -> None:
        cause = str(fault) if isinstance(fault, Fault) else f"{type(fault).__name__}: {fault}"
        cause = self.connection.mask(cause)
        if isinstance(fault, httpx.ConnectError | httpx.ConnectTimeout | httpx.ProxyError):
            # No node is to blame for this, so none is marked.
            if count > (max(OUTAGE_RETRIES, self.retries) if self.has_succeeded else self.retries):
                raise NoltError(
                    f"Cannot reach {self.connection.origin.netloc.decode()} ({cause}). Check the address and "
                    "the network. Nothing is lost: the same command resumes."
                ) from None
        elif count > self.retries:
            raise Unavailable("failed", f"{cause}, after {count} tries", passing=True) from None
        self.pacer.defer(min(0.25 * 2 ** min(count - 1, 8), 60.0), cause)
