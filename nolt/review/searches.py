"""A review's searches: from their files into the store, each counted once however often it is read."""

import hashlib
import itertools
import json
import logging
import os
import re
import shutil
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from nolt.core.errors import NoltError
from nolt.core.pages import Attributes, NodeId
from nolt.crawl.export.ris import DOI_ADDRESS
from nolt.crawl.store import review_records as stored
from nolt.crawl.store.review_records import Found, StoredSearch
from nolt.crawl.store.writer import Store
from nolt.io.bibliography.openalex import from_openalex
from nolt.io.bibliography.read import read_records
from nolt.io.bibliography.work import Work
from nolt.review.decisions import FileDecisions
from nolt.review.duplicates import Duplicates, Paper, is_fuller_reading, merged, same_by_content, words_of

log = logging.getLogger("nolt")

_COPY_WORD = re.compile(r"copy|of|(re)?sorted|edited|fixed|clean(ed)?|corrected|again|new|final|updated|v\d+")
#: The share of its records that a file must have in common with an earlier search in order to be that one.
_SAME_NAME, _RENAMED, _NEVER = 0.5, 0.9, 2.0

#: The export of a search, several of them, or works, which may be OpenAlex's own dictionaries.
Records = str | Path | Iterable[str | Path] | Iterable[Work | dict[str, Any]] | None
#: For each row of a file, the record of the review that it is; ``None`` if it is new.
Matches = list[NodeId | None]


class Search(NamedTuple):
    """The rows of one export. A list of works has no ``path``."""

    name: str
    works: list[Work]
    path: Path | None = None


def read_searches(records: Records) -> list[Search]:
    """Read a file, several files, or OpenAlex works as dictionaries."""
    if records is None:
        return []
    is_several = isinstance(records, Iterable) and not isinstance(records, str | Mapping)
    items: list[Any] = list(records) if is_several else [records]  # type: ignore[arg-type]
    if all(isinstance(item, str | os.PathLike) for item in items) and not hasattr(records, "columns"):
        files = {Path(item).expanduser().resolve(): item for item in items}
        return [Search(Path(item).name, read_records(item), path) for path, item in files.items()]
    if not (is_several and all(isinstance(item, Work | dict) for item in items)):
        raise NoltError(f"records must be a file, a list of files or a list of works, not {records!r:.80}.")
    return [Search("a list", [item if isinstance(item, Work) else from_openalex(item) for item in items])]


def add_searches(store: Store, searches: list[Search]) -> None:
    """Adding a search again changes nothing, and adding it after an edit adds only what is new."""
    with store.transaction():
        importer = _Importer(store, searches)
        for search in searches:
            importer.add(search)


class _Importer:
    """Matches the rows of files with the store's records, and files with its earlier searches."""

    def __init__(self, store: Store, searches: list[Search]) -> None:
        self.store, self.duplicates = store, Duplicates(stored.stored_records(store))
        self.decisions = FileDecisions(store, self.duplicates)
        self.folder = store.path.parent if store.path else Path.cwd()
        self.paths = {self._path_of(search) for search in searches}
        #: The searches of earlier runs that no file of this run has turned out to be.
        self.unclaimed = stored.stored_searches(store)

    def add(self, search: Search) -> None:
        rows = [Paper(_record_id(work), attributes_of(work)) for work in search.works]
        for row, work in zip(rows, search.works, strict=True):
            if work.openalex and work.openalex not in row.identifiers:
                row.identifiers.append(work.openalex)
        matches = self._match(search, rows)
        is_export = any(work.key in self.duplicates.papers and work.exported_as for work in search.works)
        is_export |= all(work.key in self.duplicates.papers for work in search.works)
        # A file that only brings decisions on the review's own records is no further search.
        is_screened = any(work.is_screened for work in search.works)
        counts_only_new = is_export or (is_screened and all(map(self._is_old, rows, matches)))
        earlier, matches = self._earlier_version(search, rows, matches, counts_only_new)
        found = stored.found_by(self.store, earlier.n)
        counts_only_new = is_export or (counts_only_new and not earlier.records)
        is_same_file = earlier.path == self._path_of(search)
        if earlier.records and earlier.path is not None and not is_same_file:
            log.info(
                "%s is taken for the same search as %s, so its records count once.", search.name, earlier.name
            )
        if is_export:
            self._keep_other_edits(search, rows, matches)

        works: dict[NodeId, list[Work]] = defaultdict(list)
        records, copies, left_out = dict[NodeId, Attributes](), Counter[NodeId](), 0
        for row, work, match in zip(rows, search.works, matches, strict=True):
            node = match if match is not None else self._add_row(row)
            if node is None:
                if not counts_only_new:
                    left_out += 1
                continue
            works[node].append(work)
            paper = self.duplicates.papers[node]
            if match is None or not counts_only_new:
                copies[node] += 1
            if paper.is_searched or not counts_only_new:
                records[node] = self._enrich(paper, row)
        stored.save_records(self.store, records)

        version = str(search.path.stat().st_mtime_ns) if search.path else ""
        for node, same_works in works.items():
            vote = self.decisions.take(node, same_works, earlier.n, version, is_same_file)
            found[node] = Found(max(copies[node], found[node].copies if node in found else 0), vote)
        removed = max(earlier.removed, left_out)
        count = max(earlier.records, removed + sum(record.copies for record in found.values()))
        now = StoredSearch(earlier.n, search.name, self._path_of(search), count, removed)
        stored.save_search(self.store, now, found)

    def _match(self, search: Search, rows: list[Paper]) -> Matches:
        """Find each row among the records. Two rows of one file are never the same by their content alone."""
        duplicates, matches, taken = self.duplicates, Matches(), set[NodeId]()
        for row, work in zip(rows, search.works, strict=True):
            if work.key in duplicates.papers and (work.exported_as or not work.key.isdecimal()):
                same = [duplicates.papers[work.key]]
            elif groups := duplicates.sharing_an_identifier(row):
                same = sorted(groups[0], key=lambda paper: (paper.id != row.id, not paper.is_searched))
            else:
                same = [paper for paper in duplicates.with_same_content(row) if paper.id not in taken]
                is_ambiguous = any(
                    not same_by_content(same[0], other) or other.identifiers for other in same[1:]
                )
                same = [] if is_ambiguous else same
            matches.append(same[0].id if same else None)
            taken.update(paper.id for paper in same[:1])
        return matches

    def _earlier_version(
        self, search: Search, rows: list[Paper], matches: Matches, counts_only_new: bool
    ) -> tuple[StoredSearch, Matches]:
        """The stored search that this file is, or else a new one.

        A file is an earlier search if it has that one's name and most of its records. Under another name it
        must have nearly all of them, and the earlier file must be gone or this one named as its copy.
        """
        path = self._path_of(search)
        for earlier in sorted(self.unclaimed, key=lambda earlier: earlier.path != path):
            is_same_file = earlier.path == path and (path is not None or earlier.name == search.name)
            if not is_same_file and (
                counts_only_new or (earlier.path is not None and earlier.path in self.paths)
            ):
                continue
            needed = self._share_needed(earlier, search)
            members = set() if needed == _NEVER else set(stored.found_by(self.store, earlier.n))
            edited = self._match_edited(rows, matches, members)
            # Format 3 did not note a search's records, so there any record of the review will do.
            candidates = members or {
                paper.id for paper in self.duplicates.papers.values() if paper.is_searched
            }
            if needed != _NEVER:
                edited = self._match_misread(rows, edited, candidates)
            shared = len({node for node in edited if node in members or (node is not None and not members)})
            sizes = len(rows), len(members) or earlier.records, len(candidates) or 1
            if shared >= needed * (min(sizes) if needed == _SAME_NAME else max(len(set(edited)), sizes[1])):
                self.unclaimed.remove(earlier)
                return earlier, edited
        return StoredSearch(len(stored.stored_searches(self.store)) + 1, "", None, 0, 0), matches

    def _share_needed(self, earlier: StoredSearch, search: Search) -> float:
        """The share of their records that the two must have in common to be one search."""
        if earlier.path is None or search.path is None:
            return _SAME_NAME if earlier.name == search.name else _NEVER
        before = (self.folder / earlier.path).resolve()
        if before.stem == search.path.stem and (before.parent == search.path.parent or not before.exists()):
            return _SAME_NAME
        is_derived = _without_copy_words(before.stem) == _without_copy_words(search.path.stem)
        is_derived &= before.stem != search.path.stem  # Databases give all their exports one name.
        return _RENAMED if is_derived or not before.exists() else _NEVER

    def _match_edited(self, rows: list[Paper], matches: Matches, members: set[NodeId]) -> Matches:
        """Within one search, a row that has kept its identifier, title or abstract is the same record."""

        def traits(paper: Paper) -> list[str]:
            title = paper.title if paper.distinctive_words >= 2 else ""
            return [
                *paper.identifiers,
                *filter(None, (title, paper.abstract if len(paper.abstract) > 50 else "")),
            ]

        unmatched = members.difference(matches) if None in matches else set()
        holders = defaultdict(list)
        for node in unmatched:
            for trait in traits(self.duplicates.papers[node]):
                holders[trait].append(self.duplicates.papers[node])
        edited = list(matches)
        for place, row in enumerate(rows if unmatched else ()):
            for trait in traits(row) if edited[place] is None else ():
                if len(same := holders[trait]) != 1 or same[0].id not in unmatched:
                    continue
                if trait in row.identifiers or not (row.identifiers and same[0].identifiers):
                    unmatched.remove(same[0].id)
                    edited[place] = same[0].id
                    break
        return edited

    def _match_misread(self, rows: list[Paper], matches: Matches, members: set[NodeId]) -> Matches:
        """Within one search, find the records that an earlier release made by misreading these rows."""
        unmatched = defaultdict(list)
        for node in sorted(members.difference(matches) if None in matches else (), key=str):
            paper = self.duplicates.papers[node]
            unmatched[paper.title or paper.abstract].append(paper)
        found = list(matches)
        for place, row in enumerate(rows if unmatched else ()):
            keys = filter(None, (row.title, row.abstract)) if found[place] is None else ()
            if same := [paper for key in keys for paper in unmatched[key] if is_fuller_reading(row, paper)]:
                unmatched[same[0].title or same[0].abstract].remove(same[0])
                found[place] = same[0].id
        return found

    def _keep_other_edits(self, search: Search, rows: list[Paper], matches: Matches) -> None:
        """Save a copy of an export whose texts were edited, since only decisions and notes are imported."""
        pairs = (
            (row, self.duplicates.papers[node])
            for row, node in zip(rows, matches, strict=True)
            if node is not None
        )
        is_edited = any(
            record.text(name) and words_of(row.text(name)) != words_of(record.text(name))
            for row, record in pairs
            for name in ("title", "abstract", "authors", "journal", "year")
            if row.text(name) not in ("", record.text(name))
        )
        if is_edited and search.path:
            copy = search.path.with_stem(f"{search.path.stem}-edited-{search.path.stat().st_mtime:.0f}")
            shutil.copy(search.path, copy)
            log.warning("A record keeps the text that it came with. Your edits of it are kept in %s.", copy)

    def _is_old(self, row: Paper, match: NodeId | None) -> bool:
        return match is not None or self._is_left_out(row.id, row)

    def _is_left_out(self, node: NodeId, row: Paper) -> bool:
        names = (node, *row.identifiers)
        return bool(any(map(self.store.refusal, names)) or self.store.refusal_by_name(row.attributes))

    def _add_row(self, row: Paper) -> NodeId | None:
        """The record that a new row becomes; ``None`` if it has been excluded or forgotten."""
        if groups := self.duplicates.sharing_an_identifier(row):  # An earlier row of the same file.
            return groups[0][0].id
        content = _content_id(row.attributes)
        names = itertools.chain((row.id, content), (f"{content}-{n}" for n in itertools.count(2)))
        row.id = next(name for name in names if name not in self.duplicates.papers)
        if self._is_left_out(row.id, row):
            return None
        self.duplicates.add(row)
        return row.id

    def _enrich(self, paper: Paper, row: Paper) -> Attributes:
        """Fill what the record lacks from the row, and let later rows find it by that."""
        attributes = merged(_without_misreadings(paper, row), row.attributes)
        if attributes != paper.attributes or not set(row.identifiers) <= set(paper.identifiers):
            richer = Paper(paper.id, attributes)
            paper.identifiers = list(dict.fromkeys([*paper.identifiers, *row.identifiers]))
            paper.attributes, paper.title = attributes, richer.title
            self.duplicates.index(paper)
        paper.is_searched = True
        return attributes

    def _path_of(self, search: Search) -> str | None:
        return None if search.path is None else os.path.relpath(search.path, self.folder)


def _without_misreadings(paper: Paper, row: Paper) -> Attributes:
    """The record's attributes, less the placeholders and the cut identifiers that the row can replace."""
    wrong = [name for name in ("abstract", "authors", "journal") if row.text(name) and not paper.text(name)]
    if row.title and not paper.title:
        wrong.append("title")
    for name in ("doi", "pmid"):
        part, whole = paper.text(name).lower(), row.text(name).lower()
        if part not in ("", whole) and whole.startswith(part):
            wrong += [name, "openalex", "referenced_works"]  # The cut one led to another paper, or to none.
    return {name: value for name, value in paper.attributes.items() if name not in wrong}


def _without_copy_words(stem: str) -> list[str]:
    """The words of a file's name, less those that mark it as a copy.

    >>> _without_copy_words("Copy of scopus_sorted (1)")
    ['scopus']
    """
    return [
        word
        for word in re.findall(r"[^\W_]+", re.sub(r"\(\d+\)", "", stem.lower()))
        if not _COPY_WORD.fullmatch(word)
    ]


def _record_id(work: Work) -> str:
    identifier = work.openalex or work.doi.lower() or (work.pmid and f"pmid:{work.pmid}")
    return identifier or (work.key if work.exported_as else "") or _content_id(attributes_of(work))


def _content_id(attributes: Attributes) -> str:
    """A record without an identifier of its own is named by its content."""
    texts = [str(attributes.get(name, "")) for name in ("title", "abstract", "year")]
    authors = str(attributes["authors"]).split("; ") if "authors" in attributes else []
    return "record-" + hashlib.sha256(json.dumps([*texts, authors]).encode()).hexdigest()[:10]


def attributes_of(work: Work) -> Attributes:
    """The record as a store keeps it. ``fields`` is JSON that gives each further field a list of values."""
    # A note beside a decision belongs to the decision, and not to the record.
    is_record_note = work.decision is None and work.exported_as in ("", "unread")
    texts = {
        "title": work.title,
        "abstract": work.abstract,
        "authors": "; ".join(work.authors),
        "journal": work.journal,
        "doi": work.doi and DOI_ADDRESS + work.doi,
        "pmid": work.pmid,
        "url": work.url,
        "note": work.note if is_record_note else "",
        "openalex": "" if work.references is None else work.openalex,
        "fields": json.dumps(work.fields, ensure_ascii=False) if work.fields else "",
    }
    attributes: Attributes = {
        name: text.encode(errors="replace").decode() for name, text in texts.items() if text
    }
    if work.year:
        attributes["year"] = int(work.year)
    return attributes | {"referenced_works": " ".join(work.references or ())}
