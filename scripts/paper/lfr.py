"""Experiment 5: NOL-HTR's gain over high degree and over random, mapped over the LFR graphs."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import Normalize

from nolt.analysis import gain
from nolt.analysis.contests import contests
from nolt.analysis.drawing import legend, name_panel, panels, save
from nolt.analysis.intervals import Interval, paired_gain
from nolt.analysis.style import graph_label, style_of
from nolt.runs.tables import Row
from scripts.paper.search import searches
from scripts.paper.study import REAL, Study, budget_of

BASELINES = ("high_degree", "random")
_FACTS = ("nodes", "modularity", "global_clustering", "mean_clustering", "degree_exponent", "degree_spread")


def gains(study: Study, graphs: list[str]) -> list[Row]:
    """A row for each graph. Gains are shares, so 0.25 is 25% more new nodes.

    ``gain_over_*`` is for the paper's default settings, fixed in advance. Where a search was run too,
    ``picked_gain_over_*`` is for its best setting, and ``held_out_gain_over_*`` is that without the bias.
    """
    rows, found = [], searches(study)
    for graph in graphs:
        runs = study.methods(graph)
        if not {"htr", *BASELINES} <= set(runs) or not (facts := study.describe(runs["htr"])):
            continue
        htr = runs["htr"]
        row: Row = {"graph": htr.graph}
        row |= {"mu": htr.setting("graph.mu", ""), "gamma": htr.setting("graph.gamma", "")}
        row |= {name: facts[name] for name in _FACTS}
        row |= {"budget": budget_of(htr), "trials": min(len(runs[n].totals) for n in ("htr", *BASELINES))}
        for name in BASELINES:
            [found_gain] = gain.gain_table(contests([htr, runs[name]], baseline=name))
            row |= Interval.in_row(found_gain, "gain").columns(f"gain_over_{name}")
        for name in BASELINES if graph in found else ():
            row[f"picked_gain_over_{name}"] = paired_gain(found[graph].picked, runs[name].totals).mean
            row[f"held_out_gain_over_{name}"] = paired_gain(found[graph].held_out, runs[name].totals).mean
        rows.append(row)
    return rows


def draw(study: Study, folder: Path) -> list[Path]:
    lfr_rows = gains(study, study.lfr_graphs)
    if not lfr_rows:
        return []
    others = gains(study, [graph for graph in study.graphs if graph in ("ba", "bter", *REAL)])
    figure, axes = panels(2, size=(5.6, 4.2))
    exponents = [row["degree_exponent"] for row in lfr_rows if np.isfinite(row["degree_exponent"])] or [2, 3]
    scale = Normalize(min(exponents) - 0.01, max(exponents) + 0.01)
    layers = [(lfr_rows, "o", 28, "LFR")]
    layers += [([row], m, 75, graph_label(row["graph"])) for row, m in zip(others, "sD^vPX*", strict=False)]
    for panel, name in zip(axes, BASELINES, strict=True):
        for rows, marker, size, label in layers:
            x, y = [row["modularity"] for row in rows], [100 * row[f"gain_over_{name}"] for row in rows]
            shades = [row["degree_exponent"] for row in rows]
            look: dict[str, Any] = {"marker": marker, "ec": "black", "lw": 0.6, "plotnonfinite": True}
            dots = panel.scatter(x, y, size, shades, norm=scale, cmap="viridis", **look)
            panel.scatter([], [], size, "white", label=label, **look)
        if max(row[f"gain_over_{name}"] for row in lfr_rows) > 1:
            panel.set_yscale("symlog", linthresh=10)
            panel.set_yticks([-5, 0, 5, 10, 20, 50, 100, 200])
            panel.yaxis.set_major_formatter("{x:g}")
        panel.margins(x=0.05)
        panel.axhline(0, color="black", linewidth=0.8)
        title = f"NOL-HTR over {style_of(name).label.lower()}"
        unit = "%" if panel.get_yscale() == "linear" else "%, log scale above 10"
        name_panel(panel, title, "Modularity (Louvain)", f"Gain in new nodes ({unit})")
    figure.colorbar(dots, ax=axes, label="Fitted degree exponent", extend="both")
    legend(figure)
    runs = [study.methods(graph) for graph in study.lfr_graphs]
    sweep = contests([run for methods in runs for run in methods.values()], baseline=BASELINES[0])
    return save(figure, folder / "lfr_map", lfr_rows + others) + gain.draw(sweep, folder)
