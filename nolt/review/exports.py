"""A review's decision log, and its records in forms that ASReview and reference managers import."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from nolt.core.pages import Attributes, NodeId, Record
from nolt.crawl.events import Judged
from nolt.crawl.export import ris
from nolt.crawl.store.reading import Reader
from nolt.crawl.store.records import decision_log
from nolt.graphs.bibliography.tagged import NOTE_MARK
from nolt.review.account import Account, decision_word
from nolt.review.identity import DOI_ADDRESS
from nolt.runs.writing import replacing, write_table

_FIELDS = ("authors", "journal", "year", "doi", "pmid", "url")
_MARKS = {True: "ASReview_relevant", False: "ASReview_irrelevant", None: "ASReview_not_seen"}


class Exported(NamedTuple):
    id: NodeId
    attributes: Attributes
    origin: str
    chance: float | None
    decision: bool | None
    note: str


def write_review(reader: Reader, account: Account, folder: Path) -> None:
    """``decisions.csv``, and ``records.csv`` and ``records.ris``, with the likeliest records first."""
    rows = (
        (time, node, title, "undone", "", "")
        if own is None
        else (time, node, title, decision_word(own["label"]), own.get("note"), int(own.get("imported", 0)))
        for time, node, title, own in decision_log(reader.database)
    )
    write_table(folder / "decisions.csv", ("time", "id", "title", "decision", "note", "imported"), rows)
    write_records(_records(reader, account), reader.info, folder / "records")


def write_records(records: Iterable[Exported], info: dict[str, Any], stem: Path) -> None:
    rows, entries = [], []
    for node, attributes, origin, chance, decision, note in records:
        own = attributes | {"doi": str(attributes.get("doi", "")).removeprefix(DOI_ADDRESS)}
        texts = ris.first_of(own, ris.TITLES), ris.first_of(own, ris.ABSTRACTS)
        outcome = ("", chance and round(chance, 4)) if decision is None else (int(decision), "")
        rows.append((node, *texts, *map(own.get, _FIELDS), origin, *outcome, note))
        entries.append(
            ris.record(Record(node, attributes), info, [_MARKS[decision], note and NOTE_MARK + note])
        )
    header = ("id", "title", "abstract", *_FIELDS, "origin", "included", "chance", "note")
    write_table(stem.with_suffix(".csv"), header, rows)
    with replacing(stem.with_suffix(".ris")) as scratch:
        scratch.write_text("".join(entries), encoding="utf-8", newline="")


def _records(reader: Reader, account: Account) -> Iterator[Exported]:
    for node in reader.node_rows(likeliest_first=True):
        if node.id in account.origins:
            verdict = account.verdicts.get(node.id) or Judged(note=str(node.attributes.get("note", "")))
            origin = account.origins[node.id]
            yield Exported(node.id, node.attributes, origin, node.chance, verdict.label, verdict.note)
