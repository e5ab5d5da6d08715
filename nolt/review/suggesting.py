"""Papers to chase, for a review that is screened in another program."""

import logging
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from nolt.core.errors import NoltError
from nolt.core.formatting import counted
from nolt.crawl.driver import Driver
from nolt.crawl.settings import ReviewSettings
from nolt.crawl.store.database import Database, exists
from nolt.review.opening import Opening
from nolt.review.review import Card, Review
from nolt.review.searches import Records, Search, read_searches
from nolt.runs.ownership import OutputFolder

log = logging.getLogger("nolt")


def suggest_papers(
    records: Records, store: str | None, keys: dict[str, Any], count: int, output: OutputFolder
) -> list[Card]:
    """The best of what the included records cite and are cited by, unless the records have it already.

    They are written to ``output`` as ``suggestions.csv`` and ``suggestions.ris``. If some citations cannot be
    fetched this raises, since the files would not show that papers are missing.
    """
    searches, settings = read_searches(records), ReviewSettings(**keys, chase="includes")
    _check_decisions(searches)
    with ExitStack() as stack:
        if store is not None and exists(store):  # A review is not changed by being asked for suggestions.
            copy = str(Path(stack.enter_context(TemporaryDirectory()), "copy.db"))
            with (
                closing(Database(store, write=False)) as original,
                closing(Database(copy, write=True)) as target,
            ):
                original.copy_to(target)
            store = copy
        source = settings.make_source()
        assert source is not None
        driver = Driver(source, settings, keeps_result=False)
        review = stack.enter_context(Review.of(opening := Opening(driver, store, searches, cached=True)))
        if opening.look_up_fault:
            raise _incomplete(f"Not all records could be looked up ({opening.look_up_fault})")
        cards, summary = review.upcoming(count, chased_only=True), review.summary()
        if summary.unfetched:
            cause = next(iter(summary.crawl.details), "max_requests or max_wait was reached")
            raise _incomplete(
                f"The citations of {counted(summary.unfetched, 'record')} could not be fetched ({cause})"
            )
        if cut := summary.chased["cut"]:
            log.warning("The source gave only a part of the citations of %s.", counted(cut, "record"))
        if not cards:
            known = summary.chased.total() - summary.chased["unknown"]
            advice = "" if known else " The source knows none of them, so check that they have DOIs."
            raise NoltError(f"The included records lead to no other paper.{advice}")
        review.export_cards(cards, output.path / "suggestions", output.overwrite)
    return cards


def _check_decisions(searches: list[Search]) -> None:
    works = [work for search in searches for work in search.works]
    if not any(work.decision for work in works):
        raise NoltError("No record is included, so there is nothing to chase. Export them with their labels.")
    if all(work.decision for work in works) and any(work.from_asreview for work in works):
        raise NoltError(
            "The export holds only the relevant records, so those that you have excluded would be suggested "
            "again. In ASReview's export dialog, tick every label (relevant, not relevant and not seen), or "
            "add your search, as in 'records=[export.csv,search.ris]'."
        )


def _incomplete(fault: str) -> NoltError:
    return NoltError(f"{fault}, so the suggestions would lack papers. Run the same command again later.")
