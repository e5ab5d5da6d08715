import pytest

from nolt.analysis import general
from nolt.analysis.report import write_report
from tests.analysis.made_up import level, read_rows, write_run
from tests.analysis.page.kit import figures_of


def test_only_runs_from_the_same_samples_share_a_panel(tmp_path):
    runs = [
        write_run(tmp_path / "a", level([10, 20]), "random"),
        write_run(tmp_path / "b", level([10, 20]), "htr"),
        write_run(tmp_path / "c", level([10, 20]), "htr", settings={"seed": 1}),
        write_run(tmp_path / "d", level([10, 20]), "htr", graph="er"),
    ]
    found = [(title, [entry.label for entry in entries]) for title, entries in general.tasks(runs)]
    assert found == [
        ("ER", ["NOL-HTR"]),
        ("BA (seed=0)", ["NOL-HTR", "Random"]),
        ("BA (seed=1)", ["NOL-HTR"]),
    ]


def test_variants_get_lines_of_their_own_and_are_named_by_what_differs(tmp_path):
    runs = [write_run(tmp_path / f"{k}", level([1]), settings={"learner.k": k}) for k in (1, 4)]
    ((_, (one, four)),) = general.tasks(runs)
    assert (one.label, four.label) == ("NOL-HTR (learner.k=1)", "NOL-HTR (learner.k=4)")
    assert all(one.line[key] != four.line[key] for key in ("color", "linestyle", "marker"))


def test_the_ranking_is_paired_and_leaves_unfinished_runs_unranked(tmp_path):
    runs = [
        write_run(tmp_path / "a", level([50, 100, 150]), "htr"),
        write_run(tmp_path / "b", level([100, 200, 300]), "random"),
        write_run(tmp_path / "c", level([999]), "linear", complete=False),
    ]
    rows = [row for row, _ in general.ranking(*general.tasks(runs)[0])]
    assert [(row["rank"], row["method"]) for row in rows] == [(1, "Random"), (2, "NOL-HTR"), ("", "NOL")]
    assert (rows[1]["gain_over_best_low"], rows[1]["gain_over_best_high"]) == pytest.approx((-0.5, -0.5))


def test_two_trials_give_no_impossible_count_in_any_file(tmp_path):
    runs = [write_run(tmp_path / "a", level([10, 90])), write_run(tmp_path / "b", level([70, 5]), "random")]
    page = write_report(runs, tmp_path, lambda run: None)[-1].read_text(encoding="utf-8")
    first, second = read_rows(tmp_path / "ranking.csv")
    assert (first["reward_low"], first["reward_high"], second["gain_over_best_low"]) == ("0", "100", "-1")
    curves = read_rows(tmp_path / "curves.csv")
    assert (min(float(row["low"]) for row in curves), max(float(row["high"]) for row in curves)) == (0, 100)
    assert "<small>0 to 100</small>" in page
    assert {min(line["low"]) for figure in figures_of(page, "reward") for line in figure["lines"]} == {0}
