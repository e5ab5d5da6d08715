"""The curves and the ranking of each contest, as figures with their numbers."""

import math
from collections.abc import Sequence
from pathlib import Path

from nolt.analysis.contests import Contest
from nolt.analysis.drawing import Series, draw_curves, draw_table, numbered
from nolt.analysis.intervals import Interval
from nolt.analysis.style import distinct_lines
from nolt.core.formatting import reward_axis
from nolt.runs.tables import Row

_PANELS, _ROWS = 12, 60  # in one figure
_UNKNOWN = Interval(math.nan, math.nan, math.nan, 0)


def draw(contests: Sequence[Contest], failures: Sequence[str], folder: Path) -> list[Path]:
    """``curves`` and ``ranking``, continued in ``curves_2`` and so on when one figure cannot hold them."""
    written, rewards = [], {contest.run.reward for contest in contests}
    y = reward_axis(rewards.pop() if len(rewards) == 1 else "")
    curves = _curves(contests)
    for start in range(0, len(curves), _PANELS):
        written += draw_curves(
            folder / numbered("curves", start // _PANELS), curves[start : start + _PANELS], y
        )
    table = [row for contest in contests if not contest.run.is_crawl for row in ranking(contest)]
    note = " ".join(["Intervals are over trials, and gains are paired.", *failures])
    for start in range(0, len(table), _ROWS):
        rows, shown = map(list, zip(*table[start : start + _ROWS], strict=True))
        shown[0]["Setting"] = rows[0]["setting"]
        written += draw_table(folder / numbered("ranking", start // _ROWS), rows, shown, left=2, note=note)
    return written


def ranking(contest: Contest) -> list[tuple[Row, dict[str, str]]]:
    """For each entry, best first, its row of the file and its row of the figure."""
    comparison, best, base = contest.comparison, contest.entries[0], contest.baseline
    figures, rows = {row["learner"]: row for row in comparison.by_task}, []
    for place, entry in enumerate(contest.entries, 1):
        found, reward = figures[entry.name], comparison.reward(entry.name, contest.title)
        rank = place if entry.run.complete and not entry.is_yardstick else ""
        behind = _UNKNOWN if entry is best else comparison.gain(entry.name, best.name, contest.title)
        gain = _UNKNOWN if base in (None, entry) else Interval.in_row(found, "gain")
        row: Row = {"setting": contest.title, "rank": rank, "method": entry.label, "trials": reward.n}
        row |= {"standing": found["standing"]} | reward.columns("reward") | behind.columns("gain_over_best")
        row |= {"worst_trial": found["worst_trial"], "baseline": base.label if base else ""}
        row |= gain.columns("gain_over_baseline") | {
            "probes_to_match": found["probes_to_match"] if base else ""
        }
        row |= {key: found[key] for key in ("features", "random_probes", "checkpoint")}
        row["folder"] = ";".join(str(run.path) for run, _ in entry.parts)
        shown = {
            "Setting": contest.title if entry is best else "",
            "Method": f"{rank}. {entry.label}" if rank else entry.label,
            "Standing": found["standing"] if entry.run.complete else "cut short",
            "Trials": str(reward.n),
            "Reward [95%]": f"{reward:,.1f}",
            "Worst trial": f"{found['worst_trial']:,.1f}",
            "Against the best [95%]": f"{behind:+,.1%}" if behind.n else "",
        }
        if base is not None:
            shown[f"Against {base.label} [95%]"] = f"{gain:+,.1%}" if gain.n else ""
        rows.append((row, shown))
    return rows


def _curves(contests: Sequence[Contest]) -> list[tuple[str, list[Series]]]:
    """A method has the same line in every panel."""
    names = sorted({entry.name for contest in contests for entry in contest.entries})
    lines, panels = dict(zip(names, distinct_lines(names), strict=True)), []
    for contest in contests:
        series = []
        for entry in contest.entries:
            trials, step_name = contest.comparison.results[contest.title, entry.name], entry.run.step_name
            key, curves = {"setting": contest.title, "method": entry.label}, trials.curves[:, : entry.probes]
            series.append(Series(curves, lines[entry.name], key, trials.steps, trials.limits, step_name))
        panels.append((contest.title, series))
    return panels
