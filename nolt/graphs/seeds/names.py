"""A file of those who must be left out. Reading it may give too many names, but never too few."""

import os
import re

from nolt.graphs.seeds.columns import Row, cell_seeds, seed_columns
from nolt.graphs.seeds.identifiers import STRICT_KINDS, certain_seeds, clean_seed, seeds_in, visible
from nolt.graphs.seeds.read import FORMULA_GUARD, Entry, SeedReader, opened
from nolt.io.bibliography.table import is_bibliography, read_works
from nolt.io.bibliography.work import Work


def read_names(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    kind: str | None = None,
    keys: tuple[str, str] = ("exclude", "exclude_column"),
) -> list[str]:
    """Every line of a list, every cell of a table's column, or every identifier in a bibliography.

    A name is given as typed, and also as the source writes it. The arguments are those of ``read_seed_file``.

    >>> path = getfixture("tmp_path") / "asked.txt"
    >>> _ = path.write_text("# by mail\\nlogin\\nNA\\ngithub.com/ann\\n")
    >>> read_names(path, kind="github")
    ['login', 'NA', 'github.com/ann', 'ann']
    """
    with opened(path, keys[0]) as plain:
        _, entries = _NameReader(kind, (), column, keys[1], only_included=False).read(plain)
    return list(dict.fromkeys(name for _, names in entries for name in names if name))


class _NameReader(SeedReader):
    rule = " "

    def _is_comment(self, text: str) -> bool:
        return text.startswith("# ")

    def _records(self, what: str, works: list[Work]) -> tuple[list[str], list[Entry]]:
        return [], [(work.title, _identifiers(work) or [work.title]) for work in works]

    def _table(self, what: str, lines: list[tuple[int, Row]]) -> tuple[list[str], list[Entry]]:
        rows = [row for _, row in lines]
        at, width = self._header_row(rows[:200]), max(map(len, rows), default=0)
        header, body = ([], lines) if at is None else (list(map(visible, rows[at])), lines[at + 1 :])
        header = header and header + [""] * (width - len(header))
        if width > 1 and is_bibliography(header) and self.column is None:
            works = read_works(header, body)
            if self.kind == "openalex" or any(work.doi or work.pmid or work.key for work in works):
                return self._records(what, works)
        places = self._columns(header, [row for _, row in body], width)
        if str(self.column).casefold() in map(str.casefold, header):  # Only then is it surely a header.
            rows = [row for _, row in body]
        entries = []
        for row in rows:
            cells = [(row[i], header[i] if header else "") for i in places if i < len(row) and row[i]]
            names = [name for cell, title in cells for name in self._forms(cell, title, width == 1)]
            if self.column is None and self.kind in STRICT_KINDS and (not header or not cells):
                names += [name for cell in row for name in certain_seeds(visible(cell), self.kind)]
            entries.append(("", names))
        return [], entries

    def _columns(self, header: Row, rows: list[Row], width: int) -> list[int]:
        if self.column == "all" or width < 2:
            return list(range(width))
        # A column must not be passed over because its names look like missing values.
        plain = [[cell if not cell or _looks_like_a_name(cell) else "x" for cell in row] for row in rows]
        return seed_columns(header, plain, self.kind, (), self.column, self.key) or [0]

    def _forms(self, text: str, title: str, is_line: bool) -> list[str]:
        bare = FORMULA_GUARD.sub("", text)
        if self.kind == "openalex" and is_line and bare.isdecimal():
            title = "pmid"  # PubMed saves its lists so.
        found = cell_seeds(bare, title, self.kind) + (seeds_in(bare, self.kind) if is_line else [])
        uncommented = re.split(r"\s+# ", bare)[0]
        return [text, bare, clean_seed(uncommented, self.kind), *found]


def _looks_like_a_name(cell: str) -> bool:
    return bool(seeds_in(cell, "http")) and not cell.startswith("#")


def _identifiers(work: Work) -> list[str]:
    """The ``ID`` that another program gave a RIS record means nothing here."""
    is_own = work.exported_as or work.key.startswith("record-")
    return [*work.identifiers, work.key] if is_own else work.identifiers
