"""The loop of a crawl that makes its own requests."""

import logging
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nolt.agent.strategy import Strategy
from nolt.core.answers import StopProbing
from nolt.core.errors import NoltError, check_int
from nolt.core.pages import Unavailable
from nolt.crawl.database import exists
from nolt.crawl.paging import fetch_lists
from nolt.crawl.session import Session, check_strategy
from nolt.crawl.store import Probe, Store
from nolt.crawl.stored import StoredCrawl
from nolt.oracles.pacer import REQUESTS_SPENT, Pacer
from nolt.oracles.paged import Source
from nolt.runs.results import FAILED, INTERRUPTED
from nolt.trainer import BUDGET_SPENT, EXHAUSTED

log = logging.getLogger("nolt")

# So many such nodes in a row mean that the service is down or shuts us out, not that the nodes are bad.
STREAKS = {"failed": 10, "private": 30}


@dataclass
class Driver:
    """After :meth:`run`, however it ended, ``result`` holds the store's content if it could be read.

    Attributes:
        watch: called after each probe.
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

    def run(self, seeds: Sequence[Any], path: str | Path | None) -> StoredCrawl:
        check_int("budget", self.budget, 1)
        check_int("seed", self.seed, 0)
        for name, value in (("max_neighbors", self.max_neighbors), ("max_requests", self.pacer.max_requests)):
            if value is not None:
                check_int(name, value, 1)
        target = check_strategy(self.strategy)
        if not seeds and not exists(path):
            raise NoltError("A crawl needs a node to start from. Add seeds=[ID,...] or seeds_file=FILE.")
        with ExitStack() as stack:
            self.source.open(self.pacer)
            stack.callback(self.source.close)
            store = Store(path, self.source.identity, self.source.directed)
            stack.callback(store.close)
            self.pacer.requests = store.get("requests", 0)
            self.pacer.not_before = store.get("not_before", 0.0)
            self.pacer.save = lambda requests, moment: store.put(requests=requests, not_before=moment)
            reason, start = FAILED, time.perf_counter()
            try:
                self._plant(store, seeds)
                reason = self._loop(Session(store, self.strategy, target, self.seed, self.source.counts))
            except StopProbing as stop:
                reason = str(stop)
            except KeyboardInterrupt:
                reason = INTERRUPTED
                raise
            finally:
                with suppress(NoltError):  # On a full disk the first message is the one to show.
                    store.put(
                        stop_reason=reason, seconds=store.get("seconds", 0) + time.perf_counter() - start
                    )
                self.result = StoredCrawl.of(store)
        return self.result

    def _plant(self, store: Store, seeds: Sequence[Any]) -> None:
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
        if not store.seeds():
            raise _no_answer(store)

    def _loop(self, session: Session) -> str:
        store, limit = session.store, self.pacer.max_requests
        if self.retry_failed:
            for node in store.nodes_that("failed"):
                session.begin(node)
        leftovers = store.asks  # Second tries of nodes that failed say nothing about the service.
        streak: list[Probe] = []
        while store.nodes_asked < self.budget + bool(session.open):
            if not session.open and limit is not None and self.pacer.requests >= limit:
                return REQUESTS_SPENT
            probe = next(iter(session.open.values()), None) or session.begin()
            if probe is None:
                if store.is_barren():
                    raise _no_answer(store)
                return EXHAUSTED
            status, detail = fetch_lists(store, self.source, probe, self.max_neighbors, self.retry_failed)
            session.finish(probe, status, detail)
            self.watch(session, probe)
            streak = [*streak, probe] if status in STREAKS and probe.n > leftovers else []
            if streak and sum(earlier.status == status for earlier in streak) >= STREAKS[status]:
                fault = f"{len(streak)} nodes in a row gave no answer (the last: {detail})"
                if store.path is None:  # An error would take all that was found with it.
                    log.warning("%s, so the crawl ends here. With a store, it could be resumed.", fault)
                    return FAILED
                for earlier in streak:
                    session.begin(earlier.node)
                raise NoltError(
                    f"{fault}, so the service, the token or a setting may be at fault. "
                    "The same command tries them again and goes on."
                )
        return BUDGET_SPENT


def _no_answer(store: Store) -> NoltError:
    """Such a store holds nothing of value, so the next run may begin it afresh."""
    store.put(start_over=True)
    found = store.rows("SELECT id, status, detail FROM nodes ORDER BY n LIMIT 3")
    causes = "; ".join(f"{node} is {status} ({detail})" for node, status, detail in found)
    return NoltError(f"No seed gave an answer: {causes or 'none was given'}. Check the seeds and the source.")
