"""A simulated crawl that now and then notes some candidates, with their true rewards."""

from dataclasses import replace
from typing import Any

import numpy as np

from nolt.agent.agent import Agent
from nolt.agent.strategy import Strategy
from nolt.core.answers import Oracle, Request
from nolt.core.protocols import Change
from nolt.features.base import Shortlists
from nolt.features.each_candidate import EachCandidate
from nolt.oracles.in_order import InOrder
from nolt.simulation.trial import Simulation
from nolt.state import ObservedGraph
from nolt.state import columns as c
from nolt.trainer import Trainer
from nolt.training.examples import Example, as_arrays
from nolt.training.truth import truth_of

BEST, LISTED, ANY = 8, 8, 4  # candidates in an example: the best scored, others that were scored, any others
GROUP = BEST + LISTED + ANY
SHORTLIST = 24


def noted_crawl(
    simulation: Simulation,
    rng: np.random.Generator,
    teacher: Strategy | None = None,
    snowball: int = 0,
    looks_ahead: float = 0.0,
) -> list[Example]:
    """The examples of one crawl, with the features of the simulation's strategy.

    Args:
        teacher: chooses the probes, in place of the simulation's own learner.
        snowball: this many first probes are nobody's choice; see :class:`Snowball`.
        looks_ahead: the share of :meth:`Truth.worth`'s second figure that is noted as ``opened``.
    """
    strategy = replace(simulation.strategy, device="cpu")
    simulation = replace(simulation, strategy=strategy, threads=1)
    with simulation.own_torch(0):
        own, oracle, _ = simulation.prepare(0)
        pupil, state = own.agent, own.state
        chooser = _shortlisted(pupil if teacher is None else teacher.agent(own.environment, rng))
        if teacher is not None:
            chooser.features = _Both(chooser.features, pupil.features)  # type: ignore[assignment]
        trainer = Trainer(own.environment, chooser)
        features, truth = EachCandidate(pupil.features, state), truth_of(simulation, trainer, oracle)
        examples: list[Example] = []
        due = pace = 0.0

        def note(_: Trainer) -> None:
            """Early choices vary most between graphs, so notes become rarer."""
            nonlocal due, pace
            if state.step < due or not state.num_open:
                return
            due = state.step + 1 + state.step / 50
            numbers = [pupil.selector.number(*each) for each in _draw(chooser, rng, snowball)]
            worth = truth.worth([pupil.selector.candidate(number) for number in numbers], pace, looks_ahead)
            # The weight keeps the crawls with large rewards from deciding the fit.
            weight = np.full(GROUP, (abs(pace) + 0.5) ** -0.5 if examples else 0.3)
            pace += (worth[:BEST, 0].mean() - pace) / min(len(examples) + 1, 10)
            labels = {"reward": worth[:, 0], "opened": worth[:, 1], "weight": weight}
            labels = {key: values.astype(np.float32) for key, values in labels.items()}
            examples.append(as_arrays(features.rows(np.array(numbers))) | labels)

        note(trainer)
        trainer.run(Snowball(oracle, simulation.concurrency, state, snowball, rng), note)
    return _with_emphasis(examples)


def _shortlisted(agent: Agent) -> Agent:
    """The same agent with steps that cost the same on any graph, if its features allow that."""
    if not isinstance(agent.features, Shortlists):
        return agent
    features = agent.features.shortlisted(SHORTLIST)
    return Agent(features, agent.learner, agent.selector, agent.per_cost, agent.frozen)


def _draw(agent: Agent, rng: np.random.Generator, snowball: int) -> list[tuple[int, int]]:
    """``GROUP`` candidates as ``(node, side)``, the best scored first."""
    state, ranked = agent.state, agent.ranked()
    frontier = state.frontier[: state.num_open]
    if (
        0 < state.step <= snowball
    ):  # The best connected are not used up, as they are in a learner's own crawl.
        connected = frontier[np.argsort(-state.nodes[frontier, c.DEGREE], kind="stable")[:50]]
        ranked = np.append(rng.choice(ranked[:50], BEST), connected)
    anywhere = rng.choice(frontier, ANY)
    if agent.selector.per_node > 1 and state.lists is not None:
        anywhere = rng.choice(state.lists.open_lists(anywhere), ANY)
    best = ranked[:BEST]
    numbers = np.concatenate([best, rng.choice(ranked, GROUP - ANY - len(best)), anywhere])
    return [agent.selector.candidate(number) for number in numbers.tolist()]


def _with_emphasis(examples: list[Example]) -> list[Example]:
    """A crawl counts the more, the less its candidates' rewards vary.

    Where all candidates earn nearly the same, the small differences that there are decide who wins.
    Unweighted, they would drown in the noise of heavy-tailed graphs.
    """
    if not examples:
        return []
    spread = sum(each["reward"].std() * each["weight"][0] for each in examples)
    level = sum(abs(each["reward"].mean()) * each["weight"][0] + 1e-3 for each in examples)
    emphasis = np.full(GROUP, np.clip(level / (spread + 1e-3 * level), 0.5, 3), np.float32)
    return [each | {"emphasis": emphasis} for each in examples]


class _Both:
    """The teacher's features, which keep the pupil's up to date as well."""

    def __init__(self, own: Any, other: Any) -> None:
        self.own, self.other, self.row = own, other, own.row

    def update(self, change: Change) -> None:
        self.own.update(change)
        self.other.update(change)

    def refresh(self, node: int) -> None:
        self.own.refresh(node)
        self.other.refresh(node)


class Snowball(InOrder):
    """Dictates the first probes, as when a user brings a crawl that was made breadth-first or at random."""

    def __init__(
        self, oracle: Oracle, concurrency: int, state: ObservedGraph, steps: int, rng: np.random.Generator
    ) -> None:
        super().__init__(oracle, concurrency)
        self.state, self.steps, self.rng = state, steps, rng
        self.at_random = bool(steps) and rng.random() < 0.2

    def wanted(self) -> Request | None:
        state = self.state
        if state.step >= self.steps or not state.num_open:
            return None
        frontier = state.frontier[: state.num_open]
        return Request(state.id(int(self.rng.choice(frontier) if self.at_random else frontier.min())))
