"""Fits the model of ``nolt.advice.regression``."""

from typing import Any

import numpy as np
from scipy.optimize import minimize

from nolt.advice.regression import LEVEL, Predictors, predict

FREEDOM = 4  # Errors are taken to follow Student's law with these degrees of freedom, so outliers count less.
#: A graph's name, what the model is told, and the truth on the scale of the guess.
Case = tuple[str, Predictors, float]


def fit(data: list[Case]) -> dict[str, Any]:
    """Maximum likelihood, and then the interval's ends from the quantiles of the scaled errors."""
    x, z = np.array([seen.shift for _, seen, _ in data]), np.array([seen.spread for _, seen, _ in data])
    y, split = np.array([truth - seen.guess for _, seen, truth in data]), x.shape[1]

    def loss(values: np.ndarray) -> tuple[float, np.ndarray]:
        error, variance = y - x @ values[:split], z @ values[split:]
        influence = (FREEDOM + 1) * error / (FREEDOM * variance + error**2)
        cost = np.log(variance) + (FREEDOM + 1) * np.log1p(error**2 / variance / FREEDOM)
        gradient = [-influence @ x, ((1 - influence * error) / (2 * variance)) @ z]
        return cost.mean() / 2, np.concatenate(gradient) / len(y)

    start = np.concatenate([np.zeros(split), np.full(z.shape[1], 0.02)])
    bounds = [(None, None)] * split + [(1e-3, None)] * z.shape[1]
    best = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds).x
    shift, spread = best[:split], best[split:]
    ends = np.quantile((y - x @ shift) / np.sqrt(z @ spread), [(1 - LEVEL) / 2, (1 + LEVEL) / 2])
    parts = {"shift": shift, "spread": spread, "ends": ends}
    return {key: [float(f"{value:.4g}") for value in values] for key, values in parts.items()}


def left_out(data: list[Case], name: str) -> np.ndarray:
    """``[cases, 5]`` for one graph, under a fit to the others: median, both ends, first guess and truth."""
    model = fit([case for case in data if case[0] != name])
    return np.array([(*predict(model, seen), seen.guess, truth) for own, seen, truth in data if own == name])
