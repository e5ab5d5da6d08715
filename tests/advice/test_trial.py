import numpy as np
import pytest

from nolt.advice.advice import Advice
from nolt.advice.structure import place_on_map
from nolt.advice.trial import LEARN, NO_DIFFERENCE, RULE, Trial

FACTS = {"nodes": 9, "edges": 9, "modularity": 0.5, "global_clustering": 0.1, "degree_spread": 1.0}
FACTS |= {"degree_exponent": float("nan"), "mean_degree": 2.0, "max_degree": 4}


@pytest.mark.parametrize(
    ("scout", "htr", "rule", "use", "verdict", "words"),
    [
        ([360, 240, 120], [1, 1, 1], [100, 200, 300], "scout", NO_DIFFERENCE, "the better bet"),
        ([110, 221, 332], [1, 1, 1], [100, 200, 300], "scout", LEARN, "10.5% more new nodes than random"),
        ([201, 201, 201], [1, 1, 1], [200, 200, 200], "random", NO_DIFFERENCE, "simpler and faster"),
        ([100, 100, 100], [1, 1, 1], [150, 150, 151], "random", RULE, "learning loses"),
        ([200, 200, 200], [250, 250, 251], [100, 100, 100], "htr", LEARN, "Use htr"),
        ([200, 200, 200], [150, 200, 280], [100, 100, 100], "scout", LEARN, "Use scout"),
        ([0, 0, 0], [0, 0, 0], [0, 0, 0], "random", NO_DIFFERENCE, "found 0 new nodes"),
        ([5, 5, 5], [0, 0, 0], [0, 0, 0], "scout", LEARN, "found 5 new nodes"),
    ],
)
def test_the_choice_follows_the_evidence(scout, htr, rule, use, verdict, words):
    totals = {"scout": np.array(scout, float), "htr": np.array(htr, float), "random": np.array(rule, float)}
    advice = Advice("g", FACTS, place_on_map(FACTS), Trial(10, "new_nodes", totals, frozenset(["random"])))
    assert (advice.use, advice.verdict) == (use, verdict)
    text = " ".join(str(advice).split())
    assert words in text
    assert "nan" not in text + str(advice.to_dict())


@pytest.mark.parametrize(
    ("htr", "rule", "use", "verdict"),
    [
        ([1, 1, 1], [50, 50, 51], "scout", NO_DIFFERENCE),
        ([108, 108, 109], [108, 108, 109], "scout", NO_DIFFERENCE),
        ([1, 1, 1], [120, 120, 121], "random", RULE),
        ([120, 120, 121], [100, 100, 100], "htr", NO_DIFFERENCE),
    ],
)
def test_on_a_part_only_a_wide_lead_unseats_the_first_learner(htr, rule, use, verdict):
    totals = {"scout": np.full(3, 100.0), "htr": np.array(htr, float), "random": np.array(rule, float)}
    trial = Trial(10, "new_nodes", totals, frozenset(["random"]), partial=True)
    assert (trial.use, trial.verdict) == (use, verdict)


@pytest.mark.parametrize(("reward", "ends"), [("new_nodes", (0, 9)), ("custom", (-33.1, 43.1))])
def test_two_trials_give_no_impossible_count_or_gain(reward, ends):
    totals = {"scout": np.array([2.0, 8.0]), "random": np.array([7.0, 1.0])}
    advice = Advice("g", FACTS, place_on_map(FACTS), Trial(10, reward, totals, frozenset(["random"])))
    data = advice.to_dict()
    found = data["trial"]["ranking"][0]["reward"]
    assert (found["low"], found["high"]) == pytest.approx(ends, abs=0.05)
    assert f"5 [{ends[0]}, {ends[1]}]" in str(advice)
    assert data["gain"]["low"] == -1
