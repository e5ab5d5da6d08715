"""Rebuild a crawl's trainer from its store, and save the snapshots that make this quick."""

import hashlib
import logging
import math
import re
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from os import PathLike
from typing import Any, TypeVar

import numpy as np
import torch

from nolt.agent.agent import Agent
from nolt.agent.checkpoint import checkpoint_file
from nolt.core import code
from nolt.core.answers import Answer, Request
from nolt.core.global_state import global_states, restore, seeded
from nolt.core.pages import Attributes, NodeId
from nolt.core.parts import is_built_in
from nolt.core.protocols import Change, Choice
from nolt.crawl.answers import AnswerReader
from nolt.crawl.events import Answered, Asked
from nolt.crawl.scope import ScopedTrainer
from nolt.crawl.snapshot import UnusableSnapshot, freeze, thaw
from nolt.crawl.starting_graph import stored_graph

log = logging.getLogger("nolt")

RELEARNED = 1000  # A rebuilt learner is taught this many of the latest answers.
LONGEST_REPLAY = 2000  # If more answers than this would have to be replayed, the learner is rebuilt.
LEAST_WORK = 1.0  # Fewer seconds of learning than this are not worth a snapshot.

Result = TypeVar("Result")


class CrawlAgent:
    """An agent with its own copy of the global random generators' states.

    Dropout draws from the global generators, and so may the user's code between two steps. The agent's states
    are swapped in for each call, so that a seed fixes the crawl whatever else runs.
    """

    def __init__(self, agent: Agent) -> None:
        self.agent, self.learner, self.features = agent, agent.learner, agent.features
        self._generator_states = global_states()
        # The built-in parts draw from generators of their own, and are spared the swapping.
        parts = [agent.learner, *getattr(self.features, "parts", [self.features])]
        self._uses_global_generators = bool(agent.learner._forward_hooks) or not all(map(is_built_in, parts))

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
        if not self._uses_global_generators:
            return method(*arguments)
        outside = global_states()
        restore(self._generator_states)
        try:
            return method(*arguments)
        finally:
            self._generator_states = global_states()
            restore(outside)


class LogReplay:
    """The source that ``Trainer.run`` sees on resuming: it replays logged asks and answers in their order.

    Where the learner chose an ask, it chooses again, and a different choice raises ``LookupError``.
    """

    def __init__(self, answers: AnswerReader, events: Iterable[Asked | Answered]) -> None:
        self.answers, self.events = answers, iter(events)
        self.next_event = next(self.events, None)

    def has_room(self) -> bool:
        return isinstance(self.next_event, Asked)

    def wanted(self) -> Request | None:
        assert isinstance(self.next_event, Asked)
        return (
            None
            if self.next_event.chosen
            else self.answers.request(self.next_event.node, self.next_event.side)
        )

    def send(self, request: Request) -> None:
        ask, self.next_event = self.next_event, next(self.events, None)
        if ask is None or request != self.answers.request(ask.node, ask.side):
            raise LookupError(f"the learner now makes another choice than {ask}")

    def receive(self) -> tuple[Request, Answer] | None:
        event, self.next_event = self.next_event, next(self.events, None)
        if isinstance(event, Asked):
            raise LookupError(f"the learner now has no candidate for {event}")
        if event is None:
            return None
        return self.answers.request(event.node, event.side), self.answers.read(event)


CrawlTrainer = ScopedTrainer[CrawlAgent]


class Recovery:
    """Loads the trainer that an uninterrupted crawl would hold now.

    The store's ``checkpoint`` holds the fingerprint of the settings and code (``key``), the event at
    which the learner was last rebuilt (``built``), and the event of the latest snapshot (``saved``).
    """

    def __init__(self, answers: AnswerReader) -> None:
        self.answers, self.store, self.setup = answers, answers.store, answers.setup
        self.seeds = self.store.seeds()
        facts = len(self.seeds), self.store.get("given"), self.store.get("pool")
        self.key = fingerprint(answers, self._new_trainer([0]), *facts)
        self._unsaved_seconds, self._save_after = 0.0, LEAST_WORK

    def load(self) -> CrawlTrainer:
        """Replay the log from the snapshot or from the last rebuilding. Failing both, rebuild anew."""
        store = self.store
        mark = store.get("checkpoint", {})
        starts: list[tuple[int, Callable[[int], CrawlTrainer]]] = []
        if mark.get("key") == self.key:
            if mark["saved"]:
                starts.append((mark["saved"], self._thaw))
            if store.steps_after(mark["built"]) <= LONGEST_REPLAY:
                starts.append((mark["built"], self._build))
        for event, trainer_at in starts:
            try:
                return self._replay(trainer_at(event), event)
            except Exception as error:  # Only a cache is at fault, and it can fail in any way.
                log.debug("A checkpoint does not fit: %r", error)
        if store.steps > RELEARNED:
            log.info("Rebuilding the learner from %s stored probes.", f"{store.steps:,}")
        trainer = self._build(store.last)
        store.save_snapshot((), {"key": self.key, "built": store.last, "saved": None})
        return trainer

    def save_if_due(self, trainer: CrawlTrainer, seconds: float) -> bool:
        """Count ``seconds`` of learning, and save a snapshot if one is due. Returns whether it was.

        One is due once learning has cost nine times as much as the last snapshot. So snapshots take at most
        a tenth of the processor time, however long the crawl grows. Their timing affects no choice.
        """
        self._unsaved_seconds += seconds
        if self._unsaved_seconds < self._save_after:
            return False
        start, store = time.process_time(), self.store
        try:
            parts = freeze(trainer, f"{self.key} {store.last}")
        except UnusableSnapshot as error:  # The log is then replayed on resuming.
            log.debug("The learner cannot be saved: %r", error)
            self._save_after = math.inf
            return False
        mark = store.get("checkpoint") or {"key": self.key, "built": store.last}
        store.save_snapshot(parts, mark | {"saved": store.last})
        self._unsaved_seconds = 0.0
        # With a LEAST_WORK of 0, as in the kill test, every step is saved.
        self._save_after = max(LEAST_WORK, 9 * (time.process_time() - start)) if LEAST_WORK else 0.0
        return True

    def _thaw(self, event: int) -> CrawlTrainer:
        return thaw(self.store.snapshot(), f"{self.key} {event}")

    def _new_trainer(
        self, nodes: Sequence[NodeId], edges: Any = (), described: Answer | None = None
    ) -> CrawlTrainer:
        setup = self.setup
        with seeded(setup.seed):
            made = setup.strategy.trainer(
                nodes,
                edges,
                budget=setup.horizon,
                seed=setup.seed,
                listing=self.answers.listing,
                described=described,
            )
            made.environment.budget = math.inf  # The store counts a crawl's budget, over all its runs.
            return ScopedTrainer(made.environment, CrawlAgent(made.agent), setup.scope)

    def _initial_trainer(self) -> CrawlTrainer:
        """A trainer that knows the seeds, the starting graph, and whom forgotten nodes had listed."""
        store, start, adopted = self.store, stored_graph(self.store), dict(self.store.adopted())
        nodes, edges, origins = self.seeds, np.array(store.adopted_edges(), object).reshape(-1, 2), self.seeds
        if start is not None:
            numbers, pairs = start.first_sample()
            nodes, edges = [*nodes, *start.ids[numbers].tolist()], np.concatenate([edges, start.ids[pairs]])
            origins = [*origins, *(start.ids if store.get("pool") else start.ids[start.queried]).tolist()]
        nodes = [*nodes, *adopted]

        def known(node: NodeId) -> Attributes:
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

        # An answer without an ask adds to the graph, and teaches the learner nothing.
        def events() -> Iterator[Asked | Answered]:
            for step, answered in enumerate(self.store.answers(until)):
                if step >= untaught:
                    yield Asked(node=answered.node, side=answered.side)
                yield answered
            yield from (Asked(node=ask.node, side=ask.side) for ask in self.store.open_asks(until))

        if untaught > 0:  # A long crawl is slow to rebuild, so its next step saves a snapshot.
            self._unsaved_seconds += LEAST_WORK
        return self._run(self._initial_trainer(), events())

    def _replay(self, trainer: CrawlTrainer, after: int) -> CrawlTrainer:
        """Bring a trainer that stands at the event ``after`` to the end of the log."""
        start = time.process_time()
        self._run(trainer, self.store.asks_and_answers(after))
        self._unsaved_seconds += time.process_time() - start
        return trainer

    def _run(self, trainer: CrawlTrainer, events: Iterable[Asked | Answered]) -> CrawlTrainer:
        with self.store.transaction():
            trainer.run(LogReplay(self.answers, events))
        trainer.steps.clear()  # The store is the record.
        return trainer


def fingerprint(answers: AnswerReader, new_trainer: CrawlTrainer, *facts: object) -> str:
    """Changes with whatever decides what a trainer holds or does. A needless change costs only a rebuilding.

    The fields and shapes of the ``new_trainer`` stand in for code that is in no file, as in a notebook.
    """
    strategy, learner, features = (
        answers.setup.strategy,
        new_trainer.agent.learner,
        new_trainer.agent.features,
    )
    checkpoint = checkpoint_file(path) if isinstance(path := strategy.checkpoint, str | PathLike) else None
    users_code = code.own_code([strategy.learner, strategy.features, strategy.reward])
    digests = code.package_digest(code.PACKAGE), users_code, checkpoint and code.path_digest(str(checkpoint))
    parts = (features, new_trainer.environment.reward, *learner.modules())
    fields = [(type(part).__name__, sorted(getattr(part, "__dict__", ()))) for part in parts]
    shapes = {name: getattr(tensor, "shape", None) for name, tensor in learner.state_dict().items()}
    versions = torch.__version__, np.__version__
    text = repr((answers.setup, answers.counts, facts, digests, versions, features.names, fields, shapes))
    return hashlib.sha256(re.sub(r" at 0x\w+", "", text).encode()).hexdigest()
