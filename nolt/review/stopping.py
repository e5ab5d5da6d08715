"""The stopping test of Callaghan and Müller-Hansen (2020), Systematic Reviews 9, 273, for a growing queue.

Their test takes the last few records that were read as a random sample of all that were unread before. That
holds only for records that were in the queue throughout. Any other unread record, such as one from a later
search, a newly chased one or a skipped one, is here assumed to be relevant.
"""

import bisect
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nolt.core.formatting import counted
from nolt.crawl.events import DISPUTED
from nolt.review.decisions import INCLUDED, LABELS, ORIGINS, SKIPPED, UNREAD, ReviewEntry


class Stopping(NamedTuple):
    """``p`` is the p-value of a missed target. ``sentence`` says what follows, and for which records."""

    may_stop: bool
    p: float
    sentence: str


def stopping_test(entries: Sequence[ReviewEntry], recall: float, confidence: float) -> Stopping:
    """Whether ``recall`` of the relevant papers among the entries have been included."""
    sizes, states = Counter(entry.origin for entry in entries), Counter(entry.state for entry in entries)
    parts = ", ".join(f"{sizes[origin]:,} {origin}" for origin in ORIGINS if sizes[origin])
    covered = f"the {counted(len(entries), 'record')} in the queue ({parts or 'none'})"
    p = chance_of_missing(*_draws(entries), states[INCLUDED], recall)
    claim = f"that you have found {100 * recall:g}% of the relevant records among {covered}"
    p_value = f"p = {p:.3f}" if p >= 0.001 else "p < 0.001"
    evidence = f"with {100 * confidence:g}% confidence ({p_value})"
    if all(state in LABELS for state in states):
        sentence = f"You may stop, since you have decided on all of {covered}"
    elif p < 1 - confidence:
        sentence = f"You may stop: the test shows {evidence} {claim}"
    else:
        sentence = f"Read on: the test cannot yet show {evidence} {claim}"
    sentence += "; it says nothing of any other record."
    if unsure := states[SKIPPED] + states[DISPUTED]:
        sentence += f" It takes the {unsure:,} skipped or disputed to be relevant until you decide."
    return Stopping(p < 1 - confidence, p, sentence)


def _draws(entries: Sequence[ReviewEntry]) -> tuple[list[bool], list[int], list[int]]:
    """The ``labels``, ``arrivals`` and ``unread`` that ``chance_of_missing`` takes."""
    decided = (entry for entry in entries if entry.state in LABELS and entry.drawn is not None)
    draws = sorted(decided, key=lambda entry: (entry.drawn, entry.verdict and entry.verdict.n))
    moments = [entry.drawn or 0 for entry in draws]
    # A paper that was skipped or disputed, or whose decision was undone, has not been up for drawing since.
    unread = [
        bisect.bisect_left(moments, entry.since)
        if entry.state == UNREAD and entry.drawn is None
        else len(draws)
        for entry in entries
        if entry.state not in LABELS
    ]
    arrivals = [bisect.bisect_left(moments, entry.since) for entry in draws]
    return [LABELS[entry.state] for entry in draws], arrivals, unread


def chance_of_missing(
    labels: Sequence[bool], arrivals: Sequence[int], unread: Sequence[int], found: int, recall: float
) -> float:
    """The p-value of the hypothesis that less than ``recall`` of the relevant records have been found.

    If enough relevant records were left to miss the target, how likely are so few among the last draws? The
    least answer over all numbers of draws counts. A ranking puts relevant records first, so this errs towards
    reading on.

    Args:
        labels: the decisions on the records that the learner drew, in order.
        arrivals: for each of them, the first draw at which it could have been drawn.
        unread: the same for each undecided record; ``len(labels)`` for one that no draw could reach.
        found: all relevant records so far, also those that were not drawn.

    >>> labels = [True] * 20 + [False] * 300
    >>> round(chance_of_missing(labels, [0] * 320, unread=[0] * 80, found=20, recall=0.95), 4)
    0.0439
    >>> chance_of_missing(labels, [0] * 320, unread=[320] * 80, found=20, recall=0.95)
    1.0
    """
    from scipy.stats import hypergeom

    missing = int(found / recall) + 1 - found  # the fewest relevant records that would miss the target
    if missing > len(unread):
        return 0.0
    is_relevant, draws = np.array(labels, bool), np.arange(len(labels))
    arrived = np.minimum(np.array(arrivals, np.int64), draws)
    # Between these starts, a longer run of draws holds the same relevant records and gives a lower p.
    starts = np.unique(np.concatenate([[0], draws[is_relevant] + 1, arrived, unread]).astype(np.int64))
    starts = starts[starts < len(labels)]

    def present(values: np.ndarray) -> np.ndarray:
        return np.searchsorted(np.sort(values), starts, side="right")

    sample = present(arrived) - starts
    relevant = present(arrived[is_relevant]) - present(draws[is_relevant] + 1)
    tested = present(np.array(unread, np.int64))
    hidden = missing - (len(unread) - tested)  # those that the untested records cannot account for
    usable = hidden > 0
    counts = (relevant, tested + sample, hidden + relevant, sample)
    return float(hypergeom.cdf(*(count[usable] for count in counts)).min(initial=1.0))
