"""Which column of a table holds the seeds."""

import re
from collections.abc import Collection

from nolt.core.errors import NoltError
from nolt.io.bibliography.table import is_prose
from nolt.io.column_names import column_position, words
from nolt.io.seed_ids import STRICT_KINDS, certain_seeds, seeds_in, visible

Row = list[str]

_ACCOUNT = "login username user handle account accountaddress acct screenname seed"
_ADDRESS = "url htmlurl profile profileurl link address"
# The usual names of the seeds' column, best first. Names in one string rank the same.
_NAMES = {
    "openalex": ["id seed workid authorid", "doi di orcid", "pmid pubmedid pm", "url", "link", "extra"],
    "github": [_ACCOUNT, _ADDRESS],
    "bluesky": [_ACCOUNT, "did id", _ADDRESS],
    "mastodon": [_ACCOUNT, _ADDRESS, "id"],
    "wikipedia": ["title article page pagetitle articletitle seed", _ADDRESS, "name"],
    None: [f"id node nodeid userid probed queried {_ACCOUNT}", "doi", "name title"],
}
_SERVICES = {"openalex", "github", "bluesky", "bsky", "mastodon", "wikipedia", "gh"}
_HEADER_WORDS = {word for ranks in _NAMES.values() for rank in ranks for word in rank.split()} | _SERVICES
_HEADER_WORDS |= set(
    """people person member author paper work reference citation identifier vertex done visited source target
    follower following developer contributor value column screen list start benutzer benutzername nutzer konto
    titel utilisateur compte titre usuario nombre""".split()  # noqa: SIM905
)
_HEADER_WORDS -= {"di", "pm", "gh", "extra"}  # Too likely as someone's name.
NUMBER_OR_DATE = re.compile(r"(?i)[-+]?\d[\d.,:/ TZ-]*|true|false|yes|no")
_SAMPLE = 500


def names_columns(row: Row) -> bool:
    """Whether the row holds a usual name for a column of seeds, and no number or date."""
    names = (words(re.sub("GitHub|OpenAlex", "", visible(cell)) or "seed") for cell in row if cell)
    has_name = any(
        0 < len(parts) < 5 and all({part, part.removesuffix("s")} & _HEADER_WORDS for part in parts)
        for parts in names
    )
    return has_name and not any(map(NUMBER_OR_DATE.fullmatch, row))


def seed_columns(
    names: Row, rows: list[Row], kind: str | None, known: Collection[str], column: str | int | None, key: str
) -> list[int]:
    """The columns to read. A row's seeds come from the first of them that has any."""
    width = max(map(len, [names, *rows[:_SAMPLE]]))
    if column is not None:
        return [column_position(key, column, names, width)]
    if width == 1:
        return [0]
    cells = {i: [row[i] for row in rows[:_SAMPLE] if _at(row, i)] for i in range(min(width, 500))}
    usable = _with_known_ids(cells, known) or _with_seeds(cells, names, kind)
    ranks = [
        [i for i in usable if _key(_at(names, i)) in rank.split()] for rank in _NAMES.get(kind, _NAMES[None])
    ]
    ranks = [rank for rank in ranks if rank]
    if kind == "openalex" and ranks and len(ranks[0]) == 1:
        return [rank[0] for rank in ranks]  # A paper without a DOI may have a PMID.
    certain = [i for i in usable if all(certain_seeds(visible(cell), kind) for cell in cells[i])]
    worded = [i for i in usable if not all(map(NUMBER_OR_DATE.fullmatch, cells[i]))]
    found = ranks[0] if ranks else (certain or worded or usable) if kind in STRICT_KINDS else usable
    if len(found) > 1 and any(cells[i] != cells[found[0]] for i in found):
        choices = " or ".join(f"{key}={_option(_at(names, i), i)}" for i in found[:4])
        raise NoltError(
            f"several columns could hold the seeds. Choose one with {choices}, "
            f"or set {key}=all if every cell is a seed."
        )
    return found[:1]


def _with_known_ids(cells: dict[int, list[str]], known: Collection[str]) -> list[int]:
    """The columns that name the most of the ids that are known to exist."""
    hits = {i: sum(cell in known for cell in column) for i, column in cells.items()}
    return [i for i, count in hits.items() if count and count == max(hits.values())]


def _with_seeds(cells: dict[int, list[str]], names: Row, kind: str | None) -> list[int]:
    """The columns with a seed. No paper is taken from a title or notes, unless they are pasted references."""
    found = [i for i in cells if any(cell_seeds(cell, _at(names, i), kind) for cell in cells[i])]
    if kind != "openalex" or [_key(_at(names, i)) for i in found] in (["citation"], ["reference"]):
        return found
    return [i for i in found if not is_prose(_at(names, i))]


def cell_seeds(cell: str, name: str, kind: str | None) -> list[str]:
    """The seeds in a cell of the column called ``name``."""
    if kind == "openalex" and re.fullmatch(r"\d+(\.0)?", cell):  # Only the name tells what it is.
        is_pmid = float(cell) and (_key(name).endswith(("pmid", "pm")) or "pubmed" in name.lower())
        return [f"pmid:{cell.removesuffix('.0')}"] if is_pmid else []
    return seeds_in(cell, kind, several=False)


def _key(name: str) -> str:
    """``GitHub Logins`` and ``login`` both give ``login``; a service's name alone gives ``seed``."""
    joined = re.sub("|".join(_SERVICES - {"gh"}), "", "".join(words(name)))
    return re.sub(r"(?<!s)s$", "", joined) or ("seed" if words(name) else "")


def _option(name: str, position: int) -> str:
    """The column as it can be typed in a command."""
    return name if re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) else str(position + 1)


def _at(row: Row, position: int) -> str:
    return row[position] if position < len(row) else ""
