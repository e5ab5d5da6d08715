"""What the reply of an unknown API says about further pages, beside the path that the user gave."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from nolt.sources.json_values import dig, leaves

# Names are compared as bare lower-case letters, so that has_more, hasMore and X-Has-More are one.
_FLAG = re.compile(r"has(more|next)(pages?)?")
_POINTER = re.compile(r"(odata)?next(page|url|uri|link|cursor|token|offset)*")
_CURSOR = re.compile(r"(end)?cursor|after|continuation(token)?")
_TOTAL = re.compile(
    r"total(count|items|results|elements|entries|records|hits|size)?|odatacount|filteredtablerowscount"
    r"|hitcount|numfound|nbhits"
)
_PAGES = re.compile(r"totalpages|lastpage|pagecount")
_LIMIT = re.compile(r"(page)?(limit|size)|perpage|pagelen|count|first|top|take|rows|max(results|items)")
_PAGING_GROUP = re.compile(r"meta(data)?|pag(e|ing|ination|einfo)|info|links")

_LINK = re.compile(r"<([^>]*)>([^<]*)")
_RELATION = re.compile(r"""rel\s*=\s*(?:["']([^"']*)|([^\s;,]+))""", re.IGNORECASE)


def header_links(headers: Mapping[str, str]) -> dict[str, str]:
    """The address of each relation in a ``Link`` header.

    httpx's ``Response.links`` would end a list early: it cuts an address at a semicolon, and misses a
    relation that shares its ``rel`` or follows a parameter with ``=`` in its value.

    >>> header_links({"link": '</a;b?page=2>; title="page=2"; rel="next last"'})
    {'next': '/a;b?page=2', 'last': '/a;b?page=2'}
    """
    links: dict[str, str] = {}
    for address, parameters in _LINK.findall(headers.get("link", "")):
        for quoted, bare in _RELATION.findall(parameters):
            for relation in (quoted or bare).lower().split():
                links.setdefault(relation, address)
    return links


def links_pages(headers: Mapping[str, str]) -> bool:
    """Whether a ``Link`` header names other pages, so that it would also name a next one."""
    return not {"prev", "first", "last"}.isdisjoint(header_links(headers))


def _letters(name: str) -> str:
    return re.sub("[^a-z]", "", name.lower())


def _named(data: Any, depth: int) -> Iterator[tuple[str, list[str], Any]]:
    """Each plain value's path, the keys along it as bare lower-case letters, and the value."""
    for keys, value in leaves(data, depth):
        yield ".".join(keys), [_letters(key) for key in keys], value


def _whole_number(value: Any) -> int | None:
    return int(value) if re.fullmatch("[0-9]{1,18}", str(value)) else None


def sign_of_more(data: Any, listed: int | None) -> str | None:
    """The path to what looks like a way to a next page, so that a first page never passes for the list.

    ``listed``, the length of a list for which no paging is set, lets totals and bare cursors count too.
    A last page may carry those as well.

    >>> sign_of_more({"meta": {"total": 90}}, 50), sign_of_more({"meta": {"total": 90}}, None)
    ('meta.total', None)
    """
    values = list(_named(data, 5))
    ended = any(value is False and _FLAG.fullmatch(keys[-1]) for _, keys, value in values)
    signs = [path for path, keys, value in values if value and any(map(_POINTER.fullmatch, keys[-2:]))]
    if listed and not ended:
        signs += [
            path
            for path, keys, value in values
            if value and len(keys) <= 2 and _reaches_beyond(keys[-1], value, listed)
        ]
    signs += [path for path, keys, value in values if value and _FLAG.fullmatch(keys[-1])]
    signs += [path for path, keys, value in values if value is True and keys == ["truncated"]]
    return min(signs, key=lambda path: not _is_followable(path), default=None)


def _reaches_beyond(key: str, value: Any, listed: int) -> bool:
    if _TOTAL.fullmatch(key) or _PAGES.fullmatch(key):
        return (_whole_number(value) or 0) > (listed if _TOTAL.fullmatch(key) else 1)
    return bool(_CURSOR.fullmatch(key))


def _is_followable(path: str) -> bool:
    keys = [_letters(key) for key in path.split(".")]
    return any(map(_POINTER.fullmatch, keys[-2:])) or bool(_CURSOR.fullmatch(keys[-1]))


def is_last(data: Any, path: str) -> bool:
    """Whether a flag beside the cursor at ``path`` says that nothing follows it.

    >>> is_last({"pageInfo": {"endCursor": "c9", "hasNextPage": False}}, "pageInfo.endCursor")
    True
    """
    beside = _named(dig(data, path.rpartition(".")[0] or "."), 1)
    return any(value is False and _FLAG.fullmatch(keys[0]) for _, keys, value in beside)


def limit_parameter(parameters: Mapping[str, Any]) -> tuple[str, int] | None:
    """The name and value of the parameter with which a request limits the length of a page."""
    named = ((name, _whole_number(value)) for name, value in parameters.items())
    return next(((name, size) for name, size in named if size and _LIMIT.fullmatch(_letters(name))), None)


@dataclass
class Extent:
    """What one reply says about the length of its list, and about further pages.

    Attributes:
        total: the length of the whole list, if it is stated.
        more: the name of the value or header that says that pages follow; empty if none does.
        ended: whether something says that this page is the last, and nothing the opposite.
        limit: the length of a full page, if it is stated.
        flag: the name of a yes-or-no value that says that the list is not whole yet.
    """

    total: int | None = None
    more: str = ""
    ended: bool = False
    limit: int | None = None
    flag: str = ""

    @classmethod
    def read(cls, data: Any, headers: Mapping[str, str], path: str, listed: int, pages: int) -> "Extent":
        """For the list at ``path``, of which ``pages`` pages with ``listed`` entries have been read.

        >>> Extent.read({"users": [], "meta": {"total": 90}}, {}, "users", 50, 1)
        Extent(total=90, more='meta.total', ended=False, limit=None, flag='')
        """
        extent = cls()
        statements = list(_statements(data, headers, path))
        is_paged = any(key in ("offset", "limit", "perpage", "pagesize", "next") for _, key, _ in statements)
        for name, key, value in statements:
            number, goes_on = _whole_number(value), None
            if _TOTAL.fullmatch(key) and number is not None and number >= listed:
                extent.total, goes_on = number, number > listed
            elif key == "count" and is_paged and (number or 0) > listed:  # Or else it counts this page.
                extent.total, goes_on = number, True
            elif _PAGES.fullmatch(key) and number is not None:
                goes_on = number > pages
            elif _FLAG.fullmatch(key) or _POINTER.fullmatch(key):
                goes_on = bool(value) and value not in ("false", "False")
                if goes_on and _FLAG.fullmatch(key):
                    extent.flag = extent.flag or name
            elif key in ("truncated", "istruncated", "incompleteresults") and value is True:
                extent.flag, goes_on = name, True
            elif key in ("limit", "perpage", "pagesize"):
                extent.limit = number
            extent.more = extent.more or (name if goes_on else "")
            extent.ended |= goes_on is False
        extent.more = extent.more or ("Link" if "next" in header_links(headers) else "")
        extent.ended = not extent.more and (extent.ended or links_pages(headers))
        return extent


def _statements(data: Any, headers: Mapping[str, str], path: str) -> Iterator[tuple[str, str, Any]]:
    """The headers and values that speak of the list at ``path``, and not of some other list of the reply."""
    for name, value in headers.items():
        key = _letters(re.sub(r"^(x-)?(wp-|pagination-)?", "", name.lower()))
        if key == "contentrange":
            key, value = "total", value.rpartition("/")[2]
        yield name.title(), key, value
    parent = path.rpartition(".")[0]
    for name, keys, value in _named(data, 6):
        inner = keys[parent.count(".") + 1 :] if parent and name.startswith(f"{parent}.") else keys
        if all(map(_PAGING_GROUP.fullmatch, inner[:-1])):
            yield name, keys[-1], value


def remedy(data: Any, sign: str, parameters: Mapping[str, Any], setting: str) -> str:
    """The setting that would reach the next page, given the ``sign`` of it and the request's parameters.

    >>> remedy({}, "X-Total-Count", {"page": "1"}, "source.url")
    'write page={page} in source.url'
    """
    value = dig(data, sign)
    if value and _is_followable(sign):
        if re.match(r"https?://|[/?]", str(value)):
            return f"set source.next={sign}"
        return f"set source.cursor={sign}, and source.cursor_param to the parameter that takes it"
    for name in (*parameters, *(path.rpartition(".")[2] for path, _, _ in _named(data, 2)), sign):
        if re.fullmatch(r"page(number|num|no)?|offset|skip|start(index|at)?", key := _letters(name)):
            return f"write {name}={{{'page' if 'page' in key else 'offset'}}} in {setting}"
        if re.fullmatch(r"x?(nextpage|totalpages|currentpage)", key):
            return f"write page={{page}} in {setting}"
    return f"put {{page}}, {{offset}} or {{last_id}} in {setting}, as the API pages"
