import json

import numpy as np
import pytest
from scipy import stats

from nolt.analysis.page import write_page
from nolt.analysis.page.render import MAX_DRAWINGS
from nolt.core.errors import NoltError
from nolt.runs.reader import Run
from tests.analysis.made_up import level, write_run
from tests.analysis.page.kit import figures_of, observe, page_of, verdict_of, write_csv


def sweep(folder, graph="ba", **totals):
    return [write_run(folder / graph / name, level(own), name, graph) for name, own in totals.items()]


@pytest.mark.parametrize(
    ("totals", "sentence"),
    [
        (  # The spreads overlap widely, so only pairing shows the lead.
            {"htr": [119, 220, 321], "random": [100, 200, 300], "clairvoyant": [900, 900, 900]},
            "NOL-HTR wins: it found 220 new nodes in 10 probes, +10.0% against Random",
        ),
        ({"htr": [330, 220, 110], "random": [100, 200, 300]}, "No clear winner: NOL-HTR found 220"),
        ({"htr": [110, 110], "linear": [100, 100], "random": [0, 150]}, "clearly ahead of NOL."),
        ({"htr": [10, 10], "random": [10, 10]}, "No clear winner"),
        ({"htr": [0, 0], "random": [0, 0]}, "No clear winner"),
        ({"htr": [10, 10], "random": [0, 0]}, "+10.0 against Random"),
        ({"htr": [20], "random": [10]}, "one trial cannot show which is better"),
        ({"htr": [20]}, "NOL-HTR found 20 new nodes in 10 probes (one trial, so no interval)."),
        ({"htr": [20, 20], "clairvoyant": [90, 90]}, "NOL-HTR found 20 new nodes"),
        ({"clairvoyant": [90, 90]}, "a yardstick that sees the hidden graph"),
    ],
)
def test_verdict(tmp_path, totals, sentence):
    page = page_of(sweep(tmp_path, **totals), tmp_path)
    assert sentence in verdict_of(page)
    assert "nan" not in page.split("<body>")[1].split("<footer>")[0].lower()


def test_verdict_of_a_sweep_counts_clear_wins(tmp_path):
    runs = sweep(tmp_path, "ba", htr=[20, 30], random=[10, 20], clairvoyant=[99, 99])
    runs += sweep(tmp_path, "er", htr=[20, 30], random=[30, 20])
    runs += sweep(tmp_path, "lfr", htr=[20, 30], random=[10, 20])
    assert (
        verdict_of(page_of(runs, tmp_path))
        == "Of 3 comparisons, NOL-HTR clearly wins 2; 1 has no clear winner."
    )


def test_charts_hold_the_right_figures(tmp_path):
    totals = [1000, 1100, 1500]
    run = write_run(
        tmp_path / "a",
        level(totals),
        miss=-3,
        nodes=9000,
        weights=lambda trial, step: (1, -step, 0, 0, trial),
    )
    page = page_of([run], tmp_path)
    (total,), (rate,) = (figure["lines"] for figure in figures_of(page, "reward"))
    assert total["mean"] == [120 * step for step in range(11)]
    assert rate["mean"] == [120] * 10
    ends = stats.t.interval(0.95, 2, 1200, stats.sem(totals) * 1.5)  # widened for three trials
    assert (total["low"][-1], total["high"][-1]) == pytest.approx(ends, abs=0.5)
    assert [figure["lines"][0]["mean"] for figure in figures_of(page, "error")] == [[3] * 10, [-3] * 10]
    largest = figures_of(page, "values")[0]["lines"][0]
    assert (largest["label"], largest["mean"]) == ("clustering", list(range(-1, -11, -1)))


def test_trials_that_end_early_and_wild_numbers(tmp_path):
    run = write_run(tmp_path / "a", [[5] * 6, [5] * 2], miss=np.inf, weights=lambda *_: (np.nan, 1, 1, 1, 1))
    page = page_of([run], tmp_path)
    assert figures_of(page, "reward")[0]["lines"][0]["mean"] == [0, 5, 10, 12.5, 15, 17.5, 20]


def test_a_run_without_a_finished_trial(tmp_path):
    folder = write_run(tmp_path / "a", [[1]], complete=False).path
    summary = json.loads((folder / "summary.json").read_text())
    (folder / "summary.json").write_text(json.dumps(summary | {"trials": []}))
    (folder / "steps.csv").unlink()
    assert "made no probe" in verdict_of(page_of([Run(folder)], tmp_path))


def test_a_crawl_dates_its_edges_by_its_probes(tmp_path):
    run = write_run(tmp_path / "a", [[2, 0]], graph="demo", ids=["'@ann", "007"])
    nodes = [("'@ann", "probed", 0), ("007", "probed", 1), ("7", "unprobed", 1)]
    write_csv(run.path / "nodes.csv", "id,status,found", nodes)
    write_csv(run.path / "edges.csv", "source,target", [("'@ann", "007"), ("'@ann", "7"), ("007", "7")])
    assert not run.is_crawl  # a user's own files may have these names
    (run.path / "summary.json").write_text(json.dumps(run.summary | {"crawl": {}}))
    page = page_of([Run(run.path)], tmp_path)
    (graph,) = figures_of(page, "growth")
    assert graph["ids"] == ["@ann", "007", "7"]
    assert graph["totals"] == {"steps": [0, 1, 2], "nodes": [1, 3, 3], "edges": [0, 2, 3]}
    assert "100 nodes and 300 edges, from 2 probes" in verdict_of(page)


def test_hundreds_of_jobs_stay_small(tmp_path):
    runs = [
        observe(write_run(tmp_path / f"{m}-{k}", level([k, m]), settings={"graph.m": m, "learner.k": k}))
        for m in range(20)
        for k in range(10)
    ]
    page = page_of(runs, tmp_path)
    assert (page.count('class="view"'), page.count('"kind":"growth"')) == (20, MAX_DRAWINGS)
    assert "Left out to keep the page small: 10 of 10" in page
    assert len(page) < 500_000


def test_refusals(tmp_path):
    run = observe(write_run(tmp_path / "a", [[2, 1]]))
    with pytest.raises(NoltError, match="no run"):
        write_page([], tmp_path / "report.html")
    with pytest.raises(NoltError, match="Cannot write"):
        write_page([run], tmp_path)
    write_csv(run.path / "observed_edges.csv", "source,target,step", [(0, 99, 1)])
    with pytest.raises(NoltError, match="does not match"):
        write_page([run], tmp_path / "report.html")
