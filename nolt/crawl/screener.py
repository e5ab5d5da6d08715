"""The engine of a review, in which judging a record and reading its lists are separate steps."""

import time
from collections.abc import Collection, Iterable
from contextlib import closing, suppress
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
from nolt.crawl.store.database import Database, EmptyStore, exists
from nolt.crawl.store.reader import ANY_ID
from nolt.crawl.store.writer import NO_SOURCE, Store
from nolt.learners.topic_scout import TopicScout
from nolt.sources.function import FunctionSource
from nolt.state import columns as c

#: A rebuilt learner is taught the last so many verdicts one by one, and fewer where each costs much.
_RETAUGHT, _RETAUGHT_NODES = 200, 400_000


@runtime_checkable
class Corrects(Protocol):
    def correct(self, node: int, label: bool | None) -> None:
        """A verdict has changed. The learner's features follow all changed labels at one ``refresh``."""


class VerdictRecovery(Recovery):
    """Asks are not replayed, since a screening fetches lists without the learner's choosing them."""

    def load(self) -> CrawlTrainer:
        """A rehearsal compiles or loads the kernels now, so that no card has to wait for them."""
        told: list[Attributes] = [
            {"title": title, "referenced_works": "0"} for title in ("a first", "the second")
        ]
        spare = self._new_trainer([0, 1], described=self.answers.describe([0, 1], told))
        if isinstance(spare.agent.learner, Corrects):
            self.take(spare, [Judged(node=0, label=True), Judged(node=1, label=False)])
        return super().load()

    def take(self, trainer: CrawlTrainer, events: Iterable[Answered | Judged], teach: bool = True) -> None:
        """Imported verdicts were not the learner's choice, so it is told them and not taught."""
        for is_told, run in groupby(
            events, lambda own: isinstance(own, Judged) and (own.imported or not teach)
        ):
            if is_told:
                self.tell(trainer, {own.node: own.label for own in run if isinstance(own, Judged)})
                continue
            for event in run:
                if isinstance(event, Answered):
                    self._read(trainer, event)
                else:
                    self._teach(trainer, event)
        trainer.steps.clear()

    def tell(self, trainer: CrawlTrainer, labels: dict[NodeId, bool | None]) -> None:
        state, learner = trainer.state, trainer.agent.learner
        numbers = dict(zip(state.numbers(list(labels)).tolist(), labels.values(), strict=True))
        codes = {node: -1 if label is None else int(label) for node, label in numbers.items() if node >= 0}
        changed = [node for node, code in codes.items() if state.nodes[node, c.LABEL] != code]
        if changed and isinstance(learner, Corrects):
            state.nodes[changed, c.LABEL] = [codes[node] for node in changed]
            trainer.agent.refresh(changed[0])
            for node in changed:
                learner.correct(node, numbers[node])
        for node in (node for node in changed if codes[node] >= 0):
            trainer.tell(Choice(node), Answer([], label=numbers[node]))

    def _teach(self, trainer: CrawlTrainer, verdict: Judged) -> None:
        node = trainer.state.number(verdict.node)
        if node < 0 or verdict.label is None or trainer.state.nodes[node, c.LABEL] >= 0:
            return self.tell(trainer, {verdict.node: verdict.label})
        trainer.hold(node, False)
        trainer.tell(trainer.agent.consider(node), Answer([], label=verdict.label))

    def _read(self, trainer: CrawlTrainer, answered: Answered) -> None:
        answer = self.answers.read(answered)
        answer.label, answer.failed = None, answered.broken and not len(answer.neighbors)
        trainer.tell(Choice(trainer.state.number(answered.node)), answer)

    def _build(self, until: int) -> CrawlTrainer:
        """Each node has its latest verdict, at the place of its first."""
        trainer, log = self._start(), list(self.store.answers_and_verdicts(0, until))
        latest = {own.node: own for own in log if isinstance(own, Judged)}
        events = [
            own if isinstance(own, Answered) else latest.pop(own.node)
            for own in log
            if isinstance(own, Answered) or own.node in latest
        ]
        places = [i for i, own in enumerate(events) if isinstance(own, Judged) and not own.imported]
        most = min(_RETAUGHT, 1 + _RETAUGHT_NODES // self.store.num_nodes)
        cut = (
            places[-most:][0] if places else len(events)
        )  # Before it, lists come first, which spares refits.
        with self.store.transaction():
            self.take(trainer, sorted(events[:cut], key=lambda own: isinstance(own, Judged)), teach=False)
            self.take(trainer, events[cut:])
        return trainer

    def _replay(self, trainer: CrawlTrainer, after: int) -> CrawlTrainer:
        events = list(self.store.answers_and_verdicts(after))
        if len(events) > min(_RETAUGHT, 1 + _RETAUGHT_NODES // self.store.num_nodes):
            raise LookupError("it is quicker to rebuild the learner")
        self.take(trainer, events)
        return trainer


class Screener(Engine):
    """A node is a candidate until it has a verdict, whether or not its lists have been read.

    Attributes:
        verdicts: each judged or skipped node's latest verdict.
    """

    _recovers_by = VerdictRecovery
    _recovery: VerdictRecovery

    def __init__(self, store: Store, setup: LearnerSetup) -> None:
        super().__init__(store, setup)
        self.read_verdicts()

    def read_verdicts(self) -> None:
        """Until the trainer is first needed, verdicts may also be put straight into the store."""
        self.verdicts = {verdict.node: verdict for verdict in self.store.verdicts()}
        self._skipped = {node for node, verdict in self.verdicts.items() if verdict.label is None}

    def ask(self, wanted: Request | None = None) -> Asked:
        assert wanted is not None
        self.open[wanted] = self.store.append(Asked(node=wanted.node))
        return self.open[wanted]

    def take(self, answered: Answered) -> Answered:
        """Like a verdict, a list waits in the store until the trainer is first needed."""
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
        self._stand(verdict.node, verdict := self.store.append(verdict))
        if self._trainer is not None:
            with self.atomic() as trainer:
                self._recovery.take(trainer, [verdict])

    def retract(self, verdict: Judged) -> None:
        """The node's verdict before this one stands again, if it has any."""
        self._allow_change(node := verdict.node)
        self.store.append(Retracted(node=node, about=verdict.n))
        earlier = next(reversed(self.store.verdicts(node)), None)
        self._stand(node, earlier)
        if self._trainer is not None:
            with self.atomic() as trainer:
                self._recovery.tell(trainer, {node: None if earlier is None else earlier.label})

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
        """The node's chance and the reason for it, in which a target is called ``noun``, if there are any."""
        trainer = self.trainer
        learner, features, number = trainer.learner, trainer.features, trainer.state.number(node)
        if not isinstance(learner, TopicScout) or number < 0 or trainer.state.nodes[number, c.LABEL] >= 0:
            return None, ""
        return learner.chance(features.rows(np.array([number]))).item(), learner.reason(
            features, number, noun
        )

    def save_views(self) -> None:
        """Also the snapshot, which waits until now so that it holds up no card."""
        if hasattr(self, "_recovery"):  # A trainer that an interruption has dropped is loaded again.
            self._recovery.worked(self.trainer, time.process_time() - self._clock)
        super().save_views()

    def _allow_change(self, node: NodeId) -> None:
        """A learner that cannot unlearn a verdict is rebuilt."""
        is_change = node in self.verdicts and self.verdicts[node].label is not None
        if is_change and not (self._trainer and isinstance(self._trainer.learner, Corrects)):
            self.store.drop_snapshot()
            self._trainer = None

    def _stand(self, node: NodeId, verdict: Judged | None) -> None:
        self.verdicts.pop(node, None)
        self._skipped.discard(node)
        if verdict is not None:
            self.verdicts[node] = verdict
            if verdict.label is None:
                self._skipped.add(node)


class NoSource(FunctionSource):
    """Makes no request. It takes on the source that ``store`` has, so any store can be screened offline."""

    name = NO_SOURCE["name"]

    def __init__(self, store: str | Path | None) -> None:
        self._identity, self._link, directed, used = NO_SOURCE, "", True, dict[str, Any]()
        if store is not None and exists(store):
            with suppress(EmptyStore), closing(Database(store, write=False)) as database:
                self._identity, self._link = database.get("source", NO_SOURCE), database.get("link", "")
                directed, used = database.get("directed", True), database.in_force().used
        super().__init__(lambda node: None, None, directed, ())
        self.lists = tuple(used.get("lists") or ("out", "in")[: 1 + directed])
        self.text_fields = tuple(used.get("text", ()))

    @property
    def identity(self) -> dict[str, Any]:
        return dict(self._identity)

    def resolve(self, seed: Any) -> Record:
        raise NoltError(
            f"The seed {seed} is not among the records. Add it to them, or look it up with source=openalex."
        )

    def link(self, node_id: NodeId, attributes: Attributes) -> str:
        return str(self._link).replace(ANY_ID, quote(str(node_id), safe=":"))
