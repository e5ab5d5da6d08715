"""GitHub: who follows whom."""

import os
import re
from collections.abc import Sequence
from types import MappingProxyType
from typing import Any, ClassVar

from nolt.core.errors import NoltError, check_flag
from nolt.core.pages import Attributes, NodeId, Page, Record, Unavailable
from nolt.sources.client import Fault
from nolt.sources.connection import Reply
from nolt.sources.json_values import dig, pick
from nolt.sources.web_source import WebSource, escape, graphql_errors

_RELATIONS = {"out": "following", "in": "followers"}
_QUERY = """query($login: String!, $after: String) {
  user(login: $login) {
    RELATION(first: SIZE, after: $after) {
      totalCount
      pageInfo { hasNextPage endCursor }
      nodes { login __typename name bio followers { totalCount } following { totalCount } }
    }
  }
}"""
# A query that GitHub gives up on is charged for, so it is made smaller, not repeated.
_PAGE_SIZES = (100, 20)
_GRAPHQL_FIELDS = {
    "type": "__typename",
    "followers": "followers.totalCount",
    "following": "following.totalCount",
}


class _TooHeavy(Exception):
    """GraphQL ran out of time or resources."""


class GitHub(WebSource):
    """Nodes are logins. An edge runs from a follower to the account followed.

    With ``graphql`` and a token, lists come from the GraphQL API, which adds each user's counts and bio.
    """

    name = "github"
    id_field, id_pattern = "login", "[^/@]+"
    fields: ClassVar = {name: name for name in ("type", "name", "bio", "followers", "following")}
    text_fields = ("name", "bio")
    length_fields = MappingProxyType(_RELATIONS)
    page_size = 100
    has_exact_totals = False  # They count suspended accounts and organisations.
    default_wait = 60.0
    token_benefit = "A token in {} raises GitHub's limit from 60 requests an hour to 5,000."

    def __init__(
        self,
        base_url: str = "https://api.github.com",
        direction: str = "both",
        graphql: bool = True,
        **options: Any,
    ):
        super().__init__(base_url, direction, **{"token_env": "GITHUB_TOKEN", **options})
        self.transport["headers"] = {"Accept": "application/vnd.github+json"}
        has_token = bool(os.environ.get(self.token_env or "", "").strip())
        self._uses_graphql = check_flag("source.graphql", graphql) and has_token
        self.counts = ("followers", "following") if self._uses_graphql else ()
        self._graphql_url = f"{self.base_url.removesuffix('/v3')}/graphql"

    def resolve(self, seed: str) -> Record:
        """Read a login, ``@login`` or a profile's address, and ask for the login's proper letter case."""
        match = re.fullmatch(r"(?:https?://[^/]+/|(?:www\.)?github\.com/|@)?([^/?#\s]+)(?:[/?#].*)?", seed)
        if match is None:
            raise NoltError(f"The seed {seed!r} is no GitHub login or profile address.")
        try:
            return self.get(f"{self.base_url}/users/{escape(match[1])}", {}, lambda r: self.one(r.data))
        except Unavailable:
            return Record(match[1], {})  # Its probe records what is wrong with it.

    def record(self, item: Any) -> Record | None:
        if record := super().record(item):
            record.attributes.update(pick(item, _GRAPHQL_FIELDS))
        return record

    def link(self, node_id: NodeId, attributes: Attributes) -> str:
        site = self.base_url.removesuffix("/api/v3").replace("://api.", "://")
        return f"{site}/{escape(node_id)}"

    def page(self, node: str, side: str, cursor: Any, others: Sequence[NodeId] = ()) -> Page:
        """REST's cursor is a link, and GraphQL's an object. If GraphQL fails, REST starts over."""
        begun = cursor if isinstance(cursor, dict) else {}
        sizes = [size for size in _PAGE_SIZES if size <= begun.get("size", size)]
        for size in sizes if begun or (cursor is None and self._uses_graphql) else ():
            try:
                return self._query(node, side, begun.get("after"), size)
            except _TooHeavy:
                continue
            except Unavailable as fault:  # REST also knows organisations, and tells what else is wrong.
                if fault.passing or begun:
                    raise
                break
        cursor = None if begun else cursor
        first = f"{self.base_url}/users/{escape(node)}/{_RELATIONS[side]}?per_page={self.page_size}"
        return self.get_linked(first, cursor, lambda reply: self.linked(reply, reply.data))

    def _query(self, node: str, side: str, after: str | None, size: int) -> Page:
        def read(reply: Reply) -> Page:
            users = dig(reply.data, f"data.user.{_RELATIONS[side]}")
            if users is None and graphql_errors(reply) & {"NOT_FOUND", "FORBIDDEN", "INSUFFICIENT_SCOPES"}:
                raise Unavailable("missing", self.describe(reply))
            if users is None:
                raise Fault(f"the reply holds no list of users ({self.describe(reply)})")
            page, total = self.listing(dig(users, "nodes")), dig(users, "totalCount")
            page.total = total if type(total) is int else None
            if dig(users, "pageInfo.hasNextPage") is not False:
                if not isinstance(end := dig(users, "pageInfo.endCursor"), str):
                    raise Fault("the reply names no next page")
                page.next = {"after": end} | ({"size": size} if size < _PAGE_SIZES[0] else {})
            return page

        query = _QUERY.replace("RELATION", _RELATIONS[side]).replace("SIZE", str(size))
        body = {"query": query, "variables": {"login": node, "after": after}}
        return self.get(self._graphql_url, {}, read, body)

    def check(self, reply: Reply) -> None:
        if reply.status in (404, 405, 501) and reply.url == self._graphql_url:
            self._uses_graphql = False  # A proxy or a mirror may offer REST alone.
            raise Unavailable("failed", "the server has no GraphQL API")
        gave_up = reply.status in (502, 504) or "RESOURCE_LIMITS_EXCEEDED" in graphql_errors(reply)
        if gave_up and reply.url == self._graphql_url:
            raise _TooHeavy
        super().check(reply)
