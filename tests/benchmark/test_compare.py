import shutil
import subprocess

import networkx as nx
import numpy as np
import pytest

import nolt
from nolt.analysis.drawing import COLUMN, PAGE
from nolt.graphs.generators import ba, er
from tests.cli.command import rows

GRAPHS = {"hubs & 50%_#1": ba(400), "flat": er(400)}
HOW = {"budget": 30, "trials": 4, "workers": 1}


@pytest.fixture(scope="module")
def compared():
    learners = ["htr", nolt.part("learner", "htr", k=1), "high_degree", "clairvoyant"]
    return nolt.compare(GRAPHS, learners, baseline="high_degree", **HOW)


def test_the_tables_hold_what_the_runs_earn(compared):
    htr, rule, ceiling = (
        nolt.run(GRAPHS["flat"], name, **HOW) for name in ("htr", "high_degree", "clairvoyant")
    )
    row = compared.to_pandas().set_index(["task", "learner"]).loc["flat", "htr"]
    assert (row.reward, row.worst_trial, row.baseline) == (htr.mean, htr.worst, "high_degree")
    assert (row.score, row.gain) == pytest.approx((htr.mean / ceiling.mean, htr.mean / rule.mean - 1))
    assert row.curve_score == pytest.approx(htr.curves.mean() / ceiling.curves.mean())
    assert sorted(compared.learners[:3]) == ["high_degree", "htr", "htr (k=1)"]
    assert [len(compared.to_pandas(name)) for name in ("overall", "chances", "trials")] == [4, 12, 32]
    worst = compared.to_pandas().query("learner == 'htr'").sort_values("score").iloc[0]
    overall = compared.to_pandas("overall").set_index("learner").loc["htr"]
    assert (overall.worst_task, overall.worst_task_score) == (worst.task, pytest.approx(worst.score))


def test_the_files_are_ready_for_a_paper(compared, tmp_path):
    compared.save(tmp_path)
    assert len(rows(tmp_path / "benchmark.csv")) == 8 + 4
    text = (tmp_path / "benchmark.tex").read_text()
    assert r"\toprule" in text and r"hubs \& 50\%\_\#1" in text and text.isascii()
    compared.plot().savefig(tmp_path / "own.pdf")
    for name in ("benchmark.pdf", "own.pdf"):
        assert b"/Type3" not in (pdf := (tmp_path / name).read_bytes()) and b"/FontFile2" in pdf


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_the_tables(compared, tmp_path):
    start = r"\documentclass[twocolumn]{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "a.tex").write_text(f"{start}\n{compared.to_latex()}\\end{{document}}")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout


@pytest.mark.parametrize(("count", "width"), [(1, COLUMN), (3, PAGE)])
def test_a_figure_has_a_papers_width_lines_that_differ_in_grey_and_nothing_clipped(count, width):
    graphs = {
        f"a very long title that goes on and on, and then on some more, number {i}": ba(99)
        for i in range(count)
    }
    learners = {
        f"a variant with a long name, and with k={k}": nolt.part("learner", "htr", k=k) for k in (1, 2, 3)
    }
    figure = nolt.compare(graphs, learners, budget=9, trials=2, workers=1).plot()
    lines = figure.axes[0].lines
    assert len({line.get_marker() for line in lines}) == 3 and figure.get_figwidth() == width
    figure.draw_without_rendering()
    box = figure.get_tightbbox()
    assert 0 <= box.x0 < box.x1 <= width and 0 <= box.y0 < box.y1 <= figure.get_figheight()


def test_a_learner_may_have_its_own_features_and_a_checkpoint_marks_the_graph_it_was_trained_on(tmp_path):
    how = {"episodes": 2, "budget": 10, "validation_trials": 0, "folder": tmp_path}
    renamed = nx.relabel_nodes(nx.Graph(GRAPHS["flat"].edges().tolist()), str)
    renamed.add_nodes_from(map(str, range(400)))
    trained = {
        "learner": "linear",
        "features": "knn",
        "checkpoint": nolt.train(renamed, "linear", features="knn", **how),
    }
    compared = nolt.compare(GRAPHS, {"mine": trained, "rule": "random"}, **HOW)
    assert [(row["task"], row["learner"]) for row in compared.by_task if row["seen"]] == [("flat", "mine")]
    assert "mine†" in str(compared) and r"\dagger" in compared.to_latex()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baseline": "nobody"}, "baseline must be one of random"),
        ({"learners": []}, "at least one learner"),
        ({"learners": [{"learner": "htr", "budget": 3}]}, "needs the key learner, and may have"),
        ({"colour": 1}, "no argument colour"),
        ({"graphs": nolt.benchmark.suite("nodes"), "budget": 5}, "frozen"),
    ],
)
def test_a_mistake_is_named_before_any_run(options, message):
    with pytest.raises(nolt.NoltError, match=message):
        nolt.compare(**{"graphs": "ba", "learners": "random"} | options)


def test_trials_that_end_early_stay_level():
    compared = nolt.compare(nx.path_graph(5), "random", budget=20, trials=1, sampler="seed")
    np.testing.assert_array_equal(compared.results["graph", "random"].curves[0, 4:], 4)


def test_a_saved_comparison_joins_a_later_one_unless_the_task_differs(compared, tmp_path):
    compared.save(tmp_path)
    assert nolt.compare(None, tmp_path, baseline="high_degree").learners == compared.learners
    joined = nolt.compare(GRAPHS, [str(tmp_path / "trials.csv"), "random"], baseline="high_degree", workers=1)
    assert set(joined.learners) == {*compared.learners, "random"}
    assert joined.gain("htr", "high_degree") == pytest.approx(compared.gain("htr", "high_degree"))
    for other, message in (
        ({"seed": 1}, "starts"),
        ({"reward": "new_edges"}, "new_edges"),
        ({"budget": 9}, "budget"),
    ):
        with pytest.raises(nolt.NoltError, match=message):
            nolt.compare(GRAPHS, [tmp_path, "random"], workers=1, **other)
