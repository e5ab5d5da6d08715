"""Experiment 1: the data table, and the distributions of degree, clustering and component size."""

from pathlib import Path
from typing import Any

from nolt.analysis.drawing import draw_table, legend, name_panel, panels, save
from nolt.analysis.style import PALETTE, graph_label, graph_order
from nolt.runs.tables import Row
from scripts.paper.study import REAL, Study

_COLUMNS = {
    "nodes": ("Nodes", ","),
    "edges": ("Edges", ","),
    "triangles": ("Triangles", ","),
    "modularity": ("Modularity", ".2f"),
    "global_clustering": ("Global clustering", ".3f"),
    "mean_clustering": ("Mean clustering", ".3f"),
    "degree_exponent": ("Degree exponent", ".2f"),
}
_DISTRIBUTIONS = {
    "degrees": ("Degree", "Nodes"),
    "clustering": ("Degree", "Mean clustering"),
    "components": ("Component size", "Components"),
}


def described(study: Study) -> dict[str, dict[str, Any]]:
    graphs = sorted(study.data, key=graph_order)
    return {graph: facts for graph in graphs if (facts := study.describe(study.data[graph]))}


def draw(study: Study, folder: Path) -> list[Path]:
    graphs = described(study)
    if not graphs:
        return []
    rows = [{"graph": graph} | {key: facts[key] for key in _COLUMNS} for graph, facts in graphs.items()]
    shown = [
        {"Graph": graph_label(row["graph"])}
        | {title: format(row[key], spec).replace("nan", "n/a") for key, (title, spec) in _COLUMNS.items()}
        for row in rows
    ]
    return draw_table(folder / "data_table", rows, shown) + _draw_distributions(graphs, folder)


def _draw_distributions(graphs: dict[str, dict[str, Any]], folder: Path) -> list[Path]:
    kinds = {
        "Real graphs": [g for g in graphs if g in REAL],
        "Synthetic graphs": [g for g in graphs if g not in REAL],
    }
    cells = [(kind, key) for kind, members in kinds.items() if members for key in _DISTRIBUTIONS]
    figure, axes = panels(len(cells))
    rows: list[Row] = []
    for panel, (kind, key) in zip(axes, cells, strict=True):
        for graph in kinds[kind]:
            xs, ys = graphs[graph][key]
            rows += [
                {"graph": graph, "distribution": key, "x": x, "y": y} for x, y in zip(xs, ys, strict=True)
            ]
            place = list(graphs).index(graph)
            look: dict[str, Any] = {
                "color": PALETTE[place % 7],
                "marker": "osD^vPX<>"[place % 9],
                "alpha": 0.7,
            }
            points = [(x, y) for x, y in zip(xs, ys, strict=True) if y > 0] or [(float("nan"),) * 2]
            size = 2.5 if len(points) > 20 else 6
            panel.plot(*zip(*points, strict=True), ls="", ms=size, mew=0, label=graph_label(graph), **look)
        if any(y > 0 for graph in kinds[kind] for y in graphs[graph][key][1]):
            panel.set(xscale="log", yscale="log")
            panel.tick_params(which="minor", labelbottom=False, labelleft=False)
        name_panel(panel, kind, *_DISTRIBUTIONS[key])
    legend(figure)
    return save(figure, folder / "data_distributions", rows)
