"""BibTeX, through bibtexparser."""

import functools
import logging
import re
from typing import Any

from nolt.core.errors import NoltError
from nolt.graphs.bibliography.work import Work

# Some databases write an entry without a key, or with blanks in it, which the parser does not take.
_NO_KEY = re.compile(r"(?im)^([ \t]*@(?!string|comment|preamble)\w+[ \t]*\{)(?=\s*[\w-]+\s*=)")


def read_bibtex(content: str) -> list[Work]:
    import bibtexparser

    logging.getLogger("bibtexparser").setLevel(logging.ERROR)  # Its faults are reported below.
    works = []
    for block in bibtexparser.parse_string(_NO_KEY.sub(r"\1none,", content)).blocks:
        entry, line = getattr(block, "ignore_error_block", None) or block, (block.start_line or 0) + 1
        if isinstance(entry, bibtexparser.model.Entry):  # A repeated key or field does no harm here.
            works.append(_work(line, {each.key.lower(): str(each.value) for each in reversed(entry.fields)}))
        elif isinstance(entry, bibtexparser.model.ParsingFailedBlock) or _is_lost_entry(entry):
            raise NoltError(f"the entry on line {line:,} is not valid BibTeX. Check its braces and commas.")
    return works


def _is_lost_entry(block: Any) -> bool:
    """BibTeX takes whatever is no entry for a comment, also the fields after a brace too many."""
    implicit = type(block).__name__ == "ImplicitComment"
    return implicit and bool(re.search(r"(?im)^[\s,]*(@\w+\s*[({]|(doi|pmid|url)\s*=)", block.raw or ""))


def _work(line: int, fields: dict[str, str]) -> Work:
    def first(*names: str) -> str:
        return next((fields[name] for name in names if fields.get(name)), "")

    work = Work(
        line,
        title=_text(first("title")),
        abstract=_text(first("abstract")),
        authors=[_text(name) for name in re.split(r"\s+and\s+", first("author"))],
        journal=_text(first("journal", "journaltitle", "booktitle")),
        year=first("year", "date"),
        doi=_verbatim(first("doi")),
        pmid=_verbatim(first("pmid", "pubmed_id", "pubmedid", "pubmed-id")),
        url=_verbatim(first("url")),
    )
    archive = "pmid:" if first("eprinttype").lower() in ("pubmed", "pmid") else "arXiv:"
    preprint = re.findall(r"arXiv: ?\S+", work.journal)  # Google Scholar's way to cite one.
    work.identify(
        [work.url, archive + _verbatim(first("eprint")), _verbatim(first("howpublished")), *preprint]
    )
    work.read_marks(
        _verbatim(fields.get(name, "")) for name in ("note", "notes", "annote", "annotation", "keywords")
    )
    if not work.is_screened:  # Rayyan's braces are part of its mark.
        work.read_marks(fields.get(name, "").replace("\\", "") for name in ("note", "notes", "annote"))
    return work


def _verbatim(value: str) -> str:
    """An identifier or an address, without the escapes that LaTeX needs."""
    for command, character in (("textunderscore", "_"), ("textless", "<"), ("textgreater", ">"), ("url", "")):
        value = re.sub(rf"\\{command}\b ?|\\{command}(?=\d)", character, value)
    return re.sub(r"[\\{}$]", "", value)


def _text(value: str) -> str:
    if "\\" not in value:
        return re.sub("[{}]", "", value)
    try:  # In a field, a bare % is a per cent sign and starts no comment.
        return str(_decoder().latex_to_text(re.sub(r"(?<!\\)([%&])", r"\\\1", value)))
    except Exception:  # The decoder fails in many ways on commands that lack their arguments.
        return _verbatim(value)


@functools.cache
def _decoder() -> Any:
    from pylatexenc.latex2text import LatexNodes2Text

    logging.getLogger("pylatexenc").setLevel(logging.ERROR)
    return LatexNodes2Text()
