"""Trials in lockstep: the one trainer, given an environment, an agent and an oracle that each hold several.

On the CPU a trial gives the same bits as it would alone, so lockstep changes nothing but the time. The
learners therefore avoid operations whose rounding depends on the rows around them, as that of a BLAS does.
A trial that runs out of nodes leaves the batch. After a fault, the batch's trials run again one by one.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from nolt.agent.agent import Agent
from nolt.agent.stacked import StackedAgent, can_stack
from nolt.core.answers import Answer, Listing
from nolt.core.parts import part, unbound
from nolt.environment import Environment
from nolt.environment.environment import Transition
from nolt.features.shortlist import Shortlist
from nolt.oracles.in_order import InOrder
from nolt.oracles.memory import GraphOracle, StackedOracle
from nolt.rewards import NewEdges, NewNodes, Target
from nolt.runs.results import TrialResult
from nolt.simulation.stretch import run_stretch
from nolt.simulation.trial import Simulation, Trial
from nolt.state.stacked import StackedGraphs
from nolt.trainer import EXHAUSTED, Trainer

# Trials in a batch; more would only crowd the processor's cache. A shortlist reads far more at each step.
_MOST, _MOST_SHORTLISTS = 32, 8
_MEMORY = 2**31  # bytes for the trials that all workers hold at once
_PER_NODE, _PER_EDGE = 400, 16  # bytes of a trial that has seen the whole graph


class StackedEnvironment(Environment):
    """The built-in rewards read a field of the change, and so give one number for each trial."""

    def complete(self, node: int, side: int, answer: Answer) -> Transition:
        self.spent += 1
        change = self.state.absorb(node, answer, side)
        return Transition(change, self.reward(self.state, change))


def steps_together(simulation: Simulation) -> bool:
    """Whether each step is one whole answer in every trial, and the strategy's parts can be stacked."""
    strategy, learner = simulation.strategy, unbound(part("learner", simulation.strategy.learner))
    return (
        not simulation.wrappers
        and (simulation.concurrency, strategy.unit) == (1, "node")
        and GraphOracle(simulation.graph).listing == Listing()
        and type(strategy.make_reward()) in (NewNodes, NewEdges, Target)
        and "per_trial" in vars(learner if isinstance(learner, type) else type(learner))
        and can_stack(_small_agent(simulation), strategy.on_cpu)
    )


def batches(simulation: Simulation, trials: int, workers: int, most: int | None = None) -> list[range]:
    """The trials that step together: batches of nearly one size, and as many for each worker."""
    count = trials
    if trials > workers and most != 1 and steps_together(simulation):
        most = most or _usual_most(simulation, workers)
        count = min(trials, workers * math.ceil(trials / (most * workers)))
    ends = [-(-trials * batch // count) for batch in range(count + 1)]
    return list(map(range, ends, ends[1:]))


def _usual_most(simulation: Simulation, workers: int) -> int:
    size = _PER_NODE * simulation.graph.num_nodes + _PER_EDGE * simulation.graph.num_edges
    reads_widely = isinstance(_small_agent(simulation).features, Shortlist) and simulation.strategy.on_cpu
    return max(1, min(_MOST_SHORTLISTS if reads_widely else _MOST, _MEMORY // (workers * size)))


def _small_agent(simulation: Simulation) -> Agent:
    return simulation.miniature().prepare(0)[0].agent


def run_together(
    simulation: Simulation,
    numbers: Sequence[int],
    watch: Callable[[int], None] | None = None,
    scores: np.ndarray | None = None,
) -> list[TrialResult] | None:
    """The trials' results, or ``None`` after a fault, which they must meet alone to tell whose it is.

    ``watch(probes)`` is told the probes of all these trials after each step, and may raise ``StopProbing``.
    ``scores``, ``[trials, 2]``, is kept at their steps and rewards until the first of them ends.
    """
    trials = []
    for number in numbers:
        with simulation.own_torch(number):
            trials.append(Trial(simulation, number))
    with simulation.own_torch(numbers[0]):
        running = trials
        while running:
            reason = _run_until_one_ends(
                running,
                sum(trial.trainer.environment.spent for trial in trials),
                watch,
                scores if running is trials else None,
            )
            if running[0].stretches[-1].error:
                return None
            running = [trial for trial in running if reason == EXHAUSTED and trial.trainer.state.num_open]
        return [trial.result() for trial in trials]


def _run_until_one_ends(
    trials: list[Trial], probes: int, watch: Callable[[int], None] | None, scores: np.ndarray | None
) -> str:
    simulation, first, count = trials[0].simulation, trials[0].trainer.environment, len(trials)
    states: Any = StackedGraphs([trial.trainer.state for trial in trials])
    agent: Any = StackedAgent([trial.trainer.agent for trial in trials], states)
    environment = StackedEnvironment(states, first.reward, first.budget)
    environment.spent = start = first.spent
    source = InOrder(StackedOracle(simulation.graph, simulation.targets))
    told = None if watch is None else lambda step: watch(probes + (step - start) * count)
    stretch = run_stretch(Trainer(environment, agent), source, trials[0].stride, told, scores)
    agent.unstack()
    for place, trial in enumerate(trials):
        trial.trainer.environment.spent = environment.spent
        trial.stretches.append(stretch.of_trial(place, count))
    return stretch.stop_reason
