"""From a file to its seeds."""

import csv
import io
import json
import logging
import os
import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from nolt.core.errors import NoltError
from nolt.core.formatting import counted
from nolt.graphs.readers.io import limits
from nolt.graphs.readers.io.text import Text
from nolt.graphs.readers.io.unpack import existing_file, unpacked
from nolt.graphs.seeds.columns import Row, cell_seeds, is_header, seed_columns
from nolt.graphs.seeds.identifiers import STRICT_KINDS, certain_seeds, seeds_in, visible
from nolt.graphs.seeds.splitting import container_rows, split_rows
from nolt.io.bibliography.decisions import read_decisions
from nolt.io.bibliography.read import read_bibliography, refuse_other_formats
from nolt.io.bibliography.table import is_bibliography, read_works
from nolt.io.bibliography.work import Work

logger = logging.getLogger("nolt")

MOST_BYTES = 64 << 20
MOST_LINES = 2_000_000
MOST_SEEDS = 200_000  # For a source, where each seed costs a request.
_MOST_TITLE_ROWS = 10
_LIKELY_NAME = "seed|node|following"  # Among the files of an archive or the sheets of a workbook.
_ROUNDED = re.compile(r"\d\.\d+[eE]\+\d\d")
FORMULA_GUARD = re.compile(r"^'(?='*[-=+@])")  # As in a crawl's nodes.csv.
_BROKEN_DOI = re.compile(r"(doi\.org/10\.|10\.\d{4,9}/(?:\S{0,200}[-_])?)\n(?=\w)(?!10\.|http)")

#: What a line, a row or a record is called in messages, and its seeds.
Entry = tuple[str, list[str]]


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
    with opened(path, keys[0]) as plain:
        reader = SeedReader(kind, known, column, keys[1], only_included=keys[0] == "seeds_file")
        notes, entries = reader.read(plain)
        found = [seed for _, seeds in entries for seed in seeds]
        skipped = [text for text, seeds in entries if not seeds]
        left_out = [f"{count:,} {why}" for why, count in reader.left_out.items()]
        if left_out and not found:
            raise NoltError(
                f"it holds no included record with an id ({', '.join(left_out)}). Give other seeds."
            )
        _check(found, skipped, kind)
    seeds = list(dict.fromkeys(found))
    losses = left_out + ([f"{len(skipped):,} without an id, such as {skipped[0][:60]!r}"] if skipped else [])
    losses += [f"{len(found) - len(seeds):,} repeated"] * (len(found) > len(seeds))
    logger.info(
        f"Took {len(seeds):,} id{'s' * (len(seeds) > 1)} from {Path(path).name} ({', '.join(notes)}), "
        f"starting with {seeds[0][:60]!r}; skipped {', and '.join(losses) or 'nothing'}."
    )
    return seeds


@contextmanager
def opened(path: str | os.PathLike[str], key: str) -> Iterator[Path]:
    """The unpacked file that the setting ``key`` names."""
    with unpacked(existing_file(path, key, "nodes.csv"), None, _LIKELY_NAME, MOST_BYTES) as plain:
        try:
            yield plain
        except NoltError as error:  # The graph readers' options do not apply here.
            raise NoltError(
                re.sub(r"[A-Z][^.]* graph\.\w+=.*", "Save the seeds as CSV in UTF-8.", str(error))
            ) from None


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


class SeedReader:
    """Each method gives notes on how the file was understood, and an entry for each line, row or record."""

    #: A row of nothing but these characters is a rule, and no entry.
    rule = "-: "

    def __init__(
        self,
        kind: str | None,
        known: Collection[str],
        column: str | int | None,
        key: str,
        only_included: bool,
    ) -> None:
        self.only_included, self.left_out = only_included, Counter[str]()
        self.kind, self.known, self.column, self.key = kind, known, column, key
        self.most = MOST_LINES if kind is None else MOST_SEEDS

    def read(self, path: Path) -> tuple[list[str], list[Entry]]:
        if container := container_rows(path, _LIKELY_NAME):
            return self._table(container[0], self._tidy(container[1]))
        content = Text(path).read().rstrip("\x1a")
        if "\0" in content:
            raise NoltError("it is not plain text, and holds no seeds. Save them as text, CSV or RIS.")
        _check_count(content.count("\n"), MOST_LINES)
        if bibliography := read_bibliography(content):
            return self._records(*bibliography)
        if (records := _json_rows(content)) is not None:
            return self._table("JSON", list(enumerate(records)))
        return self._text(content, path.suffix.lower() in (".csv", ".tsv"))

    def _records(self, what: str, works: list[Work]) -> tuple[list[str], list[Entry]]:
        _check_count(len(works), self.most)
        entries = []
        for work in works:
            best = [f"pmid:{work.pmid}"] * (what == "PubMed") + [work.openalex] * (what == "OpenAlex")
            entries.append((work.title or f"line {work.line}", [*filter(None, best), *work.identifiers][:1]))
        decisions = [(work.is_screened, work.decision) for work in works]
        return [what, counted(len(works), "record")], self._included(entries, decisions)

    def _included(self, entries: list[Entry], decisions: list[tuple[bool, bool | None]]) -> list[Entry]:
        """In a screening's export, a record without a decision is no seed either."""
        is_screening, kept = any(is_screened for is_screened, _ in decisions), []
        for entry, (_, decision) in zip(entries, decisions, strict=True):
            if not self.only_included or decision or (decision is None and not is_screening):
                kept.append(entry)
            else:
                self.left_out["not decided" if decision is None else "excluded"] += 1
        return kept

    def _text(self, content: str, named_as_table: bool) -> tuple[list[str], list[Entry]]:
        content = re.sub(r'(?i)\A"?sep=.*', "", content)  # Excel's hint.
        top = content[: 1 << 18]
        delimiter = max("\t;,|", key=lambda delimiter: self._evenness(self._split(top, delimiter)))
        rows = self._split(top, delimiter)
        width = max(map(len, rows), default=0)
        headed = self._header_row(rows) is not None
        headed &= self.kind != "wikipedia" or named_as_table or ", " not in top.partition("\n")[0]
        # Without a header, a comma may as well be part of a title or stand between two seeds.
        even = len(rows) > 1 and self._evenness(rows)[0] > 0.9
        grid = even and (delimiter == "\t" or (named_as_table and f"{delimiter} " not in top))
        grid |= even and self.kind in STRICT_KINDS and any(re.match(r"\d+$|\d{4}-", c) for c in rows[-1][1:])
        if not any(len(row) > 1 and is_bibliography(row) for row in rows[:_MOST_TITLE_ROWS]):
            refuse_other_formats(content)
        if width > 1 and (headed or grid or self.column is not None):
            return self._table("table", self._tidy(split_rows(content, delimiter)))
        _check_count(sum(map(content.count, ",;|\t ")) // 4, self.most)  # Several may share a line.
        if self.kind == "openalex":  # A list that was copied from a PDF.
            content = _BROKEN_DOI.sub(r"\1", content)
        lines = (_unquoted(line.strip()) for line in content.split("\n"))
        return self._table(
            "list",
            [
                (n, [line])
                for n, line in enumerate(lines, 1)
                if line.strip(',;"') and not self._is_comment(line)
            ],
        )

    def _split(self, content: str, delimiter: str) -> list[Row]:
        csv.field_size_limit(max(csv.field_size_limit(), MOST_BYTES))
        rows = csv.reader(io.StringIO(content), delimiter=delimiter, skipinitialspace=True)
        return [row for _, row in self._tidy(list(enumerate(rows)))]

    def _tidy(self, rows: list[tuple[int, Row]]) -> list[tuple[int, Row]]:
        """Without empty rows, rules and comments. Among records, a title may well start with ``#``."""
        tidy = [
            (line, [cell.strip() for cell in row])
            for line, row in rows
            if any(c.strip(self.rule) for c in row)
        ]
        records = self.kind == "openalex" and any(
            len(row) > 1 and is_bibliography(row) for _, row in tidy[:1]
        )
        return [
            (line, row) for line, row in tidy if (records and len(row) > 1) or not self._is_comment(row[0])
        ]

    def _is_comment(self, text: str) -> bool:
        return text.startswith(("#", "```")) and text not in self.known and text not in ("#", "#N/A")

    @staticmethod
    def _evenness(rows: list[Row]) -> tuple[float, int]:
        """The share of rows that have the usual number of cells, if that is several, and the number."""
        widths = [len(row) for row in rows[:200]]
        usual = max(set(widths) - {1}, key=widths.count, default=0)
        return widths.count(usual) / max(len(widths), 1), usual

    def _header_row(self, rows: list[Row]) -> int | None:
        """The header's position. Only rows without a seed, such as a title, may stand above it."""
        for number, row in enumerate(rows[:_MOST_TITLE_ROWS] if self.kind == "openalex" else ()):
            if self._has_certain_seed(row):
                break
            if len(row) > 1 and is_bibliography(row):
                return number
        width = self._evenness(rows)[1]
        for number, row in enumerate(rows[:_MOST_TITLE_ROWS]):
            below = rows[number + 1 : number + 200]
            asked = str(self.column).casefold() in (cell.casefold() for cell in row if not cell.isdigit())
            fills = (
                sum(map(bool, row)) > 1 or not width or (bool(below) and not any(any(r[1:]) for r in below))
            )
            fits = not width or sum(len(other) <= len(row) for other in below) >= 0.9 * len(below)
            named = fits and (fills or not row[0]) and is_header(row, below, self.kind, self.known)
            if named or (asked and self.column not in (None, "all")):
                return number
            title = " " in row[0] or (width > 0 and sum(map(bool, row)) == 1)
            if not width and self.kind not in STRICT_KINDS:  # There an id may hold blanks too.
                title &= self.kind != "wikipedia" and number == 0 and not any(" " in r[0] for r in below)
            if not title or self._has_certain_seed(row):
                break
        return None

    def _has_certain_seed(self, row: Row) -> bool:
        return any(cell in self.known or certain_seeds(visible(cell), self.kind) for cell in row)

    def _table(self, what: str, lines: list[tuple[int, Row]]) -> tuple[list[str], list[Entry]]:
        _check_count(len(lines), self.most)
        at = self._header_row([row for _, row in lines[: _MOST_TITLE_ROWS + 200]])
        names, lines = ([], lines) if at is None else (list(map(visible, lines[at][1])), lines[at + 1 :])
        lines = [(line, row) for line, row in lines if row != names]
        rows, notes = [row for _, row in lines], [what] + [f"header {', '.join(names)[:40]!r}"] * bool(names)
        width, of_works = max(map(len, [names, *rows])), len(names) > 1 and is_bibliography(names)
        if of_works and self.kind == "openalex" and self.column is None:
            works = read_works(names, lines)
            return self._records("OpenAlex" if all(work.openalex for work in works) else what, works)
        bare = not names and self.column is None
        every_cell = (
            bare
            and width > 1
            and self.kind in STRICT_KINDS
            and all(self._has_certain_seed([cell]) for row in rows for cell in row if seeds_in(cell, "http"))
        )
        one_column = width < 2 and self.column is None and (bare or self.kind in STRICT_KINDS)
        if self.column == "all" or every_cell or one_column:
            cells = [cell for row in rows for cell in row if cell]
            if self.kind == "openalex" and all(cell.isdecimal() or cell == "NA" for cell in cells):
                notes.append("numbers taken as PMIDs")  # PubMed saves its lists so.
                cells = [f"pmid:{cell}" for cell in cells]
            return notes, [(cell, self._seeds(cell)) for cell in cells]
        columns = seed_columns(names, rows, self.kind, self.known, self.column, self.key)
        names += [""] * (width - len(names))
        if columns and width > 1:
            notes.append(f"column {names[columns[0]] or columns[0] + 1}")
        entries = []
        for row in rows:
            found = (self._seeds(FORMULA_GUARD.sub("", row[i]), names[i]) for i in columns if i < len(row))
            entries.append((", ".join(filter(None, row[:6])), next(filter(None, found), [])))
        if self.only_included and (self.kind == "openalex" or (of_works and self.kind != "wikipedia")):
            entries = self._included(entries, [outcome[:2] for outcome in read_decisions(names, lines)])
        return notes, entries

    def _seeds(self, text: str, column_name: str | None = None) -> list[str]:
        if text in self.known or (text and self.kind is None and not self.known):
            return [text]
        for guess in (seeds_in(text, "http"), re.split(r"[\s,;]+", text)) if self.known else ():
            if guess and all(seed in self.known for seed in guess):
                return guess
        return seeds_in(text, self.kind) if column_name is None else cell_seeds(text, column_name, self.kind)


def _unquoted(line: str) -> str:
    quoted = re.fullmatch(r'"((?:[^"]|"")++)"[,;]*', line)
    return quoted[1].replace('""', '"') if quoted else line


def _json_rows(content: str) -> list[Row] | None:
    """A JSON list of ids, or of records such as CSL's, as a table."""
    try:
        items = json.loads(content, parse_int=str, parse_float=str) if content.lstrip()[:1] in "[{" else None
    except (ValueError, RecursionError):
        return None
    if items is None:
        return None
    if isinstance(items, dict):
        lists = [value for value in items.values() if isinstance(value, list)]
        items = lists[0] if len(lists) == 1 else [None]
    _check_count(len(items), MOST_LINES)
    if all(isinstance(item, str) for item in items):
        return [[item] for item in items if item]
    if not all(isinstance(item, dict) for item in items):
        raise NoltError("its JSON is no list of seeds. Save a list of ids, or one id on each line.")
    names = list(dict.fromkeys(name for item in items[:200] for name in item))[:200]
    return [names, *([v if isinstance(v := item.get(name), str) else "" for name in names] for item in items)]


def _check_count(count: int, most: int) -> None:
    if count > most:
        raise NoltError(f"it has more than {most:,} entries, which is the limit. Keep only the seeds.")
