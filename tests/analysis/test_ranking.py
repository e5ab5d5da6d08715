import pytest

from nolt.analysis.report import write_report
from nolt.runs.failures import note_outcomes
from nolt.runs.reader import find_runs
from tests.analysis.made_up import level, read_rows, write_run
from tests.analysis.page.kit import figures_of, verdict_of


def reported(folder, baseline=None):
    page = write_report(find_runs(folder), folder / "report", baseline)[-1].read_text(encoding="utf-8")
    return page, read_rows(folder / "report/ranking.csv")


@pytest.mark.parametrize("baseline", ["scout", "random"])
def test_a_vast_lead_over_a_small_and_noisy_rival_is_a_win(tmp_path, baseline):
    write_run(tmp_path / "a", level([11_700, 11_800, 11_650, 11_790, 11_795]), "scout")
    write_run(tmp_path / "b", level([20, 35, 60, 85, 830]), "random")
    page, rows = reported(tmp_path, baseline)
    assert verdict_of(page).startswith("Scout wins") and "or more" in verdict_of(page)
    assert [row["standing"] for row in rows] == ["winner", ""] and float(rows[1]["gain_over_best_high"]) < 0


def test_the_files_pool_seeds_cut_trials_and_pass_over_the_yardstick_as_the_page_does(tmp_path):
    for seed in (0, 1):
        for name, totals in (("htr", [50, 51, 5000]), ("random", [100, 102]), ("clairvoyant", [900, 900])):
            write_run(tmp_path / f"{name}{seed}", level(totals), name, settings={"seed": seed})
    write_run(tmp_path / "cut", level([999]), "linear", complete=False)
    page, rows = reported(tmp_path)
    assert "Random wins: it found 101 new nodes" in verdict_of(page)
    assert [(row["rank"], row["method"], row["trials"], row["reward"], row["standing"]) for row in rows] == [
        ("1", "Random", "4", "101", "winner"),
        ("2", "NOL-HTR", "4", "50.5", ""),
        ("", "Clairvoyant", "4", "900", "yardstick"),
        ("", "NOL", "1", "999", ""),
    ]
    assert (rows[0]["gain_over_baseline"], rows[0]["probes_to_match"]) == ("1", "5")
    assert {row["trials"] for row in read_rows(tmp_path / "report/curves.csv")} == {"4", "1"}


def test_a_failed_job_is_named_until_it_succeeds(tmp_path):
    write_run(tmp_path / "a", level([1, 2]))
    note_outcomes({tmp_path / "a": None, tmp_path / "learner=mine": "Traceback\nValueError: <no>"})
    assert "The job learner=mine failed, so it is not ranked: ValueError: &lt;no&gt;" in reported(tmp_path)[0]
    note_outcomes({tmp_path / "learner=mine": None})
    assert "failed" not in reported(tmp_path)[0].partition("<body>")[2].partition("<script>")[0]


def test_two_trials_give_no_impossible_count_in_any_file(tmp_path):
    runs = [write_run(tmp_path / "a", level([10, 90])), write_run(tmp_path / "b", level([70, 5]), "random")]
    page = write_report(runs, tmp_path)[-1].read_text(encoding="utf-8")
    first, second = read_rows(tmp_path / "ranking.csv")
    assert (first["reward_low"], first["reward_high"], second["gain_over_best_low"]) == ("0", "100", "-1")
    curves = read_rows(tmp_path / "curves.csv")
    assert (min(float(row["low"]) for row in curves), max(float(row["high"]) for row in curves)) == (0, 100)
    assert "<small>0 to 100</small>" in page
    assert {min(line["low"]) for figure in figures_of(page, "reward") for line in figure["lines"]} == {0}
