"""Events as the trainer's answers. Live and replayed asks take this path, so they agree."""

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from nolt.core.answers import IN, OUT, Answer, Listing, Request
from nolt.core.citations import with_citations
from nolt.core.pages import Attributes, NodeId
from nolt.crawl.events import GONE, Answered, Described, Failed, Judged, PageReceived
from nolt.crawl.learner_setup import LearnerSetup
from nolt.crawl.store.writer import Store
from nolt.sources.json_values import is_identifier

#: How many numeric attributes are offered. Choosing among requests needs whichever of them tell lengths.
MAX_COUNTS = {"node": 4, "request": 16}

#: For each side, the neighbours and their attributes as JSON.
Entries = dict[str, list[tuple[NodeId, str | None]]]


def _count(value: Any) -> float:
    return min(value, 1e30) if type(value) in (int, float) and value >= 0 else math.nan


def _text(node: NodeId, attributes: Attributes, names: Sequence[str]) -> str:
    text = "\n".join(str(attributes[name]) for name in names if name in attributes)
    if not isinstance(cited := attributes.get("referenced_works"), str):
        return text
    return with_citations(text, attributes.get("openalex") or node, cited.split())


def find_counts(store: Store, unit: str) -> tuple[str, ...] | None:
    """The numeric attributes, ids aside, of the first answer that had any attributes; ``None`` before it."""
    first = store.first_attributes()
    names = {name: None for attributes in first for name, value in attributes.items() if _count(value) >= 0}
    return tuple(name for name in names if not is_identifier(name))[: MAX_COUNTS[unit]] if first else None


class AnswerReader:
    """Reads answers in the unit of ``setup``, whichever unit they were asked in."""

    def __init__(self, store: Store, setup: LearnerSetup, counts: tuple[str, ...]) -> None:
        self.store, self.setup, self.counts, self.rule = store, setup, counts, setup.rule
        self.by_request = setup.strategy.unit == "request"
        self.side_names = dict(zip(setup.lists, setup.sides, strict=True))
        lengths = {
            self.side_names[side]: name for side, name in setup.length_fields.items() if side in setup.lists
        }
        self.listing = Listing(setup.sides, counts, lengths, setup.page_size, bool(setup.text))

    def request(self, node: NodeId, side: str | None) -> Request:
        """``side`` is the source's name for a list."""
        return Request(node, self.side_names[side or self.setup.lists[0]] if self.by_request else None)

    def source_side(self, request: Request) -> str | None:
        return None if request.side is None else self.setup.lists[self.setup.sides.index(request.side)]

    def read(self, answered: Answered) -> Answer:
        """All that the events of one ask tell. ``answered`` may or may not be in the log yet."""
        own: Entries = defaultdict(list)
        first: dict[NodeId, Attributes] = {}
        carried, missing, later, label = [], [], first.copy(), None
        for event in self.store.caused_by(answered.about):
            if isinstance(event, PageReceived) and event.node == answered.node:
                own[str(event.side)] += self.store.entries(event, answered.n)
            elif isinstance(event, PageReceived):
                whole = self._listing({str(event.side): self.store.entries(event, answered.n)})
                whole.more = not self.by_request and len(self.setup.lists) > 1
                carried.append((self.request(event.node, event.side), whole))
            elif isinstance(event, Failed) and event.node != answered.node:
                missing.append((self.request(event.node, None), Answer(gone=True)))
            elif isinstance(event, Described):
                (later if event.added else first)[event.node] = event.added
            elif isinstance(event, Judged):
                label = event.label
        answer = self._own_lists(answered, own)
        answer.carried = [*answer.carried, *carried, *missing]
        if described := first | later:
            attributes = [self.store.attributes(node) | added for node, added in described.items()]
            answer.described = self.describe(list(described), attributes)
        answer.cost, answer.label = max(answered.pages, 1), label
        answer.failed = answered.broken and label is None  # A verdict teaches all the same.
        return answer

    def describe(self, nodes: Sequence[NodeId], attributes: Sequence[Attributes]) -> Answer:
        """A listing of ``nodes`` with these attributes."""
        answer = Answer(nodes)
        if nodes and self.counts:
            answer.attributes = np.array(
                [[_count(own.get(name)) for name in self.counts] for own in attributes]
            )
        if nodes and self.rule:
            answer.neighbor_labels = np.array([self.rule.label(own) for own in attributes], np.int8)
        if nodes and self.setup.scope.only:
            answer.unmet = np.array([self.setup.scope.unmet(own) for own in attributes], np.int32)
        if names := self.setup.text:
            texts = (_text(node, own, names) for node, own in zip(nodes, attributes, strict=True))
            answer.texts = np.fromiter(texts, object, len(attributes))
        return answer

    def _own_lists(self, answered: Answered, entries: Entries) -> Answer:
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

    def _listing(self, entries: Entries) -> Answer:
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
