"""The stopping test of Callaghan and Müller-Hansen (2020), Systematic Reviews 9, 273, for a growing queue.

Their test takes the last few records that were read as a random sample of all that were unread before. That
holds only for records that were in the queue throughout. Any other unread record, such as one from a later
search, a newly chased one or a skipped one, is here assumed to be relevant.
"""

from collections.abc import Sequence

import numpy as np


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
    return float(hypergeom.cdf(*(own[usable] for own in counts)).min(initial=1.0))
