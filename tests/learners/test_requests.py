"""Learners that choose among pages."""

import numpy as np
import pytest

import nolt
from nolt.agent.strategy import Strategy
from nolt.oracles.api import list_lengths
from nolt.simulation.trial import Simulation
from nolt.state.lists import LAST_NEW, LAST_SIZE, READ
from nolt.trainer import EXHAUSTED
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
