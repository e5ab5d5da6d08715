"""A store and a learner, kept in step: what the ask/tell object and the driven crawl share."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from nolt.agent.strategy import Strategy
from nolt.core.errors import NoltError
from nolt.core.pages import NodeId
from nolt.crawl.guide import Guide, find_counts, read_answer
from nolt.crawl.recovery import Recovery
from nolt.crawl.store import Probe, Store
from nolt.crawl.target import Target
from nolt.rewards import kind_of


def check_strategy(strategy: Strategy) -> Target | None:
    """Refuse what cannot crawl, before a store is made or a request sent. Returns the rule for targets."""
    strategy.trainer([0], budget=1)
    reward = strategy.make_reward()
    if kind_of(reward) != "target":
        return None
    if getattr(reward, "label", None) is None:
        raise NoltError(
            "reward=target needs a rule for what a target is, such as reward.label=topic=Physics "
            "(in Python, target='topic=Physics')."
        )
    return Target(reward.label)  # type: ignore[attr-defined]


class Session:
    """Seeds are probed first, in order; then the learner chooses.

    Attributes:
        open: the probes that await an answer, oldest first.
    """

    def __init__(
        self,
        store: Store,
        strategy: Strategy,
        target: Target | None,
        seed: int,
        counts: tuple[str, ...] | None,
    ) -> None:
        self.store, self.strategy, self.target, self.seed = store, strategy, target, seed
        self._counts = counts
        self._guide: Guide | None = None
        self._seconds = 0.0  # What the last choice took.
        self._read_store()
        store.put(learner=strategy.name, reward=kind_of(strategy.make_reward()))

    def _read_store(self) -> None:
        self.store.recount()
        self.open = {probe.node: probe for probe in self.store.probes("step IS NULL")}
        self._seeds = deque(self.store.seeds())

    @property
    def guide(self) -> Guide:
        """Loaded when first needed, which a crawl that is already complete never does."""
        if self._guide is None:
            self._read_store()
            counts = find_counts(self.store) if self._counts is None else self._counts
            self._counts_known = counts is not None
            self._recovery = Recovery(self.store, self.strategy, self.seed, counts or (), self.target)
            self._guide = self._recovery.load()
        return self._guide

    @contextmanager
    def _together(self) -> Iterator[Guide]:
        """If the learner moves and the store does not, the learner is read from the store again."""
        guide, self._guide = self.guide, None
        with self.store.transaction():
            yield guide
        self._guide = guide

    def begin(self, node: NodeId | None = None) -> Probe | None:
        """Open a probe of ``node``, or of the next node if there is one."""
        with self._together() as guide:
            while node is None and self._seeds:
                seed = self._seeds.popleft()
                node = seed if self.store.status(seed) == "unprobed" else None
            start = time.process_time()
            asked = guide.ask(node)
            if asked is None:
                return None
            self._seconds, (chosen, choice) = time.process_time() - start, asked
            prediction = None if math.isnan(choice.prediction) else choice.prediction
            self.open[chosen] = self.store.begin(chosen, node is None, prediction, bool(choice.explored))
        return self.open[chosen]

    def finish(self, probe: Probe, status: str, detail: str, page: Callable[[], None] | None = None) -> float:
        """Close a probe and learn from it. ``page()`` stores its answer, if that is not yet done."""
        with self._together() as guide:
            if page is not None:
                page()
            start, recovery, probe.status = time.process_time(), self._recovery, status
            probe.reward = guide.tell(
                probe.node, read_answer(self.store, probe, recovery.counts, self.target)
            )
            self.store.finish(probe, detail)
            del self.open[probe.node]
        if not self._counts_known and any(told for *_, told in self.store.listed(probe)):
            self._guide = None  # The features get columns for the counts that this answer brought.
        else:
            recovery.worked(guide, time.process_time() - start + self._seconds)
        return probe.reward
