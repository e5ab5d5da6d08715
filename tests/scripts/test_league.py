import csv
import math

import numpy as np
import pytest

from scripts.measure.league import __main__ as league
from scripts.measure.league import play
from scripts.measure.league.plan import Match
from scripts.measure.league.standings import standings


def test_standings_worked_by_hand():
    pace = {"scout": 3, "htr": 2, "random": 1, "clairvoyant": 6}
    results = {
        Match("main", "g", "node", name): np.outer([1, 2], np.arange(1, 11) * x) for name, x in pace.items()
    }
    last = {row["player"]: row for row in standings(results) if row["checkpoint"] == 100}
    assert last["scout"]["reward"] == 45
    assert last["scout"]["best_other"] == "htr"
    assert last["scout"]["over_best_other"] == pytest.approx(0.5)
    assert last["scout"]["gap_closed"] == pytest.approx(0.25)
    assert last["scout"]["probes_to_match_htr"] == 7
    assert math.isnan(last["random"]["probes_to_match_htr"])


def test_a_small_league_writes_its_tables_and_resumes(tmp_path, monkeypatch):
    argv = f"--graphs ba --starts seed --trials 2 --budget 30 --workers 1 --out {tmp_path}".split()
    argv += ["--players", "scout", "htr", "clairvoyant"]
    league.main(argv)
    first = (tmp_path / "league.csv").read_text()
    assert len(list(csv.DictReader(first.splitlines()))) == 9
    assert "| BA | seed |" in (tmp_path / "league.md").read_text()
    assert (tmp_path / "league.png").read_bytes().startswith(b"\x89PNG")
    monkeypatch.setattr(play, "play", lambda *_: pytest.fail("played again"))
    league.main(argv)
    assert (tmp_path / "league.csv").read_text() == first


def test_the_rules_are_told_the_fields_and_scout_is_not(tmp_path, monkeypatch):
    runs, run = [], play.nolt.run
    monkeypatch.setattr(play, "graph_named", lambda name: play.nolt.graphs.generators.ba(400))
    monkeypatch.setattr(
        play.nolt, "run", lambda *args, **options: runs.append(options) or run(*args, **options)
    )
    argv = f"--divisions requests --graphs cora --trials 2 --budget 10 --workers 1 --out {tmp_path}"
    league.main([*argv.split(), "--players", "scout", "fill", "scout_8_in_flight"])
    told = [(each["learner"], each["oracle"].keywords["documented"], each["unit"]) for each in runs]
    assert told == [("scout", False, "request"), ("fill", True, "request"), ("scout", False, "request")]
    text = (tmp_path / "league.md").read_text()
    assert "geometric mean" in text and "| scout_8_in_flight |" in text
