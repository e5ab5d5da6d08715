"""A record's way from a file into a review, and out again with all that it came with."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from nolt.core.pages import Attributes, NodeId, Record
from nolt.crawl.export import ris
from nolt.crawl.export.ris import DOI_ADDRESS, OPENALEX_ADDRESS, fields_of, one_line
from nolt.io.bibliography.fields import OWN_COLUMNS, REASON, field_name
from nolt.io.bibliography.tagged import NOTE_MARK, STATE_MARK
from nolt.io.bibliography.work import Work
from nolt.runs.writing import replacing, write_table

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


def attributes_of(work: Work) -> Attributes:
    """The record as a store keeps it. ``fields`` is JSON that gives each further field a list of values."""
    is_own_note = work.decision is None and work.exported_as in ("", "unread")  # Else it is a decision's.
    texts = {
        "title": work.title,
        "abstract": work.abstract,
        "authors": "; ".join(work.authors),
        "journal": work.journal,
        "doi": work.doi and DOI_ADDRESS + work.doi,
        "pmid": work.pmid,
        "url": work.url,
        "note": work.note if is_own_note else "",
        "openalex": "" if work.references is None else work.openalex,
        "fields": json.dumps(work.fields, ensure_ascii=False) if work.fields else "",
    }
    own: Attributes = {name: text.encode(errors="replace").decode() for name, text in texts.items() if text}
    if work.year:
        own["year"] = int(work.year)
    return own | {"referenced_works": " ".join(work.references or ())}


def merged(known: Attributes, new: Attributes) -> Attributes:
    """What is known stays, what is empty is filled, and the further fields are united.

    Whatever an export of ``known`` would say in other words is not new.
    """
    if not known:
        return dict(new)
    fields, added = fields_of(known), fields_of(new)
    said, links = _exported_values(known), {*ris.addresses_of(known), _doi_address(known)}
    addresses = [
        address
        for address in (str(new.get("url", "")), *added.pop("other_urls", ()))
        if address and one_line(address) not in links and not address.startswith(OPENALEX_ADDRESS)
    ]
    new = {name: value for name, value in new.items() if name not in ("url", "fields")}
    if addresses and not known.get("url"):
        new["url"] = addresses.pop(0)
    for name, values in (added | {"other_urls": addresses}).items():
        if fresh := [value for value in values if (name, one_line(value)) not in said]:
            fields[name] = fields.get(name, []) + fresh
    result = known | {name: value for name, value in new.items() if known.get(name, "") == ""}
    if fields != fields_of(known):
        result["fields"] = json.dumps(fields, ensure_ascii=False)
    return result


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
        "url": addresses[0] if addresses else _doi_address(attributes),
        "origin": own.origin,
        "included": included,
        "chance": round(own.chance, 4) if included is None and own.chance is not None else None,
        "note": own.note,
        "exported_as": own.state,
    }


def _doi_address(attributes: Attributes) -> str:
    doi = str(attributes.get("doi", "")).removeprefix(DOI_ADDRESS)
    return doi and DOI_ADDRESS + quote(doi, safe=":/();")


def _exported_values(attributes: Attributes) -> set[tuple[str, str]]:
    """Each further field's name and value, also as they are read back from the table and from RIS."""
    fields, back = fields_of(attributes), Work()
    for name, values in fields.items():
        back.keep(name, "; ".join(values))
    for tag, text in ris.tags_of(attributes, is_excluded=True):
        back.keep(field_name("ris", tag), text)
    pairs = [*fields.items(), *back.fields.items()]
    return {(name, one_line(value)) for name, values in pairs for value in values}
