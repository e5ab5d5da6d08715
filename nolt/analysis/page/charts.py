"""The data of the line charts, cut down to what a screen can show."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from nolt.analysis.contests import Contest, Contestant
from nolt.analysis.intervals import COUNT, UNLIMITED, Limits, standard_errors, within
from nolt.analysis.page.model import Figure
from nolt.analysis.run_settings import limits_of
from nolt.analysis.style import DASHES, PALETTE, Style
from nolt.core.formatting import amount

POINTS, WINDOWS = 100, 40
_LINES_SHOWN, _FEATURES_SHOWN, _FEATURES_KEPT = 8, 6, 16


def spaced_steps(last: int, count: int) -> np.ndarray:
    """``0`` and at most ``count`` evenly spread steps, the last of them ``last``."""
    return np.unique(np.linspace(0, last, count + 1).round().astype(np.int64))


def reward_charts(contest: Contest) -> list[Figure]:
    """Cumulative reward, and its slope."""
    entries, limits = contest.entries, limits_of(contest.run)
    found, step_name = entries[0].counted.capitalize(), contest.run.step_name
    steps, ends = spaced_steps(contest.probes, POINTS), spaced_steps(contest.probes, WINDOWS)
    totals = [(entry.style, entry.at(steps)) for entry in entries]
    rates = [(entry.style, np.diff(entry.at(ends)) / np.diff(ends)) for entry in entries]
    return [
        line_chart("Total so far", found, steps, totals, limits),
        line_chart(f"Yield of a {step_name}", f"{found} per {step_name}", ends[1:], rates, limits),
    ]


def error_charts(contest: Contest) -> list[Figure]:
    """Empty if no entry predicts."""
    ends, sizes, biases = spaced_steps(contest.probes, WINDOWS), [], []
    for entry in contest.entries:
        errors = entry.by_step("prediction", ends[-1])
        if entry.run.predicts and np.isfinite(errors).any():
            errors -= entry.by_step("reward", ends[-1])
            sizes.append((entry.style, window_means(np.abs(errors), ends)))
            biases.append((entry.style, window_means(errors, ends)))
    if not sizes:
        return []
    return [
        _without_peaks(line_chart("Size of the error", "Mean absolute error", ends[1:], sizes, COUNT)),
        _without_peaks(line_chart("Bias", "Predicted minus earned", ends[1:], biases)),
    ]


def metric_charts(contest: Contest) -> list[Figure]:
    """One for each value that a learner's ``update`` reported."""
    ends, lines = spaced_steps(contest.probes, WINDOWS), defaultdict(list)
    for entry in contest.entries:
        for name, values in entry.metrics(ends[-1]).items():
            lines[name].append((entry.style, window_means(values, ends)))
    return [line_chart(name, name, ends[1:], own) for name, own in list(lines.items())[:_FEATURES_KEPT]]


def weight_chart(entry: Contestant) -> Figure | None:
    """Each trial gives its median over a window, since one refit on few probes can be wild."""
    ends, trials = spaced_steps(entry.probes, WINDOWS), []
    for run, keep in entry.parts:
        if (weights := run.weights()) is None:
            return None
        names, steps, table = weights
        cuts = np.searchsorted(steps, ends, side="right")
        medians = np.full((keep.sum(), len(ends) - 1, len(names)), np.nan)
        for i in np.flatnonzero(np.diff(cuts)):
            medians[:, i] = np.median(table[keep, cuts[i] : cuts[i + 1]], axis=1)
        trials.append(medians)
    values = np.concatenate(trials)
    known = np.flatnonzero(np.isfinite(values).all(axis=2).any(axis=0))
    if not len(known):
        return None
    late = np.nanmean(values[:, known[-max(1, len(known) // 4) :]], axis=(0, 1))
    order = np.argsort(-np.abs(late), kind="stable")[:_FEATURES_KEPT]
    lines = [
        (
            Style(names[j].replace("_", " "), PALETTE[i % len(PALETTE)], DASHES[i // len(PALETTE)]),
            values[:, known, j],
        )
        for i, j in enumerate(order)
    ]
    largest = ", ".join(f"{names[j].replace('_', ' ')} ({amount(late[j])})" for j in order[:3])
    note = f"{entry.label}'s largest weights over the last quarter: {largest}."
    if len(names) > len(order):
        note += f" The {len(order)} largest of {len(names)} are listed."
    return line_chart(f"Weights: {entry.label}", "Weight", ends[1:][known], lines, shown=_FEATURES_SHOWN) | {
        "note": note
    }


def _without_peaks(chart: Figure) -> Figure:
    """A learner's first guesses can be so far off that they would flatten the rest of the chart."""
    sizes = [np.abs([v for v in line["mean"] if v is not None] or [0]) for line in chart["lines"]]
    reach = 2 * max(float(np.quantile(size, 0.9)) for size in sizes)
    if not 0 < 2 * reach < max(size.max() for size in sizes):
        return chart
    return chart | {"reach": reach, "note": f"{chart['note']} Peaks are cut off; point at one to read it."}


def window_means(values: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """``[trials, steps]`` to ``[trials, windows]``, skipping what is not finite."""
    known = np.isfinite(values)
    sums = np.add.reduceat(np.where(known, values, 0.0), ends[:-1], axis=1)
    with np.errstate(invalid="ignore"):
        return sums / np.add.reduceat(known.astype(np.int64), ends[:-1], axis=1)


def line_chart(
    name: str,
    y_label: str,
    x: np.ndarray,
    lines: Sequence[tuple[Style, np.ndarray]],
    limits: Limits = UNLIMITED,
    shown: int = _LINES_SHOWN,
) -> Figure:
    drawn = [_line(style, values, limits) | {"shown": i < shown} for i, (style, values) in enumerate(lines)]
    note = f"At first {shown} of {len(lines)} lines are on; the legend switches them." * (len(lines) > shown)
    return {"kind": "lines", "name": name, "y_label": y_label, "x": x.tolist(), "lines": drawn, "note": note}


def _line(style: Style, values: np.ndarray, limits: Limits) -> dict[str, Any]:
    """The mean of ``[trials, points]`` and its 95% interval, over the trials that reach each point."""
    known = np.isfinite(values)
    count = known.sum(axis=0)
    dash = " ".join(f"{2 * length:g}" for length in style.dash) or "none"
    with np.errstate(all="ignore"):
        mean = np.where(known, values, 0.0).sum(axis=0) / count
        line = {"label": style.label, "color": style.color, "dash": dash, "mean": _rounded(mean)}
        if len(values) > 1:
            variance = (np.where(known, values - mean, 0.0) ** 2).sum(axis=0) / (count - 1)
            half = np.array([standard_errors(n) for n in count]) * np.sqrt(variance / count)
            low, high = within(limits, mean, half)
            line |= {"low": _rounded(low), "high": _rounded(high)}
    return line


def _rounded(values: np.ndarray) -> list[float | None]:
    return [
        None if not math.isfinite(v) else round(v) if 100 <= abs(v) < 1e15 else float(f"{v:.3g}")
        for v in values.tolist()
    ]
