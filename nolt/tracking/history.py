"""A run as one row for each step, with its trials side by side."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from nolt.runs.results import Result


def history(result: Result, every: int = 1) -> Iterator[dict[str, float]]:
    """Means over the trials that reached the step, and each trial's cumulative reward as ``trials/N``.

    ``prediction_error`` is the mean absolute one. A value that no trial has is left out of its row.
    """
    trials, curves = result.trials, result.curves
    length = curves.shape[1]
    if not length:
        return

    def mean(values: Sequence[np.ndarray], steps: Sequence[np.ndarray] | None = None) -> np.ndarray:
        places = np.concatenate([s - 1 for s in steps] if steps else [np.arange(len(v)) for v in values])
        flat = np.concatenate(values).astype(float)
        places, flat = places[np.isfinite(flat)], flat[np.isfinite(flat)]
        with np.errstate(invalid="ignore"):
            return np.bincount(places, flat, length) / np.bincount(places, minlength=length)

    columns = {
        "reward": mean([trial.rewards for trial in trials]),
        "cumulative_reward": curves.mean(axis=0),
        "prediction_error": mean([np.abs(trial.predictions - trial.rewards) for trial in trials]),
        "explored": mean([trial.explored for trial in trials]),
    }
    if not all(trial.predicts for trial in trials):
        del columns["prediction_error"]
    for name in dict.fromkeys(name for trial in trials for name in trial.metrics):
        columns[f"metrics/{name}"] = mean([trial.metrics[name] for trial in trials if name in trial.metrics])
    weighted = [trial for trial in trials if trial.weights.shape[1:] == (len(trial.feature_names),)]
    for i, name in enumerate(weighted[0].feature_names if weighted else ()):
        columns[f"weights/{name}"] = mean(
            [t.weights[:, i] for t in weighted], [t.weight_steps for t in weighted]
        )
    columns |= {f"trials/{trial.trial}": curve for trial, curve in zip(trials, curves, strict=True)}
    table = np.column_stack(list(columns.values()))
    for step in (*range(every, length, every), length):
        row = zip(columns, table[step - 1].tolist(), strict=True)
        yield {"probe": step, **{name: value for name, value in row if not math.isnan(value)}}
