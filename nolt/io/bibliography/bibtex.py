"""BibTeX, through bibtexparser."""

import functools
import logging
import re
from typing import Any

from nolt.core.errors import NoltError
from nolt.io.bibliography.fields import field_name
from nolt.io.bibliography.work import Work

# Some databases write an entry without a key, or with blanks in it, which the parser does not take.
_NO_KEY = re.compile(r"(?im)^([ \t]*@(?!string|comment|preamble)\w+[ \t]*\{)(?=\s*[\w-]+\s*=)")


def read_bibtex(content: str) -> list[Work]:
    import bibtexparser

    logging.getLogger("bibtexparser").setLevel(logging.ERROR)  # Its faults are reported below.
    works = []
    for block in bibtexparser.parse_string(_NO_KEY.sub(r"\1none,", content)).blocks:
        entry, line = getattr(block, "ignore_error_block", None) or block, (block.start_line or 0) + 1
        if isinstance(entry, bibtexparser.model.Entry):  # A repeated key or field does no harm here.
            works.append(_work(line, entry))
        elif isinstance(entry, bibtexparser.model.ParsingFailedBlock) or _is_lost_entry(entry):
            raise NoltError(f"the entry on line {line:,} is not valid BibTeX. Check its braces and commas.")
    return works


def _is_lost_entry(block: Any) -> bool:
    """BibTeX takes whatever is no entry for a comment, also the fields after a brace too many."""
    implicit = type(block).__name__ == "ImplicitComment"
    return implicit and bool(re.search(r"(?im)^[\s,]*(@\w+\s*[({]|(doi|pmid|url)\s*=)", block.raw or ""))


def _work(line: int, entry: Any) -> Work:
    fields = {item.key.lower(): str(item.value) for item in reversed(entry.fields)}
    rest = [(item.key.lower(), str(item.value)) for item in entry.fields]

    def first(*names: str) -> str:
        """The value of the first of these fields, which is then no part of the rest."""
        for name in names:
            if fields.get(name):
                rest.remove((name, fields[name]))
                return fields[name]
        return ""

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
    archive = "pmid:" if fields.get("eprinttype", "").lower() in ("pubmed", "pmid") else "arXiv:"
    preprint = re.findall(r"arXiv: ?\S+", work.journal)  # Google Scholar's way to cite one.
    eprint, published = (_verbatim(fields.get(name, "")) for name in ("eprint", "howpublished"))
    work.identify([work.url, archive + eprint, published, *preprint])
    work.read_marks(
        _note(fields.get(name, "")) for name in ("note", "notes", "annote", "annotation", "keywords")
    )
    work.keep("type", entry.entry_type)
    work.keep("citation_key", "" if entry.key == "none" else entry.key)
    for name, value in rest:
        text = _verbatim(value) if "://" in value and " " not in value else _note(value)
        if name == "keywords" and ";" not in text:
            text = text.replace(",", ";")
        if name == "pages":
            text = re.sub(r" ?[-\u2013]+ ?", "-", text)
        work.keep("issue" if name == "number" else field_name("table", name), " ".join(text.split()))
    return work


def _note(value: str) -> str:
    """Rayyan's braces are part of its mark."""
    if "RAYYAN-" in value:
        return value.replace("\\", "")
    return _verbatim(value) if "ASReview" in value else _text(value)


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
