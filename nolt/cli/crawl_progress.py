"""What a running crawl shows, and the learner's weights along the way."""

import logging
import sys
import time
from collections import deque
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from nolt.cli.store_folder import LearnerNotes
from nolt.crawl.engine import Engine
from nolt.crawl.events import Answered
from nolt.sources.pacer import Pacer

log = logging.getLogger("nolt")

RECENT = 50
LINE_SECONDS = 30.0


class CrawlProgress:
    """A bar on a terminal, and elsewhere a line now and then.

    Attributes:
        notes: the learner's weights at some 200 of this run's steps, and what else it reported.
        live: a tracker's method of that name, which gets this run's steps and reward so far.
    """

    def __init__(
        self, budget: int, pacer: Pacer, unit: str = "node", wait_hint: Callable[[], str] = str
    ) -> None:
        self.budget, self.pacer, self.wait_hint = budget, pacer, wait_hint
        self.noun = "request" if unit == "request" else "probe"
        self.notes = LearnerNotes()
        self.live: Callable[[np.ndarray, np.ndarray], None] | None = None
        self._scores = np.zeros((2, 1))
        self._rewards: deque[float] = deque(maxlen=RECENT)
        self._bar: Any = None
        self._last_line = time.monotonic()

    def probed(self, engine: Engine, answered: Answered) -> None:
        store = engine.store
        spent = self.pacer.requests if self.noun == "request" else store.nodes_asked
        self._rewards.append(answered.reward)
        if self.live is not None:
            self._scores[:, 0] += 1, self._rewards[-1]
            self.live(*self._scores.copy())
        line = (
            f"{store.num_nodes:,} nodes found, {self.pacer.requests:,} requests, "
            f"recent yield {sum(self._rewards) / len(self._rewards):.1f} per {self.noun}"
        )
        if sys.stderr.isatty():
            if self._bar is None:
                from tqdm import tqdm

                form = "{n_fmt}/{total_fmt} " + self.noun + "s |{bar}| {elapsed}{postfix}"
                self._bar = tqdm(
                    total=self.budget,
                    initial=spent,
                    bar_format=form,
                    leave=False,
                    dynamic_ncols=True,
                )
            self._bar.set_postfix_str(line, refresh=False)
            self._bar.update(spent - self._bar.n)
        elif time.monotonic() - self._last_line >= LINE_SECONDS:
            self._last_line = time.monotonic()
            log.info("%s of %s %ss: %s", f"{spent:,}", f"{self.budget:,}", self.noun, line)
        agent, notes = engine.trainer.agent, self.notes
        notes.predicts = agent.agent.predicts
        if agent.agent.metrics:
            notes.metrics[store.steps], agent.agent.metrics = agent.agent.metrics, {}
        if store.steps % (1 + min(self.budget, 50_000) // 200) == 0:
            if notes.names != agent.features.names:
                notes.names, notes.weights = agent.features.names, {}
            if callable(read := getattr(agent.learner, "weights", None)):
                notes.weights[store.steps] = read().numpy(force=True).ravel().copy()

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
            log.info(
                "Waiting %s, until %s: %s. Ctrl-C loses nothing. %s", span, end, reason, self.wait_hint()
            )
        if self._bar is not None:
            self._bar.refresh()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
