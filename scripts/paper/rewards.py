"""Experiments 2, 7 and 8, and NOL-HTR's two distances: cumulative reward against the number of probes."""

from pathlib import Path
from typing import Any

from nolt.analysis.drawing import Series, draw_curves, draw_table
from nolt.analysis.run_settings import limits_of
from nolt.analysis.style import graph_label, style_of
from nolt.runs.reader import Run
from scripts.paper.statistics import relative_gain, student_interval
from scripts.paper.study import LEARNERS, Study, budget_of, early

_MARKED = {"markevery": 0.12, "markersize": 4.5, "markerfacecolor": "white"}


def draw(study: Study, folder: Path) -> list[Path]:
    usual = {graph: runs for graph in study.graphs if len(runs := study.methods(graph)) > 1}
    walk_panels, node2vec_panels = [], []
    for graph in study.graphs:
        title = graph_label(graph)
        if walks := study.methods(graph, sampler="walk"):
            nodes = {name: run for name, run in study.methods(graph).items() if name in walks}
            walk_panels.append((f"{title}, node sample", _lines(nodes, sampler="node")))
            walk_panels.append((f"{title}, walk sample", _lines(walks, sampler="walk")))
        marked = [
            series._replace(
                line=series.line | _MARKED | {"marker": marker, "label": f"{series.line['label']}, {kind}"}
            )
            for kind, marker in (("node2vec", "o"), ("node2vec afresh", "s"))
            for series in _lines(study.methods(graph, features=kind), features=kind)
        ]
        if marked:
            plain = {n: run for n, run in study.methods(graph).items() if n in (*LEARNERS, "high_degree")}
            node2vec_panels.append((title, marked + _lines(plain, features="default")))
    curves = [(graph_label(graph), _lines(runs)) for graph, runs in usual.items()]
    return [
        *draw_curves(folder / "rewards", curves, "New nodes"),
        *_draw_totals(usual, folder),
        *draw_curves(folder / "walk", walk_panels, "New nodes", columns=4),
        *draw_curves(folder / "node2vec", node2vec_panels, "New nodes"),
        *_draw_distances(study, folder),
    ]


def _lines(runs: dict[str, Run], **key: Any) -> list[Series]:
    return [
        Series(
            run.curves,
            style_of(name).line,
            {"graph": run.graph, **key, "learner": name},
            limits=limits_of(run),
        )
        for name, run in runs.items()
    ]


def _draw_totals(graphs: dict[str, dict[str, Run]], folder: Path) -> list[Path]:
    rows, shown = [], []
    for graph, runs in graphs.items():
        for place, (name, run) in enumerate(runs.items()):
            first, last = (
                student_interval(found, limits_of(run)) for found in (run.at(early(run)), run.totals)
            )
            key = {"graph": graph, "learner": name, "trials": last.n, "budget": budget_of(run)}
            spread = run.totals.std(ddof=1) if last.n > 1 else float("nan")
            rows.append(key | first.columns("early") | last.columns("final") | {"final_std": spread})
            shown.append(
                {
                    "Graph": "" if place else graph_label(graph),
                    "Method": style_of(name).label,
                    "Trials": str(last.n),
                    "New nodes, tenth of the budget": f"{first:,.0f}",
                    "New nodes, whole budget": f"{last:,.0f}",
                }
            )
    return draw_table(folder / "rewards_table", rows, shown, left=2) if rows else []


def _draw_distances(study: Study, folder: Path) -> list[Path]:
    rows, shown = [], []
    for graph in study.graphs:
        printed, minus = study.get(graph, "htr", distance="printed"), study.get(graph, "htr")
        if printed and minus:
            first = relative_gain(printed.at(early(minus)), minus.at(early(minus)))
            last = relative_gain(printed.totals, minus.totals)
            rows.append({"graph": graph, "trials": last.n} | first.columns("early") | last.columns("final"))
            shown.append(
                {
                    "Graph": graph_label(graph),
                    "Trials": str(last.n),
                    "Printed over minus, early": f"{first:+.1%}",
                    "Printed over minus, final": f"{last:+.1%}",
                }
            )
    return draw_table(folder / "distance", rows, shown) if rows else []
