"""A review's searches: into the store, merged, and with their references."""

import hashlib
import json
import logging
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from nolt.core.answers import StopProbing
from nolt.core.errors import NoltError
from nolt.core.formatting import counted
from nolt.core.pages import Attributes, NodeId, Unavailable
from nolt.crawl.events import Judged
from nolt.crawl.store import records as stored
from nolt.crawl.store.log import Store
from nolt.graphs.bibliography.openalex import from_openalex
from nolt.graphs.bibliography.read import read_records
from nolt.graphs.bibliography.work import Work
from nolt.oracles.web.openalex import OpenAlex
from nolt.review.identity import DOI_ADDRESS, Aliases, keys_of

log = logging.getLogger("nolt")

_BATCH = 50  # More DOIs than this may not fit in one address.


class Search(NamedTuple):
    name: str
    works: list[Work]


def read_searches(records: Any) -> list[Search]:
    """From a file, several files, or OpenAlex works as dictionaries."""
    given = [] if records is None else [records] if isinstance(records, str | os.PathLike) else records
    items: list[Any] = (
        list(given) if isinstance(given, Iterable) and not isinstance(given, Mapping) else [None]
    )
    if all(isinstance(item, str | os.PathLike) for item in items) and not hasattr(given, "columns"):
        return [Search(Path(item).name, read_records(item)) for item in items]
    if not all(isinstance(item, Work | dict) for item in items):
        raise NoltError(f"records must be a file, a list of files or a list of works, not {records!r:.80}.")
    return [Search("a list", [item if isinstance(item, Work) else from_openalex(item) for item in items])]


def add_searches(store: Store, searches: list[Search]) -> None:
    """Adding a search again changes nothing. A decision that was made in this review outranks a file's."""
    aliases, records = Aliases(stored.held_records(store)), dict[NodeId, Attributes]()
    votes: dict[NodeId, dict[bool, str]] = defaultdict(dict)
    counts = store.get("searches", {})
    for name, works in searches:
        ids = list(_ids_of(works))
        counts[_digest(ids)] = {"name": name, "records": len(works)}
        for own, work in zip(ids, works, strict=True):
            attributes = _attributes_of(work)
            if any(map(store.is_left_out, keys_of(own, attributes))):
                continue
            node = aliases.add(own, attributes | {"openalex": work.openalex})
            records[node] = _merged(records.get(node) or store.attributes(node), attributes)
            if work.decision is not None:
                votes[node][work.decision] = votes[node].get(work.decision) or work.note
    if disputed := [node for node, own in votes.items() if len(own) > 1]:
        log.warning(
            "The files both include and exclude %s, such as %s. Those are left for you to decide.",
            *(counted(len(disputed), "record"), disputed[0]),
        )
    with store.transaction():
        stored.save_records(store, records)
        store.put(searches=counts)
        import_decisions(store, {node: own.popitem() for node, own in votes.items() if len(own) == 1})


def import_decisions(store: Store, decisions: Mapping[NodeId, tuple[bool, str]]) -> None:
    """Each has its note."""
    standing = {verdict.node: verdict for verdict in store.verdicts()}
    with store.transaction():
        for node, (label, note) in decisions.items():
            if (before := standing.get(node)) is None or (before.imported and before.label != label):
                store.append(Judged(node=node, label=label, note=note, imported=True))
                store.drop_snapshot()


def look_up(store: Store, source: OpenAlex) -> str:
    """Fetch the references of the searched records that lack them. Returns the fault that ended it, if any.

    The attribute ``openalex`` marks a record as done. It is empty for one that OpenAlex does not know.
    """
    due: dict[str, list[tuple[NodeId, str]]] = defaultdict(list)
    for record in stored.held_records(store):
        if record.is_searched and record.identifiers["openalex"] is None:
            for key in filter(_kind_of, keys_of(record.id, record.identifiers)):
                due[_kind_of(key)].append((record.id, key))
    left = Counter(node for own in due.values() for node, _ in set(own))
    if len(left) > _BATCH:
        log.info("Looking up the references of %s. This is done once.", counted(len(left), "record"))
    try:
        for kind in ("openalex", "doi", "pmid"):
            wanted = [(node, key) for node, key in dict.fromkeys(due[kind]) if left[node] > 0]
            for start in range(0, len(wanted), _BATCH):
                _look_up_batch(store, source, kind, wanted[start : start + _BATCH], left)
    except (NoltError, Unavailable) as fault:
        return str(getattr(fault, "detail", fault)).partition(" Check ")[0].rstrip(".")
    except StopProbing:
        return "max_requests or max_wait was reached"
    return ""


def _look_up_batch(
    store: Store, source: OpenAlex, kind: str, batch: list[tuple[NodeId, str]], left: Counter[NodeId]
) -> None:
    """``left`` counts the identifiers that each record has yet to try."""
    works = source.find_works(kind, [key.removeprefix("pmid:") for _, key in batch])
    found = {key: work for work in reversed(works) for key in keys_of(*work)}
    with store.transaction():
        for node, key in batch:
            work = found.get(key)
            left[node] = 0 if work else left[node] - 1
            if not left[node]:
                told = (work.attributes if work else {}) | {"openalex": work.id if work else ""}
                stored.save_records(store, {node: _merged(store.attributes(node), told)})
            if work and not store.is_left_out(work.id):
                stored.rename(store, node, work.id)


def _kind_of(key: str) -> str:
    kinds = {"openalex": r"W\d+", "doi": r"10\..+", "pmid": r"pmid:\d+"}
    return next((kind for kind, pattern in kinds.items() if re.fullmatch(pattern, key)), "")


def _ids_of(works: list[Work]) -> Iterator[str]:
    """A record without an identifier is named by its content, which the next run finds again."""
    seen = Counter[str]()
    for work in works:
        if own := work.openalex or work.doi.lower() or (work.pmid and f"pmid:{work.pmid}"):
            yield own
        else:
            seen[own := f"record-{_digest([work.title, work.abstract, work.year, work.authors])}"] += 1
            yield own if seen[own] == 1 else f"{own}-{seen[own]}"


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:10]


def _attributes_of(work: Work) -> Attributes:
    texts = {"title": work.title, "abstract": work.abstract, "authors": "; ".join(work.authors)}
    texts |= {"journal": work.journal, "doi": work.doi and DOI_ADDRESS + work.doi, "pmid": work.pmid}
    texts |= {"url": work.url, "note": work.note if work.decision is None else ""}
    texts["openalex"] = "" if work.references is None else work.openalex
    own: Attributes = {name: text.encode(errors="replace").decode() for name, text in texts.items() if text}
    own |= {"year": int(work.year)} if work.year else {}
    return own | {"referenced_works": " ".join(work.references or ())}


def _merged(known: Attributes, new: Attributes) -> Attributes:
    """What is known stays, and what is empty is filled."""
    return known | {name: value for name, value in new.items() if known.get(name, "") == ""}
