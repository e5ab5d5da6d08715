"""How much is read of five real reviews, by nolt and by ASReview, from the same two records.

    python -m scripts.measure.reviews [--starts 5] [--players nolt asreview extension]

``nolt`` is ``nolt.Review``. ``asreview`` is its default model, and ``extension`` that model with nolt's
features, both in ASReview's own simulation. Loss is ASReview's, and read is the share read at 95% recall.
"""

import argparse
import contextlib
import math
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from nolt import Review
from nolt.graphs.datasets.reviews import REVIEWS, review_works
from nolt.io.bibliography.work import Work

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


def by_asreview(works: list[Work], start: list[int], extension: bool = False) -> list[int]:
    import pandas as pd

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # The import writes a cache file.
        from asreview import ActiveLearningCycle, Simulate
        from asreview.models.models import get_ai_config

    from nolt.review.asreview import feature_matrix

    cycle = ActiveLearningCycle.from_meta(get_ai_config()["value"])
    records: Any = pd.DataFrame({"title": [w.title for w in works], "abstract": [w.abstract for w in works]})
    if extension:  # It can look up only the records that have a DOI.
        records = feature_matrix([w if w.doi else replace(w, openalex="", references=None) for w in works])
    labels = np.array([int(bool(work.decision)) for work in works])
    simulation = Simulate(records, labels, cycle, skip_transform=extension, print_progress=False)
    simulation.label(start)
    simulation.review()
    return list(simulation._results["label"])


PLAYERS: dict[str, Player] = {
    "asreview": by_asreview,
    "nolt": by_nolt,
    "extension": lambda works, start: by_asreview(works, start, True),
}


def loss_and_read(labels: Sequence[int], records: int) -> tuple[float, float]:
    found = np.cumsum(np.pad(labels, (0, records - len(labels))))
    total = found[-1]
    loss = (total * (records - (total - 1) / 2) - found.sum()) / (total * (records - total))
    return loss, (np.argmax(found >= math.ceil(0.95 * total)) + 1) / records


def starts_of(works: list[Work], count: int, seed: int) -> list[list[int]]:
    rng, included = np.random.default_rng(seed), np.array([bool(work.decision) for work in works])
    return [[int(rng.choice(np.flatnonzero(included == own))) for own in (True, False)] for _ in range(count)]


def play(player: Player, reviews: list[list[Work]], starts: int, seed: int) -> np.ndarray:
    """``[reviews, 2]``: the mean loss and reading."""
    runs = [
        [loss_and_read(player(own, start), len(own)) for start in starts_of(own, starts, seed)]
        for own in reviews
    ]
    return np.mean(runs, axis=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--starts", type=int, default=5)
    parser.add_argument("--players", nargs="*", default=list(PLAYERS), choices=list(PLAYERS))
    options = parser.parse_args()
    torch.set_num_threads(1)
    reviews = [review_works(name) for name in REVIEWS]
    results = {name: play(PLAYERS[name], reviews, options.starts, 0) for name in options.players}
    print("| review |", *(f"{name}: loss, read |" for name in results))
    for place, name in enumerate(REVIEWS):
        print(f"| {name} |", *(f"{own[place, 0]:.3f}, {own[place, 1]:.2f} |" for own in results.values()))
    print("| mean |", *("{:.4f}, {:.3f} |".format(*own.mean(axis=0)) for own in results.values()))


if __name__ == "__main__":
    main()
