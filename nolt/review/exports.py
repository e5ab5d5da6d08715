"""A review's files: its records, in forms that ASReview and reference managers import, and its decisions."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from nolt.core.pages import Attributes, NodeId, Record
from nolt.crawl.export import ris
from nolt.crawl.export.ris import DOI_ADDRESS, TITLES, fields_of, first_of, record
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
    """``state`` is ``included``, ``excluded``, ``skipped``, ``disputed`` or ``unread``."""

    id: NodeId
    attributes: Attributes
    origin: str
    chance: float | None
    state: str
    note: str


def write_records(records: Iterable[Exported], info: dict[str, Any], stem: Path) -> None:
    """Write ``stem.csv`` and ``stem.ris``. ``info`` has the store's ``link`` and ``source``."""
    rows, entries = [], []
    for own in records:
        rows.append(_row(own, info))
        mark = _MARKS.get(own.state, "ASReview_not_seen")  # ASReview obeys the first, so it leads.
        notes = [mark, STATE_MARK + own.state, own.note and NOTE_MARK + own.note]
        entries.append(ris.record(Record(own.id, own.attributes), info, notes, own.state == "excluded"))
    header = list(dict.fromkeys([*OWN_COLUMNS, *(name for row in rows for name in row)]))
    write_table(stem.with_suffix(".csv"), header, (map(row.get, header) for row in rows))
    with replacing(stem.with_suffix(".ris")) as scratch:
        scratch.write_text("".join(entries), encoding="utf-8", newline="")


def _row(own: Exported, info: dict[str, Any]) -> dict[str, Any]:
    attributes, included = own.attributes, _INCLUDED.get(own.state)
    further = {name: "; ".join(values) for name, values in fields_of(attributes).items()}
    if own.state != "excluded":
        further.pop(REASON, None)
    addresses = ris.addresses_of(attributes, ris.page_of(own.id, info))
    return further | {
        "id": own.id,
        "title": ris.first_of(attributes, ris.TITLES),
        "abstract": ris.first_of(attributes, ris.ABSTRACTS),
        **{name: attributes.get(name) for name in ("authors", "journal", "year", "pmid")},
        "doi": str(attributes.get("doi", "")).removeprefix(DOI_ADDRESS),
        "url": addresses[0] if addresses else doi_address(attributes),
        "origin": own.origin,
        "included": included,
        "chance": round(own.chance, 4) if included is None and own.chance is not None else None,
        "note": own.note,
        "exported_as": own.state,
    }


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
