import pytest

import nolt
from scripts.measure import league
from tests.cli.command import rows


def test_a_small_league_writes_its_tables_and_resumes(tmp_path, monkeypatch):
    argv = f"--graphs ba --starts seed --trials 2 --budget 30 --workers 1 --out {tmp_path}".split()
    argv += ["--players", "scout", "htr", "clairvoyant"]
    league.main(argv)
    found = {row["player"]: float(row["reward"]) for row in rows(tmp_path / "league.csv")}
    assert found["htr"] == nolt.run("ba", "htr", sampler="seed", budget=30, trials=2, workers=1).mean
    assert "clairvoyant" in (tmp_path / "league.md").read_text() and (tmp_path / "league.png").stat().st_size
    monkeypatch.setattr(nolt, "compare", None)
    league.main(argv)
    with pytest.raises(SystemExit, match="No match"):
        league.main([*argv, "--divisions", "gnn"])
