"""What a row at the top of a table is, judged by the rows below it."""

import re

import numpy as np
import pyarrow as pa

from nolt.graphs.readers.numbering import strings
from nolt.graphs.readers.tables.column_names import is_column_name, words
from nolt.graphs.readers.tables.rows import NUMBER, Rows, all_match, among, filled, matches

EDGE, HEADER, TITLE, UNSURE = "edge", "header", "title", "unsure"
_MISSING = {"na", "n/a", "nan", "null", "none", "nil", "inf", "true", "false"}
_LETTER_PAIRS = (["u", "v"], ["i", "j"], ["a", "b"], ["x", "y"])


def classify_row(cells: list[str], below: Rows, spaced: bool, apart: bool) -> str:
    """``EDGE``, ``HEADER``, ``TITLE`` or ``UNSURE``. ``apart`` says that a gap or a comment follows."""
    width, late = below.usual_width, below[len(below) // 2 :]
    numeric = [bool(re.match(NUMBER, cell)) for cell in cells]
    if sum(map(bool, cells)) == 1 and width > 1 and (cells[0] or not any(numeric)):
        return TITLE
    if re.fullmatch(r"[^\W\d][\w ]*:", cells[0]) and not matches(late.column(0), ":$").any():
        return TITLE  # "Author:,Ann"
    if not cells[0] and filled(below.column(0)).all():  # The unnamed index of a data frame, or a lost end.
        named = _is_counted(cells[1:]) or not (any(numeric) or recurs(cells[1:3], below).any())
        return HEADER if named else EDGE
    if _is_counted(cells) and not any(matches(below.column(end), "^[0-9]{1,3}$").any() for end in (0, 1)):
        return HEADER
    if all(map(is_column_name, cells)) and repeats(cells, below):
        below = below[~among(below.column(0), strings(cells[:1]))]
    text = [cell for cell, number in zip(cells[:3], numeric, strict=False) if cell and not number]
    new = bool(text) and not recurs(text[:2], below).any()
    prose = new and is_prose(cells, spaced)
    if prose and (apart or (spaced and (len(cells) < late.widths.min() or _is_numeric(late)))):
        return TITLE
    long = spaced and len(cells) > late.widths.max() and not numeric[0]
    if long and len(text) > 1 and not recurs(cells[:2], below).all() and not cells[-1].endswith("}"):
        like_edge = numeric[-1] or recurs(cells, below).any()
        return UNSURE if len(cells) <= width + 1 and like_edge and not _is_numeric(late) else TITLE
    if not new or _MISSING.intersection(map(str.lower, text)):
        return EDGE
    columns = [below[:2000].column(position) for position in range(min(len(cells), 8))]
    filled_in = [(cell, column) for cell, column in zip(cells, columns, strict=False) if cell]
    over_numbers = [cell for cell, column in filled_in if all_match(column, NUMBER)]
    if any(numeric):
        odd = prose or len(cells) != width or not all(re.match(NUMBER, cell) for cell in over_numbers)
        return UNSURE if odd else EDGE
    verdict = HEADER if over_numbers else _classify_words(filled_in)
    return UNSURE if prose and verdict == EDGE else verdict


def _classify_words(filled_in: list[tuple[str, pa.Array]]) -> str:
    """Each cell of a row, with its column. The cells are words that no other row has."""
    cells, ends = [cell for cell, _ in filled_in], [column for _, column in filled_in[:2]]
    rows, pair = len(ends[0]), [cell.lower() for cell in cells[:2]]
    used = {word for column in ends for cell in column[:200].to_pylist() for word in words(cell)}
    used_words = {word for word in used if word.isalpha() and len(word) > 1}
    fresh = [cell for cell in cells if is_column_name(cell) and used_words.isdisjoint(words(cell))]
    lettered = pair in _LETTER_PAIRS and not any(matches(column, r"^\pL$").any() for column in ends)
    numbered = pair == [f"{pair[0][:-1]}{end}" for end in "12"] and used.isdisjoint(words(pair[0][:-1]))
    lower = cells[:2] == pair and all(all_match(column, r"^\p{Lu}") for column in ends)
    if len(fresh) > 1 or lettered or (numbered and rows >= 3) or (lower and rows >= 5):
        return HEADER
    if any(cell[0] != "[" and all_match(column, r"^\[.*\]$") for cell, column in filled_in):
        return HEADER  # Above a column of lists.
    # Ids often share a trait that the name of their column lacks.
    shared = [
        bool(re.search(trait, cell))
        for trait in ("[0-9]", "@", "[./:]")
        for cell, column in filled_in
        if all_match(column, trait)
    ]
    if shared and not any(shared) and rows >= 5:
        return HEADER
    full_names = all(" " in cell and matches(column, " ").mean() > 0.5 for cell, column in filled_in[:2])
    return EDGE if (shared and all(shared)) or (full_names and not fresh) else UNSURE


def is_prose(cells: list[str], spaced: bool) -> bool:
    """Whether the row starts like "Network export" or "Edges of 2024", and names no columns."""
    start = " ".join(cells[:2]) if spaced else cells[0]
    return bool(re.match(r"[A-Z][a-z]+:? [a-z]{2,}\b", start)) and not all(map(is_column_name, cells))


def recurs(cells: list[str], below: Rows) -> np.ndarray:
    """``bool[cells]``: which of them turn up again in the first columns. A column of types is left out."""
    columns = [below.column(position) for position in range(3)]
    kinds = len(below) > 2 and not among(columns[2][:2000], pa.concat_arrays(columns[:2])).any()
    return np.any([among(strings(cells), column) for column in columns[: 2 if kinds else 3]], axis=0)


def repeats(cells: list[str], below: Rows) -> bool:
    """Whether these cells turn up again only as a whole row, as a header does in files that were joined."""
    pair = strings(cells[:2])
    first, second = among(below.column(0), pair), among(below.column(1), pair)
    return bool(
        first.any()
        and not first.all()
        and (first == second).all()
        and not among(below.column(0), pair[1:]).any()
    )


def _is_counted(cells: list[str]) -> bool:
    """Whether these are the names that pandas gives to columns without any."""
    return len(cells) > 1 and cells == [str(number) for number in range(len(cells))]


def _is_numeric(rows: Rows) -> bool:
    return all_match(rows.column(0), NUMBER)
