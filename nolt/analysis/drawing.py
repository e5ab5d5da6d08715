"""What all static figures share. Nothing here touches pyplot, so no window opens and no state is left."""

import io
import math
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from nolt.analysis.intervals import COUNT, Limits, band
from nolt.core.formatting import printable
from nolt.runs.tables import Row, write_rows
from nolt.runs.writing import replacing

#: Inches: one column of a two-column paper, and both.
COLUMN, PAGE = 3.3, 6.9
_POINTS = 250
_TEXT = 7.5  # points
_THOUSANDS = FuncFormatter(lambda value, _: f"{value:,.10g}")


class Series(NamedTuple):
    """One line: ``[trials, W]`` values at ``[W]`` steps, ``plot`` keywords, and its columns in the CSV."""

    values: np.ndarray
    line: dict[str, Any]
    key: Row
    steps: np.ndarray | None = None
    limits: Limits = COUNT
    step_name: str = "probe"


class PaperFigure(Figure):
    """Whoever saves it gets TrueType fonts, since publishers refuse Matplotlib's usual Type 3."""

    def savefig(self, *given: Any, **options: Any) -> None:
        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*given, **options)

    def _repr_png_(self) -> bytes:
        """A notebook shows it without pyplot."""
        self.savefig(file := io.BytesIO(), format="png", dpi=130)
        return file.getvalue()


def panels(count: int, columns: int = 3, size: tuple[float, float] = (3.7, 2.9)) -> tuple[Figure, list[Axes]]:
    """A figure of ``count`` panels in rows of at most ``columns``."""
    rows = math.ceil(count / columns)
    columns = math.ceil(count / rows)
    width = max(size[0] * columns, 6.4)
    figure = PaperFigure((width, size[1] * rows + (0.6 if count > 1 else 1.6)), layout="constrained")
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="0.92", linewidth=0.6)
        panel.set_axisbelow(True)
        panel.tick_params(labelsize=9)
    return figure, axes


def name_panel(panel: Axes, title: str, x: str, y: str) -> None:
    panel.set_title(plain("\n".join(textwrap.fill(line, 44) for line in title.split("\n"))), fontsize=10)
    panel.set_xlabel(x, fontsize=9)
    panel.set_ylabel(y, fontsize=9)


def plain(text: str) -> str:
    """A user's text, safe from being read as mathematics."""
    return printable(text, keep="\n").replace("$", r"\$")


def legend(figure: Figure, title: str | None = None, size: float = 9) -> None:
    """One legend under all panels, with each label once."""
    lines: dict[str, Any] = {}
    for panel in figure.axes:
        handles, labels = panel.get_legend_handles_labels()
        letters = int((figure.get_figwidth() - 0.7) * 72 / (0.6 * size))
        lines |= {
            plain(textwrap.fill(label, letters)): handle
            for label, handle in zip(labels, handles, strict=True)
        }
    if not lines:
        return
    longest = max(len(part) for label in lines for part in label.split("\n"))
    columns = max(1, int(figure.get_figwidth() / ((0.75 + 0.075 * longest) * size / 9)))
    rows = math.ceil(len(lines) / columns)
    figure.set_figheight(figure.get_figheight() + 0.22 * size / 9 * (rows - 1 + "".join(lines).count("\n")))
    options: dict[str, Any] = {
        "frameon": False,
        "fontsize": size,
        "handlelength": 3.2,
        "title_fontsize": size,
    }
    place: Any = "outside lower center"
    figure.legend(
        lines.values(), lines, loc=place, ncols=math.ceil(len(lines) / rows), title=title, **options
    )


def write_figure(figure: Figure, path: Path) -> None:
    """In the format of the path's suffix, and without the date."""
    undated = {".pdf": {"CreationDate": None}, ".png": {"Software": None}}
    dpi = 200 if figure.get_figwidth() <= PAGE else 110
    drawn = io.BytesIO()  # Matplotlib's PDF writer answers a full disk with an error of its own.
    figure.savefig(drawn, format=path.suffix[1:] or "png", dpi=dpi, metadata=undated.get(path.suffix))
    with replacing(path) as scratch:
        scratch.write_bytes(drawn.getvalue())


def numbered(name: str, place: int) -> str:
    """A file's name for the first of a series, at place 0, and ``name_2`` and so on for the others."""
    return f"{name}_{place + 1}" if place else name


def save(figure: Figure, stem: Path, rows: Iterable[Row]) -> list[Path]:
    """Write ``stem`` as PNG and PDF, and the numbers behind it as CSV."""
    png, pdf = stem.with_suffix(".png"), stem.with_suffix(".pdf")
    write_figure(figure, png)
    figure.set_layout_engine("none")  # already laid out
    write_figure(figure, pdf)
    return [png, pdf, write_rows(stem.with_suffix(".csv"), rows)]


def draw_curves(
    stem: Path, titled: Sequence[tuple[str, Sequence[Series]]], y: str, columns: int = 3, symlog: bool = False
) -> list[Path]:
    titled = [(title, series) for title, series in titled if series]
    if not titled:
        return []
    figure, rows = curves_figure(titled, y, columns, symlog)
    return save(figure, stem, rows)


def curves_figure(
    titled: Sequence[tuple[str, Sequence[Series]]], y: str, columns: int = 3, symlog: bool = False
) -> tuple[Figure, list[Row]]:
    """A panel for each title, with each series' mean and 95% band, and the numbers that were drawn.

    One panel is as wide as a paper's column and several as its page, with text at the size of print.
    """
    figure, axes = panels(len(titled), 2 if len(titled) == 4 else columns)
    down, across = axes[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
    width = COLUMN if len(titled) == 1 else PAGE
    letters = min(44, int((width / across - 0.55) * 72 / (0.6 * _TEXT)))
    titles = [textwrap.fill(title, letters) for title, _ in titled]
    tallest = max(title.count("\n") for title in titles)
    figure.set_size_inches(width, down * (min(0.8 * width / across + 0.25, 2.3) + 0.13 * tallest) + 0.4)
    rows: list[Row] = []
    for place, (panel, title, (_, lines)) in enumerate(zip(axes, titles, titled, strict=True)):
        bands = []
        for order, series in enumerate(lines):
            width = series.values.shape[1]
            kept = np.unique(np.linspace(0, width - 1, min(width, _POINTS + 1)).round().astype(int))
            steps = kept + 1 if series.steps is None else series.steps[kept]
            values = series.values[:, kept]
            mean, low, high = band(values, series.limits)
            bands.append((steps, low, high, series.line["color"]))
            line: dict[str, Any] = series.line | ({"marker": "o"} if len(steps) == 1 else {})
            panel.plot(steps, mean, linewidth=1.1, zorder=3 - order / len(lines), **line)
            if len(values) < 2:
                low = high = np.full_like(mean, np.nan)
            rows += [
                {**series.key, "trials": len(values), "step": s, "mean": m, "low": lo, "high": hi}
                for s, m, lo, hi in zip(steps.tolist(), mean, low, high, strict=True)
            ]
        beside = "" if place % across else textwrap.fill(y, 32)
        name_panel(panel, title, f"{lines[0].step_name.capitalize()}s", beside)
        for text in (panel.title, panel.xaxis.label, panel.yaxis.label):
            text.set_fontsize(_TEXT)
        panel.tick_params(labelsize=_TEXT - 1, length=2, pad=1.5)
        if symlog:
            panel.set_yscale("symlog", linthresh=1, linscale=0.6)
        panel.set_ylim(panel.get_ylim())  # set by the lines: two trials' band can be many times as wide
        for steps, low, high, color in bands:
            panel.fill_between(steps, low, high, color=color, alpha=0.15, linewidth=0)
        panel.xaxis.set_major_locator(MaxNLocator(5 if across < 3 else 3, integer=True, steps=[1, 2, 5, 10]))
        panel.xaxis.set_major_formatter(_THOUSANDS)
        panel.yaxis.set_major_formatter(_THOUSANDS)
    several = any(row["trials"] > 1 for row in rows)
    legend(figure, "Mean and 95% interval over trials" if several else None, _TEXT)
    return figure, rows


def draw_table(
    stem: Path, rows: Sequence[Row], shown: Sequence[dict[str, str]], left: int = 1, note: str = ""
) -> list[Path]:
    """``shown`` set as a table whose first ``left`` columns are text; ``rows`` go to the CSV."""
    header = list({title: 0 for row in shown for title in row})
    cells = [header, *([row.get(title, "") for title in header] for row in shown)]
    widths = np.array([max(map(len, column)) for column in zip(*cells, strict=True)]) * 0.078 + 0.25
    edges = np.concatenate([[0], widths.cumsum()])
    below = textwrap.wrap(note, int(edges[-1] / 0.07))
    height = len(cells) + len(below)
    figure = PaperFigure((edges[-1] + 0.2, 0.26 * height + 0.2))
    panel = figure.add_axes((0.01, 0.02, 0.98, 0.96), xlim=(0, edges[-1]), ylim=(height, 0))
    panel.set_axis_off()
    panel.axhline(1, color="black", linewidth=0.8)
    for line, row in enumerate(cells):
        for place, text in enumerate(row):
            x, side = (edges[place], "left") if place < left else (edges[place + 1], "right")
            weight = "normal" if line else "bold"
            panel.text(x, line + 0.5, plain(text), ha=side, va="center", size=9, weight=weight)
    for line, text in enumerate(below, len(cells)):
        panel.text(0, line + 0.5, plain(text), va="center", size=8)
    return save(figure, stem, rows)
