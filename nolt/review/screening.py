"""A crawl in which a person judges each node, while its lists are fetched in the background."""

import time
from collections import deque
from contextlib import suppress
from typing import NamedTuple, cast

import numpy as np

from nolt.core.answers import Request
from nolt.core.errors import NoltError
from nolt.core.pages import Attributes, NodeId, Record, Unavailable
from nolt.crawl.engine import Engine
from nolt.crawl.events import GONE, Asked, Judged
from nolt.crawl.fetch.downloader import Downloader
from nolt.features.topic import TopicFeatures
from nolt.learners.topic_scout import TopicScout

_GRACE = 0.5  # seconds that the next card waits for lists that are still being fetched
_MOST_BEHIND = 10  # judged nodes whose lists may be outstanding before the user has to wait


class Card(NamedTuple):
    """A node to judge. ``chance`` and ``reason`` are missing for a learner that gives none."""

    node: NodeId
    ask: int | None
    attributes: Attributes
    chance: float | None
    reason: str


class Screening:
    """Each card is a probe, and the verdict is its label. Seeds are targets.

    A probe's answer reaches the learner only with its verdict, so none is taken in while a card is open.

    Attributes:
        verdicts: ``True``, ``False``, or ``None`` for a skip, by node. Seeds are left out.
    """

    def __init__(self, engine: Engine, downloader: Downloader) -> None:
        self.engine, self.store, self.downloader = engine, engine.store, downloader
        self.seeds = set(self.store.seeds())
        self._history = self.store.verdicts()
        judged = {verdict.about for verdict in self._history}
        self._adopt_seeds()
        self.verdicts = {verdict.node: verdict.label for verdict in self._history}
        settled = self.seeds | {node for node, label in self.verdicts.items() if label is not None}
        opened = [ask for ask in engine.open.values() if ask.node not in settled and ask.n not in judged]
        self._cards = deque(self._card(ask.node, ask.n) for ask in opened)
        self._again: deque[NodeId] = deque()

    def next_card(self) -> Card | None:
        """The card to show, which stays the same until it is answered; ``None`` when nothing is left."""
        while not self._cards:
            self._collect(_GRACE)
            waiting = [request.node for request in self.engine.open]
            if len(waiting) < _MOST_BEHIND and self.seeds.isdisjoint(waiting) and (ask := self._begin()):
                self._cards.append(self._card(ask.node, ask.n))
            elif waiting:
                self._complete()
            else:
                return None
        return self._cards[0]

    def answer(self, verdict: bool | None) -> None:
        """Judge the card that is shown, or skip it with ``None``."""
        card = self._cards.popleft()
        self._history.append(self.engine.judge(Judged(node=card.node, about=card.ask, label=verdict)))
        self.verdicts[card.node] = verdict

    def undo(self) -> bool:
        """Withdraw the last answer, of any run, and show its card again. False if there is none."""
        if not self._history:
            return False
        self.engine.retract(last := self._history.pop())
        self.verdicts = {verdict.node: verdict.label for verdict in self._history}
        attributes = self.store.attributes(last.node)
        self._cards.appendleft(Card(last.node, last.about, attributes, None, "you took your answer back"))
        return True

    def review_skipped(self) -> int:
        """Show the skipped nodes next, after the open card. Returns how many there are."""
        self._again = deque(node for node, verdict in self.verdicts.items() if verdict is None)
        return len(self._again)

    def work(self, seconds: float) -> bool:
        """Move the fetching on, for this long at most. False if nothing is under way."""
        return self.downloader.poll(seconds)

    def finish(self, seconds: float = _GRACE) -> None:
        """Take in what arrives within this time. The rest is fetched when the store is opened again."""
        if not self._cards:
            self._collect(seconds)
        self.engine.trainer  # noqa: B018  # It must be loaded for its chances to be stored.

    def _adopt_seeds(self) -> None:
        """Open a probe for each new seed. One that had been judged otherwise becomes a target."""
        last = {verdict.node: verdict for verdict in self._history}
        self._history = [verdict for verdict in self._history if verdict.node not in self.seeds]
        for seed in self.store.seeds():
            if seed in last:
                if not last[seed].label:
                    self.engine.judge(Judged(node=seed, about=last[seed].about, label=True))
            elif self.store.status(seed) not in GONE and Request(seed) not in self.engine.open:
                self._open(Request(seed))

    def _open(self, wanted: Request | None) -> Asked | None:
        if (ask := self.engine.ask(wanted)) is not None:
            self.downloader.fetch(ask)
        return ask

    def _begin(self) -> Asked | None:
        """The next probe. A node whose lists were read before gets a second one, which costs no request."""
        while self._again:
            if Request(self._again[0]) in self.engine.open:
                return None
            if self.verdicts.get(node := self._again.popleft(), False) is None:
                return self._open(Request(node))
        unjudged = self._best_unjudged()
        return self._open(None if unjudged is None else Request(unjudged))

    def _best_unjudged(self) -> NodeId | None:
        """The likeliest node that a crawl probed and nobody judged, unless an unprobed one is likelier."""
        read = (each for each in self.store.answers() if each.status not in GONE)
        known = {each.node: None for each in read if each.node not in self.verdicts}
        ids = [node for node in known if node not in self.seeds and Request(node) not in self.engine.open]
        agent, state = self.engine.trainer.agent, self.engine.trainer.state
        if not ids or not isinstance(agent.learner, TopicScout):
            return next(iter(ids), None)
        chances = agent.learner.chances(cast(TopicFeatures, agent.features))
        own, rest = chances[state.numbers(ids)], chances[state.frontier[: state.num_open]]
        return ids[int(np.argmax(own))] if own.max() >= rest.max(initial=0) else None

    def _card(self, node: NodeId, ask: int | None) -> Card:
        attributes, trainer = self.store.attributes(node), self.engine.trainer
        if not attributes:  # Some services name a node by its id alone, and describe it when asked.
            with suppress(Unavailable, NoltError):
                attributes = self.downloader.look_up(node).attributes
                self.store.add_nodes([Record(node, attributes)])
        learner, features = trainer.agent.learner, cast(TopicFeatures, trainer.agent.features)
        if not isinstance(learner, TopicScout):
            return Card(node, ask, attributes, None, "")
        number = trainer.state.number(node)
        chance = learner.chance(features.rows(np.array([number]))).item()
        return Card(node, ask, attributes, chance, learner.reason(features, number))

    def _collect(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while self.engine.open:
            if self.downloader.has_answer:
                self._complete()
            elif (left := deadline - time.monotonic()) <= 0:
                return
            elif not self.downloader.poll(min(left, 0.1)):
                self._complete()  # A fault has stopped the fetching, and this raises it.

    def _complete(self) -> None:
        """Wait for an answer, and teach it with its verdict."""
        answered = self.downloader.receive()
        assert answered is not None
        with self.engine.atomic():
            if answered.node in self.seeds and answered.status not in (*GONE, "failed"):
                self.engine.judge(Judged(node=answered.node, about=answered.about, label=True))
            self.engine.take(answered)
