"""Whether the jobs on a store grow in step with their input.

    python -m scripts.measure.store_jobs [--size 500]

Each job is timed at one size and at ten times that, in processor seconds of this process, against services on
loopback. With ``suggest`` the export grows, with ``forget`` the review and the list of names, and with
``exclude`` the crawl and the list of handles.
"""

import argparse
import contextlib
import io
import logging
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np

from nolt import Review
from nolt.cli.main import main as nolt
from tests.crawl.services import BlueskyService
from tests.review.kit import Library, papers, unlabelled, write_search

Job = Callable[[int], contextlib.AbstractContextManager[list[str]]]


def many_papers(count: int) -> list:
    """Each cites ten earlier ones, and one in fifty is included."""
    rng, kinds = np.random.default_rng(0), papers()
    return [
        replace(
            kinds[i % len(kinds)],
            title=f"Paper {i}",
            doi=f"10.5555/p{i}",
            pmid="",
            openalex=f"W{1000 + i}",
            references=[f"W{1000 + other}" for other in set(rng.integers(max(i, 1), size=10).tolist()) - {i}],
            decision=i % 50 == 0,
        )
        for i in range(count)
    ]


@contextlib.contextmanager
def suggest(size: int) -> Iterator[list[str]]:
    works = many_papers(2 * size)
    write_search(Path("export.csv"), works[:size], ("title", "abstract", "doi", "decision"))
    with contextlib.closing(Library(works)) as library:
        yield ["suggest", "records=export.csv", *library.arguments, f"count={size // 10}"]


@contextlib.contextmanager
def forget(size: int) -> Iterator[list[str]]:
    works = many_papers(4 * size)
    Review(unlabelled(works), "review.db").close()
    Path("names.txt").write_text("\n".join(work.doi for work in works[::20]))
    yield ["forget", "store=review.db", "ids_file=names.txt"]


@contextlib.contextmanager
def exclude(size: int) -> Iterator[list[str]]:
    with contextlib.closing(BlueskyService(nx.star_graph(4 * size, nx.DiGraph), page_size=100)) as service:
        words = [
            "crawl",
            "source=bluesky",
            f"source.base_url={service.url}",
            "source.interval=0",
            "store=a.db",
        ]
        words += [f"seeds=[{service.name(0)}]", "learner=random", "budget=1", "max_neighbors=null"]
        nolt(words)
        Path("names.txt").write_text("\n".join(f"user{n}.bsky.social" for n in range(1, 8 * size, 20)))
        yield [*words, "exclude=names.txt"]


def seconds(job: Job, size: int) -> float:
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        os.environ["NOLT_CACHE_DIR"] = folder
        with job(size) as words:
            began = time.process_time()
            nolt(words)
            return time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--size", type=int, default=500)
    size = parser.parse_args().size
    logging.disable(logging.INFO)
    print("| job | seconds | at ten times the size | ratio |")
    for job in (suggest, forget, exclude):
        _, small, large = (seconds(job, each) for each in (100, size, 10 * size))  # The first one warms up.
        print(f"| {job.__name__} | {small:.2f} | {large:.2f} | {large / small:.1f} |", flush=True)


if __name__ == "__main__":
    main()
