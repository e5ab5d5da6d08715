"""A table with a header and one record to a row."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

from nolt.core.errors import NoltError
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
_PROSE = re.compile(
    "title|abstract|note|ref|cit|comment|summary|keyword|tag|funding|related|^(cr|ti|ab|extra)$"
)
_MARKED = re.compile("note|tag|keyword|^(extra|n1|kw)$")
_DECISIONS = [
    "asreviewlabel",
    "included",
    "labelincluded",
    "finalincluded",
    "includedfinal",
    "includedlabel",
    "include",
    "decision",
]
_MAYBE_DECISION = re.compile(
    "inclu|exclu|decision|relevan|screen|eligib|verdict|^(label|status|target|keep)$"
)
_WORDS = {
    True: r"1(\.0+)?(e\+0+)?|true|y|yes|includ\w*\b.*|relevant|eligible|accept(ed)?|keep",
    False: r"0(\.0+)?(e\+0+)?|false|n|no|exclud\w*\b.*|irrelevant|not relevant"
    r"|ineligible|reject(ed)?|duplicate",
    None: r"|-1(\.0)?|n/?a|nan|none|null|\?|-|maybe|unsure|unclear"
    r"|undecided|unscreened|pending|conflict|skip(ped)?",
}
_FORMULA_GUARD = re.compile(r"^'(?='*\s*[-=+@\t\r\uff1d\uff0b\uff0d\uff20])")  # As in nolt's own exports.


def key_of(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.lower())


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
    for (line, row), (is_screened, decision) in zip(rows, read_decisions(names, rows), strict=True):
        cells = [_FORMULA_GUARD.sub("", cell) for cell in row] + [""] * (len(names) - len(row))
        values: dict[str, Any] = {name: cells[i] for name, i in at.items()}
        # Cells after an extra one have moved, so only a whole identifier shows that the row is in place.
        if any(cells[len(names) :]) and not _is_identifier(values.get("doi", "")):
            raise _too_wide(line, names)
        authors = values.get("authors", "")
        listed = (
            re.findall(r"""['"](.+?)['"](?:, |\]$)""", authors)
            if authors[:2] in ("['", '["')
            else authors.split(";")
        )
        values["authors"] = listed
        work = Work(line, **values, decision=decision, is_screened=is_screened)
        # Zotero keeps further identifiers in Extra, each on a line of its own.
        labelled = (found for i in extras for found in re.findall(r"(?m)^(?:DOI|PMID|arXiv): ?\S+", cells[i]))
        work.identify([*(cells[i] for i in own), *labelled])
        works.append(work)
    return works


def read_decisions(names: Row, rows: Sequence[tuple[int, Row]]) -> list[tuple[bool, bool | None]]:
    """For each row, whether it was screened, and its decision. An exclusion at any stage stands."""
    keys, columns = list(map(key_of, names)), {}
    for i, key in enumerate(keys):
        cells = [row[i].strip() if i < len(row) else "" for _, row in rows]
        if "exclu" in key and "reason" in key:
            columns[key] = [False if _meaning(cell) != [None] else None for cell in cells]
        elif key in _DECISIONS or _MAYBE_DECISION.search(key):
            meanings = list(map(_meaning, cells))
            if all(meanings):
                inverted = "exclu" in key and "inclu" not in key
                columns[key] = [
                    _inverse(m[0], c) if inverted else m[0] for m, c in zip(meanings, cells, strict=True)
                ]
            elif key in _DECISIONS or any(
                re.match("(?i)exclude|irrelevant", cell) for cell in cells if len(cell) < 12
            ):
                place = meanings.index([])
                raise NoltError(
                    f"line {rows[place][0]:,} has {cells[place][:40]!r} under {names[i]}, "
                    "which is no decision. "
                    "Write 1 or 0 there or leave it empty, or rename the column."
                )
    columns = {key: votes for key, votes in columns.items() if any(vote is not None for vote in votes)}
    if "asreviewlabel" in columns:  # Any other column came with the data that was screened.
        columns = {"asreviewlabel": columns["asreviewlabel"]}
    # Where a table only marks what is excluded, the rest is not.
    only_exclusions = all("exclu" in key and "inclu" not in key for key in columns)
    marked, decisions = [i for i, key in enumerate(keys) if _MARKED.search(key)], []
    for place, (line, row) in enumerate(rows):
        if columns and any(row[len(names) :]):
            raise _too_wide(line, names)
        votes, work = {column[place] for column in columns.values()} - {None}, Work()
        work.read_marks(row[i] for i in marked if i < len(row) and not votes)
        is_screened = work.is_screened or not only_exclusions
        decisions.append((is_screened, all(votes) if votes else work.decision))
    return decisions


def _meaning(cell: str) -> list[bool | None]:
    """Empty for a word that is no decision."""
    return [meaning for meaning, words in _WORDS.items() if re.fullmatch(words, cell.lower())][:1]


def _inverse(meaning: bool | None, cell: str) -> bool | None:
    """Under a heading such as Excluded, a yes is an exclusion, and a no says nothing."""
    return False if meaning is True or cell.lower().startswith("exclu") else None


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


def _too_wide(line: int, names: Row) -> NoltError:
    return NoltError(
        f"line {line:,} has more cells than the {len(names)} of the header, "
        "so its columns cannot be told apart. "
        "Mend it, or export the records as RIS."
    )
