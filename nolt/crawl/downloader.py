"""A paged source as the trainer's source: requests go out on threads, and their pages into the store."""

import contextlib
import functools
import itertools
import queue
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future

import numpy as np

from nolt.core.answers import Answer, Request, StopProbing
from nolt.core.pages import NodeId, Page, Record, Unavailable
from nolt.crawl.lengths import save_lengths
from nolt.crawl.paging import Paging
from nolt.crawl.session import Session
from nolt.oracles.pacer import HALTED, Pacer
from nolt.oracles.paged import Source
from nolt.state import columns as c
from nolt.state import lists

# A request that waits to be counted goes before the pages, or each would wait for all the others' answers.
_COUNT, _PAGE = range(2)


class Downloader:
    """Only the thread that made it touches the store. The others hand it what they need done.

    Args:
        concurrency: the most requests in flight. With 1, and not ``threaded``, no thread is started.
        max_nodes: the most nodes that are asked for over the store's life.
    """

    def __init__(
        self,
        session: Session,
        source: Source,
        pacer: Pacer,
        concurrency: int = 1,
        max_nodes: float = float("inf"),
        max_neighbors: int | None = None,
        may_rewind: bool = False,
        threaded: bool = False,
    ) -> None:
        self.session, self.store, self.source, self.pacer = session, session.store, source, pacer
        self.concurrency, self.max_nodes, self.threaded = concurrency, max_nodes, threaded or concurrency > 1
        self._paging = functools.partial(
            Paging, self.store, source, max_neighbors=max_neighbors, may_rewind=may_rewind
        )
        self._due = deque((request, self._paging(probe)) for request, probe in session.open.items())
        self._answered: deque[tuple[Request, Paging]] = deque()
        self._chores: queue.PriorityQueue[tuple[int, int, Callable[[], None]]] = queue.PriorityQueue()
        self._turns = itertools.count()
        self._in_flight, self._chosen, self._thread = 0, True, threading.current_thread()
        self._named: set[NodeId] = set()  # the other nodes of the requests in flight
        self._closed = False
        self._error: BaseException | None = None
        #: The request whose answer was received last.
        self.received = Request(None)
        pacer.save = self._save_pace

    def has_room(self) -> bool:
        busy, limit = len(self.session.open), self.pacer.max_requests
        affordable = limit is None or self.pacer.requests + self._in_flight + len(self._due) < limit
        return (
            busy < self.concurrency
            and affordable
            and self.store.nodes_asked < self.max_nodes
            and not self._error
        )

    def wanted(self) -> Request | None:
        seed = self.session.next_seed()
        self._chosen = seed is None
        return seed

    def send(self, request: Request) -> None:
        self.session.log_ask(request, self._chosen)
        self.fetch(request)

    def fetch(self, request: Request) -> None:
        """Read the lists of a probe that was opened outside the trainer's loop."""
        self._due.append((request, self._paging(self.session.open[request])))

    @property
    def has_answer(self) -> bool:
        """Whether ``receive`` would return at once."""
        return bool(self._answered)

    def receive(self) -> tuple[Request, Answer] | None:
        """After a fault, the requests in flight are still answered, since they are paid for."""
        while not self._answered:
            if not self.poll(None):
                if self._error:
                    raise self._error
                return None
        self.received, paging = self._answered.popleft()
        paging.conclude()
        return self.received, self.session.answer(self.received)

    def poll(self, seconds: float | None) -> bool:
        """Start the pages that are due, and wait this long at most for news. False if none is under way."""
        while self._due and self._in_flight < self.concurrency and not self._error:
            request, paging = self._due.popleft()
            if paging.side is None:
                self._answered.append((request, paging))
                return True
            self._in_flight += 1
            self._named.update(others := self._others(request, paging))
            if self.threaded:
                threading.Thread(target=self._fetch, args=(request, paging, others), daemon=True).start()
            else:
                self._fetch(request, paging, others)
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
        """Let no thread send anything more, and store what the trainer has found out about lengths."""
        self.pacer.halted.set()
        self._closed = True
        if self.session.is_loaded and self.session.answers.by_request:
            with self.store.transaction():
                save_lengths(self.store, self.session.trainer.state, self.source.lists)

    def _fetch(self, request: Request, paging: Paging, others: list[NodeId]) -> None:
        """On any thread."""
        reply: Page | BaseException
        arguments = (request.node, str(paging.side), paging.cursor)
        try:
            reply = self.source.page(*arguments, others) if others else self.source.page(*arguments)
        except BaseException as error:
            reply = error
        self._chores.put(
            (_PAGE, next(self._turns), functools.partial(self._take, request, paging, reply, others))
        )

    def _take(
        self, request: Request, paging: Paging, reply: Page | BaseException, others: list[NodeId]
    ) -> None:
        self._in_flight -= 1
        self._named.difference_update(others)
        if isinstance(reply, Page | Unavailable):
            paging.take(reply, others)
            (self._due.appendleft if paging.side else self._answered.append)((request, paging))
        elif self._error is None:
            self._error = reply
            self.pacer.halted.set()

    def _others(self, request: Request, paging: Paging) -> list[NodeId]:
        """For a source that takes several nodes at once: the best connected ones whose list is unread."""
        state = self.session.trainer.state
        if (
            self.source.batch_size < 2
            or request.side is None
            or paging.cursor is not None
            or state.lists is None
        ):
            return []
        asked, side = self.session.trainer.environment.locate(request)
        nodes = state.frontier[: state.num_open]
        rows = state.lists.table[nodes * len(state.lists.sides) + side]
        nodes = nodes[(rows[:, lists.STATUS] == lists.OPEN) & (rows[:, lists.PAGES] == 0) & (nodes != asked)]
        best = nodes[np.argsort(-state.nodes[nodes, c.DEGREE], kind="stable")]
        ids = state.ids(best[: self.source.batch_size * self.concurrency]).tolist()
        return [node for node in ids if node not in self._named][: self.source.batch_size - 1]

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
