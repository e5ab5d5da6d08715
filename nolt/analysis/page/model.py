"""What the template is given. All text is plain; the template escapes it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

#: A chart or a drawing, as the JSON data that the page's script reads.
Figure = dict[str, Any]


class Cell(NamedTuple):
    text: str
    small: str = ""


class PanelRow(NamedTuple):
    """``bar`` is a share of the column's width, ``link`` a view's id, and ``small`` goes under the name."""

    name: str
    cells: list[Cell]
    color: str = ""
    tag: str = ""
    bar: float | None = None
    link: str = ""
    small: str = ""


class PanelTable(NamedTuple):
    """The first ``text_columns`` columns hold words, and the others numbers."""

    header: list[str]
    rows: list[PanelRow]
    text_columns: int = 1


@dataclass
class Panel:
    """A card. Of several ``figures`` the reader picks one by its ``name``."""

    key: str
    title: str
    note: str
    figures: list[Figure] = field(default_factory=list)
    table: PanelTable | None = None
    half: bool = False


class View(NamedTuple):
    """All that the page shows of one comparison."""

    title: str
    verdict: str
    facts: dict[str, str]
    warnings: list[str]
    panels: list[Panel]
    step_name: str
