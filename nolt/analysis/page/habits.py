"""What a learner valued, read off the nodes that it probed. Unlike weights, every learner has these."""

import numpy as np

from nolt.analysis.page.charts import WINDOWS, line_chart, spaced_steps, window_means
from nolt.analysis.page.growth import GraphHistory
from nolt.analysis.page.model import Figure
from nolt.analysis.style import DOTTED, Style

_AVERAGE = Style("Average candidate", "#777777", DOTTED)


def habit_charts(histories: list[tuple[Style, GraphHistory]], step_name: str) -> list[Figure]:
    """A lone learner is set against the candidates that it chose from, and several against one another."""
    last = max((int(history.probed.max(initial=0)) for _, history in histories), default=0)
    if not last:
        return []
    ends, figures = spaced_steps(last, WINDOWS), []
    measured = [(style, *habits(history, last)) for style, history in histories]
    charts = (
        ("Probed nodes: edges known", f"Edges known before its first {step_name}"),
        ("Probed nodes: time since found", f"{step_name.capitalize()}s since the node was found"),
    )
    for i, (name, label) in enumerate(charts):
        lines = [(style, chosen[i]) for style, chosen, _ in measured]
        if len(lines) == 1:
            lines.append((_AVERAGE, measured[0][2][i]))
        means = [(style, window_means(values[None], ends)) for style, values in lines]
        figures.append(line_chart(name, label, ends[1:], means))
    return figures


def habits(history: GraphHistory, last: int) -> tuple[np.ndarray, np.ndarray]:
    """``[2, last]`` known edges and age before each probe: of the probed node, and of the mean candidate."""
    # A node is a candidate from the step that found it to the step that probed it, or else to the end.
    until = np.where(history.probed > 0, history.probed, last)
    nodes, since = history.edges.ravel(), history.edge_steps.repeat(2)
    early = since < until[nodes]
    nodes, since = nodes[early], since[early]

    def while_waiting(start: np.ndarray, end: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """For each step, the sum of the weights whose span from ``start`` to ``end`` includes it."""
        added, removed = (np.bincount(steps, weights, last + 1)[:last] for steps in (start, end))
        return np.cumsum(added - removed)

    chosen, probed = np.full((2, last), np.nan), np.flatnonzero(history.probed)
    chosen[0, until[probed] - 1] = np.bincount(nodes, minlength=len(until))[probed]
    chosen[1, until[probed] - 1] = (until - history.found)[probed]
    count = while_waiting(history.found, until).clip(1)
    age = np.arange(1, last + 1) - while_waiting(history.found, until, history.found) / count
    return chosen, np.stack([while_waiting(since, until[nodes]) / count, age])
