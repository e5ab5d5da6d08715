"""A crawl that makes its own requests: the trainer's loop between a store and a paged source."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nolt.agent.strategy import Strategy
from nolt.core.answers import StopProbing
from nolt.core.errors import NoltError, check_int
from nolt.core.pages import Unavailable
from nolt.crawl.damage import check_whole
from nolt.crawl.database import exists
from nolt.crawl.downloader import Downloader
from nolt.crawl.given import add_given
from nolt.crawl.known import KnownGraph
from nolt.crawl.session import Session
from nolt.crawl.settings import HORIZON, Settings, text_names
from nolt.crawl.store import Probe, Store
from nolt.crawl.stored import StoredCrawl
from nolt.oracles.pacer import REQUESTS_SPENT, Pacer
from nolt.oracles.paged import Source
from nolt.runs.stop_reasons import FAILED, INTERRUPTED
from nolt.trainer import BUDGET_SPENT, EXHAUSTED

log = logging.getLogger("nolt")

# So many such nodes in a row mean that the service is down or shuts us out, not that the nodes are bad.
STREAKS = {"failed": 10, "private": 30}
_RELOAD = "the trainer must be loaded again"


@dataclass
class Driver:
    """After :meth:`run`, however it ended, ``result`` holds the store's content if it could be read.

    Attributes:
        budget: nodes to probe or, with the strategy's ``unit="request"``, requests to make.
        watch: called after each probe.
        concurrency: requests in flight; ``None`` for the source's own number.
        text: the attributes that make up a node's text; ``None`` for the source's own.
        known: a graph that the user has collected before.
        by_hand: the user says which nodes are targets.
    """

    source: Source
    strategy: Strategy
    budget: int
    max_neighbors: int | None = 3000
    retry_failed: bool = False
    seed: int = 0
    pacer: Pacer = field(default_factory=Pacer)
    watch: Callable[[Session, Probe], None] = lambda session, probe: None
    result: StoredCrawl | None = None
    concurrency: int | None = None
    horizon: int = HORIZON
    text: Sequence[str] | None = None
    known: KnownGraph | None = None
    by_hand: bool = False

    def run(self, seeds: Sequence[Any], path: str | Path | None) -> StoredCrawl:
        with suppress(StopProbing), self.opened(seeds, path) as session:
            session.stop_reason = self._crawl(session)
        assert self.result is not None
        return self.result

    @contextmanager
    def opened(self, seeds: Sequence[Any], path: str | Path | None) -> Iterator[Session]:
        """The open source and store, with the seeds added. The store is told how it ended."""
        settings = self._settings()
        if not seeds and self.known is None and not exists(path):
            raise NoltError("A crawl needs a node to start from. Add seeds=[ID,...] or seeds_file=FILE.")
        with ExitStack() as stack:
            self.source.open(self.pacer)
            stack.callback(self.source.close)
            store = Store(path, self.source.identity, self.source.directed)
            stack.callback(store.close)
            stack.enter_context(self._paced(store))
            reason, start, session = FAILED, time.perf_counter(), None
            try:
                check_whole(store)
                if self.known is not None:
                    add_given(store, self.known)
                self._add_seeds(store, seeds)
                yield (session := Session(store, settings))
                reason = self._stop_reason(session.stop_reason)
            except StopProbing as stop:
                reason = self._stop_reason(str(stop))
                raise
            except KeyboardInterrupt:
                reason = INTERRUPTED
                raise
            finally:
                with suppress(NoltError):  # On a full disk the first message is the one to show.
                    store.put(
                        stop_reason=reason, seconds=store.get("seconds", 0) + time.perf_counter() - start
                    )
                    if session is not None:
                        session.save_chances()
                self.result = StoredCrawl.of(store)

    def _settings(self) -> Settings:
        check_int("budget", self.budget, 1)
        limits = {"max_neighbors": self.max_neighbors, "max_requests": self.pacer.max_requests}
        for name, value in (limits | {"concurrency": self.concurrency}).items():
            if value is not None:
                check_int(name, value, 1)
        source = self.source
        text = text_names(self.text, self.strategy, source.text_fields)
        facts = source.lists, source.directed, dict(source.length_fields), source.page_size, source.counts
        return Settings(self.strategy, self.seed, self.horizon, *facts, text, self.by_hand)

    @contextmanager
    def _paced(self, store: Store) -> Iterator[None]:
        """The pacer goes on from the store's count. A stored wait ends if the token has changed."""
        pacer, credential, limit = self.pacer, self.source.credential, self.pacer.max_requests
        pacer.requests = store.get("requests", 0)
        pacer.not_before = store.get("not_before", 0.0) if store.get("credential", "") == credential else 0.0
        store.put(credential=credential, not_before=pacer.not_before)
        pacer.save = lambda requests, moment: store.put(requests=requests, not_before=moment)
        pacer.halted.clear()
        if self.strategy.unit == "request":
            pacer.max_requests = min(self.budget, limit or self.budget)
        try:
            yield
        finally:
            pacer.max_requests = limit

    def _stop_reason(self, reason: str) -> str:
        by_request = self.strategy.unit == "request"
        return (
            BUDGET_SPENT
            if reason == REQUESTS_SPENT and by_request and self.pacer.requests >= self.budget
            else reason
        )

    def _add_seeds(self, store: Store, seeds: Sequence[Any]) -> None:
        for given in seeds:
            if store.has_seed(given):
                continue
            try:
                store.add_seed(given, self.source.resolve(given))
            except Unavailable as fault:
                if fault.passing:
                    raise NoltError(
                        f"Cannot look up the seed {given} ({fault.detail}). Try again later, or leave it out."
                    ) from None
                log.warning("The seed %s is %s (%s), and is skipped.", given, fault.status, fault.detail)
                store.add_seed(given, fault)
        if not store.seeds() and not store.get("given"):
            raise no_answer(store)

    def _crawl(self, session: Session) -> str:
        store, pacer = session.store, self.pacer
        if self.retry_failed:
            self.reopen(session, store.nodes_that("failed"))
        max_nodes = math.inf if session.answers.by_request else self.budget
        concurrency = self.concurrency or self.source.concurrency
        downloader = Downloader(
            session, self.source, pacer, concurrency, max_nodes, self.max_neighbors, self.retry_failed
        )
        leftovers = store.asks  # Second tries of nodes that failed say nothing about the service.
        streak: list[Probe] = []

        def after_step(trainer: object) -> None:
            probe = session.log_answer(downloader.received)
            self.watch(session, probe)
            streak[:] = [*streak, probe] if probe.status in STREAKS and probe.n > leftovers else []
            if (
                streak
                and sum(earlier.status == probe.status for earlier in streak) >= STREAKS[str(probe.status)]
            ):
                self._give_up(session, streak)
            if session.trainer is not trainer:
                raise StopProbing(_RELOAD)

        reason = _RELOAD if session.open or downloader.has_room() else EXHAUSTED
        try:
            while reason == _RELOAD:
                reason = session.trainer.run(downloader, after_step)
        finally:
            with suppress(NoltError):
                downloader.close()
        if reason != EXHAUSTED:
            return reason
        if store.nodes_asked >= max_nodes:
            return BUDGET_SPENT
        if pacer.max_requests is not None and pacer.requests >= pacer.max_requests:
            return REQUESTS_SPENT
        if store.is_barren():
            raise no_answer(store)
        return EXHAUSTED

    def _give_up(self, session: Session, streak: list[Probe]) -> None:
        detail = session.store.detail(streak[-1].node)
        fault = f"{len(streak)} nodes in a row gave no answer (the last: {detail})"
        if session.store.path is None:  # An error would take all that was found with it.
            log.warning("%s, so the crawl ends here. With a store, it could be resumed.", fault)
            raise StopProbing(FAILED)
        self.reopen(session, [probe.node for probe in streak])
        raise NoltError(
            f"{fault}, so the service, the token or a setting may be at fault. "
            "The same command tries them again and goes on."
        )

    def reopen(self, session: Session, nodes: Sequence[Any]) -> None:
        """Ask again for these nodes or, by request, for each of their lists that has not ended."""
        for node in dict.fromkeys(nodes):
            ended = [side for side, position in session.store.positions(node).items() if position.ended]
            for side in self.source.lists:
                request = session.answers.request(node, side)
                if request not in session.open and not (side in ended and request.side):
                    session.begin(request)


def no_answer(store: Store) -> NoltError:
    """Such a store holds nothing of value, so the next run may begin it afresh."""
    store.put(start_over=True)
    found = store.rows("SELECT id, status, detail FROM nodes ORDER BY n LIMIT 3")
    causes = "; ".join(f"{node} is {status} ({detail})" for node, status, detail in found)
    return NoltError(f"No seed gave an answer: {causes or 'none was given'}. Check the seeds and the source.")
