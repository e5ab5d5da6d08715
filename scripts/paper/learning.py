"""Experiments 3 and 4: NOL-HTR's prediction error and feature weights over time."""

from pathlib import Path

import numpy as np

from nolt.analysis.drawing import Series, draw_curves
from nolt.analysis.intervals import UNLIMITED
from nolt.analysis.style import DASHES, PALETTE, graph_label
from nolt.runs.reader import Run
from scripts.paper.study import Study

FIRST_STEP = 50  # as in the paper: fits to fewer samples are so wild that they hide the rest
_WINDOWS = 50


def errors(run: Run) -> np.ndarray:
    """``[trials, steps]`` of ``|prediction - reward|`` from ``FIRST_STEP`` on; 0 after a trial's end."""
    return np.nan_to_num(np.abs(run.by_step("prediction") - run.by_step("reward")))[:, FIRST_STEP - 1 :]


def by_fraction(study: Study, graph: str) -> dict[float, Run]:
    """NOL-HTR by the size of its first sample, smallest first; empty unless there are several."""
    runs = {job.fraction: run for job, run in sorted(study.varied(graph, "fraction").items())}
    return runs if len(runs) > 1 and all(run.curves.shape[1] > FIRST_STEP for run in runs.values()) else {}


def typical_weights(run: Run, windows: int = 1) -> tuple[list[str], np.ndarray, np.ndarray] | None:
    """Names, each window's last step, and ``[trials, windows, features]`` median weights within it.

    Medians, because a fit to a nearly singular group can give one step weights in the millions.
    """
    if (weights := run.weights()) is None:
        return None
    names, steps, values = weights
    places = np.flatnonzero((steps >= FIRST_STEP) & np.isfinite(values).all(axis=(0, 2)))
    if not len(places):
        return None
    parts = np.array_split(places, min(windows, len(places)))
    medians = np.stack([np.median(values[:, part], axis=1) for part in parts], axis=1)
    return names, steps[[part[-1] for part in parts]], medians


def draw(study: Study, folder: Path) -> list[Path]:
    error_panels, weight_panels = [], []
    for graph in study.graphs:
        lines = []
        for place, (fraction, run) in enumerate(by_fraction(study, graph).items()):
            sums, key = errors(run).cumsum(axis=1), {"graph": graph, "fraction": fraction}
            line = _line(place, f"{fraction * 100:g}% sample")
            lines.append(Series(sums, line, key, FIRST_STEP + np.arange(sums.shape[1])))
        error_panels.append((graph_label(graph), lines))
        if (usual := study.get(graph, "htr")) and (weights := typical_weights(usual, _WINDOWS)):
            names, steps, values = weights
            lines = [
                Series(
                    values[..., i],
                    _line(i, name.replace("_", " ")),
                    {"graph": graph, "feature": name},
                    steps,
                    UNLIMITED,
                )
                for i, name in enumerate(names)
            ]
            weight_panels.append((graph_label(graph), lines))
    return [
        *draw_curves(folder / "error", error_panels, f"Summed |error| from probe {FIRST_STEP}"),
        *draw_curves(folder / "weights", weight_panels, "Weight (log scale beyond ±1)", symlog=True),
    ]


def _line(place: int, label: str) -> dict[str, object]:
    dash = DASHES[place % len(DASHES)]
    return {"color": PALETTE[place % len(PALETTE)], "linestyle": (0, dash) if dash else "-", "label": label}
