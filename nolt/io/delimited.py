"""Delimited text to rows: which character separates the cells, and the split at it."""

import csv
import io
import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from nolt.io import limits
from nolt.io.options import DELIMITERS, OptionNeeded, Options
from nolt.io.rows import COMMENT, DATA, TAGGED, UNCLOSED, Rows, matches, strings

#: Whether a row holds the names that a caller looks for.
IsHeader = Callable[[list[str]], bool]

TITLE_ROWS = 30  # The most rows above a header.
_WIDEST_FOR_ARROW = 5000  # It pays a fixed cost for each column.
KONECT = re.compile(r"% ?(sym|asym|bip)\b")  # The first line of its files.
_SEPARATORS = "\t;|,"
_SEP_LINE = re.compile(r'"?sep=([ -~\t])"?[,;\t ]*\n', re.IGNORECASE)  # Excel's hint.
_QUOTED = re.compile(r'(?<![^\s,;|])"(?:[^"]|"")*+"(?![^\s,;|])')
_SINGLE_QUOTED = re.compile(r"(?m)^'[^'\n]++'[ \t,;|]++'[^'\n]++'(?![^\s,;|])")
# Whole numbers between blanks, or two ids before NetworkX's attributes or a decimal comma.
_BLANK_SEPARATED = re.compile(r"\d+ +\d+\s|\d+\s+\d+[-\d.\s]*$|[^\s,;|]+ [^\s,;|]+ (\{|-?\d+,\d+$)")


@dataclass(frozen=True)
class Syntax:
    """How a file's lines are split.

    Attributes:
        separator: one character. A space stands for any run of blanks and tabs.
        comments: the characters that start a comment; ``None`` for the usual rule.
        most_tabs: the most tabs on one of the first lines.
    """

    separator: str
    quote: str
    comments: str | None
    most_tabs: int

    @property
    def markers(self) -> str:
        return "#%" if self.comments is None else self.comments.replace(self.separator, "")


def find_syntax(top: str, options: Options, is_header: IsHeader, may_be_list: bool) -> Syntax:
    """The syntax of a file that starts with the text ``top``, by the first rule that fits."""
    quote = '"'
    if quote not in top and 2 * len(_SINGLE_QUOTED.findall(top)) >= top.count("\n") > 0:
        quote, top = "'", top.replace("'", '"')
    unquoted = _QUOTED.sub(lambda cell: re.sub(r'[\s,;|"]', "_", cell[0]), top)
    lines = [line.strip(" ") for line in unquoted.split("\n") if re.search(r"[^-=+:\s,;|]", line)]
    lines = ([line for line in lines if kind_of(line, options.comments) == DATA] or lines)[:200]
    separator = (
        options.separator
        or _declared_separator(top)
        or _separator_in_header(lines, is_header, may_be_list)
        or _separator_in_most_lines(lines, may_be_list)
        or ("\t" if may_be_list else " ")
    )
    most_tabs = max(line.count("\t") for line in top.split("\n")[:TITLE_ROWS])
    return Syntax(separator, quote, options.comments, most_tabs)


def _declared_separator(top: str) -> str:
    """The one in Excel's ``sep=;`` line, or blanks under KONECT's first line."""
    hint = _SEP_LINE.match(top)
    return hint[1] if hint else " " if KONECT.match(top) else ""


def _separator_in_header(lines: list[str], is_header: IsHeader, may_be_list: bool) -> str:
    """The comma, semicolon, pipe or tab in a header with known names. A list under one name has none."""
    for line in lines[:TITLE_ROWS]:
        separator = max(",;|\t", key=line.count)
        if separator in line and is_header([cell.strip(" \t_") for cell in line.split(separator)]):
            return separator
    is_list = may_be_list and lines and not re.search("[,;|\t]", lines[0]) and is_header(lines[:1])
    return "\t" if is_list else ""


def _separator_in_most_lines(lines: list[str], may_be_list: bool) -> str:
    """The one that most lines hold, and of several, the one that leaves no other in the first two cells."""
    lines = [line.rstrip(",;") for line in lines]
    below_title = lines[min(len(lines) // 2, TITLE_ROWS) :]
    if not may_be_list and all(map(_BLANK_SEPARATED.match, below_title)) and " " in "".join(below_title):
        return " "
    common = [
        separator
        for separator in _SEPARATORS
        if any(2 * sum(separator in line for line in part) > len(part) for part in (lines, below_title))
    ]
    for separator in common:
        if 2 * sum(_leaves_another(separator, line) for line in below_title) <= len(below_title):
            return separator
    if len(common) < 2 or may_be_list:
        return "".join(common[:1])
    first, second = (name for name, character in DELIMITERS.items() if character in common[:2])
    raise OptionNeeded(
        f"lines such as {below_title[0][:60]!r} can be split at a {first} or at a {second}.",
        f"Say which with graph.delimiter={first} or graph.delimiter={second}.",
    )


def _leaves_another(separator: str, line: str) -> bool:
    """Whether another separator is left in the first two cells, apart from those in "Lee, A" and "0,5"."""
    first, second, *_ = [cell.strip() for cell in line.split(separator)] + [""]
    if separator == "\t":  # No id holds a tab, so it separates unless it only pads another separator.
        return first.endswith((",", ";", "|"))
    return bool(re.search(r"[\t;|]|,\S", f"{first} {re.sub(r'^-?[0-9]+,[0-9]+$', '', second)}"))


def kind_of(line: str, comments: str | None) -> int:
    """Whether a line, or the first cell of a sheet's row, starts a comment."""
    line = line.lstrip(" \t")
    if comments is not None:
        return COMMENT if line.startswith(tuple(comments)) else DATA
    if re.match(r"(#+|%+|//)( |$)|##|%%|```", line):
        return COMMENT
    return TAGGED if line.startswith(("#", "%")) else DATA


def split(blocks: Iterator[str], syntax: Syntax) -> Iterator[Rows]:
    """The rows of these runs of whole lines."""
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))
    line = 1
    for text in blocks:
        # The first block must show the table's shape, even if a hub's line fills it.
        while line == 1 and text.count("\n") < 200 and len(text) < limits.LINE_BYTES:
            if not (more := next(blocks, "")):
                break
            text += more
        if line == 1 and (hint := _SEP_LINE.match(text)):
            text = "\n" + text[hint.end() :]
        if line > 1 and (rows := _split_regular(text, syntax, line)):
            line += text.count("\n")
        else:
            rows, line = _split_lines(text, blocks, syntax, line)
        yield rows


def _split_regular(text: str, syntax: Syntax, line: int) -> Rows | None:
    """Arrow is many times faster than ``csv``, but takes no comments, and quotes only in regular rows."""
    separator, quote, block = syntax.separator, syntax.quote, strings([text])
    comment_or_rule = f"(?m)^[ \t]*[{re.escape(syntax.markers)}/`]|^[-=+:;,|\t {quote}]{{2,}}$| # "
    if matches(block, comment_or_rule)[0]:
        return None
    if quote not in text:
        lines = pc.split_pattern(block, "\n").flatten()
        if separator == " ":
            return Rows.from_split(pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines)), line)
        return Rows.from_split(pc.split_pattern(lines, separator), line)
    end = f"{re.escape(separator)}\n"
    bare = f"[^{quote}\t{end}]+" if separator == " " else f"[^{quote}{end}]*"
    quoted = f"{quote}(?:[^{quote}\t\n]|{quote}{quote})*{quote}"
    if not matches(block, f"^(?:(?:{quoted}|{bare})[{end}])*$")[0]:
        return None  # Some quote does not enclose a whole cell on one line.
    width = len(next(csv.reader([text[: text.index("\n")]], delimiter=separator, quotechar=quote)))
    if not 0 < width < _WIDEST_FOR_ARROW:
        return None
    names = list(map(str, range(width)))
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(text.encode()),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=4 * len(text)),
            arrow_csv.ParseOptions(delimiter=separator, quote_char=quote, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    return Rows.from_columns([column.combine_chunks() for column in table.columns], line)


def _split_lines(text: str, later: Iterator[str], syntax: Syntax, line: int) -> tuple[Rows, int]:
    """Split row by row, and take lines from ``later`` while a quote is open. Also gives the next line."""
    separator, quote, rows = syntax.separator, syntax.quote, []
    waiting, taken = deque(io.StringIO(text)), list[str]()

    def row_lines() -> Iterator[str]:
        while waiting:
            taken.append(waiting.popleft())
            yield taken[-1].replace("\t", " ").rstrip(" \n") + "\n" if separator == " " else taken[-1]
            if not waiting:
                waiting.extend(io.StringIO(next(later, "")))

    while waiting:
        first, taken[:] = waiting[0], []
        kind = DATA if first[0].isalnum() and not syntax.comments else kind_of(first, syntax.comments)
        if quote not in first or kind == COMMENT:
            taken.append(waiting.popleft())
            cells = _words(first, kind, syntax) if separator == " " else first.split(separator)
        else:
            reader = csv.reader(
                row_lines(), delimiter=separator, quotechar=quote, skipinitialspace=True, strict=True
            )
            try:
                cells = next(reader)
            except csv.Error:
                cells = []
            # Web of Science leaves its quotes bare, so a line that has all its tabs is a whole row.
            whole = separator == "\t" and all(0 < part.count("\t") == syntax.most_tabs for part in taken)
            if whole or not cells:
                waiting.extendleft(reversed(taken[1:]))
                del taken[1:]
                cells, closed = _split_with_bare_quotes(first, separator, quote)
                kind = kind if closed or kind != DATA else UNCLOSED
        rows.append((line, kind, cells))
        line += len(taken)
    return Rows.from_lists(rows), line


def _words(line: str, kind: int, syntax: Syntax) -> list[str]:
    """The cells between blanks, up to a remark. A no-break space is part of a name."""
    if kind == DATA and "#" in syntax.markers:
        line = line.partition(" # ")[0]
    return re.findall(r"[^ \t\n]+", line)


def _split_with_bare_quotes(line: str, separator: str, quote: str) -> tuple[list[str], bool]:
    """The cells of a line in which only the quotes round a whole cell count, and whether all are closed."""
    inside, end = "[^\t]" if separator == "\t" else ".", re.escape(separator)
    pattern = f" *(?:{quote}({inside}*?){quote} *(?={end})|([^{end}]*)){end}"
    found = re.findall(pattern, line.rstrip("\n") + separator)
    closed = separator == "\t" or not any(bare[:1] == quote and bare.count(quote) % 2 for _, bare in found)
    return [bare or quoted.replace(2 * quote, quote) for quoted, bare in found], closed
