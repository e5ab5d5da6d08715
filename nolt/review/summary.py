"""The one summary of a review's log. Every count and sentence about a review is made from it."""

import bisect
import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

from nolt.core.formatting import counted
from nolt.core.pages import Attributes, NodeId
from nolt.crawl.events import DISPUTED, DUPLICATE, Judged, SettingsChanged
from nolt.crawl.settings import ReviewSettings, check_share
from nolt.crawl.store import review_records as stored
from nolt.crawl.store.database import Database
from nolt.crawl.store.review_records import StoredRecord, StoredSearch
from nolt.crawl.summary import Summary, summarize
from nolt.review.decisions import EXCLUDED, INCLUDED, LABELS, SKIPPED, UNREAD, standing
from nolt.review.duplicates import Duplicates, Paper
from nolt.review.record_files import merged
from nolt.review.stopping import chance_of_missing

#: How a record came: by a search, through citations, or as a seed that no search had.
ORIGINS = ("searched", "chased", "known")
#: For each value of ``chase``, the states of the records whose lists are due.
CHASED = {"includes": (INCLUDED,), "all": (INCLUDED, EXCLUDED)}
_LISTS = {
    "probed": "complete",
    "truncated": "cut",
    "failed": "failed",
    "missing": "unknown",
    "private": "unknown",
}


class Stopping(NamedTuple):
    """``p`` is the p-value of a missed target. ``sentence`` says what follows, and for which records."""

    may_stop: bool
    p: float
    sentence: str


class Entry(NamedTuple):
    """One paper of the review, however many records it came as.

    Attributes:
        state: ``included``, ``excluded``, ``skipped``, ``disputed`` or ``unread``.
        since: the event from which the learner could draw it.
        drawn: the event at which it first did, if it has.
        lists: how far chasing it has come: ``complete``, ``cut``, ``failed``, ``waiting``, or ``unknown``
            if the source cannot tell.
    """

    id: NodeId
    attributes: Attributes
    origin: str
    state: str
    verdict: Judged | None
    since: float
    drawn: int | None
    lists: str


@dataclass(frozen=True)
class ReviewSummary:
    """Duplicates, and chased records that the source lacks, are not among its entries.

    Attributes:
        settings: those with which the review goes on.
        chase: ``includes`` or ``all``, as the review last chased or is set to; ``None`` if it never was.
        counts: for each origin, the numbers that PRISMA 2020 asks for up to the screening of abstracts.
    """

    crawl: Summary
    settings: dict[str, Any]
    chase: str | None
    searches: list[StoredSearch]
    entries: list[Entry]
    counts: dict[str, dict[str, int]]

    def total(self, stage: str) -> int:
        return sum(own[stage] for own in self.counts.values())

    def count(self, state: str) -> int:
        return sum(entry.state == state for entry in self.entries)

    @property
    def chased(self) -> Counter[str]:
        """How far chasing has come for the records that are due for it."""
        return Counter(
            entry.lists for entry in self.entries if entry.state in CHASED.get(str(self.chase), ())
        )

    @property
    def unfetched(self) -> int:
        """The records whose lists the next run will fetch."""
        return self.chased["failed"] + self.chased["waiting"] if self.settings["chase"] in CHASED else 0

    def stopping(self, recall: float | None = None, confidence: float | None = None) -> Stopping:
        recall = check_share("recall", self.settings["recall"] if recall is None else recall)
        confidence = check_share(
            "confidence", self.settings["confidence"] if confidence is None else confidence
        )
        sizes = Counter(entry.origin for entry in self.entries)
        parts = ", ".join(f"{sizes[origin]:,} {origin}" for origin in ORIGINS if sizes[origin])
        covered = f"the {counted(len(self.entries), 'record')} in the queue ({parts or 'none'})"
        if self.unfetched:
            return Stopping(
                False,
                1.0,
                f"Read on: the citations of {counted(self.unfetched, 'record')} have yet to be fetched, "
                "so the queue is not complete. The next run tries again, and chase=none does without them.",
            )
        p = self._chance_of_missing(recall)
        claim = f"that you have found {100 * recall:g}% of the relevant records among {covered}"
        sure, value = f"with {100 * confidence:g}% confidence", f"p = {p:.3f}" if p >= 0.001 else "p < 0.001"
        if self.total("screened") == len(self.entries):
            sentence = f"You may stop, since you have decided on all of {covered}"
        elif p < 1 - confidence:
            sentence = f"You may stop: the test shows {sure} ({value}) {claim}"
        else:
            sentence = f"Read on: the test cannot yet show {sure} ({value}) {claim}"
        sentence += "; it says nothing of any other record."
        if unsure := self.count(SKIPPED) + self.count(DISPUTED):
            sentence += f" It takes the {unsure:,} skipped or disputed to be relevant until you decide."
        return Stopping(p < 1 - confidence, p, sentence)

    def _chance_of_missing(self, recall: float) -> float:
        decided = (entry for entry in self.entries if entry.state in LABELS and entry.drawn is not None)
        draws = sorted(decided, key=lambda entry: (entry.drawn, entry.verdict and entry.verdict.n))
        moments = [entry.drawn or 0 for entry in draws]

        def arrival(entry: Entry) -> int:
            """A record that was set aside has not been up for drawing since."""
            is_aside = entry.state not in LABELS and (entry.state != UNREAD or entry.drawn is not None)
            return len(draws) if is_aside else bisect.bisect_left(moments, entry.since)

        labels, unread = [LABELS[e.state] for e in draws], [e for e in self.entries if e.state not in LABELS]
        arrivals = list(map(arrival, draws)), list(map(arrival, unread))
        return chance_of_missing(labels, *arrivals, self.count(INCLUDED), recall)


def summarize_review(database: Database) -> ReviewSummary:
    with database.transaction():
        crawl, changes = summarize(database), database.configurations()
        records = {record.id: record for record in stored.stored_records(database)}
        duplicates, verdicts = Duplicates(records.values()), {own.node: own for own in database.verdicts()}
        arrivals = chased_since(database, lambda node: _standing_verdict(duplicates.groups[node], verdicts))
        drawn: dict[NodeId, int] = {}
        for _, node, fields in stored.decision_log(database):
            if fields and fields.get("drawn") is not None:
                drawn.setdefault(node, fields["drawn"])
        searches = [search for search in stored.stored_searches(database) if search.records]
        is_scoped = bool(database.measured_limits())
    rescoped = [new.n for old, new in pairwise(changes) if _scope(old) != _scope(new)]
    entries, stages = list[Entry](), {origin: Counter[str]() for origin in ORIGINS}
    for group in {id(group): group for group in duplicates.groups.values()}.values():
        since = {paper.id: _since(records[paper.id], arrivals, verdicts) for paper in group}
        if not (members := [records[node] for node in since if since[node] is not None]):
            continue
        first, state = standing(group, verdicts)
        origins = [_origin(member) for member in members]
        origin = next(origin for origin in ("searched", "known", "chased") if origin in origins)
        for own in origins:
            stages[own].update(("identified", "duplicates"))
        if state == DUPLICATE:
            continue
        stages[origin]["duplicates"] -= 1
        if state == UNREAD and is_scoped and records[first].is_kept_out:
            stages[origin]["removed"] += 1
            continue
        stages[origin][UNREAD if state == DISPUTED else state] += 1
        entries.append(
            Entry(
                id=first,
                attributes=reduce(
                    merged, (own.attributes for own in members if own.id != first), records[first].attributes
                ),
                origin=origin,
                state=state,
                verdict=verdicts.get(first),
                since=max([min(own for own in since.values() if own is not None), *rescoped]),
                drawn=min((drawn[node] for node in since if node in drawn), default=None),
                lists=_lists_of(members, crawl.info["source"]),
            )
        )
    # The rows that were merged as they were read, or removed afterwards, are not among the records.
    searched, removed = stages["searched"], sum(search.removed for search in searches)
    repeats = max(sum(search.records for search in searches) - removed - searched["identified"], 0)
    searched.update(identified=repeats + removed, duplicates=repeats, removed=removed)
    usual = {key: getattr(ReviewSettings, key) for key in ("chase", "recall", "confidence")}
    reviews = [change.settings for change in changes if change.job == "screen"]
    chase = next((own["chase"] for own in reversed(reviews) if own.get("chase") in CHASED), None)
    counts = {origin: _prisma(own) for origin, own in stages.items()}
    return ReviewSummary(crawl, usual | (reviews or [{}])[-1], chase, searches, entries, counts)


def chased_since(
    database: Database, verdict_on: Callable[[NodeId], Judged | None]
) -> dict[NodeId, float | None]:
    """For each record that lists name, the event from which it has been in the queue.

    That is ``None`` if only records that no longer call for chasing name it, as after an include is undone.
    """
    changes = database.configurations()
    starts, ends = [change.n for change in changes], [*(change.n for change in changes[1:]), math.inf]
    everyone = (
        end for change, end in zip(changes, ends, strict=False) if change.settings.get("chase") == "all"
    )
    everyone_until = max(everyone, default=0)
    pages: dict[int, float] = {}
    for page in stored.list_pages(database):
        place, arrived = bisect.bisect(starts, page.asked or 0) - 1, page.answered or math.inf
        if page.asked is None or place < 0 or changes[place].job != "screen":
            pages[page.n] = arrived if page.asked else page.n
        elif (verdict := verdict_on(page.owner)) is not None and page.asked < everyone_until:
            pages[page.n] = arrived
        elif verdict is not None and verdict.label:
            pages[page.n] = max(arrived, verdict.n)
    # What only a forgotten record had named is in no list any more.
    was_crawled = any(change.job != "screen" for change in changes)
    since: dict[NodeId, float | None] = dict.fromkeys(() if was_crawled else stored.orphans(database))
    for number, node in stored.page_entries(database):
        moments = [moment for moment in (since.get(node), pages.get(number)) if moment is not None]
        since[node] = min(moments, default=None)
    return since


def _standing_verdict(group: list[Paper], verdicts: dict[NodeId, Judged]) -> Judged | None:
    return verdicts.get(standing(group, verdicts)[0])


def _scope(change: SettingsChanged) -> tuple[object, object]:
    return change.settings.get("max_depth"), change.settings.get("only") or None


def _since(
    record: StoredRecord, arrivals: dict[NodeId, float | None], verdicts: dict[NodeId, Judged]
) -> float | None:
    """``None`` for one that is not part of the review."""
    listed = arrivals.get(record.id, record.since)
    if record.is_searched or record.id in verdicts:
        given = record.since if record.is_searched else math.inf
        return given if listed is None else min(listed, given)
    return None if record.is_gone else record.since if record.is_seed else listed


def _origin(record: StoredRecord) -> str:
    return "searched" if record.is_searched else "known" if record.is_seed else "chased"


def _lists_of(members: list[StoredRecord], source: dict[str, Any]) -> str:
    if begun := [_LISTS[record.status] for record in members if record.status in _LISTS]:
        return begun[0]
    for record in members:
        if source.get("network") == "citations":
            is_looked_up = record.attributes.get("openalex") is not None
            names = (
                [record.id, record.attributes.get("openalex")]
                if is_looked_up
                else Paper(record.id, record.attributes).identifiers
            )
            has_name = any(re.fullmatch(r"W\d+", str(name)) or not is_looked_up for name in names)
        else:  # A record from a file has no name there.
            has_name = "referenced_works" not in record.attributes
        if has_name and not record.is_kept_out:
            return "waiting"
    return "unknown"


def _prisma(stages: Counter[str]) -> dict[str, int]:
    stages["screened"] = stages[INCLUDED] + stages[EXCLUDED]
    names = ("identified", "duplicates", "removed", "screened", INCLUDED, EXCLUDED, SKIPPED, UNREAD)
    return {name: stages[name] for name in names}
