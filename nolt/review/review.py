"""A review: one ranked queue of searched and chased records, and the decisions on them."""

import math
from collections import deque
from collections.abc import Collection, Iterable
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import Any, NamedTuple, Self

from nolt.core.errors import NoltError, check_int
from nolt.core.pages import Attributes, NodeId
from nolt.crawl.driver import Driver, excluded_names, no_answer, seed_list
from nolt.crawl.events import DISPUTED, DUPLICATE, GONE, Judged
from nolt.crawl.export.ris import ABSTRACTS, DOI_ADDRESS, TITLES, first_of, one_line
from nolt.crawl.export.sharing import Sharing
from nolt.crawl.screener import NoSource
from nolt.crawl.settings import ReviewSettings, stored_settings
from nolt.crawl.store.migration import source_from
from nolt.crawl.store.review_records import stored_records
from nolt.review.decisions import reconcile, standing, state_of
from nolt.review.duplicates import Duplicates, Paper, identifier_of
from nolt.review.exports import REVIEW_FILES, Exported, write_records, write_review
from nolt.review.opening import Opening
from nolt.review.searches import Records, read_searches
from nolt.review.stopping import Stopping
from nolt.review.summary import ReviewSummary, chased_since, summarize_review
from nolt.review.summary_text import methods_paragraph
from nolt.runs.ownership import SUGGESTIONS, OutputFolder
from nolt.trainer import EXHAUSTED

DISAGREEMENT = "It has been both included and excluded, so it needs your decision"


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

    A store keeps its settings, so opening it again needs only those that change.

    Args:
        records: the exports of your searches, as one file or several, with any decisions already in them;
            or a list of OpenAlex works as dictionaries. A store that holds them needs none.
        store: a file that keeps the review, to be resumed by opening it again; ``None`` keeps it in memory.
        chase: whose references and citations join the queue: ``includes``, ``all`` or ``none``. By default it
            is ``includes`` for a search, and ``all`` for seeds alone. Without a source nothing is chased.
        source: where references are looked up: ``"openalex"``, or ``nolt.part("source", "openalex", ...)``.
            ``None`` works offline, whatever source the store has.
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
        records: Records = None,
        store: str | Path | None = None,
        chase: str | None = None,
        *,
        seeds: Iterable[NodeId] = (),
        exclude: str | Path | Iterable[NodeId] | None = None,
        **keys: Any,
    ) -> None:
        if chase is not None:
            keys["chase"] = chase
        source = keys.get("source")
        is_offline = source is None and "source" in keys
        is_built = hasattr(source, "identity") and not isinstance(source, type)
        if is_offline:
            del keys["source"]
        elif is_built:
            keys["source"] = source_from(source.identity)  # type: ignore[union-attr]
        settings = ReviewSettings.going_on(stored_settings(store, "screen"), keys)
        if not is_built:
            source = NoSource(store) if is_offline else settings.make_source() or NoSource(store)
        driver = Driver(source, settings, exclude=excluded_names(exclude), keeps_result=False)  # type: ignore[arg-type]
        self._open(Opening(driver, store, read_searches(records), seed_list(seeds)))

    @classmethod
    def of(cls, opening: Opening) -> Self:
        """Open a review for a command, which has built the driver from its own keys."""
        review = cls.__new__(cls)
        review._open(opening)
        return review

    def _open(self, opening: Opening) -> None:
        with ExitStack() as stack:
            self._engine, self._chaser = stack.enter_context(opening.opened())
            self._opening, self._store, self._chase = opening, self._engine.store, opening.settings.chase
            self._duplicates, self._last_row = Duplicates(), 0
            self._withheld: set[NodeId] = set()  # duplicates, and records that the source lacks
            self._take_in_records()
            reconcile(self._store, self._duplicates)
            self._engine.read_verdicts()
            self._withheld = {node for node in self._duplicates.papers if self._representative(node) != node}
            self._withdrawn: set[NodeId] = set()  # chased for an include that has since been taken back
            self._may_have_withdrawn = True
            verdicts = self._engine.verdicts
            disputed = [node for node, verdict in verdicts.items() if verdict.mark == DISPUTED]
            # With chase=all, an open request without a decision is the card at which the last run ended.
            last_shown = [
                node for node, _ in self._engine.open if node not in verdicts and self._chase == "all"
            ]
            self._queued = deque(node for node in disputed + last_shown if node not in self._withheld)
            self._card: Card | None = None
            self._drawn: dict[NodeId, int] = {}  # the learner's choices, best first, with when it made them
            for verdict in list(verdicts.values()):
                self._chase_if_due(verdict)
            self._stack = stack.pop_all()

    @property
    def decisions(self) -> dict[NodeId, bool | None]:
        """Each record's latest decision, oldest first; ``None`` for a skip."""
        return {node: verdict.label for node, verdict in self._engine.verdicts.items() if not verdict.mark}

    @property
    def decided_here(self) -> int:
        """The records that were included or excluded in this review, and not in a file or as seeds."""
        verdicts = self._engine.verdicts.values()
        return sum(verdict.label is not None and not verdict.imported for verdict in verdicts)

    def next(self) -> Card | None:
        """The record to read now, which stays the same until a decision is made; ``None`` if none is left."""
        if self._card is None and (nodes := self._queued or self._choose(1)):
            node = nodes[0]
            self._drawn = {} if self._queued else {node: self._store.last}
            self._card = self.card(node)
            if self._chaser and self._chase == "all":
                self._chaser.chase(node)
        return self._card

    def card(self, id: NodeId) -> Card:
        """Any record, by its id, its DOI or ``pmid:123``."""
        store, node = self._store, self._find(id)
        if self._chaser and not store.attributes(node):
            self._chaser.describe(node)
        attributes, verdict = store.attributes(node), self._engine.verdicts.get(node, Judged())
        title = first_of(attributes, TITLES)
        abstract = first_of(attributes, (*ABSTRACTS, *self._engine.setup.text))
        is_searched = any(paper.is_searched for paper in self._duplicates.groups[node])
        chance, reason = self._engine.opinion(node, "included record")
        return Card(
            id=node,
            title=title,
            abstract="" if abstract == title else abstract,
            authors=first_of(attributes, ("authors",)),
            journal=first_of(attributes, ("journal",)),
            year=first_of(attributes, ("year",)),
            link=self._link(node, attributes, is_searched),
            origin="searched" if is_searched else "known" if node in store.seeds() else "chased",
            chance=chance,
            reason=DISAGREEMENT if verdict.mark == DISPUTED else one_line(reason),
            decision=verdict.label,
            note=verdict.note,
        )

    def decide(self, id: NodeId, include: bool | None, note: str = "") -> None:
        """Include a record with ``True``, exclude it with ``False``, or skip it with ``None``.

        It may be any record, also one that you have decided on before. The log keeps every decision.
        """
        if isinstance(include, str) or include not in (True, False, None) or not isinstance(note, str):
            raise NoltError(
                f"A decision is True, False or None, and a note is text; got {include!r}, {note!r}."
            )
        self._judge(self._find(id), note, label=None if include is None else bool(include))

    def mark_duplicate(self, id: NodeId, note: str = "") -> None:
        """Say that the record repeats another. It leaves the queue, and counts among the duplicates."""
        self._judge(self._find(id), note, mark=DUPLICATE)

    def undo(self) -> NodeId | None:
        """Withdraw your last decision, of any run, and show its record next. Returns its id, if any."""
        latest = self._engine.verdicts
        made_here = (verdict for verdict in reversed(self._store.verdicts()) if not verdict.imported)
        last = next((verdict for verdict in made_here if latest[verdict.node] == verdict), None)
        if last is None:
            return None
        self._engine.retract(last)
        self._may_have_withdrawn = True
        if last.node in latest:
            self._chase_if_due(latest[last.node])
        self.revisit([last.node])
        return self._queued[0]

    def revisit(self, ids: Iterable[NodeId]) -> None:
        """Show these records next, such as those that you skipped."""
        self._card, self._queued = None, deque(dict.fromkeys([*map(self._find, ids), *self._queued]))

    def upcoming(self, count: int = 50, chased_only: bool = False) -> list[Card]:
        """The likeliest records that have no decision, best first, after any whose decisions disagree."""
        nodes = self._choose(check_int("count", count, 1), self._searched_papers() if chased_only else ())
        if not chased_only and self._card is None:
            self._drawn = dict.fromkeys(nodes, self._store.last)
        disputed = [node for node, verdict in self._engine.verdicts.items() if verdict.mark == DISPUTED]
        return list(map(self.card, nodes if chased_only else [*disputed, *nodes][:count]))

    def summary(self) -> ReviewSummary:
        """All that the counts, the methods paragraph and the stopping test are made from."""
        if self._engine.setup.scope:
            self._engine.save_views()
        self._take_in_records()
        return summarize_review(self._store, self._duplicates, self._engine.verdicts)

    def stopping(self, recall: float | None = None, confidence: float | None = None) -> Stopping:
        """Whether enough has been read: ``may_stop``, the test's ``p``, and a ``sentence`` that says it."""
        return self._summary_after_chasing().stopping(recall, confidence)

    def counts(self) -> dict[str, dict[str, int]]:
        """The numbers for a PRISMA flow diagram, for ``searched``, ``chased`` and ``known`` records."""
        return self._summary_after_chasing().counts

    def methods(self) -> str:
        """A paragraph for a methods section."""
        return methods_paragraph(self._summary_after_chasing())

    def export(self, folder: str | Path, overwrite: bool = False) -> None:
        """Write ``decisions.csv``, ``records.csv`` and ``records.ris``.

        Files that nolt did not write for this review, or that were edited since, need ``overwrite``.
        """
        review, store = self._summary_after_chasing(), self._store
        self._engine.save_views()
        files, name = self._search_files(), store.path.name if store.path else ""
        output = OutputFolder(folder, store.get("id"), overwrite, inputs=files, imported=files, store=name)
        output.check(REVIEW_FILES)
        with output.replaced() as stage:
            write_review(store, review, stage, Sharing())

    def export_cards(self, cards: Iterable[Card], stem: str | Path, overwrite: bool = False) -> None:
        """Write these records alone, to ``stem`` with the endings ``.csv`` and ``.ris``.

        Files that are not an earlier export of cards, or that were edited since, need ``overwrite``.
        """
        store, verdicts, stem = self._store, self._engine.verdicts, Path(stem)
        name = stem.stem if stem.suffix in (".csv", ".ris") else stem.name
        records = []
        for card in cards:
            attributes, state = store.attributes(card.id), state_of(verdicts.get(card.id))
            records.append(Exported(card.id, attributes, card.origin, card.chance, state, card.note))
        output = OutputFolder(stem.parent, SUGGESTIONS, overwrite, inputs=self._search_files())
        output.check([f"{name}.csv", f"{name}.ris"])
        with output.replaced() as stage:
            write_records(records, store.info() | {"for_asreview": True}, stage / name)

    def fetch(self, seconds: float) -> bool:
        """Fetch citations for this long at most, as while a card is read. False if none are under way."""
        if (
            self._chaser and self._chase == "includes"
        ):  # With chase=all, lists wait for their card's decision.
            self._chaser.collect(0)
        return self._chaser is not None and self._chaser.downloader.poll(seconds)

    def close(self) -> None:
        """Free the store. Every decision is already saved."""
        self.__exit__(None, None, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        chaser, self._chaser = self._chaser, None
        if chaser and kind is None and self._card is None:
            self._stack.callback(chaser.collect, self.patience)
        self._stack.__exit__(kind, error, traceback)

    def _search_files(self) -> list[Path]:
        return [search.path for search in self._opening.searches if search.path]

    def _link(self, node: NodeId, attributes: Attributes, is_searched: bool) -> str:
        """The record's DOI, or else the address in its search, or else its page at the source."""
        if (doi := first_of(attributes, ("doi",))).startswith(DOI_ADDRESS):
            return doi
        url = first_of(attributes, ("url",))
        if is_searched and (url or not attributes.get("openalex")):
            return url
        return one_line(self._opening.driver.source.link(node, attributes))

    def _summary_after_chasing(self) -> ReviewSummary:
        """The summary once the lists that are under way have come, as far as ``patience`` allows."""
        if self._chaser and (self._card is None or self._chase == "includes"):
            self._chaser.collect(self.patience)
        return self.summary()

    def _take_in_records(self) -> None:
        """Add the records that chasing has brought since the last call to the groups of duplicates."""
        for record in stored_records(self._store, self._last_row):
            self._last_row = record.row
            self._duplicates.add(Paper(record.id, record.attributes, record.is_searched))
            if self._representative(record.id) != record.id:
                self._withheld.add(record.id)

    def _representative(self, node: NodeId) -> NodeId:
        """The record that stands for this one and its duplicates."""
        return standing(self._duplicates.groups[node], self._engine.verdicts)[0]

    def _searched_papers(self) -> set[NodeId]:
        """The records that the searches hold already.

        A chased record counts as one if it has the title of a searched one that the source lacks.
        """
        if self._chaser:
            self._chaser.collect(self.patience)
        self._take_in_records()
        searched = [paper for paper in self._duplicates.papers.values() if paper.is_searched]
        unknown = (paper for paper in searched if not paper.text("openalex") and paper.distinctive_words >= 2)
        namesakes = (other for paper in unknown for other in self._duplicates.by_title[paper.title])
        return {
            member.id for paper in (*searched, *namesakes) for member in self._duplicates.groups[paper.id]
        }

    def _find(self, id: NodeId) -> NodeId:
        """The record that an id, a DOI or a PMID names."""
        self._take_in_records()
        if isinstance(id, str | int) and id in self._duplicates.papers:
            return self._representative(id)
        papers = self._duplicates.by_identifier.get(identifier_of(str(id)), ())
        same = list(dict.fromkeys(self._representative(paper.id) for paper in papers))
        if len(same) > 1:
            raise NoltError(
                f"Several records have {id}. Give the id of one: {', '.join(map(str, same[:5]))}."
            )
        if not same:
            raise NoltError(f"The review has no record {id!r}. Give a card's id, a DOI or pmid:123.")
        return same[0]

    def _judge(self, node: NodeId, note: str, label: bool | None = None, mark: str = "") -> None:
        """Store a decision, teach it to the learner, and chase the record if that is due."""
        chance = self._card.chance if self._card and self._card.id == node else None
        # A decision is evidence for the stopping test only if its record was the learner's next choice.
        drawn = self._drawn[node] if node == next(iter(self._drawn), None) else None
        self._drawn.pop(node, None)
        self._may_have_withdrawn |= node in self._engine.verdicts
        note = note.encode(errors="replace").decode()
        self._engine.judge(Judged(node=node, label=label, mark=mark, note=note, chance=chance, drawn=drawn))
        self._card, self._queued = None, deque(other for other in self._queued if other != node)
        if mark:  # Another record of the same paper may stand for it now.
            self._withheld.discard(self._representative(node))
        self._chase_if_due(self._engine.verdicts[node])

    def _calls_for_chasing(self, verdict: Judged | None) -> bool:
        return verdict is not None and (
            verdict.label is True or (verdict.label is False and self._chase == "all")
        )

    def _chase_if_due(self, verdict: Judged) -> None:
        if self._chaser and self._calls_for_chasing(verdict):
            for paper in self._duplicates.groups[verdict.node]:
                self._chaser.chase(paper.id)

    def _withdraw_unwanted(self) -> None:
        """Take out of the queue the records that were chased only for an include that no longer stands.

        This reads every list, so it is done only after a decision has changed.
        """

        def verdict_on(node: NodeId) -> Judged | None:
            return self._engine.verdicts.get(self._representative(node))

        if self._may_have_withdrawn:
            arrivals = chased_since(self._store, verdict_on)
            searched = {paper.id for paper in self._duplicates.papers.values() if paper.is_searched}
            unwanted = {node for node, since in arrivals.items() if since is None} - searched
            self._withdrawn = unwanted - set(self._store.seeds())
            is_fetching = any(not self._calls_for_chasing(verdict_on(node)) for node, _ in self._engine.open)
            self._may_have_withdrawn = bool(self._withdrawn) or is_fetching

    def _choose(self, count: int, left_out: Collection[NodeId] = ()) -> list[NodeId]:
        """The learner's first choices. If it has none, this waits for the lists that are under way."""
        store, chaser = self._store, self._chaser
        if chaser:
            chaser.collect(self.patience)
        while True:
            self._take_in_records()
            self._withdraw_unwanted()
            nodes = self._engine.best(count, [*self._withheld, *self._withdrawn, *left_out])
            gone = (node for node in nodes if store.status(node) in GONE)
            unfit = {node for node in gone if not self._duplicates.papers[node].is_searched}
            if unfit := unfit.union(filter(store.refusal, nodes)):
                self._withheld |= unfit
            elif nodes:
                return nodes
            elif chaser and chaser.is_busy:
                chaser.collect(0.1)
            else:
                break
        if chaser and isinstance(chaser.fault, NoltError):
            raise chaser.fault
        if store.has_no_answers():
            raise no_answer(store)
        self._opening.driver.stop_reason = str(chaser.fault) if chaser and chaser.fault else EXHAUSTED
        return []
