"""What the screeners of a record decided, from a table's columns or from the marks in its notes."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from nolt.core.errors import NoltError
from nolt.io.bibliography.fields import key_of
from nolt.io.bibliography.identifiers import plain_digits

#: The rows of a table, each with its line in the file.
NumberedRows = Sequence[tuple[int, list[str]]]

INCLUDE, EXCLUDE, MAYBE, DISPUTE = "include", "exclude", "maybe", "dispute"

_WORDS = {
    INCLUDE: r"1(\.0+)?(e\+0+)?|true|y|yes|includ\w*\b.*|relevant|eligible|accept(ed)?|keep",
    EXCLUDE: r"0(\.0+)?(e\+0+)?|false|n|no|exclud\w*\b.*|irrelevant|not relevant"
    r"|ineligible|reject(ed)?|duplicate",
    MAYBE: r"\?|maybe|unsure|unclear|uncertain",
    DISPUTE: r"conflict|disputed?|disagree(ment)?",
    "": r"|-1(\.0)?|n/?a|nan|none|null|-|undecided|unscreened|pending|skip(ped)?",
}
_PLAIN_WORD = re.compile(r"(?i)(in|ex)cluded?( ?[:(-].*)?|(ir|not )?relevant")
_RAYYAN = re.compile(r"RAYYAN-INCLUSION: *\{(.*?)\}")
_ASREVIEW = re.compile(r"ASReview_(relevant|irrelevant|not_seen)")
ASREVIEW_NOTE = re.compile(r'asreview_note: *("(?:[^"\\]|\\.)*")')
_ABSTRACKR_VOTES = {"1": INCLUDE, "-1": EXCLUDE, "0": MAYBE, "x": DISPUTE, "o": "", "": ""}
# Bare lower-case names of columns.
_DECISION = re.compile("asreviewlabel|(label|final)?included|included(final|label)|include|decision")
_MAYBE_DECISION = re.compile(
    "inclu|exclu|decision|relevan|screen|eligib|verdict|consensus|^(label|status|target|keep|final)$"
)
_ROLE = "(reviewer|screener|rater|coder|assessor|annotator|judge|vote|label)"
_SCREENER = re.compile(
    rf"(first|second|third){_ROLE}|{_ROLE}(?!(s|id|no)?$|.*(count|name|note|comment))|^(r|rev)\d|(r|rev)\d$"
)
_FINAL_SAY = re.compile("final|consensus|resol|adjudic|arbitr|tiebreak|reconcil")
_MAY_HOLD_MARKS = re.compile("note|tag|keyword|^(extra|n1|kw)$")
_ABSTRACTS, _FULL_TEXTS = 1, 2


class Outcome(NamedTuple):
    """See :class:`~nolt.io.bibliography.work.Work`."""

    is_screened: bool
    decision: bool | None
    is_disputed: bool
    from_asreview: bool


class VoteColumn(NamedTuple):
    """A column's place in its table, its bare name, and its vote in each row, which may be empty."""

    place: int
    key: str
    votes: list[str]


def marked_outcome(notes: Iterable[str]) -> Outcome:
    """ASReview and Rayyan write their decisions into a record's notes."""
    text = " ".join(notes)
    votes = _marks(text)
    return _outcome(_agreed(votes), bool(votes), bool(_ASREVIEW.search(text)))


def without_marks(note: str) -> str:
    """A note without what ASReview and Rayyan wrote into it.

    >>> without_marks('Cited By: 3 | RAYYAN-INCLUSION: {"R1"=>"Included"}')
    'Cited By: 3'
    """
    bare = _ASREVIEW.sub("", _RAYYAN.sub("", ASREVIEW_NOTE.sub("", note)))
    return note if bare == note else re.sub(r"<p>\s*</p>|\|\s*(?=\|)", "", bare).strip("|;, \n")


def is_reason(key: str) -> bool:
    """Whether a column holds the reason for an exclusion."""
    return "exclu" in key and "reason" in key


def is_own_export(names: Sequence[str], rows: NumberedRows) -> bool:
    """Whether the table is a ``records.csv``. Other tables have an id and an origin too."""
    keys = list(map(key_of, names))
    if "id" not in keys or "origin" not in keys:
        return False
    origins = (cell for _, row in rows for cell in row[keys.index("origin") :][:1])
    return "exportedas" in keys or any(origin in ("searched", "chased", "known") for origin in origins)


def vote_columns(names: Sequence[str], rows: NumberedRows) -> list[VoteColumn]:
    """The columns that hold decisions, by their names or by words such as include and exclude."""
    if columns := _abstrackr_columns(names, rows):
        return columns
    agreements, has_plain_words = [], False
    for place, key in enumerate(map(key_of, names)):
        if key in ("exportedas", "note", "asreviewnote", "title", "abstract"):
            continue
        cells = [row[place].strip() if place < len(row) else "" for _, row in rows]
        if is_reason(key):
            columns.append(VoteColumn(place, key, ["" if _vote(cell) == "" else EXCLUDE for cell in cells]))
            continue
        is_plain = any(map(_PLAIN_WORD.fullmatch, cells))
        is_named = _MAYBE_DECISION.search(key) or _SCREENER.search(key) or _DECISION.fullmatch(key)
        if not (is_plain or is_named):
            continue
        if odd := [(line, cell) for (line, _), cell in zip(rows, cells, strict=True) if _vote(cell) is None]:
            excludes = any(re.match("(?i)exclude|irrelevant", cell) for cell in cells if len(cell) < 12)
            is_mostly_votes = len(odd) < sum(map(bool, cells)) / 2 and not _MAY_HOLD_MARKS.search(key)
            if _DECISION.fullmatch(key) or (excludes and (is_named or is_mostly_votes)):
                raise _no_decision(*odd[0], names[place], "1 or 0")
            continue
        read = _exclusion_vote if _marks_exclusions(key) else _vote
        columns.append(VoteColumn(place, key, [read(cell) or "" for cell in cells]))
        has_plain_words |= is_plain
        if key == "consensus" and not is_plain:
            agreements.append(place)
    # Beside the words include and exclude, a consensus of yes or no tells only whether they agree.
    return [column for column in columns if not (has_plain_words and column.place in agreements)]


def _abstrackr_columns(names: Sequence[str], rows: NumberedRows) -> list[VoteColumn]:
    """abstrackr writes a consensus, and then a column under each screener's name. There, -1 excludes."""
    keys = list(map(key_of, names))
    is_time = [key.startswith("labeledat") for key in keys]
    if not ({"internalid", "sourceid"} <= set(keys) or ("consensus" in keys and any(is_time))):
        return []
    if any(is_time):
        places = [place for place in range(len(keys) - 1) if is_time[place + 1] and not is_time[place]]
    else:
        first = keys.index("consensus") if "consensus" in keys else len(keys)
        places = [place for place in range(first, len(keys)) if not _MAY_HOLD_MARKS.search(keys[place])]
    columns = []
    for place in places:
        votes = []
        for line, row in rows:
            cell = row[place].strip() if place < len(row) else ""
            if (vote := _ABSTRACKR_VOTES.get(cell.removesuffix(".0"), _vote(cell))) is None:
                raise _no_decision(line, cell, names[place], "1 or -1")
            votes.append(vote)
        columns.append(VoteColumn(place, "consensus" if keys[place] == "consensus" else "screener", votes))
    return columns


def _no_decision(line: int, cell: str, column: str, allowed: str) -> NoltError:
    return NoltError(
        f"line {line:,} has {cell[:40]!r} under {column}, which is no decision. "
        f"Write {allowed} there or leave it empty, or rename the column."
    )


def read_decisions(names: Sequence[str], rows: NumberedRows) -> list[Outcome]:
    """The outcome of each row of a table."""
    keys, is_own = list(map(key_of, names)), is_own_export(names, rows)
    columns = [column for column in vote_columns(names, rows) if any(column.votes)]
    # Beside ASReview's label, any other decision came with the data that was screened.
    labels = [column for column in columns if column.key == "asreviewlabel"]
    columns = labels or columns
    # Where a table only marks what is excluded, the rest is not.
    is_screening = not all(_marks_exclusions(column.key) for column in columns)
    typed_notes = ("asreviewnote", "note") if is_own else ("asreviewnote",)
    marked = [i for i, key in enumerate(keys) if _MAY_HOLD_MARKS.search(key) and key not in typed_notes]
    stages, outcomes = _stages([column.key for column in columns]), []
    for place, (line, row) in enumerate(rows):
        if columns and any(row[len(names) :]):
            raise too_many_cells(line, names)
        votes = [(column.key, column.votes[place]) for column in columns if column.votes[place]]
        if is_own and dict(zip(keys, row, strict=False)).get("exportedas") == "excluded":
            votes = [(key, vote) for key, vote in votes if not is_reason(key)]  # It went out with the row.
        notes = "" if labels and votes else " ".join(row[i] for i in marked if i < len(row))
        marks = _marks(notes)
        verdict = _verdict([*votes, *(("", mark) for mark in marks if mark)], stages)
        from_asreview = "asreviewlabel" in keys or bool(_ASREVIEW.search(notes))
        outcomes.append(_outcome(verdict, is_screening or bool(marks), from_asreview))
    return outcomes


def too_many_cells(line: int, names: Sequence[str]) -> NoltError:
    return NoltError(
        f"line {line:,} has more cells than the {len(names)} of the header, "
        "so its columns cannot be told apart. Mend it, or export the records as RIS."
    )


def _verdict(votes: list[tuple[str, str]], stages: dict[str, float]) -> str:
    """What one row's votes come to. Each has the name of its column."""
    cast, settled, has_reason = defaultdict(list), defaultdict(list), False
    for key, vote in votes:
        if is_reason(key) and not _SCREENER.search(key):
            has_reason = True
        elif _FINAL_SAY.search(key):
            settled[_named_stage(key)].append(vote)
        else:
            cast[stages.get(key, _ABSTRACTS)].append(vote)
    final = _agreed(settled.pop(None, []))
    results = {stage: _agreed(votes) for stage, votes in (cast | settled).items() if stage is not None}
    last = max(results, default=0)
    verdict = results.get(last, "")
    if last >= _FULL_TEXTS and verdict == EXCLUDE:  # A consensus may be that of the abstracts.
        return DISPUTE if final == INCLUDE and any("final" in key for key, _ in votes) else EXCLUDE
    if final and (DISPUTE in results.values() or not has_reason):
        return final
    if verdict == DISPUTE:
        return DISPUTE
    if has_reason or verdict == EXCLUDE:
        return EXCLUDE
    return DISPUTE if EXCLUDE in results.values() else verdict  # Excluded, and yet taken further.


def _named_stage(key: str) -> float | None:
    """The stage of screening that a column's name tells. Later stages have higher numbers."""
    if re.search("fulltext|fullpaper|eligibility|^ft|ft$", key):
        return _FULL_TEXTS
    if number := re.search(r"(?:stage|phase|level)(\d)", key):
        return int(number[1])
    return _ABSTRACTS if re.search("abstract|tiab", key) else 0 if "title" in key else None


def _stages(keys: list[str]) -> dict[str, float]:
    """Columns that name no stage share one. Beside an early stage, a plain ``included`` comes after it."""
    named = {key: stage for key in keys if (stage := _named_stage(key)) is not None}
    first = min([_ABSTRACTS, *named.values()])
    later = _ABSTRACTS + 0.5 if first in named.values() else first
    return {key: later if _DECISION.fullmatch(key) else first for key in keys} | named


def _agreed(votes: Iterable[str]) -> str:
    """The vote that all share, a dispute if they differ, and empty if nobody voted."""
    distinct = set(votes) - {""}
    return DISPUTE if len(distinct) > 1 else "".join(distinct)


def _outcome(verdict: str, is_screened: bool, from_asreview: bool) -> Outcome:
    decision = {INCLUDE: True, EXCLUDE: False}.get(verdict)
    return Outcome(is_screened, decision, verdict == DISPUTE, from_asreview)


def _marks(text: str) -> list[str]:
    text = ASREVIEW_NOTE.sub("", text)
    words = _ASREVIEW.findall(text)
    for marks in _RAYYAN.findall(text):
        words += re.findall(r"(?:=>|:)\W*(Included|Excluded|Maybe)", marks) or [""]
    return [_vote(word) or "" for word in words]


def _vote(cell: str) -> str | None:
    """``None`` for a word that is no decision."""
    word = plain_digits(cell).lower()
    return next((vote for vote, words in _WORDS.items() if re.fullmatch(words, word)), None)


def _marks_exclusions(key: str) -> bool:
    return "exclu" in key and "inclu" not in key


def _exclusion_vote(cell: str) -> str:
    """Under a heading such as Excluded, a yes is an exclusion, and a no says nothing."""
    return EXCLUDE if _vote(cell) == INCLUDE or cell.lower().startswith("exclu") else ""
