"""A comparison's curves."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from nolt.analysis.drawing import Series, curves_figure, write_figure
from nolt.analysis.intervals import UNLIMITED
from nolt.analysis.style import distinct_lines


def draw(comparison: Any, learners: Sequence[str], path: Path | None) -> Figure:
    lines = dict(zip(learners, distinct_lines(learners), strict=True))

    def series(own: Any) -> Series:
        return Series(own.curves, lines[own.learner], {}, own.steps, UNLIMITED, "step")

    titled = [
        (task, [series(comparison.results[task, name]) for name in learners]) for task in comparison.tasks
    ]
    figure, _ = curves_figure(titled, "Cumulative reward", columns=4 if len(titled) > 6 else 3)
    if path is not None:
        write_figure(figure, path)
    return figure
