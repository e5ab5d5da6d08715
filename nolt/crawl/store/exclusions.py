"""The nodes that a store refuses, by id or by another name: a handle, a DOI, a PMID or an ORCID."""

import functools
import hashlib
import json
import re
import secrets
from collections.abc import Iterable, Iterator
from typing import Any
from urllib.parse import urlsplit

from nolt.core.pages import Attributes, NodeId
from nolt.crawl.store.database import Database
from nolt.crawl.store.schema import to_sql

#: Stands before a name that is refused in any letter case, so that it is never taken for an id.
ANY_CASE = "@"

_PARENTS = r"((user|profile|account|actor|node|attributes|data)\.)*"
_HANDLE = re.compile(
    _PARENTS
    + r"(handle|user|login|acct|account|slug|alias|nick|e?mail|(user|screen|nick|login|account)[_ ]?name)",
    re.IGNORECASE,
)
_ADDRESS = re.compile(_PARENTS + r"(doi|pmid|orcid|did|(html|profile)?_?ur[li])", re.IGNORECASE)
_NAME = re.compile(_PARENTS + "name", re.IGNORECASE)
_PREFIX = re.compile(r"(https?://)?(www\.|dx\.)?(doi\.org/|orcid\.org/|openalex\.org/)?(doi: ?|@)?")


def name_key(name: object) -> str:
    """One form for all the ways in which a name is written.

    >>> name_key("@Ann"), name_key("https://doi.org/10.1000/AB"), name_key("PMID: 17")
    ('ann', '10.1000/ab', 'pmid:17')
    """
    text = _PREFIX.sub("", str(name).strip().lower(), count=1).rstrip("/")
    return re.sub(r"^(pmid:? ?|pubmed\.ncbi\.nlm\.nih\.gov/)", "pmid:", text)


def is_paper(key: str) -> bool:
    return key.startswith(("10.", "pmid:"))


def names_of(attributes: Attributes, host: str = "") -> set[str]:
    """The keys of a node's names. A handle on the server ``host`` may also be written with that server.

    An attribute called ``name`` counts only where there is no handle, since it is then often one.

    >>> sorted(names_of({"handle": "Ann", "name": "Ann Roe", "city": "Oslo"}, "a.example"))
    ['ann', 'ann@a.example']
    """
    keys = set()
    for field in _name_fields(tuple(attributes)):
        if key := name_key(attributes[field]):
            keys.add(f"pmid:{key}" if field.lower().endswith("pmid") and key.isdecimal() else key)
    return keys | {f"{key}@{host}" for key in keys if host and "@" not in key}


@functools.lru_cache(256)
def _name_fields(fields: tuple[str, ...]) -> list[str]:
    handles = list(filter(_HANDLE.fullmatch, fields))
    addresses = list(filter(_ADDRESS.fullmatch, fields))
    is_author = "orcid" in fields  # Many authors share a name.
    return (handles or ([] if is_author else list(filter(_NAME.fullmatch, fields)))) + addresses


class Exclusions(Database):
    """The table ``left_out``, which holds a salted digest of each id or name that the store refuses."""

    def leave_out(self, names: Iterable[NodeId], reason: str) -> None:
        """Refuse these ids or names from now on. Only salted digests are kept, so the store names nobody."""
        with self.transaction() as sql:
            for name in names:
                self._refused.setdefault(digest := self._digest(name), reason)
                sql.execute("INSERT OR IGNORE INTO left_out VALUES (?, ?, 0)", (digest, reason))

    def refusal(self, name: NodeId) -> str | None:
        """Why the name is refused; ``None`` if it is not.

        The reason is ``excluded``, ``forgotten``, or ``spelling`` for another name of an id that is refused.
        """
        return self._refused.get(self._digest(name)) if self._refused else None

    def refusal_by_name(self, attributes: Attributes) -> str | None:
        """Why a node is refused for a handle, DOI or other name among its attributes, if it is."""
        if not self._refused or self._source.get("name") == "github":  # There the id is the handle.
            return None
        for key in names_of(attributes, self._host):
            # The DOI of a removed paper is refused as it is written, and so was a handle in format 3.
            as_written = self.refusal(key)
            if not (is_paper(key) or as_written == "spelling"):
                as_written = None
            if reason := self.refusal(ANY_CASE + key) or as_written:
                return reason
        return None

    def is_left_out(self, node: NodeId, attributes: Attributes | None = None) -> bool:
        """Whether the node may not be stored. If so, it is noted as met, so that it can be counted."""
        if self.refusal(node) is None:
            if (reason := self.refusal_by_name(attributes or {})) is None:
                return False
            self.leave_out([node], "excluded" if reason == "spelling" else reason)
            self.remove_later(node)  # It may have been stored while it was known by its id alone.
        self.rows("UPDATE left_out SET met = 1 WHERE digest = ? AND NOT met", self._digest(node))
        return True

    def is_removed(self, name: NodeId) -> bool:
        """Whether a node of this name has been met and left out, as against only refused in advance."""
        query = "SELECT 1 FROM left_out WHERE digest = ? AND (met OR reason = 'spelling')"
        return bool(self._refused and self.rows(query, self._digest(name)))

    def remove_later(self, node: NodeId) -> None:
        """Have the next ``forget`` remove the node, if it is stored. A running trainer cannot lose one."""
        if row := self.value("SELECT n FROM nodes WHERE id = ?", to_sql(node)):
            self.put(to_remove=[*self.get("to_remove", []), row])

    def settle_names(self, names: Iterable[NodeId]) -> None:
        """Note that the ids behind these names are refused too, so the names need no further look-up."""
        with self.transaction() as sql:
            for digest in map(self._digest, names):
                self._refused[digest] = "spelling"
                sql.execute("UPDATE left_out SET reason = 'spelling' WHERE digest = ?", (digest,))

    def named_rows(self) -> Iterator[tuple[int, str]]:
        """Each node's row with each of its names. At GitHub, an id is a handle too."""
        with self.transaction() as sql:
            for row, node, text in sql.execute("SELECT n, id, attributes FROM nodes"):
                login = {"login": node} if self._source.get("name") == "github" else {}
                yield from ((row, key) for key in names_of(json.loads(text or "{}") | login, self._host))

    @functools.cached_property
    def _refused(self) -> dict[bytes, str]:
        return dict(self.rows("SELECT digest, reason FROM left_out"))

    @functools.cached_property
    def _salt(self) -> str:
        self.put(salt=(salt := str(self.get("salt") or secrets.token_hex(16))))
        return salt

    @functools.cached_property
    def _source(self) -> dict[str, Any]:
        return dict(self.get("source", {}))

    @functools.cached_property
    def _host(self) -> str:
        return urlsplit(self._source["base_url"]).netloc if self._source.get("name") == "mastodon" else ""

    def _digest(self, node: NodeId) -> bytes:
        name = str(node).lower() if self._source.get("name") == "github" else node
        return hashlib.sha256(f"{self._salt}{name}".encode(errors="replace")).digest()[:16]
