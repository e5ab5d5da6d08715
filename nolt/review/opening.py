"""From a review's arguments to an open store with its records, seeds and earlier decisions."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from nolt.core.errors import NoltError, check_choice
from nolt.core.formatting import counted
from nolt.core.pages import Record
from nolt.crawl.driver import Driver
from nolt.crawl.events import GONE, Judged
from nolt.crawl.no_source import NoSource
from nolt.crawl.screener import Screener
from nolt.crawl.settings import USUAL_TEXT
from nolt.crawl.store.database import exists
from nolt.crawl.store.log import Store
from nolt.crawl.store.records import held_records, link_records
from nolt.oracles.web.openalex import OpenAlex
from nolt.review.account import check_share
from nolt.review.chasing import Chaser
from nolt.review.identity import Aliases, key_of
from nolt.review.pool import Search, add_searches, import_decisions, look_up
from nolt.rewards import kind_of

log = logging.getLogger("nolt")

CHASES = ("includes", "all", "none")


@dataclass
class Opening:
    """``chase=None`` is ``none`` without a source, ``includes`` for a search and ``all`` for seeds alone."""

    driver: Driver
    path: str | Path | None
    searches: list[Search] = field(default_factory=list)
    seeds: Sequence[Any] = ()
    chase: str | None = None
    recall: float = 0.95
    confidence: float = 0.95

    @contextmanager
    def opened(self) -> Iterator[tuple[Screener, Chaser | None]]:
        driver = self.driver
        self._check()
        driver.by_hand = driver.screens = True
        if driver.text is None and not driver.source.text_fields:
            driver.text = USUAL_TEXT
        if isinstance(driver.source, OpenAlex):
            driver.source.describe_fully()
        labelled, driver.start = driver.start, driver.start and replace(driver.start, labels=None)
        with driver.opened(self.seeds, self.path, self._add_records) as engine:
            assert isinstance(engine, Screener)
            if labelled is not None and labelled.labels is not None:
                pairs = zip(labelled.ids.tolist(), labelled.labels.tolist(), strict=True)
                known = {
                    node: (bool(own), "") for node, own in pairs if own >= 0 and engine.store.status(node)
                }
                import_decisions(engine.store, known)
                engine.read_verdicts()
            _include_seeds(engine)
            with nullcontext() if self.chase == "none" else driver.downloading(engine, True) as downloader:
                yield engine, None if downloader is None else Chaser(engine, downloader)

    def _check(self) -> None:
        driver, reward = self.driver, self.driver.strategy.make_reward()
        if kind_of(reward) != "target" or getattr(reward, "label", None) is not None:
            raise NoltError(
                "In a screening, your answers say what a target is. Leave out reward and reward.label."
            )
        if driver.strategy.unit != "node":
            raise NoltError(
                "A screening reads whole lists. Leave out unit; max_requests limits the requests."
            )
        if not (self.searches or self.seeds or driver.start or exists(self.path)):
            raise NoltError(
                "A review needs something to start from. Add your search with records=FILE, or a source and "
                "papers that you know with seeds=[ID,...] or seeds_file=FILE."
            )
        check_share("recall", self.recall)
        check_share("confidence", self.confidence)
        if self.chase is not None:
            check_choice("chase", self.chase, CHASES)
        if isinstance(driver.source, NoSource) and self.chase not in (None, "none"):
            log.warning("No source is given, so nothing is chased. Add source=openalex to follow citations.")
        self.chase = "none" if isinstance(driver.source, NoSource) else self.chase

    def _add_records(self, store: Store) -> None:
        source = self.driver.source
        if self.searches:
            add_searches(store, self.searches)
        if store.get("pool"):
            if isinstance(source, OpenAlex) and source.directed and (fault := look_up(store, source)):
                log.warning("Not all references could be looked up (%s). The next run tries again.", fault)
            link_records(store)
            held = [record for record in held_records(store) if record.is_searched]
            aliases = Aliases(held)
            linked = sum(
                bool(own.identifiers["openalex"]) for own in held if own.id not in aliases.duplicates
            )
            ranked = f"{linked:,} of them with their references" if linked else "ranked by their text alone"
            log.info(
                "The searches hold %s, %s.", counted(len(held) - len(aliases.duplicates), "record"), ranked
            )
            for seed in self.seeds:
                if key_of(seed) in aliases and not store.has_seed(seed):
                    store.add_seed(seed, Record(aliases[key_of(seed)], {}))
        before = store.get("review", {}).get("chase")
        usual = before if before in ("includes", "all") else "includes" if store.get("pool") else "all"
        self.chase = self.chase or usual
        chase = before if before and self.chase == "none" else self.chase  # What was chased stays on record.
        store.put(review={"chase": chase, "recall": self.recall, "confidence": self.confidence})


def _include_seeds(engine: Screener) -> None:
    """A seed that was once included may since have been excluded on purpose."""
    included = {verdict.node for verdict in engine.store.verdicts() if verdict.label}
    for seed in engine.store.seeds():
        is_void = engine.store.status(seed) in (*GONE, "failed") and not engine.store.attributes(seed)
        if seed not in included and not is_void:
            engine.judge(Judged(node=seed, label=True, imported=True))
