"""How much is read of five real reviews, by nolt and by ASReview, from the same two records.

    python -m scripts.measure.reviews [--starts 3] [--players asreview nolt]
    python -m scripts.measure.reviews --chasing

``asreview`` is its default model, in its own simulation. Loss is ASReview's, and read is the share read at
95% recall. ``--chasing`` hides a third of each review from the search, serves the whole review on loopback as
OpenAlex would, and counts the hidden included records that chasing reaches.
"""

import argparse
import math
import tempfile
from collections.abc import Callable, Sequence
from contextlib import chdir, closing
from dataclasses import replace

import numpy as np
import torch

from nolt import Review
from nolt.graphs.datasets.reviews import REVIEWS, review_works
from nolt.io.bibliography.work import Work
from tests.review.kit import Library, unlabelled

Player = Callable[[list[Work], list[int]], Sequence[int]]


def by_nolt(works: list[Work], start: list[int]) -> list[int]:
    """The labels in the order of reading, until every included record is found."""
    truth = {work.openalex: bool(work.decision) for work in works}
    with Review([replace(work, decision=None, doi="") for work in works], chase="none") as review:
        read = [works[place].openalex for place in start]
        for record in read:
            review.decide(record, truth[record])
        left = sum(truth.values()) - 1
        while left and (card := review.next()):
            review.decide(card.id, truth[str(card.id)])
            read.append(str(card.id))
            left -= truth[str(card.id)]
    return [int(truth[record]) for record in read]


def by_asreview(works: list[Work], start: list[int]) -> list[int]:
    import pandas as pd

    with tempfile.TemporaryDirectory() as folder, chdir(folder):  # The import writes a cache file.
        from asreview import ActiveLearningCycle, Simulate
        from asreview.models.models import get_ai_config

    cycle = ActiveLearningCycle.from_meta(get_ai_config()["value"])
    records = pd.DataFrame({"title": [w.title for w in works], "abstract": [w.abstract for w in works]})
    labels = np.array([int(bool(work.decision)) for work in works])
    simulation = Simulate(records, labels, cycle, print_progress=False)
    simulation.label(start)
    simulation.review()
    return list(simulation._results["label"])


PLAYERS: dict[str, Player] = {"asreview": by_asreview, "nolt": by_nolt}


def loss_and_read(labels: Sequence[int], records: int) -> tuple[float, float]:
    found = np.cumsum(np.pad(labels, (0, records - len(labels))))
    total = found[-1]
    loss = (total * (records - (total - 1) / 2) - found.sum()) / (total * (records - total))
    return loss, (np.argmax(found >= math.ceil(0.95 * total)) + 1) / records


def starts_of(works: list[Work], count: int, seed: int) -> list[list[int]]:
    """Pairs of one included and one excluded record."""
    rng, included = np.random.default_rng(seed), np.array([bool(work.decision) for work in works])
    return [
        [int(rng.choice(np.flatnonzero(included == label))) for label in (True, False)] for _ in range(count)
    ]


def play(player: Player, reviews: list[list[Work]], starts: int, seed: int) -> np.ndarray:
    """``[reviews, 2]``: the mean loss and reading."""
    runs = [
        [loss_and_read(player(works, start), len(works)) for start in starts_of(works, starts, seed)]
        for works in reviews
    ]
    return np.mean(runs, axis=1)


def chase(works: list[Work], seed: int) -> tuple[int, int]:
    """The included records that are hidden from the search, and those of them that chasing reaches."""
    hidden = np.random.default_rng(seed).permutation(len(works)) < len(works) // 3
    search = [work for work, is_hidden in zip(works, hidden, strict=True) if not is_hidden]
    truth = {work.openalex: bool(work.decision) for work in works}
    with closing(Library(works)) as library, Review(unlabelled(search), source=library.source) as review:
        for place in starts_of(search, 1, seed)[0]:
            review.decide(search[place].openalex, truth[search[place].openalex])
        while card := review.next():
            review.decide(card.id, truth[str(card.id)])
        reached = review.counts()["chased"]["included"]
    return sum(truth.values()) - sum(bool(work.decision) for work in search), reached


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--starts", type=int, default=3)
    parser.add_argument("--chasing", action="store_true")
    parser.add_argument("--players", nargs="*", default=list(PLAYERS), choices=list(PLAYERS))
    options = parser.parse_args()
    torch.set_num_threads(1)
    reviews = [review_works(name) for name in REVIEWS]
    if options.chasing:
        runs = [chase(works, seed) for works in reviews for seed in range(options.starts)]
        hidden, reached = np.sum(runs, axis=0)
        print(f"Chasing reached {reached} of {hidden} hidden included records ({reached / hidden:.0%}).")
        return
    results = {name: play(PLAYERS[name], reviews, options.starts, 0) for name in options.players}
    print("| review |", *(f"{name}: loss, read |" for name in results))
    for place, name in enumerate(REVIEWS):
        print(
            f"| {name} |", *(f"{table[place, 0]:.3f}, {table[place, 1]:.2f} |" for table in results.values())
        )
    print("| mean |", *("{:.4f}, {:.3f} |".format(*table.mean(axis=0)) for table in results.values()))


if __name__ == "__main__":
    main()
