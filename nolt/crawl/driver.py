"""Run a crawl from start to stop: open its source and store, add the seeds, and enforce its budget."""

import logging
import math
import re
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property, partial
from numbers import Integral
from os import PathLike
from pathlib import Path

from nolt.core.answers import StopProbing
from nolt.core.errors import NoltError
from nolt.core.pages import NodeId, Unavailable
from nolt.crawl.downloader import Downloader
from nolt.crawl.engine import Engine
from nolt.crawl.events import Answered, SettingsChanged
from nolt.crawl.incomplete_lists import (
    mark_short_lists,
    reopen_badly_paged_lists,
    reopen_capped_lists,
    reopened_nodes,
)
from nolt.crawl.learner_setup import LearnerSetup
from nolt.crawl.page_writer import PageWriter
from nolt.crawl.screener import NoSource, Screener
from nolt.crawl.seal import seal_of
from nolt.crawl.settings import CrawlSettings
from nolt.crawl.starting_graph import StartingGraph, store_graph
from nolt.crawl.store.database import check_whole, exists
from nolt.crawl.store.exclusions import name_key
from nolt.crawl.store.forgetting import forget
from nolt.crawl.store.reader import ANY_ID
from nolt.crawl.store.writer import Store
from nolt.crawl.stored_crawl import StoredCrawl
from nolt.crawl.summary import index_counts
from nolt.runs.summary import FAILED, INTERRUPTED
from nolt.sources.function import FunctionSource, node_id
from nolt.sources.pacer import REQUESTS_SPENT, Pacer
from nolt.sources.paged_source import PagedSource
from nolt.trainer import BUDGET_SPENT, EXHAUSTED, window

log = logging.getLogger("nolt")

#: What ``max_neighbors="auto"`` reads of a list that is paged, so that one hub cannot use up the requests.
DEFAULT_CAP = 3000
# So many such nodes in a row mean that the service is down or shuts us out, not that the nodes are bad.
FAULTS_IN_A_ROW = {"failed": 10, "private": 30}


def announce_long_wait(seconds: float, reason: str) -> None:
    if reason and seconds >= 2:
        log.warning("Waiting %s: %s.", timedelta(seconds=round(seconds)), reason)


@dataclass
class Driver:
    """One run of a crawl or a review. The command, ``crawl()``, ``Crawler`` and ``Review`` all use it.

    Attributes:
        start: a graph that the user has collected before.
        exclude: ids, handles or DOIs that are never stored.
        retry_failed: try again the nodes that failed in earlier runs.
        by_hand: the user says which nodes are targets.
        watch: called after each step.
        keeps_result: read the store into ``result`` when the run ends, however it ends.
        has_opened: whether the run got as far as opening the store.
        stop_reason: why the run ended. A caller of :meth:`opened` sets it before leaving the block.
    """

    source: PagedSource
    settings: CrawlSettings
    start: StartingGraph | None = None
    exclude: Sequence[NodeId] = ()
    retry_failed: bool = False
    by_hand: bool = False
    pacer: Pacer = field(default_factory=lambda: Pacer(announce=announce_long_wait))
    watch: Callable[[Engine, Answered], None] = lambda engine, answered: None
    keeps_result: bool = True
    result: StoredCrawl | None = None
    has_opened: bool = False
    stop_reason: str = INTERRUPTED

    @cached_property
    def setup(self) -> LearnerSetup:
        return LearnerSetup.of(self.settings, self.source, self.by_hand)

    @property
    def max_neighbors(self) -> int | None:
        """The most entries that are read of one list.

        ``auto`` sets no cap by request, where the learner leaves a list that stops paying, nor in a review,
        which must miss no paper.
        """
        settings = self.settings
        if settings.max_neighbors != "auto":
            return settings.max_neighbors
        is_paged = not isinstance(self.source, FunctionSource)
        return DEFAULT_CAP if is_paged and settings.unit == "node" and settings.job == "crawl" else None

    def run(self, seeds: Sequence[NodeId], path: str | Path | None) -> StoredCrawl:
        """Crawl, and return all that the store then holds."""
        self.crawl(seeds, path)
        assert self.result is not None
        return self.result

    def crawl(self, seeds: Sequence[NodeId], path: str | Path | None) -> None:
        """Crawl until the budget is spent, no candidate is left, or something stops the run."""
        with suppress(StopProbing), self.opened(seeds, path) as engine:
            self.stop_reason = self._crawl(engine)

    @contextmanager
    def opened(
        self, seeds: Sequence[NodeId], path: str | Path | None, fill: Callable[[Store], None] | None = None
    ) -> Iterator[Engine]:
        """Open the source and the store, and on leaving log why the run ended.

        ``fill`` may put records into the store before the seeds are added.
        """
        setup = self.setup
        if not (seeds or self.start or fill or exists(path)):
            raise NoltError("A crawl needs a node to start from. Add seeds=[ID,...] or seeds_file=FILE.")
        with ExitStack() as stack:
            self.source.open(self.pacer)
            stack.callback(self.source.close)
            store = Store(path, self.source.identity, self.source.directed)
            stack.callback(store.close)
            self._restore_pacer(store)
            reason, began, engine = FAILED, time.perf_counter(), None
            try:
                check_whole(store)
                self._log_settings(store)
                self._exclude(store)
                store.keep_edge_fields(self.source.edge_fields)
                store.put(link=self.source.link(ANY_ID, {}))
                if self.start is not None:
                    store_graph(store, self.start)
                if fill is not None:
                    fill(store)
                self._add_seeds(store, seeds)
                forget(store, (), "excluded")  # those whom a look-up has shown to be excluded
                engine = Screener(store, setup) if setup.screens else Engine(store, setup)
                yield engine
                reason = self._stop_reason(self.stop_reason)
            except StopProbing as stop:
                reason = self._stop_reason(str(stop))
                raise
            except KeyboardInterrupt:
                reason = INTERRUPTED
                raise
            finally:
                self.stop_reason = reason
                with suppress(NoltError):  # On a full disk the first message is the one to show.
                    store.put(seconds=store.get("seconds", 0) + time.perf_counter() - began)
                    self._finish(store, engine, reason)
                self.result = StoredCrawl.of(store) if self.keeps_result else None
                self.has_opened = True

    def _log_settings(self, store: Store) -> None:
        """Log the settings if they have changed, and reopen the lists that the old ones may have cut."""
        source, settings = self.source, self.settings.saved()
        last = (store.configurations() or [SettingsChanged()])[-1]
        paging = {key: getattr(source, key, None) for key in ("cursor_param", "page_size")}
        paging = source.identity | {key: value for key, value in paging.items() if value is not None}
        used = self.setup.summary_facts() | {"max_neighbors": self.max_neighbors, "paging": paging}
        if isinstance(source, NoSource):  # Screening offline changes nothing about the store's source.
            used |= {key: last.used[key] for key in ("paging", "length_fields") if key in last.used}
        change = SettingsChanged(job=self.settings.job, settings=settings, used=used, seal=seal_of(settings))
        if change == replace(last, n=0, time=None, requests=0):
            return
        with store.transaction():
            if any(settings[key] != last.settings.get(key) for key in ("unit", "max_depth", "only")):
                store.retract_unread_asks()
            reopen_badly_paged_lists(store, last.used.get("paging", {}), change.used["paging"])
            store.append(replace(change, requests=self.pacer.requests))

    def _restore_pacer(self, store: Store) -> None:
        """Give the pacer the store's count of requests, and its wait unless the token has changed."""
        pacer, credential, settings = self.pacer, self.source.credential, self.settings
        limits = (settings.max_requests, settings.budget if settings.unit == "request" else None)
        pacer.max_requests, pacer.max_wait = min(filter(None, limits), default=None), settings.max_wait
        pacer.requests = store.get("requests", 0)
        pacer.not_before = store.get("not_before", 0.0) if store.get("credential", "") == credential else 0.0
        store.put(credential=credential, not_before=pacer.not_before)
        pacer.save = lambda requests, moment: store.put(requests=requests, not_before=moment)
        pacer.halted.clear()

    def _finish(self, store: Store, engine: Engine | None, reason: str) -> None:
        """Log the stop, and bring up to date what the exports and summaries read."""
        store.log_stop(reason)
        if engine is None:
            return
        engine.save_views()
        if not (self.source.length_fields or isinstance(self.source, NoSource)):
            with store.transaction():
                mark_short_lists(store, self.source.lists)
        forget(store, (), "excluded")
        index_counts(store)

    def _stop_reason(self, reason: str) -> str:
        """If the budget counts requests, the pacer's limit may be the budget and not ``max_requests``."""
        budget = self.settings.budget or math.inf
        is_spent = self.settings.unit == "request" and self.pacer.requests >= budget
        return BUDGET_SPENT if reason == REQUESTS_SPENT and is_spent else reason

    def _exclude(self, store: Store) -> None:
        """Refuse the excluded names. A handle or DOI is also looked up, since some lists give only ids."""
        forget(store, self.exclude, "excluded")
        spellings = defaultdict(list)
        for name in self.exclude:
            if not re.fullmatch(self.source.id_pattern, str(name)):
                spellings[name_key(name)].append(name)
        found: dict[NodeId, NodeId] = {}
        try:
            for names in spellings.values():
                is_known = "spelling" in map(store.refusal, names)  # An earlier run has looked it up.
                if not is_known and (node := self._look_up(names[0])) is not None:
                    found[names[0]] = node
        finally:
            forget(store, found.values(), "excluded")
            store.settle_names(name for name, node in found.items() if name != node)

    def _look_up(self, name: NodeId) -> NodeId | None:
        requests = self.pacer.requests
        try:
            return self.source.resolve(name).id
        except Unavailable as fault:
            if fault.passing:
                raise NoltError(f"Cannot look up {name} for exclude ({fault.detail}). Try again.") from None
        except NoltError:
            if self.pacer.requests > requests:  # Otherwise the source has no such kind of name.
                raise
        return None

    def _add_seeds(self, store: Store, seeds: Sequence[NodeId]) -> None:
        for given in seeds:
            if store.refusal(given):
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
        if not store.seeds() and store.has_no_answers():
            raise no_answer(store)

    @contextmanager
    def downloading(self, engine: Engine, threaded: bool = False) -> Iterator[Downloader]:
        """A downloader that has been given the engine's open asks."""
        store, source = engine.store, self.source
        if self.pacer.max_requests is None or self.pacer.requests < self.pacer.max_requests:
            reopen_capped_lists(store, self.max_neighbors)
            if not self.setup.screens:  # A review's chaser asks for the lists that it needs.
                for node in [*reopened_nodes(store), *(store.failed_nodes() if self.retry_failed else ())]:
                    engine.ask_again(node)
        writer_for = partial(
            PageWriter,
            store,
            source,
            max_neighbors=self.max_neighbors,
            may_rewind=self.retry_failed or self.setup.screens,
            edge_fields=store.get("edge_fields"),
            admits=engine.admits,
        )
        concurrency = self.settings.concurrency or source.concurrency
        downloader = Downloader(
            store, source, self.pacer, writer_for, engine.batch_nodes, concurrency, threaded
        )
        with closing(downloader):
            for ask in engine.open.values():
                downloader.fetch(ask)
            yield downloader

    def _crawl(self, engine: Engine) -> str:
        """Run the trainer's loop within the budget, and return why it ended."""
        store, pacer = engine.store, self.pacer
        budget = self.settings.budget or sys.maxsize
        max_nodes = math.inf if engine.answers.by_request else budget
        expected_steps, has_graph = min(budget, pacer.max_requests or budget), bool(store.get("given"))
        faults: list[Answered] = []  # the latest answers, as long as all of them were failed or private

        def has_room() -> bool:
            in_flight = downloader.concurrency
            if not (has_graph or engine.has_seeds_left):  # The first answers must build a frontier.
                in_flight = window(in_flight, store.steps, expected_steps)
            return downloader.has_room(in_flight) and store.nodes_asked < max_nodes

        def after_step(answered: Answered) -> None:
            self.watch(engine, answered)
            is_fault = answered.broken or answered.status == "private"
            # A second try of a node that failed in an earlier run says nothing about the service.
            if not is_fault or (answered.about or 0) <= last_old_event:
                faults.clear()
                return
            faults.append(answered)
            if sum(fault.status == answered.status for fault in faults) >= FAULTS_IN_A_ROW[answered.status]:
                self._give_up(engine, faults)

        with self.downloading(engine) as downloader:
            last_old_event = store.last
            reason = engine.run(downloader, has_room, after_step) if engine.open or has_room() else EXHAUSTED
        if reason != EXHAUSTED:
            return reason
        if store.nodes_asked >= max_nodes:
            return BUDGET_SPENT
        if pacer.max_requests is not None and pacer.requests >= pacer.max_requests:
            return REQUESTS_SPENT
        if store.has_no_answers():
            raise no_answer(store)
        return EXHAUSTED

    def _give_up(self, engine: Engine, faults: list[Answered]) -> None:
        """Stop after too many faults in a row, and queue those nodes for the next run."""
        fault = f"{len(faults)} nodes in a row gave no answer (the last: {faults[-1].detail})"
        if engine.store.path is None:  # An error would take all that was found with it.
            log.warning("%s, so the crawl ends here. With a store, it could be resumed.", fault)
            raise StopProbing(FAILED)
        for answered in faults:
            engine.ask_again(answered.node)
        raise NoltError(
            f"{fault}, so the service, the token or a setting may be at fault. "
            "The same command tries them again and goes on."
        )


def no_answer(store: Store) -> NoltError:
    """The error for a store whose seeds all failed. It holds nothing, so the next run starts it afresh."""
    store.put(start_over=True)
    causes = "; ".join(f"{node} is {status} ({detail})" for node, status, detail in store.first_nodes(3))
    return NoltError(f"No seed gave an answer: {causes or 'none was given'}. Check the seeds and the source.")


def seed_list(seeds: object, key: str = "seeds") -> list[NodeId]:
    """One seed or several. A set is sorted, since its own order differs from process to process."""
    if isinstance(seeds, str | Integral):
        seeds = [seeds]
    if isinstance(seeds, bytes) or not isinstance(seeds, Iterable):
        raise NoltError(f"{key} must be a list of ids, not {seeds!r}.")
    return list(map(node_id, sorted(seeds, key=repr) if isinstance(seeds, set | frozenset) else seeds))


def excluded_names(exclude: object, kind: str = "http", column: str | int | None = None) -> list[NodeId]:
    """The names in ``exclude``, which is a list or a file. ``kind`` is the source's name."""
    if not isinstance(exclude, str | PathLike):
        return [] if exclude is None else seed_list(exclude, "exclude")
    from nolt.io.seeds import read_names

    return list(read_names(exclude, column, kind, keys=("exclude", "exclude_column")))
