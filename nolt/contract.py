"""The contract between the trainer and a learner, as checks that anyone can run on their own."""

import io
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import torch

from nolt.agent.agent import Agent
from nolt.agent.guard import seeded_scores
from nolt.agent.learner_checks import unsaved_attributes
from nolt.agent.requests import named_by
from nolt.agent.strategy import CopiedLearnerWarning, Strategy
from nolt.core.answers import Answer
from nolt.core.errors import NoltError
from nolt.core.generators import seeded
from nolt.core.parts import Part, part, unbound
from nolt.crawl.snapshot import UnusableSnapshot, freeze, thaw
from nolt.features.each_candidate import EachCandidate
from nolt.graphs import Graph
from nolt.oracles.memory import GraphOracle
from nolt.simulation.trial import Simulation
from nolt.trainer import EXHAUSTED, Trainer

_NODES = 40


class _Broken(Exception):
    """Its text says what the learner did, and how to mend that."""


class _Offer(NamedTuple):
    """Candidates' rows or subgraphs, and their numbers."""

    rows: Any
    nodes: torch.Tensor

    def named(self, agent: Agent) -> dict[str, Any]:
        return dict.fromkeys(named_by(agent.learner, "forward"), self.nodes)

    def only(self, place: int) -> "_Offer":
        rows, one = self.rows, slice(place, place + 1)
        own = rows[one] if isinstance(rows, torch.Tensor) else type(rows).from_data_list([rows[place]])
        return _Offer(own, self.nodes[one])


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
                cause = str(error) if isinstance(error, _Broken | NoltError) else f"It raised {error!r}."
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
        raise _Broken("It did not probe both.")


def _repeats_itself(strategy: Strategy) -> None:
    """The seed alone decides a learner's choices."""
    first, second = (_probe(_start(strategy), 15) for _ in range(2))
    if first != second:
        raise _Broken("Two runs differed. Give each generator of its own a seed, and keep no global state.")


def _ignores_ids(strategy: Strategy) -> None:
    """The nodes' ids change no choice."""
    if strategy.trait("sees_hidden_graph"):
        return
    by_number = _probe(_start(strategy), 15)
    names = [f"user {number}" for number in np.random.default_rng(0).permutation(_NODES)]
    if _probe(_start(strategy, names=names), 15, names) != by_number:
        raise _Broken("It chose other nodes once they had other ids.")


def _scores_each_alone(strategy: Strategy) -> None:
    """A candidate's score depends on its own features alone, and scoring leaves those as they are."""
    if (trained := _trained(strategy)) is None:
        return
    agent, rows = trained
    values = rows.rows if isinstance(rows.rows, torch.Tensor) else rows.rows.x
    before, together = values.clone(), _scores(agent, rows)
    if not torch.equal(values, before):
        raise _Broken("forward changed its input, so update would be taught another row. Work on a copy.")
    if not np.array_equal(together, _scores(agent, rows, seed=3)):
        return  # The scores are random draws, so they cannot be compared.
    alone = [_scores(agent, rows.only(place)).item() for place in range(len(together))]
    scale = np.abs(together[np.isfinite(together)]).max(initial=1)
    if not (agree := np.isclose(alone, together, rtol=1e-3, atol=1e-4 * scale, equal_nan=True)).all():
        place = int(agree.argmin())
        raise _Broken(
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
    (agent, rows), fresh = trained, _start(strategy).agent
    state, of_this_graph = agent.learner.state_dict(), agent.knows_nodes
    learns = state and not (of_this_graph or strategy.freeze)
    if learns and np.array_equal(_scores(fresh, rows), _scores(agent, rows)):
        raise _Broken("update changed no score. If it is a fixed rule, give it the attribute learns = False.")
    file = io.BytesIO()
    torch.save(state, file)
    fresh.learner.load_state_dict(torch.load(io.BytesIO(file.getvalue()), weights_only=True))
    if not of_this_graph and not np.allclose(_scores(fresh, rows), _scores(agent, rows), equal_nan=True):
        lacking = unsaved_attributes(agent.learner, fresh.learner)
        raise _Broken(f"A new learner scored otherwise after loading it.{lacking}")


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
        raise _Broken("It chose otherwise. Keep its state in attributes that pickle stores, not in globals.")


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
        raise _Broken(trial.error or f"It probed {len(set(trial.nodes.tolist()))} of {_NODES} nodes.")


def _start(strategy: Strategy, names: Any = range(_NODES)) -> Trainer[Agent]:
    with seeded(0):
        return strategy.trainer([names[0]], budget=_NODES, hidden=GraphOracle(_graph()))


@seeded(1)
def _probe(trainer: Trainer[Agent], steps: int, names: Any = range(_NODES)) -> list[tuple[int, str]]:
    """Each node that was probed, with what the learner expected of it."""
    graph = _graph()
    made: list[tuple[int, str]] = []
    while len(made) < steps and (choice := trainer.ask()) is not None:
        node = names.index(trainer.state.id(choice.node))
        trainer.tell(choice, Answer([names[other] for other in graph.neighbors(node)]))
        made.append((node, f"{choice.prediction:.6g}"))
    return made


def _trained(strategy: Strategy) -> tuple[Agent, _Offer] | None:
    """An agent after some probes, and its candidates; ``None`` for a learner that scores none."""
    trainer = _start(strategy)
    if not strategy.trait("learns") or hasattr(trainer.agent.learner, "propose"):
        return None
    _probe(trainer, _NODES // 2)
    everyone = EachCandidate(trainer.agent.features, trainer.state, trainer.agent.selector.per_node)
    return trainer.agent, _Offer(
        everyone.candidates(), torch.from_numpy(everyone.listed // everyone.per_node).long()
    )


def _scores(agent: Agent, rows: _Offer, seed: int = 2) -> np.ndarray:
    return seeded_scores(agent.learner, rows.rows, seed, **rows.named(agent))
