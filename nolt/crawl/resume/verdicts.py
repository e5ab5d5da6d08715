"""A screening's learner, which takes in lists and verdicts apart, in the order of the log."""

from collections.abc import Iterable
from itertools import groupby
from typing import Protocol, runtime_checkable

from nolt.core.answers import Answer
from nolt.core.pages import Attributes, NodeId
from nolt.core.protocols import Choice
from nolt.crawl.events import Answered, Judged
from nolt.crawl.resume.recovery import CrawlTrainer, Recovery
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
