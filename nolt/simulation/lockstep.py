"""Trials in lockstep: ordinary trainers in a plain loop, with one learner that scores and learns for all.

A trial that runs out of nodes leaves its batch. After a fault, the batch's trials run again one by one.
"""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import torch

from nolt.agent.agent import Agent
from nolt.agent.checks import host_scores
from nolt.agent.guard import Guard
from nolt.core.errors import NoltError
from nolt.core.parts import is_built_in, part, unbound
from nolt.core.protocols import Choice, Proposes
from nolt.features.offers import Offer, Offers, can_be_joined
from nolt.learners.stacking import is_stackable, stack, unstack
from nolt.runs.results import TrialResult
from nolt.simulation.step_log import WeightCopies, recording
from nolt.simulation.trial import Simulation, Trial
from nolt.trainer import BUDGET_SPENT, EXHAUSTED

# The usual most trials in a batch, and the most bytes. On the CPU, more would leave cores idle.
_ON_CPU, _SHORTLISTS_ON_CPU, _ON_GPU = (10, 2**28), (5, 2**28), (32, 2**33)
_PER_NODE, _PER_EDGE, _PER_CELL = 400, 16, 12  # bytes of a trial that has seen the whole graph
_ALONE = "This learner must run one trial at a time."


def steps_together(simulation: Simulation) -> bool:
    """Whether each step is one whole answer in every trial, and one learner can serve them all."""
    strategy, learner = simulation.strategy, unbound(part("learner", simulation.strategy.learner))
    if simulation.wrappers or (simulation.concurrency, strategy.unit) != (1, "node"):
        return False
    if "per_trial" not in vars(learner if isinstance(learner, type) else type(learner)):
        return False
    agent = _small_agent(simulation)
    return (
        is_stackable(agent.learner)
        and is_built_in(strategy.make_reward())
        and can_be_joined(agent.features)
        and agent.state.lists is None
        and not any(agent.named.values())
        and not (isinstance(agent.learner, Proposes) or hasattr(agent.learner, "predict_reward"))
    )


def batches(simulation: Simulation, trials: int, most: int | None = None) -> list[range]:
    """The trials that step together, in batches of nearly one size.

    A trial's result may depend on its batch, so nothing about the machine has a say here.
    """
    count = trials
    if trials > 1 and most != 1 and steps_together(simulation):
        count = math.ceil(trials / (most or _usual_most(simulation)))
    ends = [-(-trials * batch // count) for batch in range(count + 1)]
    return list(map(range, ends, ends[1:]))


def _usual_most(simulation: Simulation) -> int:
    graph, agent = simulation.graph, _small_agent(simulation)
    columns = len(agent.features.names) if hasattr(agent.features, "node_rows") else 0
    if not simulation.strategy.on_cpu:
        most, memory = _ON_GPU
    elif columns or agent.state.content is not None:  # Their time is all arithmetic, so a batch saves none.
        return 1
    else:
        most, memory = _SHORTLISTS_ON_CPU if hasattr(agent.features, "relist") else _ON_CPU
    per_node = _PER_NODE + _PER_CELL * max(columns, agent.state.listing.vector_width)
    return max(1, min(most, memory // (per_node * graph.num_nodes + _PER_EDGE * graph.num_edges)))


def _small_agent(simulation: Simulation) -> Agent:
    with simulation.own_torch(0):
        return simulation.miniature().prepare(0)[0].agent


def run_together(
    simulation: Simulation,
    numbers: Sequence[int],
    watch: Callable[[int], None] | None = None,
    scores: np.ndarray | None = None,
) -> list[TrialResult] | None:
    """The trials' results, or ``None`` after a fault, which they must meet alone to tell whose it is.

    ``watch(probes)`` is told the probes of all these trials after each step, and may raise ``StopProbing``.
    ``scores``, ``[trials, 2]``, is kept at their steps and rewards.
    """
    trials = start_trials(simulation, numbers)
    run_in_lockstep(trials, watch, scores)
    return None if any(trial.log.error for trial in trials) else [trial.result() for trial in trials]


def start_trials(simulation: Simulation, numbers: Sequence[int]) -> list[Trial]:
    trials = []
    for number in numbers:
        with simulation.own_torch(number):
            trials.append(Trial(simulation, number))
    return trials


def run_in_lockstep(
    trials: list[Trial], watch: Callable[[int], None] | None = None, scores: np.ndarray | None = None
) -> None:
    simulation, probes, step = trials[0].simulation, 0, 0
    with simulation.own_torch(trials[0].number):
        while places := [place for place, trial in enumerate(trials) if _goes_on(trial)]:
            batch = Batch([trials[place] for place in places])
            weights = WeightCopies(batch.learner, trials[0].stride)
            with recording([trial.log for trial in batch.trials], weights):
                while step < simulation.budget and all(agent.state.num_open for agent in batch.agents):
                    rewards, step, probes = batch.step(), step + 1, probes + len(places)
                    weights.take(step)
                    if scores is not None:
                        scores[places, 0], scores[places, 1] = step, scores[places, 1] + rewards
                    if watch is not None:
                        watch(probes)
            batch.dissolve()


def _goes_on(trial: Trial) -> bool:
    """If it does not, its log says why."""
    environment, log = trial.trainer.environment, trial.log
    if not log.stop_reason and environment.spent >= environment.budget:
        log.stop_reason = BUDGET_SPENT
    elif not log.stop_reason and not environment.state.num_open:
        log.stop_reason = EXHAUSTED
    return not log.stop_reason


class Batch:
    """Trials whose learners are one for the while. Each still explores and breaks ties by its own draws."""

    def __init__(self, trials: Sequence[Trial]) -> None:
        self.trials, self.agents = trials, [trial.trainer.agent for trial in trials]
        first = self.agents[0]
        self.learner: Any = stack([agent.learner for agent in self.agents])
        self._guard = None if first.guard is None else Guard(self.learner, first.state.device)
        self._names_trials = "trials" in inspect.signature(self.learner.forward).parameters
        padded = bool(self.learner.per_trial) and not self._names_trials
        self._offers = Offers([agent.features for agent in self.agents], first.state.device, padded)
        for agent in self.agents:
            agent.updates = False

    def step(self) -> np.ndarray:
        """Make one probe in each trial, and return the rewards."""
        first = self.agents[0]
        drawn = [agent.exploration.choose(agent.selector.horizon) for agent in self.agents]
        offer = self._offers.next(drawn)
        scores = self._scores(offer)  # the step's wait for the device
        choices, places = [], []
        for agent, node, start, count in zip(self.agents, drawn, offer.starts, offer.counts, strict=True):
            if explored := node is not None:
                place = self._offers.place_of(node)
            else:
                node, _, place = agent.selector.pick(agent.features, scores[start : start + count], ())
            places.append(place)
            if first.learns:  # Its place stands in for the row, which only the batch's update reads.
                choices.append(Choice(node, place, scores.item(start + place), explored))
            else:
                choices.append(Choice(node, None, math.nan, explored))
        rows = offer.take(places) if first.learns and not first.frozen else None
        rewards = np.array(list(map(_probe, self.trials, choices)))
        if rows is not None:
            with torch.enable_grad():
                if isinstance(self.learner.update(rows, rewards), Mapping):  # Metrics are a trial's own.
                    raise NoltError(_ALONE)
        return rewards

    def dissolve(self) -> None:
        """Hand what has been learned back to each trial's own learner."""
        unstack(self.learner, [agent.learner for agent in self.agents])
        for agent in self.agents:
            agent.updates = True

    def _scores(self, offer: Offer) -> np.ndarray:
        """Where the guard would have to step in, the trials must run alone."""
        options: dict[str, Any] = {"count": offer.rows.shape[:-1].numel()}
        if self._names_trials:
            options["trials"] = offer.trial_of_each_row()
        if self._guard is None:
            return host_scores(self.learner, offer.rows, **options)
        scores = self._guard.scores(offer.rows, **options)
        if self._guard.drew or np.isinf(scores).any() or self.agents[0].state.has_tensors:
            raise NoltError(_ALONE)
        return scores


def _probe(trial: Trial, choice: Choice) -> float:
    trainer = trial.trainer
    return trainer.tell(choice, trial.oracle.probe(trainer.state.id(choice.node))).reward
