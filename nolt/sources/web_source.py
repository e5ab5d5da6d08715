"""The base class of the web services: their settings, the meaning of status codes, and reading a list."""

import os
import re
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, TypeVar
from urllib.parse import quote

import httpx

from nolt.core.errors import NoltError, check_choice, check_int, check_number
from nolt.core.pages import Page, Record, Unavailable
from nolt.sources.client import Client, Fault, Throttled
from nolt.sources.connection import Connection, Reply, parse_url
from nolt.sources.json_values import dig, field_names, pick, text_id
from nolt.sources.pacer import Pacer, exhausted
from nolt.sources.paged_source import PagedSource
from nolt.sources.pagination_hints import header_links

T = TypeVar("T")

_LISTS = {"out": ("out",), "in": ("in",), "both": ("out", "in")}
_ELSEWHERE = "the next page's link is no address on this origin"
_MESSAGE_PATHS = ("message", "error.message", "error.info", "errors.0.message", "error", "detail")
# Services also answer 403 to a client that is too fast or has a bad token, and tell which only in words.
_TOO_FAST = re.compile(
    r"rate[ _-]limit|ratelimit(ed|exceeded)|too many requests|quota.{0,20}exceeded|exceeded.{0,20}quota",
    re.IGNORECASE,
)
_BAD_TOKEN = re.compile(
    r"(invalid|expired|revoked|bad)[ _-]((api|access|auth|bearer)[ _-]?)?(token|key|credentials)"
    r"|(token|key)[ _-](is |has |was )?(invalid|expired|revoked|not valid)"
    r"|insufficient[ _]scope|outside the authorized scopes|not accessible by",
    re.IGNORECASE,
)


def escape(node: object) -> str:
    """An id as one segment of a path or one value of a query."""
    text = quote(str(node), safe="")
    return text.replace(".", "%2E") if text in (".", "..") else text


def graphql_errors(reply: Reply) -> set[str]:
    """The kinds of error, such as ``NOT_FOUND``, that a GraphQL reply reports inside an HTTP 200."""
    errors = dig(reply.data, "errors")
    kinds = (dig(e, "type") or dig(e, "extensions.code") for e in errors) if isinstance(errors, list) else ()
    return {str(kind).upper() for kind in kinds}


class WebSource(PagedSource):
    """A source behind an HTTP API. A subclass defines ``page``, and ``resolve`` if seeds need a look-up.

    Args:
        base_url: the service's address. No request goes to any other origin.
        direction: ``out`` lists whom a node follows, cites or links to; ``in`` the reverse; or ``both``.
        token_env: the environment variable that holds the token, if there is one.
        contact: the operator's e-mail address or page, for the User-Agent; by default ``NOLT_CONTACT``.
        timeout: seconds for a whole reply.
        retries: further tries of a request after a server fault, a timeout or a malformed reply.
        interval: least seconds between requests; by default what the service's policy asks for.
        max_reply_bytes: the largest reply that is read, after unpacking.
        edge_fields: the paths in an entry that belong to the edge, and not to the neighbour.
    """

    #: The path to a node's id in an entry, and the paths to its attributes by name.
    id_field: str = "id"
    fields: ClassVar[dict[str, str]] = {}
    #: Seconds to wait after a first refusal whose headers name no time.
    default_wait: ClassVar[float] = 1.0
    default_interval: ClassVar[float] = 0.0
    #: How a token lifts the service's limit, with ``{}`` for the variable that holds it.
    token_benefit: ClassVar[str] = ""

    def __init__(
        self,
        base_url: str,
        direction: str = "both",
        *,
        token_env: str | None = None,
        contact: str | None = None,
        timeout: float = 30.0,
        retries: int = 5,
        interval: float | None = None,
        max_reply_bytes: int = 32_000_000,
        edge_fields: Sequence[str] | None = None,
    ) -> None:
        self.origin = parse_url("source.base_url", base_url)
        self.base_url = str(self.origin).rstrip("/")
        self.direction = check_choice("source.direction", direction, _LISTS)
        self.lists: tuple[str, ...] = _LISTS[direction]
        if token_env is not None and not re.fullmatch(r"[A-Za-z_]\w*", str(token_env)):
            raise NoltError("source.token_env must be the name of an environment variable, not its value.")
        self.token_env, self.edge_fields = token_env, field_names("source.edge_fields", edge_fields)
        self.contact = contact or os.environ.get("NOLT_CONTACT") or None
        self.retries = check_int("source.retries", retries, 0)
        self.interval = check_number(
            "source.interval", self.default_interval if interval is None else interval
        )
        self.transport: dict[str, Any] = {
            "headers": {},
            "timeout": check_number("source.timeout", timeout, high=86_400, above=True),
            "max_bytes": check_int("source.max_reply_bytes", max_reply_bytes, 1),
        }

    @property
    def identity(self) -> dict[str, Any]:
        return {"name": self.name, "base_url": self.base_url, "direction": self.direction}

    @property
    def wait_hint(self) -> str:
        """A sentence for whoever faces a long wait without a token; empty if a token would not help."""
        variable = self.token_env or "a variable named by source.token_env"
        return "" if self.credential else self.token_benefit.format(variable)

    def open(self, pacer: Pacer) -> None:
        connection = Connection(self.origin, contact=self.contact, token_env=self.token_env, **self.transport)
        self.client = Client(connection, pacer, self.retries, self.interval)
        self.credential = connection.credential

    def close(self) -> None:
        self.client.connection.close()

    def get(self, url: str, params: dict[str, Any], read: Callable[[Reply], T], body: Any = None) -> T:
        """Fetch ``url`` with ``params`` added to its query, and ``read`` the good reply. A ``body`` POSTs."""
        try:
            address = httpx.URL(url).copy_merge_params(params) if params else httpx.URL(url)
        except (httpx.InvalidURL, UnicodeError):
            raise Unavailable("failed", "the id or the cursor does not fit in an address") from None
        return self.client.fetch(address, self.check, read, body, self.is_free(address))

    def is_free(self, address: httpx.URL) -> bool:
        """Whether the service answers this request even when the credit is spent."""
        return False

    def check(self, reply: Reply) -> None:
        """Raise whatever an unsuccessful reply means."""
        status, headers = reply.status, reply.headers
        words = f"{headers.get('www-authenticate', '')} {reply.text[:2000]}" if status == 403 else ""
        if status == 401 or (self.client.connection.has_token and _BAD_TOKEN.search(words)):
            raise self.bad_token(reply)
        spent = exhausted(headers) or "retry-after" in headers or _TOO_FAST.search(words)
        if status == 429 or (status == 403 and spent) or (status == 200 and _is_graphql_refusal(reply)):
            raise Throttled(self.default_wait)
        if status >= 500 or status == 408:
            raise Fault(f"HTTP {status}")
        if status >= 300:
            meaning = {404: "missing", 410: "missing", 403: "private", 451: "private"}
            raise Unavailable(meaning.get(status, "failed"), self.describe(reply))

    def describe(self, reply: Reply) -> str:
        """The status and the service's own words, made safe to print."""
        found = (dig(reply.data, path) for path in _MESSAGE_PATHS)
        message = next((text for text in found if isinstance(text, str) and text), "")
        words = "".join(c for c in message[:200] if c.isprintable())
        return f"HTTP {reply.status}" + (f": {words}" if words else "")

    def bad_token(self, reply: Reply) -> NoltError:
        variable = self.token_env or "a variable named by source.token_env"
        fault = "rejected the token" if self.client.connection.has_token else "needs a token"
        return NoltError(
            f"{reply.url.host} {fault} ({self.describe(reply)}). Put a valid one in {variable}; "
            "the same command then resumes."
        )

    def record(self, item: Any) -> Record | None:
        """One entry of a list, or ``None`` if it names no node."""
        node = text_id(dig(item, self.id_field))
        paths = {name: name for name in self.edge_fields if name not in self.fields}
        return None if node is None else Record(node, pick(item, self.fields | paths))

    def one(self, item: Any) -> Record:
        """The record in the reply to a look-up."""
        record = self.record(item)
        if record is None:
            raise Fault("the look-up named no node")
        return record

    def listing(self, items: Any) -> Page:
        """A page of these entries. A malformed entry is counted and skipped; a malformed list is retried."""
        if not isinstance(items, list):
            raise Fault("the reply holds no list of neighbours")
        records = [record for item in items if (record := self.record(item)) is not None]
        return Page(records, skipped=len(items) - len(records))

    def continued(self, page: Page, cursor: Any) -> Page:
        """Set the cursor of the next page. One that cannot be sent back cuts the list, with a reason."""
        if type(cursor) in (str, int, float):
            page.next = str(cursor) or None
        elif cursor:
            page.cut = "the next page's cursor is neither text nor a number"
        return page

    def linked(self, reply: Reply, items: Any, link: Any = None) -> Page:
        """A page that goes on at the address ``link``, or else where the ``Link`` header says."""
        page = self.listing(items)
        link = link or header_links(reply.headers).get("next")
        if link:
            url = self.client.connection.follow(reply.url, link) if isinstance(link, str) else None
            page.next = None if url is None else str(url)
            page.cut = "" if url else _ELSEWHERE
        return page

    def get_linked(self, first: str, cursor: Any, read: Callable[[Reply], Page], body: Any = None) -> Page:
        """Fetch ``first``, or the link that an earlier page gave. A store's links are not trusted either."""
        if cursor is not None and self.client.connection.follow(self.origin, str(cursor)) is None:
            return Page(cut=_ELSEWHERE)
        return self.get(first if cursor is None else str(cursor), {}, read, body)


def _is_graphql_refusal(reply: Reply) -> bool:
    errors = dig(reply.data, "errors")
    return bool(errors and (_TOO_FAST.search(str(errors)[:2000]) or "THROTTLED" in graphql_errors(reply)))
