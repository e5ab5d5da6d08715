"""Chasing, and the wait for a card.

    python -m scripts.measure.reviews_checks chasing|waiting [--starts 3]

``chasing`` hides a third of each real review from the search, and serves the whole review as OpenAlex does,
on loopback. It counts the chased records that are read until the hidden included ones in reach are found,
against a random order of the same chased records. ``waiting`` times a decision and the next card
with 20,000 records, which are made of the reviews' texts and references.
"""

import argparse
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

from nolt import Review
from nolt.graphs.datasets.reviews import REVIEWS, review_works
from nolt.io.bibliography.work import Work
from scripts.measure.reviews import starts_of
from tests.review.kit import Library, unlabelled


def chase(works: list[Work], seed: int) -> tuple[float, ...]:
    """The hidden included records, those in reach, the chased records, and the reading of those."""
    hidden = np.random.default_rng(seed).permutation(len(works)) < len(works) // 3
    search = [work for work, is_hidden in zip(works, hidden, strict=True) if not is_hidden]
    truth, chased = {work.openalex: bool(work.decision) for work in works}, []
    with closing(Library(works)) as library, Review(unlabelled(search), source=library.source) as review:
        for place in starts_of(search, 1, seed)[0]:
            review.decide(search[place].openalex, truth[search[place].openalex])
        while card := review.next():
            review.decide(card.id, truth[str(card.id)])
            chased += [truth[str(card.id)]] * (card.origin == "chased")
    places, count = np.flatnonzero(chased) + 1, len(chased)
    last, mean = len(places) * (count + 1) / (len(places) + 1), (count + 1) / 2
    included = sum(truth.values()) - sum(bool(work.decision) for work in search)
    return included, len(places), count, places.max(initial=0), last, places.sum(), mean * len(places)


def chasing(starts: int) -> None:
    print(
        "| review | hidden included | in reach | chased | read to the last, and unranked | to the mean one |"
    )
    rows = {name: np.mean([chase(review_works(name), seed) for seed in range(starts)], 0) for name in REVIEWS}
    for name, own in (rows | {"all": np.sum(list(rows.values()), 0)}).items():
        print(
            f"| {name} | {own[0]:.1f} | {own[1]:.1f} | {own[2]:.0f} | "
            f"{own[3]:.0f} of {own[4]:.0f} ({own[3] / own[4]:.2f}) | {own[5] / own[6]:.2f} |"
        )


def waiting(_: int, size: int = 20_000, decisions: int = 1000) -> None:
    real, rng = [work for name in REVIEWS for work in review_works(name)], np.random.default_rng(0)
    works = []
    for i in range(size):
        own, other = real[i % len(real)], real[rng.integers(len(real))]
        text = f"{own.abstract[:900]} {other.abstract[900:]}"
        works.append(
            replace(own, openalex=own.openalex + "0" * (i // len(real)), doi="", pmid="", abstract=text)
        )
    truth, waits = {work.openalex: bool(work.decision) for work in works}, list[float]()
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        with Review(unlabelled(works), Path(folder, "review.db")) as review:
            card = review.next()
            print(f"The first card of {size:,} records: {time.perf_counter() - began:.1f} s")
            while card and len(waits) < decisions:
                began = time.perf_counter()
                review.decide(card.id, truth[str(card.id)])
                card = review.next()
                waits.append(time.perf_counter() - began)
        print(
            "Each next card: median {:.3f} s, 99% {:.3f} s, most {:.3f} s".format(
                *np.quantile(waits, [0.5, 0.99, 1])
            )
        )
        began = time.perf_counter()
        with Review(store=Path(folder, "review.db")) as review:
            review.next()
            print(f"The first card on resuming: {time.perf_counter() - began:.1f} s")


def main() -> None:
    checks = {check.__name__: check for check in (chasing, waiting)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("check", choices=list(checks))
    parser.add_argument("--starts", type=int, default=3)
    options = parser.parse_args()
    torch.set_num_threads(1)
    checks[options.check](options.starts)


if __name__ == "__main__":
    main()
