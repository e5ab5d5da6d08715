"""The Python counterpart of the crawl command."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from nolt.core.pages import NodeId
from nolt.crawl.arguments import function_driver, seed_list
from nolt.crawl.stored import StoredCrawl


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
    keywords |= {} if budget is None else {"budget": budget}
    return function_driver(neighbors, seeds, store, keywords).run(seed_list(seeds), store)
