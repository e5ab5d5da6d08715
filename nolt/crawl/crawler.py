"""Crawls from Python: ``crawl`` calls your function, and with a ``Crawler`` you own the loop."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from nolt.core.answers import Request
from nolt.core.errors import NoltError, check_choice, check_flag, check_int
from nolt.core.pages import NodeId, Record
from nolt.core.parts import BUILT_IN
from nolt.crawl.driver import Driver, excluded_names, seed_list
from nolt.crawl.events import Answered, Asked, Judged, PageReceived
from nolt.crawl.page_writer import EntryFilter
from nolt.crawl.settings import CrawlSettings, stored_settings, with_target
from nolt.crawl.starting_graph import starting_graph
from nolt.crawl.store.database import exists
from nolt.crawl.store.list_position import ListPosition
from nolt.crawl.stored_crawl import StoredCrawl
from nolt.sources.function import FunctionSource, node_id, read_neighbors
from nolt.sources.json_values import count_names, field_names
from nolt.trainer import BUDGET_SPENT, EXHAUSTED


def crawl(
    neighbors: Callable[[Any], Any],
    seeds: Iterable[NodeId] = (),
    budget: int | None = None,
    store: str | Path | None = None,
    **keywords: Any,
) -> StoredCrawl:
    """Probe ``budget`` nodes with ``neighbors(id)``, which gives ids, or a mapping from ids to attributes.

    Args:
        neighbors: see :class:`nolt.sources.function.FunctionSource` for what its exceptions mean.
        budget: by default the store's, or else 1,000.
        max_neighbors: the most that is kept of one answer; the node is then marked ``truncated``.
        retry_failed: try again the nodes that failed in earlier runs on this store.
        unit: with ``"request"``, the budget counts calls of ``neighbors``, second tries included.
        concurrency: how many calls run at once, each on a thread of its own if above 1.

    The other arguments are those of :class:`nolt.crawl.Crawler`.

    >>> crawl(lambda n: [2 * n, 2 * n + 1], seeds=[1], budget=7, learner="breadth_first")
    StoredCrawl(15 nodes, 14 edges, 7 probes)
    """
    seeds = seeds if isinstance(seeds, Mapping) else seed_list(seeds)
    if budget is not None:
        keywords["budget"] = budget
    return _function_driver(neighbors, seeds, store, keywords).run(seed_list(seeds), store)


_NO_SEED = "A crawl needs at least one seed: the id of a node to start from."


class Crawler:
    """Says which node to query next, and learns from what you found.

    A store keeps its settings, so opening it again needs only those that change.

    Args:
        seeds: ids to start from, whole numbers or text, or a mapping from them to their attributes. A store
            that has seeds needs none.
        store: a file that keeps the crawl, to be resumed by opening it again; ``None`` keeps it in memory.
        budget: nodes to probe over the store's whole life; ``None`` for no limit.
        learner, features, reward: each a name or a class; ``nolt.part`` binds options.
        target: a rule over attributes, such as ``"topic=Physics"``; the reward is then the targets found.
        counts: the attributes to offer to the learner; by default the numeric ones of the first answer.
        directed: whether a node points at its neighbours.
        per_request: maximise reward per request, by the ``requests`` given to :meth:`tell`.
        text: the attributes that make up a node's text. With ``reward="target"`` and no rule, you say which
            nodes are targets in :meth:`tell`.
        about: a description of the targets, which steers the choice before any is known.
        checkpoint: a ``learner.pt`` from which the learner starts.
        graph, probed: a graph that you have collected before, and the ids in it that you have queried.
        horizon: random probes become rarer over this many steps, whatever the budget is.
        max_depth: only nodes that are fewer than this many edges from a seed are asked for.
        only: one rule or several, such as ``"followers<5000"``, that a node must meet to be asked for.
        exclude: ids or handles that are never stored, or a file of them.
        edge_fields: the attributes in an answer that belong to the edge, and not to the neighbour.
        seed: of the learner's random choices.

    >>> friends = {"a": ["b"], "b": ["a", "c"], "c": ["b"]}
    >>> with Crawler(["a"], learner="high_degree") as crawler:
    ...     while (node := crawler.ask()) is not None:
    ...         _ = crawler.tell(node, friends[node])
    ...     crawler.result()
    StoredCrawl(3 nodes, 2 edges, 3 probes)
    """

    def __init__(
        self, seeds: Iterable[NodeId] = (), store: str | Path | None = None, **keywords: Any
    ) -> None:
        if refused := sorted(keywords.keys() & {"unit", "concurrency", "max_requests", "max_neighbors"}):
            raise NoltError(f"With a Crawler you make the requests, so it takes no {refused[0]}.")
        keywords = {"unit": "node"} | keywords
        seeds = seeds if isinstance(seeds, Mapping) else seed_list(seeds)
        driver = self._driver = _function_driver(
            lambda node: None, seeds, store, keywords, default_budget=None
        )
        settings, seeds = driver.settings, seed_list(seeds)
        has_no_rule = settings.reward == {"_target_": BUILT_IN["reward"]["target"]}
        driver.by_hand = has_no_rule and (settings.about is not None or settings.text is not None)
        driver.keeps_result, self.budget = False, settings.budget
        if not seeds and driver.start is None and not exists(store):
            raise NoltError(_NO_SEED)
        self._stack = ExitStack()
        self._engine = self._stack.enter_context(driver.opened(seeds, store))
        self._store, self._edge_fields = self._engine.store, self._engine.store.get("edge_fields")
        self._handed_out: set[NodeId] = set()
        self._is_exhausted = False

    @property
    def pending(self) -> list[NodeId]:
        """The nodes that were asked for and await an answer."""
        return [request.node for request in self._engine.open]

    def ask(self) -> NodeId | None:
        """The next node to query; ``None`` when the budget is spent or, for now, no candidate is left.

        Several asks may be outstanding. Those that an earlier process left unanswered come first.
        """
        node = next((node for node in self.pending if node not in self._handed_out), None)
        if node is None and (self.budget is None or self._store.nodes_asked < self.budget):
            ask = self._engine.ask()
            node = None if ask is None else ask.node
            self._is_exhausted = ask is None and not self.pending
        if node is not None:
            self._handed_out.add(node)
        return node

    def tell(
        self,
        node: NodeId,
        neighbors: Any,
        *,
        requests: int = 1,
        truncated: bool = False,
        target: bool | None = None,
    ) -> float:
        """Store a node's neighbours: ids, or a mapping from ids to attributes. Returns the reward.

        A list of ``(id, attributes)`` may name a neighbour several times, once for each of its edges.
        ``target`` is your verdict on the node itself.
        """
        records = read_neighbors(neighbors)
        if target is not None and hasattr(target, "item"):  # a NumPy or torch scalar
            target = target.item()
        label = None if target is None else check_flag("target", target)
        status = "truncated" if truncated else "probed"
        return self._answer(node, status, records, check_int("requests", requests, 1), label)

    def skip(self, node: NodeId, status: str = "failed") -> None:
        """Record a node as ``missing``, ``private`` or ``failed``. A failed one can still be told later."""
        self._answer(node, check_choice("status", status, ("missing", "private", "failed")), [], 0, None)

    def _answer(
        self, node: NodeId, status: str, records: list[Record], requests: int, label: bool | None
    ) -> float:
        """Store the answer as one page, as a ``PageWriter`` would, and teach it to the learner."""
        ask, store = self._open(node), self._store
        with self._engine.atomic():
            if requests:
                entries, new = EntryFilter(store, ask.node, "out", self._edge_fields).new_entries(records)
                store.add_page(
                    PageReceived(node=ask.node, about=ask.n, side="out", requests=requests), entries
                )
                position = ListPosition(status.replace("probed", "complete"), new)
                store.save_position(ask.node, "out", position, fetched=True)
                store.put(requests=store.get("requests", 0) + requests)
            if label is not None:
                store.append(Judged(node=ask.node, about=ask.n, label=label))
            broken = status == "failed"
            answered = Answered(node=ask.node, about=ask.n, status=status, broken=broken, pages=requests)
            return self._engine.take(answered).reward

    def _open(self, given: NodeId) -> Asked:
        """The node's open ask. One that was not asked for is opened now."""
        node, engine = node_id(given), self._engine
        if Request(node) not in engine.open:
            if (status := self._store.status(node)) is None:
                raise NoltError(
                    f"The crawl has not seen the node {node!r}. To start from it too, make it a seed."
                )
            if status not in ("unprobed", "failed"):
                raise NoltError(f"The node {node!r} already has its answer, which stays as it is.")
            if not engine.admits(node):
                raise NoltError(f"The node {node!r} is outside the scope that max_depth and only set.")
            engine.ask(Request(node))
        self._handed_out.discard(node)
        return engine.open[Request(node)]

    def result(self) -> StoredCrawl:
        """All that the crawl has found so far."""
        self._engine.save_views()
        return StoredCrawl.of(self._store)

    def close(self) -> None:
        """Free the store for another process. Every answer is already committed."""
        self.__exit__(None, None, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: Any) -> None:
        if self.budget is not None and self._store.nodes_asked >= self.budget and not self.pending:
            self._driver.stop_reason = BUDGET_SPENT
        elif self._is_exhausted:
            self._driver.stop_reason = EXHAUSTED
        self._stack.__exit__(*exception)


def _function_driver(
    neighbors: Callable[[Any], Any],
    seeds: Iterable[NodeId],
    store: str | Path | None,
    keywords: dict[str, Any],
    default_budget: int | None = CrawlSettings.budget,
) -> Driver:
    """A driver whose source is a Python function. ``keywords`` are those that ``Crawler`` lists."""
    given, stored = with_target(keywords), stored_settings(store, "crawl")
    graph, probed, exclude = (given.pop(key, None) for key in ("graph", "probed", "exclude"))
    edge_fields = field_names("edge_fields", given.pop("edge_fields", None))
    retry_failed = given.pop("retry_failed", False)
    options = {key: (stored.get("source") or {}).get(key) for key in ("directed", "counts")}
    options |= {key: given.pop(key) for key in ("directed", "counts") if key in given}
    directed, counts = bool(options["directed"]), count_names("counts", options["counts"])
    stored["budget"] = stored.get("budget") or default_budget
    settings = CrawlSettings.going_on(stored, given | {"source": {"directed": directed, "counts": counts}})
    limit = None if settings.max_neighbors == "auto" else settings.max_neighbors
    source = FunctionSource(neighbors, limit, directed, counts, seeds)
    source.edge_fields = edge_fields
    start = None if graph is None else starting_graph(graph, probed, edge_fields=edge_fields)
    return Driver(source, settings, start, excluded_names(exclude), retry_failed)
