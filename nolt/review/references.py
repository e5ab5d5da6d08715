"""Papers and their references, looked up at OpenAlex by their identifiers."""

import hashlib
import json
import logging
import re
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import islice

from nolt.core.answers import StopProbing
from nolt.core.installation import cache_dir
from nolt.core.pages import Record, Unavailable
from nolt.sources.openalex import OpenAlex

log = logging.getLogger("nolt")

WorksByKey = dict[str, Record | None]

_BATCH = 50  # More DOIs than this may not fit in one address.
_KINDS = {"openalex": r"W\d+", "doi": r"(?s)10\..+", "pmid": r"pmid:\d+"}
_OPERATOR = re.compile(r"[,|+!<>\s]")  # These would act in a filter.
_LONG_WAIT = 60  # seconds; single look-ups are quicker than waiting longer for a list call
_ABSENCE_LASTS = 7 * 86_400  # seconds; OpenAlex adds works every day
_SCHEMA = """
    CREATE TABLE IF NOT EXISTS keys (key TEXT PRIMARY KEY, id TEXT, time REAL);
    CREATE TABLE IF NOT EXISTS works (id TEXT PRIMARY KEY, attributes TEXT);
"""


def look_up(source: OpenAlex, keys: Sequence[str], cached: bool = False) -> Iterator[WorksByKey]:
    """Each key's work, a batch at a time; ``None`` only for one that OpenAlex surely lacks.

    Every key is yielded once, unless ``NoltError``, ``Unavailable`` or ``StopProbing`` ends the look-up.

    Args:
        source: open, and told to ``describe_fully``.
        keys: such as ``W123``, ``pmid:123`` or a bare DOI in lower case.
        cached: whether to begin with what nolt's cache knows, and to add to it.
    """
    due, known_work = dict.fromkeys(keys), ""
    if cached and (known := _read_cache(source.base_url, list(due))):
        due = {key: None for key in due if key not in known}
        known_work = _any_id(known)
        yield known
    for kind, pattern in _KINDS.items():
        waiting = (key for key in list(due) if key in due and re.fullmatch(pattern, key))
        while batch := list(islice(waiting, _BATCH)):
            found = _fetch(source, kind, batch, known_work)
            known_work = _any_id(found) or known_work
            if cached:
                _write_cache(source.base_url, found)
            answers = {key: work for key, work in found.items() if key in due}
            for key in answers:
                del due[key]
            yield answers
    if due:  # These are no identifiers.
        yield due


def _fetch(source: OpenAlex, kind: str, batch: list[str], known_work: str) -> WorksByKey:
    """Look up the batch. The answer also has the other keys of the works that were found.

    A proxy or an outage gives 400 and 404 too. So a work is absent only if a list lacks it and its own
    look-up agrees, or if that look-up fails both before and after a request that works.
    That request is for ``known_work``, if there is one.
    """
    found: WorksByKey = {}
    listed, pacer = set[str](), source.client.pacer
    plain = [key for key in batch if not _OPERATOR.search(key)]
    if plain and pacer.not_before - pacer.clock() < _LONG_WAIT:
        with suppress(StopProbing):  # Single look-ups cost no credit, so they may still be allowed.
            try:
                works = source.find_works(kind, [key.removeprefix("pmid:") for key in plain])
                found = {key: work for work in reversed(works) for key in _keys_of(work)}
                listed = set() if kind == "openalex" else set(plain)  # A list lacks merged ids too.
            except Unavailable as fault:  # One key may have spoilt the filter.
                if fault.passing:
                    raise
    doubtful = [key for key in batch if key not in found and _ask(source, key, found, key in listed)]
    if doubtful:
        if known_work := _any_id(found) or known_work:
            source.find_work(known_work)
        else:
            source.find_works("openalex", ["W1"])
        for key in doubtful:
            if _ask(source, key, found, False):
                found[key] = None
    return found


def _ask(source: OpenAlex, key: str, found: WorksByKey, is_unlisted: bool) -> bool:
    """Put the answer of one look-up into ``found``. Returns whether the key is still in doubt."""
    try:
        work = source.find_work(key)
    except Unavailable as fault:
        if fault.passing:
            raise
        if not (is_unlisted and fault.status == "missing"):
            return True
        found[key] = None
    else:
        found.update({name: work for name in (key, *_keys_of(work)) if not found.get(name)})
    return False


def _keys_of(work: Record) -> list[str]:
    doi = str(work.attributes.get("doi", "")).removeprefix("https://doi.org/").lower()
    pmid = work.attributes.get("pmid")
    return [str(key) for key in (work.id, doi, pmid and f"pmid:{pmid}") if key]


def _any_id(found: WorksByKey) -> str:
    return next((str(work.id) for work in found.values() if work), "")


@contextmanager
def _cache(address: str) -> Iterator[sqlite3.Connection]:
    """One transaction in the cache of this address, which other processes may use meanwhile."""
    path = cache_dir() / f"openalex-{hashlib.sha256(address.encode()).hexdigest()[:12]}.sqlite"
    path.parent.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(path, timeout=60)) as database, database:
        database.executescript(_SCHEMA)
        yield database


def _read_cache(address: str, keys: list[str]) -> WorksByKey:
    query = (
        "SELECT id, attributes FROM keys LEFT JOIN works USING (id) WHERE key = ? AND (id > '' OR time > ?)"
    )
    known: WorksByKey = {}
    try:
        with _cache(address) as database:
            for key in keys:
                for node, attributes in database.execute(query, (key, time.time() - _ABSENCE_LASTS)):
                    known[key] = Record(node, json.loads(attributes)) if node else None
    except (sqlite3.Error, OSError) as error:
        log.warning("The cache in %s cannot be used (%s), so nothing is kept there.", cache_dir(), error)
    return known


def _write_cache(address: str, found: WorksByKey) -> None:
    works = {work.id: json.dumps(work.attributes) for work in found.values() if work}
    keys = [(key, work.id if work else "", time.time()) for key, work in found.items()]
    with suppress(sqlite3.Error, OSError), _cache(address) as database:  # They can be fetched again.
        database.executemany("INSERT OR REPLACE INTO works VALUES (?, ?)", works.items())
        database.executemany("INSERT OR REPLACE INTO keys VALUES (?, ?, ?)", keys)
