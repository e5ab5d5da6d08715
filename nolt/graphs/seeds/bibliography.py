"""The exports of reference managers and literature databases."""

import logging
import re
from typing import Any

from nolt.core.errors import NoltError
from nolt.graphs.seeds.works import find_works

#: What a record is called in messages, and its seeds.
Entry = tuple[str, list[str]]

# The fields that can name the record's own work, best first. Abstracts and reference lists name others.
_FIELDS = "doi pmid urls url eprint type_of_work notes note howpublished journal".split()  # noqa: SIM905


def read_bibliography(content: str) -> tuple[str, list[Entry]] | None:
    """The format's name and one entry for each record, or ``None`` if this is no bibliography."""
    for name, start, parse in (
        ("RIS", r"TY  ?- ", _ris),
        ("BibTeX", r"@[a-zA-Z]+ ?\{", _bibtex),
        ("PubMed", r"PMID- \d", _pubmed),
        ("Web of Science", r"FN .*\nVR ", _web_of_science),
    ):
        if re.search(rf"(?m)^[ \t]{{0,8}}{start}", content[: 1 << 16]):
            try:
                records = parse(content)
            except (KeyError, TypeError, AttributeError, RecursionError) as error:
                raise NoltError(f"it is not valid {name} ({error!r}). Export it again.") from None
            return name, [_entry(record, number) for number, record in enumerate(records, 1)]
    return None


def _entry(record: dict[str, Any], number: int) -> Entry:
    title = str(record.get("title") or record.get("primary_title") or f"record {number}")
    for field in _FIELDS:
        value = record.get(field) or ""
        text = " ".join(value) if isinstance(value, list) else value
        if found := find_works({"pmid": "pmid:", "eprint": "arXiv:"}.get(field, "") + text):
            return title, found[:1]
    return title, []


def _ris(content: str) -> list[dict[str, Any]]:
    import rispy

    # rispy needs each tag at the start of its line, and loses a record that lacks its end.
    content = re.sub(r"(?m)^[ \t]{0,8}([A-Z][A-Z0-9])  ?-(?: |$)", r"\1  - ", content)
    records = rispy.loads(re.sub(r"(?m)^TY  - ", "ER  - \nTY  - ", content) + "\nER  - \n")
    for record in records:
        database = f"{record.get('name_of_database')} {record.get('database_provider')}"
        if re.search("pubmed|medline|nlm", database, re.IGNORECASE):
            record["pmid"] = record.get("accession_number", "")
    return records


def _bibtex(content: str) -> list[dict[str, Any]]:
    import bibtexparser

    logging.getLogger("bibtexparser").setLevel(logging.ERROR)  # Broken entries are counted as skipped.
    records = []
    for block in bibtexparser.parse_string(content).blocks:
        entry = getattr(block, "ignore_error_block", None) or block  # A repeated key does no harm here.
        if isinstance(entry, bibtexparser.model.Entry):
            records.append({f.key.lower(): re.sub(r"\\url|[\\{}]", "", str(f.value)) for f in entry.fields})
        elif isinstance(block, bibtexparser.model.ParsingFailedBlock):
            records.append({"title": str(block.raw)})
    return records


def _pubmed(content: str) -> list[dict[str, Any]]:
    return [{"pmid": pmid} for pmid in re.findall(r"(?m)^PMID- (\d+)", content)]


def _web_of_science(content: str) -> list[dict[str, Any]]:
    import rispy

    mapping = {"PT": "type", "TI": "title", "DI": "doi", "PM": "pmid", "UK": "other"}
    return rispy.loads(content, implementation=rispy.WokParser, mapping=mapping)
