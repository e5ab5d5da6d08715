"""How often the stopping test misses its recall, on the real reviews.

    python -m scripts.measure.stopping [SITUATION...] [--starts 12]

A simulated reviewer answers each card with the review's own label, and asks after every record whether to
stop. A run is a miss if the answer is ever yes while under 95% of the relevant records are included. Those
are all that the searches hold, and all that chasing would reach if every list could be fetched.

    fixed    one search, and nothing else
    late     half of the records, a random or the newer half, come once 50% to 100% of the others are read
    chasing  a third of the records are in no search, and OpenAlex's stand-in on loopback has them all
    skips    the reviewer skips a third of the relevant records, and returns to them at the very end
    failed   as chasing, but a third of the lists fail with HTTP 503 until the review is opened again

The first start of each review reads on, and gives the share that is read before the test is passed.
"""

import argparse
import logging
import tempfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import closing
from pathlib import Path

import networkx as nx
import numpy as np
import torch

from nolt import Review
from nolt.graphs.datasets.reviews import REVIEWS, review_works
from nolt.io.bibliography.work import Work
from tests.crawl.server import Response
from tests.review.kit import Library, unlabelled

SITUATIONS = ("fixed", "late", "chasing", "skips", "failed")
RECALL = 0.95

#: After one record: the review, and the relevant records that it should find.
Moment = tuple[Review, set[str]]


def read(
    review: Review, relevant: set[str], most: float = np.inf, skipped: Collection[str] = ()
) -> Iterator[Review]:
    while review.decided_here < most and (card := review.next()):
        review.decide(card.id, None if card.id in skipped else card.id in relevant)
        yield review


def one_search(
    works: list[Work], relevant: set[str], rng: np.random.Generator, skips: bool
) -> Iterator[Moment]:
    skipped = set(rng.permutation(sorted(relevant))[: len(relevant) // 3].tolist()) if skips else set()
    with Review(unlabelled(works), seed=int(rng.integers(1000))) as review:
        yield from ((review, relevant) for _ in read(review, relevant, skipped=skipped))
        review.revisit(sorted(skipped))
        yield from ((review, relevant) for _ in read(review, relevant))


def late_search(
    works: list[Work], relevant: set[str], rng: np.random.Generator, store: Path
) -> Iterator[Moment]:
    works = [works[place] for place in rng.permutation(len(works))]
    works = sorted(works, key=lambda work: work.year) if rng.random() < 0.5 else works
    first, second = works[: len(works) // 2], works[len(works) // 2 :]
    known = relevant & {work.openalex for work in first}
    with Review(unlabelled(first), store, seed=int(rng.integers(1000))) as review:
        yield from (
            (review, known) for _ in read(review, relevant, len(first) * min(rng.uniform(0.5, 1.2), 1))
        )
    with Review(unlabelled(second), store) as review:
        yield review, relevant
        yield from ((review, relevant) for _ in read(review, relevant))


def chased(
    works: list[Work], relevant: set[str], rng: np.random.Generator, store: Path, fails: bool
) -> Iterator[Moment]:
    search = [works[place] for place in rng.permutation(len(works))[len(works) // 3 :]]
    with closing(Library(works)) as library:
        ties = nx.relabel_nodes(library.graph.to_undirected(), library.name).subgraph(relevant)
        starts = relevant & {work.openalex for work in search}
        reach = {node for start in starts for node in nx.node_connected_component(ties, start)}
        salt = str(rng.random())

        def spoil(request: object, good: object) -> Response | None:
            address = getattr(request, "query", {}).get("filter", "")
            return Response(503, {}) if zlib.crc32((salt + address).encode()) % 3 == 0 else None

        for sitting in range(1 + fails):
            library.tamper = spoil if fails and not sitting else lambda request, good: None
            with Review(
                unlabelled(search), store, source=library.source, seed=int(rng.integers(1000))
            ) as review:
                yield from ((review, reach) for _ in read(review, relevant))


def run(situation: str, works: list[Work], seed: int, to_the_end: bool) -> tuple[bool, float]:
    """Whether the test missed its recall and, if it is followed to the end, the share that was read."""
    relevant, rng = {work.openalex for work in works if work.decision}, np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "review.db")
        moments = one_search(works, relevant, rng, situation == "skips")
        if situation == "late":
            moments = late_search(works, relevant, rng, store)
        elif situation in ("chasing", "failed"):
            moments = chased(works, relevant, rng, store, situation == "failed")
        with closing(moments):  # type: ignore[type-var]
            for review, wanted in moments:
                is_met = sum(review.decisions.get(node) is True for node in wanted) >= RECALL * len(wanted)
                is_final = situation != "late" or wanted is relevant
                if not is_met and review.stopping().may_stop:
                    return True, np.nan
                if is_met and is_final and not to_the_end:
                    return False, np.nan
                if is_met and is_final and review.decided_here % 10 == 0 and review.stopping().may_stop:
                    return False, review.decided_here / len(review.summary().entries)
    return False, 1.0 if to_the_end else np.nan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("situations", nargs="*", metavar="SITUATION", default=SITUATIONS)
    parser.add_argument("--starts", type=int, default=12)
    options = parser.parse_args()
    torch.set_num_threads(1)
    logging.getLogger("nolt").setLevel(logging.ERROR)
    reviews = [review_works(name) for name in REVIEWS]
    print("| situation | runs | misses | share read |")
    for situation in options.situations:
        runs = [run(situation, works, seed, seed == 0) for works in reviews for seed in range(options.starts)]
        misses, shares = np.array(runs, float).T
        spread = f"{np.nanmin(shares):.0%} to {np.nanmax(shares):.0%}"
        print(f"| {situation} | {len(runs)} | {misses.sum():.0f} | {spread} |", flush=True)


if __name__ == "__main__":
    main()
