"""``nolt.check_learner``: the rules that a learner must keep. Each check's docstring states one."""

import io
import warnings
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch

from nolt.agent.agent import Agent
from nolt.agent.guard import seeded_scores, values_of
from nolt.agent.learner_checks import unsaved_attributes
from nolt.agent.strategy import CopiedLearnerWarning, Strategy
from nolt.core.answers import Answer
from nolt.core.errors import NoltError
from nolt.core.global_state import seeded
from nolt.core.parts import Part, part, unbound
from nolt.core.protocols import FeatureRows
from nolt.crawl.snapshot import UnusableSnapshot, freeze, thaw
from nolt.features.shortlist import AllCandidates
from nolt.graphs import Graph
from nolt.learners.base import optional_arguments
from nolt.oracles.graph_oracle import GraphOracle
from nolt.simulation.trial import Simulation
from nolt.trainer import EXHAUSTED, Trainer

_NODES = 40


class _BrokenRule(Exception):
    """Its text says what the learner did, and how to mend that."""


class _Candidates(NamedTuple):
    """Candidates' rows or subgraphs, and their numbers."""

    rows: FeatureRows
    nodes: torch.Tensor

    def named(self, agent: Agent) -> dict[str, torch.Tensor]:
        return dict.fromkeys(optional_arguments(agent.learner, "forward"), self.nodes)

    def only(self, place: int) -> "_Candidates":
        rows, one = self.rows, slice(place, place + 1)
        row = rows[one] if isinstance(rows, torch.Tensor) else type(rows).from_data_list([rows[place]])
        return _Candidates(row, self.nodes[one])


def check_learner(learner: Part, features: Part | None = None) -> None:
    """Run ``learner`` on small graphs, and raise a ``NoltError`` that lists the rules that it breaks.

    ``learner`` and ``features`` are given as to ``nolt.run``. Every built-in learner passes.

    >>> check_learner("high_degree")
    """
    with (
        warnings.catch_warnings(action="ignore", category=CopiedLearnerWarning),
        seeded(0),
    ):
        has_update = hasattr(unbound(part("learner", learner)), "update")
        strategy = Strategy(learner, features, freeze=not has_update)
        faults: dict[str, tuple[str, Exception]] = {}  # by cause, since one cause may break many rules
        for check in _CHECKS:
            try:
                check(strategy)
            except Exception as error:
                cause = str(error) if isinstance(error, _BrokenRule | NoltError) else f"It raised {error!r}."
                faults.setdefault(cause, ((check.__doc__ or check.__name__).rstrip("."), error))
    if faults:
        lines = [f'{strategy.name} breaks the rule "{rule}". {cause}' for cause, (rule, _) in faults.items()]
        raise NoltError("\n".join(lines)) from next(iter(faults.values()))[1]


def _finishes(strategy: Strategy) -> None:
    """A learner probes a connected graph to its end, for any reward."""
    for reward in ("new_nodes", "new_edges", part("reward", "target", label="a")):
        _exhaust(Simulation(_graph(), replace(strategy, reward=reward), "seed"))


def _copes_with_faults(strategy: Strategy) -> None:
    """A learner copes with random probes, cut and failed answers, and several requests in flight."""
    faults = [part("oracle", "capped", size=4), part("oracle", "flaky", rate=0.1)]
    _exhaust(Simulation(_graph(), replace(strategy, epsilon=0.5), "seed", faults, concurrency=3))


def _reads_pages(strategy: Strategy) -> None:
    """A learner copes with a budget in requests, on a directed graph."""
    pages = [part("oracle", "api", page_size=5)]
    _exhaust(Simulation(_graph(directed=True), replace(strategy, unit="request"), "seed", pages))


def _starts_without_edges(strategy: Strategy) -> None:
    """A learner copes with nodes that have no edges."""
    graph = Graph.from_edges([0], [1], 4)
    trainer = strategy.trainer([2, 3], budget=10, hidden=GraphOracle(graph))
    if trainer.run(GraphOracle(graph)) != EXHAUSTED:
        raise _BrokenRule("It did not probe both.")


def _repeats_itself(strategy: Strategy) -> None:
    """The seed alone decides a learner's choices."""
    first, second = (_probe(_start(strategy), 15) for _ in range(2))
    if first != second:
        raise _BrokenRule(
            "Two runs differed. Give each generator of its own a seed, and keep no global state."
        )


def _ignores_ids(strategy: Strategy) -> None:
    """The nodes' ids change no choice."""
    if strategy.trait("sees_hidden_graph"):
        return
    by_number = _probe(_start(strategy), 15)
    names = [f"user {number}" for number in np.random.default_rng(0).permutation(_NODES)]
    if _probe(_start(strategy, names=names), 15, names) != by_number:
        raise _BrokenRule("It chose other nodes once they had other ids.")


def _scores_each_alone(strategy: Strategy) -> None:
    """A candidate's score depends on its own features alone, and scoring leaves those as they are."""
    if (trained := _trained(strategy)) is None:
        return
    agent, candidates = trained
    values = values_of(candidates.rows)
    before, together = values.clone(), _scores(agent, candidates)
    if not torch.equal(values, before):
        raise _BrokenRule("forward changed its input, so update would be taught another row. Work on a copy.")
    if not np.array_equal(together, _scores(agent, candidates, seed=3)):
        return  # The scores are random draws, so they cannot be compared.
    alone = [_scores(agent, candidates.only(place)).item() for place in range(len(together))]
    scale = np.abs(together[np.isfinite(together)]).max(initial=1)
    if not (agree := np.isclose(alone, together, rtol=1e-3, atol=1e-4 * scale, equal_nan=True)).all():
        place = int(agree.argmin())
        raise _BrokenRule(
            f"A candidate scored otherwise alone than among others: {alone[place]:.4g} and "
            f"{together[place]:.4g}. Compute nothing across the rows that forward is given."
        )


def _is_pure_if_it_says_so(strategy: Strategy) -> None:
    """A learner that sets pure = True needs no guard."""
    trainer = _start(strategy)
    if trainer.agent.guard is None:
        trainer.agent.check_every = 1
        _probe(trainer, _NODES)


def _can_be_saved(strategy: Strategy) -> None:
    """A learner learns, and its state_dict holds what it has learned."""
    if (trained := _trained(strategy)) is None:
        return
    (agent, candidates), fresh = trained, _start(strategy).agent
    state, of_this_graph = agent.learner.state_dict(), agent.knows_nodes
    learns = state and not (of_this_graph or strategy.freeze)
    if learns and np.array_equal(_scores(fresh, candidates), _scores(agent, candidates)):
        raise _BrokenRule(
            "update changed no score. If it is a fixed rule, give it the attribute learns = False."
        )
    file = io.BytesIO()
    torch.save(state, file)
    fresh.learner.load_state_dict(torch.load(io.BytesIO(file.getvalue()), weights_only=True))
    if not of_this_graph and not np.allclose(
        _scores(fresh, candidates), _scores(agent, candidates), equal_nan=True
    ):
        lacking = unsaved_attributes(agent.learner, fresh.learner)
        raise _BrokenRule(f"A new learner scored otherwise after loading it.{lacking}")


def _resumes(strategy: Strategy) -> None:
    """A crawl goes on alike from a snapshot."""
    if strategy.trait("sees_hidden_graph"):
        return
    trainer = _start(strategy)
    _probe(trainer, 12)
    try:
        resumed = thaw(freeze(trainer))
    except UnusableSnapshot:
        return  # Such a crawl resumes by replaying its log.
    if _probe(trainer, 10) != _probe(resumed, 10):
        raise _BrokenRule(
            "It chose otherwise. Keep its state in attributes that pickle stores, not in globals."
        )


_CHECKS: tuple[Callable[[Strategy], None], ...] = (
    _is_pure_if_it_says_so,
    _finishes,
    _copes_with_faults,
    _reads_pages,
    _starts_without_edges,
    _repeats_itself,
    _ignores_ids,
    _scores_each_alone,
    _can_be_saved,
    _resumes,
)


def _graph(directed: bool = False) -> Graph:
    """Connected, with hubs and leaves. Every third node is labelled ``a``."""
    nodes = np.concatenate([np.arange(1, _NODES), np.arange(2, _NODES, 2), np.arange(3, _NODES, 3)])
    older = (nodes * np.random.default_rng(1).random(len(nodes)) ** 2).astype(np.int64)
    labels = np.where(np.arange(_NODES) % 3, "b", "a")
    return Graph.from_edges(nodes, older, _NODES, labels=labels, directed=directed)


def _exhaust(simulation: Simulation) -> None:
    trial = replace(simulation, budget=10 * _NODES).run_trial(0)
    if trial.error or trial.stop_reason != EXHAUSTED or len(set(trial.nodes.tolist())) != _NODES:
        raise _BrokenRule(trial.error or f"It probed {len(set(trial.nodes.tolist()))} of {_NODES} nodes.")


def _start(strategy: Strategy, names: Sequence[Hashable] = range(_NODES)) -> Trainer[Agent]:
    with seeded(0):
        return strategy.trainer([names[0]], budget=_NODES, hidden=GraphOracle(_graph()))


@seeded(1)
def _probe(
    trainer: Trainer[Agent], steps: int, names: Sequence[Hashable] = range(_NODES)
) -> list[tuple[int, str]]:
    """Each node that was probed, with what the learner expected of it."""
    graph = _graph()
    made: list[tuple[int, str]] = []
    while len(made) < steps and (choice := trainer.ask()) is not None:
        node = names.index(trainer.state.id(choice.node))
        trainer.tell(choice, Answer([names[other] for other in graph.neighbors(node)]))
        made.append((node, f"{choice.prediction:.6g}"))
    return made


def _trained(strategy: Strategy) -> tuple[Agent, _Candidates] | None:
    """An agent after some probes, and its candidates; ``None`` for a learner that scores none."""
    trainer = _start(strategy)
    if not strategy.trait("learns") or hasattr(trainer.agent.learner, "propose"):
        return None
    _probe(trainer, _NODES // 2)
    features = AllCandidates(trainer.agent.features, trainer.state, trainer.agent.selector.per_node)
    return trainer.agent, _Candidates(
        features.candidates(), torch.from_numpy(features.listed // features.per_node).long()
    )


def _scores(agent: Agent, candidates: _Candidates, seed: int = 2) -> np.ndarray:
    return seeded_scores(agent.learner, candidates.rows, seed, **candidates.named(agent))
