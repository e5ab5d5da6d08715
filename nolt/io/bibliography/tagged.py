"""Formats in which each line starts with a tag: RIS, and those of PubMed, Web of Science and EndNote.

rispy loses a record whose type is not its first field, and names no line when it fails.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from nolt.core.errors import NoltError
from nolt.io.bibliography.fields import field_name
from nolt.io.bibliography.identifiers import doi_in, find_dois, pmid_in
from nolt.io.bibliography.work import Work

#: The mark before a reviewer's note among the other notes of a RIS record.
NOTE_MARK = "Screening note: "
#: Likewise before the state in which nolt exported the record.
STATE_MARK = "Exported from nolt as: "
# Cochrane writes "PUBMED 123,EMBASE 456" into a custom field, and Web of Science "MEDLINE:123".
_LABELLED_PMID = re.compile(r"(?im)(?:^|[,;] *)(?:PubMed|PMID|MEDLINE)[: ]+(\d+) *(?:[,;]|$)")
_NOLT_ID = re.compile(r"W\d+|10\.\d+/.+|pmid:\d+|record-.+")


class Fields(defaultdict[str, list[str]]):
    """The values of each tag in one record. A value keeps the breaks between its lines.

    The methods take several tags as one text, such as ``"TI T1"``, best first.
    """

    def all(self, tags: str) -> list[str]:
        return [value for tag in tags.split() for value in self.get(tag, ()) if value]

    def first(self, tags: str) -> str:
        return next(iter(self.all(tags)), "")

    def lines(self, tags: str) -> list[str]:
        return [line for value in self.all(tags) for line in value.split("\n")]

    def take(self, tags: str) -> str:
        """The first value, which is then removed from these tags."""
        value = self.first(tags)
        self.drop(tags, value)
        return value

    def take_all(self, tags: str) -> list[str]:
        """The values of the first of these tags that has any, which are then removed from all of them."""
        values = next(filter(None, map(self.all, tags.split())), [])
        self.drop(tags, *values)
        return values

    def take_note(self, mark: str) -> str:
        note = next((note for note in self.all("N1") if note.startswith(mark)), "")
        self.drop("N1", note)
        return note.removeprefix(mark)

    def drop(self, tags: str, *values: str) -> None:
        unwanted = set(values)
        for tag in tags.split():
            if tag in self:
                self[tag] = [value for value in self[tag] if value not in unwanted]

    def keep_rest(self, work: Work, form: str) -> Work:
        """The work, with all that was not taken as its further fields."""
        for tag in sorted(self, key=lambda tag: tag == "EP"):  # The last page follows the first.
            name = "original_id" if (form, tag) == ("ris", "ID") else field_name(form, tag)
            is_list = form == "ris" and tag == "KW"  # Elsewhere a line break only wraps the text.
            for value in self[tag]:
                work.keep(name, value if is_list else value.replace("\n", " "))
        return work


class Dialect(NamedTuple):
    """A record has one ``opening`` tag, and ends at its ``closing`` tag or where the next one opens."""

    tagged_line: str
    opening: str
    closing: str | None
    to_work: Callable[[int, Fields], Work]


def read_tagged(content: str, dialect: Dialect) -> list[Work]:
    outside: list[tuple[int, str]] = []
    works = [dialect.to_work(line, fields) for line, fields in _records(content, dialect, outside)]
    known = {work.doi.lower() for work in works}
    for line, text in outside:  # Exports put headings and links between records, but no further works.
        if any(doi.lower() not in known for doi in find_dois(text)):
            raise NoltError(
                f"line {line:,} names a work outside any record. Mend it, or export the file again."
            )
    return works


def _records(content: str, dialect: Dialect, outside: list[tuple[int, str]]) -> Iterator[tuple[int, Fields]]:
    """Each record with its first line. The lines that belong to none are added to ``outside``."""
    pattern, fields, start, values = re.compile(dialect.tagged_line), Fields(list), 0, list[str]()
    for number, line in enumerate(content.split("\n"), 1):
        if (match := pattern.fullmatch(line.rstrip())) is None:
            if fields and line.strip():
                values[-1] += "\n" + line.strip()
            elif line.strip():
                outside.append((number, line))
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
    dois = {doi_in(value).lower() for value in fields.all("DO")} - {""}
    if len(dois) > 1 and len(fields.all("TI T1")) > 1:
        raise NoltError(f"the record on line {line:,} has two titles and two DOIs. End each record with ER.")
    key, state = fields.first("ID"), fields.take_note(STATE_MARK)
    addresses = [url for value in fields.lines("UR LK L1 L2") for url in re.split(r";\s*(?=http)", value)]
    alone = [value for value in fields.lines("L3 M3 ID AN") if len(value.split()) <= 2]
    if state or _NOLT_ID.fullmatch(key):  # nolt's id is nothing that the record came with.
        fields.drop("ID AN TI", key)
    doi = next((value for value in fields.all("DO DI") if doi_in(value)), "")
    fields.drop("DO DI", doi, *addresses)
    fields["UR"] = fields.lines("UR")
    work = Work(
        line,
        title=fields.take("TI T1 CT BT"),
        abstract=" ".join(fields.take_all("AB N2")),
        authors="\n".join(fields.take_all("AU A1")).split("\n"),
        journal=fields.take("JF T2 JO JA J2"),
        year=fields.take("PY Y1 DA"),
        doi=doi,
        pmid=_ris_pmid(fields),
        url=fields.take("UR"),
        note=fields.take_note(NOTE_MARK),
        key=key,
        exported_as=state,
    )
    work.identify([*alone, *addresses])
    work.read_marks(note for note in fields.all("N1 KW RN LB") if not note.startswith(NOTE_MARK))
    return fields.keep_rest(work, "ris")


def _ris_pmid(fields: Fields) -> str:
    """RIS has no tag for a PMID, so each database uses its own, in which others keep other numbers."""
    database, tags = " ".join(fields.all("DB DP")).lower(), "PM"
    # Embase numbers its records as L123 under U2, also those that it labels as Medline's.
    if "embase" in database or re.fullmatch(r"L\d+", fields.first("U2")):
        tags = "PM C5"
    elif re.search("pubmed|medline|nlm", database):
        tags = "PM AN C5"
    elif "scopus" in database:
        tags = "PM C2"
    labelled = _LABELLED_PMID.findall("\n".join(fields.all("AN C1 C2 C3 C4 C5 C6 C7 C8 M1 M2")))
    # A longer note may speak of another paper.
    noted = [note for note in fields.lines("N1") if re.fullmatch(r"(PMID|PubMed ID): *\d+", note)]
    return next(filter(None, map(pmid_in, [*fields.all(tags), *labelled, *noted])), "")


def _pubmed(line: int, fields: Fields) -> Work:
    if not re.fullmatch(r"\d+", fields.first("PMID")):
        raise NoltError(f"the record on line {line:,} has no PMID. Export the file again.")
    doi = next((value for value in fields.all("LID AID") if value.endswith("[doi]")), "")
    fields.drop("LID AID", doi)
    texts = {"title": "TI BTI", "abstract": "AB", "journal": "JT TA", "year": "DP", "pmid": "PMID"}
    work = _work(line, fields, texts, fields.take_all("FAU AU"))
    work.identify([doi.replace("\n", "")])
    return fields.keep_rest(work, "pubmed")


def _web_of_science(line: int, fields: Fields) -> Work:
    texts = {"title": "TI", "abstract": "AB", "journal": "SO", "year": "PY EA", "doi": "DI", "pmid": "PM"}
    authors = "\n".join(fields.take_all("AF AU")).split("\n")
    return fields.keep_rest(_work(line, fields, texts, authors), "wos")


def _endnote(line: int, fields: Fields) -> Work:
    texts = {"title": "T", "abstract": "X", "journal": "J B", "year": "D", "doi": "R", "url": "U"}
    fields["U"] = addresses = fields.lines("U")
    work = _work(line, fields, texts, fields.take_all("A"))
    work.identify(addresses)
    work.read_marks(fields.all("Z K"))
    fields["K"] = fields.lines("K")
    return fields.keep_rest(work, "endnote")


def _work(line: int, fields: Fields, texts: dict[str, str], authors: list[str]) -> Work:
    values: dict[str, Any] = {name: fields.take(tags) for name, tags in texts.items()}
    return Work(line, authors=authors, **values)


RIS = Dialect(r"[ \t]{0,8}([A-Z][A-Z0-9])[ \t]{1,3}-(?:[ \t](.*))?", "TY", "ER", _ris)
PUBMED = Dialect(r"([A-Z]{2,4}) {0,2}-(?: (.*))?", "PMID", None, _pubmed)
WEB_OF_SCIENCE = Dialect(r"([A-Z][A-Z0-9])(?: (.*))?", "PT", "ER", _web_of_science)
ENDNOTE = Dialect(r"%(\S)(?: (.*))?", "0", None, _endnote)
