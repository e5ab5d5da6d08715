"""The stopping test of Callaghan and Müller-Hansen (2020), Systematic Reviews 9, 273."""

from collections.abc import Sequence

import numpy as np


def chance_of_missing(labels: Sequence[bool], unread: int, recall: float, found_before: int = 0) -> float:
    """The p-value of the hypothesis that less than ``recall`` of the relevant records have been found.

    The last ``n`` of ``labels`` are taken as drawn at random from themselves and the ``unread`` records. If
    those held enough relevant records to miss the target, how likely are so few among the ``n``? The least
    answer over all ``n`` counts. A ranking puts relevant records first, so this errs towards reading on.

    >>> round(chance_of_missing([True] * 20 + [False] * 300, unread=80, recall=0.95), 4)
    0.0439
    """
    from scipy.stats import hypergeom

    if not unread:
        return 0.0
    backwards = np.array(labels, bool)[::-1]
    # Of the runs that hold equally many relevant records, the longest gives the least.
    sizes = np.append(np.flatnonzero(backwards), len(backwards))
    relevant, found = np.arange(len(sizes)), found_before + int(backwards.sum())
    needed = np.floor(found / recall + 1 - (found - relevant))
    if needed[0] > unread:
        return 0.0
    return float(hypergeom.cdf(relevant, unread + sizes, needed, sizes)[sizes > 0].min(initial=1.0))
