"""What to query next, given a partial graph or a store. Nothing is fetched, and no store is changed."""

import logging
import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from nolt.agent.strategy import Strategy
from nolt.core.errors import NoltError, check_int
from nolt.core.global_state import seeded
from nolt.core.parts import Part, part
from nolt.crawl.engine import Engine
from nolt.crawl.learner_setup import LearnerSetup, make_strategy
from nolt.crawl.rules import SCREENING
from nolt.crawl.screener import NoSource, Screener
from nolt.crawl.settings import CrawlSettings, ReviewSettings, with_target
from nolt.crawl.starting_graph import StartingGraph, score_everyone, starting_graph
from nolt.crawl.store.review_records import record_states
from nolt.crawl.store.writer import Store
from nolt.oracles.graph_oracle import GraphOracle
from nolt.rewards import kind_of
from nolt.trainer import Trainer

log = logging.getLogger("nolt")


class Suggestion(NamedTuple):
    """``expected`` is the reward that the learner expects of the node; ``None`` for a fixed rule."""

    rank: int
    id: Any
    expected: float | None


def suggest(
    graph: Any = None,
    probed: Any = None,
    count: int = 50,
    *,
    store: str | Path | None = None,
    learner: Part = "scout",
    features: Part | None = None,
    reward: Part | None = None,
    target: str | None = None,
    text: str | Sequence[str] | None = None,
    about: str | None = None,
    checkpoint: str | Path | None = None,
    probed_column: str | int | None = None,
    seed: int = 0,
) -> list[Suggestion]:
    """The ``count`` nodes to query next, chosen as one batch, best first.

    Args:
        graph: what you have collected, in any form that :func:`nolt.run` takes.
        probed: the ids that you have queried, or a file of them. Without it they are guessed, with a warning.
        store: a crawl's store, in place of both. Its own reward, rule and text are the defaults.
        target: the label of the targets or, for a store, a rule. With ``reward="target"`` alone, a graph's
            labels are verdicts such as yes and no.

    >>> [row.id for row in suggest([("a", "b"), ("a", "c"), ("d", "c")], ["a", "d"], learner="high_degree")]
    ['c', 'b']
    """
    check_int("count", count, 1)
    check_int("seed", seed, 0)
    if (graph is None) == (store is None) or (store is not None and probed is not None):
        raise NoltError(
            "Give either a graph (graph=file graph.path=edges.csv probed=done.txt) or a crawl's store "
            "(store=crawl.db), and not both."
        )
    given = with_target({"reward": reward, "target": target})
    given |= {
        "learner": learner,
        "features": features,
        "checkpoint": checkpoint,
        "text": text,
        "about": about,
    }
    given |= {"seed": seed, "epsilon": 0.0}
    with seeded(seed):
        if store is not None:
            return _from_store(store, given, count)
        strategy = make_strategy(CrawlSettings.of(given))
        goal = strategy.make_reward()
        # True stands for labels that are verdicts, such as yes and no.
        wanted = (getattr(goal, "label", None) or True) if kind_of(goal) == "target" else None
        start = starting_graph(
            graph, probed, column=probed_column, target=wanted, text=text, described=bool(about)
        )
        return next_batch(trainer_for(start, strategy, seed), count)


def trainer_for(start: StartingGraph, strategy: Strategy, seed: int) -> Trainer[Any]:
    """A trainer that has been taught the graph's queries."""
    nodes, edges = start.first_sample()
    trainer = strategy.trainer(
        start.ids[nodes],
        start.ids[edges],
        budget=CrawlSettings.horizon,
        seed=seed,
        listing=GraphOracle(start.graph).listing,
        described=start.describe(nodes),
    )
    start.teach(trainer)
    return trainer


def next_batch(trainer: Trainer[Any], count: int) -> list[Suggestion]:
    """Each choice is made while the earlier ones are awaited, as with a ``Crawler``'s outstanding asks."""
    batch: list[Suggestion] = []
    while len(batch) < count and (request := trainer.begin()) is not None:
        expected = trainer.awaited[request].prediction
        batch.append(Suggestion(len(batch) + 1, request.node, None if math.isnan(expected) else expected))
    if len(batch) < count:
        log.info("Only %s nodes are left that have not been queried.", f"{len(batch):,}")
    return batch


def _from_store(path: str | Path, given: dict[str, Any], count: int) -> list[Suggestion]:
    """Works on a copy in memory, since asking changes a store."""
    with closing(Store.copy_of(path)) as store:
        info, source, kind = store.info(), NoSource(path), CrawlSettings
        if "reward" not in given and given["about"] is None:  # The store's own goal applies.
            has_targets = info["reward"] == "target" and (info["rule"] or info["about"])
            if has_targets or info["reward"] == "new_edges":
                label = {} if info["rule"] in (None, SCREENING) else {"label": info["rule"]}
                given |= {"reward": part("reward", info["reward"], **label), "about": info["about"]}
            kind = ReviewSettings if store.is_review() else kind
        scope = store.configurations()[-1].settings
        settings = kind.of(given | {key: scope.get(key) for key in ("max_depth", "only")})
        setup = replace(LearnerSetup.of(settings, source, info["rule"] == SCREENING), counts=None)
        store.retract_unread_asks()
        engine = Screener(store, setup) if setup.screens else Engine(store, setup)
        if isinstance(engine, Screener):
            engine.offer([node for node, record in record_states(store).items() if record.is_gone])
        score_everyone(engine.trainer)
        return next_batch(engine.trainer, count)
