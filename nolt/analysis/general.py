"""Curves and a ranking for any runs."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from nolt.analysis.drawing import Series, draw_curves, draw_table
from nolt.analysis.intervals import mean_interval, paired_gain
from nolt.analysis.settings import METHOD, TASK, differences, is_baseline, limits_of, task_of
from nolt.analysis.style import distinct_lines, graph_label, graph_order, method_order, style_of
from nolt.core.formatting import reward_axis
from nolt.runs.reader import Run
from nolt.runs.tables import Row

_PANELS, _ROWS = 12, 60  # in one figure


class Entry(NamedTuple):
    """A run, with a label and a line that no other run in its task has."""

    run: Run
    label: str
    line: dict[str, Any]


def tasks(runs: Sequence[Run]) -> list[tuple[str, list[Entry]]]:
    """The runs in groups whose trials pair, each under a title."""
    groups: dict[Any, list[Entry]] = defaultdict(list)
    for entry in _entries(runs):
        groups[task_of(entry.run)].append(entry)
    titled = []
    for graph in sorted({run.graph for run in runs}, key=graph_order):
        own = [group for group in groups.values() if group[0].run.graph == graph]
        for group, note in zip(own, differences([group[0].run for group in own], TASK), strict=True):
            titled.append((graph_label(graph) + (f" ({note})" if note else ""), _name_repeats(group)))
    return titled


def _entries(runs: Sequence[Run]) -> list[Entry]:
    """Each variant of a learner gets a line of its own."""
    noted: list[tuple[Run, str]] = []
    for learner in sorted({run.learner for run in runs}, key=method_order):
        own = [run for run in runs if run.learner == learner]
        noted += zip(own, differences(own, METHOD), strict=True)
    variants = list(dict.fromkeys((run.learner, note) for run, note in noted))
    lines = dict(zip(variants, distinct_lines([learner for learner, _ in variants]), strict=True))
    return [
        Entry(run, style_of(run.learner).label + (f" ({note})" if note else ""), lines[run.learner, note])
        for run, note in noted
    ]


def _name_repeats(group: list[Entry]) -> list[Entry]:
    """Repeats of one job are named by their folders."""
    labels = [entry.label for entry in group]
    return [e._replace(label=f"{e.label} [{e.run.path}]") if labels.count(e.label) > 1 else e for e in group]


def ranking(
    title: str, entries: Sequence[Entry], baseline: str | None = None
) -> list[tuple[Row, dict[str, str]]]:
    """Best first, each with its paired gain over the best and the baseline. Runs cut short come last."""
    ranked = sorted(entries, key=lambda entry: (not entry.run.complete, -entry.run.totals.mean()))
    best, rows = ranked[0].run, []
    base = next((entry for entry in ranked if entry.run.complete and is_baseline(entry.run, baseline)), None)
    for rank, (run, label, _) in enumerate(ranked, 1):
        total = mean_interval(run.totals, limits_of(run))
        compared = run.complete and run is not best
        gain = paired_gain(run.totals if compared else [], best.totals)
        row: Row = {
            "setting": title,
            "rank": rank if run.complete else "",
            "method": label,
            "trials": total.n,
        }
        row |= total.columns("reward") | gain.columns("gain_over_best") | {"folder": str(run.path)}
        row["worst_trial"] = float(run.totals.min())
        shown = {
            "Setting": title if rank == 1 else "",
            "Method": f"{rank}. {label}" if run.complete else f"{label} (cut short)",
            "Trials": str(total.n),
            "Reward [95%]": f"{total:,.1f}",
            "Worst trial": f"{run.totals.min():,.1f}",
            "Against the best [95%]": f"{gain:+.1%}" if compared else "",
        }
        if baseline is not None:
            paired = base is not None and run.complete and run is not base.run
            over = paired_gain(run.totals if paired else [], base.run.totals if base else [])
            row |= {"baseline": base.label if base else ""} | over.columns("gain_over_baseline")
            shown[f"Against {style_of(baseline).label} [95%]"] = f"{over:+.1%}" if paired else ""
        rows.append((row, shown))
    return rows


def draw(runs: Sequence[Run], folder: Path, baseline: str | None = None) -> list[Path]:
    """``curves`` and ``ranking``, continued in ``curves_2`` and so on when one figure cannot hold them."""
    titled, written = tasks(runs), []
    rewards = {run.reward for run in runs}
    y = reward_axis(rewards.pop() if len(rewards) == 1 else "")
    curves = [(title, [_curve(title, entry) for entry in group]) for title, group in titled]
    for start in range(0, len(curves), _PANELS):
        written += draw_curves(folder / _page("curves", start // _PANELS), curves[start : start + _PANELS], y)
    contests = [(title, group) for title, group in titled if not group[0].run.is_crawl]
    table = [row for title, group in contests for row in ranking(title, group, baseline)]
    for start in range(0, len(table), _ROWS):
        page = table[start : start + _ROWS]
        page[0][1]["Setting"] = page[0][0]["setting"]
        stem = folder / _page("ranking", start // _ROWS)
        written += draw_table(stem, [row for row, _ in page], [shown for _, shown in page], left=2)
    return written


def _curve(title: str, entry: Entry) -> Series:
    line, key = entry.line | {"label": entry.label}, {"setting": title, "method": entry.label}
    return Series(entry.run.curves, line, key, limits=limits_of(entry.run), step_name=entry.run.step_name)


def _page(name: str, number: int) -> str:
    return f"{name}_{number + 1}" if number else name
