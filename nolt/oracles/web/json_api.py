"""Any JSON API, described by settings alone."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from nolt.core.errors import NoltError, check_choice
from nolt.core.pages import Page, Record
from nolt.oracles.web.client import Fault
from nolt.oracles.web.connection import NO_CONTENT, Reply, parse_url
from nolt.oracles.web.pagination_hints import is_last, sign_of_more
from nolt.oracles.web.records import ABSENT, count_names, dig, leaves, pick, scalars, text_id
from nolt.oracles.web.source import WebSource, escape

_SECRET = re.compile(
    r"(.*[_-])?((rapid)?api[_-]?key|secret|password|authorization)"
    r"|(x-)?token|.*(access|auth|api|private)[_-]?token"
)
_HEADER_NAME = re.compile(r"[\w.-]+", re.ASCII)


class JsonApi(WebSource):
    """Paths are dotted, such as ``data.users``. Without ``next`` or ``cursor``, a ``Link`` header pages.

    Args:
        url: the address of a node's list, with ``{id}`` in its path or query.
        neighbors: the path to the list in a reply; ``None`` when the reply is the list. A ``?`` at its
            end says that replies leave an empty list out.
        next: the path to the next page's address.
        cursor: the path to the next page's cursor, which is sent back as ``cursor_param``.
        id: the path to the id in an entry of the list. Entries may also be bare ids.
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
        id: str = "id",
        fields: Mapping[str, str] | None = None,
        counts: Sequence[str] | None = None,
        direction: str = "out",
        headers: Mapping[str, str] | None = None,
        token_header: str | None = None,
        token_param: str | None = None,
        **options: Any,
    ):
        if not isinstance(url, str) or not re.match(r"[^/]*//[^/?{]+[/?][^#]*\{id\}", url):
            raise NoltError(
                "source.url must be an address with {id} in its path or query, "
                "such as https://api.example.org/users/{id}/friends."
            )
        address = parse_url("source.url", url.replace("{id}", "id"))
        for key, value in (("fields", fields), ("headers", headers)):
            if not isinstance(value, Mapping | None):
                raise NoltError(f"source.{key} must map names to text, as in +source.{key}.NAME=TEXT.")
        sent = {str(key): str(value) for key, value in (headers or {}).items()}
        _check_sent(sent, token_header, address.params)
        if next and cursor:
            raise NoltError("Set source.next (an address) or source.cursor (a cursor), not both.")
        check_choice("source.direction", direction, ("out", "in", "undirected"))
        origin, side = f"{address.scheme}://{address.netloc.decode()}", "in" if direction == "in" else "out"
        super().__init__(origin, side, **{"token_env": "NOLT_TOKEN", **options})
        self.url, self.next, self.cursor, self.cursor_param = url, next, cursor, cursor_param
        self.neighbors, self.optional = str(neighbors or ".").removesuffix("?"), str(neighbors).endswith("?")
        self.id_field = "id" if id is None else str(id)
        self.paths = None if fields is None else {str(name): str(path) for name, path in fields.items()}
        self.counts = count_names("source.counts", counts)
        self.direction, self.directed = direction, direction != "undirected"
        self.transport |= {"headers": sent, "token_header": token_header, "token_param": token_param}

    @property
    def identity(self) -> dict[str, Any]:
        paths = {"neighbors": self.neighbors, "id": self.id_field, "next": self.next, "cursor": self.cursor}
        return {"name": self.name, "url": self.url, "direction": self.direction} | paths

    def record(self, item: Any) -> Record | None:
        if not isinstance(item, dict | list):
            node = text_id(item)
            return None if node is None else Record(node, {})
        node = text_id(dig(item, self.id_field))
        if node is None:
            return None
        if self.paths is not None:
            return Record(node, pick(item, self.paths))
        pairs = ((".".join(keys), value) for keys, value in leaves(item, 3))
        return Record(node, scalars((key, value) for key, value in pairs if key != self.id_field))

    def page(self, node: str, side: str, cursor: Any) -> Page:
        first, nulls = self.url.replace("{id}", escape(node)), itertools.count()

        def read(reply: Reply) -> Page:
            items = dig(reply.data, self.neighbors, ABSENT)
            left_out = self.optional and isinstance(reply.data, dict) and not _is_error(reply.data)
            if reply.status == NO_CONTENT or (left_out and items in (None, ABSENT)):
                items = []
            elif items is None and reply.data is not None and next(nulls) >= min(self.retries, 1):
                items = []  # Some APIs write an empty list as null. That is believed when it comes twice.
            return self._read(reply, items, is_first=cursor is None)

        if self.cursor:
            return self.get(first, {} if cursor is None else {self.cursor_param: cursor}, read)
        return self.get_linked(first, cursor, read)

    def _read(self, reply: Reply, items: Any, is_first: bool) -> Page:
        if not isinstance(items, list):
            found = items if isinstance(items, dict) else reply.data
            keys = f"; its keys are {list(found)[:12]!r:.200}" if isinstance(found, dict) else ""
            raise Fault(f"the reply has no list at source.neighbors={self.neighbors}{keys}")
        path = self.cursor or self.next
        onward = dig(reply.data, str(path), ABSENT) if path else ABSENT
        given = None if onward is ABSENT or is_last(reply.data, str(path)) else onward
        page = self.continued(self.listing(items), given) if self.cursor else self.linked(reply, items, given)
        if page.next is None and not page.cut:
            unpaged = is_first and not path and "link" not in reply.headers
            if page.skipped and not page.records:
                page.cut = f"no entry of the list has an id at source.id={self.id_field}"
            elif onward is ABSENT and (hint := sign_of_more(reply.data, len(items) if unpaged else None)):
                page.cut = f"the reply's {hint!r} points to more pages; set source.next or source.cursor"
        return page


def _check_sent(headers: dict[str, str], token_header: object, params: Iterable[str]) -> None:
    """No message quotes a name or a value, since either may be a token in the wrong place."""
    names = (*headers, token_header or "Authorization")
    if not all(isinstance(name, str) and _HEADER_NAME.fullmatch(name) for name in names):
        raise NoltError("A name in source.headers or source.token_header must be one word, such as X-Key.")
    if not all(text.isascii() and text.isprintable() for text in headers.values()):
        raise NoltError("source.headers must be plain ASCII text.")
    if any(_SECRET.fullmatch(key.lower()) for key in (*params, *headers)):
        raise NoltError(
            "source.url and source.headers are saved, so they must not hold a token. Put it in "
            "NOLT_TOKEN, and say where it goes with source.token_param or source.token_header."
        )


def _is_error(data: dict[str, Any]) -> bool:
    return bool(data.get("error") or data.get("errors"))
