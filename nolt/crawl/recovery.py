"""Bring a learner to where a store stands, and save snapshots that make that quick."""

import logging
import time
from collections.abc import Callable
from typing import Any

import torch

from nolt.agent.strategy import Strategy
from nolt.core.errors import NoltError
from nolt.core.pages import NodeId
from nolt.crawl.fingerprint import fingerprint, modules_of
from nolt.crawl.guide import Guide, read_answer
from nolt.crawl.snapshot import freeze, thaw
from nolt.crawl.store import Store
from nolt.crawl.target import Target
from nolt.trainer import Trainer

log = logging.getLogger("nolt")

HORIZON = 1000  # Exploration decays on this scale, not the budget's, so extending a crawl changes no choice.
RELEARNED = 1000  # The last probes that a rebuilt learner is taught.
LONGEST_REPLAY = 2000  # Without a snapshot, a longer tail is rebuilt instead.
LEAST_WORK = 1.0  # Seconds of learning that are worth a snapshot.


class Recovery:
    """The store's probes are the truth; the learner's state is a function of them and of the settings.

    ``meta.checkpoint`` names those settings, the position ``[steps, asks]`` at which the learner was last
    ``built``, and that at which it was last ``saved``. From either one, replaying the later asks and
    answers in their order gives the very learner that an uninterrupted crawl would hold.
    """

    def __init__(
        self, store: Store, strategy: Strategy, seed: int, counts: tuple[str, ...], target: Target | None
    ) -> None:
        self.store, self.strategy, self.seed, self.counts, self.target = store, strategy, seed, counts, target
        self.seeds = store.seeds()
        self._own = [module.__name__ for module in modules_of(strategy)]
        self.key = fingerprint(
            strategy, self._trainer([0]), seed, counts, target and vars(target), len(self.seeds)
        )
        self._work, self._due = 0.0, LEAST_WORK

    def load(self) -> Guide:
        store = self.store
        mark = store.get("checkpoint", {})
        if mark.get("key") == self.key:
            starts: list[tuple[Any, Callable[[], Guide]]] = (
                [(mark["saved"], self._thaw)] if mark["saved"] else []
            )
            if store.steps - mark["built"][0] <= LONGEST_REPLAY:
                starts.append((mark["built"], lambda: self._build(*mark["built"])))
            for position, start in starts:
                try:
                    return self._replay(start(), *position)
                except NoltError:
                    raise
                except Exception as error:  # Only a cache is at fault, and it can fail in any way.
                    log.debug("A checkpoint does not fit: %r", error)
        if store.steps > RELEARNED:
            log.info("Rebuilding the learner from %s stored probes.", f"{store.steps:,}")
        guide = self._build(store.steps, store.asks)
        with store.transaction() as sql:
            sql.execute("DELETE FROM snapshot")
            store.put(checkpoint={"key": self.key, "built": [store.steps, store.asks], "saved": None})
        return guide

    def _thaw(self) -> Guide:
        with self.store.transaction() as sql:
            return thaw(
                (data for (data,) in sql.execute("SELECT data FROM snapshot ORDER BY part")), self._own
            )

    def _trainer(self, seeds: list[NodeId]) -> Trainer:
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(self.seed)
            return self.strategy.trainer(seeds, budget=HORIZON, seed=self.seed, attribute_names=self.counts)

    def _build(self, steps: int, asks: int) -> Guide:
        """A new learner that sees the graph of all probes so far, and learns from the last few."""
        guide = Guide(self._trainer(self.seeds))
        with self.store.transaction():
            for probe in self.store.probes("step <= ?", steps, order="step"):
                if guide.trainer.state.step >= steps - RELEARNED:
                    guide.ask(probe.node)
                guide.tell(probe.node, read_answer(self.store, probe, self.counts, self.target))
            for probe in self.store.probes("probes.n <= ? AND (step IS NULL OR step > ?)", asks, steps):
                guide.ask(probe.node)
        self._work += LEAST_WORK * (steps > RELEARNED)
        return guide

    def _replay(self, guide: Guide, steps: int, asks: int) -> Guide:
        start = time.process_time()
        events = [(probe.asked_after, 1, probe.n, probe) for probe in self.store.probes("probes.n > ?", asks)]
        events += [(probe.step or 0, 0, probe.n, probe) for probe in self.store.probes("step > ?", steps)]
        for _, is_ask, _, probe in sorted(events, key=lambda event: event[:3]):
            if not is_ask:
                guide.tell(probe.node, read_answer(self.store, probe, self.counts, self.target))
            elif (guide.ask(None if probe.chosen else probe.node) or [None])[0] != probe.node:
                raise LookupError(f"the learner now makes another choice at ask {probe.n}")
        self._work += time.process_time() - start
        return guide

    def worked(self, guide: Guide, seconds: float) -> None:
        """Save a snapshot once learning has cost four times what the last one did.

        So snapshots take at most a fifth of the processor time, however long the crawl grows, and
        a resumption replays only a few snapshots' worth of work. Their timing affects no choice.
        """
        self._work += seconds
        if self._work < self._due:
            return
        start, store = time.process_time(), self.store
        try:
            parts = freeze(guide)
        except Exception as error:  # A user's learner may hold anything; it is then rebuilt on resuming.
            log.debug("The learner cannot be saved: %r", error)
            self._due = float("inf")
            return
        with store.transaction() as sql:
            sql.execute("DELETE FROM snapshot")
            sql.executemany("INSERT INTO snapshot VALUES (?, ?)", enumerate(parts))
            store.put(checkpoint=store.get("checkpoint") | {"saved": [store.steps, store.asks]})
        self._work, self._due = 0.0, LEAST_WORK and max(LEAST_WORK, 4 * (time.process_time() - start))
