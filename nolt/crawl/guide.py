"""The trainer, fed from the store. Live probes and replayed ones take the same path, so they agree."""

import json
import math
import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nolt.core.answers import Answer
from nolt.core.pages import Attributes, NodeId
from nolt.crawl.store import Probe, Store
from nolt.crawl.target import Target
from nolt.trainer import Choice, Trainer

MAX_COUNTS = 4
_AN_ID = re.compile(r"(.*[_ .-])?(id|ID|uid|pk|index)|.*[a-z](Id|ID)")


def _count(value: Any) -> float:
    return min(value, 1e30) if type(value) in (int, float) and value >= 0 else math.nan


def find_counts(store: Store) -> tuple[str, ...] | None:
    """The numeric attributes, ids aside, of the first answer that had any attributes; ``None`` before it."""
    first = "SELECT min(described) FROM nodes WHERE described < ?"
    rows = store.rows(f"SELECT attributes FROM nodes WHERE described = ({first}) LIMIT 200", store.steps)
    names = {name: None for (told,) in rows for name, value in json.loads(told).items() if _count(value) >= 0}
    return tuple(name for name in names if not _AN_ID.fullmatch(name))[:MAX_COUNTS] if rows else None


def read_answer(store: Store, probe: Probe, counts: tuple[str, ...], target: Target | None) -> Answer:
    listed = {node: told for node, _, told in store.listed(probe)}
    answer = Answer(list(listed), failed=probe.status == "failed", cost=max(probe.pages, 1))
    if listed and (counts or target):
        told: list[Attributes] = json.loads(f"[{','.join(text or '{}' for text in listed.values())}]")
        if counts:
            answer.attributes = np.array([[_count(each.get(name)) for name in counts] for each in told])
        if target:
            answer.neighbor_labels = np.array([target.label(each) for each in told], np.int8)
    return answer


@dataclass
class Guide:
    """All that a snapshot holds: a trainer, and its choices that await an answer."""

    trainer: Trainer
    awaited: dict[NodeId, Choice] = field(default_factory=dict)
    unheld: list[int] = field(default_factory=list)

    def knows(self, node: NodeId) -> bool:
        return self.trainer.state.number(node) >= 0

    def ask(self, node: NodeId | None = None) -> tuple[NodeId, Choice] | None:
        """The learner's next choice, or its view of the given ``node``."""
        trainer, state = self.trainer, self.trainer.state
        while self.unheld:  # Held only now, so that one ask at a time is exactly the simulation's loop.
            trainer.hold(self.unheld.pop())
        if node is None:
            choice = trainer.ask()
        elif state.status(node) == "probed":  # A second try of a list that broke off teaches nothing.
            choice = Choice(state.number(node))
        else:
            if not state.is_open(state.number(node)):
                trainer.hold(state.number(node), False)
            choice = trainer.consider(state.number(node))
        if choice is None:
            return None
        chosen: Any = state.id(choice.node)
        self.awaited[chosen] = choice
        self.unheld.append(choice.node)
        return chosen, choice

    def tell(self, node: NodeId, answer: Answer) -> float:
        """Take in an answer and return its reward. It teaches if it was asked for and no fault cut it."""
        trainer = self.trainer
        choice = self.awaited.pop(node, None) or Choice(trainer.state.number(node))
        if choice.node in self.unheld:
            self.unheld.remove(choice.node)
        if answer.failed and len(answer.neighbors):  # The pages before the fault still join the graph.
            choice, answer = Choice(choice.node), replace(answer, failed=False)
        reward = trainer.tell(choice, answer).reward
        trainer.steps.clear()  # The store is the record.
        return float(reward)
