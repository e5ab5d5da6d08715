"""Requests go out on threads, and their pages into the store."""

import contextlib
import functools
import itertools
import queue
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future

from nolt.core.answers import StopProbing
from nolt.core.pages import NodeId, Page, Record, Unavailable
from nolt.crawl.events import Answered, Asked
from nolt.crawl.page_writer import PageWriter
from nolt.crawl.store.writer import Store
from nolt.sources.pacer import HALTED, Pacer
from nolt.sources.paged_source import PagedSource

# A request that waits to be counted goes before the pages, or each would wait for all the others' answers.
_COUNT, _PAGE = range(2)


class Downloader:
    """Only the thread that made it touches the store. The others hand it what they need done.

    Args:
        concurrency: the most requests in flight. With 1, and not ``threaded``, no thread is started.
        companions: gives up to so many other nodes to name in the request for an ask.
    """

    def __init__(
        self,
        store: Store,
        source: PagedSource,
        pacer: Pacer,
        paging: Callable[[Asked], PageWriter],
        companions: Callable[[Asked, int], list[NodeId]],
        concurrency: int = 1,
        threaded: bool = False,
    ) -> None:
        self.store, self.source, self.pacer, self.paging, self.companions = (
            store,
            source,
            pacer,
            paging,
            companions,
        )
        self.concurrency, self.threaded = concurrency, threaded or concurrency > 1
        self._due: deque[PageWriter] = deque()
        self._answered: deque[PageWriter] = deque()
        self._chores: queue.PriorityQueue[tuple[int, int, Callable[[], None]]] = queue.PriorityQueue()
        self._turns = itertools.count()
        self._in_flight, self._thread = 0, threading.current_thread()
        self._named: set[NodeId] = set()  # the other nodes of the requests in flight
        self._closed = False
        self._error: BaseException | None = None
        pacer.save = self._save_pace

    def has_room(self, window: int) -> bool:
        unanswered, limit = self._in_flight + len(self._due), self.pacer.max_requests
        affordable = limit is None or self.pacer.requests + unanswered < limit
        return unanswered + len(self._answered) < window and affordable and not self._error

    def fetch(self, ask: Asked) -> None:
        self._due.append(self.paging(ask))

    @property
    def has_answer(self) -> bool:
        """Whether ``receive`` would return at once."""
        return bool(self._answered)

    def receive(self) -> Answered | None:
        """After a fault, the requests in flight are still answered, since they are paid for."""
        while not self._answered:
            if not self.poll(None):
                if self._error:
                    raise self._error
                return None
        return self._answered.popleft().conclude()

    def poll(self, seconds: float | None) -> bool:
        """Start the pages that are due, and wait this long at most for news. False if none is under way."""
        while self._due and self._in_flight < self.concurrency and not self._error:
            paging = self._due.popleft()
            if paging.side is None:
                self._answered.append(paging)
                return True
            self._in_flight += 1
            self._named.update(others := self._others(paging))
            if self.threaded:
                threading.Thread(target=self._fetch, args=(paging, others), daemon=True).start()
            else:
                self._fetch(paging, others)
        if not self._in_flight:
            return False
        with contextlib.suppress(queue.Empty):
            self._chores.get(timeout=seconds)[2]()
        return True

    def look_up(self, node: NodeId) -> Record:
        """The source's ``resolve``, on another thread.

        A request that is ahead of it waits for this thread to count it, so this one must stay free.
        """
        found: Future[Record] = Future()

        def resolve() -> None:
            try:
                found.set_result(self.source.resolve(node))
            except BaseException as error:
                found.set_exception(error)

        threading.Thread(target=resolve, daemon=True).start()  # A pool's thread would hold up Ctrl-C.
        while not found.done():
            with contextlib.suppress(queue.Empty):
                self._chores.get(timeout=0.01)[2]()
        return found.result()

    def close(self) -> None:
        """Let no thread send anything more."""
        self.pacer.halted.set()
        self._closed = True

    def _fetch(self, paging: PageWriter, others: list[NodeId]) -> None:
        """On any thread."""
        reply: Page | BaseException
        arguments = (paging.ask.node, str(paging.side), paging.cursor)
        try:
            reply = self.source.page(*arguments, others) if others else self.source.page(*arguments)
        except BaseException as error:
            reply = error
        self._chores.put((_PAGE, next(self._turns), functools.partial(self._take, paging, reply, others)))

    def _take(self, paging: PageWriter, reply: Page | BaseException, others: list[NodeId]) -> None:
        self._in_flight -= 1
        self._named.difference_update(others)
        if isinstance(reply, Page | Unavailable):
            paging.take(reply, others)
            (self._due.appendleft if paging.side else self._answered.append)(paging)
        elif self._error is None:
            self._error = reply
            self.pacer.halted.set()

    def _others(self, paging: PageWriter) -> list[NodeId]:
        """For a source that takes several nodes at once."""
        size = self.source.batch_size
        if size < 2 or paging.ask.side is None or paging.cursor is not None:
            return []
        best = self.companions(paging.ask, size * self.concurrency)
        return [node for node in best if node not in self._named][: size - 1]

    def _save_pace(self, requests: int, not_before: float) -> None:
        """A request is counted in the store before it is sent, so that no kill can overspend a budget."""
        saved = threading.Event()

        def save() -> None:
            self.store.put(requests=self.pacer.requests, not_before=self.pacer.not_before)
            saved.set()

        if threading.current_thread() is self._thread:
            save()
        else:
            self._chores.put((_COUNT, next(self._turns), save))
        while not saved.wait(0.05):
            if self._closed:
                raise StopProbing(HALTED)
