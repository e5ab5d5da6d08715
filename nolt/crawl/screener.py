"""The engine of a screening, in which judging a node and reading its lists are separate steps."""

import time
from collections.abc import Collection
from typing import Any

import numpy as np

from nolt.core.answers import Request
from nolt.core.pages import NodeId
from nolt.crawl.engine import Engine
from nolt.crawl.events import Answered, Asked, Judged, Retracted
from nolt.crawl.learning import LearnerSetup
from nolt.crawl.resume.verdicts import Corrects, VerdictRecovery
from nolt.crawl.store.log import Store
from nolt.learners.topic_scout import TopicScout
from nolt.state import columns as c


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
