"""Rebuild a crawl's trainer from its store, and save the snapshots that make this quick."""

import hashlib
import logging
import math
import re
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from os import PathLike
from typing import Any, TypeVar

import numpy as np
import torch

from nolt.agent.agent import Agent
from nolt.agent.checkpoint import checkpoint_file
from nolt.core import code
from nolt.core.answers import Answer, Request
from nolt.core.generators import global_states, restore, seeded
from nolt.core.pages import Attributes
from nolt.core.parts import is_built_in
from nolt.core.protocols import Change, Choice
from nolt.crawl.answers import AnswerReader
from nolt.crawl.events import Answered, Asked
from nolt.crawl.scope import ScopedTrainer
from nolt.crawl.snapshot import UnusableSnapshot, freeze, thaw
from nolt.crawl.starting_graph import stored_graph

Result = TypeVar("Result")


class CrawlAgent:
    """Dropout and the like draw from the global generators, as may the user's code between two steps.

    So their states are swapped in for each call, and a seed fixes the crawl whatever else runs.
    """

    def __init__(self, agent: Agent) -> None:
        self.agent, self.learner, self.features = agent, agent.learner, agent.features
        self._generator_states = global_states()
        # The built-in parts draw from generators of their own, and are spared the swapping.
        parts = [agent.learner, *getattr(self.features, "parts", [self.features])]
        self._draws = bool(agent.learner._forward_hooks) or not all(map(is_built_in, parts))

    def choose(self, awaited: Collection[Choice]) -> Choice:
        return self._call(self.agent.choose, awaited)

    def consider(self, node: int, side: int = 0, explored: bool = False) -> Choice:
        return self._call(self.agent.consider, node, side, explored)

    def refresh(self, node: int) -> None:
        self._call(self.agent.refresh, node)

    def follow(self, change: Change, reward: float) -> None:
        self._call(self.agent.follow, change, reward)

    def learn(self, choice: Choice, change: Change, reward: float, cost: int, done: bool = False) -> None:
        self._call(self.agent.learn, choice, change, reward, cost, done)

    def _call(self, method: Callable[..., Result], *arguments: Any) -> Result:
        if not self._draws:
            return method(*arguments)
        outside = global_states()
        restore(self._generator_states)
        try:
            return method(*arguments)
        finally:
            self._generator_states = global_states()
            restore(outside)


class LogReplay:
    """Lets the trainer ask and be answered in the order of ``events``.

    The agent makes each ask that was ``chosen`` again, and must come to the same one.
    """

    def __init__(self, answers: AnswerReader, events: Iterable[Asked | Answered]) -> None:
        self.answers, self.events = answers, iter(events)
        self.due = next(self.events, None)

    def has_room(self) -> bool:
        return isinstance(self.due, Asked)

    def wanted(self) -> Request | None:
        assert isinstance(self.due, Asked)
        return None if self.due.chosen else self.answers.request(self.due.node, self.due.side)

    def send(self, request: Request) -> None:
        ask, self.due = self.due, next(self.events, None)
        if ask is None or request != self.answers.request(ask.node, ask.side):
            raise LookupError(f"the learner now makes another choice than {ask}")

    def receive(self) -> tuple[Request, Answer] | None:
        event, self.due = self.due, next(self.events, None)
        if isinstance(event, Asked):
            raise LookupError(f"the learner now has no candidate for {event}")
        if event is None:
            return None
        return self.answers.request(event.node, event.side), self.answers.read(event)


log = logging.getLogger("nolt")

RELEARNED = 1000  # The last probes that a rebuilt learner is taught.
LONGEST_REPLAY = 2000  # Without a snapshot, a longer tail is rebuilt instead.
LEAST_WORK = 1.0  # Seconds of learning that are worth a snapshot.

CrawlTrainer = ScopedTrainer[CrawlAgent]


class Recovery:
    """The store's log is the truth; the learner's state is a function of it and of the settings.

    ``meta.checkpoint`` names those settings, the event at which the learner was last ``built``, and that at
    which it was last ``saved``. From either one, replaying the later asks and answers in their order gives
    the very learner that an uninterrupted crawl would hold.
    """

    def __init__(self, answers: AnswerReader) -> None:
        self.answers, self.store, self.setup = answers, answers.store, answers.setup
        self.seeds = self.store.seeds()
        facts = len(self.seeds), self.store.get("given"), self.store.get("pool")
        self.key = fingerprint(answers, self._new_trainer([0]), *facts)
        self._work, self._due = 0.0, LEAST_WORK

    def load(self) -> CrawlTrainer:
        store = self.store
        mark = store.get("checkpoint", {})
        starts: list[tuple[int, Callable[[int], CrawlTrainer]]] = []
        same = mark.get("key") == self.key
        if same and mark["saved"]:
            starts.append((mark["saved"], self._thaw))
        if same and store.steps_after(mark["built"]) <= LONGEST_REPLAY:
            starts.append((mark["built"], self._build))
        for event, start in starts:
            try:
                return self._replay(start(event), event)
            except Exception as error:  # Only a cache is at fault, and it can fail in any way.
                log.debug("A checkpoint does not fit: %r", error)
        if store.steps > RELEARNED:
            log.info("Rebuilding the learner from %s stored probes.", f"{store.steps:,}")
        trainer = self._build(store.last)
        store.save_snapshot((), {"key": self.key, "built": store.last, "saved": None})
        return trainer

    def worked(self, trainer: CrawlTrainer, seconds: float) -> bool:
        """Save a snapshot once learning has cost nine times what the last one did, and say if it was.

        So snapshots take at most a tenth of the processor time, however long the crawl grows, and
        a resumption replays only a few snapshots' worth of work. Their timing affects no choice.
        """
        self._work += seconds
        if self._work < self._due:
            return False
        start, store = time.process_time(), self.store
        try:
            parts = freeze(trainer, f"{self.key} {store.last}")
        except UnusableSnapshot as error:  # The log is then replayed on resuming.
            log.debug("The learner cannot be saved: %r", error)
            self._due = math.inf
            return False
        mark = store.get("checkpoint") or {"key": self.key, "built": store.last}
        store.save_snapshot(parts, mark | {"saved": store.last})
        self._work, self._due = 0.0, LEAST_WORK and max(LEAST_WORK, 9 * (time.process_time() - start))
        return True

    def _thaw(self, event: int) -> CrawlTrainer:
        return thaw(self.store.snapshot(), f"{self.key} {event}")

    def _new_trainer(self, nodes: Any, edges: Any = (), described: Any = None) -> CrawlTrainer:
        setup = self.setup
        with seeded(setup.seed):
            options = {"listing": self.answers.listing, "described": described}
            made = setup.strategy.trainer(nodes, edges, budget=setup.horizon, seed=setup.seed, **options)
            made.environment.budget = math.inf  # The store counts a crawl's budget, over all its runs.
            return ScopedTrainer(made.environment, CrawlAgent(made.agent), setup.scope)

    def _start(self) -> CrawlTrainer:
        """A trainer that has seen the seeds, the graph that the user brought, and the adopted nodes."""
        store, start, adopted = self.store, stored_graph(self.store), dict(self.store.adopted())
        nodes, edges, origins = self.seeds, np.array(store.adopted_edges(), object).reshape(-1, 2), self.seeds
        if start is not None:
            numbers, pairs = start.first_sample()
            nodes, edges = [*nodes, *start.ids[numbers].tolist()], np.concatenate([edges, start.ids[pairs]])
            origins = [*origins, *(start.ids if store.get("pool") else start.ids[start.queried]).tolist()]
        nodes = [*nodes, *adopted]

        def known(node: Any) -> Attributes:
            return store.attributes(node, before=math.inf if node in adopted else 0)

        described = self.answers.describe(nodes, list(map(known, nodes)))
        described.neighbor_labels = None  # A seed that meets the rule counts as found once it is listed.
        trainer = self._new_trainer(nodes, edges, described)
        if start is not None:
            start.teach(trainer)
        state, scope = trainer.state, self.setup.scope
        for number in state.numbers([node for node, ended in adopted.items() if ended]).tolist():
            for side in range(len(self.setup.lists) if self.answers.by_request else 1):
                trainer.hold(number, True, side)
        if scope:
            attributes = map(known, state.ids(np.arange(state.size)).tolist())
            trainer.enforce(state.numbers(origins), np.fromiter(map(scope.unmet, attributes), np.int32))
        return trainer

    def _build(self, until: int) -> CrawlTrainer:
        """A new learner that sees the graph of all answers up to this event, and learns from the last few."""
        untaught = self.store.steps - self.store.steps_after(until) - RELEARNED

        def events() -> Iterator[Asked | Answered]:
            for step, answered in enumerate(self.store.answers(until)):
                if step >= untaught:
                    yield Asked(node=answered.node, side=answered.side)
                yield answered
            yield from (Asked(node=ask.node, side=ask.side) for ask in self.store.open_asks(until))

        self._work += LEAST_WORK * (untaught > 0)
        return self._run(self._start(), events())

    def _replay(self, trainer: CrawlTrainer, after: int) -> CrawlTrainer:
        start = time.process_time()
        self._run(trainer, self.store.asks_and_answers(after))
        self._work += time.process_time() - start
        return trainer

    def _run(self, trainer: CrawlTrainer, events: Iterable[Asked | Answered]) -> CrawlTrainer:
        with self.store.transaction():
            trainer.run(LogReplay(self.answers, events))
        trainer.steps.clear()  # The store is the record.
        return trainer


def fingerprint(answers: AnswerReader, fresh: CrawlTrainer, *facts: object) -> str:
    """Changes with whatever decides what a trainer holds or does. A needless change costs only a rebuilding.

    The fields and shapes of the ``fresh`` trainer stand in for code that is in no file, as in a notebook.
    """
    strategy, learner, features = answers.setup.strategy, fresh.agent.learner, fresh.agent.features
    checkpoint = checkpoint_file(path) if isinstance(path := strategy.checkpoint, str | PathLike) else None
    own = code.own_code([strategy.learner, strategy.features, strategy.reward])
    digests = code.package_digest(code.PACKAGE), own, checkpoint and code.path_digest(str(checkpoint))
    parts = (features, fresh.environment.reward, *learner.modules())
    fields = [(type(part).__name__, sorted(getattr(part, "__dict__", ()))) for part in parts]
    shapes = {name: getattr(held, "shape", None) for name, held in learner.state_dict().items()}
    versions = torch.__version__, np.__version__
    text = repr((answers.setup, answers.counts, facts, digests, versions, features.names, fields, shapes))
    return hashlib.sha256(re.sub(r" at 0x\w+", "", text).encode()).hexdigest()
