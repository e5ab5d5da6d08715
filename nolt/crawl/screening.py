"""A crawl in which a person judges each node, while its lists are fetched in the background."""

import time
from collections import deque
from contextlib import suppress
from typing import NamedTuple, cast

import numpy as np

from nolt.core.answers import Request
from nolt.core.errors import NoltError
from nolt.core.pages import Attributes, NodeId, Record, Unavailable
from nolt.crawl.downloader import Downloader
from nolt.crawl.paging import GONE
from nolt.crawl.session import Session
from nolt.crawl.store import Probe
from nolt.features.topic import TopicFeatures
from nolt.learners.topic_scout import TopicScout

_GRACE = 0.5  # seconds that the next card waits for lists that are still being fetched
_MOST_BEHIND = 10  # judged nodes whose lists may be outstanding before the user has to wait


class Card(NamedTuple):
    """A node to judge. ``chance`` and ``reason`` are missing for a learner that gives none."""

    probe: Probe
    attributes: Attributes
    chance: float | None
    reason: str


class Screening:
    """Each card is a probe, and the verdict is its label. Seeds are targets.

    A probe's answer reaches the learner only with its verdict, so none is taken in while a card is open.

    Attributes:
        verdicts: ``True``, ``False``, or ``None`` for a skip, by node. Seeds are left out.
    """

    def __init__(self, session: Session, downloader: Downloader) -> None:
        self.session, self.store, self.downloader = session, session.store, downloader
        self.seeds = set(self.store.seeds())
        self._history = [probe for probe in self.store.probes("1") if _is_answered(probe)]
        self._adopt_seeds()
        self.verdicts = {probe.node: _verdict(probe) for probe in self._history}
        settled = self.seeds | {node for node, verdict in self.verdicts.items() if verdict is not None}
        opened = [probe for probe in session.open.values() if probe.node not in settled]
        self._cards = deque(self._card(probe) for probe in opened if not _is_answered(probe))
        self._again: deque[NodeId] = deque()

    def next_card(self) -> Card | None:
        """The card to show, which stays the same until it is answered; ``None`` when nothing is left."""
        while not self._cards:
            self._collect(_GRACE)
            waiting = [request.node for request in self.session.open]
            if len(waiting) < _MOST_BEHIND and self.seeds.isdisjoint(waiting) and (probe := self._begin()):
                self._cards.append(self._card(probe))
            elif waiting:
                self._complete()
            else:
                return None
        return self._cards[0]

    def answer(self, verdict: bool | None) -> None:
        """Judge the card that is shown, or skip it with ``None``."""
        probe = self._current(self._cards.popleft().probe)
        probe.progress["skipped"] = verdict is None
        self.session.judge(probe, verdict)
        self._history.append(probe)
        self.verdicts[probe.node] = verdict

    def undo(self) -> bool:
        """Withdraw the last answer, of any run, and show its card again. False if there is none."""
        if not self._history:
            return False
        probe = self._current(self._history.pop())
        probe.progress["skipped"] = False
        self.session.judge(probe, None)
        self.verdicts = {each.node: _verdict(each) for each in self._history}
        self._cards.appendleft(
            Card(probe, self.store.attributes(probe.node), None, "you took your answer back")
        )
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
        self.session.trainer  # noqa: B018  # It must be loaded for its chances to be stored.

    def _adopt_seeds(self) -> None:
        """Open a probe for each new seed. One that had been judged otherwise becomes a target."""
        last = {probe.node: probe for probe in self._history if probe.node in self.seeds}
        self._history = [probe for probe in self._history if probe.node not in self.seeds]
        for seed in self.store.seeds():
            if seed in last:
                if last[seed].label != 1:
                    self.session.judge(self._current(last[seed]), True)
            elif self.store.status(seed) not in GONE and Request(seed) not in self.session.open:
                self._open(Request(seed))

    def _current(self, probe: Probe) -> Probe:
        """The probe as it stands now: the session's own object while it is open."""
        held = self.session.open.get(Request(probe.node))
        return held if held and held.n == probe.n else next(self.store.probes("probes.n = ?", probe.n))

    def _open(self, wanted: Request | None) -> Probe | None:
        if (request := self.session.begin(wanted)) is None:
            return None
        self.downloader.fetch(request)
        return self.session.open[request]

    def _begin(self) -> Probe | None:
        """The next probe. A node whose lists were read before gets a second one, which costs no request."""
        while self._again:
            if Request(self._again[0]) in self.session.open:
                return None
            if self.verdicts.get(node := self._again.popleft(), False) is None:
                return self._open(Request(node))
        unjudged = self._best_unjudged()
        return self._open(None if unjudged is None else Request(unjudged))

    def _best_unjudged(self) -> NodeId | None:
        """The likeliest node that a crawl probed and nobody judged, unless an unprobed one is likelier."""
        rows = self.store.probes("step AND label IS NULL AND nodes.status NOT IN ('missing', 'private')")
        known = {probe.node: None for probe in rows if probe.node not in self.verdicts}
        ids = [node for node in known if node not in self.seeds and Request(node) not in self.session.open]
        agent, state = self.session.trainer.agent, self.session.trainer.state
        if not ids or not isinstance(agent.learner, TopicScout):
            return next(iter(ids), None)
        chances = agent.learner.chances(cast(TopicFeatures, agent.features))
        own, rest = chances[state.numbers(ids)], chances[state.frontier[: state.num_open]]
        return ids[int(np.argmax(own))] if own.max() >= rest.max(initial=0) else None

    def _card(self, probe: Probe) -> Card:
        attributes, trainer = self.store.attributes(probe.node), self.session.trainer
        if not attributes:  # Some services name a node by its id alone, and describe it when asked.
            with suppress(Unavailable, NoltError):
                attributes = self.downloader.look_up(probe.node).attributes
                self.store.add_node(Record(probe.node, attributes))
        learner, features = trainer.agent.learner, cast(TopicFeatures, trainer.agent.features)
        if not isinstance(learner, TopicScout):
            return Card(probe, attributes, None, "")
        node = trainer.state.number(probe.node)
        chance = learner.chance(features.rows(np.array([node]))).item()
        return Card(probe, attributes, chance, learner.reason(features, node))

    def _collect(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while self.session.open:
            if self.downloader.has_answer:
                self._complete()
            elif (left := deadline - time.monotonic()) <= 0:
                return
            elif not self.downloader.poll(min(left, 0.1)):
                self._complete()  # A fault has stopped the fetching, and this raises it.

    def _complete(self) -> None:
        """Wait for an answer, and teach it with its verdict."""
        self.session.trainer  # noqa: B018  # Loading it reads the open probes, which `receive` changes.
        answered = self.downloader.receive()
        assert answered is not None
        request, answer = answered
        probe = self.session.open[request]
        if request.node in self.seeds and probe.status not in (*GONE, "failed"):
            probe.label = 1
            answer = self.session.answer(request)
        with self.session.atomic_update() as trainer:
            trainer.complete(request, answer)
            self.session.log_answer(request)


def _is_answered(probe: Probe) -> bool:
    return probe.label is not None or probe.progress.get("skipped", False)


def _verdict(probe: Probe) -> bool | None:
    return None if probe.label is None else bool(probe.label)
