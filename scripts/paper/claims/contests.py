"""Measurements that set one run against another. Each is silent on graphs that lack the runs."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from nolt.runs.reader import Run
from scripts.paper.claims.check import BELOW_ONE, Check, Expect
from scripts.paper.statistics import relative_gain, spread_ratio
from scripts.paper.study import HEURISTICS, Study, early, short_label

EARLY, FINAL, BOTH = ("early",), ("final",), ("early", "final")

#: A learner's name, or that and its changes to the paper's settings; ``"heuristics"`` is the best of them.
Side = str | tuple[str, dict[str, Any]]


def totals(run: Run, moment: str) -> np.ndarray:
    return run.totals if moment == "final" else run.at(early(run))


def side_totals(study: Study, graph: str, side: Side, moment: str) -> np.ndarray | None:
    """The best heuristic is picked on the same trials, which can only favour it."""
    name, changes = (side, {}) if isinstance(side, str) else side
    runs = [
        study.get(graph, learner, **changes) for learner in (HEURISTICS if name == "heuristics" else [name])
    ]
    found = [totals(run, moment) for run in runs if run]
    return max(found, key=lambda values: values.mean()) if len(found) == len(runs) else None


def gain(
    study: Study,
    ours: Side,
    theirs: Side,
    graphs: Sequence[str],
    expect: Expect,
    moments: Sequence[str] = FINAL,
    note: str = "",
) -> Iterator[Check]:
    for graph in graphs:
        for moment in moments:
            a, b = side_totals(study, graph, ours, moment), side_totals(study, graph, theirs, moment)
            if a is not None and b is not None:
                words = [short_label(graph), note, moment if len(moments) > 1 else ""]
                yield Check(" ".join(filter(None, words)), relative_gain(a, b), expect)


def steadier(study: Study, ours: Side, theirs: Side, graphs: Sequence[str]) -> Iterator[Check]:
    for graph in graphs:
        a, b = side_totals(study, graph, ours, "final"), side_totals(study, graph, theirs, "final")
        if a is not None and b is not None:
            yield Check(short_label(graph), spread_ratio(a, b), BELOW_ONE, ".2f")
