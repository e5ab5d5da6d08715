"""``nolt screen``: a review in the terminal."""

import math
from contextlib import suppress
from typing import TYPE_CHECKING

from nolt.cli.compose import Command
from nolt.cli.crawl import run_crawl
from nolt.cli.crawl_settings import CrawlCommand, ScreenKeys
from nolt.core.answers import StopProbing

if TYPE_CHECKING:
    from nolt.crawl.driver import Driver

USAGE = """nolt screen shows one record at a time, and learns from your decisions which to show next.

  nolt screen records=search.ris store=review.db                        rank your search by its text
  nolt screen records=[a.ris,b.nbib] source=openalex store=review.db    and by its citations, and chase them
  nolt screen source=openalex seeds_file=known.ris store=review.db      start from papers that you know
  nolt screen source=demo                                               try it offline

Answer y to include a record, n to exclude it, and h for the other answers.
The store keeps the settings, so nolt screen store=review.db resumes.
Keys, set as key=value. Add a source to see its own, as in: nolt screen source=openalex --help

$CONFIG
hydra.run.dir=FOLDER names the run folder.
"""


def main(argv: list[str]) -> None:
    command = CrawlCommand(argv, Command("screen", ScreenKeys, USAGE))

    def drive(driver: "Driver", seeds: list[str], store: str) -> None:
        from nolt.review.opening import Opening
        from nolt.review.review import Review
        from nolt.review.searches import read_searches
        from nolt.review.terminal import Terminal
        from nolt.trainer import BUDGET_SPENT

        opening = Opening(driver, store, read_searches(command.config.get("records")), seeds)
        with suppress(StopProbing), Review.of(opening) as review:
            if Terminal(review).converse(driver.settings.budget or math.inf):
                driver.stop_reason = BUDGET_SPENT

    run_crawl(command, drive)
