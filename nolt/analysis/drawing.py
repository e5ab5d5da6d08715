"""What all static figures share. Nothing here touches pyplot, so no window opens and no state is left."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from nolt.analysis.intervals import COUNT, Limits, band
from nolt.runs.tables import Row, write_rows

_POINTS = 250
_THOUSANDS = FuncFormatter(lambda value, _: f"{value:,.10g}")


class Series(NamedTuple):
    """One line: ``[trials, W]`` values at ``[W]`` steps, ``plot`` keywords, and its columns in the CSV."""

    values: np.ndarray
    line: dict[str, Any]
    key: Row
    steps: np.ndarray | None = None
    limits: Limits = COUNT
    step_name: str = "probe"


def panels(count: int, columns: int = 3, size: tuple[float, float] = (3.7, 2.9)) -> tuple[Figure, list[Axes]]:
    """A figure of ``count`` panels in rows of at most ``columns``."""
    rows = math.ceil(count / columns)
    columns = math.ceil(count / rows)
    width = max(size[0] * columns, 6.4)
    figure = Figure((width, size[1] * rows + (0.6 if count > 1 else 1.6)), layout="constrained")
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="0.92", linewidth=0.6)
        panel.set_axisbelow(True)
        panel.tick_params(labelsize=9)
    return figure, axes


def name_panel(panel: Axes, title: str, x: str, y: str) -> None:
    panel.set_title(plain(textwrap.fill(title, 44)), fontsize=10)
    panel.set_xlabel(x, fontsize=9)
    panel.set_ylabel(y, fontsize=9)


def plain(text: str) -> str:
    """A user's text, safe from being read as mathematics."""
    return text.replace("$", r"\$")


def legend(figure: Figure, title: str | None = None) -> None:
    """One legend under all panels, with each label once."""
    lines: dict[str, Any] = {}
    for panel in figure.axes:
        handles, labels = panel.get_legend_handles_labels()
        lines |= {plain(label): handle for label, handle in zip(labels, handles, strict=True)}
    if not lines:
        return
    columns = max(1, int(figure.get_figwidth() / (0.75 + 0.075 * max(map(len, lines)))))
    rows = math.ceil(len(lines) / columns)
    figure.set_figheight(figure.get_figheight() + 0.22 * (rows - 1))
    options: dict[str, Any] = {"frameon": False, "fontsize": 9, "handlelength": 3.2, "title_fontsize": 9}
    place: Any = "outside lower center"
    figure.legend(
        lines.values(), lines, loc=place, ncols=math.ceil(len(lines) / rows), title=title, **options
    )


def save(figure: Figure, stem: Path, rows: Iterable[Row]) -> list[Path]:
    """Write ``stem`` as PNG and PDF, and the numbers behind it as CSV."""
    png, pdf = stem.with_suffix(".png"), stem.with_suffix(".pdf")
    figure.savefig(png, dpi=110, metadata={"Software": None})
    figure.set_layout_engine("none")  # already laid out
    figure.savefig(pdf, metadata={"CreationDate": None})
    return [png, pdf, write_rows(stem.with_suffix(".csv"), rows)]


def draw_curves(
    stem: Path, titled: Sequence[tuple[str, Sequence[Series]]], y: str, columns: int = 3, symlog: bool = False
) -> list[Path]:
    """A panel for each title, with each series' mean and 95% band against the number of steps."""
    titled = [(title, series) for title, series in titled if series]
    if not titled:
        return []
    figure, axes = panels(len(titled), 2 if len(titled) == 4 else columns)
    rows: list[Row] = []
    for panel, (title, lines) in zip(axes, titled, strict=True):
        bands = []
        for order, series in enumerate(lines):
            width = series.values.shape[1]
            kept = np.unique(np.linspace(0, width - 1, min(width, _POINTS + 1)).round().astype(int))
            steps = kept + 1 if series.steps is None else series.steps[kept]
            values = series.values[:, kept]
            mean, low, high = band(values, series.limits)
            bands.append((steps, low, high, series.line["color"]))
            line: dict[str, Any] = series.line | ({"marker": "o"} if len(steps) == 1 else {})
            panel.plot(steps, mean, linewidth=1.5, zorder=3 - order / len(lines), **line)
            if len(values) < 2:
                low = high = np.full_like(mean, np.nan)
            rows += [
                {**series.key, "trials": len(values), "step": s, "mean": m, "low": lo, "high": hi}
                for s, m, lo, hi in zip(steps.tolist(), mean, low, high, strict=True)
            ]
        name_panel(panel, title, f"{lines[0].step_name.capitalize()}s", y)
        if symlog:
            panel.set_yscale("symlog", linthresh=1, linscale=0.6)
        panel.set_ylim(panel.get_ylim())  # set by the lines: two trials' band can be many times as wide
        for steps, low, high, color in bands:
            panel.fill_between(steps, low, high, color=color, alpha=0.15, linewidth=0)
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        panel.xaxis.set_major_formatter(_THOUSANDS)
        panel.yaxis.set_major_formatter(_THOUSANDS)
    legend(figure, "Mean and 95% interval over trials" if any(row["trials"] > 1 for row in rows) else None)
    return save(figure, stem, rows)


def draw_table(stem: Path, rows: Sequence[Row], shown: Sequence[dict[str, str]], left: int = 1) -> list[Path]:
    """``shown`` set as a table whose first ``left`` columns are text; ``rows`` go to the CSV."""
    cells = [list(shown[0]), *(list(row.values()) for row in shown)]
    widths = np.array([max(map(len, column)) for column in zip(*cells, strict=True)]) * 0.078 + 0.25
    edges = np.concatenate([[0], widths.cumsum()])
    figure = Figure((edges[-1] + 0.2, 0.26 * len(cells) + 0.2))
    panel = figure.add_axes((0.01, 0.02, 0.98, 0.96), xlim=(0, edges[-1]), ylim=(len(cells), 0))
    panel.set_axis_off()
    panel.axhline(1, color="black", linewidth=0.8)
    for line, row in enumerate(cells):
        for place, text in enumerate(row):
            x, side = (edges[place], "left") if place < left else (edges[place + 1], "right")
            weight = "normal" if line else "bold"
            panel.text(x, line + 0.5, plain(text), ha=side, va="center", size=9, weight=weight)
    return save(figure, stem, rows)
