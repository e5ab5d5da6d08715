"""A comparison's tables for a terminal, a README and a paper."""

import math
import re
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

from nolt.analysis.intervals import Interval
from nolt.analysis.style import style_of
from nolt.analysis.trials import is_ceiling
from nolt.core.formatting import aligned, amount, counted, printable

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
    caption = textwrap.fill(printable(_caption(comparison, str)), 110)
    return "\n".join(filter(None, [printable(comparison.title), aligned(_ranking(comparison, str)), caption]))


def markdown(comparison: Any) -> str:
    header, *rows = [list(map(_markdown_text, row)) for row in _ranking(comparison, str)]
    lines = [f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)]
    return "\n".join([*lines, "", _markdown_text(_caption(comparison, str))]) + "\n"


def latex(comparison: Any) -> str:
    title = f"nolt benchmark, suite {comparison.title}. " if comparison.title else ""
    rewards = f"{title}Mean reward on each task, with the worst trial in parentheses. {_note(comparison)}"
    tasks = comparison.tasks
    tables = [_booktabs(_ranking(comparison, _label), title + _caption(comparison, _label))]
    for first in range(0, len(tasks), _TASKS_ACROSS):
        tables.append(_booktabs(_rewards(comparison, tasks[first : first + _TASKS_ACROSS]), rewards))
    return "\n".join(["% Needs \\usepackage{booktabs,graphicx}.", *tables])


def _label(learner: str) -> str:
    return style_of(learner).label


def _caption(comparison: Any, called: Callable[[str], str]) -> str:
    trials, winner = comparison.table(comparison.baseline).shape[1], comparison.winner()
    sentences = [
        f"A score is the reward as a share of {called(comparison.reference)}'s, averaged over "
        f"{counted(len(comparison.tasks), 'task')} of {counted(trials, 'trial')}.",
        "The curve score is the same for the area under the curve.",
        "The 95% intervals are over trials: they speak of other starts on these graphs.",
    ]
    if _has_several_graphs(comparison):
        sentences.append("Only the column Over graphs resamples the graphs, and speaks of others like them.")
    sentences += [
        f"To match is the share of the budget that a learner needs on the median task to find what "
        f"{called(comparison.baseline)} finds with all of it.",
        f"Beaten is the chance that a trial of {called(comparison.entries[0])} beats one of that row.",
    ]
    if len(comparison.rivals()) > 1:
        sentences.append(f"{called(winner)} wins." if winner else "There is no clear winner.")
    return " ".join([*sentences, _note(comparison)]).strip()


def _has_several_graphs(comparison: Any) -> bool:
    return comparison.score_over_graphs(comparison.baseline).n > 1


def _ranking(comparison: Any, called: Callable[[str], str]) -> Cells:
    """Columns that are empty for all learners are left out."""
    chances = {
        row["rival"]: row["chance"] for row in comparison.chances if row["learner"] == comparison.entries[0]
    }
    rows, over_graphs = [], _has_several_graphs(comparison)
    for row in comparison.overall:
        name, share = row["learner"], row["budget_to_match"]
        gain = "" if name == comparison.baseline else f"{Interval.in_row(row, 'gain'):+,.1%}"
        cells = {
            "Learner": called(name) + " (ceiling)" * is_ceiling(name) + _SEEN * row["seen"],
            "Score": f"{Interval.in_row(row, 'score'):.3f}",
            "Over graphs": f"[{Interval.in_row(row, 'score_over_graphs').bounds('.2f')}]" * over_graphs,
            "Curve score": f"{row['curve_score']:.3f}",
            "Worst task": f"{row['worst_task_score']:.2f} {row['worst_task']}",
            f"Gain over {called(comparison.baseline)}": gain,
            "To match": f"{share:.0%}" if math.isfinite(share) else "more",
            "Beaten": f"{chances[name]:.2f}" if name in chances else "",
            "ms a step": f"{row['ms_per_step']:.2f}",
            "Features": row["features"],
            "Random probes": row["random_probes"],
            "Checkpoint": row["checkpoint"],
        }
        rows.append(cells)
    header = [title for title in rows[0] if any(cells[title] for cells in rows)]
    return [header, *([cells[title] for title in header] for cells in rows)]


def _rewards(comparison: Any, tasks: Sequence[str]) -> Cells:
    rows = {(row["task"], row["learner"]): row for row in comparison.by_task}
    cells = [
        ["Learner", *tasks],
        ["Budget", *(f"{rows[task, comparison.baseline]['budget']:,}" for task in tasks)],
    ]
    for name in comparison.learners:
        own = (rows[task, name] for task in tasks)
        figures = (
            f"{amount(row['reward'])} ({amount(row['worst_trial'])}){_SEEN * row['seen']}" for row in own
        )
        cells.append([style_of(name).label, *figures])
    return cells


def _note(comparison: Any) -> str:
    return _SEEN_NOTE if any(own.seen for own in comparison.results.values()) else ""


def _markdown_text(plain: str) -> str:
    return re.sub(r"[\\|<>`*]|\](?=\()", r"\\\g<0>", printable(plain))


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
    escaped = "".join(_SPECIAL.get(character, character) for character in printable(plain))
    return re.sub(r"(^|[ \[(])-(?=\d)", r"\1$-$", escaped)
