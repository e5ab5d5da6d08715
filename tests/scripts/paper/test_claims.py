import math

import pytest

from nolt.analysis.intervals import Interval
from scripts.paper.claims import table
from scripts.paper.claims.check import BETTER, ON_PAR, Check, Claim
from scripts.paper.study import HEURISTICS, Study
from tests.analysis.made_up import level, read_rows, write_run


def check(low, high, expect=BETTER):
    return Check("", Interval((low + high) / 2, low, high, 5), expect)


YES, NO, OPEN = check(0.1, 0.2), check(-0.2, -0.1), check(-0.1, 0.2)


def test_outcomes():
    assert [c.outcome for c in (YES, NO, OPEN)] == ["agrees", "contradicts", "undecided"]
    assert check(-0.002, 0.004).outcome == check(0.001, 0.002).outcome == "contradicts"  # a tie is no win
    assert check(math.nan, math.nan).outcome == "undecided"
    assert [check(-0.01, high, ON_PAR).outcome for high in (0.02, 0.05)] == ["agrees", "undecided"]


@pytest.mark.parametrize(
    ("checks", "need", "verdict"),
    [
        ([YES, YES], 1, "holds"),
        ([YES, OPEN], 1, "holds in part"),
        ([YES, NO], 1, "holds in part"),
        ([YES, NO], 0.5, "holds"),
        ([OPEN, NO], 1, "does not hold"),
        ([OPEN], 1, "cannot be tested"),
        ([], 1, "cannot be tested"),
    ],
)
def test_verdicts(checks, need, verdict):
    assert Claim("", "", "", list, need).verdict(checks) == verdict


def claims(folder, runs, describe=lambda run: None):
    table.write(Study(runs, describe), folder)
    found = {}
    for row in read_rows(folder / "claims.csv"):
        found.setdefault(row["claim"], (row["verdict"], []))[1].append(float(row.get("value") or "nan"))
    return found


@pytest.mark.parametrize(("htr", "verdict"), [(1.2, "holds"), (0.8, "does not hold")])
def test_a_verdict_follows_the_runs(tmp_path, htr, verdict):
    shares = dict(zip(HEURISTICS, (0.5, 1.0, 0.6, 0.7), strict=True)) | {"htr": htr}
    runs = [
        write_run(tmp_path / name, level([100 * share, 150 * share, 120 * share]), name, "cora", "rewards")
        for name, share in shares.items()
    ]
    found = claims(tmp_path, runs)
    assert found["real_heuristics"] == (verdict, [pytest.approx(htr - 1)])
    assert found["real_nol"][0] == "cannot be tested"


def test_error_and_weights(tmp_path):
    def weights(trial, step):  # one wild fit must not decide
        return [1e9 if step == 60 else 2, 0, -1, 0, 4]

    rewards = level([10, 20], steps=100)
    runs = [
        write_run(tmp_path / "a", rewards, experiment="rewards", miss=-3, weights=weights),
        write_run(tmp_path / "b", rewards, experiment="error", miss=2, settings={"sampler.fraction": 0.1}),
    ]
    found = claims(tmp_path, runs)
    assert found["error_sample"] == ("holds", [0.5])
    assert found["weights_ba"] == ("holds", [0.5])
    assert found["weights_degree"] == ("does not hold", [-0.5])


def test_the_lfr_claims_split_at_modularity(tmp_path):
    runs = []
    for mu, htr in ((0.1, 150), (0.2, 130), (0.6, 90), (0.7, 99)):
        for name, total in {"htr": htr, "high_degree": 100, "random": 80}.items():
            settings = {"graph.mu": mu, "graph.gamma": 2.0}
            runs.append(
                write_run(tmp_path / f"{mu}{name}", level([total]), name, "lfr", "lfr", settings=settings)
            )
    facts = dict.fromkeys(
        ["nodes", "global_clustering", "mean_clustering", "degree_exponent", "degree_spread"], 1
    )
    found = claims(tmp_path, runs, lambda run: facts | {"modularity": 1 - run.setting("graph.mu")})
    assert found["lfr_modular"][1] == pytest.approx([0.4, 0.3, 0.5])
    assert found["lfr_mixed"] == ("holds in part", pytest.approx([-0.055, -0.1, -0.01]))
