"""One record of a bibliography, whichever format it came in."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from nolt.graphs.bibliography.identifiers import find_dois, find_works

_RAYYAN = re.compile(r"RAYYAN-INCLUSION: *\{(.*?)\}")
_ASREVIEW = re.compile(r"ASReview_(relevant|irrelevant|not_seen)")


@dataclass
class Work:
    """Text that the record lacks is empty.

    Attributes:
        line: where the record starts in its file, or its row in a table.
        openalex: its id there, such as ``W123``.
        references: the OpenAlex ids of the works that it cites, if the record tells them.
        decision: whether a reviewer has included it.
        is_screened: whether it comes from a screening, although it may have no decision yet.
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

    def __post_init__(self) -> None:
        self.title, self.abstract, self.journal = (
            " ".join(t.split()) for t in (self.title, self.abstract, self.journal)
        )
        self.authors = [name for name in map(str.strip, self.authors) if name]
        self.year = year[0] if (year := re.search(r"\b(1[5-9]|20)\d\d", self.year)) else ""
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
        """ASReview and Rayyan write their decisions into a record's notes. A conflict is no decision."""
        text = " ".join(notes)
        votes = {{"relevant": True, "irrelevant": False}.get(mark) for mark in _ASREVIEW.findall(text)}
        for marks in _RAYYAN.findall(text):
            words = re.findall(r"(?:=>|:)\W*(Included|Excluded|Maybe)", marks) or [""]
            votes |= {{"Included": True, "Excluded": False}.get(word) for word in words}
        if votes:
            self.is_screened, self.decision = True, votes.pop() if len(votes) == 1 else None
