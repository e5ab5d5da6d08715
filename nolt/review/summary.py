"""The one summary of a review's log. Every count and sentence about a review is made from it."""

import bisect
import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from nolt.core.formatting import counted
from nolt.core.pages import NodeId
from nolt.crawl.events import DISPUTED, DUPLICATE, Judged, SettingsChanged
from nolt.crawl.settings import ReviewSettings, check_share
from nolt.crawl.store import review_records as stored
from nolt.crawl.store.database import Database
from nolt.crawl.store.review_records import RecordState, StoredSearch
from nolt.crawl.summary import Summary, summarize
from nolt.review.decisions import EXCLUDED, INCLUDED, ORIGINS, SKIPPED, UNREAD, ReviewEntry, standing
from nolt.review.duplicates import Duplicates, Paper
from nolt.review.stopping import Stopping, stopping_test

#: For each value of ``chase``, the states of the records whose lists are due.
CHASED = {"includes": (INCLUDED,), "all": (INCLUDED, EXCLUDED)}
#: What a node's status in the store says about its lists.
_LISTS = {
    "probed": "complete",
    "truncated": "cut",
    "failed": "failed",
    "missing": "unknown",
    "private": "unknown",
}
_PRISMA_STAGES = ("identified", "duplicates", "removed", "screened", INCLUDED, EXCLUDED, SKIPPED, UNREAD)


@dataclass(frozen=True)
class ReviewSummary:
    """Where a review stands.

    Attributes:
        settings: those with which the review goes on.
        chase: ``includes`` or ``all``, as the review last chased or is set to; ``None`` if it never was.
        entries: the papers. Duplicates, and chased records that the source lacks, are not among them.
        counts: for each origin, the numbers that PRISMA 2020 asks for up to the screening of abstracts.
    """

    crawl: Summary
    settings: dict[str, Any]
    chase: str | None
    searches: list[StoredSearch]
    entries: list[ReviewEntry]
    counts: dict[str, dict[str, int]]

    def count(self, state: str) -> int:
        return sum(entry.state == state for entry in self.entries)

    @property
    def chased(self) -> Counter[str]:
        """How far chasing has come for the records that are due for it."""
        due = CHASED.get(str(self.chase), ())
        return Counter(entry.lists for entry in self.entries if entry.state in due)

    @property
    def unfetched(self) -> int:
        """The records whose lists the next run will fetch."""
        chased = self.chased
        return chased["failed"] + chased["waiting"] if self.settings["chase"] in CHASED else 0

    def stopping(self, recall: float | None = None, confidence: float | None = None) -> Stopping:
        """The stopping test, by default for the review's own target."""
        recall = check_share("recall", self.settings["recall"] if recall is None else recall)
        confidence = check_share(
            "confidence", self.settings["confidence"] if confidence is None else confidence
        )
        if unfetched := self.unfetched:
            return Stopping(
                False,
                1.0,
                f"Read on: the citations of {counted(unfetched, 'record')} have yet to be fetched, "
                "so the queue is not complete. The next run tries again, and chase=none does without them.",
            )
        return stopping_test(self.entries, recall, confidence)


def summarize_review(
    database: Database, duplicates: Duplicates | None = None, verdicts: Mapping[NodeId, Judged] | None = None
) -> ReviewSummary:
    """Read the summary from the store.

    Args:
        duplicates, verdicts: the grouped records and their latest verdicts, if the caller has read them
            already. Parsing them takes most of the time.
    """
    with database.transaction():
        crawl, changes, records = (
            summarize(database),
            database.configurations(),
            stored.record_states(database),
        )
        if duplicates is None or not _is_up_to_date(duplicates, records):
            duplicates = Duplicates(stored.stored_records(database))
        if verdicts is None:
            verdicts = {verdict.node: verdict for verdict in database.verdicts()}
        arrivals = chased_since(
            database, lambda node: verdicts.get(standing(duplicates.groups[node], verdicts)[0])
        )
        drawn, is_scoped = stored.first_draws(database), bool(database.measured_limits())
        searches = [search for search in stored.stored_searches(database) if search.records]
    # A change of scope may let in any record, so earlier draws are no evidence about those that are left.
    last_rescoped = max(
        (new.n for old, new in pairwise(changes) if _scope(old) != _scope(new)), default=-math.inf
    )
    entries, stages = list[ReviewEntry](), {origin: Counter[str]() for origin in ORIGINS}
    for group in duplicates.distinct_groups():
        members, origins, since = list[Paper](), list[str](), math.inf
        for paper in group:
            record = records[paper.id]
            joined = _joined_at(record, arrivals.get(paper.id, record.since), paper.id in verdicts)
            if joined is not None:
                members.append(paper)
                origins.append("searched" if record.is_searched else "known" if record.is_seed else "chased")
                stages[origins[-1]]["identified"] += 1
                since = min(since, joined)
        first, state = standing(group, verdicts)
        if not members or state == DUPLICATE:
            continue
        origin = "searched" if "searched" in origins else "known" if "known" in origins else "chased"
        if state == UNREAD and is_scoped and records[first].is_kept_out:
            stages[origin]["removed"] += 1
            continue
        stages[origin][UNREAD if state == DISPUTED else state] += 1
        others = [paper.attributes for paper in members if paper.id != first]
        draws = [drawn[paper.id] for paper in group if paper.id in drawn]
        entries.append(
            ReviewEntry(
                id=first,
                records=[duplicates.papers[first].attributes, *others],
                origin=origin,
                state=state,
                verdict=verdicts.get(first),
                since=max(since, last_rescoped),
                drawn=min(draws) if draws else None,
                lists="" if state == UNREAD else _lists_of(members, records, crawl.info["source"]),
            )
        )
    # The rows that were merged as they were read, or removed afterwards, are not among the records.
    searched, removed = stages["searched"], sum(search.removed for search in searches)
    searched["identified"] = max(sum(search.records for search in searches), searched["identified"] + removed)
    searched["removed"] += removed
    defaults = {key: getattr(ReviewSettings, key) for key in ("chase", "recall", "confidence")}
    sittings = [change.settings for change in changes if change.job == "screen"]
    chase = next((sitting["chase"] for sitting in reversed(sittings) if sitting.get("chase") in CHASED), None)
    counts = {origin: _prisma(stages[origin]) for origin in ORIGINS}
    return ReviewSummary(crawl, defaults | (sittings or [{}])[-1], chase, searches, entries, counts)


def chased_since(
    database: Database, verdict_on: Callable[[NodeId], Judged | None]
) -> dict[NodeId, float | None]:
    """For each record that lists name, the event from which it has been in the queue.

    That is ``None`` if only records that no longer call for chasing name it, as after an include is undone.
    """
    changes = database.configurations()
    starts, ends = [change.n for change in changes], [*(change.n for change in changes[1:]), math.inf]
    chased_all_until = max(
        (end for change, end in zip(changes, ends, strict=False) if change.settings.get("chase") == "all"),
        default=0,
    )
    counts_from: dict[int, float] = {}  # for each page whose entries belong to the queue, an event
    for page in stored.list_pages(database):
        place, arrived = bisect.bisect(starts, page.asked or 0) - 1, page.answered or math.inf
        if page.asked is None or place < 0 or changes[place].job != "screen":
            counts_from[page.n] = arrived if page.asked else page.n
        elif (verdict := verdict_on(page.owner)) is not None and page.asked < chased_all_until:
            counts_from[page.n] = arrived
        elif verdict is not None and verdict.label:
            counts_from[page.n] = max(arrived, verdict.n)
    # What only a forgotten record had named is in no list any more.
    was_crawled = any(change.job != "screen" for change in changes)
    since: dict[NodeId, float | None] = dict.fromkeys(() if was_crawled else stored.orphans(database))
    for page_number, node in stored.page_entries(database):
        moments = [moment for moment in (since.get(node), counts_from.get(page_number)) if moment is not None]
        since[node] = min(moments, default=None)
    return since


def _is_up_to_date(duplicates: Duplicates, records: Mapping[NodeId, RecordState]) -> bool:
    """Once a review is open, a record's attributes change only if it had none."""
    papers = duplicates.papers
    return papers.keys() == records.keys() and not any(
        record.is_described and not papers[node].attributes for node, record in records.items()
    )


def _scope(change: SettingsChanged) -> tuple[object, object]:
    return change.settings.get("max_depth"), change.settings.get("only") or None


def _joined_at(record: RecordState, listed: float | None, has_verdict: bool) -> float | None:
    """The event at which the record joined the queue; ``None`` if it is not part of the review.

    ``listed`` is its value in ``chased_since``.
    """
    if record.is_searched:
        return record.since if listed is None else min(listed, record.since)
    if has_verdict:
        return math.inf if listed is None else listed
    if record.is_gone:
        return None
    return record.since if record.is_seed else listed


def _lists_of(members: list[Paper], records: Mapping[NodeId, RecordState], source: dict[str, Any]) -> str:
    """How far chasing has come for the paper that these records make up."""
    for paper in members:
        if records[paper.id].status in _LISTS:
            return _LISTS[records[paper.id].status]
    for paper in members:
        if _can_be_asked_for(paper, source) and not records[paper.id].is_kept_out:
            return "waiting"
    return "unknown"


def _can_be_asked_for(paper: Paper, source: dict[str, Any]) -> bool:
    if source.get("network") != "citations":  # Other services know no record that came from a file.
        return "referenced_works" not in paper.attributes
    if (openalex := paper.attributes.get("openalex")) is None:  # It has yet to be looked up.
        return bool(paper.identifiers)
    return any(re.fullmatch(r"W\d+", str(name)) for name in (paper.id, openalex))


def _prisma(stages: Counter[str]) -> dict[str, int]:
    """Whatever was identified, and reached no later stage, is a duplicate."""
    stages["screened"] = stages[INCLUDED] + stages[EXCLUDED]
    later = sum(stages[name] for name in ("removed", "screened", SKIPPED, UNREAD))
    stages["duplicates"] = stages["identified"] - later
    return {name: stages[name] for name in _PRISMA_STAGES}
