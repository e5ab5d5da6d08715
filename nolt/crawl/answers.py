"""Read an ask's events from the store as an answer for the trainer.

A live crawl and a replay both get their answers here, which is why a resumed crawl makes the same choices.
"""

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from nolt.core.answers import IN, OUT, Answer, Listing, Request, with_citations
from nolt.core.pages import Attributes, NodeId
from nolt.crawl.events import GONE, Answered, Described, Failed, Judged, PageReceived
from nolt.crawl.learner_setup import LearnerSetup
from nolt.crawl.store.writer import Store
from nolt.sources.json_values import is_identifier

#: How many numeric attributes the learner gets. By request it gets more, since any may be a list's length.
MAX_COUNTS = {"node": 4, "request": 16}

#: For each side, the neighbours and their attributes as JSON.
EntriesBySide = dict[str, list[tuple[NodeId, str | None]]]


def _count(value: Any) -> float:
    """An attribute as a count for the learner; NaN if it is none."""
    return min(value, 1e30) if type(value) in (int, float) and value >= 0 else math.nan


def _text(node: NodeId, attributes: Attributes, names: Sequence[str]) -> str:
    text = "\n".join(str(attributes[name]) for name in names if name in attributes)
    if not isinstance(cited := attributes.get("referenced_works"), str):
        return text
    return with_citations(text, attributes.get("openalex") or node, cited.split())


def find_counts(store: Store, unit: str) -> tuple[str, ...] | None:
    """The names of the numeric attributes in the first answer that had any; ``None`` until there is one."""
    first = store.first_attributes()
    names = {name: None for attributes in first for name, value in attributes.items() if _count(value) >= 0}
    return tuple(name for name in names if not is_identifier(name))[: MAX_COUNTS[unit]] if first else None


class AnswerReader:
    """Gives answers in the crawl's present unit, node or request, whichever unit they were asked in."""

    def __init__(self, store: Store, setup: LearnerSetup, counts: tuple[str, ...]) -> None:
        self.store, self.setup, self.counts, self.rule = store, setup, counts, setup.rule
        self.by_request = setup.strategy.unit == "request"
        self.side_names = dict(zip(setup.lists, setup.sides, strict=True))
        lengths = {
            self.side_names[side]: name for side, name in setup.length_fields.items() if side in setup.lists
        }
        self.listing = Listing(setup.sides, counts, lengths, setup.page_size, bool(setup.text))

    def request(self, node: NodeId, side: str | None) -> Request:
        """The trainer's request for a node's list. ``side`` is the source's name for that list."""
        return Request(node, self.side_names[side or self.setup.lists[0]] if self.by_request else None)

    def source_side(self, request: Request) -> str | None:
        """The source's name for the list in a trainer's request; ``None`` for a whole node."""
        return None if request.side is None else self.setup.lists[self.setup.sides.index(request.side)]

    def read(self, answered: Answered) -> Answer:
        """Everything that one ask brought. ``answered`` need not be in the log yet."""
        entries: EntriesBySide = defaultdict(list)
        newly_described: dict[NodeId, Attributes] = {}
        extended: dict[NodeId, Attributes] = {}
        carried, missing, label = [], [], None
        for event in self.store.caused_by(answered.about):
            if isinstance(event, PageReceived) and event.node == answered.node:
                entries[str(event.side)] += self.store.entries(event, answered.n)
            elif isinstance(event, PageReceived):
                other_list = self._listing({str(event.side): self.store.entries(event, answered.n)})
                other_list.more = not self.by_request and len(self.setup.lists) > 1
                carried.append((self.request(event.node, event.side), other_list))
            elif isinstance(event, Failed) and event.node != answered.node:
                missing.append((self.request(event.node, None), Answer(gone=True)))
            elif isinstance(event, Described):
                (extended if event.added else newly_described)[event.node] = event.added
            elif isinstance(event, Judged):
                label = event.label
        answer = self._asked_lists(answered, entries)
        answer.carried = [*answer.carried, *carried, *missing]
        if described := newly_described | extended:
            attributes = [self.store.attributes(node) | added for node, added in described.items()]
            answer.described = self.describe(list(described), attributes)
        answer.cost, answer.label = max(answered.pages, 1), label
        answer.failed = answered.broken and label is None  # A verdict is a reward even if the list failed.
        return answer

    def describe(self, nodes: Sequence[NodeId], attributes: Sequence[Attributes]) -> Answer:
        """An answer that lists ``nodes``, with the counts, labels and texts that their attributes give."""
        answer = Answer(nodes)
        if nodes and self.counts:
            answer.attributes = np.array(
                [[_count(values.get(name)) for name in self.counts] for values in attributes]
            )
        if nodes and self.rule:
            answer.neighbor_labels = np.array([self.rule.label(values) for values in attributes], np.int8)
        if nodes and self.setup.scope.only:
            answer.unmet = np.array([self.setup.scope.unmet(values) for values in attributes], np.int32)
        if names := self.setup.text:
            texts = (_text(node, values, names) for node, values in zip(nodes, attributes, strict=True))
            answer.texts = np.fromiter(texts, object, len(attributes))
        return answer

    def _asked_lists(self, answered: Answered, entries: EntriesBySide) -> Answer:
        """The part of an answer that concerns the node that was asked for."""
        lists = self.setup.lists
        if not self.by_request:
            answer = self._listing({side: entries[side] for side in lists})
            answer.more = bool(answered.open)
            return answer
        side = answered.side or lists[0]
        answer = self._listing({side: entries[side]})
        answer.more, answer.gone = side in answered.open, answered.status in GONE
        answer.total, answer.cut = answered.total, answered.cut
        for other in lists:  # An ask for the whole node read its other list too.
            if other != side and (answered.side is None or entries[other]):
                rest = self._listing({other: entries[other]})
                rest.more = other in answered.open
                answer.carried = [(self.request(answered.node, other), rest)]
        return answer

    def _listing(self, entries: EntriesBySide) -> Answer:
        """An answer that lists these entries, with the direction of each edge."""
        texts = {node: text or "{}" for listed in entries.values() for node, text in listed}
        needed = self.counts or self.rule or self.setup.text or self.setup.scope.only
        answer = self.describe(list(texts), json.loads(f"[{','.join(texts.values())}]") if needed else ())
        if self.listing.directed:
            directions = dict.fromkeys(texts, 0)
            for side, listed in entries.items():
                for node, _ in listed:
                    directions[node] |= IN if side == "in" else OUT
            answer.directions = np.array(list(directions.values()), np.uint8)
        return answer
