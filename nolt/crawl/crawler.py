"""Ask and tell, for those who own the loop or make their queries by hand."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Self

from nolt.core.errors import NoltError, check_choice, check_int
from nolt.core.pages import NodeId, Record
from nolt.core.parts import Part
from nolt.crawl.database import exists
from nolt.crawl.paging import unseen
from nolt.crawl.session import Session, check_strategy
from nolt.crawl.settings import make_strategy, seed_list
from nolt.crawl.store import Probe, Store
from nolt.crawl.stored import StoredCrawl
from nolt.oracles.function import node_id, read_neighbors
from nolt.oracles.web.records import count_names

_NO_SEED = "A crawl needs at least one seed: the id of a node to start from."


class Crawler:
    """Says which node to query next, and learns from what you found.

    Args:
        seeds: ids to start from, whole numbers or text. A store that has seeds needs none.
        store: a file that keeps the crawl, to be resumed by opening it again; ``None`` keeps it in memory.
        budget: nodes to probe over the store's whole life; ``None`` for no limit.
        learner, features, reward: each a name or a class; ``nolt.part`` binds options.
        target: a rule over attributes, such as ``"topic=Physics"``; the reward is then the targets found.
        counts: the attributes to offer to the learner; by default the numeric ones of the first answer.
        directed: whether a node points at its neighbours, for exports. Learners ignore direction.
        per_request: maximise reward per request, by the ``requests`` given to :meth:`tell`.

    >>> friends = {"a": ["b"], "b": ["a", "c"], "c": ["b"]}
    >>> with Crawler(["a"], learner="high_degree") as crawler:
    ...     while (node := crawler.ask()) is not None:
    ...         _ = crawler.tell(node, friends[node])
    ...     crawler.result()
    StoredCrawl(3 nodes, 2 edges, 3 probes)
    """

    def __init__(
        self,
        seeds: Iterable[NodeId] = (),
        store: str | Path | None = None,
        *,
        budget: int | None = None,
        learner: Part = "scout",
        features: Part | None = None,
        reward: Part | None = None,
        target: str | None = None,
        counts: Sequence[str] | None = None,
        directed: bool = False,
        per_request: bool = False,
        seed: int = 0,
    ) -> None:
        self.budget = None if budget is None else check_int("budget", budget, 1)
        strategy = make_strategy(learner, features, reward, target, per_request)
        rule, starts, names = check_strategy(strategy), seed_list(seeds), count_names("counts", counts)
        check_int("seed", seed, 0)
        if not starts and not exists(store):
            raise NoltError(_NO_SEED)
        self._store = Store(store, {"name": "python", "directed": directed}, directed)
        try:
            with self._store.transaction():
                for node in starts:
                    if not self._store.has_seed(node):
                        self._store.add_seed(node, Record(node, {}))
            if not self._store.seeds():
                raise NoltError(_NO_SEED)
            self._session = Session(self._store, strategy, rule, seed, names)
        except BaseException:
            self.close()
            raise
        self._handed_out: set[NodeId] = set()

    @property
    def pending(self) -> list[NodeId]:
        """The nodes that were asked for and await an answer."""
        return list(self._session.open)

    def ask(self) -> NodeId | None:
        """The next node to query; ``None`` when the budget is spent or, for now, no candidate is left.

        Several asks may be outstanding. Those that an earlier process left unanswered come first.
        """
        _ = self._session.guide
        node = next((node for node in self._session.open if node not in self._handed_out), None)
        if node is None and (self.budget is None or self._store.nodes_asked < self.budget):
            probe = self._session.begin()
            node = None if probe is None else probe.node
        if node is not None:
            self._handed_out.add(node)
        return node

    def tell(self, node: NodeId, neighbors: Any, *, requests: int = 1, truncated: bool = False) -> float:
        """Store a node's neighbours: ids, or a mapping from ids to attributes. Returns the reward."""
        records = unseen(read_neighbors(neighbors), set(), node_id(node))
        check_int("requests", requests, 1)
        probe = self._probe(node)

        def page() -> None:
            self._store.add_page(probe, records, False, requests)
            self._store.put(requests=self._store.get("requests", 0) + requests)

        return self._session.finish(probe, "truncated" if truncated else "probed", "", page)

    def skip(self, node: NodeId, status: str = "failed") -> None:
        """Record a node as ``missing``, ``private`` or ``failed``. A failed one can still be told later."""
        check_choice("status", status, ("missing", "private", "failed"))
        self._session.finish(self._probe(node), status, "")

    def _probe(self, given: NodeId) -> Probe:
        """The node's open probe. One that was not asked for is opened now."""
        node, session = node_id(given), self._session
        if not session.guide.knows(node):
            raise NoltError(
                f"The crawl has not seen the node {node!r}. To start from it too, make it a seed."
            )
        if node not in session.open and self._store.status(node) not in ("unprobed", "failed"):
            raise NoltError(f"The node {node!r} already has its answer, which stays as it is.")
        probe = session.open.get(node) or session.begin(node)
        assert probe is not None
        self._handed_out.discard(node)
        return probe

    def result(self) -> StoredCrawl:
        """All that the crawl has found so far."""
        return StoredCrawl.of(self._store)

    def close(self) -> None:
        """Free the store for another process. Every answer is already committed."""
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
