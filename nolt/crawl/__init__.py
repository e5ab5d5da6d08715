"""Crawl a real network with the trainer of the simulations, into a store that survives any interruption.

An *ask* is the trainer's choice of a node, or of one page of a node's list. The ``driver`` opens a source and
a store, and the ``engine`` logs each ask. The ``downloader`` fetches its pages, and the ``page_writer``
commits each one. ``answers`` then reads them back from the store for the trainer. To resume, ``recovery``
reads the same events in the same way.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nolt.crawl.crawler import Crawler as Crawler
    from nolt.crawl.crawler import crawl as crawl
    from nolt.crawl.stored_crawl import StoredCrawl as StoredCrawl
    from nolt.crawl.stored_crawl import read_store as read_store

# Loaded on first use, so that reading a store does not import torch.
_EXPORTS = {
    "crawl": "crawler",
    "Crawler": "crawler",
    "read_store": "stored_crawl",
    "StoredCrawl": "stored_crawl",
}
__all__ = list(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module 'nolt.crawl' has no attribute {name!r}")
    return getattr(importlib.import_module(f"nolt.crawl.{_EXPORTS[name]}"), name)
