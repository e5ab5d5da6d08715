"""One record of a bibliography, whichever format it came in."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from nolt.graphs.bibliography.decisions import marked_outcome, without_marks
from nolt.graphs.bibliography.fields import REASON
from nolt.graphs.bibliography.identifiers import find_dois, find_works
from nolt.graphs.bibliography.markup import without_markup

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
        self.title, self.abstract, self.journal = map(
            without_markup, (self.title, self.abstract, self.journal)
        )
        self.authors = [name for name in map(str.strip, self.authors) if name]
        date = self.year.strip("/ ").removesuffix(".0")
        self.year = year[0] if (year := re.search(r"\b(1[5-9]|20)\d\d", date)) else ""
        if date not in (self.year, ""):
            self.keep("date", date)
        self.doi = next(iter(find_dois(self.doi)), "")
        # Some tools write 0 for none, and pandas writes 7.0 for 7.
        pmid = re.fullmatch(r"(?:\D*[\s:/])?([1-9]\d{0,8})(?:\.0|/)?(?:\s.*)?", self.pmid.strip())
        self.pmid = pmid[1] if pmid else ""

    @property
    def identifiers(self) -> list[str]:
        """Each as a source takes it for a seed, best first."""
        return [each for each in (self.doi, self.pmid and f"pmid:{self.pmid}", self.openalex) if each]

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
