"""Any JSON API, described by settings alone."""

import itertools
import json
import re
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from nolt.core.errors import NoltError, check_choice, check_int
from nolt.core.pages import NodeId, Page, Unavailable, shortfall
from nolt.sources.client import Fault
from nolt.sources.connection import NO_CONTENT, Reply
from nolt.sources.json_entries import EntryReader, is_map, keyed
from nolt.sources.json_values import ABSENT, count_names, dig, text_id
from nolt.sources.pagination_hints import (
    Extent,
    header_links,
    is_last,
    limit_parameter,
    links_pages,
    remedy,
    sign_of_more,
)
from nolt.sources.request_template import Template, is_graphql, refuse_secrets
from nolt.sources.web_source import WebSource, graphql_errors

_HEADER_NAME = re.compile(r"[\w.-]+", re.ASCII)


@dataclass
class Endpoint:
    """Where the lists of one side come from. ``neighbors`` is the path that the setting ``key`` gives."""

    template: Template
    neighbors: str
    key: str

    def __post_init__(self) -> None:
        self.may_be_left_out, self.neighbors = self.neighbors.endswith("?"), self.neighbors.removesuffix("?")
        self.is_counted = bool(self.template.places - {"id", "cursor"})
        #: Whether a page that is followed by another has a ``Link`` header, once that is known.
        self.sends_links: bool | None = None


class JsonApi(WebSource):
    """Reads lists from any JSON API. Paths are dotted, such as ``data.users``.

    If no way of paging is set, the ``Link`` header names the next page.

    Args:
        url: the address of a node's list, with ``{id}`` in its path or query. It may page by ``{page}``,
            ``{offset}``, ``{last_id}``, or another value of the last entry, such as ``{last.rowid}``.
        neighbors: the path to the list in a reply; ``None`` when the reply is the list. A ``?`` at its
            end says that replies leave an empty list out.
        next: the path to the next page's address.
        cursor: the path to the next page's cursor, which is sent back as ``{cursor}`` or ``cursor_param``.
        body: JSON or a GraphQL query to POST, with the same places as ``url``.
        in_url, in_body, in_neighbors: the same for the list of those who point at the node.
        first_page: the number of the first ``{page}``.
        page_size: the length of every page but the last, so that a shorter one is known to end a list.
        id: the path to the id in an entry, or to both ends of an edge, as in ``source,target``.
        fields: the path to each attribute to keep, by name; ``None`` keeps every plain value of an entry.
        counts: the attributes that are offered to the learner; ``None`` takes the first numeric ones.
        direction: ``out`` if a node points at those it lists, ``in`` if they point at it, or ``undirected``.
        token_header, token_param: where the token goes, if not in ``Authorization: Bearer``.
    """

    name = "http"

    def __init__(
        self,
        url: str | None = None,
        neighbors: str | None = None,
        next: str | None = None,
        *,
        cursor: str | None = None,
        cursor_param: str = "cursor",
        body: str | Mapping[str, Any] | None = None,
        in_url: str | None = None,
        in_body: str | Mapping[str, Any] | None = None,
        in_neighbors: str | None = None,
        first_page: int = 1,
        page_size: int | None = None,
        id: str = "id",
        fields: Mapping[str, str] | None = None,
        counts: Sequence[str] | None = None,
        direction: str = "out",
        headers: Mapping[str, str] | None = None,
        token_header: str | None = None,
        token_param: str | None = None,
        **options: Any,
    ):
        main = Endpoint(Template(url, body), str(neighbors or "."), "neighbors")
        has_in = bool(in_url or in_body)
        if (direction == "both" and not has_in) or (direction == "in" and has_in):
            raise NoltError(
                "For both lists, set source.url (whom a node points at) and source.in_url (who points at "
                "it), and leave source.direction out."
            )
        for key, value in (("fields", fields), ("headers", headers)):
            if not isinstance(value, Mapping | None):
                raise NoltError(f"source.{key} must map names to text, as in +source.{key}.NAME=TEXT.")
        sent = {str(key): str(value) for key, value in (headers or {}).items()}
        _check_headers(sent, token_header)
        check_choice("source.direction", direction, ("out", "in", "both", "undirected"))
        self.endpoints = {"in" if direction == "in" else "out": main}
        if has_in:
            template = Template(in_url or url, in_body or body, "source.in_url", "source.in_body")
            self.endpoints["in"] = Endpoint(template, str(in_neighbors or neighbors or "."), "in_neighbors")
        for endpoint in self.endpoints.values():
            _check_paging(endpoint, next, cursor)
        addresses = [endpoint.template.address for endpoint in self.endpoints.values()]
        origins = {f"{address.scheme}://{address.netloc.decode()}" for address in addresses}
        if len(origins) > 1:
            raise NoltError("source.in_url must be on the same server as source.url.")
        sides = "both" if has_in else "in" if direction == "in" else "out"
        super().__init__(origins.pop(), sides, **{"token_env": "NOLT_TOKEN", **options})
        self.next, self.cursor, self.cursor_param = next, cursor, cursor_param
        self.first_page = check_int("source.first_page", first_page, 0)
        if page_size is not None:
            self.page_size = check_int("source.page_size", page_size, 1)
        self.directed = direction != "undirected"
        self.direction = sides if self.directed else direction
        self.id_field = "id" if id is None else str(id)
        paths = None if fields is None else {str(name): str(path) for name, path in fields.items()}
        self.entries = EntryReader(self.id_field, paths, self.direction, self.edge_fields)
        self.counts = count_names("source.counts", counts)
        self.transport |= {"headers": sent, "token_header": token_header, "token_param": token_param}

    @property
    def url(self) -> str:
        return self.endpoints[self.lists[0]].template.url

    @url.setter
    def url(self, url: str) -> None:
        self.endpoints[self.lists[0]].template.url = url

    @property
    def identity(self) -> dict[str, Any]:
        """Stores and their file names depend on this, so a newer setting appears only where it is used."""
        main, *rest = self.endpoints.values()
        paths = {"neighbors": main.neighbors, "id": self.id_field, "next": self.next, "cursor": self.cursor}
        later = {"body": main.template.body, "first_page": None if self.first_page == 1 else self.first_page}
        for other in rest:
            later |= {"in_url": other.template.url, "in_body": other.template.body}
        used = {key: value for key, value in later.items() if value is not None}
        return {"name": self.name, "url": self.url, "direction": self.direction} | paths | used

    def page(self, node: str, side: str, cursor: Any, others: Sequence[NodeId] = ()) -> Page:
        if self.endpoints[side].is_counted:
            return self._counted_page(node, side, cursor)
        return self._linked_page(node, side, cursor)

    def _reader(self, endpoint: Endpoint) -> Callable[[Reply], Any]:
        """A function that finds the list or map of entries in each try of one request."""
        nulls = itertools.count()

        def entries(reply: Reply) -> Any:
            items = dig(reply.data, endpoint.neighbors, ABSENT)
            if isinstance(items, list) or (items and is_map(items)):
                return items
            if is_graphql(endpoint.template.body):
                self._check_graphql(reply, endpoint.neighbors)
            is_sound = isinstance(reply.data, dict) and not any(map(reply.data.get, ("error", "errors")))
            is_left_out = endpoint.may_be_left_out and is_sound and items in (None, ABSENT)
            if reply.status == NO_CONTENT or is_left_out:
                return []
            # Some APIs write an empty list as null or {}. That is believed when it comes twice.
            if items in (None, {}) and is_sound and next(nulls) >= min(self.retries, 1):
                return []
            found = items if isinstance(items, dict) else reply.data
            keys = f"; its keys are {list(found)[:12]!r:.200}" if isinstance(found, dict) else ""
            raise Fault(f"the reply has no list at source.{endpoint.key}={endpoint.neighbors}{keys}")

        return entries

    def _check_graphql(self, reply: Reply, path: str) -> None:
        """GraphQL tells inside an HTTP 200 why a list is not there."""
        kinds, keys = graphql_errors(reply), path.split(".")
        if "UNAUTHENTICATED" in kinds:
            raise self.bad_token(reply)
        if "FORBIDDEN" in kinds:
            raise Unavailable("private", self.describe(reply))
        if "NOT_FOUND" in kinds or (not kinds and dig(reply.data, ".".join(keys[:2]), ABSENT) is None):
            raise Unavailable("missing", self.describe(reply) if kinds else "the reply has null for the node")
        if kinds:
            raise Fault(self.describe(reply))

    def _linked_page(self, node: str, side: str, cursor: Any) -> Page:
        """A page of a list whose replies name the next page, by an address or a cursor."""
        endpoint = self.endpoints[side]
        entries, path = self._reader(endpoint), self.cursor or self.next
        url, body = endpoint.template.fill({"id": node, "cursor": cursor})

        def read(reply: Reply) -> Page:
            items = entries(reply)
            page, data = self.entries.read(items, node, side), _without_entries(reply.data, items)
            onward = dig(reply.data, str(path), ABSENT) if path else ABSENT
            given = None if onward is ABSENT or is_last(reply.data, str(path)) else onward
            way = self.continued(Page(), given) if self.cursor else self.linked(reply, [], given)
            page.next, page.cut = way.next, way.cut or page.cut
            extent = Extent.read(data, reply.headers, endpoint.neighbors, len(items), 1)
            if "next" in header_links(reply.headers):
                endpoint.sends_links = True
            page.total = extent.total
            if page.next is None and not page.cut and onward is ABSENT:
                page.cut = self._explain_missed_pages(
                    endpoint, reply, data, extent, len(items), cursor is None
                )
            if page.next is None and not page.cut and extent.flag:
                page.cut = f"the reply's {extent.flag!r} says that there is more, but it names no next page"
            return page

        if not self.cursor:
            return self.get_linked(url, cursor, read, body)
        if cursor is None or "cursor" in endpoint.template.places:
            return self.get(url, {}, read, body)
        if not isinstance(body, dict):
            return self.get(url, {self.cursor_param: cursor}, read, body)
        (body["variables"] if is_graphql(body) else body)[self.cursor_param] = cursor
        return self.get(url, {}, read, body)

    def _explain_missed_pages(
        self, endpoint: Endpoint, reply: Reply, data: Any, extent: Extent, listed: int, first: bool
    ) -> str:
        """Why a list may go on although the settings lead to no further page, and what would reach it."""
        template = endpoint.template
        is_unpaged = first and not (self.cursor or self.next or links_pages(reply.headers))
        sign = sign_of_more(data, listed if is_unpaged else None)
        if is_unpaged or (first and extent.more.lower() in reply.headers):
            sign = sign or extent.more
        advice = remedy(data, sign or "", template.parameters, template.key)
        if sign:
            return f"the reply's {sign!r} points to more pages; {advice}"
        name, limit = limit_parameter(template.parameters) or ("limit", extent.limit or self.page_size)
        is_full = is_unpaged and listed == limit and not extent.ended
        if is_full and not self._sends_links(endpoint, reply, name):
            return f"the page is full ({name}={limit}), so more may follow; {advice}"
        return ""

    def _sends_links(self, endpoint: Endpoint, full: Reply, limit: str) -> bool:
        """Whether the API would have named a next page. It is asked, once, for a page of one entry."""
        if endpoint.sends_links is None and full.url.params.get(limit, "1") != "1":
            with suppress(Unavailable):
                links = self.get(str(full.url), {limit: 1}, lambda reply: header_links(reply.headers))
                endpoint.sends_links = "next" in links
        return bool(endpoint.sends_links)

    def _counted_page(self, node: str, side: str, cursor: Any) -> Page:
        """A page of a list in which the client keeps count: by page number, by offset or by last id.

        A short page does not end such a list, since an API may cap or filter its pages without a word.
        """
        endpoint, before = self.endpoints[side], cursor or {"pages": 0, "listed": 0, "last": {}}
        entries, template = self._reader(endpoint), endpoint.template
        counted = {"id": node, "page": self.first_page + before["pages"], "offset": before["listed"]}
        url, body = template.fill(counted | before["last"])

        def at_end(listed: int, total: int | None) -> str:
            if total is None or listed >= total:
                return ""
            advice = "; if pages count from 0, set source.first_page=0"
            starts_late = "page" in template.places and self.first_page
            return shortfall(total, listed, exact=True) + (advice if starts_late else "")

        def read(reply: Reply) -> Page:
            items = entries(reply)
            page, data = self.entries.read(items, node, side), _without_entries(reply.data, items)
            pages, listed = before["pages"] + 1, before["listed"] + len(items)
            checksum = zlib.crc32(json.dumps(items).encode())
            extent = Extent.read(data, reply.headers, endpoint.neighbors, listed, pages)
            if items and checksum == before.get("checksum"):
                place = min(template.places - {"id"})
                return Page(cut=f"a page repeats the one before; check {{{place}}} in {template.key}")
            page.total = extent.total
            is_short = len(items) < (self.page_size or 0) and not extent.more
            is_gap = extent.more and extent.total is None and "page" in template.places
            # A total that changes from page to page may count only what is left, and proves no end.
            is_ended = extent.ended and extent.total in (None, before.get("total", extent.total))
            if is_ended or is_short or not (items or is_gap):
                page.cut = page.cut or at_end(listed, extent.total or before.get("total"))
                return page
            last = {name: self._last(items, name) for name in template.places if name.startswith("last")}
            if None in last.values():
                page.cut = f"the last entry has no value for {{{min(last)}}} in {template.key}"
            page.next = dict(pages=pages, listed=listed, last=last, checksum=checksum, total=page.total)
            return page

        try:
            return self.get(url, {}, read, body)
        except Unavailable as fault:
            if cursor is None or fault.status != "missing":
                raise
            return Page(cut=at_end(before["listed"], before["total"]))  # Some APIs end a list with a 404.

    def _last(self, items: Any, place: str) -> str | None:
        """What the last entry holds for the place ``last_id``, or ``last.PATH``."""
        key, item = keyed(items)[-1] if items else (None, None)
        if place == "last_id":
            return self.entries.id_of(item, key)
        return text_id(dig(item, place.removeprefix("last.")))


def _without_entries(data: Any, items: Any, depth: int = 6) -> Any:
    """A reply with its entries left out, so that none of their values is taken for a word on paging."""
    if data is items:
        return []
    if not isinstance(data, dict) or not depth:
        return data
    return {key: _without_entries(value, items, depth - 1) for key, value in data.items()}


def _check_paging(endpoint: Endpoint, next: str | None, cursor: str | None) -> None:
    if next and cursor:
        raise NoltError("Set source.next (an address) or source.cursor (a cursor), not both.")
    if endpoint.is_counted and (next or cursor):
        raise NoltError(
            "Page by {page}, {offset} or {last_id}, or by source.next or source.cursor, not both."
        )
    if "cursor" in endpoint.template.places and not cursor:
        raise NoltError("The request takes a cursor. Set source.cursor to its path in a reply.")


def _check_headers(headers: dict[str, str], token_header: object) -> None:
    """No message quotes a name or a value, since either may be a token in the wrong place."""
    names = (*headers, token_header or "Authorization")
    if not all(isinstance(name, str) and _HEADER_NAME.fullmatch(name) for name in names):
        raise NoltError("A name in source.headers or source.token_header must be one word, such as X-Key.")
    if not all(text.isascii() and text.isprintable() for text in headers.values()):
        raise NoltError("source.headers must be plain ASCII text.")
    refuse_secrets(headers)
