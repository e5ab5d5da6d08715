"""Learners that choose among pages."""

import numpy as np
import pytest

import nolt
from nolt.agent.strategy import Strategy
from nolt.oracles.simulated_api import list_lengths
from nolt.simulation.trial import Simulation
from nolt.state.lists import LAST_NEW, LAST_SIZE, READ
from nolt.trainer import EXHAUSTED
from nolt.training.random_graphs import citation_graph
from tests.learners.crawling import directed_graph

GRAPH = directed_graph()
LENGTHS, PAGE = list_lengths(GRAPH), 5


def by_count(length, known, row, unseen):
    return np.inf if row[READ] else length - known


def fill(length, known, row, unseen):
    share = row[LAST_NEW] / row[LAST_SIZE] if row[READ] else 1 - known / (length + 1)
    return min(PAGE, length - row[READ]) * share


def clairvoyant(length, known, row, unseen):
    return unseen


@pytest.mark.parametrize("rule", [by_count, fill, clairvoyant])
def test_a_rule_takes_the_list_that_its_plain_definition_ranks_first(rule):
    api = nolt.part("oracle", "api", page_size=PAGE, documented=True)
    trainer, oracle, _ = Simulation(GRAPH, Strategy(rule.__name__, unit="request"), "seed", [api]).prepare(0)
    state, checked = trainer.state, 0
    for _ in range(60):
        request, scores = trainer.begin(), {}
        for number in state.lists.open_lists(np.arange(state.size)):
            node, side = divmod(number, 2)
            key = state.id(node), ("out", "in")[side]
            unseen = (state.numbers(oracle.unread(*key).neighbors[:PAGE]) < 0).sum()
            known = state.arcs.degree[node, side]
            scores[key] = rule(LENGTHS[key[0], side], known, state.lists.table[number], unseen)
        if all(node != state.id(0) for node, _ in scores):  # The seed came without counts.
            assert scores[request] == pytest.approx(max(scores.values()))
            checked += 1
        trainer.complete(request, oracle.page(*request))
        if request.node == state.id(0) and state.is_open(0, 1):
            trainer.hold(0, True, 1)
    assert checked > 40


@pytest.mark.parametrize("learner", ["by_count", "fill", "clairvoyant", "scout"])
@pytest.mark.parametrize("api", [{}, {"counts": False}, {"noise": 1, "missing": 0.5, "decoys": 2}, None])
def test_every_list_is_read_with_several_in_flight(learner, api):
    graph = directed_graph(60)
    oracle = nolt.part("oracle", "api", page_size=PAGE, **api) if api is not None else ()
    options = {"sampler": "seed", "unit": "request", "concurrency": 4, "workers": 1}
    trial = nolt.run(graph, learner, reward="new_edges", oracle=oracle, **options).trials[0]
    assert (trial.stop_reason, trial.cumulative_reward) == (EXHAUSTED, graph.num_edges)


def requested(graph, learner, budget=100, reward="new_nodes", **api):
    oracle = nolt.part("oracle", "api", **{"page_size": 20, "documented": learner != "scout", **api})
    options = {"sampler": nolt.part("sampler", "seed", count=5), "unit": "request", "trials": 2, "workers": 1}
    return nolt.run(graph, learner, budget=budget, reward=reward, oracle=oracle, **options).mean


@pytest.fixture(scope="module")
def citations():
    return citation_graph(8000, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("options", "lead"),
    [
        ({"decoys": 14}, 1.0),
        ({"only": "out"}, 1.0),
        ({"page_size": 10**6}, 0.97),
        ({"reward": "new_edges"}, 0.9),
    ],
    ids=str,
)
def test_scout_finds_the_counts_and_keeps_up_with_rules_that_are_told_them(citations, options, lead):
    rules = [requested(citations, rule, **options) for rule in ("by_count", "fill")]
    assert requested(citations, "scout", **options) > lead * max(rules)


def test_the_first_full_page_does_not_teach_that_long_lists_disappoint():
    """The hub is chosen before any page has shown the page size."""
    star = nolt.Graph.from_edges([0] * 3000, range(1, 3001), 3001)
    trial = nolt.run(star, "scout", budget=8, sampler="seed", unit="request", oracle="api").trials[0]
    assert trial.predictions[1] > 500 and trial.predictions[2:].min() > 70


def test_a_list_in_flight_lowers_the_score_of_lists_near_it(citations):
    trainer, oracle, _ = Simulation(citations, Strategy(unit="request"), "seed", ["api"], 40).prepare(0)
    trainer.run(oracle)
    state, features = trainer.state, trainer.features.features
    lists = state.lists.open_lists(state.frontier[: state.num_open])
    before = trainer.learner(features.rows(lists)).numpy()
    node, side = divmod(int(lists[before.argmax()]), 2)
    trainer.hold(node, True, side)
    change = np.log(trainer.learner(features.rows(lists)).numpy() / before)
    around = set(state.neighbors(node).tolist())
    near = np.array([bool(around & set(state.neighbors(other).tolist())) for other in lists // 2])
    assert change[near].mean() < change[~near].mean()
