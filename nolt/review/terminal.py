"""The conversation of ``nolt screen``: it shows cards and takes the answers."""

import os
import queue
import shutil
import sys
import textwrap
import threading
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from nolt.core.errors import NoltError
from nolt.core.formatting import printable
from nolt.crawl.export.ris import one_line
from nolt.review.decisions import decision_word
from nolt.review.review import DISAGREEMENT, Card, Review

PROMPT = "[y] include, [n] exclude, [s]kip, [u]ndo, [m]ore, [h]elp, [q]uit > "
HELP = """Type one of these, and then Enter:
  y, n, s   include, exclude or skip; a note may follow, as in: n no controls
  u         undo your last decision      m   show the whole record
  l         list your last decisions     r   show the skipped records again
  c ID      change an earlier decision   t   test whether you may stop
  d         mark it as a duplicate       q   quit; the same command resumes"""
_DECISIONS = {"y": True, "include": True, "n": False, "exclude": False, "s": None, "skip": None}
_SHORT = {
    word: word[0] for word in ("yes", "no", "undo", "more", "list", "review", "test", "quit", "duplicate")
}
_ORIGINS = {"searched": "from your search", "chased": "from citations", "known": "a seed"}
_MORE = " ... (m shows all)"
_PATIENCE = 0.1  # seconds that a person waits for lists before the next card
_LISTED = 15  # decisions that the answer l shows
_TEST_EVERY = 10  # decisions between two stopping tests that nobody asked for


class Terminal:
    """Reads the answers on a thread, so that citations are fetched while the reviewer reads."""

    def __init__(self, review: Review) -> None:
        self.review, self.notice = review, ""
        self.has_passed_test, self.tested_at = False, 0
        self.lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        if sys.stdin is not None and sys.stdin.isatty():  # Answers from a file get the same cards every time.
            review.patience = _PATIENCE
        threading.Thread(target=_read_lines, args=(self.lines,), daemon=True).start()

    def converse(self, budget: float) -> bool:
        """Show cards and take answers. False if the user quits before ``budget`` decisions are made."""
        while self.review.decided_here < budget:
            with _notice_if_slow():
                card = self.review.next()
            self._show(card)
            if not self._answer(card):
                print()
                return False
        return True

    def _show(self, card: Card | None, whole: bool = False) -> None:
        if card is None:
            return _say("Nothing is left to show. You can still undo, change or quit.")
        height = max(shutil.get_terminal_size().lines, 16) - (1 if self.notice else 0)
        _print(render(card, list(self.review.decisions.values()), _width(), None if whole else height))
        if self.notice:
            _print(self.notice)
        self.notice = ""

    def _answer(self, card: Card | None) -> bool:
        """Prompt until an answer changes the card. False for quit."""
        review = self.review
        while True:
            print(PROMPT, end="", flush=True)
            self._wait()
            line = self.lines.get().strip()
            word, _, rest = _SHORT.get(line.lower(), line).partition(" ")
            word, rest = word.lower(), rest.strip()
            if word in _DECISIONS and card is not None:
                review.decide(card.id, _DECISIONS[word], rest)
                return True
            if word == "q" and not rest:
                return False
            if self._command(word, rest, card):
                return True

    def _command(self, word: str, rest: str, card: Card | None) -> bool:
        """Carry out an answer that is no decision. True if another card is due."""
        review = self.review
        match word, bool(rest):
            case "u", False:
                if review.undo() is not None:
                    return True
                _say("There is no answer to undo.")
            case "d", _ if card is not None:
                review.mark_duplicate(card.id, rest)
                return True
            case "c" | "change", True:
                try:
                    review.revisit([rest])
                    return True
                except NoltError as error:
                    _say(f"{error} l lists the ids.")
            case "r", False:
                skipped = [node for node, label in review.decisions.items() if label is None]
                review.revisit([card.id, *skipped] if card and skipped else skipped)
                if skipped and card is None:
                    return True
                _say(
                    f"The skipped ones ({len(skipped)}) follow this one."
                    if skipped
                    else "You have skipped nothing."
                )
            case "l", False:
                for node, label in list(review.decisions.items())[-_LISTED:]:
                    _say(f"{decision_word(label):8} {node}  {review.card(node).title}", 1)
            case "m", False:
                self._show(card, whole=True)
            case "t", False:
                _say(review.stopping().sentence)
            case _:
                _print(HELP)
        return False

    def _wait(self) -> None:
        """Test for stopping and fetch citations while the reviewer reads."""
        review, decided = self.review, self.review.decided_here
        is_due = decided % _TEST_EVERY == _TEST_EVERY - 1 and decided != self.tested_at
        if is_due and not self.has_passed_test:
            self.has_passed_test, self.tested_at = review.stopping().may_stop, decided
            if self.has_passed_test:
                self.notice = "The stopping test has been passed. Type t to read its result."
        while self.lines.empty() and review.fetch(0.02):
            pass


@contextmanager
def _notice_if_slow() -> Iterator[None]:
    notice = threading.Timer(
        2, print, ["Fetching citations and learning. Ctrl-C loses nothing."], {"flush": True}
    )
    notice.start()
    try:
        yield
    finally:
        notice.cancel()


def _read_lines(lines: queue.SimpleQueue[str]) -> None:
    """Put each line of standard input into the queue, and ``quit`` at its end."""
    # os.read avoids Python's buffer, whose lock a waiting thread would hold at exit.
    with suppress(OSError, ValueError, AttributeError):
        rest = b""
        while data := os.read(sys.stdin.fileno(), 1024):
            *whole, rest = (rest + data).split(b"\n")
            for line in whole:
                lines.put(line.decode(errors="replace"))
        if rest:
            lines.put(rest.decode(errors="replace"))
    lines.put("quit")


def _say(text: str, most: int | None = None) -> None:
    _print("\n".join(wrapped(printable(text), _width(), most)))


def _width() -> int:
    return min(max(shutil.get_terminal_size().columns, 40), 100)


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), flush=True)


def render(card: Card, decisions: list[bool | None], width: int, height: int | None) -> str:
    """The card as text, which with the prompt takes ``height`` lines at most. ``None`` cuts nothing."""
    count, recent = Counter(decisions), [label for label in decisions if label is not None][-20:]
    tally = f"-- {count[True]:,} included, {count[False]:,} excluded, {count[None]:,} skipped "
    if len(recent) == 20:
        tally += f"({sum(recent)} included in the last 20) "
    first_author, *others = card.authors.split("; ")
    byline = ", ".join(filter(None, [f"{first_author} et al." if others else first_author, card.journal]))
    title = (card.title or "(no title)") + (f" ({card.year})" if card.year else "")
    why = card.reason and f"Why: {card.reason}."
    if card.reason.startswith(DISAGREEMENT):
        why = f"{card.reason}. {one_line(card.note)}"
    elif card.decision is not None or card.note:
        why = f"You {decision_word(card.decision)} it. {one_line(card.note)}"
    chance = "" if card.chance is None else f"Chance: {min(max(card.chance, 0.01), 0.99):.0%}. "

    def lines(text: str, most: int, ending: str = " ...") -> list[str]:
        return wrapped(text, width, None if height is None else most, ending)

    head = ["", tally.ljust(width - 1, "-")[: width - 1]]
    head += lines(title, 3) + lines(byline, 1)
    foot = lines(f"{why} {chance}It is {_ORIGINS[card.origin]}.".strip(), 3)
    foot += lines(one_line(f"Id: {card.id} {card.link}"), 2)
    room = max((height or 0) - len(head) - len(foot) - 3, 1)
    return "\n".join([*head, "", *lines(card.abstract or "(no abstract)", room, _MORE), "", *foot])


def wrapped(text: str, width: int, most: int | None = None, ending: str = " ...") -> list[str]:
    """Lines of less than ``width`` columns, in which a Chinese character or an emoji takes two.

    >>> wrapped("珊瑚 reef fish", 10)
    ['珊瑚 reef', 'fish']
    """
    # textwrap counts characters, so a wide one gets a filler beside it until the lines are cut.
    padded = "".join("\0" + char if unicodedata.east_asian_width(char) in "WF" else char for char in text)
    lines = textwrap.wrap(padded, width - 1, break_on_hyphens=False)
    if most is not None and len(lines) > most:
        lines = [*lines[: most - 1], lines[most - 1][: max(width - 1 - len(ending), 0)] + ending]
    return [line.replace("\0", "") for line in lines]
