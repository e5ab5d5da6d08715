"""From a review's arguments to an open store with its records, seeds and earlier decisions."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from nolt.core.answers import StopProbing
from nolt.core.errors import NoltError
from nolt.core.formatting import counted
from nolt.core.pages import NodeId, Record, Unavailable
from nolt.crawl.driver import Driver
from nolt.crawl.events import GONE, Judged
from nolt.crawl.screener import NoSource, Screener
from nolt.crawl.settings import ReviewSettings
from nolt.crawl.store import review_records as stored
from nolt.crawl.store.database import exists, peek
from nolt.crawl.store.writer import Store
from nolt.review.chasing import Chaser
from nolt.review.duplicates import Duplicates, Paper, identifier_of, merged, same_by_identifier
from nolt.review.references import look_up
from nolt.review.searches import Search, add_searches
from nolt.rewards import kind_of
from nolt.sources.openalex import OpenAlex

log = logging.getLogger("nolt")


@dataclass
class Opening:
    """What a review is opened with.

    Attributes:
        driver: the source and the settings, which must be ``ReviewSettings``.
        path: the store; ``None`` keeps it in memory.
        cached: whether look-ups go through nolt's cache.
        look_up_fault: once it is open, why some records could not be looked up; empty if all could.
    """

    driver: Driver
    path: str | Path | None
    searches: list[Search] = field(default_factory=list)
    seeds: Sequence[NodeId] = ()
    cached: bool = False
    look_up_fault: str = ""

    @property
    def settings(self) -> ReviewSettings:
        assert isinstance(self.driver.settings, ReviewSettings)
        return self.driver.settings

    @contextmanager
    def opened(self) -> Iterator[tuple[Screener, Chaser | None]]:
        """Open the store, add the searches and the seeds, and start the chaser if there is to be one."""
        driver, settings = self.driver, self.settings
        self._check()
        is_offline = isinstance(driver.source, NoSource)
        if is_offline and settings.chase not in (None, "none") and not settings.source:
            log.warning("No source is given, so nothing is chased. Add source=openalex to follow citations.")
            settings.chase = None
        if not is_offline and settings.chase is None:
            settings.chase = "includes" if self.searches or self._has_searches() else "all"
        if isinstance(driver.source, OpenAlex):
            driver.source.describe_fully()
        # A starting graph's labels become imported decisions, which the reviewer can change.
        labelled = driver.start
        driver.start = labelled and replace(labelled, labels=None)
        with driver.opened(self.seeds, self.path, self._add_records) as engine:
            assert isinstance(engine, Screener)
            if labelled is not None and labelled.labels is not None:
                for node, label in zip(labelled.ids.tolist(), labelled.labels.tolist(), strict=True):
                    if label >= 0 and node not in engine.verdicts and engine.store.status(node):
                        engine.judge(Judged(node=node, label=bool(label), imported=True))
            _include_seeds(engine)
            is_chasing = not is_offline and settings.chase != "none"
            with driver.downloading(engine, True) if is_chasing else nullcontext() as downloader:
                yield engine, None if downloader is None else Chaser(engine, downloader)

    def _check(self) -> None:
        reward = self.settings.part("reward")
        with suppress(TypeError):
            reward = reward()
        if kind_of(reward) != "target" or getattr(reward, "label", None) is not None:
            raise NoltError(
                "In a screening, your answers say what a target is. Leave out reward and reward.label."
            )
        if self.settings.unit != "node":
            raise NoltError(
                "A screening reads whole lists. Leave out unit; max_requests limits the requests."
            )
        if not (self.searches or self.seeds or self.driver.start or exists(self.path)):
            raise NoltError(
                "A review needs something to start from. Add your search with records=FILE, or a source and "
                "papers that you know with seeds=[ID,...] or seeds_file=FILE."
            )

    def _has_searches(self) -> bool:
        return bool(peek(self.path, lambda database: database.get("pool")))

    def _add_records(self, store: Store) -> None:
        source = self.driver.source
        if self.searches:
            add_searches(store, self.searches)
        if not store.get("pool"):
            return
        if isinstance(source, OpenAlex) and source.directed:
            self.look_up_fault = _look_up_records(store, source, self.cached)
        if self.look_up_fault and not self.cached:
            log.warning(
                "Not all references could be looked up (%s). The next run tries again.", self.look_up_fault
            )
        stored.link_records(store)
        searched = Duplicates(record for record in stored.stored_records(store) if record.is_searched)
        groups = searched.distinct_groups()
        linked = sum(any(paper.text("openalex") for paper in group) for group in groups)
        ranked = f"{linked:,} of them with their references" if linked else "ranked by their text alone"
        log.info("The searches hold %s, %s.", counted(len(groups), "record"), ranked)
        for seed in self.seeds:
            same = searched.by_identifier[identifier_of(seed)]
            if seed in searched.papers:
                same = [searched.papers[seed]]
            if same and not store.has_seed(seed):
                store.add_seed(seed, Record(same[0].id, {}))


def _include_seeds(engine: Screener) -> None:
    """Include each seed once, so that one that the reviewer has excluded since stays excluded."""
    store = engine.store
    included = {verdict.node for verdict in store.verdicts() if verdict.label}
    for seed in store.seeds():
        if seed not in included and not (store.status(seed) in GONE and not store.attributes(seed)):
            engine.judge(Judged(node=seed, label=True, imported=True))


def _look_up_records(store: Store, source: OpenAlex, cached: bool) -> str:
    """Fetch the references of the searched records that lack them. Returns the fault that ended it, if any.

    The attribute ``openalex`` marks a record as done. It is empty for one that OpenAlex does not know.
    """
    duplicates = Duplicates(record for record in stored.stored_records(store) if record.is_searched)
    due = [paper for paper in duplicates.papers.values() if "openalex" not in paper.attributes]
    untried = {paper.id: list(paper.identifiers) for paper in due if paper.identifiers}
    if len(untried) > 50:
        log.info("Looking up the references of %s. This is done once.", counted(len(untried), "record"))
    try:
        while untried:  # A record's next identifier is tried only if its first finds nothing.
            papers_by_key = defaultdict(list)
            for node, keys in untried.items():
                papers_by_key[keys.pop(0)].append(duplicates.papers[node])
            for works in look_up(source, list(papers_by_key), cached):
                with store.transaction():
                    for key, work in works.items():
                        sharers = {id(duplicates.groups[paper.id]) for paper in duplicates.by_identifier[key]}
                        for paper in papers_by_key[key]:
                            if _fill_from_work(store, paper, work, is_shared=len(sharers) > 1):
                                del untried[paper.id]
                            elif not untried[paper.id]:
                                stored.save_records(store, {paper.id: paper.attributes | {"openalex": ""}})
                                del untried[paper.id]
    except (NoltError, Unavailable) as fault:
        return str(getattr(fault, "detail", fault)).partition(" Check ")[0].rstrip(".")
    except StopProbing:
        return "max_requests or max_wait was reached"
    return ""


def _fill_from_work(store: Store, paper: Paper, work: Record | None, is_shared: bool) -> bool:
    """Fill the record from the work that its identifier leads to, unless that is another paper.

    Where several papers share the identifier, the titles must agree. Otherwise a title that differs may be a
    translation, and the record takes only the work's references. Returns whether the work was taken.
    """
    if work is None:
        return False
    agrees = same_by_identifier(paper, Paper(*work))
    if store.refusal(work.id) or store.refusal_by_name(work.attributes):
        if agrees:
            store.remove_later(paper.id)
        return False
    if is_shared and not agrees:
        return False
    new = work.attributes if agrees else {"referenced_works": work.attributes.get("referenced_works", "")}
    stored.save_records(store, {paper.id: merged(paper.attributes, new | {"openalex": work.id})})
    stored.rename(store, paper.id, work.id)
    return True
