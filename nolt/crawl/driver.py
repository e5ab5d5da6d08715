"""A crawl that makes its own requests: the trainer's loop between a store and a paged source."""

import logging
import math
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from nolt.agent.strategy import Strategy
from nolt.core.answers import StopProbing
from nolt.core.errors import NoltError, check_int
from nolt.core.pages import NodeId, Unavailable
from nolt.crawl.engine import Engine
from nolt.crawl.events import Answered
from nolt.crawl.fetch.counts import mark_short_lists
from nolt.crawl.fetch.downloader import Downloader
from nolt.crawl.fetch.paging import Paging
from nolt.crawl.no_source import NoSource
from nolt.crawl.rows import ANY_ID
from nolt.crawl.scope import Scope
from nolt.crawl.screener import Screener
from nolt.crawl.settings import HORIZON, Settings, text_names
from nolt.crawl.start.graph import StartingGraph
from nolt.crawl.start.storing import store_graph
from nolt.crawl.store.damage import check_whole
from nolt.crawl.store.database import exists
from nolt.crawl.store.forgetting import forget
from nolt.crawl.store.log import Store
from nolt.crawl.stored import StoredCrawl
from nolt.oracles.in_order import window
from nolt.oracles.pacer import REQUESTS_SPENT, Pacer
from nolt.oracles.paged import PagedSource
from nolt.runs.stop_reasons import FAILED, INTERRUPTED
from nolt.trainer import BUDGET_SPENT, EXHAUSTED

log = logging.getLogger("nolt")

# So many such nodes in a row mean that the service is down or shuts us out, not that the nodes are bad.
STREAKS = {"failed": 10, "private": 30}


@dataclass
class Driver:
    """After :meth:`run`, however it ended, ``result`` holds the store's content if it could be read.

    Attributes:
        budget: nodes to probe or, with the strategy's ``unit="request"``, requests to make.
        watch: called after each step.
        concurrency: requests in flight; ``None`` for the source's own number.
        text: the attributes that make up a node's text; ``None`` for the source's own.
        start: a graph that the user has collected before.
        by_hand, screens: as in ``Settings``.
        exclude: ids that are never stored.
        keeps_result: without it, the caller streams the store once it ``has_opened``.
        stop_reason: why the crawl ended, for whoever has opened it to set.
    """

    source: PagedSource
    strategy: Strategy
    budget: int
    max_neighbors: int | None = 3000
    retry_failed: bool = False
    seed: int = 0
    pacer: Pacer = field(default_factory=Pacer)
    watch: Callable[[Engine, Answered], None] = lambda engine, answered: None
    result: StoredCrawl | None = None
    concurrency: int | None = None
    horizon: int = HORIZON
    text: Sequence[str] | None = None
    start: StartingGraph | None = None
    by_hand: bool = False
    screens: bool = False
    scope: Scope = field(default_factory=Scope)
    exclude: Sequence[NodeId] = ()
    keeps_result: bool = True
    has_opened: bool = False
    stop_reason: str = INTERRUPTED

    def run(self, seeds: Sequence[Any], path: str | Path | None) -> StoredCrawl:
        self.crawl(seeds, path)
        assert self.result is not None
        return self.result

    def crawl(self, seeds: Sequence[Any], path: str | Path | None) -> None:
        with suppress(StopProbing), self.opened(seeds, path) as engine:
            self.stop_reason = self._crawl(engine)

    @contextmanager
    def opened(
        self, seeds: Sequence[Any], path: str | Path | None, fill: Callable[[Store], None] | None = None
    ) -> Iterator[Engine]:
        """The open source and store, with the seeds added after ``fill``. It is told how it ended."""
        settings = self._settings()
        if not (seeds or self.start or fill or exists(path)):
            raise NoltError("A crawl needs a node to start from. Add seeds=[ID,...] or seeds_file=FILE.")
        with ExitStack() as stack:
            self.source.open(self.pacer)
            stack.callback(self.source.close)
            store = Store(path, self.source.identity, self.source.directed)
            stack.callback(store.close)
            stack.enter_context(self._paced(store))
            reason, began, engine = FAILED, time.perf_counter(), None
            try:
                self._exclude(store)
                check_whole(store)
                store.keep_edge_fields(self.source.edge_fields)
                store.put(link=self.source.link(ANY_ID, {}))
                if self.start is not None:
                    store_graph(store, self.start)
                if fill is not None:
                    fill(store)
                self._add_seeds(store, seeds)
                limits = {
                    "budget": None if self.screens else self.budget,
                    "max_neighbors": self.max_neighbors,
                }
                yield (engine := (Screener if self.screens else Engine)(store, settings, **limits))
                reason = self._stop_reason(self.stop_reason)
            except StopProbing as stop:
                reason = self._stop_reason(str(stop))
                raise
            except KeyboardInterrupt:
                reason = INTERRUPTED
                raise
            finally:
                with suppress(NoltError):  # On a full disk the first message is the one to show.
                    store.put(
                        stop_reason=reason, seconds=store.get("seconds", 0) + time.perf_counter() - began
                    )
                    if engine is not None:
                        engine.save_views()
                    if not (self.source.length_fields or isinstance(self.source, NoSource)):
                        with store.transaction():
                            mark_short_lists(store, self.source.lists)
                self.result, self.has_opened = StoredCrawl.of(store) if self.keeps_result else None, True

    def _settings(self) -> Settings:
        check_int("budget", self.budget, 1)
        limits = {"max_neighbors": self.max_neighbors, "max_requests": self.pacer.max_requests}
        for name, value in (limits | {"concurrency": self.concurrency}).items():
            if value is not None:
                check_int(name, value, 1)
        source = self.source
        text = text_names(self.text, self.strategy, source.text_fields)
        facts = source.lists, source.directed, dict(source.length_fields), source.page_size, source.counts
        return Settings(
            self.strategy, self.seed, self.horizon, *facts, text, self.by_hand, self.scope, self.screens
        )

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

    def _exclude(self, store: Store) -> None:
        """Listings name nodes by id, so a handle or a DOI is looked up, once."""
        ids = {node: None for node in self.exclude if re.fullmatch(self.source.id_pattern, str(node))}
        forget(store, ids, "excluded")
        for name in (name for name in self.exclude if name not in ids and not store.is_left_out(name)):
            try:
                forget(store, [self.source.resolve(name).id], "excluded")
            except Unavailable as fault:
                if fault.status == "failed":
                    raise NoltError(
                        f"Cannot look up {name} for exclude ({fault.detail}). Try again."
                    ) from None
            store.leave_out([name], "spelling")

    def _add_seeds(self, store: Store, seeds: Sequence[Any]) -> None:
        for given in seeds:
            if store.is_left_out(given):
                log.warning("A seed has been excluded or forgotten, and is skipped.")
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
        if not store.seeds() and store.is_barren():
            raise no_answer(store)

    @contextmanager
    def downloading(self, engine: Engine, threaded: bool = False) -> Iterator[Downloader]:
        """A downloader that has been given the engine's open asks."""
        store, source = engine.store, self.source
        for node in store.failed_nodes() if self.retry_failed else ():
            engine.ask_again(node)
        paging = partial(
            Paging,
            store,
            source,
            max_neighbors=self.max_neighbors,
            may_rewind=self.retry_failed,
            edge_fields=store.get("edge_fields"),
            admits=engine.admits,
        )
        concurrency = self.concurrency or source.concurrency
        downloader = Downloader(store, source, self.pacer, paging, engine.companions, concurrency, threaded)
        with closing(downloader):
            for ask in engine.open.values():
                downloader.fetch(ask)
            yield downloader

    def _crawl(self, engine: Engine) -> str:
        store, pacer = engine.store, self.pacer
        max_nodes = math.inf if engine.answers.by_request else self.budget
        budget, has_frontier = min(self.budget, pacer.max_requests or self.budget), bool(store.get("given"))
        streak: list[Answered] = []

        def has_room() -> bool:
            opening = not (has_frontier or engine.has_seeds_left)
            most = window(downloader.concurrency, store.steps, budget) if opening else downloader.concurrency
            return downloader.has_room(most) and store.nodes_asked < max_nodes

        def after_step(answered: Answered) -> None:
            self.watch(engine, answered)
            refused = answered.broken or answered.status == "private"
            streak[:] = [*streak, answered] if refused and (answered.about or 0) > leftovers else []
            if streak and sum(each.status == answered.status for each in streak) >= STREAKS[answered.status]:
                self._give_up(engine, streak)

        with self.downloading(engine) as downloader:
            leftovers = store.last  # Second tries of nodes that failed say nothing about the service.
            reason = engine.run(downloader, has_room, after_step) if engine.open or has_room() else EXHAUSTED
        if reason != EXHAUSTED:
            return reason
        if store.nodes_asked >= max_nodes:
            return BUDGET_SPENT
        if pacer.max_requests is not None and pacer.requests >= pacer.max_requests:
            return REQUESTS_SPENT
        if store.is_barren():
            raise no_answer(store)
        return EXHAUSTED

    def _give_up(self, engine: Engine, streak: list[Answered]) -> None:
        fault = f"{len(streak)} nodes in a row gave no answer (the last: {streak[-1].detail})"
        if engine.store.path is None:  # An error would take all that was found with it.
            log.warning("%s, so the crawl ends here. With a store, it could be resumed.", fault)
            raise StopProbing(FAILED)
        for answered in streak:
            engine.ask_again(answered.node)
        raise NoltError(
            f"{fault}, so the service, the token or a setting may be at fault. "
            "The same command tries them again and goes on."
        )


def no_answer(store: Store) -> NoltError:
    """Such a store holds nothing of value, so the next run may begin it afresh."""
    store.put(start_over=True)
    causes = "; ".join(f"{node} is {status} ({detail})" for node, status, detail in store.first_nodes(3))
    return NoltError(f"No seed gave an answer: {causes or 'none was given'}. Check the seeds and the source.")
