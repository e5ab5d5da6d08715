"""The seeds in a file, and the names of those who must be left out."""

import logging
import os
import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path

from nolt.core.errors import NoltError
from nolt.core.formatting import counted, plain_cell
from nolt.io import limits
from nolt.io.bibliography.decisions import read_decisions
from nolt.io.bibliography.table import is_bibliography, read_works
from nolt.io.bibliography.work import Work
from nolt.io.seed_columns import cell_seeds, seed_columns
from nolt.io.seed_files import SeedFile, Wanted, open_seeds
from nolt.io.seed_ids import STRICT_KINDS, certain_seeds, clean_seed, seeds_in, visible

logger = logging.getLogger("nolt")

_ROUNDED = re.compile(r"\d[.,]\d+[eE]\+\d\d")

#: What a line, a row or a record is called in messages, and its seeds.
Entry = tuple[str, list[str]]
#: Whether a record went through a screening, and whether it was included.
Decision = tuple[bool, bool | None]


def read_seed_file(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    kind: str | None = None,
    *,
    known: Collection[str] = (),
    keys: tuple[str, str] = ("seeds_file", "seeds_column"),
) -> list[str]:
    """The distinct seeds in a list, a table or a bibliography. Logs one line on what was taken and skipped.

    Of a screening's export, only the included records are seeds.

    Args:
        column: a table's column, by name or by position from 1, or ``all``.
        kind: the source's name, such as ``openalex``. Without it, ids stay exactly as typed.
        known: a set of ids that are known to exist, as text. They settle the header and the column.
        keys: what messages call the file and the column.

    >>> path = getfixture("tmp_path") / "known.txt"
    >>> _ = path.write_text("https://doi.org/10.1000/moss\\n")
    >>> read_seed_file(path, kind="openalex")
    ['10.1000/moss']
    """

    def is_comment(text: str) -> bool:
        is_rule = len(text) > 1 and not text.strip("-: |")
        return is_rule or (text.startswith(("#", "```")) and text not in known and text not in ("#", "#N/A"))

    wanted = Wanted(kind, column, known)
    with open_seeds(path, keys[0], wanted, is_comment) as content:
        notes, entries, decisions = _entries(content, wanted, keys[1])
        left_out = Counter[str]()
        if decisions and keys[0] == "seeds_file":
            entries = _included(entries, decisions, left_out)
        found = [seed for _, seeds in entries for seed in seeds]
        skipped = [text for text, seeds in entries if not seeds]
        losses = [f"{count:,} {why}" for why, count in left_out.items()]
        if losses and not found:
            raise NoltError(
                f"it holds no included record with an id ({', '.join(losses)}). Give other seeds."
            )
        _check(found, skipped, kind)
    seeds = list(dict.fromkeys(found))
    if skipped:
        losses.append(f"{len(skipped):,} without an id, such as {skipped[0][:60]!r}")
    if len(found) > len(seeds):
        losses.append(f"{len(found) - len(seeds):,} repeated")
    logger.info(
        f"Took {counted(len(seeds), 'id')} from {Path(path).name} ({', '.join(notes)}), "
        f"starting with {seeds[0][:60]!r}; skipped {', and '.join(losses) or 'nothing'}."
    )
    return seeds


def _entries(content: SeedFile, wanted: Wanted, key: str) -> tuple[list[str], list[Entry], list[Decision]]:
    """Notes on how the file was understood, an entry for each line, row or record, and their decisions."""
    kind, names, rows = wanted.kind, content.names, [row for _, row in content.rows]
    what, works = content.what, content.works
    of_works = len(names) > 1 and is_bibliography(names)
    if of_works and kind == "openalex" and wanted.column is None:
        works = read_works(names, content.rows)
        what = "OpenAlex" if all(work.openalex for work in works) else what
    if works is not None:
        entries = [(work.title or f"line {work.line}", _best_identifier(work, what)) for work in works]
        return [what, counted(len(works), "record")], entries, [(w.is_screened, w.decision) for w in works]

    notes = [what, f"header {', '.join(names)[:40]!r}"] if names else [what]
    width, cells = max(map(len, [names, *rows])), [cell for row in rows for cell in row if cell]
    if wanted.column is not None:
        takes_all = wanted.column == "all"
    elif width < 2:
        takes_all = not names or kind in STRICT_KINDS
    else:
        are_certain = (wanted.is_certain(cell) for cell in cells if seeds_in(cell, "http"))
        takes_all = not names and kind in STRICT_KINDS and all(are_certain)
    if takes_all:
        if kind == "openalex" and all(cell.isdecimal() or cell == "NA" for cell in cells):
            notes.append("numbers taken as PMIDs")  # PubMed saves its lists so.
            cells = [f"pmid:{cell}" for cell in cells]
        return notes, [(cell, _seeds(cell, wanted)) for cell in cells], []

    columns = seed_columns(names, rows, kind, wanted.known, wanted.column, key)
    names = names + [""] * (width - len(names))
    if columns and width > 1:
        notes.append(f"column {names[columns[0]] or columns[0] + 1}")
    entries = []
    for row in rows:
        found = (_seeds(plain_cell(row[i]), wanted, names[i]) for i in columns if i < len(row))
        entries.append((", ".join(filter(None, row[:6])), next(filter(None, found), [])))
    if kind == "openalex" or (of_works and kind not in ("wikipedia", None)):
        return notes, entries, [outcome[:2] for outcome in read_decisions(names, content.rows)]
    return notes, entries, []


def _best_identifier(work: Work, what: str) -> list[str]:
    native = {"PubMed": work.pmid and f"pmid:{work.pmid}", "OpenAlex": work.openalex}.get(what)
    return [native] if native else work.identifiers[:1]


def _seeds(text: str, wanted: Wanted, column_name: str | None = None) -> list[str]:
    if text in wanted.known or (text and wanted.kind is None and not wanted.known):
        return [text]
    for parts in (seeds_in(text, "http"), re.split(r"[\s,;]+", text)) if wanted.known else ():
        if parts and all(seed in wanted.known for seed in parts):
            return parts
    return seeds_in(text, wanted.kind) if column_name is None else cell_seeds(text, column_name, wanted.kind)


def _included(entries: list[Entry], decisions: list[Decision], left_out: Counter[str]) -> list[Entry]:
    """In a screening's export, a record without a decision is no seed either."""
    is_screening, kept = any(is_screened for is_screened, _ in decisions), []
    for entry, (_, decision) in zip(entries, decisions, strict=True):
        if decision or (decision is None and not is_screening):
            kept.append(entry)
        else:
            left_out["not decided" if decision is None else "excluded"] += 1
    return kept


def _check(seeds: list[str], skipped: list[str], kind: str | None) -> None:
    if not seeds:
        wanted = "DOI, PMID, ORCID or OpenAlex id" if kind == "openalex" else "id"
        example = f" There is no {wanted} in {skipped[0][:60]!r}." if skipped else ""
        raise NoltError(f"it holds no seeds.{example} Give a file with one {wanted} on each line.")
    for seed in seeds:
        if len(seed) > limits.ID_CHARACTERS or re.search("[\0-\x1f\ud800-\udfff]", seed):
            raise NoltError(f"{seed[:60]!r} is too long or holds a control character. Give one id to a line.")
        if _ROUNDED.fullmatch(seed):
            raise NoltError(f"a spreadsheet has rounded the id {seed}. Export the ids again as text.")


def read_names(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    kind: str | None = None,
    keys: tuple[str, str] = ("exclude", "exclude_column"),
) -> list[str]:
    """Every line of a list, every cell of a table's column, or every identifier in a bibliography.

    This may give too many names, but never too few.
    A name is given as typed, and also as the source writes it.
    The arguments are those of ``read_seed_file``.

    >>> path = getfixture("tmp_path") / "asked.txt"
    >>> _ = path.write_text("# by mail\\nlogin\\nNA\\ngithub.com/ann\\n")
    >>> read_names(path, kind="github")
    ['login', 'NA', 'github.com/ann', 'ann']
    """
    wanted = Wanted(kind, column)
    with open_seeds(path, keys[0], wanted, lambda text: text.startswith("# ")) as content:
        works, header = content.works, content.names
        if len(header) > 1 and is_bibliography(header) and column is None:
            works = read_works(header, content.rows)
            if kind != "openalex" and not any(work.doi or work.pmid or work.key for work in works):
                works = None
        if works is None:
            names = _cell_names(content, wanted, keys[1])
        else:
            names = [name for work in works for name in _identifiers(work) or [work.title]]
    return list(dict.fromkeys(filter(None, names)))


def _cell_names(content: SeedFile, wanted: Wanted, key: str) -> list[str]:
    kind, header, rows = wanted.kind, content.names, [row for _, row in content.rows]
    width = max(map(len, [header, *rows]))
    if wanted.column == "all" or width < 2:
        places = list(range(width))
    else:
        # A column must not be passed over because its names look like missing values.
        plain = [
            ["x" if cell[:1] == "#" or (cell and not seeds_in(cell, "http")) else cell for cell in row]
            for row in rows
        ]
        places = seed_columns(header, plain, kind, (), wanted.column, key) or [0]
    if str(wanted.column).casefold() not in map(str.casefold, header):  # Only then is it surely a header.
        rows = [row for row in content.above if row and not row[0].startswith("# ")] + rows
    names = []
    for row in rows:
        cells = [(row[i], header[i] if i < len(header) else "") for i in places if i < len(row) and row[i]]
        names += [name for cell, title in cells for name in _spellings(cell, title, width == 1, kind)]
        if wanted.column is None and kind in STRICT_KINDS and (not header or not cells):
            names += [name for cell in row for name in certain_seeds(visible(cell), kind)]
    return names


def _spellings(text: str, title: str, is_line: bool, kind: str | None) -> list[str]:
    bare = plain_cell(text)
    if kind == "openalex" and is_line and bare.isdecimal():
        title = "pmid"  # PubMed saves its lists so.
    found = cell_seeds(bare, title, kind) + (seeds_in(bare, kind) if is_line else [])
    return [text, bare, clean_seed(re.split(r"\s+# ", bare)[0], kind), *found]


def _identifiers(work: Work) -> list[str]:
    """The ``ID`` that another program gave a RIS record means nothing here."""
    is_own = work.exported_as or work.key.startswith("record-")
    return [*work.identifiers, work.key] if is_own else work.identifiers
