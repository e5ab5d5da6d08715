"""A table with a header and one record to a row."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

from nolt.core.errors import NoltError
from nolt.graphs.bibliography.decisions import (
    is_own_export,
    is_reason,
    read_decisions,
    too_wide,
    vote_columns,
    without_marks,
)
from nolt.graphs.bibliography.fields import OWN_COLUMNS, REASON, field_name, key_of
from nolt.graphs.bibliography.identifiers import find_dois, find_works
from nolt.graphs.bibliography.work import Work

Row = list[str]

# Columns by their names as bare lower-case letters and digits, best first.
_COLUMNS = {
    "title": "title articletitle documenttitle itemtitle papertitle primarytitle "
    "displayname ti t1 titel titre",
    "abstract": "abstract abstractnote notesabstract ab n2 summary",
    "authors": "authors author authornames authorfullnames firstauthors af au",
    "journal": "journal sourcetitle publicationtitle journalbook journalname "
    "containertitle secondarytitle so",
    "year": "year publicationyear pubyear py date publicationdate",
    "doi": "doi dois di do itemdoi articledoi paperdoi doilink doiurl",
    "pmid": "pmid pmids pubmedid pm medlinepmid pubmed",
    "url": "url urls link articleurl",
    "note": "note asreviewnote",
}
_OWN_IDS = "openalex openalexid workid id seed identifier".split()  # noqa: SIM905
_OWN_FIELDS = {"key": "id", "exported_as": "exportedas"}
_PROSE = re.compile(
    "title|abstract|note|ref|cit|comment|summary|keyword|tag|funding|related|^(cr|ti|ab|extra)$"
)
_FORMULA_GUARD = re.compile(r"^'(?='*\s*[-=+@\t\r\uff1d\uff0b\uff0d\uff20])")  # As in nolt's own exports.


def is_prose(name: str) -> bool:
    """Whether a column of this name speaks of other works, or in words. No identity comes from such a one."""
    return bool(_PROSE.search(key_of(name))) and not key_of(name).endswith(("doi", "id"))


def is_bibliography(names: Row) -> bool:
    """Whether the columns are those of works. Beside ORCIDs, DOIs alone do not settle that."""
    keys, at = set(map(key_of, names)), _positions(names)
    return "title" in at or (bool(at.keys() & {"doi", "pmid"}) and not keys & {"orcid", "orcids"})


def split_rows(content: str, delimiter: str) -> list[tuple[int, Row]]:
    """Each row with its line. A quote that swallows the lines after it is refused."""
    lines = [(number, line) for number, line in enumerate(content.split("\n"), 1) if line.strip()]
    tabs = lines[0][1].count("\t") if lines and delimiter == "\t" else 0
    if tabs and all(line.count("\t") >= tabs >= line.rstrip().count("\t") for _, line in lines):  # whole rows
        return [(number, [_unquoted(cell) for cell in line.split("\t")]) for number, line in lines]
    csv.field_size_limit(max(csv.field_size_limit(), len(content)))
    physical, rows, done = io.StringIO(content).readlines(), [], 0
    reader = csv.reader(physical, delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        if reader.line_num > done + 1:
            try:
                list(
                    csv.reader(
                        physical[done : reader.line_num],
                        delimiter=delimiter,
                        skipinitialspace=True,
                        strict=True,
                    )
                )
            except csv.Error:
                raise NoltError(f"line {done + 1:,} opens a quote that it does not close. Mend it.") from None
        rows.append((done + 1, row))
        done = reader.line_num
    return rows


def read_works(names: Row, rows: Sequence[tuple[int, Row]]) -> list[Work]:
    at, keys = _positions(names), list(map(key_of, names))
    own = [i for name in _OWN_IDS for i, key in enumerate(keys) if key == name]
    if not at.keys() & {"doi", "pmid"}:  # Then a column of any name will do, if it holds nothing else.
        own += [i for i, name in enumerate(names) if not is_prose(name) and _holds_identifiers(rows, i)][:1]
    own += [i for i, key in enumerate(keys) if key in _COLUMNS["url"].split()]
    extras, works = [i for i, key in enumerate(keys) if key == "extra"], []
    further, is_own = _further_columns(names, rows), is_own_export(names, rows)
    if is_own:
        at |= {name: keys.index(key) for name, key in _OWN_FIELDS.items() if key in keys}
    for (line, row), outcome in zip(rows, read_decisions(names, rows), strict=True):
        cells = [_FORMULA_GUARD.sub("", cell) for cell in row] + [""] * (len(names) - len(row))
        values: dict[str, Any] = {name: cells[i] for name, i in at.items()}
        # Cells after an extra one have moved, so only a whole identifier shows that the row is in place.
        if any(cells[len(names) :]) and not _is_identifier(values.get("doi", "")):
            raise too_wide(line, names)
        authors = values.get("authors", "")
        listed = (
            re.findall(r"""['"](.+?)['"](?:, |\]$)""", authors)
            if authors[:2] in ("['", '["')
            else authors.split(";")
        )
        values["authors"] = listed
        work = Work(line, **values, **outcome._asdict())
        if not is_own:
            work.note = without_marks(work.note)
        elif not cells[keys.index("origin")]:  # A row that was added, such as one of totals.
            work.key = ""
        for i, name in further.items():
            work.keep(name, cells[i])
        # Zotero keeps further identifiers in Extra, each on a line of its own.
        labelled = (found for i in extras for found in re.findall(r"(?m)^(?:DOI|PMID|arXiv): ?\S+", cells[i]))
        work.identify([*(cells[i] for i in own), *labelled])
        works.append(work)
    return works


def _further_columns(names: Row, rows: Sequence[tuple[int, Row]]) -> dict[int, str]:
    """The place and the field of each column that is neither a decision nor read otherwise."""
    keys, read = list(map(key_of, names)), set(_positions(names).values())
    read |= {column.place for column in vote_columns(names, rows) if not is_reason(column.key)}
    if is_own_export(names, rows):
        read |= {keys.index(key) for key in map(key_of, OWN_COLUMNS) if key in keys}
    labels = [_FORMULA_GUARD.sub("", name) or f"column {i + 1}" for i, name in enumerate(names)]
    return {
        i: REASON if is_reason(keys[i]) else field_name("table", label)
        for i, label in enumerate(labels)
        if i not in read
    }


def _positions(names: Row) -> dict[str, int]:
    keys = list(map(key_of, names))
    found = {
        name: [keys.index(key) for key in usual.split() if key in keys] for name, usual in _COLUMNS.items()
    }
    return {name: places[0] for name, places in found.items() if places}


def _is_identifier(cell: str) -> bool:
    return len(cell.split()) <= 2 and len(find_dois(cell) or find_works(cell)) == 1


def _holds_identifiers(rows: Sequence[tuple[int, Row]], column: int) -> bool:
    cells = [row[column] for _, row in rows[:500] if column < len(row) and row[column]]
    return sum(map(_is_identifier, cells)) > 0.7 * len(cells)


def _unquoted(cell: str) -> str:
    quoted = re.fullmatch(r'\s*"((?:[^"]|"")*+)"\s*', cell)
    return quoted[1].replace('""', '"') if quoted else cell
