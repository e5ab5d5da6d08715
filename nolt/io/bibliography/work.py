"""One record of a bibliography, whichever format it came in."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from nolt.io.bibliography.cleaning import is_placeholder, without_markup
from nolt.io.bibliography.decisions import ASREVIEW_NOTE, marked_outcome, without_marks
from nolt.io.bibliography.fields import REASON
from nolt.io.bibliography.identifiers import doi_in, find_works, plain_digits, pmid_in

# Rayyan and nolt put the reason for an exclusion among the notes.
_REASON = re.compile(rf"(?:\|? ?RAYYAN-EXCLUSION-REASONS|^{REASON}): *([^|]*)")
_SEPARATORS = {"keywords": "[;\n]", "type": ";", "other_urls": r";\s*(?=http)|\s(?=http)"}


@dataclass
class Work:
    """Text that the record lacks is empty.

    Attributes:
        line: where the record starts in its file, or its row in a table.
        openalex: its id there, such as ``W123``.
        references: the OpenAlex ids of the works that it cites, if the record tells them.
        decision: whether a reviewer has included it.
        is_screened: whether it comes from a screening, although it may have no decision yet.
        is_disputed: whether its screeners disagree. It then has no decision.
        from_asreview: whether its file has ASReview's label column or marks.
        key: its id in nolt if it comes from nolt's ``records.csv``, or the ``ID`` of any RIS record.
        exported_as: its state when nolt exported it, such as ``unread``. That is no decision.
        fields: everything else that it came with, except decisions, by the names of ``field_name``.
    """

    line: int = 0
    title: str = ""
    abstract: str = ""
    authors: list[str] = field(default_factory=list)
    journal: str = ""
    year: str = ""
    doi: str = ""
    pmid: str = ""
    openalex: str = ""
    url: str = ""
    references: list[str] | None = None
    decision: bool | None = None
    is_screened: bool = False
    note: str = ""
    is_disputed: bool = False
    from_asreview: bool = False
    key: str = ""
    exported_as: str = ""
    fields: dict[str, list[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.doi, self.pmid = doi_in(self.doi), pmid_in(self.pmid)
        self.title = without_markup(self.title)
        self.abstract, self.journal = (
            "" if is_placeholder(text) else text
            for text in map(without_markup, (self.abstract, self.journal))
        )
        if is_placeholder(self.title) and (self.abstract or self.identifiers):  # Or nothing would be left.
            self.title = ""
        self.authors = [name.strip() for name in self.authors if not is_placeholder(name)]
        date = plain_digits(self.year).strip("/ ")
        date = re.sub(r"^(\d)[\s,.'](\d{3})\b", r"\1\2", date)  # A spreadsheet's 2,015.
        date = "" if is_placeholder(date) else re.sub(r"(?<=^\d{4})[.,]0+$", "", date)
        self.year = year[0] if (year := re.search(r"\b(1[5-9]|20)\d\d", date)) else ""
        if date not in (self.year, ""):
            self.keep("date", date)

    @property
    def identifiers(self) -> list[str]:
        """Each as a source takes it for a seed, best first."""
        return list(filter(None, (self.doi, self.pmid and f"pmid:{self.pmid}", self.openalex)))

    def identify(self, values: Iterable[str]) -> None:
        """Take the identifiers that it still lacks from fields that hold an address or an id of its own."""
        for value in values:
            for found in find_works(value.strip())[:1]:
                if found.startswith("10."):
                    self.doi = self.doi or found
                elif found.startswith("pmid:"):
                    self.pmid = self.pmid or found[5:]
                elif found[0] in "Ww":
                    self.openalex = self.openalex or found.upper()

    def read_marks(self, notes: Iterable[str]) -> None:
        """Take the decision that ASReview or Rayyan wrote into these notes."""
        self.is_screened, self.decision, self.is_disputed, self.from_asreview = marked_outcome(notes)

    def keep(self, name: str, value: str) -> None:
        """Add a further field, without the marks of decisions in it."""
        if not value:
            return
        for quoted in ASREVIEW_NOTE.findall(value):
            if (note := _unquoted(quoted)) not in self.note:
                self.note = "; ".join(filter(None, (self.note, note)))
        if name != REASON:
            for reason in _REASON.findall(value):
                self.keep(REASON, reason)
            value = _REASON.sub("", value)
        value = without_marks(value)
        if name == "last_page" and value and re.fullmatch(r"\w+", self.fields.get("pages", [""])[-1]):
            self.fields["pages"][-1] += f"-{value}"
            return
        separator = _SEPARATORS.get(name)
        for part in map(str.strip, re.split(separator, value) if separator else [value]):
            if part and part not in self.fields.get(name, ()):
                self.fields.setdefault(name, []).append(part)


def _unquoted(text: str) -> str:
    """ASReview writes a note as JSON, whose escapes a reference manager may have damaged."""
    try:
        return str(json.loads(text, strict=False))
    except ValueError:
        return text[1:-1]
