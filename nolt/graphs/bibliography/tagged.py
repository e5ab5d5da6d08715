"""Formats in which each line starts with a tag: RIS, and those of PubMed, Web of Science and EndNote.

rispy loses a record whose type is not its first field, and names no line when it fails.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from nolt.core.errors import NoltError
from nolt.graphs.bibliography.identifiers import find_dois
from nolt.graphs.bibliography.work import Work

#: The mark before a reviewer's note among the other notes of a RIS record.
NOTE_MARK = "Screening note: "


class Fields(defaultdict[str, list[str]]):
    """The values of each tag in one record. A value keeps the breaks between its lines."""

    def all(self, tags: str) -> list[str]:
        return [value for tag in tags.split() for value in self.get(tag, ()) if value]

    def first(self, tags: str) -> str:
        return next(iter(self.all(tags)), "")

    def lines(self, tags: str) -> list[str]:
        return [line for value in self.all(tags) for line in value.split("\n")]


class Dialect(NamedTuple):
    """A record has one ``opening`` tag, and ends at its ``closing`` tag or where the next one opens."""

    tagged_line: str
    opening: str
    closing: str | None
    to_work: Callable[[int, Fields], Work]


def read_tagged(content: str, dialect: Dialect) -> list[Work]:
    strays: list[tuple[int, str]] = []
    works = [dialect.to_work(line, fields) for line, fields in _records(content, dialect, strays)]
    own = {work.doi.lower() for work in works}
    for line, text in strays:  # Exports put headings and links between records, but no further works.
        if any(doi.lower() not in own for doi in find_dois(text)):
            raise NoltError(
                f"line {line:,} names a work outside any record. Mend it, or export the file again."
            )
    return works


def _records(content: str, dialect: Dialect, strays: list[tuple[int, str]]) -> Iterator[tuple[int, Fields]]:
    pattern, fields, start, values = re.compile(dialect.tagged_line), Fields(list), 0, list[str]()
    for number, line in enumerate(content.split("\n"), 1):
        if (match := pattern.fullmatch(line.rstrip())) is None:
            if fields and line.strip():
                values[-1] += "\n" + line.strip()
            elif line.strip():
                strays.append((number, line))
            continue
        tag = match[1]
        if fields and (tag == dialect.closing or (tag == dialect.opening and tag in fields)):
            yield start, fields
            fields = Fields(list)
        if tag != dialect.closing and (fields or tag not in ("FN", "VR", "EF")):
            start, values = start if fields else number, fields[tag]
            values.append((match[2] or "").strip())
    if fields:
        yield start, fields


def _ris(line: int, fields: Fields) -> Work:
    if (
        len({doi.lower() for value in fields.all("DO") for doi in find_dois(value)[:1]})
        > 1
        < len(fields.all("TI T1"))
    ):
        raise NoltError(f"the record on line {line:,} has two titles and two DOIs. End each record with ER.")
    database = " ".join(fields.all("DB DP")).lower()
    # Embase numbers its own records under AN, and gives PubMed's number under C5.
    pmid = "PM C5" if "embase" in database else "PM AN" if re.search("pubmed|medline|nlm", database) else "PM"
    work = Work(
        line,
        title=fields.first("TI T1 CT BT"),
        abstract=" ".join(fields.all("AB") or fields.all("N2")),
        authors=fields.lines("AU") or fields.lines("A1"),
        journal=fields.first("JF JO T2 JA J2"),
        year=fields.first("PY Y1 DA"),
        doi=next((value for value in fields.all("DO DI") if find_dois(value)), ""),
        pmid=fields.first(pmid),
        url=fields.first("UR").partition("\n")[0],
        note=next((n.removeprefix(NOTE_MARK) for n in fields.all("N1") if n.startswith(NOTE_MARK)), ""),
    )
    alone = (value for value in fields.lines("L3 M3 ID AN") if len(value.split()) <= 2)
    work.identify(
        [
            *alone,
            *(
                address
                for value in fields.lines("UR LK L1 L2")
                for address in re.split(r";\s*(?=http)", value)
            ),
        ]
    )
    work.read_marks(note for note in fields.all("N1 KW RN LB") if not note.startswith(NOTE_MARK))
    return work


def _pubmed(line: int, fields: Fields) -> Work:
    if not re.fullmatch(r"\d+", fields.first("PMID")):
        raise NoltError(f"the record on line {line:,} has no PMID. Export the file again.")
    doi = next((value for value in fields.all("LID AID") if value.endswith("[doi]")), "")
    texts = {"title": "TI BTI", "abstract": "AB", "journal": "JT TA", "year": "DP", "pmid": "PMID"}
    work = _work(line, fields, texts, fields.all("FAU") or fields.all("AU"))
    work.identify([doi.replace("\n", "")])
    return work


def _web_of_science(line: int, fields: Fields) -> Work:
    texts = {"title": "TI", "abstract": "AB", "journal": "SO", "year": "PY EA", "doi": "DI", "pmid": "PM"}
    return _work(line, fields, texts, fields.lines("AF") or fields.lines("AU"))


def _endnote(line: int, fields: Fields) -> Work:
    texts = {"title": "T", "abstract": "X", "journal": "J B", "year": "D", "doi": "R", "url": "U"}
    work = _work(line, fields, texts, fields.all("A"))
    work.identify(fields.lines("U"))
    work.read_marks(fields.all("Z K"))
    return work


def _work(line: int, fields: Fields, texts: dict[str, str], authors: list[str]) -> Work:
    values: dict[str, Any] = {name: fields.first(tags) for name, tags in texts.items()}
    return Work(line, authors=authors, **values)


RIS = Dialect(r"[ \t]{0,8}([A-Z][A-Z0-9])[ \t]{1,3}-(?:[ \t](.*))?", "TY", "ER", _ris)
PUBMED = Dialect(r"([A-Z]{2,4}) {0,2}-(?: (.*))?", "PMID", None, _pubmed)
WEB_OF_SCIENCE = Dialect(r"([A-Z][A-Z0-9])(?: (.*))?", "PT", "ER", _web_of_science)
ENDNOTE = Dialect(r"%(\S)(?: (.*))?", "0", None, _endnote)
