"""Records from a table: which column holds which field."""

import itertools
import re
from typing import Any

from nolt.core.formatting import plain_cell
from nolt.io.bibliography.cleaning import is_placeholder, split_authors
from nolt.io.bibliography.decisions import (
    NumberedRows,
    is_own_export,
    is_reason,
    read_decisions,
    too_many_cells,
    vote_columns,
    without_marks,
)
from nolt.io.bibliography.fields import OWN_COLUMNS, REASON, field_name, key_of
from nolt.io.bibliography.identifiers import find_dois, find_works
from nolt.io.bibliography.openalex import short_id
from nolt.io.bibliography.work import Work

Row = list[str]

# The columns of each field, by their names as bare lower-case letters and digits, best first.
_COLUMNS = {
    "title": "title articletitle documenttitle itemtitle papertitle primarytitle titleprimary "
    "displayname ti t1 titel titre",
    "abstract": "abstract abstractnote notesabstract abstracttext ab n2 summary",
    "authors": "authors author authornames authorfullnames firstauthors authorsprimary primaryauthors "
    "authorshipsauthordisplayname authorshipsrawauthorname af au",
    "journal": "journal sourcetitle publicationtitle journalbook journalname journaltitle containertitle "
    "secondarytitle periodicalfull periodicalabbrev pubtitle primarylocationsourcedisplayname "
    "primarylocationdisplayname hostvenuedisplayname so",
    "year": "year publicationyear pubyear publishedyear publishyear yearpublished yearofpublication py "
    "date publicationdate pubdate publisheddate datepublished coverdate",
    "doi": "doi dois di do itemdoi articledoi paperdoi doilink doiurl idsdoi digitalobjectidentifier",
    "pmid": "pmid pmids pubmedid pm medlinepmid pubmed idspmid",
    "url": "url urls link links articleurl",
    "note": "asreviewnote exportednotes1 note",
}
# Cochrane, OpenAlex and Publish or Perish call the journal Source. In other tables, that is a database.
_SOURCE_IS_JOURNAL = {"centralid", "workid", "citesperyear"}
_REFERENCES = ("referencedworks", "cites")
_ABSTRACKR_HEADING = "citations that are not yet labeled by anyone"
_TOTALS = re.compile(r"(?i) *((grand )?totals?|sum):?[\d ,.]*")
_ID_COLUMNS = "openalex openalexid idsopenalex workid id seed identifier".split()  # noqa: SIM905
_EXPORT_COLUMNS = {"key": "id", "exported_as": "exportedas"}
_PROSE = re.compile(
    "title|abstract|note|ref|cit|comment|summary|keyword|tag|funding|related|^(cr|ti|ab|extra)$"
)


def is_prose(name: str) -> bool:
    """Whether a column of this name speaks of other works, or in words. No identity comes from such a one."""
    return bool(_PROSE.search(key_of(name))) and not key_of(name).endswith(("doi", "id"))


def is_bibliography(names: Row) -> bool:
    """Whether the columns are those of works. Beside ORCIDs, DOIs alone do not settle that."""
    keys, at = set(map(key_of, names)), _positions(names)
    return "title" in at or (bool(at.keys() & {"doi", "pmid"}) and not keys & {"orcid", "orcids"})


def read_works(names: Row, rows: NumberedRows) -> list[Work]:
    """The record in each row. Of several columns for one field, the best that is filled counts."""
    rows = [(line, row) for line, row in rows if row[:1] != [_ABSTRACKR_HEADING]]
    rows = [(line, [] if _TOTALS.fullmatch(" ".join(row)) else row) for line, row in rows]
    keys, positions, is_own = list(map(key_of, names)), _positions(names), is_own_export(names, rows)
    if is_own:
        positions = {name: places[:1] for name, places in positions.items()}
        positions |= {name: [keys.index(key)] for name, key in _EXPORT_COLUMNS.items() if key in keys}
    identifying, further = _identifier_columns(names, rows), _further_columns(names, rows)
    works = []
    for (line, row), outcome in zip(rows, read_decisions(names, rows), strict=True):
        cells = [plain_cell(cell) for cell in row] + [""] * (len(names) - len(row))
        used = {
            name: min(places, key=lambda i: is_placeholder(cells[i])) for name, places in positions.items()
        }
        values: dict[str, Any] = {name: cells[i] for name, i in used.items()}
        # Cells after an extra one have moved, so only a whole identifier shows that the row is in place.
        if any(cells[len(names) :]) and not _is_identifier(values.get("doi", "")):
            raise too_many_cells(line, names)
        authors = values.pop("authors", "")
        listed = authors.split(";") if is_own else split_authors(authors)
        work = Work(line, authors=listed, **values, **outcome._asdict())
        if not is_own:
            work.note = without_marks(work.note)
        elif not cells[keys.index("origin")]:  # A row that the user has added.
            work.key = ""
        for i, name in further.items():
            if keys[i] in _REFERENCES and (cited := re.findall(r"\bW\d+\b", cells[i])):
                work.references = list(filter(None, map(short_id, cited)))
            elif i not in used.values():
                work.keep(name, cells[i])
        # Zotero keeps further identifiers in Extra, each on a line of its own.
        extra = cells[keys.index("extra")] if "extra" in keys else ""
        work.identify(
            [*(cells[i] for i in identifying), *re.findall(r"(?m)^(?:DOI|PMID|arXiv): ?\S+", extra)]
        )
        works.append(work)
    return works


def _identifier_columns(names: Row, rows: NumberedRows) -> list[int]:
    """The further columns in which a record's own identifier or address may stand, best first."""
    keys, positions = list(map(key_of, names)), _positions(names)
    places = [i for name in _ID_COLUMNS for i, key in enumerate(keys) if key == name]
    if not positions.keys() & {"doi", "pmid"}:  # Then a column of any name will do, if it holds nothing else.
        unnamed = (i for i, name in enumerate(names) if not is_prose(name) and _holds_identifiers(rows, i))
        places += itertools.islice(unnamed, 1)
    return places + positions.get("url", [])


def _further_columns(names: Row, rows: NumberedRows) -> dict[int, str]:
    """The place of each column that is no decision, and the further field that it may become."""
    keys = list(map(key_of, names))
    skipped = {column.place for column in vote_columns(names, rows) if not is_reason(column.key)}
    if is_own_export(names, rows):
        skipped |= {keys.index(key) for key in map(key_of, OWN_COLUMNS) if key in keys}
    labels = [plain_cell(name) or f"column {i + 1}" for i, name in enumerate(names)]
    return {
        i: REASON if is_reason(keys[i]) else field_name("table", label)
        for i, label in enumerate(labels)
        if i not in skipped
    }


def _positions(names: Row) -> dict[str, list[int]]:
    """The columns of each field that the table has, best first."""
    keys = list(map(key_of, names))
    if _SOURCE_IS_JOURNAL.intersection(keys):
        keys = ["journal" if key == "source" else key for key in keys]
    found = {
        name: [keys.index(key) for key in usual.split() if key in keys] for name, usual in _COLUMNS.items()
    }
    return {name: places for name, places in found.items() if places}


def _is_identifier(cell: str) -> bool:
    return len(cell.split()) <= 2 and len(find_dois(cell) or find_works(cell)) == 1


def _holds_identifiers(rows: NumberedRows, column: int) -> bool:
    cells = [row[column] for _, row in rows[:500] if column < len(row) and row[column]]
    return sum(map(_is_identifier, cells)) > 0.7 * len(cells)
