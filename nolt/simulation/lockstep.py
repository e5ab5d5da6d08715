"""Trials in lockstep: ordinary trainers in a plain loop, with one learner that scores and learns for all.

A trial that runs out of nodes leaves its batch. After a fault, the batch's trials run again one by one.
"""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import torch

from nolt.agent.guard import Guard, check_pure, host_scores
from nolt.core.errors import NoltError
from nolt.core.parts import is_built_in, part, unbound
from nolt.core.protocols import Choice, Observes, Proposes
from nolt.core.tensors import to_device
from nolt.features.base import Features
from nolt.features.joined import FunctionColumn
from nolt.features.row_tables import share_table
from nolt.features.shortlist import Shortlist
from nolt.learners.operations import is_stackable, stack, unstack
from nolt.runs.results import TrialResult
from nolt.simulation.trial import Simulation, Trial, WeightCopies, recording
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
    agent = simulation.miniature().new_agent()
    return (
        is_stackable(agent.learner)
        and is_built_in(strategy.make_reward())
        and can_be_joined(agent.features)
        and agent.state.lists is None
        and not any(agent.arguments.values())
        and not (isinstance(agent.learner, Proposes) or hasattr(agent.learner, "predict_reward"))
    )


def batches(simulation: Simulation, trials: int, most: int | None = None) -> list[range]:
    """The trials that step together, in batches of nearly one size.

    A trial's result may depend on its batch, so the batches must not depend on the machine.
    """
    count = trials
    if trials > 1 and most != 1 and steps_together(simulation):
        count = math.ceil(trials / (most or _usual_most(simulation)))
    ends = [-(-trials * batch // count) for batch in range(count + 1)]
    return list(map(range, ends, ends[1:]))


def _usual_most(simulation: Simulation) -> int:
    graph, agent = simulation.graph, simulation.miniature().new_agent()
    columns = len(agent.features.names) if hasattr(agent.features, "node_rows") else 0
    if not simulation.strategy.on_cpu:
        most, memory = _ON_GPU
    elif columns or agent.state.content is not None:  # Arithmetic dominates, so a batch saves no time.
        return 1
    else:
        most, memory = _SHORTLISTS_ON_CPU if hasattr(agent.features, "relist") else _ON_CPU
    per_node = _PER_NODE + _PER_CELL * max(columns, agent.state.listing.vector_width)
    return max(1, min(most, memory // (per_node * graph.num_nodes + _PER_EDGE * graph.num_edges)))


def run_together(
    simulation: Simulation,
    numbers: Sequence[int],
    watch: Callable[[int], None] | None = None,
    scores: np.ndarray | None = None,
) -> list[TrialResult] | None:
    """The trials' results, or ``None`` after a fault, when they must run again one by one.

    ``watch(probes)`` is told the probes of all these trials after each step, and may raise ``StopProbing``.
    ``scores``, ``[trials, 2]``, is updated with their steps and rewards.
    """
    trials = start_trials(simulation, numbers)
    run_in_lockstep(trials, watch, scores)
    return None if any(trial.log.error for trial in trials) else [trial.result() for trial in trials]


def start_trials(simulation: Simulation, numbers: Sequence[int]) -> list[Trial]:
    trials = []
    for number in numbers:
        with simulation.isolated(number):
            trials.append(Trial(simulation, number))
    return trials


def run_in_lockstep(
    trials: list[Trial], watch: Callable[[int], None] | None = None, scores: np.ndarray | None = None
) -> None:
    simulation, probes, step = trials[0].simulation, 0, 0
    with simulation.isolated(trials[0].number):
        while places := [place for place, trial in enumerate(trials) if _goes_on(trial)]:
            batch = TrialBatch([trials[place] for place in places])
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
    """Whether the trial can make another probe. If not, its log gets the reason."""
    environment, log = trial.trainer.environment, trial.log
    if not log.stop_reason and environment.spent >= environment.budget:
        log.stop_reason = BUDGET_SPENT
    elif not log.stop_reason and not environment.state.num_open:
        log.stop_reason = EXHAUSTED
    return not log.stop_reason


def can_be_joined(features: Features) -> bool:
    """Whether :class:`RowCollector` serves these features. A user's own may expect its trial to run alone."""
    if isinstance(features, Shortlist):
        return is_built_in(features.features) and hasattr(features.features, "host_rows")
    parts = [features, *getattr(features, "parts", ())]
    built_in = all(is_built_in(part) and not isinstance(part, FunctionColumn) for part in parts)
    return built_in and (hasattr(features, "host_candidates") or hasattr(features, "node_rows"))


class BatchRows(NamedTuple):
    """The candidates' rows of several trials. Trial ``i`` has ``counts[i]`` of them, from ``starts[i]`` on.

    ``rows`` is ``[trials, n, d]``, padded where a trial has fewer than ``n``, or else ``[total, d]``.
    """

    rows: torch.Tensor
    starts: Sequence[int]
    counts: list[int]

    def trial_of_each_row(self) -> torch.Tensor:
        counts = np.diff([*self.starts, len(self.rows)])
        return to_device(np.arange(len(counts)).repeat(counts), self.rows.device)

    def take(self, places: list[int]) -> torch.Tensor:
        """``[trials, d]``: a copy of the row at each trial's place among its own."""
        if self.rows.dim() == 2:
            return self.rows.index_select(0, to_device(np.add(self.starts, places), self.rows.device))
        index = to_device(np.array(places).reshape(-1, 1, 1), self.rows.device)
        return self.rows.gather(1, index.expand(-1, 1, self.rows.shape[2])).squeeze(1)


class RowCollector:
    """Collects each step's rows, in a number of uploads that does not grow with the trials.

    Features with a row for every node keep them in one table, and send only what changed. The others have
    few rows, and send them all.
    """

    def __init__(self, features: Sequence[Any], device: torch.device, padded: bool) -> None:
        self.features, self.device, self.padded = features, device, padded
        by_node = hasattr(features[0], "node_rows")
        self._table = share_table([trial.node_rows for trial in features]) if by_node else None

    def next(self, drawn: Sequence[int | None]) -> BatchRows:
        """A trial that has ``drawn`` a node at random needs only that node's row, at ``place_of(node)``."""
        if self._table is not None:
            for features in self.features:
                features.write_rows()
            self._table.send()
            counts = [features.state.size for features in self.features]
            rows = self._table.view(max(counts))
            return BatchRows(rows if self.padded else rows.flatten(0, 1), _even_starts(counts), counts)
        arrays = [
            features.host_candidates() if node is None else features.host_rows(np.array([node], np.int32))
            for features, node in zip(self.features, drawn, strict=True)
        ]
        counts = list(map(len, arrays))
        if not self.padded:
            return BatchRows(
                to_device(np.concatenate(arrays), self.device), [0, *accumulate(counts[:-1])], counts
            )
        padded = np.zeros((len(arrays), max(counts), arrays[0].shape[1]), np.float32)
        for trial, array in enumerate(arrays):
            padded[trial, : len(array)] = array
        return BatchRows(to_device(padded, self.device), _even_starts(counts), counts)

    def place_of(self, drawn: int) -> int:
        return 0 if self._table is None else drawn


def _even_starts(counts: list[int]) -> range:
    return range(0, len(counts) * max(counts), max(counts))


class TrialBatch:
    """Trials that share one stacked learner. Each still explores and breaks ties by its own draws."""

    def __init__(self, trials: Sequence[Trial]) -> None:
        self.trials, self.agents = trials, [trial.trainer.agent for trial in trials]
        first = self.agents[0]
        self.learner: Any = stack([agent.learner for agent in self.agents])
        self._guard = None if first.guard is None else Guard(self.learner, first.state.device)
        self._takes_trials = "trials" in inspect.signature(self.learner.forward).parameters
        padded = bool(self.learner.per_trial) and not self._takes_trials
        self._collector = RowCollector([agent.features for agent in self.agents], first.state.device, padded)
        # The trainer calls ``observe`` only for a choice with a row, so a placeholder stands in for it.
        self._row = torch.empty(0) if first.learns and isinstance(first.learner, Observes) else None
        for agent in self.agents:
            agent.updates = False

    def step(self) -> np.ndarray:
        """Make one probe in each trial, and return the rewards."""
        first = self.agents[0]
        drawn = [agent.exploration.choose() for agent in self.agents]
        batch = self._collector.next(drawn)
        scores = self._scores(batch)  # the step's wait for the device
        choices, places = [], []
        for agent, node, start, count in zip(self.agents, drawn, batch.starts, batch.counts, strict=True):
            if explored := node is not None:
                place = self._collector.place_of(node)
            else:
                node, _, place = agent.selector.pick(agent.features, scores[start : start + count], ())
            places.append(place)
            prediction = scores.item(start + place) if first.learns else math.nan
            choices.append(Choice(node, self._row, prediction, explored))
        rows = batch.take(places) if first.learns and not first.frozen else None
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

    def _scores(self, batch: BatchRows) -> np.ndarray:
        """The scores of all rows. A learner that needs the guard's care fails here, and then runs alone."""
        options: dict[str, Any] = {"count": batch.rows.shape[:-1].numel()}
        if self._takes_trials:
            options["trials"] = batch.trial_of_each_row()
        if (first := self.agents[0]).check_is_due():
            unstack(self.learner, [first.learner])
            check_pure(
                first.learner, (batch.rows[0] if self._collector.padded else batch.rows)[: batch.counts[0]]
            )
        if self._guard is None:
            return host_scores(self.learner, batch.rows, **options)
        scores = self._guard.scores(batch.rows, **options)
        if self._guard.drew or np.isinf(scores).any() or first.state.has_tensors:
            raise NoltError(_ALONE)
        return scores


def _probe(trial: Trial, choice: Choice) -> float:
    trainer = trial.trainer
    return trainer.tell(choice, trial.oracle.probe(trainer.state.id(choice.node))).reward
