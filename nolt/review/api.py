"""A review: one ranked queue of searched and chased records, and the decisions on them."""

import math
import sys
from collections import deque
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple, Self

from nolt.core.errors import NoltError, check_int
from nolt.core.pages import NodeId
from nolt.core.parts import Part, build, part
from nolt.crawl.driver import Driver, no_answer
from nolt.crawl.events import GONE, Judged
from nolt.crawl.export.ris import ABSTRACTS, TITLES, first_of, one_line
from nolt.crawl.no_source import NoSource
from nolt.crawl.settings import make_strategy, seed_list
from nolt.crawl.store.reading import reading
from nolt.crawl.store.records import held_records, is_searched
from nolt.oracles.pacer import Pacer
from nolt.review.account import Stopping, account_of
from nolt.review.exports import Exported, write_records, write_review
from nolt.review.identity import DOI_ADDRESS, Aliases, key_of
from nolt.review.opening import Opening
from nolt.review.pool import read_searches
from nolt.trainer import EXHAUSTED


class Card(NamedTuple):
    """A record to read. Text that it lacks is empty.

    Attributes:
        origin: ``searched``, ``chased``, or ``known`` for a seed that no search had.
        chance, reason: how likely the learner finds it to be included, and why, while it has no decision.
        decision, note: your latest, if you have made any.
    """

    id: NodeId
    title: str
    abstract: str
    authors: str
    journal: str
    year: str
    link: str
    origin: str
    chance: float | None
    reason: str
    decision: bool | None
    note: str


class Review:
    """Shows the record that is likeliest to be included next, and learns from each decision.

    Args:
        records: the exports of your searches, as one file or several, with any decisions already in them;
            or a list of OpenAlex works as dictionaries. A store that holds them needs none.
        store: a file that keeps the review, to be resumed by opening it again; ``None`` keeps it in memory.
        chase: whose references and citations join the queue: ``includes``, ``all`` or ``none``. By default it
            is ``includes`` for a search, and ``all`` for seeds alone. Without a source nothing is chased.
        source: where references are looked up: ``"openalex"``, or ``nolt.part("source", "openalex", ...)``.
        seeds: the ids or DOIs of papers that you know to be relevant.
        about: a description of what is relevant, which steers the order until there are examples.
        recall, confidence: the target of :meth:`stopping`.
        max_requests: the most requests over the store's whole life.
        learner, features, seed: as for :class:`nolt.crawl.Crawler`.

    >>> titles = ["Moss in bogs", "Rye bread", "Wheat bread", "Moss on rocks"]
    >>> with Review([{"id": f"W{i}", "title": title} for i, title in enumerate(titles)]) as review:
    ...     review.decide("W0", True, note="a field study")
    ...     review.decide("W1", False)
    ...     review.next().title, review.counts()["searched"]["unread"]
    ('Moss on rocks', 2)
    """

    #: Seconds that ``next`` waits for lists that are still being fetched, while it has other records to show.
    patience = math.inf

    def __init__(
        self,
        records: Any = None,
        store: str | Path | None = None,
        chase: str | None = None,
        *,
        source: Any = None,
        seeds: Iterable[NodeId] = (),
        about: str | None = None,
        recall: float = 0.95,
        confidence: float = 0.95,
        max_requests: int | None = None,
        learner: Part = "scout",
        features: Part | None = None,
        seed: int = 0,
    ) -> None:
        if not hasattr(source, "identity") or isinstance(source, type):
            source = NoSource(store) if source is None else build(part("source", source))
        strategy = make_strategy(learner, features, "target", None, about=about)
        driver = Driver(
            source, strategy, sys.maxsize, seed=seed, pacer=Pacer(max_requests), keeps_result=False
        )
        self._open(
            Opening(driver, store, read_searches(records), seed_list(seeds), chase, recall, confidence)
        )

    @classmethod
    def of(cls, opening: Opening) -> Self:
        """For the commands, which have more settings."""
        review = cls.__new__(cls)
        review._open(opening)
        return review

    def _open(self, opening: Opening) -> None:
        with ExitStack() as stack:
            self._engine, self._chaser = stack.enter_context(opening.opened())
            self._driver, self._store, self._chase = opening.driver, self._engine.store, opening.chase
            self._aliases = Aliases(held_records(self._store), self._engine.verdicts)
            self._withheld = set(self._aliases.duplicates)
            shown = (node for node, _ in self._engine.open if node not in self._engine.verdicts)
            self._queued = deque(node for node in shown if node not in self._withheld)  # a card that was left
            self._card: Card | None = None
            for verdict in list(self._engine.verdicts.values()):
                self._follow(verdict)
            self._stack = stack.pop_all()

    @property
    def decisions(self) -> dict[NodeId, bool | None]:
        """Each record's latest decision, oldest first; ``None`` for a skip."""
        return {node: verdict.label for node, verdict in self._engine.verdicts.items()}

    @property
    def decided_here(self) -> int:
        """The records that were included or excluded in this review, and not in a file or as seeds."""
        return sum(own.label is not None and not own.imported for own in self._engine.verdicts.values())

    def next(self) -> Card | None:
        """The record to read now, which stays the same until a decision is made; ``None`` if none is left."""
        if self._card is None and (node := self._queued[0] if self._queued else self._choose()) is not None:
            self._card = self.card(node)
            if self._chaser and self._chase == "all":
                self._chaser.chase(node)
        return self._card

    def card(self, id: NodeId) -> Card:
        """Any record, by its id, its DOI or ``pmid:123``."""
        store, node = self._store, self._find(id)
        if self._chaser and not store.attributes(node):
            self._chaser.describe(node)
        own, verdict = store.attributes(node), self._engine.verdicts.get(node, Judged())
        title, abstract = first_of(own, TITLES), first_of(own, (*ABSTRACTS, *self._engine.settings.text))
        texts = (
            title,
            abstract * (abstract != title),
            *(first_of(own, (k,)) for k in ("authors", "journal", "year")),
        )
        doi, searched = first_of(own, ("doi",)), is_searched(store, node)
        link = doi if doi.startswith(DOI_ADDRESS) else first_of(own, ("url",)) * searched
        if not link and (not searched or own.get("openalex")):
            link = one_line(self._driver.source.link(node, own))
        origin = "searched" if searched else "known" if node in store.seeds() else "chased"
        chance, reason = self._engine.opinion(node, "included record")
        return Card._make((node, *texts, link, origin, chance, one_line(reason), verdict.label, verdict.note))

    def decide(self, id: NodeId, include: bool | None, note: str = "") -> None:
        """Include a record with ``True``, exclude it with ``False``, or skip it with ``None``.

        It may be any record, also one that you have decided on before. The log keeps every decision.
        """
        if isinstance(include, str) or include not in (True, False, None) or not isinstance(note, str):
            raise NoltError(
                f"A decision is True, False or None, and a note is text; got {include!r}, {note!r}."
            )
        node, label = self._find(id), None if include is None else bool(include)
        chance = self._card.chance if self._card and self._card.id == node else None
        self._engine.judge(
            Judged(node=node, label=label, note=note.encode(errors="replace").decode(), chance=chance)
        )
        self._card, self._queued = None, deque(other for other in self._queued if other != node)
        self._follow(self._engine.verdicts[node])

    def undo(self) -> NodeId | None:
        """Withdraw your last decision, of any run, and show its record next. Returns its id, if any."""
        last = next((own for own in reversed(self._store.verdicts()) if not own.imported), None)
        if last is None:
            return None
        self._engine.retract(last)
        self.revisit([last.node])
        return self._queued[0]

    def revisit(self, ids: Iterable[NodeId]) -> None:
        """Show these records next, such as those that you skipped."""
        self._card, self._queued = None, deque(dict.fromkeys([*map(self._find, ids), *self._queued]))

    def upcoming(self, count: int = 50, chased_only: bool = False) -> list[Card]:
        """The likeliest records that have no decision, best first."""
        passed = {own.id for own in held_records(self._store) if own.is_searched} if chased_only else set()
        cards: list[Card] = []
        while len(cards) < check_int("count", count, 1) and (node := self._choose(passed)) is not None:
            cards.append(self.card(node))
            passed.add(node)
        return cards

    def stopping(self, recall: float | None = None, confidence: float | None = None) -> Stopping:
        """Whether enough has been read: ``may_stop``, the test's ``p``, and a ``sentence`` that says it."""
        return account_of(self._store).stopping(recall, confidence)

    def counts(self) -> dict[str, dict[str, int]]:
        """The numbers for a PRISMA flow diagram, for ``searched``, ``chased`` and ``known`` records."""
        return account_of(self._store).counts

    def methods(self) -> str:
        """A paragraph for a methods section."""
        return account_of(self._store).methods()

    def export(self, folder: str | Path) -> None:
        """Write ``decisions.csv``, ``records.csv`` and ``records.ris``."""
        self._engine.save_views()
        with reading(self._store) as reader:
            write_review(reader, account_of(self._store), Path(folder).expanduser())

    def export_cards(self, cards: Iterable[Card], stem: str | Path) -> None:
        """Write these records alone, to ``stem`` with the endings ``.csv`` and ``.ris``."""
        rows = (
            Exported(own.id, self._store.attributes(own.id), own.origin, own.chance, own.decision, own.note)
            for own in cards
        )
        write_records(rows, self._store.info(), Path(stem).expanduser())

    def fetch(self, seconds: float) -> bool:
        """Move the chasing on while a card is read, for this long at most. False if nothing is under way."""
        if self._chaser and self._chase == "includes":  # Else the open card's lists await its decision.
            self._chaser.collect(0)
        return self._chaser is not None and self._chaser.downloader.poll(seconds)

    def close(self) -> None:
        """Free the store. Every decision is already saved."""
        self.__exit__(None, None, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: Any) -> None:
        chaser, self._chaser = self._chaser, None
        if chaser and exception[0] is None and self._card is None:
            self._stack.callback(chaser.collect, self.patience)
        self._stack.__exit__(*exception)

    def _find(self, id: NodeId) -> NodeId:
        node = self._aliases.get(key_of(id), id)
        if not isinstance(node, str | int) or self._store.status(node) is None:
            node = Aliases(held_records(self._store), self._engine.verdicts).get(key_of(id), "")
        if self._store.status(node) is None:
            raise NoltError(f"The review has no record {id!r}. Give a card's id, a DOI or pmid:123.")
        return node

    def _follow(self, verdict: Judged) -> None:
        if self._chaser and (verdict.label or (verdict.label is False and self._chase == "all")):
            self._chaser.chase(verdict.node)

    def _choose(self, passed: Iterable[NodeId] = ()) -> NodeId | None:
        store, chaser = self._store, self._chaser
        if chaser:
            chaser.collect(self.patience)
        while (node := self._engine.best([*self._withheld, *passed])) is not None or (
            chaser and chaser.is_busy
        ):
            if node is None:
                chaser.collect(0.1)  # type: ignore[union-attr]
            elif self._aliases.add(node, store.attributes(node)) != node or (
                store.status(node) in GONE and not is_searched(store, node)
            ):
                self._withheld.add(node)
            else:
                return node
        if chaser and isinstance(chaser.fault, NoltError):
            raise chaser.fault
        if store.is_barren():
            raise no_answer(store)
        self._driver.stop_reason = str(chaser.fault) if chaser and chaser.fault else EXHAUSTED
        return None
