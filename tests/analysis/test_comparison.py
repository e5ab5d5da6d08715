import math
from dataclasses import replace

import numpy as np
import pytest

from nolt import NoltError
from nolt.analysis.comparison import Comparison
from nolt.analysis.trials import Method, Trials, read_trials, write_trials
from nolt.benchmark import suite
from scripts.measure.coverage import coverage
from tests.cli.command import rows


def even(task, learner, totals, budget=100, **further):
    """Trials that earn their totals at an even pace."""
    steps = np.arange(1, budget + 1)
    curves, zeros = np.outer(totals, steps) / budget, np.zeros(len(totals), int)
    return Trials(task, learner, steps, curves, curves.mean(axis=1), zeros + 1.0, zeros, **further)


def compared(**totals):
    return Comparison(
        [even(str(task), name, own) for name in totals for task, own in enumerate(totals[name])]
    )


def test_every_task_counts_in_the_score():
    own, reference = np.random.default_rng(0).uniform(1, 2, (2, 8, 20))
    shares = own.mean(axis=1) / reference.mean(axis=1)
    assert compared(htr=reference, mine=own).score("mine").mean == pytest.approx(shares.mean())
    own[:2] = 0
    assert compared(htr=reference, mine=own).score("mine").mean == pytest.approx(shares[2:].sum() / 8)


def test_only_the_interval_over_graphs_widens_when_graphs_differ_and_tasks_on_one_graph_count_once():
    steady = compared(htr=np.ones((6, 20)), mine=np.repeat(np.arange(1.0, 7)[:, None], 20, axis=1))
    assert steady.score("mine")[:3] == (3.5, 3.5, 3.5) and steady.score_over_graphs("mine").low < 2
    assert "over trials" in str(steady) and "resamples the graphs" in steady.to_latex()
    paired = Comparison([replace(each, graph=str(int(each.task) // 2)) for each in steady.results.values()])
    assert paired.score_over_graphs("mine").n == 3
    assert paired.score_over_graphs("mine").low < steady.score_over_graphs("mine").low


@pytest.mark.parametrize("trials", [3, 5, 20])
def test_the_intervals_hold_the_figures_of_all_shipped_trials_from_a_draw_of_them(trials):
    held = coverage(suite("nodes"), trials, draws=40)
    assert len(held) == 6 and min(held.values()) >= 0.93 and held["score"] < 0.99, held


def test_the_steps_to_match_the_baseline():
    table = compared(htr=[[90, 110]] * 3, fast=[[400, 400], [2500, 2500], [50, 50]], slow=[[99, 99]] * 3)
    assert [table.steps_to_match("fast", task) for task in table.tasks] == [25, 4, math.inf]
    shares = {row["learner"]: row["budget_to_match"] for row in table.overall}
    assert shares == {"fast": 0.25, "htr": 1, "slow": math.inf}


def test_a_name_stays_text_in_every_file_and_in_the_terminal(tmp_path):
    name = "=cmd|x\n\\input{a}\x1b[31m<b>"
    table = Comparison(
        [even("@t\x1b]0", own, [1, 2], method=Method("-f", "0%", "+c")) for own in (name, "b")]
    )
    table.save(tmp_path)
    for file in ("benchmark.csv", "chances.csv", "trials.csv"):
        cells = [cell for row in rows(tmp_path / file) for cell in row.values()]
        assert f"'{name}" in cells and not any(cell.startswith(("=", "@", "+", "-f")) for cell in cells)
    texts = str(table), table.to_latex(), table.to_markdown()
    assert not any("\x1b" in text or "x\n" in text for text in texts)
    assert "\\input" not in texts[1] and "<b>" not in texts[2]
    read = read_trials(tmp_path / "trials.csv")[0]
    assert (read.task, read.learner, read.method) == ("@t\x1b]0", name, ("-f", "0%", "+c"))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda lines: [], "holds no trial"),
        (lambda lines: [lines[0], lines[2]], "missing or repeated"),
        (lambda lines: [lines[0].replace("area", "other"), *lines[1:]], "lacks the column 'area'"),
        (lambda lines: [*lines[:2], lines[2][:20]], "Cannot read"),
        (lambda lines: [lines[0], "3" + lines[1][1:]], "newer format"),
    ],
)
def test_a_damaged_file_of_trials_is_refused_with_the_cause(tmp_path, edit, message):
    write_trials(path := tmp_path / "trials.csv", [even("t", "a", [1, 2])])
    path.write_text("\n".join(edit(path.read_text().splitlines())))
    with pytest.raises(NoltError, match=message):
        read_trials(path)


def test_a_file_of_trials_may_have_been_through_a_spreadsheet(tmp_path):
    write_trials(path := tmp_path / "trials.csv", [even("t", "Zoë", [1, 2])])
    header, *lines = path.read_text(encoding="utf-8").replace(",", ";").splitlines()
    path.write_text("\r\n".join(["My trials", header.upper(), lines[1], "", lines[0]]), encoding="utf-16")
    [trials] = read_trials(path)
    assert (trials.learner, trials.totals.tolist()) == ("Zoë", [1, 2])
