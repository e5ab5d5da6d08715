"""The owner of a crawl's trainer. It logs each of the trainer's asks and answers in the store."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Protocol, runtime_checkable

import numpy as np

from nolt.core.answers import Answer, Request, StopProbing
from nolt.core.errors import NoltError
from nolt.core.pages import NodeId
from nolt.crawl.answers import AnswerReader, find_counts
from nolt.crawl.downloader import Downloader
from nolt.crawl.events import Answered, Asked, PageReceived
from nolt.crawl.learner_setup import LearnerSetup
from nolt.crawl.recovery import CrawlTrainer, Recovery
from nolt.crawl.rules import limit_names
from nolt.crawl.scope import FAR
from nolt.crawl.store.list_position import ListPosition, node_status
from nolt.crawl.store.writer import Store
from nolt.state import ObservedGraph
from nolt.state import columns as c
from nolt.state.lists import EMPTY, OPEN, PAGES, STATUS

#: The stop reason with which a step interrupts the loop of a trainer that has been dropped.
_RELOAD = "the trainer must be loaded again"


@runtime_checkable
class KnowsChances(Protocol):
    def chances(self, features: object) -> np.ndarray:
        """``[state.size]``: each observed node's chance of being a target."""
        ...


class Engine:
    """Keeps a trainer and a store's log in step. Seeds are asked for first, and then the learner chooses.

    ``run`` drives the trainer's loop with a downloader. A caller who owns the loop uses ``ask`` and ``take``.

    Attributes:
        open: the asks that await an answer, oldest first.
        answers: reads the trainer's answers from the store.
    """

    _recovery_class = Recovery

    def __init__(self, store: Store, setup: LearnerSetup) -> None:
        self.store, self.setup = store, setup
        self._trainer: CrawlTrainer | None = None
        self._read_store()

    @property
    def trainer(self) -> CrawlTrainer:
        """Loaded on first use, so that opening a finished crawl is quick. Only the engine may change it."""
        if self._trainer is None:
            self._read_store()
            self._recovery = self._recovery_class(self.answers)
            self._trainer, self._clock = self._recovery.load(), time.process_time()
        return self._trainer

    @property
    def has_seeds_left(self) -> bool:
        return bool(self._seeds)

    def ask(self, wanted: Request | None = None) -> Asked | None:
        """Log an ask for the ``wanted`` request, or else for the next one; ``None`` if there is none."""
        with self.atomic() as trainer:
            wanted = wanted or self._next_seed()
            request = trainer.begin(wanted)
            return None if request is None else self._log_ask(request, chosen=wanted is None)

    def ask_again(self, node: NodeId) -> None:
        """Ask for the node once more or, if the unit is the request, for each list that has not ended."""
        if not self.admits(node):
            return
        ended = [side for side, position in self.store.positions(node).items() if position.ended]
        for side in self.setup.lists:
            request = self.answers.request(node, side)
            if request not in self.open and not (side in ended and request.side):
                self.ask(request)

    def take(self, answered: Answered) -> Answered:
        """Teach the learner what the ask brought, and log that with its reward."""
        with self.atomic() as trainer:
            trainer.complete(self.answers.request(answered.node, answered.side), self.answers.read(answered))
            return self._log_answer(answered)

    def run(
        self, downloader: Downloader, has_room: Callable[[], bool], after_step: Callable[[Answered], None]
    ) -> str:
        """Run the trainer's loop on the downloader's answers, and return why it ended."""
        source, reason = _LiveSource(self, downloader, has_room), _RELOAD

        def log_step(trainer: object) -> None:
            after_step(self._log_answer(source.received))
            if self._trainer is not trainer:
                raise StopProbing(_RELOAD)

        while reason == _RELOAD:
            reason = self.trainer.run(source, log_step)
        return reason

    def batch_nodes(self, ask: Asked, count: int) -> list[NodeId]:
        """The unread candidates of highest degree, for a source that fetches several lists at once."""
        state = self.trainer.state
        asked, side = self.trainer.environment.locate(self.answers.request(ask.node, ask.side))
        assert state.lists is not None
        nodes = state.frontier[: state.num_open]
        rows = state.lists.table[nodes * len(state.lists.sides) + side]
        unread = nodes[(rows[:, STATUS] == OPEN) & (rows[:, PAGES] == 0) & (nodes != asked)]
        best = unread[np.argsort(-state.nodes[unread, c.DEGREE], kind="stable")[:count]]
        return list(state.ids(best).tolist())

    def admits(self, node: NodeId, named_by: NodeId | None = None) -> bool:
        """Whether the scope lets the node be queried. The trainer may not yet know it from ``named_by``."""
        if not (scope := self.setup.scope):
            return True
        depth = self._depth(node)
        if named_by is not None:
            depth = min(depth, self._depth(named_by) + 1)
        near = scope.max_depth is None or depth < scope.max_depth
        return bool(depth == 0 or (near and not scope.unmet(self.store.attributes(node))))

    def save_views(self) -> None:
        """Store what the exports need and only the trainer knows: lists' lengths, depths and chances."""
        if self._trainer is None and not self.setup.scope:
            return
        if self.store.in_force() != self.store.configurations()[-1]:
            return  # Nothing was crawled under these settings, so the exports stay as they are.
        state, agent = self.trainer.state, self.trainer.agent
        with self.store.transaction():
            if self.setup.scope:
                _save_scope(self.store, self.trainer)
            elif self.store.get("kept_out_by"):
                self.store.save_scope({}, ())
            if self.answers.by_request:
                _save_lengths(self.store, state, self.setup.lists)
            if isinstance(agent.learner, KnowsChances):
                chances = np.round(agent.learner.chances(agent.features).astype(float), 4)
                self.store.save_chances((state.id(node), chances.item(node)) for node in range(state.size))

    @contextmanager
    def atomic(self) -> Iterator[CrawlTrainer]:
        """A transaction over the store and the trainer. If it fails, the trainer is dropped and reloaded."""
        trainer = self.trainer
        try:
            with self.store.transaction():
                yield trainer
        except BaseException:
            self._trainer = None
            with suppress(NoltError):  # If the store cannot be read now, loading the trainer tries again.
                self._read_store()
            raise

    def _depth(self, node: NodeId) -> int:
        number = self.trainer.state.number(node)
        return int(self.trainer.depth[number]) if number >= 0 else FAR

    def _read_store(self) -> None:
        store, setup = self.store, self.setup
        store.recount()
        counts = find_counts(store, setup.strategy.unit) if setup.counts is None else setup.counts
        self._counts_known, self.answers = counts is not None, AnswerReader(store, setup, counts or ())
        asks = {self.answers.request(ask.node, ask.side): ask for ask in store.open_asks()}
        # An ask that was made in the other unit goes on in this one.
        self.open = {key: replace(ask, side=self.answers.source_side(key)) for key, ask in asks.items()}
        sides = setup.lists if self.answers.by_request else (None,)
        self._seeds = deque((seed, side) for seed in store.seeds() for side in sides)

    def _next_seed(self) -> Request | None:
        """The next request for a seed that has not been made yet."""
        while self._seeds:
            seed, side = self._seeds.popleft()
            request, trainer = self.answers.request(seed, side), self.trainer
            is_begun = side in self.store.positions(seed) if side else self.store.was_asked(seed)
            is_candidate = trainer.state.is_open(*trainer.environment.locate(request))
            if is_candidate and not is_begun and request not in self.open:
                return request
        return None

    def _log_ask(self, request: Request, chosen: bool) -> Asked:
        choice, side = self.trainer.awaited[request], self.answers.source_side(request)
        prediction = None if math.isnan(choice.prediction) else choice.prediction
        ask = Asked(
            node=request.node, side=side, chosen=chosen, prediction=prediction, explored=bool(choice.explored)
        )
        self.open[request] = self.store.append(ask)
        return self.open[request]

    def _log_answer(self, answered: Answered) -> Answered:
        """Close the ask that the trainer has just completed."""
        trainer, store = self.trainer, self.store
        answered = store.append(replace(answered, reward=float(trainer.steps.pop().reward)))
        del self.open[self.answers.request(answered.node, answered.side)]
        if self._may_have_brought_counts(answered):
            self._trainer = None  # It is rebuilt with a feature for each count.
        else:
            before, self._clock = self._clock, time.process_time()
            if self._recovery.save_if_due(trainer, self._clock - before):
                self._clock = time.process_time()
        return answered

    def _may_have_brought_counts(self, answered: Answered) -> bool:
        """Whether this is the first answer with attributes, which decides the learner's counts."""
        if self._counts_known or not self.store.has_attributes:
            return False
        pages = (event for event in self.store.caused_by(answered.about) if isinstance(event, PageReceived))
        return any(attributes for page in pages for _, attributes in self.store.entries(page, answered.n))


class _LiveSource:
    """The source that ``Trainer.run`` sees in a live crawl: it logs each ask, and has it downloaded."""

    received: Answered

    def __init__(self, engine: Engine, downloader: Downloader, has_room: Callable[[], bool]) -> None:
        self.engine, self.downloader, self.has_room = engine, downloader, has_room

    def wanted(self) -> Request | None:
        self.seed = self.engine._next_seed()
        return self.seed

    def send(self, request: Request) -> None:
        self.downloader.fetch(self.engine._log_ask(request, chosen=self.seed is None))

    def receive(self) -> tuple[Request, Answer] | None:
        if (answered := self.downloader.receive()) is None:
            return None
        self.received, answers = answered, self.engine.answers
        return answers.request(answered.node, answered.side), answers.read(answered)


def _save_lengths(store: Store, state: ObservedGraph, sides: tuple[str, ...]) -> None:
    """Store the lengths of lists that the trainer has inferred from their nodes' attributes.

    The trainer learns which attribute states a list's length. It never asks for a list that is thus known to
    be empty, so such a list is marked complete here.
    """
    assert state.lists is not None
    table = state.lists.table[: state.size * len(sides)]
    empty = table[:, STATUS].reshape(-1, len(sides)) == EMPTY
    finished = np.flatnonzero(empty.any(axis=1) & (state.nodes[: state.size, c.PLACE] < 0))
    for number, node in zip(finished, state.ids(finished).tolist(), strict=True):
        if store.status(node) in ("unprobed", "partial"):
            for side in np.flatnonzero(empty[number]):
                store.save_position(node, sides[side], ListPosition("complete", length=0))
            store.mark(node, *node_status(store.positions(node), sides))

    begun = np.flatnonzero((table[:, STATUS] == OPEN) & (table[:, PAGES] > 0))
    begun = begun[state.lists.fields.trusted[begun % len(sides)]]
    nodes, lengths = state.ids(begun // len(sides)).tolist(), state.lists.lengths(begun, state.attributes)
    for node, side, length in zip(nodes, begun % len(sides), lengths, strict=True):
        position = store.positions(node).get(sides[side])
        if position is not None and position.length is None and length > position.read:
            position.length = int(length)
            store.save_position(node, sides[side], position)


def _save_scope(store: Store, trainer: CrawlTrainer) -> None:
    """Store each node's depth, and the limits that keep it from being queried."""
    state, size = trainer.state, trainer.state.size
    broken, depth = trainer.broken_limits(slice(size)) * (trainer.withheld[:size] > 0), trainer.depth
    measured = trainer.scope.max_depth is not None
    rows = (
        (state.id(node), depth.item(node) if measured and depth[node] < FAR else None, broken.item(node))
        for node in range(size)
    )
    store.save_scope(limit_names(store.info()), rows)
