"""The store's pages as the trainer's answers. Live and replayed probes take this path, so they agree."""

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from nolt.core.answers import IN, OUT, Answer, Listing, Request
from nolt.core.pages import Attributes, NodeId
from nolt.crawl.paging import GONE
from nolt.crawl.settings import Settings
from nolt.crawl.store import Probe, Store
from nolt.oracles.web.records import is_identifier

#: How many numeric attributes are offered. Choosing among requests needs whichever of them tell lengths.
MAX_COUNTS = {"node": 4, "request": 16}

Entries = list[tuple[bool, NodeId, str | None]]


def _count(value: Any) -> float:
    return min(value, 1e30) if type(value) in (int, float) and value >= 0 else math.nan


def find_counts(store: Store, unit: str) -> tuple[str, ...] | None:
    """The numeric attributes, ids aside, of the first answer that had any attributes; ``None`` before it."""
    first = "SELECT min(described) FROM nodes WHERE described BETWEEN 0 AND ?"
    rows = store.rows(f"SELECT attributes FROM nodes WHERE described = ({first}) LIMIT 200", store.steps - 1)
    names = {name: None for (told,) in rows for name, value in json.loads(told).items() if _count(value) >= 0}
    return tuple(name for name in names if not is_identifier(name))[: MAX_COUNTS[unit]] if rows else None


class Answers:
    """Reads probes in the unit of ``settings``, whichever unit they were made in."""

    def __init__(self, store: Store, settings: Settings, counts: tuple[str, ...]) -> None:
        self.store, self.settings, self.counts, self.rule = store, settings, counts, settings.rule
        self.by_request = settings.strategy.unit == "request"
        self.side_names = dict(zip(settings.lists, settings.sides, strict=True))
        lengths = {
            self.side_names[side]: name
            for side, name in settings.length_fields.items()
            if side in settings.lists
        }
        self.listing = Listing(settings.sides, counts, lengths, settings.page_size, bool(settings.text))

    def request(self, node: NodeId, side: str | None) -> Request:
        """``side`` is the source's name for a list."""
        return Request(node, self.side_names[side or self.settings.lists[0]] if self.by_request else None)

    def source_side(self, request: Request) -> str | None:
        return None if request.side is None else self.settings.lists[self.settings.sides.index(request.side)]

    def read(self, probe: Probe) -> Answer:
        said, lists = probe.progress, self.settings.lists
        entries: dict[tuple[NodeId | None, str], Entries] = defaultdict(list)
        for owner, incoming, node, text in self.store.listed(probe):
            entries[owner, "in" if incoming else "out"].append((incoming, node, text))
        still_open, carried = said.get("open", ()), []
        if self.by_request:
            side = probe.side or lists[0]
            answer = self._answer(entries[None, side])
            answer.more, answer.total, answer.cut = (
                side in still_open,
                said.get("total"),
                said.get("cut", False),
            )
            for other in lists:  # A probe of the whole node read its other list too.
                if other != side and (probe.side is None or entries[None, other]):
                    carried.append((self.request(probe.node, other), self._answer(entries[None, other])))
                    carried[-1][1].more = other in still_open
            answer.gone = probe.status in GONE
        else:
            answer = self._answer([entry for side in lists for entry in entries[None, side]])
            answer.more = bool(still_open)
        for owner, side in said.get("carried", ()):
            carried.append((self.request(owner, side), self._answer(entries[owner, side])))
            carried[-1][1].more = not self.by_request and len(lists) > 1
        carried += [(self.request(node, None), Answer(gone=True)) for node in said.get("missing", ())]
        later: dict[NodeId, Attributes] = {node: {} for node in said.get("described", ())}
        later |= dict(said.get("told_later", ()))
        if later:
            told = [self.store.attributes(node) | news for node, news in later.items()]
            answer.described = self.describe(list(later), told)
        answer.cost, answer.carried = max(probe.pages, 1), carried
        answer.failed = probe.status == "failed" and probe.label is None  # A verdict teaches all the same.
        answer.label = None if probe.label is None else bool(probe.label)
        return answer

    def describe(self, nodes: Sequence[NodeId], told: Sequence[Attributes]) -> Answer:
        """A listing of ``nodes`` with these attributes."""
        answer = Answer(nodes)
        if nodes and self.counts:
            answer.attributes = np.array([[_count(each.get(name)) for name in self.counts] for each in told])
        if nodes and self.rule:
            answer.neighbor_labels = np.array([self.rule.label(each) for each in told], np.int8)
        if names := self.settings.text:
            texts = ("\n".join(str(each[name]) for name in names if name in each) for each in told)
            answer.texts = np.fromiter(texts, object, len(told))
        return answer

    def _answer(self, entries: Entries) -> Answer:
        told = {node: text or "{}" for _, node, text in entries}
        read = self.counts or self.rule or self.settings.text
        answer = self.describe(list(told), json.loads(f"[{','.join(told.values())}]") if read else ())
        if self.listing.directed:
            directions = dict.fromkeys(told, 0)
            for incoming, node, _ in entries:
                directions[node] |= IN if incoming else OUT
            answer.directions = np.array(list(directions.values()), np.uint8)
        return answer
