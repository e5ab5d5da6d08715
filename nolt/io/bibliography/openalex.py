"""A work as OpenAlex describes it, in a reply or in a file."""

import json
import re
from typing import Any

from nolt.core.errors import NoltError
from nolt.io.bibliography.work import Work

# These stand for every unknown author, every deleted author and every deleted work.
_PLACEHOLDERS = ("A9999999999", "A5317838346", "W4285719527")
_FIELDS = {
    "type": "type",
    "volume": "biblio.volume",
    "issue": "biblio.issue",
    "pages": "biblio.first_page",
    "last_page": "biblio.last_page",
    "date": "publication_date",
    "language": "language",
    "other_urls": "primary_location.landing_page_url",
}


def read_openalex(content: str) -> list[Work]:
    """Read JSON with a work on each line, a list of works, or a reply of the API."""
    documents = [(1, content)]
    if re.search(r"\}[ \t]*\n\s*\{", content):
        documents = [(number, line) for number, line in enumerate(content.split("\n"), 1) if line.strip()]
    works = []
    for line, text in documents:
        try:
            data = json.loads(text)
        except (ValueError, RecursionError) as error:
            at = line + getattr(error, "lineno", 1) - 1
            raise NoltError(f"line {at:,} is not valid JSON. Mend it, or download the works again.") from None
        items = data.get("results", [data]) if isinstance(data, dict) else data
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise NoltError(f"line {line:,} holds no OpenAlex work. Mend it, or download the works again.")
        works += [from_openalex(item, line) for item in items]
    return works


def from_openalex(item: dict[str, Any], line: int = 0) -> Work:
    """The field ``included``, which OpenAlex lacks and labelled data sets add, is a decision."""
    cited, included = item.get("referenced_works"), item.get("included")
    decision = bool(included) if included in (0, 1) else None
    work = Work(
        line,
        title=_text(item, "display_name") or _text(item, "title"),
        abstract=abstract_of(item.get("abstract_inverted_index")) or _text(item, "abstract"),
        authors=authors_of(item),
        journal=_text(item, "primary_location", "source", "display_name")
        or _text(item, "host_venue", "display_name"),
        year=str(item.get("publication_year") or ""),
        doi=_text(item, "doi"),
        pmid=_text(item, "ids", "pmid"),
        openalex=short_id(item.get("id")) or "",
        references=list(filter(None, map(short_id, cited))) if isinstance(cited, list) else None,
        decision=decision,
        is_screened=decision is not None,
    )
    for name, path in _FIELDS.items():
        work.keep(name, _text(item, *path.split(".")))
    return work


def short_id(address: Any) -> str | None:
    """``W123`` of ``https://openalex.org/W123``. An id with a comma or a bar would act as a filter."""
    node = address.rpartition("/")[2] if isinstance(address, str) else ""
    return node if re.fullmatch(r"[\w.-]{1,200}", node) and node not in _PLACEHOLDERS else None


def abstract_of(index: Any) -> str:
    """OpenAlex gives an abstract as the places at which each of its words stands.

    >>> abstract_of({"to": [0, 4], "be": [1, 5], "or": [2], "not": [3]})
    'to be or not to be'
    """
    words = index.items() if isinstance(index, dict) else ()
    placed = [
        (at, word) for word, places in words if isinstance(places, list) for at in places if type(at) is int
    ]
    return " ".join(word for _, word in sorted(placed))


def authors_of(item: Any) -> list[str]:
    bylines = item.get("authorships") if isinstance(item, dict) else None
    return [_text(line, "author", "display_name") for line in (bylines if isinstance(bylines, list) else ())]


def _text(data: Any, *keys: str) -> str:
    for key in keys:
        data = data.get(key) if isinstance(data, dict) else None
    return data if isinstance(data, str) else ""
