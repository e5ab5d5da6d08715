"""A file of seeds or of people to leave out, opened as a list, a table or a bibliography."""

import json
import os
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from nolt.core.errors import NoltError
from nolt.io.bibliography.read import read_bibliography, refuse_other_formats
from nolt.io.bibliography.table import is_bibliography
from nolt.io.bibliography.work import Work
from nolt.io.options import Options
from nolt.io.rows import trimmed
from nolt.io.seed_columns import NUMBER_OR_DATE, Row, names_columns
from nolt.io.seed_ids import STRICT_KINDS, certain_seeds, seeds_in, visible
from nolt.io.sheets import binary_format
from nolt.io.table import Table, read_table
from nolt.io.text import read_text
from nolt.io.unpack import existing_file, unpacked

MOST_BYTES = 64 << 20
MOST_LINES = 2_000_000
MOST_SEEDS = 200_000  # For a source, where each seed costs a request.
_LIKELY_NAME = "seed|node|following"  # Among the files of an archive or the sheets of a workbook.
_BROKEN_DOI = re.compile(r"(doi\.org/10\.|10\.\d{4,9}/(?:\S{0,200}[-_])?)\n(?=\w)(?!10\.|http)")


@dataclass(frozen=True)
class Wanted:
    """What is looked for. The fields are the arguments of ``read_seed_file``."""

    kind: str | None
    column: str | int | None
    known: Collection[str] = ()

    def is_certain(self, cell: str) -> bool:
        """Whether the cell can be nothing but a seed."""
        return cell in self.known or bool(certain_seeds(visible(cell), self.kind))

    def is_header(self, row: Row) -> bool:
        if isinstance(self.column, str) and self.column.casefold() in map(str.casefold, row):
            return self.column != "all" and not self.column.isdecimal()
        is_named = names_columns(row) or (len(row) > 1 and is_bibliography(row))
        return is_named and not any(map(self.is_certain, row))


@dataclass(frozen=True)
class SeedFile:
    """A bibliography's ``works``, or else a table's ``rows`` with their lines. A list has one column.

    Attributes:
        what: the file's format, for the line that a run prints.
        above: the title and the header.
    """

    what: str
    works: list[Work] | None = None
    rows: list[tuple[int, Row]] = field(default_factory=list)
    names: Row = field(default_factory=list)
    above: list[Row] = field(default_factory=list)


@contextmanager
def open_seeds(
    path: str | os.PathLike[str], key: str, wanted: Wanted, is_comment: Callable[[str], bool]
) -> Iterator[SeedFile]:
    """Yield the content of the file that the setting ``key`` names. Faults found meanwhile name the file."""
    file = existing_file(path, key, "nodes.csv")
    with unpacked(file, None, _LIKELY_NAME, MOST_BYTES, "Save the seeds as CSV in UTF-8.") as plain:
        content = _read(plain, wanted, is_comment)
        _check_count(len(content.works or content.rows), MOST_LINES if wanted.kind is None else MOST_SEEDS)
        yield content


def _read(path: Path, wanted: Wanted, is_comment: Callable[[str], bool]) -> SeedFile:
    text = "" if binary_format(path) else read_text(path)
    _check_count(text.count("\n"), MOST_LINES)
    if bibliography := read_bibliography(text):
        return SeedFile(*bibliography)
    if (content := _from_json(text, wanted)) is not None:
        return content
    table = read_table(path, Options(comments=""), wanted.is_header, _LIKELY_NAME, may_be_list=True)
    above = [row for row in table.above.tolist() if not is_comment(row[0])]
    names = trimmed(table.names)
    if (table.header_line and table.first.width < 2) or _is_false_header(table, above, wanted):
        table, above, names = table.from_line(1), [], []
    of_records = len(names) > 1 and is_bibliography(names)
    if not of_records:
        refuse_other_formats(text)
    if table.separator and not _is_table(table, text, path.suffix.lower() in (".csv", ".tsv"), wanted):
        return _from_list("list", [line for line in _lines(text, wanted) if not is_comment(line[1])], wanted)
    what = "table" if table.separator else table.notes[0]
    # Among records, a title may well start with "#".
    rows = [
        (line, row) for line, row in table.rows() if not is_comment(row[0]) or (of_records and len(row) > 1)
    ]
    if not names and table.first.width < 2:
        return _from_list(what, [(line, row[0]) for line, row in rows], wanted)
    return SeedFile(what, None, rows, list(map(visible, names)), above or [names])


def _is_false_header(table: Table, above: list[Row], wanted: Wanted) -> bool:
    """No seed stands in a title or a header, and no full row above one. An account may be called ``user``."""
    if any(wanted.is_certain(cell) for row in above for cell in row):
        return True
    return any(len(row) == len(table.names) and all(row) and " " not in row[0] for row in above[:-1])


def _lines(text: str, wanted: Wanted) -> list[tuple[int, str]]:
    """The filled lines, without the quotes and the empty columns that a spreadsheet adds."""
    # Several seeds may share a line.
    _check_count(sum(map(text.count, ",;|\t ")) // 4, MOST_LINES if wanted.kind is None else MOST_SEEDS)
    text = re.sub(r'(?i)\A"?sep=.*', "", text)
    if wanted.kind == "openalex":  # A list that was copied from a PDF.
        text = _BROKEN_DOI.sub(r"\1", text)
    lines = [(n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip(',;" \t')]
    padding = ",;" if all(line.endswith((",", ";")) for _, line in lines) else ""
    return [(number, _unquoted(line.rstrip(padding))) for number, line in lines]


def _is_table(table: Table, text: str, is_named_so: bool, wanted: Wanted) -> bool:
    """A table has a header of several names, or else rows with tabs, a number or the suffix ``.csv``.

    In any other file, a comma may be part of a title or stand between two seeds.
    """
    rows = table.top[:200]
    if len(trimmed(table.names)) > 1:
        return wanted.kind != "wikipedia" or is_named_so or ", " not in text.partition("\n")[0]
    if rows.width < 2 or wanted.column is not None:
        return rows.width > 1
    if len(rows) < 2 or (rows.widths < 2).mean() > 0.1:
        return False
    has_number = wanted.kind in STRICT_KINDS and any(map(NUMBER_OR_DATE.fullmatch, rows.row(-1)[1:]))
    is_prose = f"{table.separator} " in text[: 1 << 16]
    return (
        table.separator == "\t"
        or (is_named_so and not is_prose)
        or (has_number and wanted.kind != "openalex")
    )


def _from_list(what: str, lines: list[tuple[int, str]], wanted: Wanted) -> SeedFile:
    """The header is a usual name for seeds, perhaps below a title, or a word above seeds of another form."""
    cells = [cell for _, cell in lines[:200]]
    start = 0
    for number, cell in enumerate(cells[:10]):
        if wanted.is_header([cell]) or _is_unlike(cell, cells[number + 1 :], wanted):
            start = number + 1
            break
        # Where an id may hold blanks, only the first line can be a title, and only if no other holds any.
        may_be_title = wanted.kind in STRICT_KINDS or (
            wanted.kind != "wikipedia" and not any(" " in other for other in cells[1:])
        )
        if " " not in cell or not may_be_title or wanted.is_certain(cell):
            break
    above = [[cell] for cell in cells[:start]]
    names = [visible(cells[start - 1])] if start else []
    return SeedFile(what, None, [(n, [cell]) for n, cell in lines[start:] if [cell] != names], names, above)


def _is_unlike(cell: str, below: list[str], wanted: Wanted) -> bool:
    """Whether these few words stand above nothing but numbers, or nothing but seeds of a certain form."""
    if wanted.is_certain(cell) or NUMBER_OR_DATE.fullmatch(cell) or ". " in cell or len(cell.split()) > 5:
        return False
    below = [other for other in below if seeds_in(other, "http")]
    if wanted.kind != "wikipedia" and len(below) > 1 and all(map(NUMBER_OR_DATE.fullmatch, below)):
        return True
    if wanted.kind in ("github", "mastodon") and (len(below) < 2 or not cell.istitle()):
        return False  # A plain word is an account there too.
    return wanted.kind in STRICT_KINDS and bool(below) and all(map(wanted.is_certain, below))


def _unquoted(line: str) -> str:
    quoted = re.fullmatch(r'"((?:[^"]|"")++)"[,;]*', line)
    return quoted[1].replace('""', '"') if quoted else line


def _from_json(text: str, wanted: Wanted) -> SeedFile | None:
    """A JSON list of ids, or of records such as CSL's; ``None`` for any other text."""
    if not text.lstrip().startswith(("[", "{")):
        return None
    try:
        items = json.loads(text, parse_int=str, parse_float=str)
    except (ValueError, RecursionError):
        return None
    if isinstance(items, dict):
        lists = [value for value in items.values() if isinstance(value, list)]
        items = lists[0] if len(lists) == 1 else [None]
    if all(isinstance(item, str) for item in items):
        return _from_list("JSON", [(number, item) for number, item in enumerate(items, 1) if item], wanted)
    if not all(isinstance(item, dict) for item in items):
        raise NoltError("its JSON is no list of seeds. Save a list of ids, or one id on each line.")
    names = list(dict.fromkeys(name for item in items[:200] for name in item))[:200]
    rows = ([cell if isinstance(cell := item.get(name), str) else "" for name in names] for item in items)
    return SeedFile("JSON", None, list(enumerate(rows, 1)), names)


def _check_count(count: int, most: int) -> None:
    if count > most:
        raise NoltError(f"it has more than {most:,} entries, which is the limit. Keep only the seeds.")
