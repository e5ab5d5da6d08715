"""Experiment 6: the search over k and epsilon, and what the best epsilon depends on."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nolt.analysis.drawing import draw_table, name_panel, panels, save
from nolt.analysis.intervals import Interval
from nolt.analysis.style import graph_label
from nolt.runs.reader import Run
from nolt.runs.tables import Row
from scripts.paper.statistics import regression, relative_gain
from scripts.paper.study import Job, Study

COVARIATES = ("global_clustering", "modularity", "degree_exponent")


class Search:
    """The settings tried on one graph.

    Attributes:
        totals: ``[settings, trials]`` over the trials that all settings have.
        winners: the settings with the greatest mean, as the paper picks them.
        picked: ``[trials]`` totals of one winner. They are biased upward, since they also chose it.
        held_out: ``[trials]``, each trial's total under the setting that is best on the other trials.
            That has no selection bias. Empty with a single trial.
    """

    def __init__(self, runs: dict[Job, Run]) -> None:
        self.jobs = sorted(runs)
        trials = min(len(run.totals) for run in runs.values())
        self.totals = np.array([runs[job].totals[:trials] for job in self.jobs])
        sums = self.totals.sum(axis=1)
        self.winners = [job for job, total in zip(self.jobs, sums, strict=True) if total == sums.max()]
        self.picked = self.totals[sums.argmax()]
        others = sums[:, None] - self.totals
        chosen = others == others.max(axis=0)  # ties share the trial, so the settings' order plays no part
        self.held_out = ((self.totals * chosen).sum(axis=0) / chosen.sum(axis=0))[: trials * (trials > 1)]
        self.best_epsilon = float(np.mean([job.epsilon for job in self.winners]))


def searches(study: Study) -> dict[str, Search]:
    found = {graph: study.varied(graph, "k", "epsilon", "decay") for graph in study.graphs + study.lfr_graphs}
    return {graph: Search(runs) for graph, runs in found.items() if len(runs) > 1}


def epsilon_slopes(study: Study) -> dict[str, Interval]:
    """The regression of each graph's best epsilon on its ``COVARIATES``."""
    inputs, best = [], []
    for graph, search in searches(study).items():
        if facts := study.describe(study.jobs[graph][search.jobs[0]]):
            inputs.append([facts[name] for name in COVARIATES])
            best.append(search.best_epsilon)
    slopes = regression(np.reshape(inputs, (-1, len(COVARIATES))), best)
    return dict(zip(COVARIATES, slopes, strict=True))


def draw(study: Study, folder: Path) -> list[Path]:
    found = searches(study)
    if not found:
        return []
    rows: list[Row] = []
    for graph, search in found.items():
        for job, totals in zip(search.jobs, search.totals, strict=True):
            row = {
                "graph": graph,
                "k": job.k,
                "epsilon": job.epsilon,
                "decay": job.decay,
                "trials": len(totals),
            }
            rows.append(
                row | {"reward": totals.mean()} | relative_gain(totals, search.picked).columns("to_best")
            )
    groups = {graph_label(graph): [graph] for graph in found if graph in study.graphs}
    if lfr_graphs := [graph for graph in found if graph in study.lfr_graphs]:
        groups[f"Mean of {len(lfr_graphs)} LFR graphs"] = lfr_graphs
    slopes = epsilon_slopes(study)
    table = [
        {"covariate": name, "graphs": slope.n} | slope.columns("slope") for name, slope in slopes.items()
    ]
    shown = [
        {"Best epsilon on": name.replace("_", " "), "Graphs": str(slope.n), "Slope [95%]": f"{slope:+.2f}"}
        for name, slope in slopes.items()
    ]
    return _draw_grids(groups, rows, folder) + draw_table(folder / "search_regression", table, shown)


def _draw_grids(groups: dict[str, list[str]], rows: Sequence[Row], folder: Path) -> list[Path]:
    ks = sorted({row["k"] for row in rows}, key=lambda k: (0, int(k), "") if k.isdigit() else (1, 0, k))
    rates = sorted({(not row["decay"], row["epsilon"]) for row in rows})
    figure, axes = panels(len(groups), 4, (max(3.2, 0.45 * len(rates)), max(2.4, 0.2 * len(ks) + 1)))
    losses = []
    for graphs in groups.values():
        sums, counts = np.zeros((2, len(ks), len(rates)))
        for row in rows:
            if row["graph"] in graphs:
                cell = ks.index(row["k"]), rates.index((not row["decay"], row["epsilon"]))
                sums[cell] -= 100 * row["to_best"]
                counts[cell] += 1
        losses.append(sums / np.where(counts, counts, np.nan))
    worst = max(np.nan_to_num(losses).max(), 1.0)
    for panel, title, loss in zip(axes, groups, losses, strict=True):
        image = panel.imshow(loss, cmap="cividis_r", vmin=0, vmax=worst, aspect="auto")
        for y, x in np.argwhere(np.isfinite(loss)):
            ink = "white" if loss[y, x] > worst / 2 else "black"
            panel.text(x, y, f"{abs(loss[y, x]):.1f}", ha="center", va="center", size=7, color=ink)
        panel.set_xticks(range(len(rates)), [f"{rate:g}" + "\nfixed" * fixed for fixed, rate in rates])
        panel.set_yticks(range(len(ks)), ks)
        panel.grid(False)
        name_panel(panel, title, "Epsilon (decayed unless fixed)", "k")
    figure.colorbar(image, ax=axes, label="New nodes short of the best setting (%)", shrink=0.8)
    return save(figure, folder / "search", rows)
