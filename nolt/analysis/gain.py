"""When does learning pay? Each learner's gain over a baseline, by a generator's options and modularity."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from nolt.analysis.comparison import Comparison
from nolt.analysis.contests import Contest
from nolt.analysis.drawing import legend, name_panel, panels, plain, save
from nolt.analysis.run_settings import TASK, settings_of
from nolt.analysis.style import distinct_lines, method_order, style_of
from nolt.runs.tables import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POOLED = "graph.seed"
_LEAST_GRAPHS = 3  # Fewer give an interval over graphs that is too wide to be of use.
_MOST_NAMED = 4  # of a learner's lines in one panel; more names would hide them


def gain_table(contests: Sequence[Contest]) -> list[Row]:
    """A row for each setting and learner, pooled over ``graph.seed``. A gain of 0.25 is 25% more reward.

    Each setting that differs among the contests has a column. The interval of ``gain`` is over the graphs if
    there are several, and else over trials, as ``interval`` says.
    """
    groups: dict[tuple[tuple[str, str], ...], list[Contest]] = defaultdict(list)
    for contest in contests:
        if len(contest.entries) > 1:
            settings = settings_of(contest.run, [group for group in TASK if group != "seed"])
            groups[tuple(item for item in settings.items() if item[0] != _POOLED)].append(contest)
    table = [dict(settings) for settings in groups]
    keys = dict.fromkeys(key for settings in table for key in settings)
    swept = [key for key in keys if len({settings[key] for settings in table if key in settings}) > 1]
    rows = []
    for settings, group in zip(table, groups.values(), strict=True):
        rows += [{key: _number(settings.get(key, "")) for key in swept} | row for row in _gains(group)]
    return sorted(rows, key=lambda row: [(isinstance(row[key], str), row[key]) for key in swept])


def _gains(group: Sequence[Contest]) -> list[Row]:
    """Each learner is pooled over the graphs on which it met the baseline."""
    met: dict[tuple[str, str], list[Contest]] = defaultdict(list)
    for contest in group:
        for entry in contest.entries:
            if contest.baseline not in (None, entry):
                met[entry.name, contest.comparison.baseline].append(contest)
    rows = []
    for (name, baseline), contests in sorted(met.items(), key=lambda item: method_order(item[0][0])):
        count = min(contest.entries[0].count for contest in contests)
        results = [
            contest.comparison.results[contest.title, n] for contest in contests for n in (name, baseline)
        ]
        comparison = Comparison([trials.first(count) for trials in results], baseline)
        over_trials, over_graphs = comparison.pooled_gains(name)
        is_over_graphs = len(contests) >= _LEAST_GRAPHS or count == 1
        modularities = [contest.run.summary["graph"].get("modularity", math.nan) for contest in contests]
        row: Row = {"modularity": float(np.mean(np.array(modularities, float)))}
        row |= {"learner": name, "baseline": baseline, "graphs": len(contests), "trials": count}
        row |= {"reward": comparison.table(name).mean(), "baseline_reward": comparison.table(baseline).mean()}
        row |= (over_graphs if is_over_graphs else over_trials).columns("gain")
        rows.append(row | {"interval": "over graphs" if is_over_graphs else "over trials"})
    return rows


def _number(value: str) -> float | str:
    try:
        return float(value)
    except ValueError:
        return value


def draw(contests: Sequence[Contest], folder: Path) -> list[Path]:
    """``gain``, if an option of a generated graph was swept."""
    rows = gain_table([contest for contest in contests if contest.run.has_generated_graph])
    swept = list(rows[0])[: list(rows[0]).index("modularity")] if rows else []
    if not (options := [key for key in swept if key.startswith("graph.")]):
        return []
    if any(math.isfinite(row["modularity"]) for row in rows):
        options.append("modularity")
    figure, axes = panels(len(options))
    names = list(dict.fromkeys(row["learner"] for row in rows))
    baselines = " or ".join(dict.fromkeys(style_of(row["baseline"]).label for row in rows))
    for panel, option in zip(axes, options, strict=True):
        for name, line in zip(names, distinct_lines(names), strict=True):
            points = [row for row in rows if row["learner"] == name and row[option] != ""]
            _plot(panel, points, option, [key for key in swept if key != option], line)
        panel.axhline(0, color="black", linewidth=0.8)
        name_panel(panel, "", plain(option), plain(f"Gain over {baselines} (%)"))
    legend(figure, f"Mean and 95% interval {' or '.join(dict.fromkeys(row['interval'] for row in rows))}")
    return save(figure, folder / "gain", rows)


def _plot(panel: "Axes", rows: Sequence[Row], option: str, others: Sequence[str], line: Row) -> None:
    """A line joins the settings that differ in ``option`` alone. Against modularity, points stand apart."""
    is_numeric = not any(isinstance(row[option], str) for row in rows)
    series: dict[tuple[object, ...], list[Row]] = defaultdict(list)
    for row in rows:
        series[tuple(row[key] for key in others)].append(row)
    for points in series.values():
        x = [row[option] if is_numeric else plain(str(row[option])) for row in points]
        mean, low, high = 100 * np.array(
            [[row[f"gain{end}"] for row in points] for end in ("", "_low", "_high")]
        )
        look = line | {"markevery": None, "markersize": 4, "linewidth": 1.1}
        panel.plot(
            x, mean, **(look | {"linestyle": ""} if option == "modularity" or not is_numeric else look)
        )
        top = 100 * max(abs(row["gain"]) for row in rows) * 2  # where an interval without an end is cut off
        panel.vlines(
            x,
            np.where(np.isinf(low), -top, low),
            np.where(np.isinf(high), top, high),
            line["color"],
            alpha=0.4,
        )
        if option != "modularity" and 1 < len(series) <= _MOST_NAMED:
            name = ", ".join(f"{key.removeprefix('graph.')}={points[-1][key]}" for key in others)
            place: Row = {"xytext": (-4, 4), "textcoords": "offset points", "ha": "right"}
            panel.annotate(plain(name), (x[-1], mean[-1]), size=6, color=line["color"], **place)
