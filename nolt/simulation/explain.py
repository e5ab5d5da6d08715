"""A trial is fixed by its seed, so any step can be explained by running up to it again."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from nolt.agent.agent import Agent
from nolt.core.answers import StopProbing
from nolt.core.errors import NoltError
from nolt.core.protocols import Choice, Proposes
from nolt.oracles.farm import Farm
from nolt.runs.explanation import Candidate, Explanation
from nolt.runs.results import TrialResult
from nolt.simulation.trial import Simulation, Trial


@dataclass(frozen=True)
class Explainer:
    simulation: Simulation

    def __call__(self, record: TrialResult, step: int, runners_up: int) -> Explanation:
        with self.simulation.own_torch(record.trial):
            trial = Trial(self.simulation, record.trial)
            agent, state = trial.trainer.agent, trial.trainer.state
            choice, scored = _run_to(trial, step)
            graph = trial.oracle.graph if isinstance(trial.oracle, Farm) else self.simulation.graph
            found = [] if choice is None else _candidates(agent, choice, scored, runners_up)
        named = [
            own._replace(node=graph.ids_of(state.ids(np.array([own.node]))).tolist()[0]) for own in found
        ]
        if not named or named[0].node != record.nodes[step - 1]:
            raise NoltError(
                f"Run again, trial {record.trial} went another way, so the seed does not fix this learner's "
                "choices. nolt.check_learner tells why."
            )
        reward, explored = float(record.rewards[step - 1]), bool(record.explored[step - 1])
        return Explanation(record.trial, step, reward, explored, named[0], named[1:])


def _run_to(trial: Trial, step: int) -> tuple[Choice | None, Any]:
    """The choice at ``step``, and the features and scores among which the learner picked or would have."""
    agent: Any = trial.trainer.agent
    choose, pick = agent.choose, agent.selector.pick
    choices: list[Choice] = []
    scored: list[Any] = []

    def noted_pick(features: Any, scores: np.ndarray, awaited: Any) -> Any:
        picked = pick(features, scores, awaited)
        scored[:] = features, scores, picked[2]
        return picked

    def noted_choose(awaited: Any) -> Choice:
        scored.clear()
        choices.append(choose(awaited))
        if len(choices) < step:
            return choices[-1]
        if choices[-1].explored:
            agent.exploration.epsilon = 0
            choose(awaited)
        raise StopProbing

    agent.choose, agent.selector.pick = noted_choose, noted_pick
    trial.run()
    return choices[-1] if len(choices) == step else None, scored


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
        Candidate(number // selector.per_node, own, _named(agent, number)) for number, own in ranked.items()
    ]


def _named(agent: Agent, number: int) -> dict[str, float]:
    row: Any = agent.features.row(number)
    return dict(
        zip(agent.features.names, (row if isinstance(row, torch.Tensor) else row.x[0]).tolist(), strict=True)
    )
