"""The plot in a run folder."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from nolt.core.formatting import reward_axis

_BLUE, _POINTS = "#0072B2", 1000


def plot_reward(curves: np.ndarray, title: str, reward: str, path: Path, unit: str = "node") -> None:
    """``curves`` is ``[trials, steps]`` cumulative reward; the band is one standard deviation."""
    steps = np.unique(np.linspace(0, curves.shape[1], _POINTS).round().astype(int))
    values = np.where(steps > 0, curves[:, steps - 1], 0.0)
    mean = values.mean(axis=0)
    figure = Figure(figsize=(6.4, 4), dpi=120)
    axes = figure.add_axes((0.14, 0.13, 0.82, 0.78))
    axes.plot(steps, mean, color=_BLUE, label=f"mean of {len(curves)} trials")
    if len(curves) > 1:
        std = values.std(axis=0, ddof=1)
        low = np.maximum(mean - std, 0) if values.min() >= 0 else mean - std
        axes.fill_between(
            steps, low, mean + std, color=_BLUE, alpha=0.25, lw=0, label="± 1 standard deviation"
        )
        axes.legend(frameon=False, loc="lower right")
    axes.set_title(textwrap.fill(title, 60, max_lines=2), parse_math=False, fontsize=10)
    axes.set(
        xlabel="Requests" if unit == "request" else "Probes", ylabel=reward_axis(reward), xlim=(0, steps[-1])
    )
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    figure.savefig(path)
