"""Fetch the pages of open asks, several at a time, and hand each to its ``PageWriter``."""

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

# Priorities. A request is counted before pages are stored, or it would wait for all the others' answers.
_COUNT, _PAGE = range(2)


class Downloader:
    """Only the thread that made it touches the store. Other threads fetch, and leave the rest in an inbox.

    Args:
        writer_for: makes the writer of an ask's pages.
        batch_nodes: given an ask and a number, other nodes that its request may name as well.
        concurrency: the most requests in flight. With 1, and not ``threaded``, no thread is started.
    """

    def __init__(
        self,
        store: Store,
        source: PagedSource,
        pacer: Pacer,
        writer_for: Callable[[Asked], PageWriter],
        batch_nodes: Callable[[Asked, int], list[NodeId]],
        concurrency: int = 1,
        threaded: bool = False,
    ) -> None:
        self.store, self.source, self.pacer = store, source, pacer
        self.writer_for, self.batch_nodes = writer_for, batch_nodes
        self.concurrency, self.threaded = concurrency, threaded or concurrency > 1
        self._due: deque[PageWriter] = deque()  # asks whose next page is yet to be requested
        self._answered: deque[PageWriter] = deque()
        # Work that other threads leave for this one, by priority and then by arrival.
        self._inbox: queue.PriorityQueue[tuple[int, int, Callable[[], None]]] = queue.PriorityQueue()
        self._arrivals = itertools.count()
        self._in_flight, self._thread = 0, threading.current_thread()
        self._batched: set[NodeId] = set()  # further nodes that the requests in flight have named
        self._closed = False
        self._error: BaseException | None = None
        pacer.save = self._count_request

    def has_room(self, window: int) -> bool:
        """Whether one more ask fits both the ``window`` of open asks and the limit on requests."""
        unanswered, limit = self._in_flight + len(self._due), self.pacer.max_requests
        affordable = limit is None or self.pacer.requests + unanswered < limit
        return unanswered + len(self._answered) < window and affordable and not self._error

    def fetch(self, ask: Asked) -> None:
        """Queue an ask. Its requests go out during ``receive`` or ``poll``."""
        self._due.append(self.writer_for(ask))

    @property
    def has_answer(self) -> bool:
        """Whether ``receive`` would return at once."""
        return bool(self._answered)

    def receive(self) -> Answered | None:
        """Wait until some ask has all of its pages; ``None`` if no ask is left.

        An error is raised only after the requests in flight have been answered, since they are paid for.
        """
        while not self._answered:
            if not self.poll(None):
                if self._error:
                    raise self._error
                return None
        return self._answered.popleft().conclude()

    def poll(self, seconds: float | None) -> bool:
        """Send the requests that are due, and wait up to ``seconds`` for news. False if none is in flight."""
        while self._due and self._in_flight < self.concurrency and not self._error:
            writer = self._due.popleft()
            if writer.side is None:
                self._answered.append(writer)
                return True
            self._in_flight += 1
            others = self._batch_for(writer)
            self._batched.update(others)
            if self.threaded:
                threading.Thread(target=self._fetch, args=(writer, others), daemon=True).start()
            else:
                self._fetch(writer, others)
        if not self._in_flight:
            return False
        self._work_off_one(seconds)
        return True

    def look_up(self, node: NodeId) -> Record:
        """Call the source's ``resolve`` on another thread.

        A request that is ahead of it waits for this thread to count it, so this thread must not block.
        """
        found: Future[Record] = Future()

        def resolve() -> None:
            try:
                found.set_result(self.source.resolve(node))
            except BaseException as error:
                found.set_exception(error)

        threading.Thread(target=resolve, daemon=True).start()  # A pool's thread would hold up Ctrl-C.
        while not found.done():
            self._work_off_one(0.01)
        return found.result()

    def close(self) -> None:
        """Let no thread send anything more."""
        self.pacer.halted.set()
        self._closed = True

    def _work_off_one(self, seconds: float | None) -> None:
        """Do the first piece of work in the inbox, waiting this long for one to arrive."""
        with contextlib.suppress(queue.Empty):
            _, _, work = self._inbox.get(timeout=seconds)
            work()

    def _fetch(self, writer: PageWriter, others: list[NodeId]) -> None:
        """Fetch one page. This runs on any thread, so it must not touch the store."""
        reply: Page | BaseException
        try:
            if writer.is_first_page:
                self.source.check_consent(writer.ask.node, writer.attributes)
            reply = self.source.page(writer.ask.node, str(writer.side), writer.cursor, others)
        except BaseException as error:
            reply = error
        self._inbox.put((_PAGE, next(self._arrivals), functools.partial(self._take, writer, reply, others)))

    def _take(self, writer: PageWriter, reply: Page | BaseException, others: list[NodeId]) -> None:
        self._in_flight -= 1
        self._batched.difference_update(others)
        if isinstance(reply, Page | Unavailable):
            writer.take(reply, others)
            if writer.side is None:
                self._answered.append(writer)
            else:
                self._due.appendleft(writer)
        elif self._error is None:
            self._error = reply
            self.pacer.halted.set()

    def _batch_for(self, writer: PageWriter) -> list[NodeId]:
        """The other nodes to name in an ask's request, for a source that takes several at once."""
        size = self.source.batch_size
        if size < 2 or writer.ask.side is None or writer.cursor is not None:
            return []
        best = self.batch_nodes(writer.ask, size * self.concurrency)
        return [node for node in best if node not in self._batched][: size - 1]

    def _count_request(self, requests: int, not_before: float) -> None:
        """A request is counted in the store before it is sent, so that no kill can overspend a budget."""
        saved = threading.Event()

        def save() -> None:
            self.store.put(requests=self.pacer.requests, not_before=self.pacer.not_before)
            saved.set()

        if threading.current_thread() is self._thread:
            save()
        else:
            self._inbox.put((_COUNT, next(self._arrivals), save))
        while not saved.wait(0.05):
            if self._closed:
                raise StopProbing(HALTED)
