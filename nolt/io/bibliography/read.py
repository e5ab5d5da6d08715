"""Find out which format a file of records has, and read it."""

import logging
import os
import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

from nolt.core.errors import NoltError
from nolt.core.formatting import counted
from nolt.io.bibliography import tagged
from nolt.io.bibliography.bibtex import read_bibtex
from nolt.io.bibliography.openalex import read_openalex
from nolt.io.bibliography.table import is_bibliography, read_works
from nolt.io.bibliography.work import Work
from nolt.io.options import Options
from nolt.io.sheets import binary_format
from nolt.io.table import read_table
from nolt.io.text import read_text
from nolt.io.unpack import existing_file, unpacked

log = logging.getLogger("nolt")

MOST_BYTES = 1 << 30
_LIKELY_NAME = "record|result|export"  # Among the files of an archive, or the sheets of a workbook.
# Each format's name, a line that only it has, and its reader.
_FORMATS: dict[str, tuple[str, Callable[[str], list[Work]]]] = {
    "RIS": (
        r"[ \t]{0,8}(TY[ \t]{1,3}-[ \t]|ER[ \t]{1,3}-\s*$)",
        partial(tagged.read_tagged, dialect=tagged.RIS),
    ),
    "BibTeX": (r"[ \t]{0,8}@[a-zA-Z]+ ?\{", read_bibtex),
    "PubMed": (r"PMID- \d", partial(tagged.read_tagged, dialect=tagged.PUBMED)),
    "Web of Science": (r"PT [A-Z] *$|FN .*\nVR ", partial(tagged.read_tagged, dialect=tagged.WEB_OF_SCIENCE)),
    "EndNote": (r"%0 [A-Z]", partial(tagged.read_tagged, dialect=tagged.ENDNOTE)),
}
_REFUSED = {
    "XML or HTML, not plain text": r"\A\s*<(?i:!doctype|html|\?xml|xml>)",
    "RTF, not plain text": r"\A\s*\{\\rtf",
    "RefWorks' tagged format": r"^RT [A-Z].*\n(.*\n){0,9}?(A1|T1) ",
    "Ovid's text format": r"^<\d+\.? ?>\s*\n(.*\n){0,9}?"
    r"(Title|Authors?|Unique Identifier|Accession Number|[A-Z]{2} +- )",
    "the Cochrane Library's text format": r"^Record #\d+ of \d+\s*\n(ID|AU|TI): ",
    "Scopus' text format": r"\AScopus\s+EXPORT DATE",
    "PubMed's abstract format": r"^Author information: *$|^PMID: \d+ +\[Indexed"
    r"|^(Comment (in|on)|Erratum (in|for))\n",
    "a text format with abstracts or reference lists": r"^(?i:abstract|cited references"
    r"|references|AB|CR) ?[:-] +\S",
}


def read_bibliography(content: str) -> tuple[str, list[Work]] | None:
    """The format's name and its records; ``None`` for what may be a table or a list."""
    content = _as_exported(content)
    starts = {name: re.search(f"(?m)^(?:{line})", content) for name, (line, _) in _FORMATS.items()}
    found = sorted((match.start(), name) for name, match in starts.items() if match)
    if len(found) > 1:
        line = content.count("\n", 0, found[1][0]) + 1
        raise NoltError(
            f"it starts as {found[0][1]}, but line {line:,} is {found[1][1]}. Save each in its own file."
        )
    if found:
        return found[0][1], _FORMATS[found[0][1]][1](content)
    if re.match(r"\s*(\[\s*)?\{", content) and re.search(
        r'"id": ?"https://openalex\.org/W', content[: 1 << 20]
    ):
        return "OpenAlex", read_openalex(content)
    return None


def _as_exported(content: str) -> str:
    """Undo what a word processor or a terminal does to a tag, which would then pass for running text."""
    content = re.sub(r"\x1b\[[\d;]*m", "", content).replace("\xa0", " ")
    return re.sub(r"(?m)^([A-Z][A-Z\d ]{3})[\u2010-\u2015](?= |$)", r"\1-", content)


def refuse_other_formats(content: str) -> None:
    """A search for identifiers in these would also find the works that a record merely mentions."""
    for name, sign in _REFUSED.items():
        if re.search(sign, content[: 1 << 18], re.MULTILINE):
            raise NoltError(f"it is {name}, which nolt does not read. Export the records as RIS.")


def read_records(path: str | os.PathLike[str], key: str = "records", quiet: bool = False) -> list[Work]:
    """All records of a bibliography or a table, with one line logged on what they lack."""
    file = existing_file(path, key, "records.csv")
    with unpacked(file, None, _LIKELY_NAME, MOST_BYTES, advice="Export it as RIS in UTF-8.") as plain:
        kind, works = _read(plain)
        empty, works = [work for work in works if not _has_content(work)], list(filter(_has_content, works))
        if not works:
            raise NoltError("it holds no record with a title, an abstract or an identifier. Export it again.")
        _check_titles(works)
    if any(work.from_asreview for work in works):
        for work in works:
            work.from_asreview = True
    bare, decided = sum(not w.identifiers for w in works), sum(w.decision is not None for w in works)
    log.log(
        logging.DEBUG if quiet else logging.INFO,
        f"Read {counted(len(works), 'record')} from {file.name} ({kind}): {bare:,} without an identifier, "
        f"{sum(not work.abstract for work in works):,} without an abstract, and {decided:,} with a decision.",
    )
    if not any(work.title for work in works) and any(work.abstract for work in works):
        log.warning(f"No record of {file.name} has a title. If that is a slip, export it again with them.")
    if empty:
        log.warning(
            f"Left out {len(empty):,} with no title, abstract or identifier from {file.name}, "
            f"the first on line {empty[0].line:,}."
        )
    return works


def _has_content(work: Work) -> bool:
    return bool(work.title or work.abstract or work.identifiers or work.key)


def _check_titles(works: list[Work]) -> None:
    """Refuse records whose titles seem to stand under an unknown name. A list of identifiers needs none."""
    if any(work.title or work.exported_as for work in works):
        return
    is_described = any(work.abstract or work.authors for work in works)
    phrases = Counter(
        name for work in works for name, values in work.fields.items() if values[0].count(" ") > 1
    )
    for name, count in phrases.items():
        if re.search("(?i)tit[eloru]|t.tulo", name) or (
            is_described and 2 * count > len(works) and name != "notes"
        ):
            raise NoltError(
                f"no record has a title, but {name} holds text. If those are the titles, call the column "
                "title (in RIS, TI). If not, call it notes."
            )


def _read(path: Path) -> tuple[str, list[Work]]:
    """The format's name, and every record in the unpacked file."""
    content = "" if binary_format(path) else read_text(path)
    if bibliography := read_bibliography(content):
        return bibliography
    # No line is a comment, since a title may start with #.
    table = read_table(path, Options(comments=""), is_bibliography, _LIKELY_NAME, may_be_list=True)
    has_records = is_bibliography(table.names)
    if not has_records or len(table.names) == 1:  # Ovid's text has Title on a line of its own.
        refuse_other_formats(content)
    if not has_records:
        raise NoltError(
            "it is no bibliography, and no table with a column of titles or DOIs. Export it as RIS."
        )
    rows = [(line, row) for line, row in table.rows() if not (len(row) == 1 and row[0].startswith("```"))]
    return ", ".join(table.notes), read_works(table.names, rows)
