"""The references and citations of a review's records, fetched in the background."""

import logging
import re
import time
from contextlib import suppress

from nolt.core.answers import Request, StopProbing
from nolt.core.errors import NoltError
from nolt.core.pages import NodeId, Record, Unavailable
from nolt.crawl.downloader import Downloader
from nolt.crawl.events import GONE
from nolt.crawl.screener import Screener

log = logging.getLogger("nolt")


class Chaser:
    """Fetches the lists of records, and hands them to the engine.

    A fault stops the fetching but not the review, and the next run fetches what is left.

    Attributes:
        fault: what has stopped it.
    """

    def __init__(self, engine: Screener, downloader: Downloader) -> None:
        self.engine, self.store, self.downloader = engine, engine.store, downloader
        self.seeds = set(self.store.seeds())
        self.fault: Exception | None = None
        self._asked = {request.node for request in engine.open}

    @property
    def is_busy(self) -> bool:
        return bool(self.engine.open) and self.fault is None

    def chase(self, record: NodeId) -> None:
        """Begin to fetch the record's lists, unless they have been read or the source has no name for it.

        Lists that have failed are tried once in each run.
        """
        store, engine = self.store, self.engine
        node = str(store.attributes(record).get("openalex", "")) or record
        is_due = store.status(node) in ("unprobed", "partial", "failed") and node not in self._asked
        if is_due and re.fullmatch(self.downloader.source.id_pattern, str(node)) and engine.admits(node):
            self._asked.add(node)
            self.downloader.fetch(engine.ask(Request(node)))

    def collect(self, seconds: float) -> None:
        """Take in the lists that arrive within this time. Those of seeds are always waited for."""
        deadline, downloader = time.monotonic() + seconds, self.downloader
        while self.is_busy:
            left = deadline - time.monotonic()
            awaits_seed = any(node in self.seeds for node, _ in self.engine.open)
            if left <= 0 and not (downloader.has_answer or awaits_seed):
                return
            if downloader.has_answer or not downloader.poll(min(max(left, 0.01), 0.1)):
                self._take()

    def describe(self, node: NodeId) -> None:
        """Fetch the attributes of a node that a list has named by its id alone."""
        with suppress(Unavailable, NoltError, StopProbing):
            record = Record(node, self.downloader.look_up(node).attributes)
            if not self.store.is_left_out(*record):
                self.store.add_nodes([record])

    def _take(self) -> None:
        try:
            answered = self.downloader.receive()
        except (NoltError, StopProbing) as fault:
            cause = fault if isinstance(fault, NoltError) else "max_requests or max_wait was reached."
            log.warning("Chasing has stopped until the next run, and you can read on. %s", cause)
            self.fault = fault
            return
        assert answered is not None
        node = self.engine.take(answered).node
        if answered.status == "failed":
            log.warning(
                "The citations of %s could not be fetched (%s). The next run tries again.",
                node,
                answered.detail,
            )
        is_unknown_seed = node in self.seeds and answered.status in GONE and not self.store.attributes(node)
        verdict = self.engine.verdicts.get(node)
        if is_unknown_seed and verdict and verdict.imported:  # It was included only for being a seed.
            self.engine.retract(verdict)
