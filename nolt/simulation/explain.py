"""A trial is fixed by its seed, so any step can be explained by running up to it again."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from nolt.agent.agent import Agent
from nolt.core.answers import StopProbing
from nolt.core.errors import NoltError
from nolt.core.protocols import Choice, Proposes
from nolt.oracles.simulated_api import Farm
from nolt.runs.results import Candidate, Explanation, TrialResult
from nolt.simulation.lockstep import run_in_lockstep, start_trials
from nolt.simulation.trial import Simulation, Trial


@dataclass(frozen=True)
class Explainer:
    """Explains a step by running up to it again. ``batches`` are the trials that stepped together."""

    simulation: Simulation
    batches: Sequence[range]

    def __call__(self, record: TrialResult, step: int, runners_up: int) -> Explanation:
        batch = next(batch for batch in self.batches if record.trial in batch)
        for numbers in dict.fromkeys([batch, range(record.trial, record.trial + 1)]):  # alone after a fault
            named = self._replay(numbers, record.trial, step, runners_up)
            if named and named[0].node == record.nodes[step - 1]:
                reward, explored = float(record.rewards[step - 1]), bool(record.explored[step - 1])
                return Explanation(record.trial, step, reward, explored, named[0], named[1:])
        raise NoltError(
            f"Run again, trial {record.trial} went another way, so the seed does not fix this learner's "
            "choices. nolt.check_learner tells why."
        )

    def _replay(self, numbers: range, number: int, step: int, runners_up: int) -> list[Candidate]:
        with self.simulation.isolated(number):
            if len(numbers) == 1:
                trials = [Trial(self.simulation, number)]
            else:
                trials = start_trials(self.simulation, numbers)
            trial = trials[numbers.index(number)]
            agent, state = trial.trainer.agent, trial.trainer.state
            choice, scored = _run_to(trials, trial, step)
            found = [] if choice is None else _candidates(agent, choice, scored, runners_up)
        graph = trial.oracle.graph if isinstance(trial.oracle, Farm) else trial.simulation.graph
        return [
            candidate._replace(node=graph.ids_of(state.ids(np.array([candidate.node]))).tolist()[0])
            for candidate in found
        ]


def _run_to(trials: list[Trial], trial: Trial, step: int) -> tuple[Choice | None, Any]:
    """The choice at ``step``, and the features and scores among which the learner picked or would have."""
    agent: Any = trial.trainer.agent
    explore, pick, accept = agent.exploration.choose, agent.selector.pick, agent.selector.accept
    made, choices, scored = 0, list[Choice](), list[Any]()

    def stop_at(node: int, side: int, explored: bool = False) -> None:
        if made >= step:
            choices.append(Choice(node, explored=explored, side=side))
            raise StopProbing("explained")

    def noted_explore() -> int | None:
        nonlocal made
        made += 1
        if (node := explore()) is not None:
            stop_at(node, agent.state.open_side(node), explored=True)
        return node

    def noted_pick(features: Any, scores: np.ndarray, awaited: Any) -> tuple[int, int, int]:
        node, side, place = pick(features, scores, awaited)
        scored[:] = features, scores, place
        stop_at(node, side)
        return node, side, place

    def noted_accept(number: object) -> tuple[int, int]:
        stop_at(*(candidate := accept(number)))
        return candidate

    agent.exploration.choose = noted_explore
    agent.selector.pick, agent.selector.accept = noted_pick, noted_accept
    if len(trials) > 1:
        run_in_lockstep(trials)
    else:
        trial.run()
    if choices and choices[0].explored:
        agent.exploration.epsilon = 0
        with contextlib.suppress(StopProbing):
            agent.choose(trial.trainer.awaited.values())
    return choices[0] if choices else None, scored


def _candidates(agent: Agent, choice: Choice, scored: Any, count: int) -> list[Candidate]:
    if isinstance(agent.learner, Proposes):
        return [Candidate(choice.node, math.nan, {})]
    features, scores, place = scored
    chosen, selector = agent.selector.number(choice.node, choice.side), agent.selector
    score = agent.score(agent.features.row(chosen), choice.node) if choice.explored else float(scores[place])
    ranked, left = {chosen: score}, scores.copy()
    if not choice.explored:
        left[place] = -np.inf
    while len(ranked) <= count:
        number, place = features.pick(left, 0.5)
        if left[place] == -np.inf:
            break
        ranked.setdefault(number, float(left[place]))
        left[place] = -np.inf
    return [
        Candidate(number // selector.per_node, value, _named(agent, number))
        for number, value in ranked.items()
    ]


def _named(agent: Agent, number: int) -> dict[str, float]:
    row: Any = agent.features.row(number)
    return dict(
        zip(agent.features.names, (row if isinstance(row, torch.Tensor) else row.x[0]).tolist(), strict=True)
    )
