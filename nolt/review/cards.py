"""A card as text that fits a terminal."""

import textwrap
import unicodedata
from collections import Counter

from nolt.crawl.export.ris import one_line
from nolt.review.api import DISAGREEMENT, Card
from nolt.review.decisions import decision_word

_ORIGINS = {"searched": "from your search", "chased": "from citations", "known": "a seed"}
_MORE = " ... (m shows all)"


def render(card: Card, decisions: list[bool | None], width: int, height: int | None) -> str:
    """With the prompt below it, it takes ``height`` lines at most. ``None`` cuts nothing."""
    count, recent = Counter(decisions), [label for label in decisions if label is not None][-20:]
    tally = f"-- {count[True]:,} included, {count[False]:,} excluded, {count[None]:,} skipped "
    tally += f"({sum(recent)} included in the last 20) " * (len(recent) == 20)
    names = card.authors.split("; ")
    byline = ", ".join(filter(None, [names[0] + " et al." * (len(names) > 1), card.journal]))
    why = card.reason and f"Why: {card.reason}."
    if card.reason.startswith(DISAGREEMENT):
        why = f"{card.reason}. {one_line(card.note)}"
    elif card.decision is not None or card.note:
        why = f"You {decision_word(card.decision)} it. {one_line(card.note)}"
    chance = "" if card.chance is None else f"Chance: {min(max(card.chance, 0.01), 0.99):.0%}. "

    def lines(text: str, most: int, ending: str = " ...") -> list[str]:
        return wrapped(text, width, None if height is None else most, ending)

    head = ["", tally.ljust(width - 1, "-")[: width - 1]]
    head += lines((card.title or "(no title)") + f" ({card.year})" * bool(card.year), 3) + lines(byline, 1)
    foot = [*lines(f"{why} {chance}It is {_ORIGINS[card.origin]}.".strip(), 3)]
    foot += lines(one_line(f"Id: {card.id} {card.link}"), 2)
    room = max((height or 0) - len(head) - len(foot) - 3, 1)
    return "\n".join([*head, "", *lines(card.abstract or "(no abstract)", room, _MORE), "", *foot])


def wrapped(text: str, width: int, most: int | None = None, ending: str = " ...") -> list[str]:
    """Lines of less than ``width`` columns, in which a Chinese character or an emoji takes two.

    >>> wrapped("珊瑚 reef fish", 10)
    ['珊瑚 reef', 'fish']
    """
    padded = "".join("\0" + own if unicodedata.east_asian_width(own) in "WF" else own for own in text)
    lines = textwrap.wrap(padded, width - 1, break_on_hyphens=False)
    if most is not None and len(lines) > most:
        lines = [*lines[: most - 1], lines[most - 1][: max(width - 1 - len(ending), 0)] + ending]
    return [line.replace("\0", "") for line in lines]
