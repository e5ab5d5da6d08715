"""The Python counterpart of the crawl command."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from nolt.core.errors import check_int
from nolt.core.pages import NodeId
from nolt.core.parts import Part
from nolt.crawl.driver import Driver
from nolt.crawl.scope import Scope
from nolt.crawl.settings import HORIZON, excluded_ids, make_strategy, seed_list
from nolt.crawl.start.reading import starting_graph
from nolt.crawl.stored import StoredCrawl
from nolt.oracles.function import FunctionSource
from nolt.oracles.web.records import count_names, field_names


def crawl(
    neighbors: Callable[[Any], Any],
    seeds: Iterable[NodeId] = (),
    budget: int = 1000,
    store: str | Path | None = None,
    *,
    learner: Part = "scout",
    features: Part | None = None,
    reward: Part | None = None,
    target: str | None = None,
    counts: Sequence[str] | None = None,
    directed: bool = False,
    max_neighbors: int | None = None,
    retry_failed: bool = False,
    seed: int = 0,
    unit: str = "node",
    concurrency: int = 1,
    text: Sequence[str] | None = None,
    about: str | None = None,
    checkpoint: str | Path | None = None,
    graph: Any = None,
    probed: Any = None,
    horizon: int = HORIZON,
    max_depth: int | None = None,
    only: str | Sequence[str] | None = None,
    exclude: Any = None,
    edge_fields: Sequence[str] | None = None,
) -> StoredCrawl:
    """Probe ``budget`` nodes with ``neighbors(id)``, which gives ids, or a mapping from ids to attributes.

    Args:
        neighbors: see :class:`nolt.oracles.function.FunctionSource` for what its exceptions mean.
        max_neighbors: the most that is kept of one answer; the node is then marked ``truncated``.
        retry_failed: try again the nodes that failed in earlier runs on this store.
        unit: with ``"request"``, the budget counts calls of ``neighbors``, second tries included.
        concurrency: how many calls run at once, each on a thread of its own if above 1.

    The other arguments are those of :class:`nolt.crawl.Crawler`.

    >>> crawl(lambda n: [2 * n, 2 * n + 1], seeds=[1], budget=7, learner="breadth_first")
    StoredCrawl(15 nodes, 14 edges, 7 probes)
    """
    limit = None if max_neighbors is None else check_int("max_neighbors", max_neighbors, 1)
    source = FunctionSource(neighbors, limit, directed, count_names("counts", counts), seeds)
    source.edge_fields = field_names("edge_fields", edge_fields)
    strategy = make_strategy(learner, features, reward, target, False, unit, about, checkpoint)
    start = None if graph is None else starting_graph(graph, probed, edge_fields=source.edge_fields)
    options: dict[str, Any] = {"concurrency": concurrency, "horizon": horizon, "text": text, "start": start}
    options |= {"scope": Scope.of(max_depth, only), "exclude": excluded_ids(exclude)}
    return Driver(source, strategy, budget, limit, retry_failed, seed, **options).run(seed_list(seeds), store)
