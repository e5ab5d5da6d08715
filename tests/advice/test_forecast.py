import networkx as nx
import numpy as np
import pytest

import nolt
from nolt.advice.forecast import forecast, predictors
from nolt.advice.progress import Progress
from nolt.advice.regression import Predictors, predict
from nolt.graphs.generators import bter
from scripts.calibration import check as check_advice
from scripts.calibration import forecast as fit_forecast
from scripts.calibration import gain as fit_gain
from scripts.calibration.regression import fit


def test_progress_worked_by_hand():
    edges = np.array([[0, 1], [0, 2], [0, 3], [1, 2], [1, 4]])
    progress = Progress(np.array([0, 1]), np.array([0, 1, 1, 1, 2]), edges, np.array([1, 1, 1, 2, 2]))
    assert (progress.new_nodes.tolist(), progress.new_edges.tolist(), progress.unprobed) == (
        [3, 1],
        [3, 2],
        3,
    )
    assert progress.unseen == 4 * 3 / 4  # Four nodes were listed once, and one twice.
    assert (progress.first(1).new_nodes.tolist(), progress.first(1).unprobed) == ([3], 3)


def test_a_cut_equals_a_shorter_crawl():
    graph = bter(1000, seed=7)
    long, short = (check_advice.crawl(graph, "breadth_first", probes, 7) for probes in (200, 60))
    assert predictors(long.first(60), 30) == predictors(short, 30)


def test_forecasts_cover_and_beat_the_recent_rate():
    rows = []
    for seed in range(20):
        whole = check_advice.crawl(bter(2000, seed=seed), ("random", "high_degree")[seed % 2], 400, seed)
        _, expected, low, high = forecast(whole.first(200), 200)
        truth, plain = whole.new_nodes[200:].sum(), whole.new_nodes[134:200].mean() * 200
        rows.append((low <= truth <= high, abs(expected / truth - 1), abs(plain / truth - 1), high / low))
    covered, error, plain, width = np.mean(rows, axis=0)
    assert covered >= 0.8
    assert error < plain / 2
    assert width < 5


@pytest.mark.parametrize("graph", [nx.star_graph(300), nx.path_graph(300), nx.complete_graph(60)], ids=str)
@pytest.mark.parametrize("probes", [1, 30, 10**9])
def test_odd_graphs_get_sound_forecasts(graph, probes):
    progress = Progress.of_snapshot(nolt.run(graph, "random", budget=30, sampler="seed").observed)
    _, expected, low, high = forecast(progress, probes)
    assert 0 <= low <= expected <= high
    assert expected <= 3 * probes


def test_the_fit_recovers_a_known_law():
    rng = np.random.default_rng(0)
    seen = [Predictors(2.0, [1.0, x], [1.0]) for x in rng.normal(size=3000)]
    model = fit([("g", s, 2.5 - s.shift[1] + rng.normal(0, 0.2)) for s in seen])
    assert predict(model, Predictors(0.0, [1.0, 1.0], [1.0])) == pytest.approx([-0.5, -0.83, -0.17], abs=0.03)
    assert not set(fit_forecast.GRAPHS) & set(check_advice.HELD_OUT)


def test_the_check_can_fail():
    gain = {"of": "scout", "over": "random", "mean": 0.0, "low": -0.1, "high": 0.1}
    advice = {"use": "random", "gain": gain, "trial": {"gain": gain}}
    row = check_advice.judge(advice, {"scout": 200, "random": 100})
    assert (row["hit"], row["covered"], row["loss"], row["default_hit"]) == (False, False, 0.5, True)
    row = check_advice.judge(advice, {"scout": 101, "random": 100})
    assert (row["hit"], row["covered"]) == (True, True)


def test_the_check_runs_and_resumes(tmp_path, monkeypatch, capsys):
    small = {"SIZE": 200, "CRAWL_BUDGET": 100, "CRAWL_TRIALS": 1, "CUTS": (40,), "FULL_TRIALS": 1}
    small |= {"LEARNERS": ("scout", *check_advice.RULES), "MORE_TRIALS": 1}
    small |= {"VIEWS": {check_advice.WHOLE: 0, "a crawl of 20 probes": 20}}
    for name, value in small.items():
        monkeypatch.setattr(check_advice, name, value)
    check_advice.main(["--graphs", "ba", "--out", str(tmp_path)])
    first = capsys.readouterr().out
    assert "| new nodes | 8 |" in first
    monkeypatch.setattr(check_advice, "crawl", None)
    check_advice.main(["--graphs", "ba", "--out", str(tmp_path)])
    assert capsys.readouterr().out == first


def test_the_gain_is_fitted_to_what_full_crawls_found(monkeypatch):
    monkeypatch.setattr(fit_gain, "graph_of", lambda *_: bter(600, seed=0))
    monkeypatch.setattr(fit_gain, "SHORTEST", 60)
    monkeypatch.setattr(fit_gain, "LONGEST", 61)
    world = fit_gain.simulate(0)
    final = {name: found[:, -1].mean() for name, found in world["full"].items()}
    (_, _, truth), _ = list(fit_gain.cases(world))[-1]
    assert np.exp(truth) == pytest.approx(final.pop("scout") / max(final.values()))
    assert not set(fit_gain.REAL) & set(check_advice.HELD_OUT)
