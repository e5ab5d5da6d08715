"""A review's files: its records, in forms that ASReview and reference managers import, and its decisions."""

from pathlib import Path

from nolt.core.pages import Record
from nolt.crawl.export.ris import TITLES, first_of, record
from nolt.crawl.export.sharing import Sharing
from nolt.crawl.store.database import Database
from nolt.crawl.store.review_records import decision_log, stored_chances
from nolt.review.decisions import INCLUDED, decision_word
from nolt.review.record_files import Exported, write_records
from nolt.review.summary import ReviewSummary
from nolt.runs.writing import replacing, write_table

REVIEW_FILES = ("records.csv", "records.ris", "decisions.csv")


def write_review(database: Database, review: ReviewSummary, folder: Path, sharing: Sharing) -> None:
    """Write ``REVIEW_FILES``, with the likeliest records first."""
    titles = {entry.id: first_of(sharing.attributes(entry.attributes), TITLES) for entry in review.entries}
    rows = (
        (time, sharing.id(node), titles.get(node), "undone", "", "")
        if own is None
        else (
            time,
            sharing.id(node),
            titles.get(node),
            own.get("mark") or decision_word(own["label"]),
            sharing.note(own.get("note", "")),
            int(own.get("imported", 0)),
        )
        for time, node, own in decision_log(database)
    )
    write_table(folder / "decisions.csv", ("time", "id", "title", "decision", "note", "imported"), rows)
    chances = stored_chances(database)
    records = (
        Exported(
            sharing.id(entry.id),
            sharing.attributes(entry.attributes),
            entry.origin,
            chances.get(entry.id),
            entry.state,
            sharing.note(entry.verdict.note if entry.verdict else str(entry.attributes.get("note", ""))),
        )
        for entry in sorted(review.entries, key=lambda entry: -chances.get(entry.id, 0))
    )
    write_records(records, sharing.info(review.crawl.info), folder / "records")


def write_included(review: ReviewSummary, path: Path, sharing: Sharing) -> None:
    """The included records alone, as RIS."""
    info = sharing.info(review.crawl.info)
    included = (entry for entry in review.entries if entry.state == INCLUDED)
    records = (
        record(Record(sharing.id(own.id), sharing.attributes(own.attributes)), info) for own in included
    )
    with replacing(path) as scratch:
        scratch.write_text("".join(records), encoding="utf-8", newline="")
