"""What the reply of an unknown API says about further pages, beside the path that the user gave."""

import re
from collections.abc import Iterator
from typing import Any

from nolt.oracles.web.records import dig, leaves

_FLAG = re.compile(r"has(more|next)(pages?)?")
_POINTER = re.compile(r"(odata)?next(page|url|uri|link|cursor|token|offset)*")
_CURSOR = re.compile(r"(end)?cursor|after|continuation(token)?")
_TOTAL = re.compile(r"total(count|items|results|elements)?")
_PAGES = re.compile(r"totalpages|lastpage|pagecount")


def _named(data: Any, depth: int) -> Iterator[tuple[str, list[str], Any]]:
    """Each plain value's path, the keys along it as bare lower-case letters, and the value."""
    for keys, value in leaves(data, depth):
        yield ".".join(keys), [re.sub("[^a-z]", "", key.lower()) for key in keys], value


def sign_of_more(data: Any, listed: int | None) -> str | None:
    """The path to what looks like a way to a next page, so that a first page never passes for the list.

    ``listed``, the length of a list for which no paging is set, lets totals and bare cursors count too.
    A last page may carry those as well.

    >>> sign_of_more({"meta": {"total": 90}}, 50), sign_of_more({"meta": {"total": 90}}, None)
    ('meta.total', None)
    """
    values = list(_named(data, 5))
    ended = any(value is False and _FLAG.fullmatch(keys[-1]) for _, keys, value in values)
    for path, keys, value in values:
        if value and (_FLAG.fullmatch(keys[-1]) or any(map(_POINTER.fullmatch, keys[-2:]))):
            return path
        if value and listed and not ended and len(keys) <= 2 and _reaches_beyond(keys[-1], value, listed):
            return path
    return None


def _reaches_beyond(key: str, value: Any, listed: int) -> bool:
    if _TOTAL.fullmatch(key) or _PAGES.fullmatch(key):
        return isinstance(value, int) and value > (listed if _TOTAL.fullmatch(key) else 1)
    return bool(_CURSOR.fullmatch(key))


def is_last(data: Any, path: str) -> bool:
    """Whether a flag beside the cursor at ``path`` says that nothing follows it.

    >>> is_last({"pageInfo": {"endCursor": "c9", "hasNextPage": False}}, "pageInfo.endCursor")
    True
    """
    beside = _named(dig(data, path.rpartition(".")[0] or "."), 1)
    return any(value is False and _FLAG.fullmatch(keys[0]) for _, keys, value in beside)
