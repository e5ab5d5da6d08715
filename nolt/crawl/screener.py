"""The engine of a review, in which judging a record and reading its lists are separate steps."""

import time
from collections.abc import Collection, Iterable
from itertools import groupby
from pathlib import Path
from typing import Any, Protocol, runtime_checkable
from urllib.parse import quote

import numpy as np

from nolt.core.answers import Answer, Request
from nolt.core.errors import NoltError
from nolt.core.pages import Attributes, NodeId, Record
from nolt.core.protocols import Choice
from nolt.crawl.engine import Engine
from nolt.crawl.events import Answered, Asked, Judged, Retracted
from nolt.crawl.learner_setup import LearnerSetup
from nolt.crawl.recovery import CrawlTrainer, Recovery
from nolt.crawl.store.database import Database, peek
from nolt.crawl.store.reader import ANY_ID
from nolt.crawl.store.writer import NO_SOURCE, Store
from nolt.learners.topic_scout import TopicScout
from nolt.sources.function import FunctionSource
from nolt.state import columns as c

#: A rebuilt learner is taught up to 200 of the latest verdicts one by one, and fewer in a large review.
_RETAUGHT, _RETAUGHT_NODES = 200, 400_000


@runtime_checkable
class CorrectsVerdicts(Protocol):
    def correct(self, node: int, label: bool | None) -> None:
        """A verdict has changed. The learner's features follow all changed labels at one ``refresh``."""


class VerdictRecovery(Recovery):
    """Loads a review's trainer from the logged lists and verdicts. The learner chose none of the asks."""

    def load(self) -> CrawlTrainer:
        """A trial on two made-up records compiles the kernels first, so that no card waits for them."""
        records: list[Attributes] = [
            {"title": text, "referenced_works": "0"} for text in ("a first", "the second")
        ]
        spare = self._new_trainer([0, 1], described=self.answers.describe([0, 1], records))
        if isinstance(spare.agent.learner, CorrectsVerdicts):
            self.take(spare, [Judged(node=0, label=True), Judged(node=1, label=False)])
        return super().load()

    def take(self, trainer: CrawlTrainer, events: Iterable[Answered | Judged], teach: bool = True) -> None:
        """Give the trainer these lists and verdicts.

        An imported verdict was not the learner's choice, so it only sets a label. Without ``teach``, all do.
        """
        for only_labels, run in groupby(
            events, lambda event: isinstance(event, Judged) and (event.imported or not teach)
        ):
            if only_labels:
                self.set_labels(
                    trainer, {event.node: event.label for event in run if isinstance(event, Judged)}
                )
                continue
            for event in run:
                if isinstance(event, Answered):
                    self._add_lists(trainer, event)
                else:
                    self._teach(trainer, event)
        trainer.steps.clear()

    def set_labels(self, trainer: CrawlTrainer, labels: dict[NodeId, bool | None]) -> None:
        """Set or clear the nodes' labels, without training the learner on a choice."""
        state, learner = trainer.state, trainer.agent.learner
        numbers = dict(zip(state.numbers(list(labels)).tolist(), labels.values(), strict=True))
        codes = {node: -1 if label is None else int(label) for node, label in numbers.items() if node >= 0}
        changed = [node for node, code in codes.items() if state.nodes[node, c.LABEL] != code]
        if changed and isinstance(learner, CorrectsVerdicts):
            state.nodes[changed, c.LABEL] = [codes[node] for node in changed]
            trainer.agent.refresh(changed[0])
            for node in changed:
                learner.correct(node, numbers[node])
        for node in (node for node in changed if codes[node] >= 0):
            trainer.tell(Choice(node), Answer([], label=numbers[node]))

    def _teach(self, trainer: CrawlTrainer, verdict: Judged) -> None:
        node = trainer.state.number(verdict.node)
        if node < 0 or verdict.label is None or trainer.state.nodes[node, c.LABEL] >= 0:
            return self.set_labels(trainer, {verdict.node: verdict.label})
        trainer.hold(node, False)
        trainer.tell(trainer.agent.consider(node), Answer([], label=verdict.label))

    def _add_lists(self, trainer: CrawlTrainer, answered: Answered) -> None:
        answer = self.answers.read(answered)
        answer.label, answer.failed = None, answered.broken and not len(answer.neighbors)
        trainer.tell(Choice(trainer.state.number(answered.node)), answer)

    def _build(self, until: int) -> CrawlTrainer:
        """A new learner. Each node gets its latest verdict, at the point in the log of its first."""
        trainer, log = self._initial_trainer(), list(self.store.answers_and_verdicts(0, until))
        latest = {event.node: event for event in log if isinstance(event, Judged)}
        events = [
            event if isinstance(event, Answered) else latest.pop(event.node)
            for event in log
            if isinstance(event, Answered) or event.node in latest
        ]
        places = [i for i, event in enumerate(events) if isinstance(event, Judged) and not event.imported]
        # Before the cut, all lists come first and the verdicts only set labels, which saves refitting.
        cut = places[-self._most_retaught() :][0] if places else len(events)
        with self.store.transaction():
            self.take(trainer, sorted(events[:cut], key=lambda event: isinstance(event, Judged)), teach=False)
            self.take(trainer, events[cut:])
        return trainer

    def _most_retaught(self) -> int:
        return min(_RETAUGHT, 1 + _RETAUGHT_NODES // self.store.num_nodes)

    def _replay(self, trainer: CrawlTrainer, after: int) -> CrawlTrainer:
        events = list(self.store.answers_and_verdicts(after))
        if len(events) > self._most_retaught():
            raise LookupError("it is quicker to rebuild the learner")
        self.take(trainer, events)
        return trainer


class Screener(Engine):
    """A node is a candidate until it has a verdict, whether or not its lists have been read.

    Attributes:
        verdicts: each judged or skipped node's latest verdict.
    """

    _recovery_class = VerdictRecovery
    _recovery: VerdictRecovery

    def __init__(self, store: Store, setup: LearnerSetup) -> None:
        super().__init__(store, setup)
        self.read_verdicts()

    def read_verdicts(self) -> None:
        """Read the verdicts from the store. Until the trainer loads, they may be put straight into it."""
        self.verdicts = {verdict.node: verdict for verdict in self.store.verdicts()}
        self._skipped = {node for node, verdict in self.verdicts.items() if verdict.label is None}

    def ask(self, wanted: Request | None = None) -> Asked:
        assert wanted is not None
        self.open[wanted] = self.store.append(Asked(node=wanted.node))
        return self.open[wanted]

    def take(self, answered: Answered) -> Answered:
        """Log an answer. A trainer that is not loaded yet will read it from the store."""
        answered = self.store.append(answered)
        del self.open[Request(answered.node)]
        if self._trainer is not None:
            with self.atomic() as trainer:
                self._recovery.take(trainer, [answered])
        if self._may_have_brought_counts(answered):
            self._trainer = None
        return answered

    def judge(self, verdict: Judged) -> None:
        """The verdict is stored before the learner hears of it, so an interruption cannot lose it."""
        self._allow_change(verdict.node)
        verdict = self.store.append(verdict)
        self._set_verdict(verdict.node, verdict)
        if self._trainer is not None:
            with self.atomic() as trainer:
                self._recovery.take(trainer, [verdict])

    def retract(self, verdict: Judged) -> None:
        """The node's verdict before this one stands again, if it has any."""
        self._allow_change(node := verdict.node)
        self.store.append(Retracted(node=node, about=verdict.n))
        earlier = next(reversed(self.store.verdicts(node)), None)
        self._set_verdict(node, earlier)
        if self._trainer is not None:
            with self.atomic() as trainer:
                self._recovery.set_labels(trainer, {node: None if earlier is None else earlier.label})

    def best(self, count: int, withheld: Collection[NodeId] = ()) -> list[NodeId]:
        """The learner's first choices among the nodes that have no verdict."""
        self.offer(withheld)
        nodes: list[Any] = []
        with self.atomic() as trainer:
            while len(nodes) < count and (choice := trainer.ask()) is not None:
                nodes.append(trainer.state.id(choice.node))
                if len(nodes) < count:  # The next offer gives it back.
                    trainer.hold(choice.node)
        return nodes

    def offer(self, withheld: Collection[NodeId] = ()) -> None:
        """Make the trainer's candidates those nodes in scope that are not judged, skipped or ``withheld``."""
        with self.atomic() as trainer:
            state = trainer.state
            wanted = state.nodes[: state.size, c.LABEL] < 0
            if self.setup.scope:
                wanted &= trainer.broken_limits(slice(state.size)) == 0
            numbers = state.numbers([*self._skipped, *withheld])
            wanted[numbers[numbers >= 0]] = False
            for node in np.flatnonzero(wanted != (state.nodes[: state.size, c.PLACE] >= 0)).tolist():
                trainer.hold(node, not wanted[node])

    def opinion(self, node: NodeId, noun: str) -> tuple[float | None, str]:
        """The node's chance of being a target, called a ``noun``, and the reason, if the learner has them."""
        trainer = self.trainer
        learner, features, number = trainer.learner, trainer.features, trainer.state.number(node)
        if not isinstance(learner, TopicScout) or number < 0 or trainer.state.nodes[number, c.LABEL] >= 0:
            return None, ""
        chance = learner.chance(features.rows(np.array([number]))).item()
        return chance, learner.reason(features, number, noun)

    def save_views(self) -> None:
        """Also save the snapshot, which is put off until now so that it holds up no card."""
        if hasattr(self, "_recovery"):  # A trainer that an interruption has dropped is loaded again.
            self._recovery.save_if_due(self.trainer, time.process_time() - self._clock)
        super().save_views()

    def _allow_change(self, node: NodeId) -> None:
        """Before a verdict changes, drop a learner that cannot unlearn it, so that it is rebuilt."""
        is_change = node in self.verdicts and self.verdicts[node].label is not None
        if is_change and not (self._trainer and isinstance(self._trainer.learner, CorrectsVerdicts)):
            self.store.drop_snapshot()
            self._trainer = None

    def _set_verdict(self, node: NodeId, verdict: Judged | None) -> None:
        self.verdicts.pop(node, None)
        self._skipped.discard(node)
        if verdict is not None:
            self.verdicts[node] = verdict
            if verdict.label is None:
                self._skipped.add(node)


class NoSource(FunctionSource):
    """The source of an offline review. It makes no request, and takes on the identity that ``store`` has."""

    name = NO_SOURCE["name"]

    def __init__(self, store: str | Path | None) -> None:
        def read(database: Database) -> tuple[dict[str, Any], str, bool, dict[str, Any]]:
            source, link = database.get("source", NO_SOURCE), database.get("link", "")
            return source, link, database.get("directed", True), database.in_force().used

        identity, link, directed, used = peek(store, read) or (NO_SOURCE, "", True, dict[str, Any]())
        self._identity, self._link = identity, link
        super().__init__(lambda node: None, None, directed, ())
        self.lists = tuple(used.get("lists") or (("out", "in") if directed else ("out",)))
        self.text_fields = tuple(used.get("text", ()))

    @property
    def identity(self) -> dict[str, Any]:
        return dict(self._identity)

    def resolve(self, seed: NodeId) -> Record:
        raise NoltError(
            f"The seed {seed} is not among the records. Add it to them, or look it up with source=openalex."
        )

    def link(self, node_id: NodeId, attributes: Attributes) -> str:
        return str(self._link).replace(ANY_ID, quote(str(node_id), safe=":"))
