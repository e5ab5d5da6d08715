"""``nolt screen``: one node at a time in a terminal, for the user to judge."""

import math
import os
import queue
import shutil
import sys
import textwrap
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from nolt.cli.crawl import run_crawl
from nolt.cli.crawl_settings import compose_crawl
from nolt.core.answers import StopProbing
from nolt.core.errors import NoltError

if TYPE_CHECKING:
    from nolt.crawl.driver import Driver
    from nolt.review.screening import Card, Screening

USAGE = """nolt screen shows one paper or account at a time, and learns from your answers what to show next.

  nolt screen source=demo                                               try it offline
  nolt screen source=openalex seeds_file=known.ris store=review.db      the seeds are your examples

Answer yes, no, skip, undo, review (the skipped) or quit; a first letter will do. The same command resumes.
Keys, set as key=value. Add a source to see its own, as in: nolt screen source=openalex --help

$CONFIG
hydra.run.dir=FOLDER names the run folder.
"""
PROMPT = "[y]es, [n]o, [s]kip, [u]ndo, [r]eview skipped, [q]uit > "
_VERDICTS = {"yes": True, "no": False, "skip": None}
_COMMANDS = {key: word for word in (*_VERDICTS, "undo", "review", "quit") for key in (word, word[0])}
_ABSTRACT = 2000  # characters that are shown


def main(argv: list[str]) -> None:
    run_crawl(compose_crawl(argv, "screen", USAGE), drive)


def drive(driver: "Driver", seeds: list[str], store: str) -> None:
    from nolt.review.screening import Screening

    _prepare(driver)
    with (
        suppress(StopProbing),
        driver.opened(seeds, store) as engine,
        driver.downloading(engine, threaded=True) as downloader,
    ):
        driver.stop_reason = converse(Screening(engine, downloader), driver)


def _prepare(driver: "Driver") -> None:
    from nolt.crawl.settings import USUAL_TEXT
    from nolt.rewards import kind_of

    reward, source = driver.strategy.make_reward(), driver.source
    if kind_of(reward) != "target" or getattr(reward, "label", None) is not None:
        raise NoltError(
            "In a screening, your answers say what a target is. Leave out reward and reward.label."
        )
    if driver.strategy.unit != "node":
        raise NoltError("A screening reads whole lists. Leave out unit; max_requests limits the requests.")
    driver.by_hand = True
    if driver.text is None and not source.text_fields:
        driver.text = USUAL_TEXT
    if getattr(source, "batch", False):  # It saves requests by naming works without their titles.
        source.batch, source.batch_size = False, 1  # type: ignore[attr-defined]


def converse(screening: "Screening", driver: "Driver") -> str:
    """Show cards and take answers. Returns why it ended."""
    from nolt.crawl.driver import no_answer
    from nolt.runs.stop_reasons import INTERRUPTED
    from nolt.trainer import BUDGET_SPENT, EXHAUSTED

    lines: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_read_lines, args=(lines,), daemon=True).start()
    while sum(verdict is not None for verdict in screening.verdicts.values()) < driver.budget:
        with _notice_if_slow():
            card = screening.next_card()
        if card is not None:
            _show(render(card, screening, driver))
        elif screening.verdicts:
            _show("\nNothing is left to show. You can still undo, review or quit.")
        elif screening.store.is_barren():
            raise no_answer(screening.store)
        else:
            return EXHAUSTED
        if not _run_command(screening, lines, card is not None):
            screening.finish()
            return EXHAUSTED if card is None else INTERRUPTED
    with _notice_if_slow():
        screening.finish(math.inf)
    return BUDGET_SPENT


@contextmanager
def _notice_if_slow() -> Iterator[None]:
    """Say so if the user has to wait."""
    notice = threading.Timer(
        2, print, ["Fetching lists and learning. Ctrl-C loses nothing."], {"flush": True}
    )
    notice.start()
    try:
        yield
    finally:
        notice.cancel()


def _run_command(screening: "Screening", lines: queue.SimpleQueue[str], has_card: bool) -> bool:
    """Prompt until an answer changes the card. False for quit."""
    while True:
        print(PROMPT, end="", flush=True)
        while lines.empty() and screening.work(0.02):
            pass
        command = _COMMANDS.get(lines.get().strip().lower())
        if command == "quit":
            print()
            return False
        if command in _VERDICTS and has_card:
            screening.answer(_VERDICTS[str(command)])
            return True
        if command == "undo":
            if screening.undo():
                return True
            print("There is no answer to undo.")
        elif command == "review":
            if (count := screening.review_skipped()) and not has_card:
                return True
            print(f"The skipped ones ({count}) follow this one." if count else "You have skipped nothing.")
        else:
            print("Type one of these letters, and then Enter.")


def _read_lines(lines: queue.SimpleQueue[str]) -> None:
    """Without Python's buffer, whose lock a waiting thread would hold at exit. The end of input quits."""
    with suppress(OSError, ValueError, AttributeError):
        rest = b""
        while data := os.read(sys.stdin.fileno(), 1024):
            *whole, rest = (rest + data).split(b"\n")
            for line in whole:
                lines.put(line.decode(errors="replace"))
        if rest:
            lines.put(rest.decode(errors="replace"))
    lines.put("quit")


def render(card: "Card", screening: "Screening", driver: "Driver") -> str:
    from nolt.crawl.export.ris import ABSTRACTS, TITLES, first_of, one_line

    attributes, node, count = card.attributes, card.node, Counter(screening.verdicts.values())
    width = min(max(shutil.get_terminal_size().columns, 20), 100)
    tally = f"-- {count[True]} yes, {count[False]} no, {count[None]} skipped "
    recent = [verdict for verdict in screening.verdicts.values() if verdict is not None][-20:]
    tally += f"({sum(recent)} yes in the last 20) " * (len(recent) == 20)
    year, abstract = first_of(attributes, ("year",)), first_of(attributes, (*ABSTRACTS, *(driver.text or ())))
    title = first_of(attributes, TITLES)[:_ABSTRACT] or "(no title)"
    chance = "" if card.chance is None else f" Chance: {min(max(card.chance, 0.01), 0.99):.0%}."
    paragraphs = [
        title + f" ({year})" * bool(year),
        "" if abstract == title else abstract[:_ABSTRACT] + "..." * (len(abstract) > _ABSTRACT),
        card.reason and f"Why: {one_line(card.reason)}.{chance}",
    ]
    link = getattr(driver.source, "link", lambda *_: "")(node, attributes)
    parts = [tally.ljust(width, "-"), *(textwrap.fill(text, width) for text in paragraphs if text)]
    return "\n" + "\n\n".join(parts) + "\n" + one_line(f"Id: {node} {link}")


def _show(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), flush=True)
