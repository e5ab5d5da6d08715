"""Figures and units as readers see them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TextIO

from nolt.core.errors import NoltError

_UNITS = {"new_nodes": "new nodes", "new_edges": "new edges", "target": "targets"}


def unit_of(reward: object) -> str:
    return _UNITS.get(str(reward or "new_nodes"), "units of reward")


def reward_axis(reward: str) -> str:
    """What a figure's axis calls the cumulative reward of this kind."""
    return f"{_UNITS[reward].capitalize()} found" if reward in _UNITS else "Cumulative reward"


def amount(value: float) -> str:
    """
    >>> amount(15351.4), amount(2.718)
    ('15,351', '2.72')
    """
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str, keep: str = "") -> str:
    """The text with a blank for each line break, escape code or the like that is not in ``keep``."""
    return "".join(character if character.isprintable() or character in keep else " " for character in text)


def show(text: str, file: TextIO | None = None) -> None:
    """Print lines that may hold a name from a file, whose escape codes must not reach the terminal."""
    print(printable(text, keep="\n"), file=file, flush=True)


def aligned(rows: Sequence[Sequence[str]]) -> str:
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def data_frame(rows: Iterable[Mapping[str, Any]]) -> Any:
    try:
        import pandas
    except ImportError:
        raise NoltError("to_pandas needs pandas. Install it with: pip install pandas") from None
    return pandas.DataFrame(list(rows))
