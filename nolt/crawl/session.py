"""A store and a trainer, kept in step: what the ask/tell object and the driven crawl share."""

import math
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol, runtime_checkable

import numpy as np

from nolt.core.answers import Answer, Request
from nolt.core.errors import NoltError
from nolt.crawl.answers import Answers, find_counts
from nolt.crawl.database import to_sql
from nolt.crawl.recovery import CrawlTrainer, Recovery
from nolt.crawl.settings import Settings
from nolt.crawl.store import Probe, Store
from nolt.crawl.target import SCREENING
from nolt.rewards import kind_of
from nolt.runs.stop_reasons import INTERRUPTED


@runtime_checkable
class KnowsChances(Protocol):
    def chances(self, features: Any) -> np.ndarray:
        """``[state.size]``: each observed node's chance of being a target."""
        ...


class Session:
    """Seeds are probed first, in order; then the learner chooses.

    Attributes:
        open: the probes that await an answer, oldest first.
        stop_reason: why the crawl ended, for whoever drives it to set.
    """

    def __init__(self, store: Store, settings: Settings) -> None:
        self.store, self.settings = store, settings
        self.stop_reason = INTERRUPTED
        self.open: dict[Request, Probe] = {}
        self._trainer: CrawlTrainer | None = None
        strategy, reward = settings.strategy, settings.strategy.make_reward()
        rule = getattr(reward, "label", None) if settings.rule else SCREENING if settings.by_hand else None
        with store.transaction():
            if store.get("unit", "node") != strategy.unit:
                self._change_unit()
            store.put(learner=strategy.name, reward=kind_of(reward), unit=strategy.unit, rule=rule)
            store.put(about=strategy.about, text=settings.text, lists=settings.lists)
        self._read_store()

    def _change_unit(self) -> None:
        """An open probe that has read nothing is withdrawn. One that has goes on in the new unit."""
        store = self.store
        for probe in store.probes("step IS NULL"):
            probe.side = self.settings.lists[0] if self.settings.strategy.unit == "request" else None
            store.save_probe(probe)
            if not probe.pages and probe.label is None and not probe.progress:
                store.rows("DELETE FROM probes WHERE n = ?", probe.n)
                if not (store.was_asked(probe.node) or store.positions(probe.node)):
                    store.mark(probe.node, "unprobed")

    def _read_store(self) -> None:
        store, settings = self.store, self.settings
        store.recount()
        counts = find_counts(store, settings.strategy.unit) if settings.counts is None else settings.counts
        self._counts_known, self.answers = counts is not None, Answers(store, settings, counts or ())
        kept = {probe.n: probe for probe in self.open.values()}  # A downloader may be filling these.
        probes = (kept.get(probe.n, probe) for probe in store.probes("step IS NULL"))
        self.open = {self.answers.request(probe.node, probe.side): probe for probe in probes}
        sides = settings.lists if self.answers.by_request else (None,)
        self._seeds = deque((seed, side) for seed in store.seeds() for side in sides)

    @property
    def trainer(self) -> CrawlTrainer:
        """Loaded when first needed, which a crawl that is already complete never does."""
        if self._trainer is None:
            self._read_store()
            self._recovery = Recovery(self.answers)
            self._trainer, self._clock = self._recovery.load(), time.process_time()
        return self._trainer

    @property
    def is_loaded(self) -> bool:
        return self._trainer is not None

    def unload(self) -> None:
        """Read the trainer from the store again when it is next needed."""
        self._trainer = None

    @contextmanager
    def atomic_update(self) -> Iterator[CrawlTrainer]:
        """If the trainer moves and the store does not, the trainer is read from the store again."""
        trainer = self.trainer
        try:
            with self.store.transaction():
                yield trainer
        except BaseException:
            self._forget()
            raise

    def next_seed(self) -> Request | None:
        """The first request for a seed that has not had it."""
        while self._seeds:
            seed, side = self._seeds.popleft()
            request, store = self.answers.request(seed, side), self.store
            begun = side in store.positions(seed) if side else store.was_asked(seed)
            if not begun and request not in self.open and self.trainer.state.is_open(*self._locate(request)):
                return request
        return None

    def begin(self, wanted: Request | None = None) -> Request | None:
        """Open a probe outside the trainer's loop: the ``wanted`` one, or the next if there is one."""
        with self.atomic_update() as trainer:
            wanted = wanted or self.next_seed()
            if (request := trainer.begin(wanted)) is not None:
                self.log_ask(request, chosen=wanted is None)
        return request

    def log_ask(self, request: Request, chosen: bool) -> Probe:
        choice, side = self.trainer.awaited[request], self.answers.source_side(request)
        prediction = None if math.isnan(choice.prediction) else choice.prediction
        self.open[request] = self.store.begin(request.node, side, chosen, prediction, bool(choice.explored))
        return self.open[request]

    def answer(self, request: Request) -> Answer:
        return self.answers.read(self.open[request])

    def log_answer(self, request: Request) -> Probe:
        """Close the probe that the trainer has just completed."""
        trainer, probe = self.trainer, self.open.pop(request)
        probe.reward = float(trainer.steps.pop().reward)
        self.store.finish(probe)
        if (
            not self._counts_known
            and self.store.has_attributes
            and any(told for *_, told in self.store.listed(probe))
        ):
            self.unload()  # The features get columns for the counts that this answer may have brought.
        else:
            before, self._clock = self._clock, time.process_time()
            if self._recovery.worked(trainer, self._clock - before):
                self._clock = time.process_time()
        return probe

    def judge(self, probe: Probe, label: bool | None) -> None:
        """Store or withdraw the user's verdict. If the probe is over, the learner is taught anew."""
        probe.label = None if label is None else int(label)
        with self.store.transaction():
            if probe.step is not None:
                probe.reward = float(bool(label))
                self.store.put(checkpoint={})
                self.unload()
            self.store.save_probe(probe)

    def save_chances(self) -> None:
        """Keep the learner's view of which nodes are targets, for exports."""
        if self._trainer is not None and isinstance(learner := self._trainer.agent.learner, KnowsChances):
            state, chances = self._trainer.state, learner.chances(self._trainer.agent.features)
            ids = map(to_sql, state.ids(np.arange(state.size)).tolist())
            with self.store.transaction() as sql:
                pairs = zip(np.round(chances.astype(float), 4).tolist(), ids, strict=True)
                sql.executemany("UPDATE nodes SET chance = ? WHERE id = ?", pairs)

    def _forget(self) -> None:
        self.unload()
        self.open = {}
        with suppress(NoltError):  # If the store cannot be read now, loading the trainer tries again.
            self._read_store()

    def _locate(self, request: Request) -> tuple[int, int]:
        return self.trainer.environment.locate(request)
