"""Each paper's current decision, also from files. Decisions that disagree come back as a question."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

from nolt.core.pages import Attributes, NodeId
from nolt.crawl.events import DISPUTED, DUPLICATE, Judged
from nolt.crawl.store.review_records import found_by, stored_searches
from nolt.crawl.store.writer import Store
from nolt.io.bibliography.work import Work
from nolt.review.duplicates import Duplicates, Paper, merged

INCLUDED, EXCLUDED, SKIPPED, UNREAD = "included", "excluded", "skipped", "unread"
LABELS = {INCLUDED: True, EXCLUDED: False}
#: How a record came: by a search, through citations, or as a seed that no search had.
ORIGINS = ("searched", "chased", "known")
_WORDS = {True: INCLUDED, False: EXCLUDED, None: SKIPPED}


class ReviewEntry(NamedTuple):
    """One paper of the review, however many records it came as.

    Attributes:
        records: the attributes of each of them, beginning with the one whose ``id`` the paper has.
        state: ``included``, ``excluded``, ``skipped``, ``disputed`` or ``unread``.
        since: the event from which the learner could draw it.
        drawn: the event at which it first did, if it has.
        lists: how far chasing it has come: ``complete``, ``cut``, ``failed``, ``waiting``, or ``unknown``
            if the source cannot tell. It is empty while the paper is unread.
    """

    id: NodeId
    records: list[Attributes]
    origin: str
    state: str
    verdict: Judged | None
    since: float
    drawn: int | None
    lists: str

    @property
    def attributes(self) -> Attributes:
        return reduce(merged, self.records)


def decision_word(label: bool | None) -> str:
    return _WORDS[label]


def state_of(verdict: Judged | None) -> str:
    """``included``, ``excluded``, ``skipped``, ``disputed``, ``duplicate`` or ``unread``."""
    return UNREAD if verdict is None else verdict.mark or _WORDS[verdict.label]


def standing(group: Sequence[Paper], verdicts: Mapping[NodeId, Judged]) -> tuple[NodeId, str]:
    """The record that stands for a group of duplicates, and the state of their paper."""
    if len(group) == 1:
        return group[0].id, state_of(verdicts.get(group[0].id))

    def rank(paper: Paper) -> tuple[int, int, bool]:
        verdict = verdicts.get(paper.id)
        order = {SKIPPED: 1, UNREAD: 2, DUPLICATE: 3}.get(state_of(verdict), 0)
        return order, -verdict.n if verdict else 0, not paper.is_searched

    first = min(group, key=rank).id
    states = {state_of(verdicts.get(paper.id)) for paper in group}
    return first, DISPUTED if states >= {INCLUDED, EXCLUDED} else state_of(verdicts.get(first))


def reconcile(store: Store, duplicates: Duplicates) -> None:
    """Leave each paper one verdict, after several of its records have turned out to be the same."""
    verdicts = {verdict.node: verdict for verdict in store.verdicts()}
    groups = [group for group in duplicates.distinct_groups() if len(group) > 1]
    with store.transaction():
        for group in groups:
            first, state = standing(group, verdicts)
            judged = [
                paper.id for paper in group if state_of(verdicts.get(paper.id)) not in (UNREAD, DUPLICATE)
            ]
            if state != state_of(verdicts.get(first)):
                notes = "; ".join(filter(None, (verdicts[node].note for node in judged)))
                store.append(Judged(node=first, mark=state, note=notes, imported=True))
            for node in judged:
                if node != first:
                    store.append(Judged(node=node, mark=DUPLICATE, imported=True))
                    store.drop_snapshot()


def vote_of(works: Sequence[Work]) -> str | None:
    """The decision that the rows of one file give for one paper; ``None`` if they give none."""
    votes = {DISPUTED if work.is_disputed else _WORDS[work.decision] for work in works} - {SKIPPED}
    return DISPUTED if len(votes) > 1 else next(iter(votes), None)


class FileDecisions:
    """Takes the decisions of files into a store.

    A file's decision on a record, its *vote*, is applied once. Reading the file again does not repeat it, so
    the reviewer can overrule it.
    """

    def __init__(self, store: Store, duplicates: Duplicates) -> None:
        self.store, self.duplicates = store, duplicates
        self.history: dict[NodeId, list[Judged]] = defaultdict(list)
        for verdict in store.verdicts():
            self.history[verdict.node].append(verdict)
        self.verdicts = {node: history[-1] for node, history in self.history.items()}
        self.votes: dict[NodeId, dict[int, str]] = defaultdict(dict)
        for search in stored_searches(store):
            for node, found in found_by(store, search.n).items():
                if found.vote:
                    self.votes[node][search.n] = found.vote

    def take(
        self, node: NodeId, works: Sequence[Work], search: int, version: str, is_same_file: bool
    ) -> str | None:
        """Apply a file's rows for one record, and return the vote to remember for that file.

        Args:
            search: the number of the file's search in the store.
            version: differs each time that the file is saved.
            is_same_file: whether it has the very path of the search, so that it may correct itself.
        """
        before = self.votes[node].get(search)
        exported_as, vote = works[0].exported_as, vote_of(works)
        if vote is None and exported_as in LABELS and works[0].is_screened:  # The cell has been cleared.
            vote = SKIPPED
        if vote is None:
            return before
        group = self.duplicates.groups[node]
        first, state = standing(group, self.verdicts)
        past = [verdict for paper in group for verdict in self.history[paper.id]]
        is_typed = exported_as not in ("", vote)  # Somebody has changed the cell in an export of nolt's.
        remembered = self.votes[node][search] = f"{vote} {version}" if is_typed else vote
        if exported_as == vote:  # nolt wrote it, and the review may have moved on since.
            was_applied = vote in map(state_of, past)
        else:  # A store of format 3 did not note which file had remembered what.
            was_applied = vote in (state_of(old) for old in past if old.imported and old.search is None)
            was_applied = was_applied and before is None and not is_typed
        note = next((work.note for work in works if work.note), "")
        takes_note = bool(exported_as) or all(verdict.imported and not verdict.note for verdict in past)
        is_new_note = bool(takes_note and note) and all(note != verdict.note for verdict in past)
        if vote == state:
            outcome = vote if is_new_note else None
        elif (
            remembered == before
            or (vote == SKIPPED and state != exported_as)
            or was_applied
            or state == DUPLICATE
        ):
            outcome = None
        elif state in (UNREAD, SKIPPED) or (is_typed and state == exported_as):
            outcome = vote
        else:
            others = {other.split()[0] for number, other in self.votes[node].items() if number != search}
            is_corrected = (
                is_same_file
                and before is not None
                and self.verdicts[first].search is not None
                and others <= {vote}
            )
            outcome = vote if is_corrected else DISPUTED if state != DISPUTED else None
            note = note if is_corrected else "; ".join(filter(None, (self.verdicts[first].note, note)))
        if outcome is not None:
            self._append(first, outcome, note, search)
        return remembered

    def _append(self, node: NodeId, state: str, note: str, search: int) -> None:
        mark = DISPUTED if state == DISPUTED else ""
        verdict = Judged(
            node=node, label=LABELS.get(state), mark=mark, note=note, imported=True, search=search
        )
        self.verdicts[node] = verdict = self.store.append(verdict)
        self.history[node].append(verdict)
        self.store.drop_snapshot()
