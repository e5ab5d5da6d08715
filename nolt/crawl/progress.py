"""What a running crawl shows, and the learner's weights along the way."""

import logging
import sys
import time
from collections import deque
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from nolt.crawl.session import Session
from nolt.crawl.store import Probe
from nolt.oracles.pacer import Pacer

log = logging.getLogger("nolt")

RECENT = 50
LINE_SECONDS = 30.0


class Progress:
    """A bar on a terminal, and elsewhere a line now and then.

    Attributes:
        weights: the learner's ``[len(names)]`` weights at some 200 of this run's steps, if it has any.
    """

    def __init__(self, budget: int, pacer: Pacer) -> None:
        self.budget, self.pacer = budget, pacer
        self.names: tuple[str, ...] = ()
        self.weights: dict[int, np.ndarray] = {}
        self._rewards: deque[float] = deque(maxlen=RECENT)
        self._bar: Any = None
        self._last_line = time.monotonic()

    def probed(self, session: Session, probe: Probe) -> None:
        store = session.store
        self._rewards.append(probe.reward or 0.0)
        line = (
            f"{store.num_nodes:,} nodes found, {self.pacer.requests:,} requests, "
            f"recent yield {sum(self._rewards) / len(self._rewards):.1f} per probe"
        )
        if sys.stderr.isatty():
            if self._bar is None:
                from tqdm import tqdm

                form = "{n_fmt}/{total_fmt} probes |{bar}| {elapsed}{postfix}"
                self._bar = tqdm(
                    total=self.budget,
                    initial=store.nodes_asked,
                    bar_format=form,
                    leave=False,
                    dynamic_ncols=True,
                )
            self._bar.set_postfix_str(line, refresh=False)
            self._bar.update(store.nodes_asked - self._bar.n)
        elif time.monotonic() - self._last_line >= LINE_SECONDS:
            self._last_line = time.monotonic()
            log.info("%s of %s probes: %s", f"{store.nodes_asked:,}", f"{self.budget:,}", line)
        if store.steps % (1 + min(self.budget, 50_000) // 200) == 0:
            trainer = session.guide.trainer
            if self.names != trainer.features.names:
                self.names, self.weights = trainer.features.names, {}
            if callable(read := getattr(trainer.learner, "weights", None)):
                self.weights[store.steps] = read().numpy(force=True).ravel().copy()

    def waiting(self, seconds: float, reason: str) -> None:
        if not reason:  # The pause that source.interval asks for.
            return
        if self._bar is not None:
            self._bar.clear()
        if seconds < 60:
            log.info("Waiting %.1f s: %s.", seconds, reason)
        else:
            end = datetime.fromtimestamp(self.pacer.clock() + seconds).strftime("%a %H:%M:%S")
            span = timedelta(seconds=round(seconds))
            log.info("Waiting %s, until %s: %s. Ctrl-C loses nothing.", span, end, reason)
        if self._bar is not None:
            self._bar.refresh()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
