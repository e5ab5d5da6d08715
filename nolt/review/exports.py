"""A review's files: its records, in forms that ASReview and reference managers import, and its decisions."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from nolt.core.pages import Attributes, NodeId, Record
from nolt.crawl.export import ris
from nolt.crawl.export.ris import DOI_ADDRESS, fields_of
from nolt.crawl.export.sharing import Sharing
from nolt.crawl.store.database import Database
from nolt.crawl.store.review_records import decision_log, stored_chances
from nolt.io.bibliography.fields import OWN_COLUMNS, REASON
from nolt.io.bibliography.tagged import NOTE_MARK, STATE_MARK
from nolt.review.decisions import INCLUDED, decision_word
from nolt.review.duplicates import doi_address
from nolt.review.summary import ReviewSummary
from nolt.runs.writing import replacing, write_table

REVIEW_FILES = ("records.csv", "records.ris", "decisions.csv")
_INCLUDED = {"included": 1, "excluded": 0}
_MARKS = {"included": "ASReview_relevant", "excluded": "ASReview_irrelevant"}


class Exported(NamedTuple):
    """A record to be written. Its ``state`` is a word from ``state_of``."""

    id: NodeId
    attributes: Attributes
    origin: str
    chance: float | None
    state: str
    note: str


def write_records(records: Iterable[Exported], info: dict[str, Any], stem: Path) -> None:
    """Write ``stem.csv`` and ``stem.ris``. ``info`` has the store's ``link`` and ``source``."""
    rows, entries = [], []
    for record in records:
        rows.append(_row(record, info))
        mark = _MARKS.get(record.state, "ASReview_not_seen")  # ASReview reads only the first note.
        notes = [mark, STATE_MARK + record.state, record.note and NOTE_MARK + record.note]
        entries.append(
            ris.record(Record(record.id, record.attributes), info, notes, record.state == "excluded")
        )
    header = list(dict.fromkeys([*OWN_COLUMNS, *(name for row in rows for name in row)]))
    write_table(Path(f"{stem}.csv"), header, (map(row.get, header) for row in rows))
    with replacing(Path(f"{stem}.ris")) as scratch:
        scratch.write_text("".join(entries), encoding="utf-8", newline="")


def _row(record: Exported, info: dict[str, Any]) -> dict[str, Any]:
    attributes, included = record.attributes, _INCLUDED.get(record.state)
    further = {name: "; ".join(values) for name, values in fields_of(attributes).items()}
    if record.state != "excluded":
        further.pop(REASON, None)
    addresses = ris.addresses_of(attributes, ris.page_of(record.id, info))
    return further | {
        "id": record.id,
        "title": ris.first_of(attributes, ris.TITLES),
        "abstract": ris.first_of(attributes, ris.ABSTRACTS),
        **{name: attributes.get(name) for name in ("authors", "journal", "year", "pmid")},
        "doi": str(attributes.get("doi", "")).removeprefix(DOI_ADDRESS),
        "url": addresses[0] if addresses else doi_address(attributes),
        "origin": record.origin,
        "included": included,
        "chance": round(record.chance, 4) if included is None and record.chance is not None else None,
        "note": record.note,
        "exported_as": record.state,
    }


def write_review(database: Database, review: ReviewSummary, folder: Path, sharing: Sharing) -> None:
    """Write ``REVIEW_FILES``, with the likeliest records first."""
    titles = {
        entry.id: ris.first_of(sharing.attributes(entry.attributes), ris.TITLES) for entry in review.entries
    }
    rows = []
    for time, node, verdict in decision_log(database):
        if verdict is None:
            cells = ["undone", "", ""]
        else:
            decision = verdict.get("mark") or decision_word(verdict["label"])
            cells = [decision, sharing.note(verdict.get("note", "")), str(int(verdict.get("imported", 0)))]
        rows.append((time, sharing.id(node), titles.get(node), *cells))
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
        ris.record(Record(sharing.id(entry.id), sharing.attributes(entry.attributes)), info)
        for entry in included
    )
    with replacing(path) as scratch:
        scratch.write_text("".join(records), encoding="utf-8", newline="")
