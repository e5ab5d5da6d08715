"""A comparison's tables for a terminal, a README and a paper."""

import math
import re
from collections.abc import Sequence
from typing import Any

from nolt.analysis.style import style_of
from nolt.benchmark.suites import CEILING
from nolt.core.formatting import aligned
from nolt.runs.tables import Row

Cells = list[list[str]]
_SEEN = "†"
_SEEN_NOTE = f"{_SEEN} Trained or tuned on that graph."
_TASKS_ACROSS = 8
_SPECIAL = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", _SEEN: r"$^\dagger$"},
}


def text(comparison: Any) -> str:
    return "\n".join(filter(None, [comparison.title, aligned(_ranking(comparison)), _note(comparison)]))


def markdown(comparison: Any) -> str:
    header, *rows = [[cell.replace("|", r"\|") for cell in row] for row in _ranking(comparison)]
    lines = [f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)]
    return "\n".join([*lines, "", _note(comparison)]).strip() + "\n"


def latex(comparison: Any) -> str:
    title = f"nolt benchmark, suite {comparison.title}. " if comparison.title else ""
    reference, note = style_of(comparison.reference).label, _note(comparison)
    trials = len(next(iter(comparison.results.values())).totals)
    ranking = (
        f"{title}A score is a trial's reward over the mean of {reference} on that task, at the end of the "
        "budget or as the area under the curve. Scores are means over "
        f"{len(comparison.tasks)} tasks of {trials} trials, with 95% intervals for other trials on them. "
        f"The last column is the chance that a trial of {style_of(comparison.entries[0]).label} beats one of "
        f"that row. {note}"
    )
    rewards = f"{title}Mean reward on each task, with the worst trial in parentheses. {note}"
    tasks = comparison.tasks
    tables = [_booktabs(_ranking(comparison, labels=True), ranking)]
    for first in range(0, len(tasks), _TASKS_ACROSS):
        tables.append(_booktabs(_rewards(comparison, tasks[first : first + _TASKS_ACROSS]), rewards))
    return "\n".join(["% Needs \\usepackage{booktabs,graphicx}.", *tables])


def _ranking(comparison: Any, labels: bool = False) -> Cells:
    def called(name: str) -> str:
        return style_of(name).label if labels else name

    entry = comparison.entries[0]
    chances = {row["rival"]: row for row in comparison.chances if row["learner"] == entry}
    header = ["Learner", "Score", "Curve score", "Worst task", f"Gain over {called(comparison.baseline)}"]
    cells = [[*header, "ms a step", f"Beaten by {called(entry)}"]]
    for row in comparison.overall:
        name = row["learner"]
        cells.append(
            [
                called(name) + " (ceiling)" * (name == CEILING) + _SEEN * row["seen"],
                _interval(row, "score", ".3f"),
                _interval(row, "curve_score", ".3f"),
                f"{row['worst_task_score']:.2f} {row['worst_task']}",
                "" if name == comparison.baseline else _interval(row, "gain", "+.1%"),
                f"{row['ms_per_step']:.2f}",
                _interval(chances[name], "chance", ".2f") if name in chances else "",
            ]
        )
    return cells


def _rewards(comparison: Any, tasks: Sequence[str]) -> Cells:
    rows = {(row["task"], row["learner"]): row for row in comparison.by_task}
    cells = [
        ["Learner", *tasks],
        ["Budget", *(f"{rows[task, comparison.baseline]['budget']:,}" for task in tasks)],
    ]
    for name in comparison.learners:
        own = (rows[task, name] for task in tasks)
        figures = (
            f"{_amount(row['reward'])} ({_amount(row['worst_trial'])}){_SEEN * row['seen']}" for row in own
        )
        cells.append([style_of(name).label, *figures])
    return cells


def _note(comparison: Any) -> str:
    return _SEEN_NOTE if any(own.seen for own in comparison.results.values()) else ""


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _interval(row: Row, name: str, form: str) -> str:
    mean, low, high = (row[name + end] for end in ("", "_low", "_high"))
    if not math.isfinite(mean):
        return "n/a"
    return f"{mean:{form}}" + (f" [{low:{form}}, {high:{form}}]" if math.isfinite(low + high) else "")


def _booktabs(cells: Cells, caption: str) -> str:
    """It shrinks only if it would be wider than the page. Braces keep a row from starting with [ or *."""
    header, *rows = ("{}" + " & ".join(map(_escaped, row)) + r" \\" for row in cells)
    return "\n".join(
        [
            r"\begin{table*}[t]",
            r"\centering\small",
            rf"\caption{{{_escaped(caption.strip())}}}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{l{'r' * (len(cells[0]) - 1)}}}",
            *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule"),
            r"\end{tabular}}",
            "\\end{table*}\n",
        ]
    )


def _escaped(plain: str) -> str:
    escaped = "".join(_SPECIAL.get(character, character) for character in plain)
    return re.sub(r"(^|[ \[(])-(?=\d)", r"\1$-$", escaped)
