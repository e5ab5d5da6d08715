"""Scores across tasks. Each function takes ``[tasks, trials]`` arrays, and every task counts alike.

A trial has the same seed on every task, so the independent units are the trials' means over the tasks.
"""

import numpy as np

from nolt.analysis.intervals import Interval, mean_interval

# Rewards are skewed, so from three trials Student's interval holds the truth only 92 times in 100. It is
# widened by this share over the number of trials.
_FOR_SKEW = 0.75


def shares(own: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Each trial's reward over the reference's mean on its task."""
    scale = np.abs(reference.mean(axis=1, keepdims=True))
    return own / np.where(scale > 0, scale, 1)


def mean_score(own: np.ndarray, reference: np.ndarray) -> Interval:
    """The mean share, with Student's interval for other trials on the same tasks.

    The reference's mean is an estimate too, so each trial is set against the reference's from the same start.

    >>> mean_score(np.array([[1.0, 2], [0, 0]]), np.array([[2.0, 4], [5, 7]]))[:3]
    (0.25, 0.25, 0.25)
    """
    ours, theirs = shares(own, reference), shares(reference, reference)
    level = theirs.mean(axis=1, keepdims=True)
    trials = (ours - ours.mean(axis=1, keepdims=True) * level * (theirs - level)).mean(axis=0)
    return mean_interval(trials.mean() + (trials - trials.mean()) * (1 + _FOR_SKEW / len(trials)))


def mean_score_over_graphs(own: np.ndarray, reference: np.ndarray) -> Interval:
    """The same mean, with Student's interval for other tasks like these."""
    return mean_interval(shares(own, reference).mean(axis=1))


def chance_of_beating(ours: np.ndarray, theirs: np.ndarray) -> Interval:
    """The chance that a trial of ours earns more than one of theirs on a random task. A tie counts half.

    The interval is the jackknife's, which leaves out one pair of trials at a time.
    """
    wins = ((1 + np.sign(ours[:, :, None] - theirs[:, None, :])) / 2).mean(axis=0)
    if (n := len(wins)) < 2:
        return mean_interval(wins.ravel())
    without = (wins.sum() - wins.sum(axis=0) - wins.sum(axis=1) + wins.diagonal()) / (n - 1) ** 2
    return mean_interval(wins.mean() + (n - 1) * (without.mean() - without), (0.0, 1.0))
