"""Scores across tasks, after Agarwal et al., "Deep reinforcement learning at the edge of the statistical
precipice" (2021). Each function takes ``[tasks, trials]`` arrays.

The bootstrap is stratified: it draws trials within each task, and never tasks. All learners get the same
draws, since their trials pair.
"""

import functools

import numpy as np

from nolt.analysis.intervals import Interval

RESAMPLES = 2000


def interquartile_mean(scores: np.ndarray) -> Interval:
    """The mean of the middle half of all scores, with a 95% interval.

    >>> interquartile_mean(np.array([[0.0, 1, 2, 100]])).mean
    1.5
    """
    return _interval(_middle(scores), _middle(_resampled(scores)), scores)


def gain(ours: np.ndarray, theirs: np.ndarray) -> Interval:
    """The share by which one interquartile mean lies above the other."""
    with np.errstate(all="ignore"):
        draws = _middle(_resampled(ours)) / _middle(_resampled(theirs))
        return _interval(_middle(ours) / _middle(theirs) - 1, draws - 1, ours)


def chance_of_beating(ours: np.ndarray, theirs: np.ndarray) -> Interval:
    """The chance that a trial of ours earns more than one of theirs on a random task. A tie counts half."""
    wins = (1 + np.sign(ours[:, :, None] - theirs[:, None, :])) / 2
    shares = _shares(*ours.shape)
    return _interval(wins.mean(), ((shares @ wins) * shares).sum(axis=2).mean(axis=0), ours)


def _middle(scores: np.ndarray) -> np.ndarray:
    ranked = np.sort(scores.reshape(*scores.shape[:-2], -1))
    cut = ranked.shape[-1] // 4
    return ranked[..., cut : ranked.shape[-1] - cut].mean(axis=-1)


@functools.lru_cache(2)
def _draws(tasks: int, trials: int) -> np.ndarray:
    return np.random.default_rng(0).integers(trials, size=(RESAMPLES, tasks, trials))


@functools.lru_cache(2)
def _shares(tasks: int, trials: int) -> np.ndarray:
    """``[tasks, resamples, trials]``: how much of each resample a trial makes up."""
    rows = np.arange(RESAMPLES * tasks).reshape(RESAMPLES, tasks, 1) * trials
    counts = np.bincount((rows + _draws(tasks, trials)).ravel(), minlength=rows.size * trials)
    return np.ascontiguousarray(counts.reshape(RESAMPLES, tasks, trials).swapaxes(0, 1) / trials)


def _resampled(scores: np.ndarray) -> np.ndarray:
    return np.take_along_axis(scores[None], _draws(*scores.shape), axis=2)


def _interval(estimate: np.ndarray, draws: np.ndarray, scores: np.ndarray) -> Interval:
    low, high = np.quantile(draws, [0.025, 0.975]).tolist() if scores.shape[1] > 1 else (np.nan, np.nan)
    return Interval(float(estimate), low, high, scores.size)
