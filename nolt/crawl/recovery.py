"""Bring a trainer to where a store stands, and save snapshots that make that quick."""

import hashlib
import logging
import math
import re
import time
from collections.abc import Callable
from os import PathLike
from typing import Any

import numpy as np
import torch

from nolt.agent.checkpoint import checkpoint_file
from nolt.core.code import code_digest
from nolt.core.errors import NoltError
from nolt.core.generators import seeded
from nolt.crawl.agent import CrawlAgent
from nolt.crawl.answers import Answers
from nolt.crawl.given import read_given
from nolt.crawl.replay import ANSWER, ASK, Replay
from nolt.crawl.snapshot import freeze, thaw
from nolt.trainer import Trainer

log = logging.getLogger("nolt")

RELEARNED = 1000  # The last probes that a rebuilt learner is taught.
LONGEST_REPLAY = 2000  # Without a snapshot, a longer tail is rebuilt instead.
LEAST_WORK = 1.0  # Seconds of learning that are worth a snapshot.

CrawlTrainer = Trainer[CrawlAgent]


class Recovery:
    """The store's probes are the truth; the learner's state is a function of them and of the settings.

    ``meta.checkpoint`` names those settings, the position ``[steps, asks]`` at which the learner was last
    ``built``, and that at which it was last ``saved``. From either one, replaying the later asks and
    answers in their order gives the very learner that an uninterrupted crawl would hold.
    """

    def __init__(self, answers: Answers) -> None:
        self.answers, self.store, self.settings = answers, answers.store, answers.settings
        self.seeds = self.store.seeds()
        self.key = fingerprint(answers, self._new_trainer([0]), len(self.seeds), self.store.get("given"))
        self._work, self._due = 0.0, LEAST_WORK

    def load(self) -> CrawlTrainer:
        store = self.store
        mark = store.get("checkpoint", {})
        if mark.get("key") == self.key:
            starts: list[tuple[Any, Callable[[int, int], CrawlTrainer]]] = []
            if mark["saved"]:
                starts.append((mark["saved"], self._thaw))
            if store.steps - mark["built"][0] <= LONGEST_REPLAY:
                starts.append((mark["built"], self._build))
            for position, start in starts:
                try:
                    return self._replay(start(*position), *position)
                except NoltError:
                    raise
                except Exception as error:  # Only a cache is at fault, and it can fail in any way.
                    log.debug("A checkpoint does not fit: %r", error)
        if store.steps > RELEARNED:
            log.info("Rebuilding the learner from %s stored probes.", f"{store.steps:,}")
        trainer = self._build(store.steps, store.asks)
        with store.transaction() as sql:
            sql.execute("DELETE FROM snapshot")
            store.put(checkpoint={"key": self.key, "built": [store.steps, store.asks], "saved": None})
        return trainer

    def worked(self, trainer: CrawlTrainer, seconds: float) -> bool:
        """Save a snapshot once learning has cost four times what the last one did, and say if it was.

        So snapshots take at most a fifth of the processor time, however long the crawl grows, and
        a resumption replays only a few snapshots' worth of work. Their timing affects no choice.
        """
        self._work += seconds
        if self._work < self._due:
            return False
        start, store = time.process_time(), self.store
        try:
            parts = freeze(trainer, self._context(store.steps, store.asks))
        except Exception as error:  # A user's learner may hold anything; it is then rebuilt on resuming.
            log.debug("The learner cannot be saved: %r", error)
            self._due = math.inf
            return False
        with store.transaction() as sql:
            sql.execute("DELETE FROM snapshot")
            sql.executemany("INSERT INTO snapshot VALUES (?, ?)", enumerate(parts))
            store.put(checkpoint=store.get("checkpoint") | {"saved": [store.steps, store.asks]})
        self._work, self._due = 0.0, LEAST_WORK and max(LEAST_WORK, 4 * (time.process_time() - start))
        return True

    def _context(self, steps: int, asks: int) -> str:
        return f"{self.key} {steps} {asks}"

    def _thaw(self, steps: int, asks: int) -> CrawlTrainer:
        trainer = self._new_trainer([0])
        parts = [data for (data,) in self.store.rows("SELECT data FROM snapshot ORDER BY part")]
        thaw(parts, trainer, self._context(steps, asks))
        return trainer

    def _new_trainer(self, nodes: Any, edges: Any = (), described: Any = None) -> CrawlTrainer:
        settings = self.settings
        with seeded(settings.seed):
            options = {"listing": self.answers.listing, "described": described}
            made = settings.strategy.trainer(
                nodes, edges, budget=settings.horizon, seed=settings.seed, **options
            )
            made.environment.budget = math.inf  # The store counts a crawl's budget, over all its runs.
            return Trainer(made.environment, CrawlAgent(made.agent))

    def _start(self) -> CrawlTrainer:
        """A trainer that has seen the seeds, and the graph that the user brought."""
        known, nodes, edges = read_given(self.store), self.seeds, np.zeros((0, 2), object)
        if known is not None:
            numbers, pairs = known.first_sample()
            nodes, edges = [*nodes, *known.ids[numbers].tolist()], known.ids[pairs]
        described = self.answers.describe(nodes, [self.store.attributes(node, before=0) for node in nodes])
        described.neighbor_labels = None  # A seed that meets the rule counts as found once it is listed.
        trainer = self._new_trainer(nodes, edges, described)
        if known is not None:
            known.teach(trainer)
        return trainer

    def _build(self, steps: int, asks: int) -> CrawlTrainer:
        """A new learner that sees the graph of all probes so far, and learns from the last few."""
        store, events = self.store, []
        for probe in store.probes("step <= ?", steps, order="step"):
            events += [(ASK, probe), (ANSWER, probe)][(probe.step or 0) <= steps - RELEARNED :]
        unanswered = store.probes("probes.n <= ? AND (step IS NULL OR step > ?)", asks, steps)
        events += [(ASK, probe) for probe in unanswered]
        self._work += LEAST_WORK * (steps > RELEARNED)
        return self._run(self._start(), Replay(self.answers, events, free_choice=False))

    def _replay(self, trainer: CrawlTrainer, steps: int, asks: int) -> CrawlTrainer:
        start, store = time.process_time(), self.store
        timed = [
            ((probe.asked_after, 1, probe.n), ASK, probe) for probe in store.probes("probes.n > ?", asks)
        ]
        timed += [((probe.step or 0, 0, probe.n), ANSWER, probe) for probe in store.probes("step > ?", steps)]
        events = [(kind, probe) for _, kind, probe in sorted(timed, key=lambda event: event[0])]
        self._run(trainer, Replay(self.answers, events, free_choice=True))
        self._work += time.process_time() - start
        return trainer

    def _run(self, trainer: CrawlTrainer, replay: Replay) -> CrawlTrainer:
        with self.store.transaction():
            trainer.run(replay)
        trainer.steps.clear()  # The store is the record.
        return trainer


def fingerprint(answers: Answers, fresh: CrawlTrainer, *facts: object) -> str:
    """Changes with whatever decides what a trainer holds or does. A needless change costs only a rebuilding.

    The fields and shapes of the ``fresh`` trainer stand in for code that is in no file, as in a notebook.
    """
    strategy, learner, features = answers.settings.strategy, fresh.agent.learner, fresh.agent.features
    checkpoint = checkpoint_file(path) if isinstance(path := strategy.checkpoint, str | PathLike) else None
    code = code_digest([strategy.learner, strategy.features, strategy.reward], [checkpoint])
    parts = (features, fresh.environment.reward, *learner.modules())
    fields = [(type(part).__name__, sorted(getattr(part, "__dict__", ()))) for part in parts]
    shapes = {name: getattr(held, "shape", None) for name, held in learner.state_dict().items()}
    versions = torch.__version__, np.__version__
    text = repr((answers.settings, answers.counts, facts, code, versions, features.names, fields, shapes))
    return hashlib.sha256(re.sub(r" at 0x\w+", "", text).encode()).hexdigest()
