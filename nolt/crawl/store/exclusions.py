"""The names by which people know a node, beside its id: a handle, a DOI, a PMID or an ORCID."""

import functools
import re

from nolt.core.pages import Attributes

#: Stands before a name that is refused in any letter case, so that it is never taken for an id.
ANY_CASE = "@"

_OWN = r"((user|profile|account|actor|node|attributes|data)\.)*"
_HANDLE = re.compile(
    _OWN
    + r"(handle|user|login|acct|account|slug|alias|nick|e?mail|(user|screen|nick|login|account)[_ ]?name)",
    re.IGNORECASE,
)
_ADDRESS = re.compile(_OWN + r"(doi|pmid|orcid|did|(html|profile)?_?ur[li])", re.IGNORECASE)
_NAME = re.compile(_OWN + "name", re.IGNORECASE)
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
