"""A short paired trial of several strategies, and the choice that follows from it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nolt.analysis.intervals import Interval, paired_difference, paired_gain
from nolt.core.errors import NoltError
from nolt.core.formatting import counted
from nolt.core.parts import Part, instantiate
from nolt.graphs import Graph
from nolt.runs.reader import step_name

LEARNERS = ("scout", "htr", "high_degree", "random", "breadth_first")
REQUEST_RULES = ("by_count", "fill")  # join the default learners when the unit is the request
LEARN, RULE, NO_DIFFERENCE = "learning_pays", "rule_is_better", "no_clear_difference"
WORTHWHILE = 0.01  # a smaller gain counts as none, however certain it is
WIDE_LEAD = 0.1  # on a part of a network, a smaller lead says little about the whole

log = logging.getLogger("nolt")


@dataclass(frozen=True, eq=False)
class Trial:
    """Trial ``i`` of every strategy started from the same sample.

    Attributes:
        reward: ``new_nodes``, ``new_edges``, ``target`` or ``custom``.
        totals: for each strategy, ``[trials]`` cumulative rewards after ``budget`` probes.
        rules: the strategies that learn nothing.
        partial: whether it ran on only a part of the network. The first learner then keeps its place unless
            another strategy clearly leads it by ``WIDE_LEAD``.
        unit: what ``budget`` counts: whole nodes (``node``) or pages of lists (``request``).
    """

    budget: int
    reward: str
    totals: dict[str, np.ndarray]
    rules: frozenset[str]
    partial: bool = False
    unit: str = "node"

    @property
    def step_name(self) -> str:
        return step_name(self.unit)

    @property
    def ranking(self) -> list[str]:
        return sorted(self.totals, key=lambda name: -self.totals[name].mean())

    @property
    def best_learner(self) -> str:
        """The first learner listed, unless it trails the rules or another learner clearly beats it."""
        first = next(name for name in self.totals if name not in self.rules)
        top = next(name for name in self.ranking if name not in self.rules)
        if self.partial:
            return top if self._leads_widely(top, first) else first
        return first if self._leads(first, self.best_rule) and not self.clearly_beats(top, first) else top

    @property
    def best_rule(self) -> str:
        return next(name for name in self.ranking if name in self.rules)

    @property
    def use(self) -> str:
        """The strategy to advise. A rule is faster and simpler, so a learner must gain enough over it."""
        learner, rule = self.best_learner, self.best_rule
        if self.partial:
            return rule if self._leads_widely(rule, learner) else learner
        return learner if self._leads(learner, rule) else rule

    @property
    def verdict(self) -> str:
        learner, rule = self.best_learner, self.best_rule
        if self.partial:  # A learner's lead may be an artefact of the part's dead ends.
            return RULE if self.use == rule else NO_DIFFERENCE
        if self.clearly_beats(learner, rule):
            return LEARN
        return RULE if self.clearly_beats(rule, learner) else NO_DIFFERENCE

    def gain(self, ours: str, theirs: str) -> Interval:
        """The lead of ``ours`` as a share of what ``theirs`` earned; NaN if ``theirs`` earned nothing."""
        return paired_gain(self.totals[ours], self.totals[theirs])

    def clearly_beats(self, ours: str, theirs: str) -> bool:
        compare = paired_gain if self.totals[theirs].mean() > 0 else paired_difference
        return self._leads(ours, theirs) and compare(self.totals[ours], self.totals[theirs]).sign > 0

    def _leads_widely(self, ours: str, theirs: str) -> bool:
        return paired_difference(self.totals[ours], (1 + WIDE_LEAD) * self.totals[theirs]).sign > 0

    def _leads(self, ours: str, theirs: str) -> bool:
        base = self.totals[theirs].mean()
        return bool(self.totals[ours].mean() - base > WORTHWHILE * abs(base))


def run_trial(
    graph: Graph,
    learners: Sequence[Part],
    *,
    budget: int,
    trials: int,
    sampler: Part,
    reward: Part,
    seed: int,
    workers: int | None,
    unit: str = "node",
    oracle: Sequence[Part] = (),
) -> Trial:
    from nolt.agent.strategy import Strategy
    from nolt.rewards import kind_of
    from nolt.simulation.runner import run_trials
    from nolt.simulation.trial import Simulation

    listed = [Strategy(learner, reward=reward, unit=unit) for learner in learners]
    strategies = {strategy.name: strategy for strategy in listed}
    rules = frozenset(name for name, strategy in strategies.items() if not strategy.trait("learns"))
    for name, strategy in strategies.items():
        if strategy.trait("sees_hidden_graph"):
            raise NoltError(f"{name} sees the hidden graph, so no crawl can use it. Take it out of learners.")
    if len(strategies) < len(learners):
        raise NoltError("learners names a strategy twice. To compare its options, use a sweep and a report.")
    if not 0 < len(rules) < len(strategies):
        raise NoltError(
            "learners needs one that learns and one fixed rule, as in learners=[scout,high_degree]."
        )
    log.info(
        "Trying %s: %d trials of %s each.", ", ".join(strategies), trials, counted(budget, step_name(unit))
    )
    totals = {}
    for name, strategy in strategies.items():
        result = run_trials(Simulation(graph, strategy, sampler, oracle, budget, seed), trials, workers)
        if result.interrupted:
            raise KeyboardInterrupt
        totals[name] = result.totals
    return Trial(budget, kind_of(instantiate("reward", reward)), totals, rules, unit=unit)
